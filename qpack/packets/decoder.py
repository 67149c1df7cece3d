"""Decoder: records to values."""

import builtins
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, NoReturn, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from qpack import _native
from qpack.common.arrays import AnyArray, as_bytes
from qpack.errors import DecodeError, SchemaError, brief, located
from qpack.packets import evolution, limits
from qpack.packets.encoder import check_countable
from qpack.packets.framing import Framing
from qpack.packets.hints import builder
from qpack.packets.layout import DType, dtype_of, store
from qpack.packets.leaves import Leaves, views
from qpack.packets.program import compile_schema
from qpack.packets.report import Fault, Report, refusal, report_fault
from qpack.packets.schema import Schema, check_schema

if TYPE_CHECKING:
    from qpack._native._core import Buffer

T = TypeVar("T")


class Decoder(_native.core.Decoder, Generic[T]):
    """Reads records of ``schema``. Make it once and call it often; threads may share it.

    Records come back as dicts, or as ``type``, which is called with the fields as keywords; its
    type hints name the classes of nested schemas and enums. With ``written_with``, the bytes are
    records of that other version, and their fields are matched by name. A class or a version that
    cannot suit raises ``SchemaError``.
    """

    __slots__ = (
        "_build",
        "_converter",
        "_dtype",
        "_leaves",
        "_overhead",
        "_schema",
        "_type",
        "_wire",
    )
    _schema: Schema
    _wire: Schema
    _type: Any
    _dtype: DType
    _overhead: int
    _leaves: Leaves | None
    _converter: Callable[[Any], Any] | None
    _build: Callable[[Any], Any]

    @overload
    def __new__(
        cls, schema: Schema, type: None = None, *, written_with: Schema | None = None
    ) -> "Decoder[dict[str, Any]]": ...
    @overload
    def __new__(
        cls, schema: Schema, type: type[T], *, written_with: Schema | None = None
    ) -> "Decoder[T]": ...
    def __new__(
        cls, schema: Schema, type: Any = None, *, written_with: Schema | None = None
    ) -> "Decoder[Any]":
        if type is not None and not isinstance(type, builtins.type):
            raise SchemaError(f"type must be a class, not {brief(type)}")
        wire = check_schema(schema if written_with is None else written_with)
        return cls._make(check_schema(schema), wire, type, None)

    @classmethod
    def _make(
        cls, schema: Schema, wire: Schema, hint: Any, framing: Framing | None
    ) -> "Decoder[Any]":
        converter = None if wire == schema else evolution.converter(wire, schema)
        if converter:  # C gives the writer's dicts, and _convert() makes the classes
            program = compile_schema(wire, framing)
        else:
            program = compile_schema(schema, framing, hint)
        self = super().__new__(cls, **program, converts=converter is not None)
        self._schema = schema
        self._wire = wire
        self._type = hint
        self._dtype = dtype_of(schema)
        self._converter = converter
        self._build = builder(schema, hint)
        self._leaves = None if framing else Leaves.of(wire)
        self._overhead = framing.size if framing else 0
        return self

    if TYPE_CHECKING:

        def decode(self, data: Buffer) -> T: ...

    @property
    def schema(self) -> Schema:
        """The schema of the results."""
        return self._schema

    @property
    def dtype(self) -> DType:
        """The dtype of the arrays that ``decode_many`` gives."""
        return self._dtype

    def decode_from(self, data: "Buffer", offset: int = 0) -> tuple[T, int]:
        """Decode the record at byte ``offset`` of ``data``, and return it with its size in bytes.

        More may follow it. Bad bytes raise ``DecodeError``.
        """
        view = as_bytes(data)
        if not isinstance(offset, int | np.integer) or not 0 <= offset <= len(view):
            raise DecodeError(f"offset {brief(offset)} is outside the {len(view)} bytes")
        view = view[offset:]
        size = self._check(view, True)
        if not isinstance(size, int):
            raise refusal(report_fault(self._wire, Fault(*size), len(view)))
        return self.decode(view[:size]), size

    def decode_many(self, data: "Buffer") -> AnyArray:
        """Decode the records that lie end to end in ``data``, as a structured array of ``dtype``.

        Bad bytes raise ``DecodeError``, which names the record and the field.
        """
        view = as_bytes(data)
        count = self._count(view)
        if count * self._dtype.itemsize > max(limits.RESULT_BYTES, limits.RESULT_RATIO * len(view)):
            raise DecodeError(
                f"{count} records would take {count * self._dtype.itemsize:,} bytes as an array, "
                f"over {limits.RESULT_RATIO} times their size; decode fewer at a time"
            )
        if self._converter:
            return self._convert_many(view, count, self._converter)
        rows = np.empty(count, self._dtype)
        if self._leaves:
            arrays = tuple(views(self._wire, rows))
            done = self._decode_columns(self._leaves.table, arrays, view)
            if done < count:
                size = self._wire.max_bytes
                raise refusal(self._report(view[done * size : (done + 1) * size]), done)
        else:
            done, _, fault = self._decode_rows(view, rows.view(np.uint8))
            if fault:  # _count() has passed the bytes, so only numpy's strings can be at fault
                path = report_fault(self._wire, Fault(*fault), len(view)).path
                raise DecodeError(f"record {done}: {_cut_text(path)}")
        return rows

    def validate_many(self, records: "Buffer | Iterable[Buffer]") -> NDArray[np.bool_]:
        """Return an array that says, for each of ``records``, whether it would decode.

        Give a list of buffers, or one buffer of fixed-size records that lie end to end. If that
        is no whole number of records, it raises ``DecodeError``.
        """
        if isinstance(records, list | tuple | Iterator):
            return self._validate_each(records)
        view, size = as_bytes(records), self._wire.max_bytes
        if self._wire.bits is None:
            raise SchemaError(f"records of {self._wire.name} vary in size; pass them as a list")
        valid = np.empty(self._count_fixed(view), np.bool_)
        if not self._leaves or self._may_not_convert():
            return self._validate_each(view.reshape(-1, size))
        self._decode_columns(self._leaves.table, None, view, valid)
        return valid

    def _may_not_convert(self) -> bool:
        """Say whether some sound records of the writer's version do not fit the reader's."""
        return self._converter is not None and any(evolution.obstacles(self._wire, self._schema))

    def _validate_each(self, records: Iterable[Any]) -> NDArray[np.bool_]:
        if self._converter is None or not self._may_not_convert():
            return np.array([self._report(as_bytes(one)).ok for one in records], np.bool_)
        written, valid = Decoder(self._wire), []
        for data in map(as_bytes, records):
            try:
                self._converter(written.decode(data))
            except DecodeError:
                valid.append(False)
            else:
                valid.append(True)
        return np.array(valid, np.bool_)

    def _count_fixed(self, view: AnyArray) -> int:
        check_countable(self._wire)
        count, rest = divmod(len(view), self._wire.max_bytes)
        if rest:
            raise DecodeError(
                f"wrong length: {len(view)} bytes is not a whole number of records of "
                f"{self._wire.name}, which take {self._wire.max_bytes} each"
            )
        return count

    def _count(self, view: AnyArray) -> int:
        if self._leaves or self._wire.bits == 0:
            return self._count_fixed(view)
        count, size, fault = self._decode_rows(view)
        if fault:
            raise refusal(report_fault(self._wire, Fault(*fault), len(view) - size), count)
        return count

    def _convert_many(self, view: AnyArray, count: int, convert: Callable[[Any], Any]) -> AnyArray:
        rows, offset, written = np.zeros(count, self._dtype), 0, Decoder(self._wire)
        for index in range(count):
            with located(f"record {index}"):
                values, size = written.decode_from(view, offset)
                cut = store(self._schema, convert(values), rows[index : index + 1])
                if cut is not None:
                    raise DecodeError(_cut_text(cut))
            offset += size
        return rows

    def _report(self, data: "Buffer") -> Report:
        result = self._check(data)
        if isinstance(result, int):
            return Report(schema=self._wire)
        return report_fault(self._wire, Fault(*result), len(as_bytes(data)), self._overhead)

    def _decode(self, data: "Buffer") -> T:
        """Called from C, for a call with keywords or a buffer that is not contiguous."""
        return self.decode(as_bytes(data))

    def _convert(self, values: dict[str, Any]) -> Any:
        """Called from C, with a record of the writer's version."""
        plain = self._converter(values) if self._converter else values
        try:
            return self._build(plain)
        except Exception as error:
            raise _class_refused(error) from error

    def _refuse(self, data: "Buffer", error: Exception | None) -> NoReturn:
        """Called from C when decoding stops, with any error that the user's class raised."""
        report = self._report(data)
        if not report.ok:
            raise refusal(report)
        raise _class_refused(error) from error

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), written_with=self._wire), (self._schema, self._type)

    def __repr__(self) -> str:
        return f"<Decoder of {self._schema.name!r}, version {self._schema.version}>"


_native.core.own_method(Decoder, "decode")


def packet_decoder(schema: Schema, written_with: Schema, framing: Framing) -> Decoder[Any]:
    """Return a decoder whose ``decode`` takes whole packets."""
    return Decoder._make(schema, written_with, None, framing)


def report_on(decoder: Decoder[Any], data: "Buffer") -> Report:
    """Say whether the bytes that a decoder takes are sound, and if not, why and where."""
    return decoder._report(data)


def record_size(decoder: Decoder[Any], data: "Buffer") -> int | None:
    """Return the bytes of the record that starts ``data``, or None if damage hides its end."""
    if decoder.schema.bits:
        return decoder.schema.max_bytes
    size = decoder._check(data, True)
    return size if isinstance(size, int) else None


def records_in(decoder: Decoder[Any], data: bytes) -> int:
    """Return how many records lie end to end in ``data``."""
    return decoder._count(as_bytes(data))


def _cut_text(path: str) -> str:
    return f"{path} ends in U+0000, which a numpy string cannot hold; use decode_from()"


def _class_refused(error: Exception | None) -> DecodeError:
    return DecodeError(f"the record's class refused its values: {error!r}")
