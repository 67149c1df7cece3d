"""Compiles a schema or a world for the core's senders and receivers, and words their refusals."""

from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

from qpack._native import core
from qpack._native.structs import struct_bytes
from qpack.common.arrays import as_bytes
from qpack.errors import DecodeError, SchemaError
from qpack.packets import limits
from qpack.packets.entities import Kind, kind_of
from qpack.packets.field import structure_of, walk
from qpack.packets.schema import Schema
from qpack.packets.world import World, compiled_kinds
from qpack.snapshots.parts import parts_of

if TYPE_CHECKING:
    from qpack._native._core import Buffer

_MOST_BYTES = limits.MTU - limits.SNAPSHOT_OVERHEAD
#: Removed entities are kept to be drawn: as many as ``max_entities``, and this many more.
SPARE_REMOVED = 4096

DATAGRAM_FAULTS = {
    "wrong-length": "the datagram is too short",
    "bad-checksum": "bad checksum: the datagram is damaged, or the server's schema differs",
    "malformed": "the datagram is malformed",
    "no-baseline": "the datagram builds on state that this receiver never had; start a new sender",
    "out-of-range": "the datagram holds a value that is out of range",
    "bad-rotation": "the datagram holds a code that stands for no rotation",
    "bad-utf8": "the datagram holds text that is not valid UTF-8, or ends in U+0000",
    "no-room": "the datagram would bring the world over max_entities",
    "out-of-order": "the datagram is not the next one: a reliable link may not lose, repeat or "
    "reorder any, and needs a sender with reliable=True",
}
_ACK_FAULTS = {
    "wrong-length": "the ack has the wrong length",
    "bad-checksum": "bad checksum: the ack is damaged, or the client's world or schema differs",
    "malformed": "the ack is malformed",
    "no-baseline": "the ack is for a datagram that was never sent",
}


def can_be_entity(schema: Schema) -> bool:
    """Say whether version 1 can carry a schema."""
    return structure_of(schema).is_flat and 0 < schema.max_bytes <= _MOST_BYTES


def entity_kind(schema: Schema) -> Kind:
    """Return the coders of a schema that version 1 can carry."""
    if not structure_of(schema).is_flat:
        path = next(path for path, field in walk(schema) if not structure_of(field).is_flat)
        raise SchemaError(
            f"snapshots need a schema of a fixed size, but the size of {path} varies; use a World"
        )
    if not 0 < schema.max_bytes <= _MOST_BYTES:
        raise SchemaError(
            f"an entity must take from 1 bit to {_MOST_BYTES:,} bytes, not {schema.max_bits:,} bits"
        )
    return kind_of(schema)


def _link(kinds: Sequence[Kind], fingerprint: int, is_world: bool) -> core.Link:
    tables = []
    for kind in kinds:
        parts = parts_of(kind.schema, is_world)
        members = [part.members() | {"form": core.FORMS[part.form]} for part in parts]
        tables.append(struct_bytes("qpack_part", members))
    programs = tuple(kind.encoder for kind in kinds)
    return core.Link(
        programs=programs, parts=tuple(tables), fingerprint=fingerprint, is_world=is_world
    )


@lru_cache(maxsize=64)
def schema_link(schema: Schema) -> core.Link:
    """Compile a schema for version 1, once however many clients there are."""
    return _link([entity_kind(schema)], schema.fingerprint, is_world=False)


@lru_cache(maxsize=64)
def world_link(world: World) -> core.Link:
    """Compile a world, once however many clients there are."""
    return _link(compiled_kinds(world), world.fingerprint, is_world=True)


def pass_ack(sender: core.Sender, ack: "Buffer") -> None:
    """Give a sender an ack, or raise the reason for refusing it."""
    status = sender.receive_ack(ack if type(ack) is bytes else as_bytes(ack))
    if status != "ok":
        raise DecodeError(_ACK_FAULTS[status])
