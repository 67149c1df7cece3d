"""Section 5 of snapshots.md: a record as a delta."""

from collections.abc import Iterator
from dataclasses import dataclass

from . import names
from .bits import BitReader, BitWriter, Refused
from .grid import put_back
from .range_coder import Chance, Model, RangeDecoder
from .records import number_bits, width
from .rotations import cube_base
from .schemas import (
    Angle,
    Array,
    Bool,
    Enum,
    Field,
    Float,
    Int,
    Nested,
    RawFloat,
    Rotation,
    Schema,
    Vector,
    require,
)


def limit(x: int, m: int) -> int:
    return max(-m, min(x, m))


def signed(x: int, w: int) -> int:
    return (x + 2 ** (w - 1)) % 2**w - 2 ** (w - 1)


def loudness(x: int) -> int:
    y = min(x, 2**30) + 1
    o = width(y) - 1
    return 4 * o + ((4 * y) // 2**o) % 4


# Parts


@dataclass(frozen=True)
class Part:
    """The widths of up to three numbers. A cube part has one, its payload."""

    widths: tuple[int, ...]
    moves: int
    cube: bool = False


def cut(field: Field) -> Iterator[Part]:
    """A field's parts, with numbers of no bits still in them."""
    match field:
        case Bool() | Int() | Enum():
            yield Part((number_bits(field),), moves=0)
        case Float() | RawFloat() | Angle():
            yield Part((number_bits(field),), moves=1)
        case Vector(axes):
            yield Part(tuple(number_bits(axis) for axis in axes), moves=1)
        case Rotation(name):
            fmt = names.parse(name)
            if fmt.family == "cube":
                yield Part((fmt.P,), moves=1, cube=True)
                yield Part((fmt.bits - fmt.P,), moves=0)
            else:
                # A family with no fields has no widths, which leaves its code as one number.
                yield Part(fmt.widths, moves=1)
                yield Part((fmt.bits - sum(fmt.widths),), moves=0)
        case Array(least, most, item) if least == most:
            for _ in range(most):
                yield from cut(item)
        case Nested(fields):
            for inner in fields.values():
                yield from cut(inner)
        case _:
            raise Refused("the schema's records vary in size")


def parts_of(schema: Schema) -> list[Part]:
    """A record's parts. A schema that snapshots do not allow is refused."""
    parts = []
    for part in cut(Nested(schema.fields)):
        widths = tuple(w for w in part.widths if w > 0)
        if widths:
            parts.append(Part(widths, part.moves, part.cube))
    require(len(parts) > 0, "the schema takes no bits")
    return parts


# Points of a cube part


def point(payload: int, P: int) -> tuple[list[int], int]:
    """A code's point, and its face."""
    m = cube_base(P)
    n = m - 1
    D = payload % 2 ** (P - 3)
    odd = (payload >> (P - 3)) % 2
    F = payload >> (P - 2)
    v = [2 * d + odd - n for d in (D // m**2, (D // m) % m, D % m)]
    return list(put_back([*v, n], F)), F


def seen(P: list[int], face: int, n: int) -> list[int]:
    result = []
    for j in range(3):
        x = P[(face + 1 + j) % 4]
        size = (abs(x) * n) // max(abs(P[face]), n // 2)
        result.append(-size if (x < 0) != (P[face] < 0) else size)
    return result


# Records


class DeltaReader:
    """Reads one record, and so is made anew for each."""

    def __init__(self, coder: RangeDecoder, model: Model, A: int, G: int) -> None:
        self.coder = coder
        self.model = model
        self.ratio = 0 if G == 0 else (256 * A) // G
        self.count = 0
        self.heard = 0
        self.mean = 0

    @property
    def c(self) -> int:
        return self.count % 64

    def velocity(self, d: int) -> int:
        return limit((limit(d, 2**30) * self.ratio + 128) // 256, 2**30)

    def move(self, v: int, moves: int) -> int:
        return (v * (256 * moves + self.model.damping[self.c]) + 128) // 256

    def record(self, parts: list[Part], baseline: bytes, earlier: bytes) -> bytes:
        baseline_bits, earlier_bits, writer = BitReader(baseline), BitReader(earlier), BitWriter()
        for part in parts:
            b = [baseline_bits.read(w) for w in part.widths]
            e = [earlier_bits.read(w) for w in part.widths]
            if part.cube:
                codes = [self.cube_part(part, b[0], e[0])]
            else:
                codes = self.part_of_numbers(part, b, e)
            for code, w in zip(codes, part.widths, strict=True):
                writer.write(code, w)
        return writer.to_bytes()

    def part_of_numbers(self, part: Part, b: list[int], e: list[int]) -> list[int]:
        v = [self.velocity(signed(b[j] - e[j], w)) for j, w in enumerate(part.widths)]
        speed = loudness(sum(abs(x) for x in v))
        codes = []
        for j, w in enumerate(part.widths):
            predicted = b[j] + self.move(v[j], part.moves)
            codes.append((predicted + self.residual(v[j], speed)) % 2**w)
        return codes

    def cube_part(self, part: Part, baseline: int, earlier: int) -> int:
        (P,) = part.widths
        m = cube_base(P)
        n = m - 1
        B, F = point(baseline, P)
        E, _ = point(earlier, P)

        others = sorted((i for i in range(4) if i != F), key=lambda i: (-abs(B[i]), i))
        s = abs(B[others[0]])
        room = min(width(n) - width(n - s), 7)
        face = [F, *others][self.changes_of_face(self.model.face[room])]

        b, e = seen(B, face, n), seen(E, face, n)
        v = [self.velocity(b[j] - e[j]) for j in range(3)]
        speed = loudness(sum(abs(x) for x in v))

        g = b[0] + self.move(v[0], part.moves)
        u = [g + self.residual(v[0], speed)]
        odd = u[0] % 2
        for j in (1, 2):
            g = b[j] + self.move(v[j], part.moves)
            if g % 2 != odd:
                g += 1
            u.append(g + 2 * self.residual(v[j], speed))
        require(all(abs(x) <= n for x in u), "a delta leaves the cube")

        d = [(x + n) // 2 for x in u]
        return (d[0] * m + d[1]) * m + d[2] + (odd << (P - 3)) + (face << (P - 2))

    def changes_of_face(self, by_rank: list[Chance]) -> int:
        rank = 0
        while rank < 3 and self.coder.bit(by_rank[rank]) == 1:
            rank += 1
        return rank

    def residual(self, v: int, speed: int) -> int:
        c = self.c
        weights = self.model.weights[c]
        f = (16, loudness(abs(v)), speed, self.heard, self.mean)
        guess = min(max(sum(weights[i] * f[i] for i in range(5)), 0) // 2**16, 120)
        level = (guess + 1) // 2
        L = self.model.length[level if level < 24 else 22 + level % 2]
        sign = self.model.sign[c][0 if v < 0 else 1 if v == 0 else 2]
        size, negative = self.size_and_sign(level, L, sign)

        self.heard = loudness(size)
        for i in range(5):
            weights[i] = limit(weights[i] + limit(self.heard - guess, 16) * f[i], 2**18)
        if size > 0 and v != 0:
            change = 1 if negative == (v < 0) else -1
            self.model.damping[c] = limit(self.model.damping[c] + change, 256)
        self.mean = self.heard if self.count == 0 else (2 * self.mean + self.heard) // 3
        self.count += 1
        return signed(-size if negative else size, 64)

    def size_and_sign(self, level: int, L: list[Chance], sign: Chance) -> tuple[int, bool]:
        w, k = level // 2 + 1, 0
        if self.coder.bit(L[0]) == 1:
            while w < 64 and self.coder.bit(L[1 + min(k, 5)]) == 1:
                w, k = w + 1, k + 1
        else:
            w -= 1
            while w > 0 and self.coder.bit(L[7 + min(k, 4)]) == 1:
                w, k = w - 1, k + 1
        if w < 2:
            size = w
        else:
            second = self.coder.bit(self.model.mantissa[min(max(w - level // 2, 0), 3)])
            size = (2 + second) * 2 ** (w - 2) + self.coder.raw(w - 2)
        return size, size > 0 and self.coder.bit(sign) == 1
