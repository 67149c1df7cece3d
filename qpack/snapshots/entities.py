"""How a schema's records are taken apart for delta coding."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from qpack._native import core
from qpack._native.structs import struct_bytes
from qpack.errors import SchemaError
from qpack.packets.containers import Array, Vector
from qpack.packets.decoder import Decoder
from qpack.packets.encoder import Encoder
from qpack.packets.field import Field, children_of, structure_of, walk
from qpack.packets.scalars import Angle, Float, Rotation
from qpack.packets.schema import Schema
from qpack.rotations.codec import format_of
from qpack.snapshots.ids import IdSorter

#: A datagram needs this many bytes besides one record; QPACK_DATAGRAM_OVERHEAD in the core.
DATAGRAM_OVERHEAD = 48
MOST_MTU = 65_507


class Part(NamedTuple):
    """Up to three numbers that move together: ``qpack_part`` in the core."""

    widths: tuple[int, ...]
    moves: bool
    radix: int = 0

    def members(self) -> dict[str, Any]:
        """Return the struct's members by name."""
        width = (*self.widths, 0, 0)[:3]
        return {"radix": self.radix, "count": len(self.widths), "width": width, "moves": self.moves}


def _rotation_parts(field: Rotation) -> Iterator[Part]:
    form = format_of(field.codec)
    if form.family == "cube":
        main = Part((form.bits - form.sign,), True, form.sizes[0])
    elif form.family == "torus":
        main = Part((form.bits,), False)
    else:
        main = Part(form.sizes, True)
    yield main
    yield Part((form.bits - sum(main.widths),), False)


def _all_parts(field: Field) -> Iterator[Part]:
    if isinstance(field, Rotation):
        yield from _rotation_parts(field)
    elif isinstance(field, Vector):
        yield Part(tuple(axis.max_bits for axis in children_of(field).values()), True)
    elif isinstance(field, Schema | Array):
        parts = [part for child in children_of(field).values() for part in parts_of(child)]
        yield from parts * getattr(field, "max_length", 1)
    else:
        yield Part((field.max_bits,), isinstance(field, Float | Angle))


def parts_of(field: Field) -> list[Part]:
    """Return the parts of a fixed-size field, leaving out numbers of no bits."""
    parts = (part._replace(widths=tuple(filter(None, part.widths))) for part in _all_parts(field))
    return [part for part in parts if part.widths]


def can_be_entity(schema: Schema) -> bool:
    """Say whether snapshots can carry a schema."""
    return structure_of(schema).is_flat and 0 < schema.max_bytes <= MOST_MTU - DATAGRAM_OVERHEAD


def check_entity_schema(schema: Schema) -> None:
    """Refuse a schema that snapshots cannot carry."""
    if not structure_of(schema).is_flat:
        path = next(path for path, field in walk(schema) if not structure_of(field).is_flat)
        raise SchemaError(f"snapshots need a schema of a fixed size, but the size of {path} varies")
    if not can_be_entity(schema):
        raise SchemaError(
            f"an entity must take from 1 bit to {MOST_MTU - DATAGRAM_OVERHEAD:,} bytes, not "
            f"{schema.max_bits:,} bits"
        )


class Coders(NamedTuple):
    """All that senders and receivers of one schema share."""

    encoder: Encoder
    decoder: Decoder[Any]
    native: core.EntitySchema
    id_sorter: IdSorter
    fingerprint: int


@lru_cache(maxsize=64)
def coders_of(schema: Schema) -> Coders:
    """Compile a schema once, however many clients there are."""
    check_entity_schema(schema)
    encoder = Encoder(schema)
    parts = struct_bytes("qpack_part", [part.members() for part in parts_of(schema)])
    native = core.EntitySchema(program=encoder, parts=parts, fingerprint=schema.fingerprint)
    return Coders(encoder, Decoder(schema), native, IdSorter(), schema.fingerprint)
