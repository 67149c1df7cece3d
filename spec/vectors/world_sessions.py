"""Records the sample sessions of worlds that are missing, with the library's sender."""

import json
import random
from collections import deque
from collections.abc import Iterable, Iterator
from math import cos, sin
from pathlib import Path
from typing import Any

import qpack
from qpack import Array, Bool, Float, Int, Optional, Rotation, Schema, String, World

Values = dict[str, Any]

BALL = Schema("ball", {"x": Float(0, 100, 0.5)})
SIGN = Schema("sign", {"text": String(7)})
EVERY = Schema(
    "every",
    {
        "on": Bool(),
        "one": Int(5, 5),
        "count": Int(0, 2**64 - 1),
        "mode": qpack.Enum(["idle", "walk", "run"]),
        "x": Float(-50, 50, 0.01),
        "mass": Float(bits=32),
        "heading": qpack.Angle(9),
        "flat": qpack.Vec2(bits=16),
        "position": qpack.Vec3((-64, 0, -64), (64, 0, 64), 1 / 64),
        "cube": Rotation("cube:26+sign"),
        "grid": Rotation("smallest-three:7,7,7"),
        "engine": Rotation("spz"),
        "name": String(12),
        "blob": qpack.Bytes(4),
    },
)
ITEM = Schema("item", {"x": Float(0, 100, 0.5), "tags": Array(Optional(String(3)), max_length=2)})
BAG = Schema(
    "bag",
    {
        "x": Float(0, 100, 0.5),
        "items": Array(ITEM, max_length=3),
        "pair": Optional(Array(Int(0, 30), 2)),
        "nothing": Array(Int(1, 1), 2),
        "marks": Array(Int(1, 1), max_length=5),
    },
)
TOP = Schema("top", {"plain": Rotation("torus:24"), "signed": Rotation("torus:41+sign")})
# The axes of `across` have the channels 63, 0 and 1.
WIDE = Schema(
    "wide",
    {f"n{n}": Int(0, 7) for n in range(63)}
    | {"across": qpack.Vec3(0, 60, 1), "turn": Rotation("cube:20"), "x": Float(0, 100, 0.5)},
)

# Parts of one name, whose keys differ only in their sort, or in whether they move, or not at all.
LEFT = Schema("left", {"n": Int(0, 3), "m": Int(0, 65535), "t": String(7), "q": Rotation("mirror")})
RIGHT = Schema(
    "right",
    {
        "n": qpack.Enum(["a", "b", "c", "d"]),
        "m": Float(bits=16),
        "t": qpack.Bytes(7),
        "r": Rotation("spz"),
    },
)
TWINS = Schema(
    "twins",
    {"lit": Optional(Bool()), "n": Array(Int(0, 3), max_length=3), "left": LEFT, "right": RIGHT},
)


def turn(t: float) -> tuple[float, ...]:
    return (sin(t / 5), 0.3 * cos(t / 3), 0.2, cos(t / 5))


def ball(id: int, t: int) -> Values:
    return {"x": (t * (id % 3 + 1)) % 200 / 2}


def sign(id: int, t: int) -> Values:
    return {"text": f"{id % 10}é{t // 4}!"}


