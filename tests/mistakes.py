"""Calls every public function with one argument wrong at a time."""

import inspect
import io
import math
import warnings

import numpy as np

WRONG = {
    "None": None,
    "True": True,
    "-1": -1,
    "a huge integer": 10**400,
    "1.5": 1.5,
    "NaN": math.nan,
    "complex": 1j,
    "numpy complex": np.complex128(1j),
    "text": "1",
    "bytes": b"\0",
    "a list of None": [None],
    "a ragged list": [[1], [2, 3]],
    "a list of huge integers": [10**400, 0.5, 1],
    "a dict": {1: 2},
    "an array": np.zeros((2, 3)),
    "an object": object(),
}


def right_calls(qpack, folder):
    """Yields a name, a function, and arguments that are right."""
    q, k, r = (0, 0, 0, 1), qpack, qpack.rotations
    schema, record, path = k.Schema("s", {"x": k.Int(0, 9)}), {"x": 1}, folder / "a.qpk"
    codec, encoder, decoder = k.RotationCodec(), k.Encoder(schema), k.Decoder(schema)
    registry, hooks = k.Registry(), k.MsgpackHooks()
    registry.register(schema, 1)
    packet, joint = registry.encode("s", record), k.Joint("j")
    track = k.Track(0, "rotation", [0, 1], [q, q])
    clip = k.Clip("c", [joint], [track])
    k.save(path, clip)
    registry.save(folder / "a.toml")
    reader = k.StreamReader(io.BytesIO(path.read_bytes()))
    receiver, world = k.SnapshotReceiver(schema), (0, [0], [record])
    arena = k.World("w", [schema])
    snapshot, client = arena.snapshot(0, {"s": ([0], [record])}), k.WorldReceiver(arena)
    registry.register_world(arena)
    calls = [
        *((f, q) for f in (r.normalize, r.inverse, r.sqrt, r.to_matrix, codec.encode, codec.pack)),
        *((f, q, q) for f in (r.multiply, r.angle_between)),
        *((r.slerp, q, q, 0.5), (r.random, 2), (r.from_matrix, np.eye(3))),
        *((r.to_euler, "XYZ", q), (r.from_euler, "X", [1])),
        *((r.to_ball, "cayley", q), (r.from_ball, "cayley", (0, 0, 0))),
        *((k.RotationCodec,), (k.RotationCodec.for_error, 1), (codec.decode, 0)),
        *((codec.is_valid, 0), (codec.unpack, codec.pack(q), 1)),
        *((k.Bool,), (k.Int, 0, 9), (k.Angle, 8), (k.Rotation,), (k.Enum, ["a"])),
        *((f, 0, 9, 1) for f in (k.Float, k.Vec2, k.Vec3)),
        *((k.String, 9), (k.Bytes, 9), (k.Array, k.Bool(), 2), (k.Optional, k.Bool())),
        *((k.Schema, "s", {}), (k.Schema.from_toml, schema.to_toml())),
        *((k.Encoder, schema), (encoder.encode, record), (encoder.encode_many, [record])),
        (encoder.encode_into, record, bytearray(9)),
        (k.Decoder, schema),
        *((f, b"\1") for f in (decoder.decode, decoder.decode_from, decoder.decode_many)),
        *((decoder.validate_many, b"\1"), (k.Registry,), (k.Registry.load, folder / "a.toml")),
        *((registry.save, folder / "b.toml"), (registry.register, schema, 1)),
        *((registry.schema, "s"), (registry.encode, "s", record), (registry.decode, packet)),
        *((registry.validate, packet), (registry.validate_many, [packet])),
        *((registry.compare, registry.manifest()), (k.MsgpackHooks,), (hooks.rotation, q)),
        *((k.MsgpackHooks(registry).record, "s", record),),
        *((k.Snapshot, schema, *world), (k.SnapshotSender, schema), (k.SnapshotReceiver, schema)),
        *((receiver.receive, *k.SnapshotSender(schema).encode(*world)), (receiver.sample, 0)),
        (k.SnapshotSender(schema).receive_ack, receiver.ack()),
        *((k.World, "w", [schema]), (arena.snapshot, 0, {}), (k.WorldSnapshot, arena, 0, {})),
        *((k.WorldSender, arena), (k.WorldReceiver, arena), (client.sample, 0)),
        *((client.receive, *k.WorldSender(arena).encode(snapshot)), (client.changes, 0, 1)),
        (k.WorldSender(arena).receive_ack, client.ack()),
        *((registry.register_world, arena), (registry.world, "w"), (k.RenderClock, 60)),
        *((k.RenderClock(60).observe, 1, 0.5), (k.RenderClock(60).time, 0.5)),
        *((k.Joint, "j"), (k.Track, 0, "rotation", [0], [q]), (k.Clip, "c", [joint], [track])),
        *((track.sample, 0), (clip.sample, 0), (clip.track, "j")),
        *((k.load, path), (k.save, folder / "b.qpk", [q]), (k.StreamWriter, io.BytesIO())),
        *((k.StreamReader, io.BytesIO(path.read_bytes())), (reader.sample, 0), (reader.frame, 0)),
    ]
    for function, *arguments in calls:
        owner = type(getattr(function, "__self__", None)).__name__
        yield f"{owner}.{function.__name__}", function, arguments
    (folder / "a.csv").write_text("t,x,y,z,w\n0,0,0,0,1\n")
    yield "load of a table", k.load, [folder / "a.csv"]

    def encode(tick, ids, columns, priority=None):
        k.SnapshotSender(schema).encode(tick, ids, columns, priority=priority)

    def encode_world(snapshot, visible=None, priority=None, mask=True, weights=(1,), jumped=()):
        arena.snapshot(0, {"s": ([0], [record])}, jumped={"s": jumped})
        k.WorldSender(arena).encode(snapshot, visible=visible, priority=priority)
        k.WorldSender(arena).encode(snapshot, visible={"s": mask}, priority={"s": weights})

    def write(rotations, time, translations=None, scales=None):
        writer = k.StreamWriter(io.BytesIO())
        writer.write(rotations, time=time, translations=translations, scales=scales)
        writer.close()

    yield "SnapshotSender.encode", encode, world
    yield "WorldSender.encode", encode_world, [snapshot]
    yield "StreamWriter.write", write, [q, 0]


def outcomes(qpack, folder):
    """Yields each wrong call's description, and what it raised, if anything."""
    for name, function, arguments in right_calls(qpack, folder):
        signature = inspect.signature(function)
        right = signature.bind(*arguments).arguments
        for key, parameter in signature.parameters.items():
            for label, wrong in WRONG.items() if parameter.kind != parameter.VAR_POSITIONAL else ():
                for value in right.values():
                    if isinstance(value, io.BytesIO):
                        value.seek(0)
                try:
                    with warnings.catch_warnings(action="ignore"):
                        function(**{**right, key: wrong})
                except Exception as error:
                    yield f"{name}({key}={label})", error
                else:
                    yield f"{name}({key}={label})", None
