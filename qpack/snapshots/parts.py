"""How a schema's records are cut into the parts that the delta coder predicts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from qpack.packets.containers import Array, Optional, Vector
from qpack.packets.field import Field, children_of, structure_of
from qpack.packets.scalars import Angle, Bytes, Float, Rotation, String
from qpack.packets.schema import Schema
from qpack.rotations.codec import format_of

CHANNELS = 64  # QPACK_CHANNELS in the core


@dataclass(frozen=True)
class Part:
    """The core's ``qpack_part``, and the field that it belongs to."""

    form: str
    widths: tuple[int, ...]
    moves: bool = False
    radix: int = 0
    #: Its field's place among all of the schema's, and its path.
    field: int = 0
    path: str = ""
    #: The name of the nearest named field, or None for a rotation. Alike parts share channels.
    name: str | None = None
    span: int = 1
    channel: int = 0

    @property
    def channels(self) -> int:
        """How many of the model's channels it uses."""
        return 3 if self.form in ("QPACK_CUBE_PART", "QPACK_TORUS_PART") else len(self.widths)

    def members(self) -> dict[str, Any]:
        """Return the struct's members by name."""
        return {
            "form": self.form,
            "count": len(self.widths),
            "width": (*self.widths, 0, 0)[:3],
            "moves": self.moves,
            "channel": self.channel,
            "radix": self.radix,
            "field": self.field,
            "span": self.span,
        }


def _numbers(widths: tuple[int, ...], moves: bool) -> list[Part]:
    """Numbers of no bits are left out, and then a part with no numbers."""
    kept = tuple(width for width in widths if width)
    return [Part("QPACK_NUMBERS_PART", kept, moves)] if kept else []


def _rotation_parts(field: Rotation, is_world: bool) -> list[Part]:
    form = format_of(field.codec)
    payload = form.bits - form.sign
    if form.family == "cube":
        main = Part("QPACK_CUBE_PART", (payload,), True, form.sizes[0])
    elif form.family == "torus" and is_world:
        main = Part("QPACK_TORUS_PART", (payload,), True)
    elif form.family == "torus":
        return _numbers((form.bits,), False)
    else:
        main = Part("QPACK_NUMBERS_PART", form.sizes, True)
    return [main, *_numbers((form.bits - sum(main.widths),), False)]


def _own_parts(field: Field, is_world: bool) -> list[Part]:
    if isinstance(field, Rotation):
        return _rotation_parts(field, is_world)
    if isinstance(field, Vector):
        return _numbers(tuple(axis.max_bits for axis in children_of(field).values()), True)
    if isinstance(field, String | Bytes):
        return [Part("QPACK_TEXT_PART", (structure_of(field).own_bits,))]
    return _numbers((field.max_bits,), isinstance(field, Float | Angle))


def _cut(field: Field, place: int, path: str, name: str, is_world: bool) -> Iterator[Part]:
    if isinstance(field, Schema):
        place += 1
        for (key, child), label in zip(field.fields.items(), children_of(field), strict=True):
            yield from _cut(child, place, (path + label).lstrip("."), key, is_world)
            place += structure_of(child).nodes
    elif isinstance(field, Array | Optional):
        item = list(_cut(field.item, place + 1, path, name, is_world))
        if not is_world and isinstance(field, Array):
            yield from item * field.max_length
        elif field.max_bits:
            count = (structure_of(field).own_bits,)
            yield Part(
                "QPACK_LIST_PART", count, field=place, path=path, name=name, span=1 + len(item)
            )
            yield from item
    else:
        shared_by = None if isinstance(field, Rotation) else name
        for part in _own_parts(field, is_world):
            yield replace(part, field=place, path=path, name=shared_by)


def parts_of(schema: Schema, is_world: bool) -> list[Part]:
    """Return a schema's parts, each with its channel.

    In version 1 every number has the next channel. In a world, parts that are alike share theirs,
    so that the joints of a pose learn from each other.
    """
    parts, used = [], 0
    channels: dict[object, int] = {}
    for index, part in enumerate(_cut(schema, 0, "", "", is_world)):
        key = (part.name, part.form, part.widths, part.moves) if is_world else index
        if key not in channels:
            channels[key] = used % CHANNELS
            used += part.channels
        parts.append(replace(part, channel=channels[key]))
    return parts
