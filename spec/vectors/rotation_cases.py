"""The cases of rotations.jsonl."""

import random
from collections.abc import Iterator
from typing import Any

from ..reference import rotations
from ..reference.bits import Refused
from ..reference.torus import table

Case = dict[str, Any]
Quaternion = tuple[float, ...]

GRID_FAMILIES = [
    *("smallest-three", "drop-scalar", "half-angle", "half-angle-stretch", "cayley"),
    *("harmonic-mean", "exp-map", "euler-zyx", "euler-zxz"),
]
FORMATS = [f"cube:{width}" for width in ("12", "12+sign", "29", "32", "32+sign", "53", "64")] + [
    f"{family}:{width}"
    for family in GRID_FAMILIES
    for width in ("9", "32", "7,12,9+sign+zero", "64")
]
FORMATS += [f"torus:{width}" for width in ("24", "29+sign", "32", "40", "48")]
FORMATS += ["cube:013", "mirror", "unity-ngo", "crazyflie", "spz"]
LANDMARKS = [
    ("identity", (0.0, 0.0, 0.0, 1.0)),
    ("signed zeros", (-0.0, 0.0, -0.0, -1.0)),
    ("half turn", (0.0, -0.6, 0.8, -0.0)),
    ("tie of two", (0.0, -1.0, 0.0, 1.0)),
    ("tie of four", (-0.5, 0.5, -0.5, 0.5)),
    ("near tie", (-0.9999999, 0.3, 0.2, 1.0)),
    ("gimbal lock", (0.3, 0.8, -0.3, 0.8)),
    ("gimbal lock", (0.0, 0.0, 0.3, -0.8)),
    ("on a cell's edge", (0.5, -0.25, 0.25, 0.7905694150420949)),
    ("very short", (5e-324, -1e-323, 1.5e-323, 2e-323)),
    ("very long", (1e308, 1.7e308, -1.2e308, 3e307)),
]
BAD_NAMES = [
    *("cube", "cube:11", "cube:65", "cube:32+zero", "cube:9,10,10", "cube:32+sign+sign", "Cube:32"),
    *("cayley:8", "cayley:1,8,8", "cayley:33,8,8", "smallest-three:21,21,21", "sphere:32"),
    *(
        "torus",
        "torus:23",
        "torus:49",
        "torus:24+sign",
        "mirror:31",
        "spz+zero",
        "spz+sign",
        "spz:10,10,10",
    ),
]


def valid(name: str, about: str, q: Quaternion) -> Case:
    code = rotations.encode(name, q)
    decoded = rotations.decode(name, code)
    return {"format": name, "about": about, "rotation": q, "code": f"{code:x}", "decoded": decoded}


def straddle(name: str, a: Quaternion, b: Quaternion) -> tuple[Quaternion, Quaternion]:
    """Close in on the edge of a's cell, until no binary64 point lies between the two sides."""
    code = rotations.encode(name, a)
    while (middle := tuple((x + y) / 2 for x, y in zip(a, b, strict=True))) not in (a, b):
        a, b = (middle, b) if rotations.encode(name, middle) == code else (a, middle)
    return a, b


def refused_codes(name: str, rng: random.Random) -> Iterator[Case]:
    bits = rotations.parse(name).bits
    if bits < 64:
        yield {"format": name, "code": f"{2**bits:x}", "refused": "too wide"}
    found = 0
    for code in [0, 2**bits - 1, *(rng.getrandbits(bits) for _ in range(3000))]:
        try:
            rotations.decode(name, code)
        except Refused as reason:
            yield {"format": name, "code": f"{code:x}", "refused": str(reason)}
            if (found := found + 1) == (10 if name.startswith("cube") else 4):
                return


def poles(name: str) -> Iterator[Case]:
    """Turns about z and half turns about axes in the xy plane, and the unused codes after them."""
    for q in ((0.0, 0.0, -0.6, 0.8), (1e-9, -1e-9, 0.6, 0.8), (-1.0, 1e-9, 1e-9, -1e-9)):
        yield valid(name, "pole", q)
    for z in (0.1, 0.2, 0.3, 0.4):
        yield from (
            valid(name, "edge", q) for q in straddle(name, (0.0, 0.0, z, 1.0), (0.0, 0.0, 0.9, 1.0))
        )
    for code in (1, table(rotations.parse(name).P)[2][-1] - 1):
        yield {
            "format": name,
            "code": f"{code:x}",
            "refused": "the point repeats another at a pole",
        }


def packed(name: str, qs: list[Quaternion]) -> Iterator[Case]:
    data = rotations.pack(name, qs)
    yield {"format": name, "rotations": qs, "bytes": data.hex()}
    damaged = {"too few bytes": data[:-1], "too many bytes": data + b"\0"}
    if len(qs) * rotations.parse(name).bits % 8:
        damaged["padding"] = data[:-1] + bytes([data[-1] | 0x80])
    for reason, bad in damaged.items():
        yield {"format": name, "bytes": bad.hex(), "count": len(qs), "refused": reason}


def format_cases(name: str) -> Iterator[Case]:
    rng = random.Random(name)

    def draw() -> Quaternion:
        return tuple(rng.randrange(-1000, 1001) / 1000 for _ in range(4))

    yield from (valid(name, about, q) for about, q in LANDMARKS)
    yield from (valid(name, "random", draw()) for _ in range(4))
    for _ in range(4):
        yield from (valid(name, "edge", q) for q in straddle(name, draw(), draw()))
    yield from refused_codes(name, rng)
    if name.startswith("torus"):
        yield from poles(name)
    if name.startswith(("cube", "cayley")):
        yield from packed(name, [draw() for _ in range(3)])


def cases() -> Iterator[Case]:
    for name in FORMATS:
        yield from format_cases(name)
    yield from ({"format": name, "refused": "bad name"} for name in BAD_NAMES)
    for q in ((0.0, -0.0, 0.0, 0.0), ("nan", 0.0, 0.0, 1.0), (0.0, "-inf", 0.0, 1.0)):
        yield {"format": "cube:32", "rotation": q, "refused": "not a rotation"}
