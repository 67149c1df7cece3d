"""Sections 2.3 and 5 of rotations.md: what the families share.

A function that may flip also returns whether it did, so that `negated` need not be shared state.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import floor, sqrt

from .bits import Refused
from .names import Format

Vector = Sequence[float]

# Section 2.3


def dot3(v: Vector) -> float:
    return v[0] * v[0] + v[1] * v[1] + v[2] * v[2]


def length(q: Vector) -> float:
    return sqrt(dot3(q) + q[3] * q[3])


def max3(v: Vector) -> float:
    return max(abs(v[0]), abs(v[1]), abs(v[2]))


def ratio(a: float, b: float) -> float:
    return 0.0 if b == 0 else a / b


def negate(q: Vector) -> Vector:
    return [-component for component in q]


def upper_half(q: Vector) -> tuple[Vector, bool]:
    x, y, z, w = q
    first = next(component for component in (w, x, y, z) if component != 0)
    if first < 0:
        return negate(q), True
    return q, False


def largest_last(q: Vector) -> tuple[int, Vector, bool]:
    sizes = [abs(component) for component in q]
    L = sizes.index(max(sizes))
    r = [q[(L + 1 + j) % 4] for j in range(4)]
    if r[3] < 0:
        return L, negate(r), True
    return L, r, False


def put_back(r: Vector, L: int) -> Vector:
    q = [0.0] * 4
    for j in range(4):
        q[(L + 1 + j) % 4] = r[j]
    return q


def restore_scalar(v: Vector) -> Vector:
    d = dot3(v)
    if d <= 1:
        return (v[0], v[1], v[2], sqrt(1 - d))
    k = 1 / sqrt(d)
    return (v[0] * k, v[1] * k, v[2] * k, 0.0)


# Section 5: the grid

RIM = 1 + 2.0**-40


def level(p: float, s: float, most: int) -> int:
    size = min(floor(abs(p) * s + 0.5), most)
    return -size if p < 0 else size


@dataclass(frozen=True)
class Axis:
    """The scale of one field of k bits."""

    k: int
    zero: bool

    @property
    def H(self) -> int:
        return 2 ** (self.k - 1)

    @property
    def scale(self) -> float:
        return self.H - 0.5 if self.zero else float(self.H)

    @property
    def step(self) -> float:
        return 1 / self.scale

    def quantise(self, p: float) -> int:
        H = self.H
        if self.zero:
            return level(p, self.scale, H - 1) + H
        return min(max(floor(p * H), -H), H - 1) + H

    def centre(self, f: int) -> float:
        if not self.zero:
            return (f - (self.H - 0.5)) * self.step
        if f == 0:
            raise Refused("a field is 0 with +zero")
        return (f - self.H) * self.step


def axes(fmt: Format) -> list[Axis]:
    return [Axis(k, fmt.zero) for k in fmt.widths]


def join_fields(fmt: Format, fields: Sequence[int]) -> int:
    k0, k1, _ = fmt.widths
    return fields[0] + (fields[1] << k0) + (fields[2] << (k0 + k1))


def split_fields(fmt: Format, payload: int) -> tuple[int, int, int]:
    k0, k1, k2 = fmt.widths
    return payload % 2**k0, (payload >> k0) % 2**k1, (payload >> (k0 + k1)) % 2**k2


def quantise_scaled(fmt: Format, v: Vector, k: float) -> int:
    """The three fields `quantise(v[j]*k)`, joined."""
    return join_fields(fmt, [axis.quantise(v[j] * k) for j, axis in enumerate(axes(fmt))])


def centres(fmt: Format, payload: int) -> Vector:
    """The three numbers `centre(field j)`."""
    fields = split_fields(fmt, payload)
    return [axis.centre(fields[j]) for j, axis in enumerate(axes(fmt))]


def inner(fmt: Format, p: Vector) -> Vector:
    return [max(abs(p[j]) - axis.step * 0.5, 0.0) for j, axis in enumerate(axes(fmt))]
