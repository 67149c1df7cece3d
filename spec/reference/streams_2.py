"""Sections 4 to 6 of streams-2.md: decoding version 2 of the .qpk file."""

import struct
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

from . import bounded, bounded_2, rotations, streams_1
from .blocks import Block, index_content, read_blocks
from .grid import Vector
from .header_2 import Group, read_header
from .lists import ByteReader, Run
from .schemas import require

# Section 4: chunks


@dataclass
class Entry:
    """What the index must say of a chunk. `span` is its first and last time."""

    group: int
    count: int
    size: int
    span: list[Any]


def read_integers(reader: ByteReader, count: int) -> list[int]:
    """The integer n of each frame."""
    start, least, factor = reader.varint(), reader.varint(), reader.varint()
    gaps = [0] * (count - 1)
    if factor != 0:
        run = Run(reader.rest)
        gaps = run.integers()
        reader.rest = run.rest()
        require(len(gaps) == count - 1, "there are not count - 1 gaps")
    return streams_1.add_gaps(bounded.wrap(start), least, factor, gaps)


def rounded_to_binary32(x: float) -> float:
    return struct.unpack("<f", struct.pack("<f", x))[0]


def read_times(reader: ByteReader, first: int, count: int) -> list[int] | list[float]:
    form = reader.byte()
    require(form <= 15, "the form of the times is unknown")
    if form <= 1:
        return streams_1.regular_times(form, reader.real(), first, count)
    if form <= 14:
        return streams_1.listed_times(form, read_integers(reader, count))
    rate = reader.varint()
    require(rate != 0, "a rate is 0")
    return [rounded_to_binary32(float(n) / float(rate)) for n in read_integers(reader, count)]


def read_values(data: bytes, group: Group, count: int) -> list[list[Vector]]:
    """The `count` values of each row of a chunk."""
    kinds = [row.kind for row in group.rows]
    if type(group.coding) is str:
        return read_fixed(ByteReader(data), group.coding, kinds, count)
    if group.coding == 1:
        return bounded.decode(data, kinds, count)
    return bounded_2.decode(data, group.rows, count)


def read_chunk(block: Block, groups: list[Group]) -> Entry:
    """Add a chunk's frames to its group's tracks."""
    reader = ByteReader(block.payload)
    number, first, count = reader.varint(), reader.varint(), reader.varint()
    require(number < len(groups), "a chunk's group does not exist")
    group = groups[number]
    earlier = group.tracks[0][0]["times"]
    streams_1.check_frames(first, count, len(group.rows), len(earlier))

    times = read_times(reader, first, count)
    streams_1.check_times(earlier[-1:] + times)
    values = iter(read_values(reader.rest, group, count))
    for track, rows in group.tracks:
        its_rows = [next(values) for _ in range(rows)]
        track["times"] += times
        track["values"] += [[x for row in its_rows for x in row[t]] for t in range(count)]
    return Entry(number, count, len(block.payload), [times[0], times[-1]])


# Section 5: the index


def check_index(block: Block, entries: list[Entry]) -> None:
    run = Run(index_content(block))
    groups, counts, sizes, whole, integers = (run.integers() for _ in range(5))
    reals, errors, shares = run.reals([0.0]), run.reals([-1.0]), run.integers()
    run.finish()
    require(len(groups) <= 2**20, "there are more than 2^20 chunks")
    times = [time for entry in entries for time in entry.span]
    for name, found, expected in (
        ("groups", list(accumulate(groups)), [entry.group for entry in entries]),
        ("counts", counts, [entry.count for entry in entries]),
        ("sizes", sizes, [entry.size for entry in entries]),
        ("whole", whole, [1 if type(entry.span[0]) is int else 0 for entry in entries]),
        ("integers", integers, [time for time in times if type(time) is int]),
        ("reals", reals, [time for time in times if type(time) is float]),
    ):
        require(found == expected, f"the index does not match the chunks in {name}")
    require(len(errors) == 10, "errors does not have ten numbers")
    require(all(x == -1 or x >= 0 for x in errors), "an error is out of range")
    require(all(0 <= share <= 100 for share in shares), "a share is not from 0 to 100")


# Section 6: the fixed coding


def read_fixed(reader: ByteReader, name: str, kinds: list[str], count: int) -> list[list[Vector]]:
    """Gathers the items that version 1 has in an array, and decodes them as it does."""
    bits = count * kinds.count("rotation") * rotations.parse(name).bits
    items: list[Any] = [reader.take((bits + 7) // 8)]
    for kind in kinds:
        if kind != "rotation":
            x, y, z, step = (reader.real() for _ in range(4))
            width = reader.byte()
            cells = reader.take(width * ((bounded.NUMBERS[kind] * count + 7) // 8))
            items.append([x, y, z, step, width, cells])
    require(reader.rest == b"", "bytes follow the last row")
    return streams_1.read_fixed(items, name, kinds, count)


def decode(data: bytes) -> dict[str, Any]:
    """A file's clips. Rotations keep the signs that decoding gives: see section 8."""
    header_block, *chunk_blocks, index_block = read_blocks(data, 2)
    clips, groups = read_header(header_block.payload)
    check_index(index_block, [read_chunk(block, groups) for block in chunk_blocks])
    return {"clips": clips}
