"""Reads BVH. Rotations apply in the order of their channels; positions replace the OFFSET."""

import re
import warnings
from typing import Any, NoReturn

import numpy as np

from qpack._native import core
from qpack.common.arrays import AnyArray
from qpack.common.text import decode_text
from qpack.errors import DecodeError, brief
from qpack.files.bvh.channels import rotation_axes
from qpack.rotations.conversions import from_euler
from qpack.streams.clip import Clip, Track, trusted_track
from qpack.streams.skeleton import CHANNELS, Joint

_SPELLINGS = {channel.lower(): channel for channel in CHANNELS}
_COMMENTS = r"(?:\s++|(?:#|//|```).*+)*+"
_WORD = re.compile(_COMMENTS + r"([{}]|[^\s{}]*+)")
# A name may hold spaces or braces. It ends at the brace that opens its block.
_NAME = re.compile(r"[^\S\n]*+(.{0,1000}?)\s*+\{(?=" + _COMMENTS + r"(?:offset|channels)\b)", re.I)
_MOTION = re.compile(
    _COMMENTS + r"frames\s*+:?+\s*+(\d{1,18})" + _COMMENTS + r"frame[\s_]*+time\s*+:?+\s*+(\S++)",
    re.I,
)


def _number(word: str) -> float:
    """Read a finite number, with a decimal point or comma."""
    value = float(word.replace(",", ".").replace("\u2212", "-").replace("_", " "))
    if not abs(value) <= 1e18:
        raise ValueError
    return value


class _Scanner:
    def __init__(self, text: str) -> None:
        self.text, self.at = text, 0

    def line(self) -> int:
        return self.text.count("\n", 0, self.at) + 1

    def fail(self, expected: str, found: str) -> NoReturn:
        raise DecodeError(
            f"line {self.line()}: expected {expected}, but found "
            f"{brief(found) if found else 'the end of the file'}"
        )

    def take(self, pattern: re.Pattern[str], expected: str = "") -> re.Match[str]:
        found = pattern.match(self.text, self.at)
        if not found:
            self.fail(expected, self.word())
        self.at = found.end()
        return found

    def word(self) -> str:
        return self.take(_WORD)[1]

    def expect(self, keyword: str) -> None:
        word = self.word()
        if word.lower() != keyword.lower():
            self.fail(keyword, word)

    def number(self, word: str | None = None) -> float:
        word = self.word() if word is None else word
        try:
            return _number(word)
        except ValueError:
            self.fail("a number", word)

    def channels(self) -> tuple[str, ...]:
        count = self.word()
        if not re.fullmatch("[0-9]", count):
            self.fail("the number of channels", count)
        found = []
        for _ in range(int(count)):
            word = self.word()
            if word.lower() not in _SPELLINGS:
                self.fail("a channel such as Zrotation", word)
            found.append(_SPELLINGS[word.lower()])
        axes = rotation_axes(found)
        others = [channel for channel in found if not channel.endswith("rotation")]
        if len(axes) > 3 or re.search(r"(.)\1", axes) or len(set(others)) < len(others):
            self.fail("channels that do not repeat", " ".join(found))
        return tuple(found)


def _read_hierarchy(scanner: _Scanner) -> tuple[list[Joint], list[int]]:
    """Return the joints, and their indices in the order that their channels come in a row."""
    scanner.expect("HIERARCHY")
    joints: list[dict[str, Any]] = []
    inside: list[int] = []
    order = []
    while True:
        word = scanner.word()
        keyword = word.lower()
        if keyword == "motion" and joints and not inside:
            break
        if keyword in ("root", "joint"):
            name = scanner.take(_NAME, "a name, {, and OFFSET")[1]
            joints.append({"name": name, "parent": inside[-1] if inside else None, "ends": []})
            inside.append(len(joints) - 1)
        elif not inside:
            scanner.fail("MOTION" if joints else "ROOT", word)
        elif keyword == "offset":
            joints[inside[-1]]["translation"] = [scanner.number() for _ in range(3)]
        elif keyword == "channels" and "channels" not in joints[inside[-1]]:
            joints[inside[-1]]["channels"] = scanner.channels()
            order.append(inside[-1])
        elif keyword in ("end", "endsite"):
            scanner.take(_NAME, "Site, {, and OFFSET")
            scanner.word()
            joints[inside[-1]]["ends"].append([scanner.number() for _ in range(3)])
            scanner.expect("}")
        elif keyword == "}":
            inside.pop()
        else:
            scanner.fail("JOINT, OFFSET, CHANNELS, End Site or }", word)
    return [Joint(**joint) for joint in joints], order


