"""A schema's fields in C#: their types, and the statements that read and write them."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from qpack.errors import brief
from qpack.export.catalog import owner_of
from qpack.export.description import Node
from qpack.export.names import Scope, word
from qpack.packets.containers import Array, Optional, Vector
from qpack.packets.enums import Enum
from qpack.packets.scalars import Bool, Bytes, Rotation, String
from qpack.packets.schema import Schema

_NUMBERS = {
    **{"I8": "sbyte", "I16": "short", "I32": "int", "I64": "long", "F64": "double"},
    **{"U8": "byte", "U16": "ushort", "U32": "uint", "U64": "ulong"},
}
#: What every object has. Names start with a capital, so no keyword can be one.
OBJECT_MEMBERS = {
    *("Equals", "GetHashCode", "GetType", "ToString", "MemberwiseClone", "ReferenceEquals"),
    "Finalize",
}


def identifier(name: str) -> str:
    """Return a name in PascalCase."""
    joined = "".join(part[0].upper() + part[1:] for part in word(name).split("_"))
    return f"N{joined}" if joined[0].isdigit() else joined


def text(value: str) -> str:
    """Return a string's literal, in ASCII."""

    def escaped(found: re.Match[str]) -> str:
        units = found[0].encode("utf-16-be", "surrogatepass").hex()
        return "".join(f"\\u{units[at : at + 4]}" for at in range(0, len(units), 4))

    return '"' + re.sub(r'[^ -~]|["\\]', escaped, value) + '"'


def indented(lines: Iterable[str]) -> list[str]:
    """Return lines one level further in."""
    return [f"    {line}" if line else "" for line in lines]


def block(head: str, lines: Iterable[str]) -> list[str]:
    """Return lines between braces."""
    return [head, "{", *indented(lines), "}"]


class Typed(NamedTuple):
    """A field with its type, and the types of those inside it by the names of their members."""

    node: Node
    type: str
    children: dict[str, "Typed"]


class Types:
    """Declares the structs and enums of a namespace."""

    def __init__(self, scope: Scope, titles: dict[Schema, str]) -> None:
        self._scope, self._titles = scope, titles
        self._made: dict[tuple[str, str], str] = {}
        self.lines: list[str] = []

    def _struct(self, node: Node, schema: Schema, title: str, owner: str) -> Typed:
        is_new = (title, owner) not in self._made
        if is_new:
            self._made[title, owner] = self._scope.claim(title, owner)
        name = self._made[title, owner]
        members, children = Scope("C#", OBJECT_MEMBERS | {name}), {}
        for key, child in zip(schema.fields, node.children, strict=True):
            inner = f"{brief(key)} in {owner}"
            member = members.claim(identifier(key), inner)
            children[member] = self.typed(child, title + identifier(key), inner)
        if is_new:
            fields = (f"public {own.type} {member};" for member, own in children.items())
            self.lines += [*block(f"public struct {name}", fields), ""]
        return Typed(node, name, children)

    def _enum(self, field: Enum, title: str, owner: str) -> str:
        if (title, owner) not in self._made:
            name, members = self._scope.claim(title, owner), Scope("C#", set())
            names = (members.claim(identifier(n), f"{brief(n)} of {owner}") for n in field.names)
            self.lines += [*block(f"public enum {name}", (f"{own}," for own in names)), ""]
            self._made[title, owner] = name
        return self._made[title, owner]

    def typed(self, node: Node, title: str, owner: str) -> Typed:
        """Return a field's type, after declaring what that needs."""
        field = node.field
        if isinstance(field, Schema):
            if field in self._titles:
                title, owner = self._titles[field], owner_of(field)
            return self._struct(node, field, title, owner)
        if isinstance(field, Array | Optional):
            item = self.typed(node.children[0], title, owner)
            if isinstance(field, Optional):
                return Typed(node, f"Qpack.Optional<{item.type}>", {"": item})
            name = f"{item.type}[]" if field.length else f"Qpack.Items<{item.type}>"
            return Typed(node, name, {"": item})
        if isinstance(field, Enum):
            return Typed(node, self._enum(field, title, owner), {})
        plain = {Bool: "bool", String: "string", Bytes: "Qpack.Items<byte>", Rotation: "Qpack.Quat"}
        name = f"Qpack.Vec{len(node.children)}" if isinstance(field, Vector) else ""
        return Typed(node, name or plain.get(type(field)) or _NUMBERS[node.storage], {})


def _axes(typed: Typed) -> str:
    field = typed.node.field
    if isinstance(field, Rotation):
        return "WXYZ" if field.codec.scalar_first else "XYZW"
    return "XYZ"[: len(typed.node.children)]


