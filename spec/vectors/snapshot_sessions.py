"""Records the sample sessions that are missing, with the library: the reference only receives."""

import json
import random
from collections import deque
from pathlib import Path

import numpy as np

import qpack

BODY = qpack.Schema(
    "body",
    {
        "position": qpack.Vec3((-64, 0, -64), (64, 0, 64), 1 / 512),
        "rotation": qpack.Rotation("cube:26+sign"),
        "heading": qpack.Angle(9),
        "health": qpack.Int(0, 100),
    },
)
WIDE = qpack.Schema(
    "wide",
    {
        "fine": qpack.Rotation("cube:64"),
        "old": qpack.Rotation("smallest-three:9,9,9"),
        "count": qpack.Int(0, 2**64 - 1),
        "mass": qpack.Float(bits=32),
        "flags": qpack.Array(qpack.Bool(), 60),
    },
)
OTHERS = qpack.Schema(
    "others", {"torus": qpack.Rotation("torus:25+sign"), "engine": qpack.Rotation("spz")}
)


def body(id: int, tick: int) -> dict[str, object]:
    t = tick if id % 3 == 0 else min(tick, 9) + max(0, tick - 30) if id % 3 == 1 else 0
    turn = qpack.rotations.from_euler("ZXY", np.array([0.21, 0.05, -0.1]) * t + id % 7)
    position = (np.sin(t / 9) * 20, 0, t * t / 300 - id % 5)
    return {"position": position, "rotation": turn, "heading": t / 3, "health": 100 - t // 7}


def wide(id: int, tick: int) -> dict[str, object]:
    turn = body(0, tick + id)["rotation"]
    flags = [(tick + i) % 11 == 0 for i in range(60)]
    return {
        "fine": turn,
        "old": turn,
        "count": 3 ** (tick * 5) % 2**64,
        "mass": 2.5 - tick,
        "flags": flags,
    }


def session(schema, worlds, loss: float, latency: int, **options) -> dict[str, object]:
    """Datagrams in the order that they arrive, over a link that loses, repeats and delays some."""
    sender, receiver = qpack.SnapshotSender(schema, **options), qpack.SnapshotReceiver(schema)
    rng, arrived, flying, acks = random.Random(0), [], [], deque([receiver.ack()] * latency)
    for tick, ids, rows in worlds:
        sender.receive_ack(acks.popleft())
        for datagram in sender.encode(tick, ids, rows):
            flying += [datagram] * ((rng.random() >= loss) + (rng.random() < loss / 3))
        held = [rng.random() < loss for _ in flying]
        for datagram in [d for d, late in zip(flying, held, strict=True) if not late]:
            receiver.receive(datagram)
            arrived.append(datagram.hex())
        flying = [d for d, late in zip(flying, held, strict=True) if late]
        acks.append(receiver.ack())
    return {"canonical": schema.canonical, "datagrams": arrived}


def bodies(ticks: list[int]):
    for step, tick in enumerate(ticks):
        ids = [id for id in (0, 1, 2, 3, 900, 2**63 - 1) if (step + id) % 23 < 19]
        yield tick, ids, [body(id, step) for id in ids]


def record() -> dict[str, dict[str, object]]:
    return {
        "steady": session(BODY, bodies(list(range(45))), 0, 3),
        "lossy": session(
            BODY, bodies([*range(65_500, 65_540), *range(2**40, 2**40 + 20, 2)]), 0.3, 2, mtu=70
        ),
        "wide": session(WIDE, ((t, [4, 5], [wide(4, t), wide(5, t)]) for t in range(12)), 0, 1),
        "others": session(
            OTHERS,
            ((t, [1], [dict.fromkeys(OTHERS.fields, body(0, t)["rotation"])]) for t in range(12)),
            0,
            1,
        ),
    }


def main() -> None:
    folder = Path(__file__).with_name("snapshots")
    folder.mkdir(exist_ok=True)
    for name, content in record().items():
        if not (path := folder / f"{name}.json").exists():
            path.write_text(json.dumps(content, indent=0) + "\n")


if __name__ == "__main__":
    main()
