import math
import pickle
import random
import zlib

import msgpack
import numpy as np
import pytest
from scipy.spatial import transform

from qpack import (
    Angle,
    Array,
    Bool,
    DecodeError,
    Decoder,
    Difference,
    EncodeError,
    Encoder,
    Enum,
    Float,
    Int,
    MsgpackHooks,
    Optional,
    Packet,
    Registry,
    Rotation,
    Schema,
    SchemaError,
    String,
    Vec2,
)
from tests.schemas import ALICE, PLAYER, TEAM, damaged, one, samples


def registry_of(*schemas, checksum=True):
    registry = Registry(checksum=checksum)
    for id, schema in enumerate(schemas, 1):
        registry.register(schema, id=id)
    return registry


@pytest.mark.parametrize(
    ("id", "head"), [(0, "00"), (127, "7f"), (128, "8001"), (2**28 - 1, "ffffff7f")]
)
def test_a_packet_is_an_id_a_record_and_a_checksum(id, head):
    body = bytes.fromhex(head) + Encoder(PLAYER).encode(ALICE)
    crc = zlib.crc32(PLAYER.fingerprint.to_bytes(8, "little") + body).to_bytes(4, "little")
    for checksum, packet in ((True, body + crc), (False, body)):
        registry = Registry(checksum=checksum)
        registry.register(PLAYER, id)
        assert registry.encode("player", ALICE) == packet
        assert pickle.loads(pickle.dumps(registry)).decode(bytearray(packet)) == Packet(
            PLAYER, ALICE
        )


def test_conflicts_are_refused_and_change_nothing():
    registry = registry_of(PLAYER)
    registry.register(PLAYER, id=1)
    for schema, id in ((TEAM, 1), (PLAYER, 2), (Schema("player", {}), 3)):
        with pytest.raises(SchemaError, match="id 1 is already player version 1"):
            registry.register(schema, id)
    assert registry.schemas == {1: PLAYER}
    with pytest.raises(EncodeError, match="did you mean 'player'"):
        registry.encode("players", ALICE)


def test_the_fingerprint_follows_meaning_and_not_cosmetics():
    fields = [
        Int(0, 7),
        Int(1, 8),
        Float(0, 7, 1),
        Float(0, 7, 1.1),
        Angle(3),
        Enum("a", "b"),
        Enum("b", "a"),
    ]
    fields += [
        Enum("a b"),
        Rotation(),
        Rotation("cube:32+sign"),
        Array(Bool(), 3),
        Array(Bool(), max_length=3),
    ]
    schemas = [
        *map(one, fields),
        Schema("one", {"y": Int(0, 7)}),
        Schema("one", {"x": Int(0, 7)}, version=2),
    ]
    schemas += [Schema("s", dict.fromkeys(order, Bool())) for order in ("ab", "ba", ["a: bool\nb"])]
    assert len({schema.fingerprint for schema in schemas}) == len(schemas)
    for a, b in [
        (Int(0, 7), Int(0, 7, clamp=True, default=3)),
        (Vec2(-0.0, 1, 0.5), Vec2((0, 0), 1.0, 1 / 2)),
        (Rotation("smallest-three:29"), Rotation("smallest-three:9,9,9", scalar_first=True)),
        (Angle(8), Angle(8, degrees=True)),
        (Schema("a", {"x": Bool()}), Schema("b", {"x": Bool()}, version=3)),
    ]:
        assert one(a).fingerprint == one(b).fingerprint


@pytest.mark.parametrize("seed", range(12))
def test_every_truncation_extension_and_bit_flip_is_refused(seed):
    schema, [values], _ = samples(seed, 1)
    registry = registry_of(schema, PLAYER, TEAM)
    packet = registry.encode(schema.name, values)
    number = int.from_bytes(packet, "little")
    bad = [packet[:size] for size in range(len(packet))] + [packet + bytes([b]) for b in range(256)]
    bad += [(number ^ 1 << bit).to_bytes(len(packet), "little") for bit in range(8 * len(packet))]
    assert registry.validate_many([packet, *bad]).tolist() == [True] + [False] * len(bad)
    for data in bad:
        with pytest.raises(DecodeError):
            registry.decode(data)


def test_a_report_gives_the_cause_the_path_and_the_bit():
    registry = registry_of(TEAM, checksum=False)
    packet = registry.encode("team", {"name": "ab", "players": [ALICE] * 2})
    second = 8 + 4 + 16 + 5 + 110

    def with_ones(at, width):
        return (int.from_bytes(packet, "little") | (2**width - 1) << at).to_bytes(
            len(packet), "little"
        )

    for data, expected in [
        (packet, (None, "", None)),
        (b"", ("wrong-length", "", 0)),
        (b"\x09", ("unknown-id", "", 0)),
        (b"\x81\x00" + packet[1:], ("unknown-id", "", 0)),
        (packet[:-1], ("wrong-length", "players", 28)),
        (packet + b"\0", ("wrong-length", "", second + 110)),
        (with_ones(8, 4), ("out-of-range", "name", 8)),
        (with_ones(20, 8), ("bad-utf8", "name", 20)),
        (with_ones(second + 34, 18), ("out-of-range", "players[1].position.y", second + 34)),
        (with_ones(second + 70, 29), ("bad-rotation", "players[1].rotation", second + 70)),
        (with_ones(second + 102, 7), ("out-of-range", "players[1].health", second + 102)),
        (with_ones(255, 1), ("bad-padding", "", second + 110)),
    ]:
        report = registry.validate(np.frombuffer(data, np.uint8))
        assert (report.cause, report.path, report.bit_offset) == expected
        assert bool(report) == report.ok == (data is packet)


