"""Compiles a schema into the table of fields that the core runs, and their Python bindings."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from qpack import _native
from qpack._native import core
from qpack._native.structs import struct_bytes
from qpack.packets.containers import Array, Optional, Vector
from qpack.packets.enums import Enum, indices_of
from qpack.packets.field import REQUIRED, Field, children_of, coercer, structure_of
from qpack.packets.framing import Framing
from qpack.packets.hints import child_hints, class_for, only_stores
from qpack.packets.layout import dtype_of
from qpack.packets.scalars import (
    Angle,
    Bool,
    Bytes,
    Float,
    Int,
    Rotation,
    String,
    nearest_step,
    whole_turn,
)
from qpack.packets.schema import Schema
from qpack.rotations.codec import RotationCodec

#: The largest code of a raw float's magnitude that is finite.
_FINITE = {16: 0x7BFF, 32: 0x7F7F_FFFF, 64: 0x7FEF_FFFF_FFFF_FFFF}
#: The bytes of the count or flag that comes before a field's children in memory.
_COUNT_BYTES = {"QPACK_U8": 1, "QPACK_U32": 4}


class _Quantiser(NamedTuple):
    """The members of ``qpack_field`` that turn a value into its code. See record.h."""

    kind: str
    base: int = 0
    top: int = 0
    min: float = 0.0
    max: float = 0.0
    step: float = 0.0
    clamp: bool = False
    scalar_first: bool = False


def _quantiser(field: Field) -> _Quantiser:
    match field:
        case Bool():
            return _Quantiser("QPACK_INT", top=1)
        case Int(min=low, max=high):
            return _Quantiser(
                "QPACK_INT", low % 2**64, high - low, float(low), float(high), clamp=field.clamp
            )
        case Enum():
            return _Quantiser("QPACK_INT", top=len(field.names) - 1)
        case Float(step=None):
            return _Quantiser("QPACK_RAW", top=_FINITE[field.max_bits], max=field.max)
        case Float(step=float(step)):
            low, high = nearest_step(field.min, step), nearest_step(field.max, step)
            return _Quantiser(
                "QPACK_STEPPED", low % 2**64, high - low, field.min, field.max, step, field.clamp
            )
        case Angle():
            codes, turn = 2**field.max_bits, whole_turn(field)
            return _Quantiser("QPACK_ANGLE", top=codes - 1, max=turn, step=turn / codes)
        case Rotation():
            return _Quantiser("QPACK_ROTATION", scalar_first=field.codec.scalar_first)
        case String():
            return _Quantiser("QPACK_STRING", top=field.max_bytes)
        case Bytes():
            return _Quantiser("QPACK_BYTES", top=field.max_bytes)
        case Array():
            fewest = field.length or 0
            return _Quantiser("QPACK_ARRAY", base=fewest, top=field.max_length - fewest)
        case Optional():
            return _Quantiser("QPACK_ARRAY", top=1)
    return _Quantiser("QPACK_GROUP")


def wire_members(field: Field) -> dict[str, Any]:
    """Return the members of a ``qpack_field`` that do not depend on how values lie in memory."""
    structure = structure_of(field)
    sizes = {"bits": structure.own_bits, "span": structure.nodes, "least_bits": field.min_bits}
    return _quantiser(field)._asdict() | sizes


def storage_of(field: Field) -> str:
    """Name the ``qpack_storage`` of a field's value, or of its count, in its own dtype."""
    match field:
        case Schema() | Vector() | Array(length=int()):
            return "QPACK_NONE"
        case Array() | Bytes():
            return "QPACK_U32"
        case Optional() | Bool():
            return "QPACK_U8"
        case String():
            return "QPACK_UTF32"
    dtype = dtype_of(field).base
    return f"QPACK_{dtype.kind.upper()}{8 * dtype.itemsize}"


class Binding(NamedTuple):
    """What C needs to turn a field into Python's objects and back. See _native/program.h."""

    shape: int
    name: str | None
    coerce: Callable[[Any], Any]
    fallback: tuple[Any] | None
    lookup: Any
    results: tuple[Any, ...] | None
    maker: Any
    only_stores: bool
    codec: RotationCodec | None


def _shape(field: Field) -> str:
    shapes = {Bool: "AS_BOOL", Enum: "AS_NAME", Vector: "AS_TUPLE", Optional: "AS_OPTIONAL"}
    return next((shape for cls, shape in shapes.items() if isinstance(field, cls)), "AS_KIND")


def _binding(field: Field, name: str | None, hint: Any) -> Binding:
    maker = class_for(field, hint)
    lookup: Any = None
    results = None
    if isinstance(field, Enum):
        lookup = indices_of(field)
        results = tuple(maker[member] if maker else member for member in field.names)
    elif isinstance(field, Schema):
        lookup = dict.fromkeys(field.fields)
        results = tuple(field.fields)
    default = field.default if name else REQUIRED
    return Binding(
        shape=core.SHAPES[_shape(field)],
        name=name,
        coerce=coercer(field),
        fallback=None if default is REQUIRED else (default,),
        lookup=lookup,
        results=results,
        maker=maker,
        only_stores=isinstance(field, Schema) and only_stores(maker, field),
        codec=field.codec if isinstance(field, Rotation) else None,
    )


def _nodes(
    field: Field, name: str | None, offset: int, hint: Any
) -> Iterator[tuple[dict[str, Any], Binding]]:
    """Yield the members and the binding of a field, and then of all the fields inside it."""
    members, storage = wire_members(field), storage_of(field)
    members["kind"] = core.KINDS[members["kind"]]
    members |= {
        "storage": core.STORAGES[storage],
        "offset": offset,
        "size": dtype_of(field).itemsize,
    }
    yield members, _binding(field, name, hint)

    children = children_of(field).values()
    names = list(field.fields) if isinstance(field, Schema) else [None] * len(children)
    offset = _COUNT_BYTES.get(storage, 0)  # memory is packed
    for child_name, child, child_hint in zip(
        names, children, child_hints(field, hint), strict=True
    ):
        yield from _nodes(child, child_name, offset, child_hint)
        offset += dtype_of(child).itemsize


def compile_schema(schema: Schema, framing: Framing | None, hint: Any = None) -> dict[str, Any]:
    """Return the arguments of ``core.Program``. ``hint`` is the class that records decode to."""
    members, bindings = zip(*_nodes(schema, None, 0, hint), strict=True)
    return {
        "fields": struct_bytes("qpack_field", members),
        "bindings": bindings,
        "most_bytes": schema.max_bytes,
        "path": _native.path_number(),
        "frame": None if framing is None else struct_bytes("qpack_frame", [framing._asdict()]),
    }
