"""Compiles a schema into the table of nodes that the core runs."""

import enum
import inspect
import types
import typing
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from qpack._native import core
from qpack.errors import SchemaError
from qpack.packets.containers import Array, Optional, Vector
from qpack.packets.field import REQUIRED, Field, walk
from qpack.packets.layout import dtype_of
from qpack.packets.scalars import Angle, Bool, Bytes, Enum, Float, Int, Rotation, String
from qpack.packets.schema import Schema
from qpack.rotations.codec import RotationCodec

#: The largest code of a raw float's magnitude that is finite.
_FINITE = {16: 0x7BFF, 32: 0x7F7F_FFFF, 64: 0x7FEF_FFFF_FFFF_FFFF}


class Coding(NamedTuple):
    """How a field's own code is made: the part of ``qpack_field`` that is not about memory."""

    kind: str
    base: int = 0
    top: int = 0
    min: float = 0.0
    max: float = 0.0
    step: float = 0.0
    clamp: bool = False
    codec: RotationCodec | None = None
    shape: str = "AS_KIND"


def coding_of(field: Field) -> Coding:
    """Return how the core codes a field."""
    match field:
        case Bool():
            return Coding("INT", top=1, shape="AS_BOOL")
        case Int(min=low, max=high):
            return Coding(
                "INT", low % 2**64, high - low, float(low), float(high), clamp=field.clamp
            )
        case Enum():
            return Coding("INT", top=len(field.names) - 1, shape="AS_NAME")
        case Float(step=None):
            return Coding("RAW", top=_FINITE[field._own_bits], max=field.max)
        case Float(step=float(step), _levels=levels):
            base, top = levels[0] % 2**64, levels[-1] - levels[0]
            return Coding("STEPPED", base, top, field.min, field.max, step, field.clamp)
        case Angle(_own_bits=bits):
            return Coding("ANGLE", top=2**bits - 1, max=field._turn, step=field._turn / 2**bits)
        case Rotation():
            return Coding("ROTATION", codec=field.codec)
        case String() | Bytes():
            return Coding(field._type.upper(), top=field.max_bytes)
        case Array():
            return Coding("ARRAY", field.length or 0, field.max_length - (field.length or 0))
        case Optional():
            return Coding("ARRAY", top=1, shape="AS_OPTIONAL")
    return Coding("GROUP", shape="AS_TUPLE" if isinstance(field, Vector) else "AS_KIND")


def storage_of(field: Field) -> str:
    """Name the C type of a field's value, or of its count."""
    if isinstance(field, Schema | Vector) or (isinstance(field, Array) and field.length):
        return "NONE"
    dtype = dtype_of(field) if not field._children else None
    if dtype is None or isinstance(field, Bytes):
        return "U8" if isinstance(field, Optional) else "U32"
    kind = dtype.base.kind
    return "UTF32" if kind == "U" else f"{kind.replace('b', 'u').upper()}{8 * dtype.base.itemsize}"


def _without_none(hint: Any) -> Any:
    if typing.get_origin(hint) in (typing.Union, types.UnionType):
        others = [part for part in typing.get_args(hint) if part is not type(None)]
        return others[0] if len(others) == 1 else None
    return hint


def class_for(field: Field, hint: Any) -> Any:
    """Return the class that a schema or an enum decodes to, given a type hint; or None."""
    hint = _without_none(hint)
    if isinstance(field, Enum):
        chosen = hint if isinstance(hint, enum.EnumType) else field._class
        for name in field.names if chosen else ():
            if chosen is not None and name not in chosen.__members__:
                raise SchemaError(f"{chosen.__name__} has no member {name!r}")
        return chosen
    if not isinstance(field, Schema) or not isinstance(hint, type) or hint in (dict, object, Any):
        return None
    try:
        inspect.signature(hint).bind(**dict.fromkeys(field.fields))
    except TypeError as error:
        raise SchemaError(
            f"{hint.__name__} cannot be made from the fields of {field.name}: {error}"
        ) from None
    except ValueError:  # a class written in C may show no signature
        pass
    return hint


def child_hints(field: Field, hint: Any) -> list[Any]:
    """Return the type hint for each of a field's children."""
    hint = _without_none(hint)
    if isinstance(field, Optional):
        return [hint]
    if isinstance(field, Array):
        return [next(iter(typing.get_args(hint)), None)]
    if not isinstance(field, Schema) or not isinstance(hint, type):
        return [None] * len(field._children)
    try:
        hints = typing.get_type_hints(hint)
    except (NameError, TypeError) as error:
        if any(isinstance(part, Schema | Enum) for _, part in walk(field)):
            raise SchemaError(
                f"the type hints of {hint.__name__} cannot be read: {error}"
            ) from None
        hints = {}
    return [hints.get(name) for name in field.fields]


def builder(field: Field, hint: Any) -> Callable[[Any], Any]:
    """Return what turns a plain value into the classes that a decoder gives."""
    made = class_for(field, hint)
    parts = list(map(builder, field._children.values(), child_hints(field, hint)))
    if isinstance(field, Schema):
        named = dict(zip(field.fields, parts, strict=True))
        return lambda value: (made or dict)(**{k: build(value[k]) for k, build in named.items()})
    if isinstance(field, Array):
        return lambda value: list(map(parts[0], value))
    if isinstance(field, Optional):
        return lambda value: None if value is None else parts[0](value)
    return (lambda name: made[name]) if made else (lambda value: value)


def _nodes(field: Field, name: str | None, offset: int, hint: Any) -> Iterator[tuple[Any, ...]]:
    coding, made, size = coding_of(field), class_for(field, hint), dtype_of(field).itemsize
    lookup: Any = None
    results: Any = None
    if isinstance(field, Enum):
        lookup, results = field._index, tuple(made[n] if made else n for n in field.names)
    elif isinstance(field, Schema):
        lookup, results = dict.fromkeys(field.fields), tuple(field.fields)
    default = field.default if name else REQUIRED
    yield (
        *(core.KINDS[f"QPACK_{coding.kind}"], core.STORAGES[f"QPACK_{storage_of(field)}"]),
        *(field._own_bits, coding.clamp, field._nodes, offset, size, field.min_bits),
        *(coding.base, coding.top, coding.min, coding.max, coding.step, coding.codec),
        *(core.SHAPES[coding.shape], name, field._take),
        *(None if default is REQUIRED else (default,), lookup, results, made),
    )
    # Memory is packed: a count or a flag, if there is one, and then the children.
    offset = {"U8": 1, "U32": 4}.get(storage_of(field), 0)
    names = results if isinstance(field, Schema) else [None] * len(field._children)
    for key, child, child_hint in zip(
        names, field._children.values(), child_hints(field, hint), strict=True
    ):
        yield from _nodes(child, key, offset, child_hint)
        offset += dtype_of(child).itemsize


def compile_schema(schema: Schema, hint: Any = None) -> tuple[tuple[Any, ...], ...]:
    """Return the nodes of ``core.Program``. ``hint`` is the class that records decode to."""
    return tuple(_nodes(schema, None, 0, hint))
