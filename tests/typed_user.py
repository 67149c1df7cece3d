"""A user's program. test_install.py runs it, and checks it with strict mypy."""

import io
from dataclasses import dataclass
from typing import assert_type

import numpy as np

import qpack
from qpack import rotations


@dataclass
class Crate:
    position: tuple[float, float, float]
    rotation: tuple[float, float, float, float]


codec = qpack.RotationCodec.for_error(0.1, family="torus")
code = assert_type(codec.encode((0.1, -0.7, 0.5, 0.5)), int)
x, y, z, w = codec.decode(code)
many = rotations.from_euler("ZYX", np.zeros((9, 3)), degrees=True)
assert codec.unpack(assert_type(codec.pack(many), bytes), 9).shape == (9, 4)

schema = qpack.Schema("crate", {"position": qpack.Vec3(-9, 9, 0.01), "rotation": qpack.Rotation()})
data = qpack.Encoder(schema).encode(Crate((1, 2, 3), (x, y, z, w)))
assert assert_type(qpack.Decoder(schema, Crate).decode(data), Crate).position == (1, 2, 3)

registry = qpack.Registry()
registry.register(schema, id=1)
assert registry.validate(registry.encode("crate", qpack.Decoder(schema).decode(data))).ok

sender, receiver = qpack.SnapshotSender(schema), qpack.SnapshotReceiver(schema)
for datagram in sender.encode(0, [7], qpack.Decoder(schema).decode_many(data)):
    receiver.receive(datagram)
assert receiver.state()[0].tolist() == [7]

world = qpack.World("yard", [schema])
snapshot = world.snapshot(0, {"crate": ([7], [Crate((1, 2, 3), (x, y, z, w))])}, jumped={})
client, clock = qpack.WorldReceiver(world), qpack.RenderClock(60)
for datagram in qpack.WorldSender(world).encode(snapshot, visible={"crate": [True]}):
    client.receive(datagram)
    clock.observe(client.tick, 0.0)
assert client.changes(-1, clock.time(1.0))["crate"].spawned.tolist() == [7]

qpack.save(file := io.BytesIO(), many, rate=60)
file.seek(0)
assert assert_type(qpack.load(file)[0], qpack.Clip).rotations.shape == (9, 1, 4)
