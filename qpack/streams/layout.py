"""A clip without its frames: its skeleton, its tracks, and which of them share their times."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from qpack._native.structs import struct_dtype
from qpack.common.arrays import AnyArray
from qpack.errors import EncodeError, brief
from qpack.streams.clip import (
    INTERPOLATIONS,
    KINDS,
    ROTATION,
    WEIGHTS,
    Clip,
    Track,
    trusted_clip,
    trusted_track,
)
from qpack.streams.skeleton import Skeleton

MOST_JOINTS = 2**16  # in one skeleton
MOST_CLIPS = 2**16
MOST_ROWS = 2**18  # in one clip
MOST_TRACKS = 2**22  # in a whole file
MOST_FRAMES, MOST_SAMPLES = 2**16, 2**20  # in one chunk


class Slot(NamedTuple):
    """A track, without its times and values."""

    joint: int
    #: Its index in KINDS.
    kind: int
    steps: bool
    #: One for each morph target of a track of weights, and otherwise 1.
    rows: int = 1


_ROWS, _JOINT_AND_KIND = itemgetter(3), itemgetter(0, 1)


class Values(NamedTuple):
    """Frames of one group: times, rotations (rows, frames, 4) and vectors (rows, frames, 3).

    Translations, scales and weights are all vectors. A weight's row uses only x.
    """

    times: AnyArray
    rotations: AnyArray
    vectors: AnyArray

    def cut(self, span: slice) -> "Values":
        """Return a view of some frames."""
        return Values(self.times[span], self.rotations[:, span], self.vectors[:, span])


class Group:
    """Tracks of one clip that share their times. Each chunk holds frames of one group."""

    def __init__(self, skeleton: Skeleton, slots: Sequence[Slot], members: list[int]) -> None:
        self.skeleton = skeleton
        #: Positions among the clip's tracks, and those tracks.
        self.members, self.slots = members, [slots[position] for position in members]
        owners, kinds, _, counts = zip(*self.slots, strict=True)
        if max(counts) > 1:
            owners, kinds = (tuple(np.repeat(own, counts).tolist()) for own in (owners, kinds))
        #: Each row's joint and kind. A chunk has them in this order.
        self.owners: tuple[int, ...] = owners
        self.kinds = bytes(kinds)
        self.turning = self.kinds.count(ROTATION)

    def empty_values(self, frames: int) -> tuple[AnyArray, AnyArray]:
        """Return arrays for the group's rotations, and for its vectors."""
        moving = len(self.kinds) - self.turning
        return np.empty((self.turning, frames, 4)), np.empty((moving, frames, 3))

    @cached_property
    def rows(self) -> AnyArray:
        """The core's ``qpack_track`` for each row."""
        kinds = np.frombuffer(self.kinds, np.uint8)
        rows = np.empty(len(kinds), struct_dtype("qpack_track"))
        rows["kind"], rows["rest"] = kinds, self.skeleton.rests[np.array(self.owners), kinds]
        turning, moving = count(), count()
        rows["row"] = [next(moving if kind else turning) for kind in self.kinds]
        return rows

    @cached_property
    def turns(self) -> AnyArray:
        """Whether each row is a rotation."""
        found: AnyArray = np.frombuffer(self.kinds, np.uint8) == ROTATION
        return found

    @cached_property
    def stepping(self) -> AnyArray:
        """Whether each row steps from key to key."""
        return np.repeat([slot.steps for slot in self.slots], [slot.rows for slot in self.slots])

    def gather(self, tracks: Sequence[Track], span: slice) -> Values:
        """Copy some frames of the group's members, out of all of a clip's tracks."""
        times = tracks[self.members[0]].times[span]
        rotations, vectors = self.empty_values(len(times))
        turn = move = 0
        for position, slot in zip(self.members, self.slots, strict=True):
            values = tracks[position].values[span]
            if slot.kind == ROTATION:
                rotations[turn] = values
                turn += 1
                continue
            if slot.kind == WEIGHTS:
                vectors[move : move + slot.rows] = 0
                vectors[move : move + slot.rows, :, 0] = values.T
            else:
                vectors[move] = values
            move += slot.rows
        return Values(times, rotations, vectors)

    def tracks(self, values: Values) -> list[Track]:
        """Undo ``gather``. The tracks are views of the values."""
        times, rotations, vectors = values
        turns, move, tracks = iter(rotations), 0, []
        for joint, kind, steps, rows in self.slots:
            if kind == ROTATION:
                own = next(turns)
            else:
                own = vectors[move : move + rows, :, 0].T if kind == WEIGHTS else vectors[move]
                move += rows
            tracks.append(trusted_track(joint, KINDS[kind], times, own, INTERPOLATIONS[steps]))
        return tracks


