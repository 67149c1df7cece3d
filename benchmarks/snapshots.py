"""Delta snapshots of a physics recording, against Fabian Giesen's coder and msgspec."""

import time
from collections import deque
from itertools import compress

import msgspec
import numpy as np

import qpack
from benchmarks import data
from benchmarks.harness import (
    against_fastest,
    heading,
    quoted,
    show,
    target,
    without_garbage_collection,
)

CUBE = qpack.Schema(
    "cube", {"position": qpack.Vec3(-64, 64, step=1 / 512), "rotation": qpack.Rotation("cube:26")}
)
LATENCY, FIRST_TICK = 6, 7

GIESEN_BYTES = 245.1
GIESEN_SOURCE = (
    "Fabian Giesen's coder (rygorous/gaffer_net), run separately on this recording, from tick 7 "
    "on, with 29-bit smallest-three rotations and no headers or checksums"
)

Columns = dict[str, np.ndarray]


class Cube(msgspec.Struct, array_like=True, gc=False):
    """msgspec at its fastest: no keys, and no garbage collection."""

    id: int
    position: tuple[float, float, float]
    rotation: tuple[float, float, float, float]


@without_garbage_collection()
def play(ticks: list[Columns], loss: float = 0, shared: bool = False) -> tuple[float, float, float]:
    """Return the mean bytes, and microseconds to encode and to decode, of a tick."""
    sender, receiver = qpack.SnapshotSender(CUBE), qpack.SnapshotReceiver(CUBE)
    ids, rng, clock = (
        np.arange(len(ticks[0]["position"])),
        np.random.default_rng(0),
        time.perf_counter,
    )
    acks, rows, bound = deque([None] * LATENCY), [], CUBE.max_errors["position"]
    for tick, columns in enumerate(ticks):
        ack, world = (
            acks.popleft(),
            (qpack.Snapshot(CUBE, tick, ids, columns),) if shared else (tick, ids, columns),
        )
        start = clock()
        if ack:
            sender.receive_ack(ack)
        datagrams = sender.encode(*world)
        encoding = clock() - start
        arrived = [datagram for datagram in datagrams if rng.random() >= loss]
        start = clock()
        for datagram in arrived:
            receiver.receive(datagram)
        ack, (_, state) = receiver.ack(), receiver.state()
        rows.append((sum(map(len, datagrams)), encoding * 1e6, (clock() - start) * 1e6))
        acks.append(ack if rng.random() >= loss else None)
        if not loss and np.abs(state["position"] - columns["position"]).max() > bound:
            raise RuntimeError(f"the client's world is wrong at tick {tick}")
    return tuple(np.mean(rows[FIRST_TICK:], axis=0))


def changed(now: Columns, before: Columns) -> np.ndarray:
    """Return which entities differ once quantised, which are those that qpack has to send."""
    encoder, record = qpack.Encoder(CUBE), f"V{CUBE.max_bytes}"
    new, old = (np.frombuffer(encoder.encode_many(world), record) for world in (now, before))
    return new != old


@without_garbage_collection()
def with_msgspec(
    ticks: list[Columns], make: type, only_changed: bool = False
) -> tuple[float, float, float]:
    """The same for objects, which are chosen and made before the clock starts."""
    encoder, rows = msgspec.msgpack.Encoder(), []
    decoder = msgspec.msgpack.Decoder(list[make])
    for tick in range(FIRST_TICK, len(ticks), 10):
        columns = ticks[tick]
        pairs = zip(columns["position"].tolist(), columns["rotation"].tolist(), strict=True)
        world = [make(id=i, position=tuple(p), rotation=tuple(r)) for i, (p, r) in enumerate(pairs)]
        if only_changed:
            world = list(compress(world, changed(columns, ticks[tick - LATENCY])))
        start = time.perf_counter()
        message = encoder.encode(world)
        middle = time.perf_counter()
        decoder.decode(message)
        rows.append((len(message), (middle - start) * 1e6, (time.perf_counter() - middle) * 1e6))
    return tuple(np.mean(rows, axis=0))


