"""Schemas and values for tests: some fixed, and seeded random ones of every field type."""

import math
import random

import qpack
from qpack import (
    Angle,
    Array,
    Bool,
    Bytes,
    Enum,
    Float,
    Int,
    Optional,
    Rotation,
    Schema,
    String,
    Vec2,
    Vec3,
)
from qpack.packets.field import children_of

PLAYER = Schema(
    "player",
    {
        "id": Int(0, 65535),
        "position": Vec3(-500, 500, step=0.004),
        "rotation": Rotation("cube:32"),
        "health": Int(0, 100),
        "grounded": Bool(),
    },
)
ALICE = {
    "id": 7,
    "position": (1.0, 0.0, -2.0),
    "rotation": (0.0, 0.0, 0.0, 1.0),
    "health": 90,
    "grounded": True,
}
TEAM = Schema("team", {"name": String(12), "players": Array(PLAYER, max_length=20)})

ROTATIONS = [
    "cube:12",
    "cube:29+sign",
    "cube:64",
    "smallest-three:9,9,9+zero",
    "exp-map:33",
    "euler-zxz:20",
    "torus:27",
    "spz",
]


def one(field):
    return Schema("one", {"x": field})


def round_trip(field, value):
    return qpack.Decoder(one(field)).decode(qpack.Encoder(one(field)).encode({"x": value}))["x"]


def random_field(rng, depth=0, fixed=False, rotations=ROTATIONS):
    def inner():
        return random_field(rng, depth + 1, fixed, rotations)

    def integer():
        low = rng.choice([0, 1, -5, -(2**63), 2**63, rng.randrange(-1000, 1000)])
        top = 2 ** (63 if low < 0 else 64) - 1
        return Int(low, min(top, low + rng.getrandbits(rng.choice([0, 1, 7, 17, 33, 64, 70]))))

    def stepped():
        low = rng.choice([0, -1, 2.5, -1000.01])
        return low, low + rng.choice([0, 1, 33.3, 2000]), rng.choice([0.01, 1 / 512, 3, 1e-9])

    def optional():
        item = inner()
        return item if isinstance(item, Optional) else Optional(item)

    makers = [
        Bool,
        integer,
        integer,
        lambda: Float(*stepped()),
        lambda: Float(bits=rng.choice([16, 32, 64])),
        lambda: rng.choice([Vec2, Vec3])(*stepped()),
        lambda: Vec2(bits=rng.choice([16, 32])),
        lambda: Angle(rng.choice([1, 8, 13, 48])),
        lambda: Rotation(rng.choice(rotations)),
        lambda: Enum([f"v{i}" for i in range(rng.choice([1, 2, 5, 300]))]),
    ]
    if not fixed:
        makers += [lambda: String(rng.choice([1, 9, 40])), lambda: Bytes(rng.choice([1, 7, 20]))]
    if depth < 3:
        makers += [
            lambda: Array(inner(), rng.randint(1, 3)),
            lambda: random_schema(rng, depth + 1, fixed, rotations),
        ]
        makers += [] if fixed else [optional, lambda: Array(inner(), max_length=rng.randint(1, 5))]
    return rng.choice(makers)()


def random_schema(rng, depth=0, fixed=False, rotations=ROTATIONS):
    fields = {
        f"f{i}": random_field(rng, depth, fixed, rotations)
        for i in range(rng.randint(1, 3 if depth else 7))
    }
    return Schema(f"s{rng.getrandbits(32)}", fields if depth else fields | {"last": Bool()})


def random_value(rng, field):
    match field:
        case Bool():
            return rng.random() < 0.5
        case Int():
            return rng.choice([field.min, field.max, rng.randint(field.min, field.max)])
        case Float(step=None):
            return rng.uniform(-6, 6) * 10.0 ** rng.randint(-9, 4)
        case Float():
            inside = min(field.max, rng.uniform(field.min, field.max))
            return rng.choice([field.min, field.max, inside, inside])
        case Angle():
            return rng.choice([math.pi, rng.uniform(-7, 7), rng.uniform(-1e9, 1e9)])
        case Rotation():
            return tuple(rng.gauss(0, 1) for _ in range(4))
        case Enum():
            return rng.choice(field.names)
        case String():
            text = "".join(rng.choices("a\0é€😀z", k=rng.randint(0, field.max_bytes)))
            return text.encode()[: field.max_bytes].decode(errors="ignore").rstrip("\0")
        case Bytes():
            return rng.randbytes(rng.randint(0, field.max_bytes))
        case Optional():
            return random_value(rng, field.item) if rng.random() < 0.7 else None
        case Array():
            count = field.length or rng.randint(0, field.max_length)
            return [random_value(rng, field.item) for _ in range(count)]
        case Schema():
            return {name: random_value(rng, part) for name, part in field.fields.items()}
    return tuple(random_value(rng, axis) for axis in children_of(field).values())


def samples(seed, count, **options):
    """A random schema, some of its values, and the generator that made them."""
    rng = random.Random(seed)
    schema = random_schema(rng, **options)
    return schema, [random_value(rng, schema) for _ in range(count)], rng


def damaged(rng, data):
    """The bytes with a flipped bit, a changed byte, or another length."""
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 8])):
        at = rng.randrange(len(data))
        data[at] = rng.choice([data[at] ^ 1 << rng.randrange(8), 255, rng.getrandbits(8)])
    return bytes(rng.choice([data] * 6 + [data[: rng.randrange(len(data))], data + b"\0"]))
