"""Encoder: values to records."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np

from qpack import _native
from qpack.errors import EncodeError, SchemaError, brief
from qpack.packets import columns as bulk
from qpack.packets.field import Trail, at_path, follow
from qpack.packets.layout import dtype_of
from qpack.packets.program import compile_schema
from qpack.packets.schema import Schema, check_schema

if TYPE_CHECKING:
    from qpack._native._core import Buffer

#: A packet's id, its schema's fingerprint, and whether it has a checksum.
Frame = tuple[int, int, bool]


def id_size(id: int) -> int:
    """Return the bytes that an id takes in a packet."""
    return max(1, (id.bit_length() + 6) // 7)


def leaves_for(schema: Schema) -> bulk.Leaves | None:
    """Return a schema's leaves if its records can be coded column by column."""
    suits = schema._flat and schema.max_bits and schema._values <= bulk.MOST_COLUMNS
    return bulk.Leaves(schema) if suits else None


def check_countable(schema: Schema) -> None:
    """Refuse a bulk call on records that take no bytes, whose number could not be read back."""
    if not schema.max_bits:
        raise SchemaError(f"records of {schema.name} take no bits, so they cannot be told apart")


class Encoder(_native.core.Encoder):
    """Writes records of one schema. Make it once and call it often; threads may share it."""

    __slots__ = ("_leaves", "_schema")
    _schema: Schema
    _leaves: bulk.Leaves | None

    def __new__(cls, schema: Schema) -> Self:
        return cls._make(check_schema(schema), None)

    @classmethod
    def _make(cls, schema: Schema, frame: Frame | None) -> Self:
        """With a frame, ``encode`` gives whole packets."""
        path = _native.PATHS[_native.PATH]
        self = super().__new__(cls, compile_schema(schema), schema.max_bytes, path, frame)
        self._schema, self._leaves = schema, None if frame else leaves_for(schema)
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
        """Encode records end to end: from a structured array, or a mapping of columns.

        A list of records works too, at the speed of ``encode``.
        """
        check_countable(self._schema)
        count = bulk.count_records(columns)
        try:
            return self._from_arrays(columns, count)
        except bulk.NotArrays:
            pass
        records = []
        rows = bulk.rows_of(self._schema, columns, count)
        try:
            for values in rows:
                records.append(self.encode(values))
        except EncodeError as error:
            raise EncodeError(f"record {len(records)}: {error}") from None
        return b"".join(records)

    def _from_arrays(self, columns: Any, count: int) -> bytes:
        if self._leaves:
            arrays = self._leaves.sources(columns, count)
            result = self._encode_columns(self._leaves.table, tuple(arrays), count)
            return result if isinstance(result, bytes) else self._leaves.reject(arrays, *result)
        dtype = dtype_of(self._schema)
        rows = columns
        if getattr(rows, "dtype", None) != dtype or rows.ndim != 1:
            rows = np.zeros(count, dtype)
            bulk.stage(self._schema, columns, rows, (count,))
        step, parts = max(1, 2**20 // dtype.itemsize), []
        for start in range(0, count, step):
            part = self._encode_rows(
                np.ascontiguousarray(rows[start : start + step]).view(np.uint8)
            )
            if not isinstance(part, bytes):
                record, (_, _, _, trail) = part
                path, field = follow(self._schema, trail)
                raise EncodeError(f"record {start + record}: {path} is not {field._allowed()}")
            parts.append(part)
        return b"".join(parts)

    def _encode(self, values: object) -> bytes:
        return self.encode(values)

    def _locate(self, error: BaseException, trail: Trail) -> None:
        if isinstance(error, EncodeError):
            error.args = (at_path(follow(self._schema, trail)[0], error),)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._schema,)

    def __repr__(self) -> str:
        return f"<Encoder of {self._schema.name!r}, version {self._schema.version}>"