@pytest.mark.parametrize(
    ("fields", "difference"),
    [
        ({"e": Enum("a", "b")}, Difference(1, "n", None, "int 0 3")),
        ({"e": Enum("b", "a"), "n": Int(0, 3)}, Difference(1, "e", "enum b a", "enum a b")),
        ({"n": Int(0, 3), "e": Enum("a", "b")}, Difference(1, "n", "it before e", "it after e")),
    ],
)
def test_a_peer_with_another_schema_is_caught_and_the_handshake_says_why(fields, difference):
    writer, reader = (
        registry_of(Schema("s", f)) for f in ({"e": Enum("a", "b"), "n": Int(0, 3)}, fields)
    )
    with pytest.raises(DecodeError, match="bad checksum"):
        reader.decode(writer.encode("s", {"e": "a", "n": 0}))
    assert reader.compare(writer.manifest()) == [difference]
    assert writer.compare(writer.manifest()) == []


def test_the_handshake_names_missing_schemas_and_settings():
    found = registry_of(PLAYER).compare(registry_of(PLAYER, TEAM, checksum=False).manifest())
    assert list(map(str, found)) == [
        "packets: we have a checksum; they have no checksum",
        "id 2: we have nothing; they have schema team 1",
    ]


def test_a_bad_manifest_raises_only_decode_error():
    registry, rng = registry_of(TEAM, one(Enum("a b", "c"))), random.Random(0)
    huge = [
        b"\x81\xa7schemas\xdd\xff\xff\xff\xff",
        b"\x81\xa1x" + b"\x91" * 100_000,
        bytes(2**24 + 1),
    ]
    for data in [*huge, b"", b"\x90", msgpack.packb({"qpack": 2}), registry.manifest() + b"\0"]:
        with pytest.raises(DecodeError, match="manifest"):
            registry.compare(data)
    for _ in range(2000):
        data = damaged(rng, registry.manifest())
        try:
            assert registry.compare(data) or data == registry.manifest()
        except DecodeError:
            continue


OLD = Schema(
    "s",
    {
        "gone": Bool(),
        "n": Int(0, 99),
        "e": Enum("a", "b"),
        "t": Angle(2),
        "r": Rotation(),
        "o": Optional(one(Int(0, 9))),
    },
)
NEW = Schema(
    "s",
    {
        "o": Schema("inner", {"x": Float(0, 9, 0.5), "y": Bool(default=True)}),
        "r": Rotation("cayley:20", scalar_first=True),
        "t": Optional(Angle(9, degrees=True)),
        "e": Enum("c", "b"),
        "n": Int(0, 50),
        "text": String(5, default="hi"),
    },
    version=2,
)
WRITTEN = {"gone": True, "n": 9, "e": "b", "t": math.pi / 2, "r": (0, 0, 0, 1), "o": {"x": 3}}


def test_an_old_record_reads_as_the_new_version():
    registry = registry_of(OLD, NEW)
    packet = registry.encode("s", WRITTEN, version=1)
    expected = {
        "o": {"x": 3.0, "y": True},
        "r": (1, 0, 0, 0),
        "t": 90,
        "e": "b",
        "n": 9,
        "text": "hi",
    }
    assert registry.decode(packet).schema == OLD
    assert (
        registry.decode(packet, version="latest")
        == registry.decode(packet, version=2)
        == Packet(NEW, expected)
    )
    rows = Decoder(NEW, written_with=OLD).decode_many(Encoder(OLD).encode(WRITTEN) * 2)
    assert (rows["text"].tolist(), rows["e"].tolist(), rows["t"]["value"].tolist()) == (
        ["hi"] * 2,
        [1, 1],
        [90, 90],
    )


@pytest.mark.parametrize(
    ("change", "cause"), [({"n": 51}, "n: 51"), ({"e": "a"}, "e: 'a'"), ({"o": None}, "o: None")]
)
def test_a_record_that_does_not_fit_the_other_version_is_refused(change, cause):
    registry = registry_of(OLD, NEW)
    with pytest.raises(DecodeError, match=f"version 1 cannot be read as version 2: {cause}"):
        registry.decode(registry.encode("s", WRITTEN | change, version=1), version=2)


def test_versions_that_can_never_match_are_refused_with_the_reason():
    registry = registry_of(OLD, NEW)
    packet = registry.encode(
        "s", Decoder(NEW, written_with=OLD).decode(Encoder(OLD).encode(WRITTEN))
    )
    with pytest.raises(DecodeError, match="gone: the writer lacks it, and it has no default"):
        registry.decode(packet, version=1)
    with pytest.raises(DecodeError, match="no version 3"):
        registry.decode(packet, version=3)
    with pytest.raises(SchemaError, match="x: bool cannot be read as string"):
        Decoder(one(String(1)), written_with=one(Bool()))


def test_rotations_and_records_travel_inside_msgpack():
    hooks, other = MsgpackHooks(registry_of(PLAYER)), msgpack.ExtType(3, b"x")
    message = [
        hooks.rotation((0, 0, 0, 2)),
        transform.Rotation.identity(),
        hooks.record("player", ALICE),
    ]
    data = msgpack.packb([*message, Packet(PLAYER, ALICE), other], default=hooks.default)
    assert msgpack.unpackb(data, ext_hook=hooks.ext_hook) == [(0, 0, 0, 1)] * 2 + [
        Packet(PLAYER, ALICE)
    ] * 2 + [other]
    assert len(msgpack.packb(message[0])) == 6
    with pytest.raises(DecodeError, match="too few bytes"):
        hooks.ext_hook(81, b"abc")
    with pytest.raises(TypeError, match="set"):
        msgpack.packb({1}, default=hooks.default)
