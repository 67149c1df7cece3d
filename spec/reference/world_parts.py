"""Section 5 of worlds.md: how a kind's record is cut into parts, and their channels."""

from dataclasses import dataclass, field
from typing import Literal

from . import deltas, names
from .bits import BitWriter
from .records import number_bits, width
from .schemas import Array, Bytes, Field, Nested, Optional, Rotation, Schema, String, Vector

Sort = Literal["numbers", "cube", "torus", "list", "text"]

# What a part holds in one record: its codes, its bytes, or what the parts of each item hold.
# Two are equal just when they have the same bits.
Content = list[int] | bytes | list[list["Content"]]

# No field has an empty name.
ROTATION_NAME = ""


@dataclass
class Part:
    """`least` and `most` bound a text or list part's count, and `item` is what a list holds."""

    sort: Sort
    widths: tuple[int, ...]
    moves: int
    name: str
    least: int = 0
    most: int = 0
    is_string: bool = False
    item: list["Part"] = field(default_factory=list)
    channel: int = 0


def most_bits(field: Field) -> int:
    match field:
        case String(most) | Bytes(most):
            return width(most) + 8 * most
        case Array(least, most, item):
            return width(most - least) + most * most_bits(item)
        case Optional(item):
            return 1 + most_bits(item)
        case Vector(axes):
            return sum(most_bits(axis) for axis in axes)
        case Nested(fields):
            return sum(most_bits(inner) for inner in fields.values())
        case _:
            return number_bits(field)


def cut(field: Field, name: str) -> list[Part]:
    """The parts of a field, where `name` is that of the innermost named field."""
    if most_bits(field) == 0:
        return []
    match field:
        case String(most) | Bytes(most):
            is_string = isinstance(field, String)
            return [Part("text", (width(most),), 0, name, most=most, is_string=is_string)]
        case Array(least, most, item):
            widths = (width(most - least),)
            return [Part("list", widths, 0, name, least, most, item=cut(item, name))]
        case Optional(item):
            return [Part("list", (1,), 0, name, most=1, item=cut(item, name))]
        case Nested(fields):
            return [part for key, inner in fields.items() for part in cut(inner, key)]
        case Rotation(format) if names.parse(format).family == "torus":
            fmt = names.parse(format)
            parts = [Part("torus", (fmt.P,), 1, ROTATION_NAME)]
            if fmt.sign:
                parts.append(Part("numbers", (1,), 0, ROTATION_NAME))
            return parts
        case Rotation():
            return cut_as_in_snapshots(field, ROTATION_NAME)
        case _:
            return cut_as_in_snapshots(field, name)


def cut_as_in_snapshots(field: Field, name: str) -> list[Part]:
    parts = []
    for part in deltas.cut(field):
        widths = tuple(w for w in part.widths if w > 0)
        if widths:
            parts.append(Part("cube" if part.cube else "numbers", widths, part.moves, name))
    return parts


def in_order(parts: list[Part]) -> list[Part]:
    """Parts at every depth, each list part before those that it holds."""
    found = []
    for part in parts:
        found.append(part)
        found.extend(in_order(part.item))
    return found


def parts_of(kind: Schema) -> list[Part]:
    """A record's parts, with their channels."""
    parts = cut(Nested(kind.fields), kind.name)
    channels: dict[tuple[Sort, tuple[int, ...], int, str], int] = {}
    used = 0
    for part in in_order(parts):
        key = (part.sort, part.widths, part.moves, part.name)
        if key not in channels:
            channels[key] = used % 64
            used += 3 if part.sort in ("cube", "torus") else len(part.widths)
        part.channel = channels[key]
    return parts


def write_parts(writer: BitWriter, parts: list[Part], contents: list[Content]) -> None:
    for part, content in zip(parts, contents, strict=True):
        if part.sort == "text":
            writer.write(len(content), part.widths[0])
            for byte in content:
                writer.write(byte, 8)
        elif part.sort == "list":
            writer.write(len(content) - part.least, part.widths[0])
            for item in content:
                write_parts(writer, part.item, item)
        else:
            for code, w in zip(content, part.widths, strict=True):
                writer.write(code, w)


def record_of(parts: list[Part], contents: list[Content]) -> bytes:
    """The codes, counts and bytes in order."""
    writer = BitWriter()
    write_parts(writer, parts, contents)
    return writer.to_bytes()
