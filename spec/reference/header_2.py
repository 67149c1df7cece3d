"""Section 3 of streams-2.md: the header."""

from dataclasses import dataclass, field
from itertools import accumulate

from . import rotations
from .grid import Vector
from .lists import Run, divide
from .schemas import require
from .streams_1 import (
    UNITS,
    Clip,
    Joint,
    Track,
    check_tracks,
    make_joint,
    make_track,
    read_parents,
)

KINDS = ("rotation", "translation", "scale", "weights")
REST_DEFAULTS = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0)

# 0 or 1 for a bounded coding, or the name of the fixed coding's format
Coding = int | str
# Each track's joint and sort
Rig = list[tuple[int, int]]


@dataclass
class Row:
    kind: str
    rest: Vector


@dataclass
class Group:
    """Tracks, each with its count of rows, and all those rows."""

    coding: Coding
    tracks: list[tuple[Track, int]] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)


def read_channels(number: int) -> str:
    """The digits of version 1."""
    require(0 <= number < 10**9, "channels is not from 0 to 10^9 - 1")
    digits = "" if number == 0 else str(number)
    require("0" not in digits, "a digit of channels is 0")
    return "".join(str(int(digit) - 1) for digit in reversed(digits))


def read_skeleton(data: bytes) -> list[Joint]:
    run = Run(data)
    names = run.texts()
    require(len(names) <= 65536, "there are more than 65,536 joints")
    up, channels, end_counts = run.integers(), run.integers(), run.integers()
    rest, ends = run.reals(REST_DEFAULTS), run.reals([0.0])
    run.finish()
    for column in (up, channels, end_counts):
        require(len(column) == len(names), "not one integer a joint")
    require(len(rest) == 10 * len(names), "not ten rest numbers a joint")
    require(all(abs(x) <= 1e100 for x in rest + ends), "a skeleton's number is beyond 1e100")
    columns = (
        names,
        read_parents(up),
        divide(rest, [10] * len(names), "rest poses"),
        [read_channels(number) for number in channels],
        divide(ends, [3 * count for count in end_counts], "End Sites"),
    )
    return [make_joint(*row) for row in zip(*columns, strict=True)]


def read_rigs(sizes: list[int], joints: list[int], sorts: list[int]) -> list[Rig]:
    require(len(joints) == len(sorts), "not as many sorts as joints")
    parts = zip(divide(joints, sizes, "rigs"), divide(sorts, sizes, "rigs"), strict=True)
    return [list(zip(accumulate(steps), sorts, strict=True)) for steps, sorts in parts]


def read_coding(number: int, formats: list[str]) -> Coding:
    require(0 <= number < 2 + len(formats), "a coding is unknown")
    return number if number < 2 else formats[number - 2]


def read_labels(labels: list[int], counts: list[int], rigs: list[Rig]) -> list[list[int]]:
    """Each clip's labels, given its count of groups and its rig. Where it has none, all are 1."""
    for count, rig in zip(counts, rigs, strict=True):
        require(0 <= count <= len(rig), "a count of groups is not from 0 to the rig's size")
    sizes = [len(rig) if count > 0 else 0 for count, rig in zip(counts, rigs, strict=True)]
    result = []
    for stored, count, rig in zip(divide(labels, sizes, "labels"), counts, rigs, strict=True):
        appearing = list(dict.fromkeys(label for label in stored if label != 0))
        require(appearing == list(range(1, count + 1)), "labels do not count the groups in order")
        result.append(stored if count > 0 else [1] * len(rig))
    return result


def read_tracks(
    rig: Rig, labels: list[int], joints: list[Joint], coding: Coding
) -> tuple[list[Track], list[Group]]:
    """A clip's tracks, which have no frames yet, and the same tracks by group."""
    tracks = []
    groups = [Group(coding) for _ in range(max(labels, default=0))]
    total = 0
    for (joint, sort), label in zip(rig, labels, strict=True):
        require(sort >= 0, "a sort is negative")
        kind, steps, rows = KINDS[sort % 4], sort // 4 % 2, 1 + sort // 8
        require(rows == 1 or kind == "weights", "a track that is not of weights has several rows")
        if label != 0:
            require(coding != 1 or kind != "weights", "a clip whose coding is 1 has weights")
            tracks.append(make_track(joint, kind, steps == 1))
            groups[label - 1].tracks.append((tracks[-1], rows))
            total += rows
    require(total <= 2**18, "a clip has more than 2^18 rows")
    check_tracks(tracks, len(joints))
    for group in groups:
        for track, rows in group.tracks:
            kind = track["kind"]
            rest = [0.0] if kind == "weights" else joints[track["joint"]][kind]
            group.rows += [Row(kind, rest)] * rows
    return tracks, groups


def read_header(payload: bytes) -> tuple[list[Clip], list[Group]]:
    run = Run(payload)
    formats = run.texts()
    skeleton_sizes, rig_sizes, joints, sorts = (run.integers() for _ in range(4))
    names = run.texts()
    units, codings, skeletons, rigs, counts, labels = (run.integers() for _ in range(6))
    skeleton_bytes = divide(run.rest(), skeleton_sizes, "skeletons")

    require(len(formats) <= 256, "there are more than 256 formats")
    for name in formats:
        rotations.parse(name)
    require(1 <= len(names) <= 65536, "not 1 to 65,536 clips")
    for column in (units, codings, skeletons, rigs, counts):
        require(len(column) == len(names), "not one integer a clip")
    require(len(skeleton_sizes) <= len(names), "there are more skeletons than clips")
    require(len(rig_sizes) <= len(names), "there are more rigs than clips")
    require(all(0 <= unit <= 3 for unit in units), "a unit is unknown")
    require(all(0 <= i < len(skeleton_sizes) for i in skeletons), "a skeleton does not exist")
    require(all(0 <= i < len(rig_sizes) for i in rigs), "a rig does not exist")
    all_rigs = read_rigs(rig_sizes, joints, sorts)
    require(sum(rig_sizes[i] for i in rigs) <= 2**22, "the clips' rigs have more than 2^22 tracks")
    clip_labels = read_labels(labels, counts, [all_rigs[i] for i in rigs])
    named_skeletons = {i: read_skeleton(skeleton_bytes[i]) for i in set(skeletons)}

    clips, groups = [], []
    for i, name in enumerate(names):
        skeleton, coding = named_skeletons[skeletons[i]], read_coding(codings[i], formats)
        tracks, its_groups = read_tracks(all_rigs[rigs[i]], clip_labels[i], skeleton, coding)
        clips.append({"name": name, "unit": UNITS[units[i]], "joints": skeleton, "tracks": tracks})
        groups += its_groups
    return clips, groups
