"""A small encoder for version 2 of the .qpk file, which writes what it is told, right or wrong."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any

from ..reference import bounded
from ..reference.blocks import SIGNATURES
from .stream_cases import NO, YES, Symbols, bits, block, number, real_bits
from .subjects import run

# Section 2. A list is given as its items, or as a tuple of its bit fields.

Fields = tuple[tuple[int, int], ...]


def varint(v: int) -> bytes:
    return bytes([v]) if v < 128 else bytes([128 + v % 128]) + varint(v // 128)


def wide(k: int, v: int) -> Fields:
    w = (v + 2**k).bit_length() - 1
    return ((1, 1),) * (w - k) + ((0, 1),) * (w < 64) + ((v + 2**k - 2**w, w),)


def unsigned(n: int) -> int:
    return 2 * n if n >= 0 else -2 * n - 1


def start(count: int, centre: int = 0, k: int = 0) -> Fields:
    return wide(0, count) + wide(0, unsigned(centre)) + wide(1, k)


def new(*items: int, k: int = 0) -> Fields:
    return sum((wide(k, unsigned(item)) for item in items), wide(1, len(items)))


def copy(distance: int, length: int) -> Fields:
    return wide(4, distance - 1) + wide(2, length - 1)


def integers(items: Sequence[int]) -> Fields:
    if not items:
        return wide(0, 0)
    fields, waiting = start(len(items)), []
    for item, equal in groupby(items):
        waiting.append(item)
        if repeats := len(list(equal)) - 1:
            fields, waiting = fields + new(*waiting) + copy(1, repeats), []
    return fields + (new(*waiting) if waiting else ())


DEFAULT: Fields = ((0, 1),)


def given(form: int, negative: bool = False) -> Fields:
    return ((1, 1), (int(negative), 1), (form, 2))


def decimal(digits: int, places: int | None = None, negative: bool = False) -> Fields:
    w = digits.bit_length()
    fields = given(1, negative) + (((0, 1),) if places is None else ((1, 1), (places, 5)))
    return fields + wide(4, w) + (((digits - 2 ** (w - 1), w - 1),) if w else ())


def double(x: float) -> Fields:
    return (*given(3, real_bits(x) >= 2**63), (real_bits(x) % 2**63, 63))


def reals(*items: float | Fields) -> Fields:
    fields = (item if type(item) is tuple else double(item) for item in items)
    return sum(fields, wide(0, len(items)))


def lists(parts: dict[str, Any], changes: dict[str, Any]) -> bytes:
    """A run of lists. `tail` is fields that follow them."""
    assert set(changes) <= {*parts, "tail"}
    each = (p if type(p) is tuple else integers(p) for p in (parts | changes).values())
    return run(*(field for fields in each for field in fields))


def texts(*items: str | bytes) -> Fields:
    encoded = [item.encode() if type(item) is str else item for item in items]
    return integers([len(item) for item in encoded]) + integers(b"".join(encoded))


# Sections 3 to 5


def skeleton(count: int = 1, **changes: Any) -> bytes:
    parts = {
        "names": texts(*[""] * count),
        "up": [0] * count,
        "channels": [0] * count,
        "end_counts": [0] * count,
        "rest": (*wide(0, 10 * count), (0, 10 * count)),
        "ends": reals(),
    }
    return lists(parts, changes)


def header(*skeletons: bytes, clips: int = 1, **changes: Any) -> bytes:
    """Clips that each have one rotation track, but for the changes."""
    skeletons = skeletons or (skeleton(),)
    numbers = changes.pop("skeleton_numbers", [0] * clips)
    size = len(changes.get("sorts", [0]))
    parts = {
        "formats": texts(),
        "skeleton_sizes": [len(data) for data in skeletons],
        "rig_sizes": [size],
        "joints": [0] * size,
        "sorts": [0],
        "names": texts(*[""] * clips),
        "units": [0] * clips,
        "codings": [0] * clips,
        "skeletons": numbers,
        "rigs": [0] * clips,
        "groups": [0] * clips,
        "labels": [],
    }
    return lists(parts, changes) + b"".join(skeletons)


def regular(form: int, x: float) -> bytes:
    return struct.pack("<Bd", form, x)


def listed(form: int, *varints: int, gaps: Sequence[int] | None = None) -> bytes:
    after = b"" if gaps is None else run(*integers(gaps))
    return bytes([form]) + b"".join(map(varint, varints)) + after


@dataclass(frozen=True)
class Chunk:
    """A chunk, by default at the times 0, 1 and so on. `span` is what the index gives for them."""

    values: bytes
    count: int = 4
    group: int = 0
    first: int = 0
    times: bytes | None = None
    span: tuple[float, float] | None = None
    stored_group: bytes | None = None

    def payload(self) -> bytes:
        numbers = (self.stored_group or varint(self.group)) + varint(self.first)
        times = listed(2, self.first, 1, 0) if self.times is None else self.times
        return numbers + varint(self.count) + times + self.values


def index(chunks: Sequence[Chunk], **changes: Any) -> bytes:
    spans = [c.span or (c.first, c.first + c.count - 1) for c in chunks]
    parts = {
        "groups": [b - a for a, b in pairwise([0, *(c.group for c in chunks)])],
        "counts": [c.count for c in chunks],
        "sizes": [len(c.payload()) for c in chunks],
        "whole": [int(type(span[0]) is int) for span in spans],
        "integers": [time for span in spans for time in span if type(time) is int],
        "reals": reals(*(time for span in spans for time in span if type(time) is float)),
        "errors": reals(*[DEFAULT] * 10),
        "shares": [],
    }
    return lists(parts, changes)


def framed(header_payload: bytes, chunk_payloads: Sequence[bytes], index_lists: bytes) -> bytes:
    data = SIGNATURES[2] + block(b"H", header_payload)
    data += b"".join(block(b"C", payload) for payload in chunk_payloads)
    return data + block(b"I", index_lists + len(data).to_bytes(8, "little"))


def file(header_payload: bytes, *chunks: Chunk, **index_changes: Any) -> bytes:
    return framed(header_payload, [c.payload() for c in chunks], index(chunks, **index_changes))


# Section 6


def cells(width: int, data: bytes, origin: Any = (0.5, 2.0, -3.0), step: float = 0.25) -> bytes:
    return struct.pack("<4dB", *origin, step, width) + data


# Section 7. Symbols are as in stream_cases.py, and at SWAP the two states change places.

SWAP: Symbols = [(0, 0, 0)]


def entropy_coded(symbols: Symbols, state: int = 2**31, other: int = 2**31) -> bytes:
    """`state` and `other` are the last states."""
    data = b""
    for before, (first, size, w) in reversed(list(pairwise([*NO, *symbols]))):
        if [(first, size, w)] == SWAP:
            state, other = other, state
            continue
        # Only a token has several slots, and it shares a refill with the bits after it.
        most = size * 2 ** (63 - w) if before[1] <= 1 else before[1] * 2 ** (48 - w)
        if state >= most:
            state, data = state // 2**32, (state % 2**32).to_bytes(4, "little") + data
        state = state // size * 2**w + state % size + first
    return struct.pack("<QQ", state, other) + data


def marks(*runs: tuple[int, int], a: int = 0, b: int = 0) -> Symbols:
    """Runs are given as start and length."""
    symbols, at = number(0, 16, len(runs)) + (bits(3, a) + bits(3, b) if runs else []), 0
    for first, length in runs:
        symbols += number(a, 16, first - at) + number(b, 16, length - 1)
        at = first + length + 1
    return symbols


REST = bits(2, 0)
ZERO = bits(2, 3) + NO
ONE = bits(2, 3) + YES


def singles(*numbers: float) -> Symbols:
    """One form, and binary32 numbers."""
    codes = (int.from_bytes(struct.pack("<f", x), "little") for x in numbers)
    return sum((bits(32, code) for code in codes), bits(2, 1))


def doubles(*numbers: float) -> Symbols:
    return sum((bits(64, real_bits(x)) for x in numbers), bits(2, 2))


def exact(held: Symbols | None = None, pinned: Symbols | None = None, closes: int = 0) -> Symbols:
    return YES + (held or marks()) + (pinned or marks()) + bits(1, closes)


def row(dimensions: int = 0, centre: Symbols = REST, frames: Symbols = NO) -> Symbols:
    """Items 1 to 3."""
    return YES + bits(2, dimensions) + centre + frames


def path(*gaps: int, reach: float = 0.01) -> Symbols:
    """The reach, and the cuts after key 0."""
    symbols = YES + bits(19, real_bits(reach) // 2**44) + number(0, 16, len(gaps))
    return sum((number(4, 16, gap - 1) for gap in gaps), symbols)


def channel(*links: tuple[int, int, int]) -> Symbols:
    """Links are given as distance, lag and a positive weight."""
    symbols = number(2, 6, 0) + bits(3, 0)
    for distance, lag, weight in links:
        symbols += YES + bits(6, distance - 1) + bits(1, lag) + number(3, 12, weight) + NO
    return symbols + NO


def cuts(*highs: int) -> Symbols:
    """Even steps at cuts."""
    return [s for high in highs for s in number(6, 44, high) + (NO if high else []) + SWAP]


def first_token(high: int) -> Symbols:
    """A channel's first step that is not at a cut, and so has level 4."""
    table = bounded.table(4, 0)
    return [(table[high], table[high + 1] - table[high], 15), *NO, *SWAP]


def patch(level: int, *fields: int) -> Symbols:
    return sum((bits(level + 1, field) for field in fields), number(0, 6, level - 1))
