"""Section 3 of rotations.md: trigonometry, in half turns."""

from collections.abc import Sequence
from math import floor

from .grid import ratio

SINE = (
    3.141592653589793,
    -5.167712780049954,
    2.5501640398733763,
    -0.5992645289396449,
    0.08214586918000175,
    -0.007370021586907771,
    0.000461531855383581,
)
COSINE = (
    -4.934802200544679,
    4.058712126416765,
    -1.3352627688538095,
    0.23533063028399223,
    -0.025806887964701878,
    0.001929493874894941,
    -0.00010370082971594627,
)
ARCTANGENT = (
    0.31830988618379064,
    -0.10610329539458131,
    0.0636619772331129,
    -0.04547284054993283,
    0.03536774943372183,
    -0.02893682935684834,
    0.024477881224370165,
    -0.021136512402595516,
    0.01810653261253933,
    -0.013840149082206998,
    0.006727437820604909,
)


def terms3(c: Sequence[float], u: float) -> float:
    u2 = u * u
    return (c[0] + c[1] * u) + c[2] * u2


def terms4(c: Sequence[float], u: float) -> float:
    u2 = u * u
    return (c[0] + c[1] * u) + (c[2] + c[3] * u) * u2


def terms7(c: Sequence[float], u: float) -> float:
    u2 = u * u
    u4 = u2 * u2
    return terms4(c, u) + terms3(c[4:], u) * u4


def terms11(c: Sequence[float], u: float) -> float:
    u2 = u * u
    u4 = u2 * u2
    return terms4(c, u) + terms7(c[4:], u) * u4


def turn(t: float) -> tuple[float, float]:
    """The cosine and sine of t."""
    j = floor(2 * t + 0.5)
    r = t - j * 0.5
    u = r * r
    s = r * terms7(SINE, u)
    c = 1 + u * terms7(COSINE, u)
    return ((c, s), (-s, c), (-c, -s), (s, -c))[j % 4]


def quadrant_angle(y: float, x: float) -> float:
    """The angle of the point (x, y), for x and y not negative."""
    lo = min(x, y)
    hi = max(x, y)
    if lo > hi * 0.41421356237309503:
        r = (lo - hi) / (lo + hi)
        a = 0.25 + r * terms11(ARCTANGENT, r * r)
    else:
        r = ratio(lo, hi)
        a = r * terms11(ARCTANGENT, r * r)
    return 0.5 - a if x < y else a


def angle(y: float, x: float) -> float:
    """The angle of the point (x, y), from -1 to 1."""
    a = quadrant_angle(abs(y), abs(x))
    if x < 0:
        a = 1 - a
    if y < 0:
        a = -a
    return a
