"""What a .qpk file's header says: its skeleton, its clips, and which tracks share their times."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.errors import DecodeError, EncodeError, brief
from qpack.streams.clip import (
    CHANNELS,
    INTERPOLATIONS,
    KINDS,
    LARGEST,
    Clip,
    Joint,
    Track,
    parents_first,
)

MOST_JOINTS = MOST_CLIPS = 2**16
MOST_TRACKS = 2**18  # in a whole file
MOST_HEADER_BYTES = 2**23
MOST_FRAMES, MOST_SAMPLES = 2**16, 2**20  # in one chunk

_NO_TIMES = np.empty(0)


@dataclass
class Group:
    """Tracks of one clip that share their times. Each chunk holds frames of one group."""

    clip: int
    #: Positions among the clip's tracks.
    members: list[int] = field(default_factory=list)
    kinds: bytes = b""

    def empty_values(self, frames: int) -> tuple[AnyArray, AnyArray]:
        """Return arrays for the group's rotations, and for its translations and scales."""
        turning = self.kinds.count(0)
        return np.empty((turning, frames, 4)), np.empty((len(self.kinds) - turning, frames, 3))


class Values(NamedTuple):
    """Frames of one group: times, rotations (tracks, frames, 4) and vectors (tracks, frames, 3)."""

    times: AnyArray
    rotations: AnyArray
    vectors: AnyArray


def check_shared_joints(clips: Sequence[Clip]) -> None:
    """Refuse clips that cannot be in one file."""
    if any(clip.joints is not clips[0].joints and clip.joints != clips[0].joints for clip in clips):
        raise EncodeError("the clips of one file must have the same joints")


def _text(numbers: Sequence[float]) -> str:
    """Write numbers exactly. Decimals from a text file compress to half of their binary form."""
    return " ".join(repr(number).removesuffix(".0") for number in numbers)


def _rest(joint: Joint) -> str:
    plain = (joint.rotation, joint.scale) == (Joint.rotation, Joint.scale)
    return _text(joint.translation + (() if plain else joint.rotation + joint.scale))


@lru_cache(maxsize=64)
def _channels(digits: str) -> tuple[str, ...]:
    if not re.fullmatch("[0-8]{0,9}", digits):
        raise ValueError(f"{brief(digits)} is no list of channels")
    return tuple(CHANNELS[int(digit)] for digit in digits)


def _joints(names: Any, ups: Any, rests: Any, channels: Any, ends: Any) -> tuple[Joint, ...]:
    """Make joints of the header's columns. Joint's own checks would take as long as decoding."""
    if (
        not re.fullmatch("[-+.e0-9 ]*", "".join(rests + ends))
        or set(map(type, names)) - {str}
        or set(map(type, ups)) - {int}
    ):
        raise ValueError("a joint's name, parent or pose is malformed")
    joints = []
    for index, (name, up, rest, digits, end) in enumerate(
        zip(names, ups, rests, channels, ends, strict=True)
    ):
        pose = tuple(map(float, rest.split(" ")))
        tips = tuple(map(float, end.split(" "))) if end else ()
        turned = len(pose) == 10 and any(pose[3:7])
        if (
            not (len(pose) == 3 or turned)
            or len(tips) % 3
            or not max(map(abs, pose + tips)) <= LARGEST
        ):
            raise ValueError(f"the pose of the joint {brief(name)} is malformed")
        joints.append(joint := Joint.__new__(Joint))
        vars(joint).update(
            name=name,
            parent=index - up if up else None,
            translation=pose[:3],
            rotation=pose[3:7] or Joint.rotation,
            scale=pose[7:] or Joint.scale,
            channels=_channels(digits),
            ends=tuple(zip(tips[::3], tips[1::3], tips[2::3], strict=True)) if tips else (),
        )
    if not all(0 <= up <= index for index, up in enumerate(ups)):
        parents_first(joints)
    return tuple(joints)


