"""Section 9 of worlds.md: manifests with worlds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import msgpack

from . import packets
from .schemas import Schema, World, canonical, require, split


@dataclass(frozen=True)
class Manifest:
    """Two peers agree if these are equal. `worlds` has the kinds' canonical forms, by name."""

    checksum: bool
    schemas: dict[int, str]
    worlds: dict[str, list[str]]


def write_manifest(
    schemas_by_id: Mapping[int, Schema], checksum: bool, worlds: Sequence[World]
) -> bytes:
    keys = packets.read_keys(packets.write_manifest(schemas_by_id, checksum))
    if worlds:
        ordered = sorted(worlds, key=lambda world: world.name)
        keys["worlds"] = [[w.name, [canonical(kind) for kind in w.kinds]] for w in ordered]
    data = msgpack.packb(keys)
    read_manifest(data)
    return data


def read_manifest(data: bytes) -> Manifest:
    checksum, forms = packets.read_manifest(data)
    entries = packets.read_keys(data, ("worlds",)).get("worlds", [])
    require(type(entries) is list, "worlds is not an array")
    require(len(entries) <= 4096, "there are more than 4096 worlds")
    worlds: dict[str, list[str]] = {}
    for entry in entries:
        require(type(entry) is list and len(entry) == 2, "a world is not an array of two")
        name, kinds = entry
        require(type(name) is str, "a world's name is not a string")
        require(name not in worlds, "a world's name appears twice")
        require(type(kinds) is list, "kinds is not an array")
        require(1 <= len(kinds) <= 64, "a world has 1 to 64 kinds")
        require(all(type(form) is str for form in kinds), "a canonical form is not a string")
        kind_names = {split(form)[0] for form in kinds}
        require(len(kind_names) == len(kinds), "two kinds have the same name")
        worlds[name] = kinds
    return Manifest(checksum, forms, worlds)
