"""Section 7 of streams-2.md: decoding the bounded coding of version 2."""

from dataclasses import dataclass, field
from itertools import pairwise
from math import sqrt

from . import bounded
from .bounded import IDENTITY, NUMBERS, binary32, binary64
from .grid import Vector
from .header_2 import Row
from .schemas import require

# Section 7.1: two states


class EntropyDecoder(bounded.EntropyDecoder):
    def __init__(self, data: bytes) -> None:
        super().__init__(data)
        self.other = self._first_state()

    def end_step(self) -> None:
        self.state, self.other = self.other, self.state

    def finish(self) -> None:
        require(self.other == 2**31, "the last other state is not 2^31")
        super().finish()


def marks(decoder: EntropyDecoder, n: int) -> list[int]:
    """The set, in rising order."""
    runs = decoder.number(0, 16)
    if runs == 0:
        return []
    a, b, at = decoder.bits(3), decoder.bits(3), 0
    found: list[int] = []
    for _ in range(runs):
        start = at + decoder.number(a, 16)
        length = 1 + decoder.number(b, 16)
        require(start + length <= n, "marks pass their end")
        found += range(start, start + length)
        at = start + length + 1
    return found


def real(decoder: EntropyDecoder, form: int) -> float:
    x = binary32(decoder.bits(32)) if form == 1 else binary64(decoder.bits(64))
    require(abs(x) <= 1e101, "a real is out of range")
    return x


def squared_length(q: Vector) -> float:
    x, y, z, w = q
    return x * x + y * y + z * z + w * w


def rest_value(row: Row) -> Vector:
    if row.kind != "rotation":
        return row.rest
    largest = max(abs(x) for x in row.rest)
    q = [x / largest for x in row.rest]
    return [x * (1 / sqrt(squared_length(q))) for x in q]


def rotation_value(decoder: EntropyDecoder, row: Row) -> Vector:
    form = decoder.bits(2)
    if form == 0:
        return rest_value(row)
    if form == 3:
        return bounded.rotation(decoder)
    q = [real(decoder, form) for _ in range(4)]
    require(abs(squared_length(q) - 1) <= 1e-6, "a rotation does not have unit length")
    return q


def number_value(decoder: EntropyDecoder, rest: float) -> float:
    form = decoder.bits(2)
    if form == 0:
        return rest
    if form == 3:
        return float(decoder.bits(1))
    return real(decoder, form)


def value(decoder: EntropyDecoder, row: Row) -> Vector:
    if row.kind == "rotation":
        return rotation_value(decoder, row)
    return [number_value(decoder, rest) for rest in row.rest]


# Section 7.2: the order of rows


@dataclass
class Chunk(bounded.Chunk):
    """`held` is the held frames of the last row that had any."""

    decoder: EntropyDecoder
    held: set[int] = field(default_factory=set)


def decode(data: bytes, rows: list[Row], count: int) -> list[list[Vector]]:
    """The `count` values of each row of a chunk."""
    decoder = EntropyDecoder(data)
    chunk = Chunk(decoder, count)
    reordered = decoder.bits(1)
    decoded: dict[int, list[Vector]] = {}
    i = -1
    for _ in rows:
        i = decoder.number(4, 20) if reordered == 1 and decoder.bits(1) == 1 else i + 1
        require(i < len(rows), "a row does not exist")
        require(i not in decoded, "a row is decoded twice")
        decoded[i] = read_row(chunk, rows[i])
    decoder.finish()
    return [decoded[i] for i in range(len(rows))]


# Section 7.3: a row


def read_exact_frames(chunk: Chunk) -> tuple[set[int], set[int], set[int]]:
    """Item 3: the held, the pinned and the closing frames."""
    decoder = chunk.decoder
    if decoder.bits(1) == 0:
        return set(), set(), set()
    held = chunk.held if chunk.held and decoder.bits(1) == 1 else set(marks(decoder, chunk.count))
    require(0 not in held, "frame 0 is held")
    if held:
        chunk.held = held
    pinned = set(marks(decoder, chunk.count))
    require(not pinned & held, "a pinned frame is held")
    if decoder.bits(1) == 0:
        return held, pinned, set()
    closing = max(set(range(chunk.count)) - held)
    require(closing != 0, "frame 0 is closing")
    require(closing not in pinned, "a closing frame is pinned")
    return held, pinned, {closing}


def negated(q: Vector) -> Vector:
    return [0.0 - x for x in q]


def with_signs(decoder: EntropyDecoder, values: list[Vector]) -> list[Vector]:
    """Item 7."""
    if decoder.bits(1) == 1:
        values = [negated(q) for q in values]
    result, flips = [values[0]], 0
    for a, b in pairwise(values):
        if (a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3]) < -1e-15:
            flips += 1
        result.append(negated(b) if flips % 2 == 1 else b)
    return result


def with_snaps(decoder: EntropyDecoder, values: list[Vector]) -> list[Vector]:
    """Item 8."""
    result = [list(v) for v in values]
    if decoder.bits(1) == 1:
        for j in range(len(values[0])):
            for number in (0.0, 1.0):
                for t in marks(decoder, len(values)):
                    result[t][j] = number
    return result


def read_row(chunk: Chunk, row: Row) -> list[Vector]:
    decoder = chunk.decoder
    if decoder.bits(1) == 0:
        return [rest_value(row)] * chunk.count
    dimensions = decoder.bits(2)
    require(dimensions <= NUMBERS[row.kind], "a weight has more than one dimension")
    centre = value(decoder, row)
    held, pinned, closing = read_exact_frames(chunk)
    keys = sorted(set(range(chunk.count)) - held - pinned - closing)
    if dimensions == 0:
        at = dict.fromkeys(keys, centre)
    else:
        require(keys != [], "a path has no key")
        at = dict(zip(keys, read_path(chunk, row.kind, dimensions, centre, keys), strict=True))
    for t in sorted(pinned):
        at[t] = value(decoder, row)
    for t in closing:
        at[t] = at[0]
    for t in sorted(held):
        at[t] = at[t - 1]
    values = [at[t] for t in range(chunk.count)]
    if row.kind == "rotation":
        return with_signs(decoder, values)
    return values if row.kind == "translation" else with_snaps(decoder, values)


# Section 7.4: a path


def read_path(
    chunk: Chunk, kind: str, dimensions: int, centre: Vector, keys: list[int]
) -> list[Vector]:
    """The value of each key."""
    decoder = chunk.decoder
    axes = IDENTITY if kind == "weights" else bounded.rotation(decoder)
    points = bounded.read_points(chunk, dimensions, keys)
    for key in marks(decoder, len(keys)):
        level = 1 + decoder.number(0, 6)
        require(level <= 47, "a patch's level is above 47")
        for k in range(dimensions):
            points[key][k] += (decoder.bits(level + 1) + 0.5 - 2**level) * chunk.reach / 2**level
    if kind == "weights":
        return [bounded.vector_at((centre[0], 0.0, 0.0), axes, p)[:1] for p in points]
    value_at = bounded.rotation_at if kind == "rotation" else bounded.vector_at
    return [value_at(centre, axes, p) for p in points]
