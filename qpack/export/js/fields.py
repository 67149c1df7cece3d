"""A schema's fields in JavaScript: the table that the runtime walks, and TypeScript's types."""

import json
from collections.abc import Mapping
from typing import Any

from qpack.export.description import Node
from qpack.packets.containers import Array, Optional, Vector
from qpack.packets.enums import Enum
from qpack.packets.field import REQUIRED, Field, children_of
from qpack.packets.scalars import Angle, Bool, Bytes, Float, Int, Rotation, String
from qpack.packets.schema import Schema

_SAFE = 2**53 - 1  # a number holds every integer up to this
_ARRAYS = {"I": "Int", "U": "Uint", "F": "Float"}


def text(value: str) -> str:
    """Return a string's literal, in ASCII, that cannot end a script in a page."""
    return json.dumps(value).replace("<", "\\u003c")


def _is_big(field: Field) -> bool:
    return isinstance(field, Int) and max(-field.min, field.max) > _SAFE


def _literal(field: Field, value: Any) -> str:
    """Return a plain value of a field as source."""
    if value is None:
        return "null"
    match field:
        case Optional():
            return _literal(field.item, value)
        case Schema():
            pairs = (f"[{text(k)}]: {_literal(own, value[k])}" for k, own in field.fields.items())
            return "{" + ", ".join(pairs) + "}"
        case Array():
            return "[" + ", ".join(_literal(field.item, item) for item in value) + "]"
        case Bytes():
            return f"new Uint8Array({list(value)})"
        case String() | Enum():
            return text(value)
    return f"{value}n" if _is_big(field) else json.dumps(value)


def _axes(field: Rotation | Vector) -> str:
    if isinstance(field, Rotation):
        return "wxyz" if field.codec.scalar_first else "xyzw"
    return "xyz"[: len(children_of(field))]


def _members(field: Field) -> tuple[str, str, Mapping[str, object]]:
    """Return a field's type, what it allows in words, and its other members as source."""
    match field:
        case Bool():
            return "bool", "true or false", {"max": 1}
        case Int():
            ends = {"min": _literal(field, field.min), "max": _literal(field, field.max)}
            what = "a bigint" if _is_big(field) else "a whole number"
            clamp = {"clamp": "true"} if field.clamp else {}
            return "int", f"{what} from {field.min} to {field.max}", ends | clamp
        case Enum():
            shown = ", ".join(map(json.dumps, field.names[:8])) + ", ..." * (len(field.names) > 8)
            names = f"[{', '.join(map(text, field.names))}]"
            return "enum", f"one of {shown}", {"names": names, "max": len(field.names) - 1}
        case Float():
            return "real", f"a number from {field.min:.15g} to {field.max:.15g}", {}
        case Angle():
            return "real", "a finite number", {}
        case Rotation():
            return "rotation", "4 finite numbers, not all zero", {"axes": text(_axes(field))}
        case Vector():
            return "vector", f"{len(_axes(field))} numbers", {"axes": text(_axes(field))}
        case String():
            return "string", f"text of up to {field.max_bytes} bytes", {"max": field.max_bytes}
        case Bytes():
            return "bytes", f"up to {field.max_bytes} bytes", {"max": field.max_bytes}
        case Array():
            ends = {"min": str(field.length or 0), "max": str(field.max_length)}
            return "array", f"an array of {'up to ' * (not field.length)}{field.max_length}", ends
        case Schema():
            return "schema", "an object", {"names": f"[{', '.join(map(text, field.fields))}]"}
    return "optional", "", {}


def table(node: Node, is_named: bool = False, indent: str = "") -> str:
    """Return the source of a field's table, with those of the fields inside it."""
    field = node.field
    kind, allowed, own = _members(field)
    members = {"type": text(kind), "offset": node.offset, "size": node.size, **own}
    members["allowed"] = text(allowed)
    if kind in ("bool", "int", "enum"):
        members["storage"] = text(node.storage)
    if is_named and field.default is not REQUIRED:
        members["default"] = _literal(field, field.default)
    if node.children:
        inner = indent + "  "
        rows = (f"\n{inner}{table(own, kind == 'schema', inner)}," for own in node.children)
        members["children"] = f"[{''.join(rows)}\n{indent}]"
    return "field({ " + ", ".join(f"{key}: {value}" for key, value in members.items()) + " })"


def value_type(field: Field, is_input: bool) -> str:
    """Return the type of what decoding gives, or of what encoding takes."""
    match field:
        case Bool():
            return "boolean"
        case Enum():
            return " | ".join(map(text, field.names))
        case String():
            return "string"
        case Bytes():
            return "Uint8Array"
        case Rotation() | Vector() if is_input:
            return f"qpack.Like<{' | '.join(map(text, _axes(field)))}>"
        case Rotation():
            return "qpack.Quaternion"
        case Vector():
            return f"qpack.Vec{len(_axes(field))}"
        case Optional():
            return f"{value_type(field.item, is_input)} | null"
        case Array():
            return f"{'ArrayLike' if is_input else 'Array'}<{value_type(field.item, is_input)}>"
        case Schema():
            members = (
                f"{text(name)}{'?' * (is_input and own.default is not REQUIRED)}: "
                f"{value_type(own, is_input)}"
                for name, own in field.fields.items()
            )
            return "{ " + "; ".join(members) + " }"
    return ("bigint | number" if is_input else "bigint") if _is_big(field) else "number"


def column_type(node: Node) -> str:
    """Return the type of a field of all a receiver's entities."""
    if isinstance(node.field, Schema):
        pairs = zip(node.field.fields, node.children, strict=True)
        return "{ " + "; ".join(f"{text(name)}: {column_type(own)}" for name, own in pairs) + " }"
    number = node
    while isinstance(number.field, Array) and number.field.length:
        number = number.children[0]
    if isinstance(number.field, Schema | Optional | Array | String | Bytes):
        return f"Array<{value_type(node.field, is_input=False)}>"
    if _is_big(number.field):
        return f"Big{_ARRAYS[number.storage[0]]}64Array"
    if number.storage in ("NONE", "I64", "U64"):
        return "Float64Array"
    return f"{_ARRAYS[number.storage[0]]}{number.storage[1:]}Array"
