"""The shape of a .qpk file: its clips, and which of their tracks share their times."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.errors import EncodeError
from qpack.streams.clip import KINDS, Clip, Track, trusted_clip, trusted_track

MOST_JOINTS = 2**16
MOST_CLIPS = 2**16
MOST_TRACKS = 2**18  # in a whole file
MOST_HEADER_BYTES = 2**23
MOST_FRAMES, MOST_SAMPLES = 2**16, 2**20  # in one chunk


@dataclass
class Group:
    """Tracks of one clip that share their times. Each chunk holds frames of one group."""

    clip: int
    #: Positions among the clip's tracks.
    members: list[int] = field(default_factory=list)
    #: Each member's index in KINDS.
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


@dataclass
class Layout:
    """Clips whose tracks are empty, and the groups that those tracks fall into."""

    clips: list[Clip]
    groups: list[Group]

    @classmethod
    def grouped(cls, clips: list[Clip], labels: Sequence[Sequence[object]]) -> "Layout":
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
        return cls.grouped(
            list(clips), [[keys[id(t.times)] for t in clip.tracks] for clip in clips]
        )

    def tracks_of(self, group: Group) -> list[Track]:
        """Return a group's tracks."""
        return [self.clips[group.clip].tracks[position] for position in group.members]

    def filled(self, clip: int, values: dict[int, Values]) -> Clip:
        """Return a clip with the tracks of some groups, given their values by group number."""
        empty, tracks = self.clips[clip], {}
        for number, (times, rotations, vectors) in values.items():
            turns, moves = iter(rotations), iter(vectors)
            for position in self.groups[number].members:
                old = empty.tracks[position]
                rows = next(turns if old.kind == "rotation" else moves)
                tracks[position] = trusted_track(
                    old.joint, old.kind, times, rows, old.interpolation
                )
        return trusted_clip(
            empty.name,
            empty.joints,
            tuple(tracks[position] for position in sorted(tracks)),
            empty.time_unit,
        )
