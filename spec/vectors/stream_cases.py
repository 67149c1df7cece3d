"""The cases of streams.jsonl.

Each invalid file has one fault. Its reason is written out here and compared with the reference
implementation's, so that a file cannot be refused for a fault that was not meant.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf, nan
from pathlib import Path
from typing import Any

import msgpack

from ..reference import bounded, rotations, streams, streams_1
from ..reference.blocks import MARKER, SIGNATURES, crc
from .subjects import refusal

Case = dict[str, Any]
Faults = Iterator[tuple[str, bytes]]

FILES = ("bounded.qpk", "fine.qpk", "fixed.qpk", "predictions.qpk", "times.qpk")

# The worked example of streams.md, whole and in parts

EXAMPLE = bytes.fromhex("""
    89 51 50 4b 0d 0a 1a 01 f1 51 4b 48 4b 00 00 00 a5 1f 48 92 6b 5f 96 9c 9f 92 99 97 7e da fe 03
    03 18 2c cd 4b cc 4d 2d 9e b8 d0 60 51 69 c1 44 86 25 45 a9 c5 25 13 97 1a 28 00 e1 8a e4 8c c4
    bc bc d4 9c e2 89 0b 96 a4 e6 a5 00 a9 a5 c9 39 99 05 c5 13 a7 2e 01 d1 0b 8b 27 32 80 20 00 df
    58 e6 58 f1 51 4b 43 29 00 00 00 3c 11 b7 74 95 00 00 04 92 00 cb 3f a1 11 11 11 11 11 11 c4 18
    4d c2 a0 ac 02 00 00 00 d3 91 cf ff 43 40 91 fb d9 ee 27 b6 40 49 68 2d 88 40 81 23 f1 51 4b 49
    37 00 00 00 31 29 c1 8e 92 91 96 00 00 04 63 cb 00 00 00 00 00 00 00 00 cb 3f b9 99 99 99 99 99
    9a 93 92 cb 3f f0 00 00 00 00 00 00 cb 3f ed df 77 04 c9 29 48 c0 c0 9c 00 00 00 00 00 00 00 30
    b3 93 69
