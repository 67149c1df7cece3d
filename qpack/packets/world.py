"""World: the kinds of entity that one link carries; and a snapshot of them.

A world is declared beside its schemas, in a registry and in TOML, so it lives in this layer. The
senders and receivers are in snapshots/.
"""

from collections.abc import Iterable, Iterator, Mapping, Set
from functools import partial
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qpack.errors import EncodeError, QpackError, SchemaError, brief, located, suggestion
from qpack.packets import limits
from qpack.packets.containers import Array, Optional, Vector
from qpack.packets.entities import Columns, Entities, Kind, check_tick, kind_of
from qpack.packets.field import Field, children_of
from qpack.packets.names import check_name, quoted
from qpack.packets.schema import Schema, check_schema, fingerprint_of

MOST_RECORD_BYTES = limits.MTU - limits.WORLD_OVERHEAD


def _listed(given: Any, what: str) -> list[Any]:
    if not isinstance(given, Iterable) or isinstance(given, str | Mapping | set | frozenset):
        raise SchemaError(f"{what} must be a list, not {brief(given)}")
    return list(given)


def _check_kinds(kinds: Iterable[Schema]) -> dict[str, Schema]:
    schemas = [check_schema(schema) for schema in _listed(kinds, "kinds")]
    if not 1 <= len(schemas) <= limits.KINDS:
        raise SchemaError(f"a world has from 1 to {limits.KINDS} kinds, not {len(schemas)}")
    by_name: dict[str, Schema] = {}
    for schema in schemas:
        if schema.name in by_name:
            raise SchemaError(f"two kinds are called {quoted(schema.name)}")
        if not 0 < schema.max_bytes <= MOST_RECORD_BYTES:
            raise SchemaError(
                f"a kind must take from 1 bit to {MOST_RECORD_BYTES:,} bytes, but "
                f"{quoted(schema.name)} takes up to {schema.max_bits:,} bits"
            )
        by_name[schema.name] = schema
    return by_name


def named_paths(field: Field, path: str) -> Iterator[str]:
    """Yield the path of a field and of each named field inside it, as ``stepped`` gives them."""
    yield path
    while isinstance(field, Array | Optional):
        field = field.item
    for label, child in children_of(field).items():
        if not isinstance(field, Vector):
            yield from named_paths(child, path + label)


class World:
    """A game's replicated state: the ``kinds`` of entity, each a ``Schema``, that share one link.

    ``stepped`` lists fields that a client draws without blending, as paths such as
    ``"player.ammo"``. A world is immutable, and may be shared between threads and pickled. A bad
    definition raises ``SchemaError``.
    """

    __slots__ = ("_fingerprint", "_kinds", "_name", "_schemas", "_stepped")

    def __init__(self, name: str, kinds: Iterable[Schema], *, stepped: Iterable[str] = ()) -> None:
        self._name = check_name(name, "a world's name")
        with located(f"world {quoted(self._name)}"):
            self._schemas = _check_kinds(kinds)
            paths = [
                p for name, kind in self._schemas.items() for p in named_paths(kind, quoted(name))
            ]
            wanted = _listed(list(stepped) if isinstance(stepped, Set) else stepped, "stepped")
            for path in wanted:
                if not isinstance(path, str) or path not in paths:
                    raise SchemaError(
                        f"stepped: there is no field {brief(path)}{suggestion(path, paths)}"
                    )
        self._stepped = tuple(path for path in paths if path in wanted)
        self._kinds = {name: kind_of(schema) for name, schema in self._schemas.items()}
        self._fingerprint = fingerprint_of(self.canonical)

    @property
    def name(self) -> str:
        """The world's name."""
        return self._name

    @property
    def kinds(self) -> Mapping[str, Schema]:
        """Each kind's schema by its name, in the order of the wire."""
        return MappingProxyType(self._schemas)

    @property
    def stepped(self) -> tuple[str, ...]:
        """The paths of the fields that are drawn without blending."""
        return self._stepped

    @property
    def canonical(self) -> str:
        """All that gives the bytes their meaning, as text. ``stepped`` is no part of it."""
        forms = (schema.canonical for schema in self._schemas.values())
        return f"world {quoted(self._name)}\n" + "".join(forms)

    @property
    def fingerprint(self) -> int:
        """A 64-bit hash of ``canonical``. A receiver refuses a sender whose world has another."""
        return self._fingerprint

    def snapshot(
        self,
        tick: int,
        entities: Mapping[str, tuple[ArrayLike, Any]],
        *,
        jumped: Mapping[str, Iterable[int]] | None = None,
    ) -> "WorldSnapshot":
        """Quantise the whole world at one ``tick``, once for all clients.

        ``entities`` maps a kind's name to its ``(ids, columns)``. Ids are integers from 0, in any
        order, and belong to their kind. Columns are as for ``Encoder.encode_many``: arrays, a
        table, or a list of mappings or objects. An id or a kind that is left out is removed.

        ``jumped`` maps a kind's name to the ids that got where they are without passing between,
        as in a respawn. A bad tick, id or value raises ``EncodeError``, which names it.
        """
        return WorldSnapshot(self, tick, entities, jumped=jumped)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), stepped=self._stepped), (
            self._name,
            list(self._schemas.values()),
        )

    def _parts(self) -> tuple[object, ...]:
        return self._name, tuple(self._schemas.values()), self._stepped

    def __eq__(self, other: object) -> bool:
        return self._parts() == other._parts() if isinstance(other, World) else NotImplemented

    def __hash__(self) -> int:
        return hash((self._fingerprint, self._stepped))

    def __repr__(self) -> str:
        return f"<World {self._name!r} of {', '.join(self._schemas)}>"


