"""Worlds on the physics recording: bytes on several links, and time against SnapshotSender."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

import qpack
from benchmarks import data
from benchmarks.harness import heading, quoted, show, target, without_garbage_collection
from benchmarks.snapshots import CUBE, FIRST_TICK, LATENCY, Columns, read_recording

WORLD = qpack.World("cubes", [CUBE])
COLYSEUS_BYTES = 743
COLYSEUS_SOURCE = "Colyseus's schema encoder, run separately on this recording at equal precision"
JOIN_DELAY, SILENCE = 15, 120  # ticks: 250 ms and two seconds

TURN = 30  # ticks that an entrant plays before the next has its turn

#: For each tick: its bytes, and the microseconds to encode and to decode it.
Steps = Iterator[tuple[int, float, float]]


def steps(
    ticks: list[Columns],
    delay: int = LATENCY,
    *,
    loss: float = 0,
    silence: range = range(0),
    reliable: bool = False,
    visible: np.ndarray | None = None,
    is_world: bool = True,
) -> Steps:
    """Play one link. Snapshots are made before the clock starts, as all clients share them."""
    if is_world:
        sender = qpack.WorldSender(WORLD, reliable=reliable)
        receiver = qpack.WorldReceiver(WORLD, reliable=reliable)
    else:
        sender, receiver = qpack.SnapshotSender(CUBE), qpack.SnapshotReceiver(CUBE)
    ids, rng = np.arange(len(ticks[0]["position"])), np.random.default_rng(0)
    acks = deque([None] * delay)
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
        yield sum(map(len, datagrams)), 1e6 * encoding, 1e6 * (time.perf_counter() - start)
        acks.append(ack if tick not in silence and rng.random() >= loss else None)
    shown, values = state["cube"] if is_world else state
    error = np.abs(values["position"] - columns["position"][shown]).max()
    if not loss and error > CUBE.max_errors["position"]:
        raise RuntimeError("the client's world is wrong")


def bytes_of(ticks: list[Columns], delay: int = LATENCY, **link: object) -> np.ndarray:
    return np.array([size for size, _, _ in steps(ticks, delay, **link)])


def mean_bytes(ticks: list[Columns], delay: int = LATENCY, **link: object) -> float:
    return bytes_of(ticks, delay, **link)[FIRST_TICK:].mean()


def sizes(ticks: list[Columns], is_the_recording: bool) -> None:
    checked, reliable = mean_bytes(ticks), mean_bytes(ticks, reliable=True)
    by_delay = {delay: mean_bytes(ticks, delay) for delay in (30, 33, 64, 120)}
    show({f"acks {LATENCY} ticks late": checked, "reliable": reliable}, "bytes")
    show({f"acks {delay} ticks late": size for delay, size in by_delay.items()}, "bytes")
    show(
        {f"{loss:.0%} loss each way": mean_bytes(ticks, loss=loss) for loss in (0.05, 0.2)}, "bytes"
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
        join = bytes_of(resting, JOIN_DELAY, is_world=is_world).sum()
        wasted = bytes_of(ticks, silence=outage, is_world=is_world)[outage].sum()
        show({f"{name}: a join at rest": join, f"{name}: two silent seconds": wasted}, "bytes")
        if is_world:
            target("a join / the world's records", join / records, 1.5)


@without_garbage_collection()
def best_times(entrants: dict[str, Callable[[], Steps]]) -> dict[str, np.ndarray]:
    """Return the mean microseconds to encode and to decode, with each tick's best of nine runs."""
    runs = {name: [] for name in entrants}
    for _ in range(9):
        links = {name: (start(), []) for name, start in entrants.items()}
        turn = True
        while turn:
            for link, rows in links.values():
                rows += (turn := list(islice(link, TURN)))
        for name, (_, rows) in links.items():
            runs[name].append(rows)
    times = {name: np.min(runs[name], axis=0)[FIRST_TICK:, 1:].mean(axis=0) for name in runs}
    for name, (encoding, decoding) in times.items():
        print(f"  {name:<32}{encoding:>8.1f} us to encode{decoding:>8.1f} to decode")
    return times


def times(ticks: list[Columns]) -> None:
    tenfold = [{name: np.tile(values, (10, 1)) for name, values in t.items()} for t in ticks]
    best = best_times(
        {
            "a world": lambda: steps(ticks),
            "SnapshotSender": lambda: steps(ticks, is_world=False),
            "ten times the entities": lambda: steps(tenfold),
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
            f"{count:,} moving": lambda: steps(moving),
            "resting": lambda: steps([start] * 60),
            "hidden, but for one": lambda: steps(moving, visible=np.arange(count) == 0),
        }
    )
    for name in ("resting", "hidden, but for one"):
        target(f"encode: {name} / moving", best[name][0] / best[f"{count:,} moving"][0], 0.1)


def main() -> None:
    heading("Worlds of cubes.npz")
    recording, ticks = read_recording()
    if not ticks:
        return
    sizes(ticks, data.checksum_of_arrays(recording) == data.RECORDING_SHA256)
    times(ticks)


if __name__ == "__main__":
    main()