def sizes(recording: Columns, ticks: list[Columns]) -> None:
    size = play(ticks)[0]
    show({f"a tick, from tick {FIRST_TICK} on": size}, "bytes")
    if data.checksum_of_arrays(recording) == data.RECORDING_SHA256:
        quoted("Fabian Giesen's coder", GIESEN_BYTES, "bytes", GIESEN_SOURCE)
        target("bytes a tick / that quoted figure", size / GIESEN_BYTES, 1)
    else:
        print("  Fabian Giesen's coder is left out: its figure is for another recording")
    show({f"with {loss:.0%} loss each way": play(ticks, loss)[0] for loss in (0.05, 0.2)}, "bytes")
    ids = np.arange(len(ticks[0]["position"]))
    first = qpack.SnapshotSender(CUBE).encode(0, ids, ticks[0])
    show({"the first tick, which those means leave out": sum(map(len, first))}, "bytes")


def read_recording() -> tuple[Columns, list[Columns]]:
    """Return the recording's arrays, and the same tick by tick. Both are empty if it is missing."""
    paths = data.find(data.RECORDING)
    if not paths:
        return {}, []
    with np.load(paths[0]) as file:
        recording = dict(file)
    return recording, [
        {name: values[t] for name, values in recording.items()}
        for t in range(len(recording["position"]))
    ]


def main() -> None:
    heading(f"Snapshots of cubes.npz, with acks {LATENCY} ticks late")
    recording, ticks = read_recording()
    if not ticks:
        return
    sizes(recording, ticks)

    # Eleven copies of the recording, each at another moment of it.
    many = [
        {
            name: np.concatenate([values[(t + 80 * k) % 900] for k in range(11)])
            for name, values in recording.items()
        }
        for t in range(79)
    ]
    entrants = {
        "qpack": lambda: play(ticks),
        "qpack, given a ready Snapshot": lambda: play(ticks, shared=True),
        "msgspec, dicts": lambda: with_msgspec(ticks, dict),
        "msgspec, Structs": lambda: with_msgspec(ticks, Cube),
        "msgspec, changed Structs only": lambda: with_msgspec(ticks, Cube, only_changed=True),
        "qpack, 9,911 entities": lambda: play(many),
    }
    runs = [{name: run() for name, run in entrants.items()} for _ in range(5)]
    best = {name: np.min([run[name] for run in runs], axis=0) for name in entrants}
    for name, (size, encoding, decoding) in best.items():
        print(
            f"  {name:<32}{size:>9,.0f} bytes{encoding:>8.1f} us to encode{decoding:>8.1f} to "
            "decode"
        )
    for way, column in (("encode", 1), ("decode", 2)):
        peers = {name: best[name][column] for name in best if name.startswith("msgspec")}
        whole = {name: peers[name] for name in ("msgspec, dicts", "msgspec, Structs")}
        against_fastest(f"{way}, whole world", best["qpack"][column], whole, 1)
        against_fastest(way, best["qpack"][column], peers, 1)
    target(
        "encode: 11 times the entities, time / 11",
        best["qpack, 9,911 entities"][1] / best["qpack"][1] / 11,
        1.25,
    )
    target(
        "decode: 11 times the entities, time / 11",
        best["qpack, 9,911 entities"][2] / best["qpack"][2] / 11,
        1.25,
    )
    show({"clients that one core encodes for at 60 Hz": clients(ticks)}, "")


def clients(ticks: list[Columns], count: int = 200) -> float:
    """Serve many senders at once, so that their memory does not stay in the cache."""
    senders, receiver = (
        [qpack.SnapshotSender(CUBE) for _ in range(count)],
        qpack.SnapshotReceiver(CUBE),
    )
    ids, acks, spent = np.arange(len(ticks[0]["position"])), deque([receiver.ack()] * LATENCY), 0.0
    for tick, columns in enumerate(ticks):
        start, ack = time.perf_counter(), acks.popleft()
        world = qpack.Snapshot(CUBE, tick, ids, columns)
        for sender in senders:
            sender.receive_ack(ack)
            datagrams = sender.encode(world)
        spent += (time.perf_counter() - start) * (tick >= FIRST_TICK)
        for datagram in datagrams:
            receiver.receive(datagram)
        acks.append(receiver.ack())
    return count * (len(ticks) - FIRST_TICK) / 60 / spent


if __name__ == "__main__":
    main()
