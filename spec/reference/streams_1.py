"""Sections 2 to 5 of streams.md: decoding version 1 of the .qpk file."""

import re
import zlib
from collections.abc import Iterable
from itertools import accumulate, pairwise
from math import isfinite
from typing import Any

import msgpack

from . import bounded, rotations
from .bits import BitReader, Refused
from .blocks import Block, index_content, read_blocks
from .bounded import binary32, binary64, wrap
from .grid import Vector
from .schemas import require

Joint = dict[str, Any]
Track = dict[str, Any]
Clip = dict[str, Any]
Group = list[Track]

# Structured parts. Types are compared exactly, because isinstance would let True pass as 1.


def refuse_extension(code: int, data: bytes) -> None:
    raise Refused("an extension type")


def read_map(given: Iterable[tuple[Any, Any]]) -> dict[str, Any]:
    pairs = list(given)
    require(all(type(key) is str for key, _ in pairs), "a key is not text")
    require(len(dict(pairs)) == len(pairs), "a key is repeated")
    return dict(pairs)


def unpack(data: bytes) -> Any:
    """The one MessagePack value that fills `data`."""
    try:
        # Timestamps bypass ext_hook, and empty extensions pass max_ext_len, so both are needed.
        return msgpack.unpackb(
            data,
            object_pairs_hook=read_map,
            strict_map_key=False,
            ext_hook=refuse_extension,
            max_ext_len=0,
        )
    except Refused:
        raise
    except (ValueError, msgpack.UnpackException) as error:
        raise Refused("not one MessagePack value without extension types") from error


def inflate(data: bytes, most: int) -> bytes:
    inflater = zlib.decompressobj(-15)
    try:
        result = inflater.decompress(data, most + 1)
    except zlib.error as error:
        raise Refused("not a DEFLATE stream") from error
    require(len(result) <= most, "a DEFLATE stream holds too many bytes")
    require(inflater.eof, "a DEFLATE stream is cut short")
    require(inflater.unused_data == b"", "bytes follow a DEFLATE stream")
    return result


def has_types(value: Any, *types: type) -> bool:
    """Whether this is an array with one item of each type, in order."""
    return type(value) is list and tuple(type(item) for item in value) == types


def is_array_of(value: Any, item_type: type) -> bool:
    return type(value) is list and all(type(item) is item_type for item in value)


# Section 2: the header

KEYS = ("coding", "names", "up", "rest", "channels", "ends", "clips")
KINDS = ("rotation", "translation", "scale")
UNITS = ("s", "ms", "us", "ns")
DECIMAL = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?")


def read_header(payload: bytes) -> dict[str, Any]:
    header = unpack(inflate(payload, 2**23))
    require(type(header) is dict, "the header is not a map")
    for key in KEYS:
        require(key in header, f"{key} is missing")
    return header


def read_coding(coding: Any) -> float | str:
    if type(coding) is str:
        rotations.parse(coding)
    else:
        require(type(coding) is float, "coding is neither a real nor text")
        require(isfinite(coding) and coding > 0, "the bound is not positive and finite")
    return coding


def read_numbers(text: str) -> list[float]:
    words = text.split(" ") if text else []
    require(all(DECIMAL.fullmatch(word) for word in words), "not decimals with one space between")
    numbers = [float(word) for word in words]
    require(all(abs(x) <= 1e100 for x in numbers), "a number in text is beyond 1e100")
    return numbers


def read_parents(up: list[int]) -> list[int | None]:
    parents = [None if distance == 0 else index - distance for index, distance in enumerate(up)]
    for parent in parents:
        require(parent is None or 0 <= parent < len(up), "a parent does not exist")
    rooted: set[int | None] = {None}
    for index in range(len(parents)):
        path, joint = set(), index
        while joint not in rooted:
            require(joint not in path, "parents do not lead to a root")
            path.add(joint)
            joint = parents[joint]
        rooted |= path
    return parents


def read_joint(name: str, parent: int | None, rest: str, channels: str, ends: str) -> Joint:
    pose = read_numbers(rest)
    if len(pose) == 3:
        pose += [0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0]
    require(len(pose) == 10, "rest has neither 3 nor 10 numbers")
    return make_joint(name, parent, pose, channels, read_numbers(ends))


def make_joint(
    name: str, parent: int | None, pose: list[float], channels: str, sites: list[float]
) -> Joint:
    require(any(x != 0 for x in pose[3:7]), "a rest rotation is zero")
    require(re.fullmatch("[0-8]{0,9}", channels) is not None, "not up to nine digits from 0 to 8")
    require(len(sites) % 3 == 0, "an End Site does not have three numbers")
    return {
        "name": name,
        "parent": parent,
        "translation": pose[:3],
        "rotation": pose[3:7],
        "scale": pose[7:],
        "channels": channels,
        "ends": [sites[i : i + 3] for i in range(0, len(sites), 3)],
    }