class Contents(NamedTuple):
    """What a snapshot holds, in the forms that every sender needs each tick."""

    world: World
    tick: int
    entities: tuple[Entities, ...]
    columns: tuple[Columns, ...]
    #: The bytes of the largest record.
    largest: int


class WorldSnapshot:
    """A ``world`` at one ``tick``, for any number of senders and threads.

    ``World.snapshot`` makes one, and says what ``entities`` and ``jumped`` are.
    """

    __slots__ = ("_contents",)

    def __init__(
        self,
        world: World,
        tick: int,
        entities: Mapping[str, tuple[ArrayLike, Any]],
        *,
        jumped: Mapping[str, Iterable[int]] | None = None,
    ) -> None:
        world, tick = check_world(world), check_tick(tick)
        check_kind_names(world, entities, "entities")
        jumps = {} if jumped is None else check_kind_names(world, jumped, "jumped")
        made = []
        for name, kind in world._kinds.items():
            try:
                made.append(Entities(kind, *_pair(entities.get(name, _NONE)), jumps.get(name)))
            except QpackError as error:
                error.args = (f"{quoted(name)}: {error}",)
                raise
        columns = tuple([each.columns for each in made])
        largest = max([each.largest for each in made])
        self._contents = Contents(world, tick, tuple(made), columns, largest)

    @property
    def world(self) -> World:
        """The world that it is of."""
        return self._contents.world

    @property
    def tick(self) -> int:
        """Its tick."""
        return self._contents.tick

    def __repr__(self) -> str:
        return f"<WorldSnapshot of {self.world.name!r} at tick {self.tick}>"


_NONE: tuple[Any, Any] = np.empty(0, np.int64), {}


def _pair(given: Any) -> tuple[Any, Any]:
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise EncodeError(f"expected (ids, columns), not {brief(given)}")
    return given[0], given[1]


def check_kind_names(world: World, given: Any, what: str) -> Mapping[str, Any]:
    """Return an argument that maps the names of some of a world's kinds to something."""
    if type(given) is not dict and not isinstance(given, Mapping):
        raise EncodeError(
            f"{what} must map the names of kinds to their values, not be {brief(given)}"
        )
    for name in given:
        if name not in world._schemas:
            hint = suggestion(name, world.kinds)
            raise EncodeError(f"{what}: {quoted(world.name)} has no kind {brief(name)}{hint}")
    return given


def check_world(world: object) -> World:
    """Return an argument that is a world."""
    if not isinstance(world, World):
        raise SchemaError(f"expected a World, not {brief(world)}")
    return world


def compiled_kinds(world: World) -> list[Kind]:
    """Return each kind's coders."""
    return list(world._kinds.values())


def contents_of(snapshot: object) -> Contents:
    """Return what is in an argument that is a snapshot."""
    if not isinstance(snapshot, WorldSnapshot):
        raise EncodeError(f"expected what World.snapshot() gives, not {brief(snapshot)}")
    return snapshot._contents
