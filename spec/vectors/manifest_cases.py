"""The cases of packets.jsonl that are manifests."""

from collections.abc import Iterator
from typing import Any

import msgpack

from ..reference import packets
from .subjects import CHAT, PING, PLAYER, Case, Subject, refusal


def manifests() -> Iterator[Case]:
    long = Subject("long-form", *(f"field-{n}: bool" for n in range(20)))
    yield long.define()
    for checksum, subjects in [
        (True, {5: PING}),
        (False, {}),
        (False, {2**28 - 1: long, 200: CHAT, 0: PING, 300: PLAYER}),
        (True, {n: Subject(f"s{n}") for n in range(120, 136)}),
    ]:
        yield from (s.define() for s in subjects.values() if s not in (PING, CHAT, PLAYER, long))
        data = packets.write_manifest({id: s.schema for id, s in subjects.items()}, checksum)
        assert packets.read_manifest(data) == (checksum, {id: s.text for id, s in subjects.items()})
        labels = {str(id): s.label for id, s in subjects.items()}
        yield {"manifest": data.hex(), "checksum": checksum, "schemas": labels}


def manifest_refusals() -> Iterator[Case]:
    good = {"qpack": 1, "checksum": True, "schemas": [[5, PING.text]]}
    data = msgpack.packb(good)

    def entries(*items: Any) -> bytes:
        return msgpack.packb(good | {"schemas": items})

    bad = {
        "empty": b"",
        "cut short": data[:-1],
        "bytes left over": data + b"\xc0",
        "not a map": msgpack.packb([1, True, []]),
        "a key is an integer": msgpack.packb({**good, 7: 0}),
        "a key is binary": msgpack.packb({**good, b"other": 0}),
        "qpack is 0": msgpack.packb(good | {"qpack": 0}),
        "qpack is 2": msgpack.packb(good | {"qpack": 2}),
        "qpack is a boolean": msgpack.packb(good | {"qpack": True}),
        "qpack is a float": msgpack.packb(good | {"qpack": 1.0}),
        "checksum is an integer": msgpack.packb(good | {"checksum": 1}),
        "schemas is a map": msgpack.packb(good | {"schemas": {}}),
        "an entry is no array": entries(5),
        "an entry of one": entries([5]),
        "an entry of three": entries([5, PING.text, 0]),
        "an id twice": entries([5, PING.text], [5, PING.text]),
        "a negative id": entries([-1, PING.text]),
        "an id of 2^28": entries([2**28, PING.text]),
        "an id is a boolean": entries([True, PING.text]),
        "an id is a string": entries(["5", PING.text]),
        "a form is binary": entries([5, PING.text.encode()]),
        "a form is not UTF-8": entries([5, 'schema "?" 1\n']).replace(b"?", b"\xff"),
        "a form is empty": entries([5, ""]),
        "no last line feed": entries([5, "schema ping 1"]),
        "no first line": entries([5, "a: bool\n"]),
        "no version": entries([5, "schema ping\n"]),
        "a version is not digits": entries([5, "schema ping -1\n"]),
        "a line has no path": entries([5, PING.text + "bool\n"]),
        "a blank line": entries([5, PING.text + "\n"]),
        "a path twice": entries([5, PING.text + "a: bool\na: int 0 1\n"]),
    }
    for key in good:
        bad[f"no {key}"] = msgpack.packb({k: value for k, value in good.items() if k != key})
    for reason, manifest in bad.items():
        refusal(packets.read_manifest, manifest)
        yield {"manifest": manifest.hex(), "refused": reason}
