"""python record.py FOLDER: keeps what the installed qpack makes, for later releases to read.

It uses only what release 0.1.0 offered. A release's folder is written once, and never again.
"""

import contextlib
import json
import sys
from pathlib import Path

import numpy as np

import qpack
from qpack.cli import main

ROOT = Path(__file__).parents[2]
FORMATS = ["cube:32", "cube:64+sign", "torus:30", "smallest-three:9,9,9+zero", "exp-map:45", "spz"]
OPTIONS = {
    "default": {},
    "fine": {"max_error": 1e-5, "chunk_frames": 16},
    "fixed": {"format": "cube:24"},
}
ITEM = qpack.Schema("item", {"kind": qpack.Enum(["axe", "böw"]), "wear": qpack.Float(0, 1, 0.01)})
HERO = qpack.Schema(
    "hero",
    {
        "name": qpack.String(12),
        "level": qpack.Int(-5, 900, default=1),
        "at": qpack.Vec3(-50, 50, step=0.01),
        "speed": qpack.Vec2(bits=16),
        "facing": qpack.Rotation("cube:29"),
        "aim": qpack.Angle(10),
        "token": qpack.Optional(qpack.Bytes(4)),
        "bag": qpack.Array(ITEM, max_length=3),
    },
    version=2,
)
BODY = qpack.Schema("body", {"at": qpack.Vec3(-9, 9, step=0.01), "facing": qpack.Rotation()})


def wave(*shape):
    """Smooth numbers from -1 to 1, by arithmetic that is the same everywhere."""
    steps = np.arange(shape[0])[:, None] * 3 + np.arange(np.prod(shape[1:])) ** 2 * 37
    return (np.abs(steps % 202 - 101) / 50.5 - 1).reshape(shape)


def plain(value):
    return json.loads(
        json.dumps(value, default=lambda v: v.hex() if isinstance(v, bytes) else v.tolist())
    )


def registry():
    made = qpack.Registry()
    made.register(HERO, 300)
    made.register(BODY, 1)
    return made


def wire():
    """Returns bytes that a later release must both read and still write."""
    hero = {"name": "Zoë", "at": (1.5, -2.25, 40), "speed": (0.1, -3), "facing": (1, -2, 3, 4)}
    hero |= {"aim": 2.0, "token": b"\0\1", "bag": [{"kind": "böw", "wear": 0.333}]}
    sender, receiver, datagrams = qpack.SnapshotSender(BODY), qpack.SnapshotReceiver(BODY), []
    for tick, (at, facing) in enumerate(zip(wave(12, 5, 3), wave(12, 5, 4), strict=True)):
        [datagram] = sender.encode(tick, np.arange(5) + tick // 5, {"at": at, "facing": facing})
        datagrams.append(datagram)
        receiver.receive(datagram)
        if tick % 3 == 0:
            sender.receive_ack(receiver.ack())
    return plain(
        {
            "codes": {name: qpack.RotationCodec(name).pack(wave(9, 4)) for name in FORMATS},
            "packet": registry().encode("hero", hero),
            "manifest": registry().manifest(),
            "datagrams": datagrams,
        }
    )


def clip_values(path):
    [clip] = qpack.load(path)
    joints = [(joint.name, joint.parent, joint.translation) for joint in clip.joints]
    return clip.name, joints, [(t.joint, t.kind, t.times, t.values) for t in clip.tracks]


def values(folder):
    """Returns all that the installed qpack reads from a folder."""
    kept, loaded = (
        json.loads((folder / "wire.json").read_text()),
        qpack.Registry.load(folder / "game.toml"),
    )
    receiver = qpack.SnapshotReceiver(loaded.schema("body"))
    for datagram in kept["datagrams"]:
        receiver.receive(bytes.fromhex(datagram))
    ids, state = receiver.sample(9.5)
    return plain(
        {
            "codes": {
                name: qpack.RotationCodec(name).unpack(bytes.fromhex(data), 9)
                for name, data in kept["codes"].items()
            },
            "packet": loaded.decode(bytes.fromhex(kept["packet"])).values,
            "differences": loaded.compare(bytes.fromhex(kept["manifest"])),
            "entities": [receiver.ack(), ids, state["at"], state["facing"]],
            "clips": {path.name: clip_values(path) for path in sorted(folder.glob("*.qpk"))},
        }
    )


def write_clips(folder):
    joints = [qpack.Joint("hips"), qpack.Joint("tail", 0, (0, 1, 0))]
    times, turns = np.arange(40) / 30, wave(40, 2, 4)
    tracks = [qpack.Track(joint, "rotation", times, turns[:, joint]) for joint in range(2)]
    tracks.append(qpack.Track(0, "translation", times[::3], wave(14, 3)))
    for name, options in OPTIONS.items():
        qpack.save(folder / f"{name}.qpk", qpack.Clip("wag", joints, tracks), **options)
    with qpack.StreamWriter(folder / "written.qpk", 2, rate=60, chunk_frames=16) as writer:
        writer.write(turns)


def record(folder):
    folder.mkdir(parents=True)
    registry().save(folder / "game.toml")
    write_clips(folder)
    (folder / "wire.json").write_text(json.dumps(wire()) + "\n")
    (folder / "values.json").write_text(json.dumps(values(folder)) + "\n")
    drone = ROOT / "examples/drones/drone.toml"
    sys.argv[1:] = ["schema", "export-c", str(drone), "-o", str(folder / "c"), "--prefix", "game"]
    with contextlib.suppress(SystemExit):
        main()


if __name__ == "__main__":
    record(Path(sys.argv[1]))