def _items(typed: Typed, value: str, at: str, depth: int) -> tuple[str, Typed, str, str]:
    """Return the head of a loop over an array, and its item with that one's value and place."""
    field, item, i = typed.node.field, typed.children[""], f"i{depth}"
    assert isinstance(field, Array)
    count, values = (field.length, value) if field.length else (f"{value}.Count", f"{value}.Values")
    place = f"{at} + {item.node.offset} + {i} * {item.node.size}"
    return f"for (int {i} = 0; {i} < {count}; {i}++)", item, f"{values}[{i}]", place


def reading(typed: Typed, value: str, at: str, depth: int = 0) -> Iterator[str]:
    """Yield statements that fill ``value`` from the layout called ``from``."""
    field = typed.node.field
    match field:
        case Schema():
            for member, own in typed.children.items():
                yield from reading(own, f"{value}.{member}", f"{at} + {own.node.offset}", depth)
        case Optional():
            yield f"{value}.HasValue = from.Bytes[{at}] != 0;"
            inner = reading(typed.children[""], f"{value}.Held", f"{at} + 1", depth)
            yield from block(f"if ({value}.HasValue)", inner)
        case Array():
            if field.length:
                yield f"System.Array.Resize(ref {value}, {field.length});"
            else:
                yield f"{value}.Resize((int)from.Whole({at}, 4), {field.max_length});"
            head, item, own_value, place = _items(typed, value, at, depth)
            yield from block(head, reading(item, own_value, place, depth + 1))
        case Bytes():
            yield f"{value}.Resize((int)from.Whole({at}, 4), {field.max_bytes});"
            yield f"System.Array.Copy(from.Bytes, {at} + 4, {value}.Values, 0, {value}.Count);"
        case String():
            yield f"{value} = from.Text({at}, {value});"
        case Rotation() | Vector():
            for number, axis in enumerate(_axes(typed)):
                yield f"{value}.{axis} = from.Real({at} + {8 * number});"
        case Bool():
            yield f"{value} = from.Bytes[{at}] != 0;"
        case _ if typed.type == "double":
            yield f"{value} = from.Real({at});"
        case _:
            yield f"{value} = unchecked(({typed.type})from.Whole({at}, {typed.node.size}));"


def writing(typed: Typed, value: str, at: str, path: str, depth: int = 0) -> Iterator[str]:
    """Yield statements that put ``value`` into the layout called ``to``."""
    field = typed.node.field
    match field:
        case Schema():
            for key, (member, own) in zip(field.fields, typed.children.items(), strict=True):
                place = f"{at} + {own.node.offset}"
                yield from writing(own, f"{value}.{member}", place, f"{path}.{key}", depth)
        case Optional():
            yield f"to.PutWhole({at}, 1, {value}.HasValue ? 1u : 0u);"
            inner = writing(typed.children[""], f"{value}.Held", f"{at} + 1", path, depth)
            yield from block(f"if ({value}.HasValue)", inner)
        case Array():
            if field.length:
                yield f"Qpack.Layout.CheckLength({value}, {field.length}, {text(path)});"
            else:
                yield f"{value}.Check({field.max_length}, {text(path)});"
                yield f"to.PutWhole({at}, 4, (ulong){value}.Count);"
            head, item, own_value, place = _items(typed, value, at, depth)
            yield from block(head, writing(item, own_value, place, f"{path}[]", depth + 1))
        case Bytes():
            yield f"{value}.Check({field.max_bytes}, {text(path)});"
            yield f"to.PutWhole({at}, 4, (ulong){value}.Count);"
            copy = f"System.Array.Copy({value}.Values, 0, to.Bytes, {at} + 4, {value}.Count);"
            yield f"if ({value}.Count > 0) {copy}"
        case String():
            yield f"to.PutText({at}, {value}, {field.max_bytes}, {text(path)});"
        case Rotation() | Vector():
            for number, axis in enumerate(_axes(typed)):
                yield f"to.PutReal({at} + {8 * number}, {value}.{axis});"
        case Bool():
            yield f"to.PutWhole({at}, 1, {value} ? 1u : 0u);"
        case Enum():  # its storage is narrower than an int
            problem = f"new Qpack.EncodeException({text(path + ' is out of range')})"
            yield f"if (unchecked((uint){value}) >= {len(field.names)}) throw {problem};"
            yield f"to.PutWhole({at}, {typed.node.size}, (ulong){value});"
        case _ if typed.type == "double":
            yield f"to.PutReal({at}, {value});"
        case _:
            yield f"to.PutWhole({at}, {typed.node.size}, unchecked((ulong){value}));"
