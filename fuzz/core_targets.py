"""Targets for the C decoders. Each gives its seeds and a function of bytes.

Checksums are put right first, or nothing behind them would be reached.
"""

import array
import ctypes
import io
import random
import zlib
from contextlib import suppress
from functools import partial

import numpy as np

import qpack
from qpack import _native
from qpack.snapshots.drawing import NEWEST, sampled
from qpack.streams import blocks
from qpack.streams.archive import Archive
from spec.reference.snapshots import ACK, DATAGRAM
from tests.characters import character
from tests.clips import packed, walker
from tests.export import playing
from tests.schemas import ROTATIONS, random_schema, random_value, samples
from tests.spec.library import schema_of
from tests.support import ROOT, sessions

TURNS = {"torus": qpack.Rotation("torus:25+sign"), "cube": qpack.Rotation("cube:17")}


def exact(data):
    """A buffer with nothing after it, not even the zero that ends a bytes object."""
    return array.array("B", list(data))


def sealed(schema, kind, body):
    """A datagram or an ack of a schema or a world, with its checksum."""
    key = (schema.fingerprint ^ kind).to_bytes(8, "little")
    return exact(body + zlib.crc32(key + body).to_bytes(4, "little"))


def records():
    formats = [*ROTATIONS, *(f"{family}:32" for family in _native.FAMILIES)]
    coders, seeds = [], []
    for seed in range(64):
        schema, values, _ = samples(seed, 2, fixed=seed % 3 == 0, rotations=formats)
        (registry := qpack.Registry(checksum=False)).register(schema, 200)
        coders.append((qpack.Encoder(schema), qpack.Decoder(schema), registry))
        seeds += [bytes([seed]) + coders[-1][0].encode(value) for value in values]

    def run(data):
        encoder, decoder, registry = coders[data[0] % 64]
        report = registry.validate(exact(b"\xc8\x01" + data[1:]))
        try:
            values = decoder.decode(exact(data[1:]))
        except qpack.DecodeError:
            assert not report.ok
        else:
            assert report.ok
            assert len(encoder.encode(values)) == len(data) - 1
        with suppress(qpack.DecodeError):
            decoder.decode_many(exact(data[1:] * (1 + data[0] // 64 * 4)))

    return seeds, run


def snapshots():
    forms = list(dict.fromkeys(case["canonical"] for case in sessions()))
    schemas, seeds = list(map(schema_of, forms)), []
    for case in sessions():
        bodies = [bytes.fromhex(step["datagram"])[:-4][:255] for step in case["steps"][:40]]
        seeds.append(
            bytes([forms.index(case["canonical"])]) + b"".join(bytes([len(b)]) + b for b in bodies)
        )

    def run(data):
        schema, at, tick = schemas[data[0] % len(schemas)], 1, 0
        receiver, sender = (
            qpack.SnapshotReceiver(schema, max_entities=200),
            qpack.SnapshotSender(schema, mtu=200),
        )

        while at < len(data):
            body, at, before = data[at + 1 : at + 1 + data[at]], at + 1 + data[at], receiver.ack()
            try:
                applied = receiver.receive(sealed(schema, DATAGRAM, body))
            except qpack.DecodeError:
                applied = False
            assert applied or receiver.ack() == before
            with suppress(qpack.DecodeError):
                sender.receive_ack(sealed(schema, ACK, body[:2] if at % 2 else body))
            if applied:  # a relay, so that the sender has something for the acks to be about
                sender.encode(tick := tick + 1, *receiver.state())
        receiver.sample((receiver.tick or 0) - 1.5)

    return seeds, run


def worlds():
    """The first byte chooses the world and the link, and each datagram follows its size."""
    games, seeds = [], []
    for seed in range(16):
        rng, reliable = random.Random(seed), seed % 2 == 1
        fields = ({"on": qpack.Bool(), "inner": random_schema(rng, depth=2)} for _ in range(2))
        kinds = [qpack.Schema(f"k{number}", each) for number, each in enumerate(fields)]
        world = qpack.World("w", [*kinds, qpack.Schema("turn", TURNS)])
        games.append((world, reliable))
        seeds.append(bytes([seed]) + b"".join(honest_datagrams(rng, world, reliable)))

    def run(data):
        (world, reliable), at, drawn = games[data[0] % 16], 1, -1
        receiver = qpack.WorldReceiver(world, reliable=reliable, max_entities=40)
        sender, tick = qpack.WorldSender(world, mtu=65_507), 0
        while at < len(data):
            body, at = data[at + 1 : at + 1 + data[at]], at + 1 + data[at]
            before = held(world, receiver)
            try:
                applied = receiver.receive(
                    exact(body) if reliable else sealed(world, DATAGRAM, body)
                )
            except qpack.DecodeError:
                applied = False
            assert applied or held(world, receiver) == before
            with suppress(qpack.DecodeError):
                sender.receive_ack(sealed(world, ACK, body[:2] if at % 2 else body))
            if applied and tick < 2:  # a relay, so that the acks have something to be about
                sender.encode(world.snapshot(tick := tick + 1, receiver.state()))
            if applied:
                receiver.changes(drawn, drawn := max(drawn, receiver.tick - 2))
        receiver.sample((receiver.tick or 0) - 1.5)

    return seeds, run


def held(world, receiver):
    kinds = range(len(world.kinds))
    return receiver.tick, [sampled(receiver._native, number, NEWEST) for number in kinds]


def honest_datagrams(rng, world, reliable):
    sender = qpack.WorldSender(world, reliable=reliable)
    receiver = qpack.WorldReceiver(world, reliable=reliable)
    for tick in range(8):
        ids = rng.sample(range(3), 2)
        given = {n: (ids, [random_value(rng, k) for _ in ids]) for n, k in world.kinds.items()}
        for datagram in sender.encode(
            world.snapshot(tick, given, jumped={"turn": ids[: tick % 2]})
        ):
            receiver.receive(datagram)
            body = (datagram if reliable else datagram[:-4])[:255]
            yield bytes([len(body)]) + body
        if not reliable:
            sender.receive_ack(receiver.ack())


def chunks():
    """An input is a clip's number, a version and a count of frames, and then a chunk's values."""
    makers = [walker, *(partial(character, seed) for seed in (1, 4, 9))]
    groups, seeds = [], []
    for number, make in enumerate(makers):
        groups.append(Archive(io.BytesIO(packed(make(9)))).catalog.group(0))
        for frames in (1, 9, 100):
            for options in ({"max_error": 1e-6}, {}, {"max_error": 20}, {"max_distance": "1%"}):
                archive = Archive(io.BytesIO(packed(make(frames), **options)))
                if archive.catalog.group(0).kinds == groups[-1].kinds:
                    seeds.append(bytes([number, 1, frames - 1]) + next(archive.chunks()).data)
    old = Archive(io.BytesIO((ROOT / "spec/vectors/streams/bounded.qpk").read_bytes()))
    seeds += [
        bytes([len(groups), 0, chunk.entry.frames - 1]) + chunk.data for chunk in old.chunks()
    ]
    groups.append(old.catalog.group(0))

    def run(data):
        if len(data) < 3:
            return
        group, version, results = groups[data[0] % len(groups)], 1 + data[1] % 2, set()
        for path in _native.PATHS.values():
            rotations, vectors = group.empty_values(data[2] + 1)
            arrays = group.rows, rotations, vectors, np.empty(len(group.kinds))
            if _native.core.decode_chunk(exact(data[3:]), version, *arrays, path):
                assert np.abs((rotations**2).sum(axis=-1) - 1).max() < 2e-6
                assert np.isfinite(vectors).all()
                results.add(rotations.tobytes() + vectors.tobytes())
            else:
                results.add(None)
        assert len(results) == 1

    return seeds, run


def resealed(data):
    """A .qpk file with the checksums of its blocks put right, as far as their sizes lead."""
    file, at = blocks.SIGNATURE, len(blocks.SIGNATURE)
    while at + blocks.BLOCK_OVERHEAD <= len(data):
        size = int.from_bytes(data[at + 4 : at + 8], "little")
        file += blocks.make_block(data[at + 3 : at + 4], data[at + 12 : at + 12 + size])
        at += blocks.BLOCK_OVERHEAD + size
    return file + data[at:]


def player():
    """The C player, which building.py has put into player.so."""
    library = ctypes.CDLL("./player.so")

    def run(data):
        file = data if data[0] == 0 else resealed(data)
        library.play_file(file, ctypes.c_size_t(len(file)))

    return [data for data in playing.files() if len(data) <= 4096], run