def _read_rows_slowly(lines: list[str], first_line: int, width: int) -> AnyArray:
    """Read rows that hold comments, decimal commas or line breaks, or say where they are wrong."""
    rows: list[list[float]] = []
    row: list[float] = []
    start = first_line  # of the frame that is being read
    alone = sum(bool(line.strip()) for line in lines) == 1  # then one line may hold every frame
    for number, line in enumerate(lines, first_line):
        start = start if row else number
        for word in re.split(r"#|//|```", line)[0].split():
            try:
                row.append(_number(word))
            except ValueError:
                raise DecodeError(
                    f"line {number}: expected a number, but found {brief(word)}"
                ) from None
        if alone and row and width and not len(row) % width:
            return np.reshape(row, (-1, width))
        if len(row) > width:
            raise DecodeError(
                f"line {start}: the frame does not have one number for each of the {width} channels"
            )
        if row and len(row) == width:
            rows.append(row)
            row = []
    if row and not rows:
        raise DecodeError(f"line {start}: the frame has {len(row)} numbers for {width} channels")
    if row:
        warnings.warn(f"line {start}: the last frame is cut short, and is left out", stacklevel=2)
    return np.array(rows).reshape(len(rows), width)


def _read_rows(scanner: _Scanner, width: int) -> AnyArray:
    text = scanner.text[scanner.at :]
    numbers = core.read_rows(text, width)
    if numbers:
        return np.frombuffer(numbers).reshape(-1, width)
    return _read_rows_slowly(text.split("\n"), scanner.line(), width)


def _tracks(index: int, joint: Joint, columns: AnyArray, times: AnyArray) -> list[Track]:
    tracks = []
    for kind, suffix in (("translation", "position"), ("rotation", "rotation"), ("scale", "scale")):
        own = [i for i, channel in enumerate(joint.channels) if channel.endswith(suffix)]
        if not own:
            continue
        if kind == "rotation":
            values = from_euler(rotation_axes(joint.channels), columns[:, own], degrees=True)
        else:
            values = np.tile(getattr(joint, kind), (len(times), 1))
            values[:, ["XYZ".index(joint.channels[i][0]) for i in own]] = columns[:, own]
        tracks.append(trusted_track(index, kind, times, values))
    return tracks


def read_bvh(data: bytes, name: str) -> Clip:
    """Read a BVH file as a clip."""
    text, guessed = decode_text(data)
    scanner = _Scanner(text)
    joints, order = _read_hierarchy(scanner)
    if guessed and not all(joint.name.isascii() for joint in joints):
        warnings.warn(
            "the file is not Unicode, so names are read as Windows-1252; if that is wrong, "
            "save it as UTF-8",
            stacklevel=2,
        )
    motion = scanner.take(_MOTION, "Frames: and Frame Time:")
    frame_time = scanner.number(motion[2])
    rows = _read_rows(scanner, sum(len(joint.channels) for joint in joints))
    if frame_time <= 0 and len(rows) > 1:
        scanner.fail("a positive Frame Time", motion[2])
    if len(rows) != int(motion[1]):
        warnings.warn(
            f"Frames: says {motion[1]}, but there are {len(rows)} rows; all are read", stacklevel=2
        )

    times, tracks, at = np.arange(len(rows)) * frame_time, [], 0
    for index in order:
        count = len(joints[index].channels)
        tracks += _tracks(index, joints[index], rows[:, at : at + count], times)
        at += count
    return Clip(name, tuple(joints), tuple(tracks))