def check_limit(found: int, most: int, what: str) -> None:
    """Refuse more of something than a file can hold."""
    if found > most:
        raise EncodeError(f"{found:,} {what} is over the limit of {most:,}")


def slot_of(track: Track) -> Slot:
    """Describe a track."""
    rows = track.values.shape[1] if track.kind == "weights" else 1
    return Slot(int(track.joint), KINDS.index(track.kind), track.interpolation == "step", rows)


@dataclass(eq=False)
class Layout:
    """A clip without its frames."""

    name: str
    time_unit: str
    skeleton: Skeleton
    slots: Sequence[Slot]
    groups: list[Group]

    @classmethod
    def grouped(
        cls, name: str, unit: str, skeleton: Skeleton, slots: Sequence[Slot], labels: Sequence[int]
    ) -> "Layout":
        """Group tracks by their labels, in order of first appearance. They may all be left out."""
        check_limit(len(skeleton.joints), MOST_JOINTS, "joints")
        check_limit(sum(map(_ROWS, slots)), MOST_ROWS, "tracks in a clip")
        members: dict[int, list[int]] = {0: list(range(len(slots)))} if slots and not labels else {}
        for position, label in enumerate(labels):
            members.setdefault(label, []).append(position)
        groups = [Group(skeleton, slots, own) for own in members.values()]
        return cls(name, unit, skeleton, slots, groups)

    @property
    def labels(self) -> list[int]:
        """The number of each track's group."""
        labels = [0] * len(self.slots)
        for number, group in enumerate(self.groups):
            for position in group.members:
                labels[position] = number
        return labels

    def place(self, group: Group, row: int) -> str:
        """Name a row, for a message."""
        joint = self.skeleton.joints[group.owners[row]].name
        return f"clip {brief(self.name)}, the {KINDS[group.kinds[row]]} of {brief(joint)}"

    def filled(self, values: dict[int, Values]) -> Clip:
        """Return a clip with the tracks of some groups, given their values by group number."""
        tracks = [track for n, own in values.items() for track in self.groups[n].tracks(own)]
        if len(values) > 1:
            positions = [position for number in values for position in self.groups[number].members]
            tracks = [tracks[at] for at in sorted(range(len(tracks)), key=positions.__getitem__)]
        return trusted_clip(self.name, self.skeleton.joints, tuple(tracks), self.time_unit)


def layouts_of(clips: Sequence[Clip]) -> list[Layout]:
    """Describe clips. Those with equal joints get one skeleton."""
    by_identity: dict[int, Skeleton] = {}
    by_value: dict[object, Skeleton] = {}
    layouts = []
    for clip in clips:
        if id(clip.joints) not in by_identity:
            key = clip.joints if len(clips) > 1 else None  # hashing joints is slow
            by_identity[id(clip.joints)] = by_value.setdefault(key, Skeleton(clip.joints))
        numbers: dict[object, int] = {}
        distinct = {id(track.times): track.times for track in clip.tracks}
        found = {
            at: numbers.setdefault((times.dtype.kind, times.tobytes()), len(numbers))
            for at, times in distinct.items()
        }
        labels = [found[id(track.times)] for track in clip.tracks]
        skeleton, slots = by_identity[id(clip.joints)], list(map(slot_of, clip.tracks))
        layouts.append(Layout.grouped(clip.name, clip.time_unit, skeleton, slots, labels))
    return layouts


def check_shared_joints(clips: Sequence[Clip], what: str) -> None:
    """Refuse clips that cannot be in one file of a kind that has one skeleton."""
    if any(clip.joints is not clips[0].joints and clip.joints != clips[0].joints for clip in clips):
        raise EncodeError(f"the clips of {what} must have the same joints; choose one (--clip)")


def check_slots(slots: Sequence[Slot], joints: int) -> None:
    """Refuse tracks that a file lists, if they do not fit a skeleton."""
    if slots and not 0 <= min(slots).joint <= max(slots).joint < joints:
        raise EncodeError(f"a track is for a joint that is not among the {joints}")
    if len(set(map(_JOINT_AND_KIND, slots))) < len(slots):
        raise EncodeError("a joint has two tracks of one kind")
