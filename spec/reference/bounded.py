"""Section 6 of streams.md: decoding the bounded coding."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from math import floor, sqrt

from . import rotations
from .grid import Vector, dot3, ratio
from .records import width
from .schemas import require
from .trig import turn

# How many numbers a value has. Only version 2 has weights.
NUMBERS = {"rotation": 4, "translation": 3, "scale": 3, "weights": 1}
IDENTITY = (0.0, 0.0, 0.0, 1.0)

# Section 6.1: the entropy decoder


class EntropyDecoder:
    """Range ANS over the `values` of one chunk."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._read = 0
        self.state = self._first_state()

    def _first_state(self) -> int:
        state = self._next(8)
        require(2**31 <= state < 2**63, "the first state is out of range")
        return state

    def _next(self, size: int) -> int:
        require(self._read + size <= len(self._data), "the entropy decoder needs more bytes")
        self._read += size
        return int.from_bytes(self._data[self._read - size : self._read], "little")

    def finish(self) -> None:
        require(self.state == 2**31, "the last state is not 2^31")
        require(self._read == len(self._data), "the entropy decoder leaves bytes unread")

    def end_step(self) -> None:
        """Nothing happens between steps in version 1."""

    def refill(self) -> None:
        if self.state < 2**31:
            self.state = self.state * 2**32 + self._next(4)

    def few(self, w: int) -> int:
        v = self.state % 2**w
        self.state = self.state // 2**w
        self.refill()
        return v

    def bits(self, w: int) -> int:
        v, done = 0, 0
        while w - done > 15:
            v += self.few(15) * 2**done
            done += 15
        return v + self.few(w - done) * 2**done

    def number(self, k: int, most: int) -> int:
        w = k
        while w <= most and self.bits(1) == 1:
            w += 1
        v = self.bits(w) + 2**w - 2**k
        require(v < 2**most, f"a number is 2^{most} or more")
        return v

    def token(self, table: tuple[int, ...]) -> int:
        slot = self.state % 2**15
        t = next(t for t in range(32) if table[t] <= slot < table[t + 1])
        self.state = (table[t + 1] - table[t]) * (self.state // 2**15) + slot - table[t]
        return t


@cache
def table(level: int, shape: int) -> tuple[int, ...]:
    mean = ((9 + 2 * (level % 4)) * 2 ** (1 + level // 4) - 16) / 1024
    scale = sqrt(mean * mean + 0.125 * sqrt(mean))
    entries = [0]
    for i in range(1, 32):
        z = (i - 0.5) / scale if shape == 0 else i / scale
        u = z / sqrt(4 + z * z)
        entries.append(i + floor(u * (3 - u * u) / 2 * 32736))
    return (*entries, 32768)


# Section 6.2: a track


@dataclass
class Link:
    channel: "Channel"
    lag: int
    weight: int


@dataclass
class Channel:
    """`cuts` and `steps` go by frame."""

    activity: int
    own: list[int]
    links: list[Link]
    cuts: set[int]
    steps: dict[int, int] = field(default_factory=dict)


@dataclass
class Chunk:
    """What a chunk's tracks share, and what each leaves for the later ones."""

    decoder: EntropyDecoder
    count: int
    reach: float | None = None
    channels: list[Channel] = field(default_factory=list)


def binary32(bits: int) -> float:
    return struct.unpack("<f", bits.to_bytes(4, "little"))[0]


def binary64(bits: int) -> float:
    return struct.unpack("<d", bits.to_bytes(8, "little"))[0]


def rotation(decoder: EntropyDecoder) -> Vector:
    if decoder.bits(1) == 0:
        return IDENTITY
    b = 12 + decoder.bits(6)
    require(b <= 64, "a rotation has more than 64 bits")
    return rotations.decode(f"cube:{b}", decoder.bits(b))


def weight(decoder: EntropyDecoder) -> int:
    v = decoder.number(3, 12)
    if v > 0 and decoder.bits(1) == 1:
        return -v
    return v


def read_vector_centre(decoder: EntropyDecoder, kind: str) -> Vector:
    mode = decoder.bits(2)
    require(mode != 3, "a centre has mode 3")
    if mode == 0:
        centre = [0.0 if kind == "translation" else 1.0] * 3
    elif mode == 1:
        centre = [binary32(decoder.bits(32)) for _ in range(3)]
    else:
        centre = [binary64(decoder.bits(64)) for _ in range(3)]
    require(all(abs(x) <= 1e101 for x in centre), "a centre is out of range")
    return centre


def read_reach(chunk: Chunk) -> float:
    if chunk.decoder.bits(1) == 1:
        chunk.reach = binary64(chunk.decoder.bits(19) * 2**44)
    require(chunk.reach is not None, "no earlier track has a reach")
    require(1e-200 <= chunk.reach <= 1e101, "a reach is out of range")
    return chunk.reach


def read_cuts(chunk: Chunk, keys: Sequence[int]) -> set[int]:
    key, cuts = 0, {keys[0]}
    for _ in range(chunk.decoder.number(0, 16)):
        key += 1 + chunk.decoder.number(4, 16)
        require(key < chunk.count, "a cut is outside the chunk")
        require(key < len(keys), "a cut is after the last key")
        cuts.add(keys[key])
    return cuts


def read_channel(chunk: Chunk, k: int, cuts: set[int]) -> Channel:
    """The track's channel k. So far, `chunk.channels` holds only those of earlier tracks."""
    decoder = chunk.decoder
    first_level = decoder.number(2, 6)
    require(first_level <= 47, "a first level is above 47")
    order = decoder.bits(3)
    require(order <= 6, "an order is above 6")
    own = [weight(decoder) for _ in range(order)] + [0] * (6 - order)
    links: list[Link] = []
    while len(links) < 4 and decoder.bits(1) == 1:
        distance = 1 + decoder.bits(6)
        lag = decoder.bits(1)
        target = len(chunk.channels) + k - distance
        require(target >= 0, "a link is to a channel that does not exist")
        require(target < len(chunk.channels), "a link is to a channel of the same track")
        links.append(Link(chunk.channels[target], lag, weight(decoder)))
    return Channel(16 * 2**first_level, own, links, cuts)


def read_points(chunk: Chunk, dimensions: int, keys: Sequence[int]) -> list[list[float]]:
    """Items 5 to 8. `keys` are the frames that have steps: in version 1, all of them."""
    reach = read_reach(chunk)
    cuts = read_cuts(chunk, keys)
    channels = [read_channel(chunk, k, cuts) for k in range(dimensions)]
    chunk.channels += channels
    for t in keys:
        for k, channel in enumerate(channels):
            odd = 0 if k == 0 else (abs(channels[0].steps[t]) // 2) % 2
            channel.steps[t] = read_step(chunk.decoder, channel, odd, t in cuts)
            chunk.decoder.end_step()
    return points(channels, reach, len(keys))


def read_track(chunk: Chunk, kind: str) -> list[Vector]:
    decoder = chunk.decoder
    dimensions = decoder.bits(2)
    centre = rotation(decoder) if kind == "rotation" else read_vector_centre(decoder, kind)
    if dimensions == 0:
        return [centre] * chunk.count
    axes = rotation(decoder)
    value_at = rotation_at if kind == "rotation" else vector_at
    return [value_at(centre, axes, p) for p in read_points(chunk, dimensions, range(chunk.count))]


def decode(data: bytes, kinds: list[str], count: int) -> list[list[Vector]]:
    """The `count` values of each track of a chunk."""
    chunk = Chunk(EntropyDecoder(data), count)
    tracks = [read_track(chunk, kind) for kind in kinds]
    chunk.decoder.finish()
    return tracks


# Section 6.3: a step


def read_step(decoder: EntropyDecoder, channel: Channel, odd: int, cut: bool) -> int:
    activity = channel.activity
    if cut:
        raw = 0
        high = decoder.number(6, 44)
    else:
        a = activity + 16
        octave = width(a) - 5
        raw = max(octave - 7, 0)
        level = 4 * (octave - raw) + (a // 2 ** (octave + 2)) % 4
        high = decoder.token(table(level, 1 if odd == 1 or raw > 0 else 0))
        if high == 31 or raw >= 8:
            decoder.refill()
        if high == 31:
            high = 31 + decoder.number(2, 44)
        require(high < 2 ** (44 - raw), "a step is too large")

    v = decoder.bits(0 if high == 0 and odd == 0 and raw == 0 else raw + 1)
    size = 2 * (high * 2**raw + v // 2) + odd
    if not cut:
        most = activity if size == 1 else 8 * activity + 8192
        channel.activity = activity - activity // 8 + min(512 * size, most) // 8
    return -size if v % 2 == 1 else size


# Section 6.4: from steps to values

SPACING = {1: (1.9999,), 2: (1.4999, 1.7319), 3: (0.8944, 1.7888, 1.7888)}


def wrap(n: int) -> int:
    return (n + 2**63) % 2**64 - 2**63


def history(channel: Channel, t: int) -> int:
    if t not in channel.steps or t in channel.cuts:
        return 0
    return min(max(channel.steps[t], -32767), 32767)


def positions(channel: Channel) -> list[int]:
    """The channel's position at each frame that has a step."""
    position, change = 0, [0] * 6
    result = []
    for t, step in channel.steps.items():
        linked = sum(link.weight * history(link.channel, t - link.lag) for link in channel.links)
        total = wrap(512 * linked + 16 + sum(channel.own[j] * change[j] for j in range(6)))
        next_change = wrap(total // 32 + 512 * step)
        position = wrap(position + next_change)
        if t not in channel.cuts:
            change = [next_change, *change[:5]]
        result.append(position)
    return result


def points(channels: list[Channel], reach: float, count: int) -> list[list[float]]:
    """The point p of each frame that has a step."""
    spacing = SPACING[len(channels)]
    result = [[0.0, 0.0, 0.0] for _ in range(count)]
    for k, channel in enumerate(channels):
        for t, position in enumerate(positions(channel)):
            result[t][k] = float(position) * (reach * spacing[k] / 1024)
    return result


def product(a: Vector, b: Vector) -> Vector:
    ax, ay, az, aw = a
    bx, by, bz, bw = b
    return (
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by + ay * bw + az * bx - ax * bz,
        aw * bz + az * bw + ax * by - ay * bx,
        aw * bw - ax * bx - ay * by - az * bz,
    )


def back(axes: Vector) -> Vector:
    return (-axes[0], -axes[1], -axes[2], axes[3])


def vector_at(centre: Vector, axes: Vector, p: Vector) -> Vector:
    turned = product(product(axes, (p[0], p[1], p[2], 0.0)), back(axes))
    return [centre[j] + turned[j] for j in range(3)]


def rotation_at(centre: Vector, axes: Vector, p: Vector) -> Vector:
    require(all(abs(x) <= 1e8 for x in p), "a rotation's point is beyond 1e8")
    # decode_exp_map starts from a code, and refuses points outside the ball.
    r = sqrt(dot3(p))
    c, s = turn(r * 0.5)
    k = ratio(s, r)
    e = (p[0] * k, p[1] * k, p[2] * k, c)
    q = product(product(product(centre, axes), e), back(axes))
    return [0.0 if component == 0 else component for component in q]
