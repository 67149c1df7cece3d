"""Registry: schemas by id, name and version, and the packets that carry their records."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from qpack._native import core
from qpack.common.arguments import check_flag, check_iterable, check_key, check_path, check_whole
from qpack.common.arrays import as_bytes
from qpack.errors import (
    DecodeError,
    EncodeError,
    SchemaError,
    WrongTypeError,
    brief,
    located,
    suggestion,
)
from qpack.packets import limits
from qpack.packets.decoder import Decoder, packet_decoder, report_on
from qpack.packets.encoder import Encoder, packet_encoder
from qpack.packets.framing import Framing
from qpack.packets.manifest import Difference, Manifest, compare_manifest, write_manifest
from qpack.packets.report import Report, refusal
from qpack.packets.schema import Schema, check_schema, read_schema_file
from qpack.packets.world import World, check_world

if TYPE_CHECKING:
    from qpack._native._core import Buffer
    from qpack.packets.toml import Document


@dataclass(slots=True)
class Packet:
    """A decoded packet: the ``schema`` that it was read as, and its ``values`` by field."""

    schema: Schema
    values: dict[str, Any]


@dataclass(frozen=True, slots=True)
class _Entry:
    schema: Schema
    framing: Framing
    encoder: Encoder
    decoder: Decoder[Any]


class Registry(core.Router):
    """Frames records as packets: a schema's id, the record, and a checksum.

    The checksum covers the schema's fingerprint, so it also catches a peer whose schema differs.
    It detects accidents, and is not authentication. ``checksum=False`` leaves it out, for a
    reliable transport. Once its schemas are registered, threads may share a registry.
    """

    # encode() and decode() are in C, and pass all but plain calls to _encode() and _decode().
    def __init__(self, *, checksum: bool = True) -> None:
        self._checksum = check_flag(checksum, "checksum")
        self._by_id: dict[int, _Entry] = {}
        self._by_name: dict[tuple[str, int | None], _Entry] = {}  # None is the latest version
        self._worlds: dict[str, World] = {}
        self._kinds: dict[tuple[str, int], Schema] = {}  # of the worlds, by name and version
        self._converting: dict[tuple[int, int], Decoder[Any]] = {}
        self._encoders: dict[str, Encoder] = {}
        self._decoders: dict[int, tuple[Decoder[Any], Schema]] = {}
        self._start_routing()

    def _start_routing(self) -> None:
        self._route(self._encoders, self._decoders, Packet, ("schema", "values"))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read the TOML file at ``path``, and register its worlds and its schemas that have ids.

        A bad file raises ``SchemaError``, which names the schema and the field.
        """
        with located(check_path(path)):
            return cls._of(*read_schema_file(path))

    @classmethod
    def _of(
        cls,
        schemas: Iterable[tuple[Schema, int | None]],
        checksum: bool,
        worlds: Iterable[tuple[str, list[Schema], list[str]]] = (),
    ) -> Self:
        registry = cls(checksum=checksum)
        for schema, id in schemas:
            if id is not None:
                registry.register(schema, id)
        for name, kinds, stepped in worlds:
            if name in registry._worlds:
                raise SchemaError(f"the world {brief(name)} is defined twice")
            registry.register_world(World(name, kinds, stepped=stepped))
        return registry

    @classmethod
    def _copied(cls, schemas: Any, checksum: bool, worlds: Any) -> Self:
        """Like any copy, this calls none of a subclass's methods, not even ``__init__``."""
        registry = cls.__new__(cls)
        vars(registry).update(vars(Registry._of(schemas, checksum, worlds)))
        registry._start_routing()
        return registry

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the schemas, their ids and the worlds to ``path``, as TOML that ``load`` reads."""
        from qpack.common.replacing import replacing
        from qpack.packets import toml

        schemas: list[tuple[Schema, int | None]] = [(s, id) for id, s in self.schemas.items()]
        schemas += [(kind, None) for key, kind in self._kinds.items() if key not in self._by_name]
        worlds = [toml.WorldTable(*arguments) for arguments in self._world_arguments()]
        text = toml.dump(schemas, self._checksum, worlds)
        with replacing(path) as file:
            file.write(text.encode())

    @property
    def checksum(self) -> bool:
        """Whether packets end in a checksum."""
        return self._checksum

    @property
    def schemas(self) -> dict[int, Schema]:
        """Each id's schema."""
        return {id: entry.schema for id, entry in self._by_id.items()}

    @property
    def worlds(self) -> dict[str, World]:
        """Each world by its name."""
        return dict(self._worlds)

    def _world_arguments(self) -> list[tuple[str, list[Schema], list[str]]]:
        return [(w.name, list(w.kinds.values()), list(w.stepped)) for w in self._worlds.values()]

    def _check_same_definition(self, schema: Schema, known: Schema | None) -> None:
        if known is not None and known != schema:
            raise SchemaError(
                f"{schema.name} version {schema.version} is already here with other fields. A "
                "changed schema needs a new version"
            )

    def register_world(self, world: World) -> None:
        """Add ``world``, so that ``manifest`` and ``save`` cover it. Its kinds need no ids.

        A name that another world has raises ``SchemaError``.
        """
        if self._worlds.get(check_world(world).name, world) != world:
            raise SchemaError(f"another world is already called {brief(world.name)}")
        check_whole(len(self._worlds), "the number of other worlds", 0, limits.WORLDS - 1)
        kinds = {(kind.name, kind.version): kind for kind in world.kinds.values()}
        for key, kind in kinds.items():
            entry = self._by_name.get(key)
            self._check_same_definition(kind, entry.schema if entry else self._kinds.get(key))
        self._worlds[world.name] = world
        self._kinds |= kinds

    def world(self, name: str) -> World:
        """Return the world called ``name``. If there is none, it raises ``SchemaError``."""
        if not isinstance(name, str) or name not in self._worlds:
            raise SchemaError(f"no world is called {brief(name)}{suggestion(name, self._worlds)}")
        return self._worlds[name]

    def register(self, schema: Schema, id: int) -> None:
        """Give one version of ``schema`` its ``id``, below 2**28. Ids up to 127 take one byte.

        An id, or a name and version, that another schema has raises ``SchemaError``.
        """
        name, version = check_schema(schema).name, schema.version
        id = check_whole(id, f"the id of {name}", 0, limits.ID)
        taken = self._by_id.get(id) or self._by_name.get((name, version))
        if taken:
            if (taken.framing.id, taken.schema) == (id, schema):
                return
            raise SchemaError(
                f"cannot register {name} version {version} as id {id}: id {taken.framing.id} is "
                f"already {taken.schema.name} version {taken.schema.version}. A changed schema "
                "needs a new version and a new id"
            )
        self._check_same_definition(schema, self._kinds.get((name, version)))
        check_whole(len(self._by_id) + 1, "the number of schemas", 1, limits.SCHEMAS)
        framing = Framing(id, schema.fingerprint, self._checksum)
        encoder, decoder = packet_encoder(schema, framing), packet_decoder(schema, schema, framing)
        entry = _Entry(schema, framing, encoder, decoder)
        self._by_id[id] = entry
        self._decoders[id] = decoder, schema
        self._by_name[name, version] = entry
        if version >= self._by_name.get((name, None), entry).schema.version:
            self._by_name[name, None] = entry
            self._encoders[name] = encoder

    def schema(self, name: str, version: int | None = None) -> Schema:
        """Return the schema called ``name``: that ``version``, or the latest.

        If there is none, it raises ``SchemaError``.
        """
        entry = self._find(name, version)
        if entry:
            return entry.schema
        raise SchemaError(self._absence(name, version))

    def _find(self, name: str, version: Any) -> _Entry | None:
        try:
            return self._by_name.get((name, version))
        except TypeError:
            raise WrongTypeError(
                f"expected a schema's name and version, not {brief(name)} and {brief(version)}"
            ) from None

    def _absence(self, name: str, version: object) -> str:
        versions = sorted(v for known, v in self._by_name if known == name and v is not None)
        if versions:
            return f"{name} has no version {brief(version)} here, only {brief(versions)}"
        if isinstance(name, Schema):
            return f"give the schema's name, {brief(name.name)}, and not the schema itself"
        if any(name == known for known, _ in self._kinds):
            return f"{brief(name)} is a kind of a world, and has no id to be sent as a packet"
        hint = suggestion(name, (key[0] for key in self._by_name))
        return f"no schema is called {brief(name)}{hint}"

    if TYPE_CHECKING:

        def decode(
            self, packet: Buffer, *, version: int | Literal["latest"] | None = None
        ) -> Packet: ...

    def _encode(self, name: str, values: object, *, version: int | None = None) -> bytes:
        entry = self._find(name, version)
        if entry:
            return entry.encoder.encode(values)
        raise EncodeError(self._absence(name, version))

    def _open(self, packet: "Buffer") -> "tuple[_Entry | Report, Buffer]":
        """Return the entry for a packet's id, or why there is none; and its contiguous bytes."""
        data = packet if type(packet) is bytes else as_bytes(packet)
        id = core.packet_id(data)
        if isinstance(id, int):
            entry = self._by_id.get(id)
            if entry:
                return entry, data
            return Report("unknown-id", f"unknown schema id {id}", bit_offset=0), data
        problem = (
            "wrong length: it ends before its id does" if id == "wrong-length" else "malformed id"
        )
        return Report(id, problem, bit_offset=0), data

    def _decode(
        self, packet: "Buffer", *, version: int | Literal["latest"] | None = None
    ) -> Packet:
        entry, data = self._open(packet)
        if isinstance(entry, Report):
            raise refusal(entry)
        decoder = entry.decoder if version is None else self._reading_as(entry, version)
        return Packet(decoder.schema, decoder.decode(data))

    def _reading_as(self, writer: _Entry, version: int | Literal["latest"]) -> Decoder[Any]:
        name = writer.schema.name
        reader = self._find(name, None if check_key(version, "version") == "latest" else version)
        if reader is None:
            raise DecodeError(self._absence(name, version))
        key = writer.framing.id, reader.framing.id
        if key not in self._converting:
            try:
                self._converting[key] = packet_decoder(reader.schema, writer.schema, writer.framing)
            except SchemaError as error:
                raise DecodeError(str(error)) from None
        return self._converting[key]

    def validate(self, packet: "Buffer") -> Report:
        """Say whether ``packet`` is valid, and if not, why and where. Bad bytes never raise."""
        entry, data = self._open(packet)
        return entry if isinstance(entry, Report) else report_on(entry.decoder, data)

    def validate_many(self, packets: "Iterable[Buffer]") -> NDArray[np.bool_]:
        """Return an array that says, for each of ``packets``, whether it is valid.

        Give a list of buffers, or an array with a packet in each row.
        """
        return np.array(
            [self.validate(packet).ok for packet in check_iterable(packets, "packets")], np.bool_
        )

    def _contents(self) -> Manifest:
        forms = {id: schema.canonical for id, schema in self.schemas.items()}
        worlds = {
            name: [kind.canonical for kind in kinds] for name, kinds, _ in self._world_arguments()
        }
        return Manifest(self._checksum, forms, worlds)

    def manifest(self) -> bytes:
        """Return the schemas and worlds as msgpack bytes, for a peer's ``compare``."""
        return write_manifest(self._contents())

    def compare(self, manifest: "Buffer") -> list[Difference]:
        """Return each way in which a peer's ``manifest`` differs from ours: none if they agree.

        Bytes that are no manifest raise ``DecodeError``.
        """
        return compare_manifest(self._contents(), as_bytes(manifest).tobytes())

    def __reduce__(self) -> tuple[Any, ...]:
        schemas = [(schema, id) for id, schema in self.schemas.items()]
        ours = vars(Registry())
        added = {name: value for name, value in vars(self).items() if name not in ours}
        return self._copied, (schemas, self._checksum, self._world_arguments()), added or None

    def __repr__(self) -> str:
        return f"<Registry of {len(self._by_id)} schemas>"


core.own_method(Registry, "encode")
core.own_method(Registry, "decode")


def registry_of(document: "Document[Schema]") -> Registry:
    """Return a registry of a file's worlds, and of its schemas that have an id."""
    return Registry._of(*document)