def read_joints(header: dict[str, Any]) -> list[Joint]:
    for key in ("names", "up", "rest", "channels", "ends"):
        require(is_array_of(header[key], int if key == "up" else str), f"{key} has the wrong type")
        require(len(header[key]) == len(header["names"]), f"{key} is not as long as names")
    require(len(header["names"]) <= 65536, "there are more than 65,536 joints")
    parents = read_parents(header["up"])
    columns = (header["names"], parents, header["rest"], header["channels"], header["ends"])
    return [read_joint(*row) for row in zip(*columns, strict=True)]


def make_track(joint: int, kind: str, steps: bool) -> Track:
    interpolation = "step" if steps else "linear"
    return {"joint": joint, "kind": kind, "interpolation": interpolation, "times": [], "values": []}


def check_tracks(tracks: list[Track], joint_count: int) -> None:
    """The tracks of one clip."""
    for track in tracks:
        require(0 <= track["joint"] < joint_count, "a track's joint does not exist")
    different = {(track["joint"], track["kind"]) for track in tracks}
    require(len(different) == len(tracks), "a joint has two tracks of one kind")


def read_clip(entry: Any, joint_count: int) -> tuple[Clip, list[Group]]:
    """A clip whose tracks have no frames yet, and the same tracks by group."""
    require(has_types(entry, str, str, list, list, list), "a clip has the wrong form")
    name, unit, joints, sorts, labels = entry
    require(unit in UNITS, "a unit is unknown")
    for column in (joints, sorts, labels):
        require(is_array_of(column, int) and len(column) == len(joints), "not one integer a track")
    tracks = []
    groups: dict[int, Group] = {}
    for joint, sort, label in zip(accumulate(joints), sorts, labels, strict=True):
        require(0 <= sort <= 5, "a sort is unknown")
        tracks.append(make_track(joint, KINDS[sort % 3], sort >= 3))
        groups.setdefault(label, []).append(tracks[-1])
    check_tracks(tracks, joint_count)
    return {"name": name, "unit": unit, "tracks": tracks}, list(groups.values())


def read_clips(entries: Any, joint_count: int) -> tuple[list[Clip], list[Group]]:
    require(type(entries) is list and 1 <= len(entries) <= 65536, "not 1 to 65,536 clips")
    clips, groups = [], []
    for entry in entries:
        clip, its_groups = read_clip(entry, joint_count)
        clips.append(clip)
        groups += its_groups
    require(sum(len(group) for group in groups) <= 2**18, "there are more than 2^18 tracks")
    return clips, groups


# Section 3: chunks and the index


def check_frames(first: int, count: int, rows: int, frames_so_far: int) -> None:
    require(1 <= count <= 65536, "count is not from 1 to 65,536")
    require(count * rows <= 2**20, "a chunk has more than 2^20 values")
    require(first < 2**48, "first is 2^48 or more")
    require(first == frames_so_far, "a chunk does not start where its group's last one ended")


def read_chunk(block: Block, coding: float | str, groups: list[Group]) -> list[Any]:
    """Add a chunk's frames to its group's tracks, and give the entry that the index must have."""
    chunk = unpack(block.payload)
    values_type = list if type(coding) is str else bytes
    require(has_types(chunk, int, int, int, list, values_type), "a chunk has the wrong form")
    group, first, count, stored_times, stored_values = chunk
    require(0 <= group < len(groups), "a chunk's group does not exist")
    tracks = groups[group]
    earlier = tracks[0]["times"]
    check_frames(first, count, len(tracks), len(earlier))

    times = read_times(stored_times, first, count)
    check_times(earlier[-1:] + times)
    kinds = [track["kind"] for track in tracks]
    if type(coding) is str:
        values = read_fixed(stored_values, coding, kinds, count)
    else:
        values = bounded.decode(stored_values, kinds, count)
    for track, its_values in zip(tracks, values, strict=True):
        track["times"] += times
        track["values"] += [list(value) for value in its_values]
    return [group, first, count, block.offset, times[0], times[-1]]


def check_index(block: Block, entries: list[list[Any]]) -> None:
    index = unpack(index_content(block))
    require(has_types(index, list, list), "the index has the wrong form")
    chunks, errors = index
    require(chunks == entries, "the index does not match the chunks")
    for found, entry in zip(chunks, entries, strict=True):
        require(has_types(found, *map(type, entry)), "an entry of the index has a wrong type")
    require(len(errors) == 3, "errors does not have three entries")
    for pair in errors:
        if pair is not None:
            require(has_types(pair, float, float), "an error is neither nil nor two reals")
            require(all(isfinite(x) and x >= 0 for x in pair), "an error is out of range")


