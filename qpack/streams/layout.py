"""What a .qpk file's header says: its skeleton, its clips, and which tracks share their times."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from qpack.errors import DecodeError, EncodeError, brief
from qpack.rotations.arrays import Array
from qpack.streams.clip import CHANNELS, INTERPOLATIONS, KINDS, Clip, Joint, Track, parents_first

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

    def empty_values(self, frames: int) -> tuple[Array, Array]:
        """Return arrays for the group's rotations, and for its translations and scales."""
        turning = self.kinds.count(0)
        return np.empty((turning, frames, 4)), np.empty((len(self.kinds) - turning, frames, 3))


class Values(NamedTuple):
    """Frames of one group: times, rotations (tracks, frames, 4) and vectors (tracks, frames, 3)."""

    times: Array
    rotations: Array
    vectors: Array


def _text(numbers: Sequence[float]) -> str:
    """Write numbers exactly. Decimals from a text file compress to half of their binary form."""
    return " ".join(repr(number).removesuffix(".0") for number in numbers)


def _rest(joint: Joint) -> str:
    plain = (joint.rotation, joint.scale) == (Joint.rotation, Joint.scale)
    return _text(joint.translation + (() if plain else joint.rotation + joint.scale))


def _joint(index: int, name: str, up: int, rest: str, channels: str, ends: str) -> Joint:
    pose, tips = rest.split(" "), ends.split()
    if len(pose) not in (3, 10) or len(tips) % 3 or type(up) is not int:
        raise ValueError(f"the joint {brief(name)} is malformed")
    return Joint(
        name,
        index - up if up else None,
        *((pose[:3], pose[3:7], pose[7:]) if len(pose) == 10 else (pose,)),  # type: ignore[arg-type]
        channels=tuple([CHANNELS[int(digit)] for digit in channels]),
        ends=tuple([tips[at : at + 3] for at in range(0, len(tips), 3)]),  # type: ignore[misc]
    )


@dataclass
class Layout:
    """Clips whose tracks are empty, and the groups that those tracks fall into."""

    clips: list[Clip]
    groups: list[Group]

    @classmethod
    def _grouped(cls, clips: list[Clip], labels: Sequence[Sequence[object]]) -> "Layout":
        """Group each clip's tracks by their labels, in order of first appearance."""
        joints, tracks = len(clips[0].joints), sum(len(clip.tracks) for clip in clips)
        for found, most, what in ((joints, MOST_JOINTS, "joints"), (len(clips), MOST_CLIPS, "clips"), (tracks, MOST_TRACKS, "tracks")):
            if found > most:
                raise EncodeError(f"{found:,} {what} is over the limit of {most:,}")
        groups: dict[object, Group] = {}
        for number, (clip, own) in enumerate(zip(clips, labels, strict=True)):
            for position, (_, label) in enumerate(zip(clip.tracks, own, strict=True)):
                if (number, label) not in groups:
                    groups[number, label] = Group(number)
                groups[number, label].members.append(position)
        for group in groups.values():
            group.kinds = bytes([KINDS.index(clips[group.clip].tracks[i].kind) for i in group.members])
        return cls(clips, list(groups.values()))

    @classmethod
    def of(cls, clips: Sequence[Clip]) -> "Layout":
        """Describe clips that share a skeleton."""
        if any(clip.joints is not clips[0].joints and clip.joints != clips[0].joints for clip in clips):
            raise EncodeError("the clips of one file must have the same joints")
        times = {id(track.times): track.times for clip in clips for track in clip.tracks}
        keys = {at: (array.dtype.kind, array.tobytes()) for at, array in times.items()}
        return cls._grouped(list(clips), [[keys[id(t.times)] for t in clip.tracks] for clip in clips])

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
            "channels": ["".join(str(CHANNELS.index(c)) for c in joint.channels) for joint in joints],
            "ends": [" ".join(map(_text, joint.ends)) for joint in joints],
            "clips": [
                [
                    clip.name,
                    clip.time_unit,
                    np.diff([track.joint for track in clip.tracks], prepend=0).astype(int).tolist(),
                    [KINDS.index(t.kind) + 3 * INTERPOLATIONS.index(t.interpolation) for t in clip.tracks],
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
            joints = tuple([_joint(i, *row) for i, row in enumerate(zip(*columns, strict=True))])
            parents_first(joints)
            return cls._grouped([_clip(joints, *entry) for entry in entries], [e[4] for e in entries])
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
                tracks[position] = Track._trusted(old.joint, old.kind, times, rows, old.interpolation)
        return Clip._trusted(empty.name, empty.joints, tuple(map(tracks.__getitem__, sorted(tracks))), empty.time_unit)


def _clip(joints: tuple[Joint, ...], name: str, unit: str, gaps: Any, sorts: Any, labels: Any) -> Clip:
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
