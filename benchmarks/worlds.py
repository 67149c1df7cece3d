"""Worlds on the physics recording: bytes on several links, and time against SnapshotSender."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import qpack
from benchmarks import data
from benchmarks.harness import heading, quoted, show, target, without_garbage_collection
from benchmarks.snapshots import CUBE, FIRST_TICK, LATENCY, Columns

WORLD = qpack.World("cubes", [CUBE])
COLYSEUS_BYTES = 743
COLYSEUS_SOURCE = "Colyseus's schema encoder, run separately on this recording at equal precision"
JOIN_DELAY, SILENCE = 15, 120  # ticks: 250 ms and two seconds


@dataclass
class Costs:
    """Of each tick: bytes, and microseconds."""

    sizes: np.ndarray
    encoding: np.ndarray
    decoding: np.ndarray

    @property
    def size(self) -> float:
        return self.sizes[FIRST_TICK:].mean()


@without_garbage_collection()
def play(
    ticks: list[Columns],
    delay: int = LATENCY,
    *,
    loss: float = 0,
    silence: range = range(0),
    reliable: bool = False,
    visible: np.ndarray | None = None,
    is_world: bool = True,
) -> Costs:
    """Snapshots are made before the clock starts, as all clients share them."""
    if is_world:
        sender = qpack.WorldSender(WORLD, reliable=reliable)
        receiver = qpack.WorldReceiver(WORLD, reliable=reliable)
    else:
        sender, receiver = qpack.SnapshotSender(CUBE), qpack.SnapshotReceiver(CUBE)
    ids, rng = np.arange(len(ticks[0]["position"])), np.random.default_rng(0)
    acks, rows = deque([None] * delay), []
    options = {} if visible is None else {"visible": {"cube": visible}}
    for tick, columns in enumerate(ticks):
        if is_world:
            snapshot = WORLD.snapshot(tick, {"cube": (ids, columns)})
        else:
            snapshot = qpack.Snapshot(CUBE, tick, ids, columns)
        ack, start = acks.popleft(), time.perf_counter()
        if ack:
            sender.receive_ack(ack)
        datagrams = sender.encode(snapshot, **options)
        encoding = time.perf_counter() - start
        arrived = [d for d in datagrams if tick not in silence and rng.random() >= loss]
        start = time.perf_counter()
        for datagram in arrived:
            receiver.receive(datagram)
        ack = None if reliable else receiver.ack()
        state = receiver.state()
        rows.append((sum(map(len, datagrams)), 1e6 * encoding, 1e6 * (time.perf_counter() - start)))
        acks.append(ack if tick not in silence and rng.random() >= loss else None)
    shown, values = state["cube"] if is_world else state
    error = np.abs(values["position"] - columns["position"][shown]).max()
    if not loss and error > CUBE.max_errors["position"]:
        raise RuntimeError("the client's world is wrong")
    return Costs(*np.transpose(rows))


def sizes(ticks: list[Columns], is_the_recording: bool) -> None:
    checked, reliable = play(ticks).size, play(ticks, reliable=True).size
    by_delay = {delay: play(ticks, delay).size for delay in (30, 33, 64, 120)}
    show({f"acks {LATENCY} ticks late": checked, "reliable": reliable}, "bytes")
    show({f"acks {delay} ticks late": size for delay, size in by_delay.items()}, "bytes")
    show(
        {f"{loss:.0%} loss each way": play(ticks, loss=loss).size for loss in (0.05, 0.2)}, "bytes"
    )
    if is_the_recording:
        quoted("Colyseus", COLYSEUS_BYTES, "bytes", COLYSEUS_SOURCE)
        target("bytes a tick / 235", checked / 235, 1)
        target("bytes a tick when reliable / 107", reliable / 107, 1)
    target("bytes with acks 64 late / 30 late", by_delay[64] / by_delay[30], 2)

    resting = [ticks[len(ticks) // 2]] * 4 * JOIN_DELAY
    records = len(ticks[0]["position"]) * CUBE.max_bytes
    outage = range(300, 300 + SILENCE)
    for name, is_world in (("a world", True), ("SnapshotSender", False)):
        join = play(resting, JOIN_DELAY, is_world=is_world).sizes.sum()
        wasted = play(ticks, silence=outage, is_world=is_world).sizes[outage].sum()
        show({f"{name}: a join at rest": join, f"{name}: two silent seconds": wasted}, "bytes")
        if is_world:
            target("a join / the world's records", join / records, 1.5)


def best_times(entrants: dict[str, Callable[[], Costs]]) -> dict[str, np.ndarray]:
    """Return the mean microseconds to encode and to decode, with each tick's best of five runs."""
    runs = [{name: run() for name, run in entrants.items()} for _ in range(5)]
    times = {}
    for name in entrants:
        best = np.min([(run[name].encoding, run[name].decoding) for run in runs], axis=0)
        times[name] = best[:, FIRST_TICK:].mean(axis=1)
        print(f"  {name:<32}{times[name][0]:>8.1f} us to encode{times[name][1]:>8.1f} to decode")
    return times


def times(ticks: list[Columns]) -> None:
    tenfold = [{name: np.tile(values, (10, 1)) for name, values in t.items()} for t in ticks]
    best = best_times(
        {
            "a world": lambda: play(ticks),
            "SnapshotSender": lambda: play(ticks, is_world=False),
            "ten times the entities": lambda: play(tenfold),
        }
    )
    target("encode / SnapshotSender's", best["a world"][0] / best["SnapshotSender"][0], 1)
    for way, column in (("encode", 0), ("decode", 1)):
        ratio = best["ten times the entities"][column] / best["a world"][column]
        target(f"{way}: ten times the entities", ratio, 12)

    start = tenfold[len(ticks) // 2]
    count = len(start["position"])
    moving = [start | {"position": start["position"] + np.sin(t / 9)} for t in range(60)]
    best = best_times(
        {
            f"{count:,} moving": lambda: play(moving),
            "resting": lambda: play([start] * 60),
            "hidden, but for one": lambda: play(moving, visible=np.arange(count) == 0),
        }
    )
    for name in ("resting", "hidden, but for one"):
        target(f"encode: {name} / moving", best[name][0] / best[f"{count:,} moving"][0], 0.1)


def main() -> None:
    heading("Worlds of cubes.npz")
    paths = data.find(data.RECORDING)
    if not paths:
        return
    with np.load(paths[0]) as file:
        recording = dict(file)
    ticks = [
        dict(zip(recording, row, strict=True)) for row in zip(*recording.values(), strict=True)
    ]
    sizes(ticks, data.checksum_of_arrays(recording) == data.RECORDING_SHA256)
    times(ticks)


if __name__ == "__main__":
    main()
