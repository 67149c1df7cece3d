"""Encoder: values to records."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from qpack import _native
from qpack.common.arrays import AnyArray, spans
from qpack.errors import EncodeError, SchemaError, brief
from qpack.packets import staging
from qpack.packets.columns import count_records, rows_of, tree_of
from qpack.packets.field import Trail, allowed, follow
from qpack.packets.framing import Framing
from qpack.packets.layout import DType, dtype_of
from qpack.packets.leaves import Leaves, sources
from qpack.packets.names import at_path
from qpack.packets.program import compile_schema
from qpack.packets.report import Fault
from qpack.packets.schema import Schema, check_schema

if TYPE_CHECKING:
    from qpack._native._core import Buffer

#: Names a record in an error, given its index.
Label = Callable[[int], str]

_STAGED_BYTES = 2**20  # of rows at a time


def check_countable(schema: Schema) -> None:
    """Refuse a bulk call on records that take no bytes, whose number could not be read back."""
    if not schema.max_bits:
        raise SchemaError(f"records of {schema.name} take no bits, so they cannot be told apart")


class Encoder(_native.core.Encoder):
    """Turns values into records of ``schema``: bare bytes, with no id and no checksum.

    Make it once and call it often; threads may share it. For packets, use ``Registry``.
    """

    __slots__ = ("_dtype", "_leaves", "_schema")
    _dtype: DType
    _schema: Schema
    _leaves: Leaves | None

    def __new__(cls, schema: Schema) -> Self:
        return cls._make(check_schema(schema), None)

    @classmethod
    def _make(cls, schema: Schema, framing: Framing | None) -> Self:
        self = super().__new__(cls, **compile_schema(schema, framing))
        self._schema = schema
        self._leaves = None if framing else Leaves.of(schema)
        self._dtype = dtype_of(schema)
        return self

    @property
    def schema(self) -> Schema:
        """The schema of the records."""
        return self._schema

    def encode_into(self, values: object, buffer: "Buffer", offset: int = 0) -> int:
        """Write the record of ``values`` into ``buffer`` at byte ``offset``, and return its size.

        A bad value or too little room raises ``EncodeError``, and leaves the buffer as it was.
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
        """Return the bytes of many records, end to end, each starting on a whole byte.

        ``columns`` is a structured array, a table, or a mapping from each field's name to its
        column. A list of records works too, at the speed of ``encode``. A bad value raises
        ``EncodeError``, which names the record and the field.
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
        leaves.refuse(arrays, record, leaf, label(record))

    def _from_rows(self, copies: list[staging.Copy], count: int, label: Label) -> bytes | None:
        """Encode a block of rows at a time. None if the rows cannot hold some value."""
        parts = []
        for span in spans(count, max(1, _STAGED_BYTES // self._dtype.itemsize)):
            rows = staging.stage(copies, self._dtype, span)
            if rows is None:
                return None
            part = self._encode_rows(rows.view(np.uint8))
            if not isinstance(part, bytes):
                record, fault = part
                trail = Fault(*fault).trail
                path, field = follow(self._schema, trail)
                raise EncodeError(f"{label(span.start + record)}: {path} is not {allowed(field)}")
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
        """Called from C, for a call with keywords."""
        return self.encode(values)

    def _locate(self, error: BaseException, trail: Trail) -> None:
        """Called from C, to put the path of the field into an error."""
        if isinstance(error, EncodeError):
            error.args = (at_path(follow(self._schema, trail)[0], error),)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._schema,)

    def __repr__(self) -> str:
        return f"<Encoder of {self._schema.name!r}, version {self._schema.version}>"


_native.core.own_method(Encoder, "encode")


def packet_encoder(schema: Schema, framing: Framing) -> Encoder:
    """Return an encoder whose ``encode`` gives whole packets."""
    return Encoder._make(schema, framing)


def encode_labelled(encoder: Encoder, columns: Any, label: Label) -> bytes:
    """Return ``encode_many`` of columns, naming a bad record in the caller's own way."""
    return encoder._encode_many(columns, label)


def spread_records(
    encoder: Encoder, data: bytes, count: int, label: Label
) -> tuple[bytes, AnyArray]:
    """Return records that vary in size, each padded with zeros to the largest; and their sizes."""
    records, rest = encoder._spread(data, count)
    if isinstance(records, bytes) and isinstance(rest, bytes):
        return records, np.frombuffer(rest, np.uint32)
    fault: Any = rest
    path, _ = follow(encoder.schema, Fault(*fault).trail)
    raise EncodeError(
        f"{label(int(records))}: {path} ends in U+0000, which a receiver's arrays cannot hold"
    )