""")
HEADER = {
    "coding": 1.0,
    "names": ["0"],
    "up": [0],
    "rest": ["0 0 0"],
    "channels": [""],
    "ends": [""],
    "clips": [["clip", "s", [0], [0], [0]]],
}
VALUES = EXAMPLE[128:152]


@dataclass(frozen=True)
class Chunk:
    """A chunk, and in `span` the first and last time that the index gives for it."""

    group: int = 0
    first: int = 0
    count: int = 4
    times: Any = (0, 1 / 30)
    values: Any = VALUES
    span: tuple[float, float] = (0.0, 0.1)


# Framing


def deflate(data: bytes) -> bytes:
    # One stored block, because compressed bytes differ between versions of zlib.
    return struct.pack("<BHH", 1, len(data), len(data) ^ 0xFFFF) + data


def block(letter: bytes, payload: bytes, marker: bytes = MARKER) -> bytes:
    head = marker + letter + len(payload).to_bytes(4, "little")
    return head + crc(head) + payload + crc(payload)


def with_index(data: bytes, entries: list[Any], errors: Any = (None, None, None)) -> bytes:
    return data + block(b"I", msgpack.packb([entries, errors]) + len(data).to_bytes(8, "little"))


def framed(header_payload: bytes, *chunks: Chunk) -> bytes:
    data, entries = SIGNATURES[1] + block(b"H", header_payload), []
    for c in chunks or [Chunk()]:
        entries.append([c.group, c.first, c.count, len(data), *c.span])
        data += block(b"C", msgpack.packb([c.group, c.first, c.count, c.times, c.values]))
    return with_index(data, entries)


def file(*chunks: Chunk, **changes: Any) -> bytes:
    """The example, with other chunks or with changes to its header."""
    return framed(deflate(msgpack.packb(HEADER | changes)), *chunks)


def clip(joints: list[int], sorts: list[int], unit: str = "s") -> list[Any]:
    return [["clip", unit, joints, sorts, [0] * len(joints)]]


def flipped(offset: int) -> bytes:
    return EXAMPLE[:offset] + bytes([EXAMPLE[offset] ^ 1]) + EXAMPLE[offset + 1 :]


# Input for the entropy decoder. A symbol is `size` slots from `start`, out of 2^w, and a refill.

Symbols = list[tuple[int, int, int]]


def bits(w: int, v: int) -> Symbols:
    if w > 15:
        return bits(15, v % 2**15) + bits(w - 15, v // 2**15)
    return [(v, 1, w)]


def number(k: int, most: int, v: int) -> Symbols:
    w = (v + 2**k).bit_length() - 1
    stop = bits(1, 0) if w <= most else []
    return bits(1, 1) * (w - k) + stop + bits(w, v + 2**k - 2**w)


def entropy_coded(symbols: Symbols, last_state: int = 2**31) -> bytes:
    state, data = last_state, b""
    for start, size, w in reversed(symbols):
        if state >= size * 2 ** (63 - w):
            state, data = state // 2**32, (state % 2**32).to_bytes(4, "little") + data
        state = state // size * 2**w + state % size + start
    return state.to_bytes(8, "little") + data


NO = bits(1, 0)
YES = bits(1, 1)


def real_bits(x: float) -> int:
    return int.from_bytes(struct.pack("<d", x), "little")


def opening(dimensions: int = 1, reach: float | None = 0.01, gaps: tuple[int, ...] = ()) -> Symbols:
    """Items 1 to 6 of a rotation track whose centre and axes are the identity."""
    symbols = bits(2, dimensions) + NO + NO
    symbols += NO if reach is None else YES + bits(19, real_bits(reach) // 2**44)
    symbols += number(0, 16, len(gaps))
    for gap in gaps:
        symbols += number(4, 16, gap - 1)
    return symbols


def channel(first_level: int = 0, own: tuple[int, ...] = (), distance: int = 0) -> Symbols:
    symbols = number(2, 6, first_level) + bits(3, len(own))
    for weight in own:
        symbols += number(3, 12, weight) + NO
    if distance:
        symbols += YES + bits(6, distance - 1) + NO + number(3, 12, 0)
    return symbols + NO


def cut_step(high: int = 0) -> Symbols:
    return number(6, 44, high) + (NO if high else [])


def track_file(symbols: Symbols, sort: int = 0, count: int = 1) -> bytes:
    span = (0.0, count - 1.0)
    chunk = Chunk(count=count, times=[0, 1.0], values=entropy_coded(symbols), span=span)
    return file(chunk, clips=clip([0], [sort]))


# The faults


def block_faults() -> Faults:
    order = "the blocks are not header, chunks, index"
    yield "the signature or version is wrong", EXAMPLE[:7] + b"\2" + EXAMPLE[8:]
    marked = block(b"C", EXAMPLE[111:152], marker=b"\xf0QK")
    yield "a block's marker is wrong", EXAMPLE[:99] + marked + EXAMPLE[156:]
    yield "the CRC of a block's type and size is wrong", flipped(107)
    yield "the CRC of a payload is wrong", flipped(152)
    yield "a block is cut short", EXAMPLE[:-1]
    yield "a block is cut short", EXAMPLE + b"\0"
    yield order, EXAMPLE[:156]
    yield order, with_index(EXAMPLE[:156] + block(b"X", b""), [[0, 0, 4, 99, 0.0, 0.1]])


def header_faults() -> Faults:
    yield "bytes follow a DEFLATE stream", framed(deflate(msgpack.packb(HEADER)) + b"\0")
    not_one_value = "not one MessagePack value without extension types"
    yield not_one_value, framed(deflate(msgpack.packb(HEADER) + b"\0"))
    yield not_one_value, file(other=msgpack.Timestamp(0))
    yield "a key is not text", framed(deflate(msgpack.packb({**HEADER, b"other": 0})))
    yield (
        "a key is repeated",
        framed(deflate(msgpack.Packer().pack_map_pairs([*HEADER.items(), ("coding", 0.5)]))),
    )
    partial = {key: value for key, value in HEADER.items() if key != "ends"}
    yield "ends is missing", framed(deflate(msgpack.packb(partial)))
    yield "coding is neither a real nor text", file(coding=1)
    yield "the bound is not positive and finite", file(coding=0.0)
    yield "a parent does not exist", file(up=[1])
    two = {key: HEADER[key] * 2 for key in ("rest", "channels", "ends")}
    yield "parents do not lead to a root", file(names=["0", "1"], up=[-1, 1], **two)
    yield "not decimals with one space between", file(rest=["0  0 0"])
    yield "not decimals with one space between", file(rest=["1E3 0 0"])
    yield "a rest rotation is zero", file(rest=["0 0 0 0 0 0 0 1 1 1"])
    yield "not up to nine digits from 0 to 8", file(channels=["9"])
    yield "a unit is unknown", file(clips=clip([0], [0], "min"))
    yield "a track's joint does not exist", file(clips=clip([-1], [0]))
    still_pair = Chunk(values=entropy_coded((bits(2, 0) + NO) * 2))
    yield "a joint has two tracks of one kind", file(still_pair, clips=clip([0, 0], [0, 3]))


def chunk_faults() -> Faults:
    order = "a chunk does not start where its group's last one ended"
    later = Chunk(first=4, span=(4 * (1 / 30), 7 * (1 / 30)))
    yield "a chunk's group does not exist", file(Chunk(), Chunk(group=1))
    yield "count is not from 1 to 65,536", track_file(bits(2, 0) + NO, count=65537)
    yield order, file(later, Chunk())
    yield order, file(Chunk(), Chunk(first=5, span=(5 * (1 / 30), 8 * (1 / 30))))


def index_faults() -> Faults:
    body, entry = EXAMPLE[:156], [0, 0, 4, 99, 0.0, 0.1]
    yield "the index does not match the chunks", with_index(body, [])
    yield "the index does not match the chunks", file(Chunk(span=(0.0, 0.2)))
    yield "an entry of the index has a wrong type", file(Chunk(span=(0, 0.1)))
    yield "an error is out of range", with_index(body, [entry], [[1.0, -1.0], None, None])
    yield "the index's own offset is wrong", body + block(b"I", EXAMPLE[168:-12] + bytes(8))


def time_faults() -> Faults:
    def listed(form: int, planes: bytes, span: tuple[float, float]) -> Chunk:
        return Chunk(times=[form, 1, 1, 1, deflate(planes)], span=span)

    yield "the form of the times is unknown", file(listed(15, b"", (1e-10, 4e-10)))
    yield "a plane is incomplete", file(listed(2, bytes(4), (1, 4)))
    yield "a DEFLATE stream holds too many bytes", file(listed(2, bytes(27), (1, 4)))
    yield "a time is not finite", file(Chunk(times=[0, 1e308], span=(0.0, inf)))
    yield "times decrease", file(Chunk(times=[0, -1.0], span=(-0.0, -3.0)))
    yield "times decrease", file(Chunk(), Chunk(first=4, times=[1, 100.0], span=(0.04, 0.07)))
    mixed = file(Chunk(), replace(listed(2, b"", (1, 4)), first=4))
    yield "a group's times are both integers and reals", mixed


def fixed_faults() -> Faults:
    codes = rotations.pack("cube:13", [(0.0, 0.0, 0.0, 1.0)] * 4)

    def fixed(*values: Any) -> bytes:
        return file(Chunk(values=values), coding="cube:13", clips=clip([0, 0], [0, 1]))

    def vectors(step: float = 1.0, width: int = 2, size: int = 4) -> list[Any]:
        return [0.0, 0.0, 0.0, step, width, bytes(size)]

    yield "values has the wrong number of items", fixed(codes, vectors(), vectors())
    yield "the padding is not zero", fixed(codes[:-1] + bytes([codes[-1] | 0x80]), vectors())
    yield "x, y, z or step is out of range", fixed(codes, vectors(step=nan))
    yield "width is not from 0 to 48", fixed(codes, vectors(width=49, size=98))
    yield "cells has the wrong number of bytes", fixed(codes, vectors(size=3))


def entropy_faults() -> Faults:
    still = bits(2, 0) + NO
    # After one refill, this state of 4 reads as a still track and ends at 2^31.
    low_state = (4).to_bytes(8, "little") + bytes(4)
    yield "the first state is out of range", file(Chunk(values=low_state))
    yield "the entropy decoder needs more bytes", file(Chunk(values=VALUES[:-4]))
    yield "the entropy decoder leaves bytes unread", file(Chunk(values=VALUES + bytes(4)))
    yield "the last state is not 2^31", file(Chunk(values=entropy_coded(still, 2**31 + 1)))
    yield "a number is 2^12 or more", track_file(opening() + channel(own=(4096,)) + cut_step())


def track_faults() -> Faults:
    still, plain = bits(2, 0), channel() + cut_step()
    yield "a rotation has more than 64 bits", track_file(still + YES + bits(6, 53) + bits(65, 0))
    yield "the point is off the face", track_file(still + YES + bits(6, 0) + bits(12, 4095))
    yield "a centre has mode 3", track_file(still + bits(2, 3), sort=1)
    far = bits(2, 2) + bits(64, real_bits(2e101)) * 3
    yield "a centre is out of range", track_file(still + far, sort=1)
    yield "no earlier track has a reach", track_file(opening(reach=None) + plain)
    yield "a reach is out of range", track_file(opening(reach=1e-201) + plain)
    yield "a cut is outside the chunk", track_file(opening(gaps=(1,)) + plain)
    yield "a first level is above 47", track_file(opening() + channel(48) + cut_step())
    yield "an order is above 6", track_file(opening() + channel(own=(1,) * 7) + cut_step())
    linked = channel(distance=1) + cut_step()
    yield "a link is to a channel that does not exist", track_file(opening() + linked)
    same_track = opening(2) + channel() + linked + cut_step()
    yield "a link is to a channel of the same track", track_file(same_track)
    distant = opening(reach=1.0) + channel() + cut_step(2**26)
    yield "a rotation's point is beyond 1e8", track_file(distant)

    # A first level of 47 gives raw = 40 and level = 28, so 16 is the least token that is too large.
    table = bounded.table(28, 1)
    large = [(table[16], table[17] - table[16], 15), *bits(41, 0)]
    steps = opening(reach=1e-20) + channel(47) + cut_step() + large
    yield "a step is too large", track_file(steps, count=2)


def cases() -> Iterator[Case]:
    for name in FILES:
        data = (Path(__file__).with_name("streams") / name).read_bytes()
        yield {"file": name, "decoded": streams.decode(data)}
    for faults in (
        *(block_faults, header_faults, chunk_faults, index_faults),
        *(time_faults, fixed_faults, entropy_faults, track_faults),
    ):
        for reason, data in faults():
            # The reasons are version 1's. One file claims version 2, and is refused as that too.
            refusal(streams.decode, data)
            found = refusal(streams_1.decode, data)
            assert str(found) == reason, f"{found}, not {reason}"
            yield {"bytes": data.hex(), "refused": reason}
