"""Section 11 of rotations.md: other engines' formats.

A binary64 sum, product, quotient or root of binary32 numbers, once `f` rounds it, is the
binary32 result.
"""

import struct
from math import floor, sqrt

from .bits import Refused
from .grid import Vector, dot3
from .names import Format

R, H, E, D = struct.unpack(">4f", bytes.fromhex("3f3504f7 3f3504f3 4434aa71 3ab55fa3"))


def f(value: float) -> float:
    return float(struct.unpack("f", struct.pack("f", value))[0])


def unit(q: Vector) -> list[float]:
    x, y, z, w = (f(v * v) for v in q)
    size = f(sqrt(f(f(f(x + y) + z) + w)))
    return [f(v / size) for v in q]


def field(family: str, v: float, negated: bool) -> int:
    if family == "mirror":
        t = -v if negated else v
        return floor(max(f(f(f(t + R) / (2 * R)) * 1023), 0))
    if family == "unity-ngo":
        level = round(f(abs(v) * E))
    elif family == "crazyflie":
        level = floor(511 * (abs(v) / 0.7071067811865476) + 0.5)
    else:
        level = floor(f(f(511 * f(abs(v) / H)) + 0.5))
    return level + 512 if (v < 0) != negated else level


def part(family: str, field: int) -> float:
    if family == "mirror":
        return f(f(f(field / 1023) * (2 * R)) - R)
    m = field % 512
    if family == "unity-ngo":
        size = f(m * D)
    elif family == "crazyflie":
        size = f(m * 0.7071067811865476 / 511)
    else:
        size = f(f(m * H) / 511)
    return -size if field >= 512 else size


def encode_engine(fmt: Format, q: Vector) -> tuple[int, bool]:
    low, high = (1e-30, 1e30) if fmt.family == "spz" else (1 - 2**-16, 1 + 2**-16)
    d = dot3(q) + q[3] * q[3]
    if not low <= d <= high:
        q = [v * (1 / sqrt(d)) for v in q]
    q = [f(v) for v in q]
    if fmt.family == "spz":
        q = unit(q)
    L = max(range(4), key=lambda i: abs(q[i]))
    negated = q[L] < 0
    A, B, C = (field(fmt.family, q[i], negated) for i in range(4) if i != L)
    return L * 2**30 + A * 2**20 + B * 2**10 + C, negated


def decode_engine(fmt: Format, payload: int) -> Vector:
    q = [part(fmt.family, (payload >> shift) % 1024) for shift in (20, 10, 0)]
    aa, bb, cc = (f(v * v) for v in q)
    left = f(f(f(1 - aa) - bb) - cc) if fmt.family == "mirror" else f(1 - f(f(cc + bb) + aa))
    if left < 0:
        raise Refused("the three parts are longer than 1")
    q.insert(payload >> 30, f(sqrt(left)))
    return unit(q) if fmt.family == "mirror" else q
