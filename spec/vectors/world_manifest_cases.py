"""The cases of worlds.jsonl that are manifests."""

from collections.abc import Iterator
from typing import Any

import msgpack

from ..reference import schemas
from ..reference.world_manifests import Manifest, read_manifest, write_manifest
from ..reference.worlds import world_of
from .subjects import Case, refusal

DOT = "schema dot 1\nx: angle 8\n"
FLAG = "schema flag 2\non: bool\n"

PLAIN = {"qpack": 1, "checksum": True, "schemas": []}


def with_worlds(*entries: Any) -> bytes:
    return msgpack.packb(PLAIN | {"worlds": entries})


def case(data: bytes) -> Case:
    found = read_manifest(data)
    forms = {str(id): form for id, form in found.schemas.items()}
    contents = {"checksum": found.checksum, "schemas": forms, "worlds": found.worlds}
    return {"manifest": data.hex(), **contents}


def written() -> Iterator[Case]:
    # By UTF-16 code units, the last two names would be the other way round.
    names = ("a", "B", "a b", "\U0001f600", "\uff21")
    for manifest in (
        Manifest(True, {5: DOT}, {}),
        Manifest(True, {}, {"w": [DOT]}),
        Manifest(False, {5: DOT}, {"w": [FLAG, DOT]}),
        Manifest(True, {}, {name: [FLAG] for name in names}),
    ):
        by_id = {id: schemas.parse(form) for id, form in manifest.schemas.items()}
        worlds = [world_of(name, kinds) for name, kinds in manifest.worlds.items()]
        data = write_manifest(by_id, manifest.checksum, worlds)
        assert read_manifest(data) == manifest
        yield case(data)


def only_read() -> Iterator[Case]:
    for about, data in {
        "no worlds": with_worlds(),
        "worlds in another order": with_worlds(["b", [DOT]], ["a", [DOT]]),
        "the key comes first": msgpack.packb({"worlds": [["w", [DOT]]], **PLAIN}),
    }.items():
        yield case(data) | {"about": about}


def refused() -> Iterator[Case]:
    flags = [f"schema f{n} 1\n" for n in range(65)]
    once = with_worlds(["w", [DOT]])
    for reason, data in {
        "the key twice": b"\x85" + once[1:] + msgpack.packb("worlds") + msgpack.packb([]),
        "worlds is a map": msgpack.packb(PLAIN | {"worlds": {"w": [DOT]}}),
        "worlds is nil": msgpack.packb(PLAIN | {"worlds": None}),
        "a world is no array": with_worlds("w"),
        "a world of one": with_worlds(["w"]),
        "a world of three": with_worlds(["w", [DOT], 0]),
        "a name is an integer": with_worlds([1, [DOT]]),
        "a name is binary": with_worlds([b"w", [DOT]]),
        "a name is not UTF-8": with_worlds(["?", [DOT]]).replace(b"?", b"\xff"),
        "a name twice": with_worlds(["w", [DOT]], ["w", [DOT]]),
        "kinds is a string": with_worlds(["w", DOT]),
        "no kinds": with_worlds(["w", []]),
        "65 kinds": with_worlds(["w", flags]),
        "two kinds of one name": with_worlds(["w", [DOT, "schema dot 2\non: bool\n"]]),
        "a form is binary": with_worlds(["w", [DOT.encode()]]),
        "a form has no last line feed": with_worlds(["w", [DOT[:-1]]]),
        "a form is a world's": with_worlds(["w", ["world w\n" + DOT]]),
        "a path twice": with_worlds(["w", [DOT + "x: bool\n"]]),
    }.items():
        refusal(read_manifest, data)
        yield {"manifest": data.hex(), "refused": reason}


def cases() -> Iterator[Case]:
    yield from written()
    yield from only_read()
    yield from refused()