@dataclass
class Layout:
    """Clips whose tracks are empty, and the groups that those tracks fall into."""

    clips: list[Clip]
    groups: list[Group]

    @classmethod
    def _grouped(cls, clips: list[Clip], labels: Sequence[Sequence[object]]) -> "Layout":
        """Group each clip's tracks by their labels, in order of first appearance."""
        joints, tracks = len(clips[0].joints), sum(len(clip.tracks) for clip in clips)
        for found, most, what in (
            (joints, MOST_JOINTS, "joints"),
            (len(clips), MOST_CLIPS, "clips"),
            (tracks, MOST_TRACKS, "tracks"),
        ):
            if found > most:
                raise EncodeError(f"{found:,} {what} is over the limit of {most:,}")
        groups: dict[object, Group] = {}
        for number, (clip, own) in enumerate(zip(clips, labels, strict=True)):
            for position, (_, label) in enumerate(zip(clip.tracks, own, strict=True)):
                if (number, label) not in groups:
                    groups[number, label] = Group(number)
                groups[number, label].members.append(position)
        for group in groups.values():
            group.kinds = bytes(
                [KINDS.index(clips[group.clip].tracks[i].kind) for i in group.members]
            )
        return cls(clips, list(groups.values()))

    @classmethod
    def of(cls, clips: Sequence[Clip]) -> "Layout":
        """Describe clips that share a skeleton."""
        check_shared_joints(clips)
        times = {id(track.times): track.times for clip in clips for track in clip.tracks}
        keys = {at: (array.dtype.kind, array.tobytes()) for at, array in times.items()}
        return cls._grouped(
            list(clips), [[keys[id(t.times)] for t in clip.tracks] for clip in clips]
        )

    def tracks_of(self, group: Group) -> list[Track]:
        """Return a group's tracks."""
        return [self.clips[group.clip].tracks[position] for position in group.members]

    def describe(self) -> dict[str, Any]:
        """Return the layout as plain lists and text."""
        joints = self.clips[0].joints
        labels = [[0] * len(clip.tracks) for clip in self.clips]
        for number, group in enumerate(self.groups):
            for position in group.members:
                labels[group.clip][position] = number
        return {
            "names": [joint.name for joint in joints],
            "up": [0 if j.parent is None else i - int(j.parent) for i, j in enumerate(joints)],
            "rest": list(map(_rest, joints)),
            "channels": [
                "".join(str(CHANNELS.index(c)) for c in joint.channels) for joint in joints
            ],
            "ends": [" ".join(map(_text, joint.ends)) for joint in joints],
            "clips": [
                [
                    clip.name,
                    clip.time_unit,
                    np.diff([track.joint for track in clip.tracks], prepend=0).astype(int).tolist(),
                    [
                        KINDS.index(t.kind) + 3 * INTERPOLATIONS.index(t.interpolation)
                        for t in clip.tracks
                    ],
                    own,
                ]
                for clip, own in zip(self.clips, labels, strict=True)
            ],
        }

    @classmethod
    def parse(cls, content: Any) -> "Layout":
        """Undo ``describe``, for content that may be anything."""
        try:
            columns = [content[key] for key in ("names", "up", "rest", "channels", "ends", "clips")]
            *columns, entries = columns
            if any(type(c) is not list for c in (*columns, entries)) or not entries:
                raise ValueError("it needs lists of joints, and at least one clip")
            if len(columns[0]) > MOST_JOINTS or len(entries) > MOST_CLIPS:
                raise ValueError(f"the limit is {MOST_JOINTS:,} joints and as many clips")
            joints = _joints(*columns)
            return cls._grouped(
                [_clip(joints, *entry) for entry in entries], [e[4] for e in entries]
            )
        except (ValueError, TypeError, LookupError, AttributeError) as error:
            raise DecodeError(f"the header is malformed: {error}") from None

    def filled(self, clip: int, values: dict[int, Values]) -> Clip:
        """Return a clip with the tracks of some groups, given their values by group number."""
        empty, tracks = self.clips[clip], {}
        for number, (times, rotations, vectors) in values.items():
            turns, moves = iter(rotations), iter(vectors)
            for position in self.groups[number].members:
                old = empty.tracks[position]
                rows = next(turns if old.kind == "rotation" else moves)
                tracks[position] = Track._trusted(
                    old.joint, old.kind, times, rows, old.interpolation
                )
        return Clip._trusted(
            empty.name,
            empty.joints,
            tuple(map(tracks.__getitem__, sorted(tracks))),
            empty.time_unit,
        )


def _clip(
    joints: tuple[Joint, ...], name: str, unit: str, gaps: Any, sorts: Any, labels: Any
) -> Clip:
    if any(type(c) is not list or not set(map(type, c)) <= {int} for c in (gaps, sorts, labels)):
        raise ValueError("a clip's tracks are not lists of integers")
    if len(sorts) > 3 * len(joints) or not set(sorts) <= set(range(6)):
        raise ValueError("a clip has too many tracks, or one of an unknown kind")
    tracks = [
        Track._trusted(joint, KINDS[sort % 3], _NO_TIMES, _NO_TIMES, INTERPOLATIONS[sort // 3])
        for joint, sort in zip(accumulate(gaps), sorts, strict=True)
    ]
    clip = Clip._trusted(name, joints, tuple(tracks), unit)
    clip._check_tracks()
    return clip
