"""What a schema file holds, as every host's emitter needs it."""

from collections.abc import Iterable, Iterator, Sequence

from qpack.packets.containers import Array, Optional, Vector
from qpack.packets.field import Field, children_of
from qpack.packets.framing import Framing
from qpack.packets.manifest import Manifest, write_manifest
from qpack.packets.names import quoted
from qpack.packets.schema import Schema
from qpack.packets.toml import WorldTable
from qpack.packets.world import World


class Catalog:
    """Schemas with their ids, and worlds. It takes the members of a ``Document``."""

    def __init__(
        self,
        schemas: Sequence[tuple[Schema, int | None]],
        checksum: bool,
        worlds: Iterable[WorldTable[Schema]] = (),
    ) -> None:
        self.ids, self.checksum = dict(schemas), checksum
        self.worlds = [World(own.name, own.kinds, stepped=own.stepped) for own in worlds]
        self._latest: dict[str, int] = {}
        for schema in self.ids:
            self._latest[schema.name] = max(schema.version, self._latest.get(schema.name, 0))

    def suffix(self, schema: Schema) -> str:
        """Return what follows the name of a schema that is not the latest of that name."""
        return "" if schema.version == self._latest[schema.name] else f"_v{schema.version}"

    def framing(self, schema: Schema) -> Framing | None:
        """Return what makes a schema's records packets, if it has an id."""
        id = self.ids[schema]
        return None if id is None else Framing(id, schema.fingerprint, self.checksum)

    def is_kind(self, schema: Schema) -> bool:
        """Say whether any world has a schema."""
        return any(schema in world.kinds.values() for world in self.worlds)

    def manifest(self) -> bytes:
        """Return what ``Registry.manifest()`` gives."""
        forms = {id: schema.canonical for schema, id in self.ids.items() if id is not None}
        kinds = {w.name: [kind.canonical for kind in w.kinds.values()] for w in self.worlds}
        return write_manifest(Manifest(self.checksum, forms, kinds))


def owner_of(schema: Schema) -> str:
    """Name a schema in an error."""
    return f"the schema {schema.name!r}, version {schema.version}"


def stepped_flags(world: World, kind: Schema) -> list[bool]:
    """Return whether each field in the core's table of a kind is drawn without blending."""

    def flags(field: Field, path: str) -> Iterator[bool]:
        yield path in world.stepped
        has_names = not isinstance(field, Array | Optional | Vector)
        for label, child in children_of(field).items():
            yield from flags(child, path + label if has_names else path)

    return list(flags(kind, quoted(kind.name)))