def every(id: int, t: int) -> Values:
    return {
        "on": t % 5 < 2,
        "one": 5,
        "count": 3 ** (t // 2 * 9) % 2**64,
        "mode": ("idle", "walk", "run")[t // 4 % 3],
        "x": 20 * sin(t / 7),
        "mass": 2.5 - t,
        "heading": t / 2,
        "flat": (t / 4, -1.0),
        "position": (t * t / 30, 0, -t),
        "cube": turn(2 * t),
        "grid": turn(t + 1),
        "engine": turn(t // 3),
        "name": f"n{t // 2}\0€" + "z" * (t % 3),
        "blob": bytes([1, t // 3, 0, 0][: t % 5]),
    }


def bag(id: int, t: int) -> Values:
    tags = [None if t % 4 == 0 else "ab", str(t // 3)]
    items = [{"x": t + 10 * n, "tags": tags[: (t // 2 + n) % 3]} for n in range((t // 3 + id) % 4)]
    pair = None if t % 7 > 4 else [t % 31, 3]
    return {"x": t, "items": items, "pair": pair, "nothing": [1, 1], "marks": [1] * (t // 2 % 6)}


def top(id: int, t: int) -> Values:
    """Id 0 passes through the bottom, id 1 through the top, id 2 circles it, and id 3 tumbles."""
    near = (t - 8) * 0.004
    q = [
        (near, near / 3, sin(t / 2), cos(t / 2)),
        (sin(t / 2), cos(t / 2), near, -near / 2),
        (sin(t / 9), cos(t / 9), 0.01 * sin(t), 0.01 * cos(t)),
        turn(3 * t),
    ][id % 4]
    return {"plain": q, "signed": q}


def wide(id: int, t: int) -> Values:
    numbers = {f"n{n}": t * (n % 4) // 3 % 8 for n in range(63)}
    return numbers | {"across": (t, 2 * t, 60 - 3 * t), "turn": turn(t), "x": t}


def twins(id: int, t: int) -> Values:
    return {
        "lit": None if t % 5 == 0 else t % 3 == 0,
        "n": [t % 4] * (t // 2 % 4),
        "left": {"n": t % 4, "m": 90 * t, "t": f"t{t // 2}", "q": turn(t)},
        "right": {
            "n": "abcd"[t // 3 % 4],
            "m": t / 3,
            "t": bytes([t // 4] * (t % 3)),
            "r": turn(t // 2),
        },
    }


VALUES = {make.__name__: make for make in (ball, sign, every, bag, top, wide, twins)}


def steady(world: World, ticks: Iterable[int], ids: list[int]) -> Iterator[qpack.WorldSnapshot]:
    for t, tick in enumerate(ticks):
        kinds = {name: (ids, [VALUES[name](id, t) for id in ids]) for name in world.kinds}
        yield world.snapshot(tick, kinds)


def fitful(world: World, ticks: int) -> Iterator[qpack.WorldSnapshot]:
    """Each entity moves on some ticks only, and at times a whole kind stands still."""
    rng, ids = random.Random(0), [0, 1, 5]
    clocks = {name: dict.fromkeys(ids, 0) for name in world.kinds}
    for tick in range(ticks):
        for number, own in enumerate(clocks.values()):
            for id in ids:
                own[id] += (tick + 3 * number) % 11 < 7 and rng.random() < 0.6
        kinds = {n: (ids, [VALUES[n](id, t) for id, t in own.items()]) for n, own in clocks.items()}
        yield world.snapshot(tick, kinds)


def lives(world: World, ticks: Iterable[int]) -> Iterator[qpack.WorldSnapshot]:
    """Id 0 rests, id 1 jumps, id 2 is used again at once, and the last id stays away for longer."""
    for t, tick in enumerate(ticks):
        clocks = {0: min(t, 4) + max(0, t - 12), 1: t + 20 * (t // 7)}
        if t % 6 != 5:
            clocks[2] = t
        if t % 16 < 9:
            clocks[2**63 - 1] = 0
        kinds = {
            name: (list(clocks), [VALUES[name](id, clock) for id, clock in clocks.items()])
            for name in world.kinds
        }
        yield world.snapshot(tick, kinds, jumped={"ball": [1] if t % 7 == 0 else []})


def session(
    world: World,
    snapshots: Iterable[qpack.WorldSnapshot],
    loss: float = 0,
    latency: int = 1,
    every: int = 1,
    reliable: bool = False,
    **options: int,
) -> dict[str, object]:
    """Datagrams in the order that they arrive, over a link that loses, repeats and delays some."""
    sender = qpack.WorldSender(world, reliable=reliable, **options)
    receiver = qpack.WorldReceiver(world, reliable=reliable)
    rng, arrived, flying, acks = random.Random(0), [], [], deque()
    for t, snapshot in enumerate(snapshots):
        if len(acks) == latency:
            sender.receive_ack(acks.popleft())
        if t % every != 0:
            sender.skip(snapshot)
        else:
            for datagram in sender.encode(snapshot):
                flying += [datagram] * ((rng.random() >= loss) + (rng.random() < loss / 3))
        held = [rng.random() < loss for _ in flying]
        for datagram in [d for d, late in zip(flying, held, strict=True) if not late]:
            receiver.receive(datagram)
            arrived.append(datagram.hex())
        flying = [d for d, late in zip(flying, held, strict=True) if late]
        if not reliable:
            acks.append(receiver.ack())
    kinds = [kind.canonical for kind in world.kinds.values()]
    return {"world": world.name, "kinds": kinds, "reliable": reliable, "datagrams": arrived}


def example(reliable: bool) -> dict[str, object]:
    world = World("park", [BALL, SIGN])
    snapshots = [
        world.snapshot(10, {"ball": ([7], [{"x": 3}]), "sign": ([7], [{"text": "go"}])}),
        world.snapshot(11, {"ball": ([7], [{"x": 5}]), "sign": ([7], [{"text": "go"}])}),
        world.snapshot(12, {"ball": ([7], [{"x": 5}]), "sign": ([7], [{"text": "gone"}])}),
        world.snapshot(14, {"ball": ([7], [{"x": 9}])}),
    ]
    return session(world, snapshots, reliable=reliable)


def record() -> dict[str, dict[str, object]]:
    fields, bags, tops, wides, balls = (World(k.name, [k]) for k in (EVERY, BAG, TOP, WIDE, BALL))
    park = World("park", [BALL, SIGN])
    mixed = World("mixed bag", [TOP, BALL, BAG])
    three = World("three", [BALL, TWINS, SIGN])
    strides = [*range(0, 30, 3), 31, 32, 1000, 1001, *range(2**40, 2**40 + 12, 2)]
    return {
        "example-checked": example(reliable=False),
        "example-reliable": example(reliable=True),
        "fields": session(fields, steady(fields, range(20), [3]), latency=2),
        "lists": session(bags, steady(bags, range(30), [0, 2]), latency=2),
        "poles": session(tops, steady(tops, range(24), [0, 1, 2, 3])),
        "channels": session(wides, steady(wides, range(14), [0])),
        "lives": session(park, lives(park, range(30)), latency=3),
        "lossy": session(park, lives(park, range(65_500, 65_545)), loss=0.3, latency=2),
        "slow-acks": session(balls, steady(balls, range(130), [0]), latency=45),
        "strides": session(park, lives(park, strides), latency=2),
        "skips": session(park, lives(park, range(45)), every=3),
        "reliable": session(park, lives(park, strides), reliable=True),
        "reliable-mtu": session(
            mixed, steady(mixed, range(5), [*range(14)]), reliable=True, mtu=120
        ),
        "kinds": session(three, fitful(three, 36), loss=0.15, latency=2),
    }


def main() -> None:
    folder = Path(__file__).with_name("worlds")
    folder.mkdir(exist_ok=True)
    for name, content in record().items():
        path = folder / f"{name}.json"
        if not path.exists():
            path.write_text(json.dumps(content, indent=0) + "\n")


if __name__ == "__main__":
    main()
