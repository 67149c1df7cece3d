"""One description of schemas for JavaScript and C#: how their values lie in the core's memory.

A record there is packed. Reals are float64, text and lists follow a uint32 count, and an optional
follows a byte. ``glue/records.c`` reads the bytes that are written here.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

from qpack._native import core
from qpack.export.catalog import Catalog, stepped_flags
from qpack.packets.containers import Array
from qpack.packets.field import Field, children_of
from qpack.packets.program import storage_of, wire_members
from qpack.packets.scalars import Angle, Bytes, Float, Rotation, String
from qpack.packets.schema import Schema
from qpack.packets.world import World
from qpack.snapshots.parts import parts_of

_VERSION = 1
_FIELD = struct.Struct("<11Q3d")


@dataclass(frozen=True)
class Node:
    """A field, and its place in bytes from the start of its parent."""

    field: Field
    #: The ``qpack_storage`` of its value or its count, without the prefix: U8, F64, NONE.
    storage: str
    offset: int
    size: int
    children: list["Node"]

    def walk(self) -> Iterator["Node"]:
        """Yield it, and then all that are inside it, in the order of the core's table."""
        yield self
        for child in self.children:
            yield from child.walk()


def laid_out(field: Field, offset: int = 0) -> Node:
    """Return a field with the places of all its values."""
    storage = storage_of(field).removeprefix("QPACK_")
    if isinstance(field, Float | Angle):
        storage = "F64"
    elif isinstance(field, String):
        storage = "U32"
    size, children = 0 if storage == "NONE" else int(storage[1:]) // 8, []
    for child in children_of(field).values():
        children.append(laid_out(child, size))
        size += children[-1].size * (field.max_length if isinstance(field, Array) else 1)
    if isinstance(field, String | Bytes):
        size += field.max_bytes + 1
    return Node(field, storage, offset, 4 * size if isinstance(field, Rotation) else size, children)


def _words(*numbers: int) -> bytes:
    return struct.pack(f"<{len(numbers)}Q", *numbers)


def _field_bytes(node: Node) -> bytes:
    own = wire_members(node.field)
    data = _FIELD.pack(
        *(core.KINDS[own["kind"]], core.STORAGES[f"QPACK_{node.storage}"], own["bits"]),
        *(own["clamp"], own["scalar_first"], own["span"], node.offset, node.size),
        *(own["least_bits"], own["base"], own["top"], own["min"], own["max"], own["step"]),
    )
    if isinstance(node.field, Rotation):
        name = node.field.codec.name.encode()
        data += _words(len(name)) + name
    return data


def schema_bytes(catalog: Catalog, schema: Schema) -> bytes:
    """Return what ``qpack_host_schema`` takes."""
    nodes = list(laid_out(schema).walk())
    parts = parts_of(schema, is_world=True) if catalog.is_kind(schema) else []
    framing = catalog.ids[schema] or 0, catalog.checksum
    data = [
        _words(_VERSION, len(nodes), len(parts), schema.max_bytes, schema.fingerprint, *framing)
    ]
    data += map(_field_bytes, nodes)
    for own in (part.members() for part in parts):
        rest = (own[name] for name in ("moves", "channel", "radix", "field", "span"))
        data.append(_words(core.FORMS[own["form"]], own["count"], *own["width"], *rest))
    return b"".join(data)


def world_bytes(world: World) -> bytes:
    """Return the description that ``qpack_host_receiver`` takes."""
    flags = (bytes(stepped_flags(world, kind)) for kind in world.kinds.values())
    return _words(world.fingerprint) + b"".join(flags)