# Section 4: times


def read_integers(start: int, least: int, factor: int, deflated: bytes, count: int) -> list[int]:
    """The integer n of each frame."""
    require(-(2**63) <= start < 2**63, "start is not a signed 64-bit integer")
    require(0 <= least < 2**64 and 0 <= factor < 2**64, "least or factor is not unsigned")
    size = count - 1
    data = inflate(deflated, 8 * size)
    require(size == 0 or len(data) % size == 0, "a plane is incomplete")
    planes = [data[p * size : (p + 1) * size] for p in range(8) if p * size < len(data)]
    gaps = [sum(plane[i] * 256**p for p, plane in enumerate(planes)) for i in range(size)]
    return add_gaps(start, least, factor, gaps)


def add_gaps(start: int, least: int, factor: int, gaps: list[int]) -> list[int]:
    n = [start]
    for g in gaps:
        n.append(wrap(n[-1] + least + factor * g))
    return n


def regular_times(form: int, x: float, first: int, count: int) -> list[float]:
    """Forms 0 and 1."""
    if form == 0:
        return [float(first + i) * x for i in range(count)]
    # Python raises an error where IEEE 754 gives an infinity or NaN.
    require(x != 0, "a time is not finite")
    return [float(first + i) / x for i in range(count)]


def listed_times(form: int, integers: list[int]) -> list[int] | list[float]:
    """Forms 2 to 14."""
    if form == 2:
        return integers
    if form == 3:
        return [binary32(n % 2**32) for n in integers]
    if form == 4:
        return [binary64(n % 2**64) for n in integers]
    return [float(n) / float(10 ** (form - 5)) for n in integers]


def read_times(times: list[Any], first: int, count: int) -> list[int] | list[float]:
    if has_types(times, int, float):
        form, x = times
        require(form in (0, 1), "the form of the times is unknown")
        return regular_times(form, x, first, count)

    require(has_types(times, int, int, int, int, bytes), "the times have the wrong form")
    form, start, least, factor, planes = times
    require(2 <= form <= 14, "the form of the times is unknown")
    return listed_times(form, read_integers(start, least, factor, planes, count))


def check_times(times: list[int | float]) -> None:
    require(all(isfinite(time) for time in times), "a time is not finite")
    for before, after in pairwise(times):
        require(type(before) is type(after), "a group's times are both integers and reals")
        require(before <= after, "times decrease")


# Section 5: the fixed coding


def read_vectors(item: Any, count: int, numbers: int = 3) -> list[Vector]:
    """`count` values of this many numbers each."""
    require(has_types(item, float, float, float, float, int, bytes), "vectors have the wrong form")
    x, y, z, step, width, cells = item
    require(all(abs(v) <= 1e101 for v in (x, y, z, step)), "x, y, z or step is out of range")
    require(0 <= width <= 48, "width is not from 0 to 48")
    fields = (numbers * count + 7) // 8 * 8
    require(8 * len(cells) == fields * width, "cells has the wrong number of bytes")
    reader = BitReader(cells)
    origin = (x, y, z)[:numbers]
    return [[least + reader.read(width) * step for least in origin] for _ in range(count)]


def read_fixed(values: list[Any], name: str, kinds: list[str], count: int) -> list[list[Vector]]:
    """The `count` values of each track of a chunk."""
    rotating = kinds.count("rotation")
    require(len(values) == 1 + len(kinds) - rotating, "values has the wrong number of items")
    require(type(values[0]) is bytes, "the rotations are not bytes")
    packed = rotations.unpack(name, values[0], count * rotating)
    rotation_tracks = [packed[j::rotating] for j in range(rotating)]
    sizes = [bounded.NUMBERS[kind] for kind in kinds if kind != "rotation"]
    vector_tracks = [read_vectors(v, count, n) for v, n in zip(values[1:], sizes, strict=True)]
    return [(rotation_tracks if kind == "rotation" else vector_tracks).pop(0) for kind in kinds]


def decode(data: bytes) -> dict[str, Any]:
    """A file's coding, joints and clips. Rotations keep their stored signs: see section 7."""
    header_block, *chunk_blocks, index_block = read_blocks(data, 1)
    header = read_header(header_block.payload)
    coding = read_coding(header["coding"])
    joints = read_joints(header)
    clips, groups = read_clips(header["clips"], len(joints))
    entries = [read_chunk(block, coding, groups) for block in chunk_blocks]
    check_index(index_block, entries)
    return {"coding": coding, "joints": joints, "clips": clips}
