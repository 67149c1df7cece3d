"""Encoder: values to records."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from qpack import _native
from qpack.common.arrays import AnyArray, spans
from qpack.errors import EncodeError, SchemaError, brief
from qpack.packets import staging
from qpack.packets.columns import count_records, rows_of, tree_of
from qpack.packets.field import Trail, at_path, follow
from qpack.packets.layout import DType, dtype_of
from qpack.packets.leaves import Leaves, sources
from qpack.packets.program import compile_schema
from qpack.packets.schema import Schema, check_schema

if TYPE_CHECKING:
    from qpack._native._core import Buffer

#: A packet's id, its schema's fingerprint, and whether it has a checksum.
Frame = tuple[int, int, bool]
#: Names a record in an error, given its index.
Label = Callable[[int], str]

_STAGED_BYTES = 2**20  # of rows at a time


def id_size(id: int) -> int:
    """Return the bytes that an id takes in a packet."""
    return max(1, (id.bit_length() + 6) // 7)


def check_countable(schema: Schema) -> None:
    """Refuse a bulk call on records that take no bytes, whose number could not be read back."""
    if not schema.max_bits:
        raise SchemaError(f"records of {schema.name} take no bits, so they cannot be told apart")


class Encoder(_native.core.Encoder):
    """Writes records of one schema. Make it once and call it often; threads may share it."""

    __slots__ = ("_dtype", "_leaves", "_schema")
    _dtype: DType
    _schema: Schema
    _leaves: Leaves | None

    def __new__(cls, schema: Schema) -> Self:
        return cls._make(check_schema(schema), None)

    @classmethod
    def _make(cls, schema: Schema, frame: Frame | None) -> Self:
        """With a frame, ``encode`` gives whole packets."""
        path = _native.PATHS[_native.PATH]
        self = super().__new__(cls, compile_schema(schema), schema.max_bytes, path, frame)
        self._schema, self._leaves = schema, None if frame else Leaves.of(schema)
        self._dtype = dtype_of(schema)
        return self

    @property
    def schema(self) -> Schema:
        """The schema of the records."""
        return self._schema

    def encode_into(self, values: object, buffer: "Buffer", offset: int = 0) -> int:
        """Write one record into a buffer at ``offset``, and return its size in bytes.

        After an error the buffer is as it was.
        """
        data = self.encode(values)
        try:
            view = memoryview(buffer).cast("B")  # type: ignore[arg-type, unused-ignore]
        except (TypeError, ValueError):
            raise EncodeError(
                f"expected a contiguous buffer, not {type(buffer).__name__}"
            ) from None
        with view:
            if view.readonly:
                raise EncodeError("the buffer is read-only")
            if not isinstance(offset, int | np.integer) or not 0 <= offset <= len(view) - len(data):
                raise EncodeError(
                    f"a record of {len(data)} bytes does not fit at offset {brief(offset)} "
                    f"of a buffer of {len(view)}"
                )
            view[offset : int(offset) + len(data)] = data
        return len(data)

    def encode_many(self, columns: Any) -> bytes:
        """Encode records end to end: from a structured array, a table, or a mapping of columns.

        A list of records works too, at the speed of ``encode``.
        """
        return self._encode_many(columns, "record {}".format)

    def _encode_many(self, columns: Any, label: Label) -> bytes:
        """Take the fastest of three routes that suits: columns, rows, or Python's objects."""
        arrays = self._leaves.ready_sources(columns) if self._leaves else None
        if self._leaves and arrays:
            return self._from_columns(self._leaves, arrays, label)
        check_countable(self._schema)
        tree = tree_of(self._schema, columns)
        count = count_records(columns if isinstance(columns, np.ndarray) else tree)

        if self._leaves:
            arrays = sources(self._schema, tree, (count,))
            data = self._from_columns(self._leaves, arrays, label) if arrays else None
        else:
            copies = staging.plan(self._schema, columns, tree, self._dtype, count)
            data = None if copies is None else self._from_rows(copies, count, label)
        return self._from_objects(tree, count, label) if data is None else data

    def _from_columns(self, leaves: Leaves, arrays: list[AnyArray], label: Label) -> bytes:
        result = self._encode_columns(leaves.table, tuple(arrays), len(arrays[0]))
        if isinstance(result, bytes):
            return result
        record, leaf = result
        leaves.reject(arrays, record, leaf, label(record))

    def _from_rows(self, copies: list[staging.Copy], count: int, label: Label) -> bytes | None:
        """Encode a block of rows at a time. None if the rows cannot hold some value."""
        parts = []
        for span in spans(count, max(1, _STAGED_BYTES // self._dtype.itemsize)):
            rows = staging.stage(copies, self._dtype, span)
            if rows is None:
                return None
            part = self._encode_rows(rows.view(np.uint8))
            if not isinstance(part, bytes):
                record, (_, _, _, trail) = part
                path, field = follow(self._schema, trail)
                raise EncodeError(f"{label(span.start + record)}: {path} is not {field._allowed()}")
            parts.append(part)
        return b"".join(parts)

    def _from_objects(self, tree: Any, count: int, label: Label) -> bytes:
        records = []
        rows = rows_of(self._schema, tree, count)
        try:
            for values in rows:
                records.append(self.encode(values))
        except EncodeError as error:
            error.args = (f"{label(len(records))}: {error}",)
            raise
        return b"".join(records)

    def _encode(self, values: object) -> bytes:
        return self.encode(values)

    def _locate(self, error: BaseException, trail: Trail) -> None:
        if isinstance(error, EncodeError):
            error.args = (at_path(follow(self._schema, trail)[0], error),)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._schema,)

    def __repr__(self) -> str:
        return f"<Encoder of {self._schema.name!r}, version {self._schema.version}>"
