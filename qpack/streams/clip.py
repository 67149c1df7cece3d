"""Joints, tracks and clips: animation in memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qpack.common.arguments import check_choice, check_iterable, check_key, check_positive
from qpack.common.arrays import AnyArray, as_array, as_reals, as_vectors, place
from qpack.errors import EncodeError, brief, suggestion
from qpack.rotations import algebra
from qpack.rotations.inputs import as_quaternions

KINDS = ("rotation", "translation", "scale")
INTERPOLATIONS = ("linear", "step")
TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
CHANNELS = tuple(axis + what for what in ("position", "rotation", "scale") for axis in "XYZ")

#: No translation or scale is larger, so that their squares and sums stay finite.
LARGEST = 1e100


def _numbers(value: Any, count: int, what: str) -> tuple[float, ...]:
    given = tuple(value) if isinstance(value, Iterator) else value
    if type(given) not in (tuple, list) or set(map(type, given)) != {float}:
        given = as_array(given, f"numbers of {what}", EncodeError, "xyzw"[:count]).tolist()
    try:
        numbers = tuple(map(float, given))
    except (TypeError, ValueError, OverflowError):
        numbers = ()
    if len(numbers) != count or not all(abs(number) <= LARGEST for number in numbers):
        raise EncodeError(f"{what} must be {count} finite numbers, not {brief(value)}")
    return numbers


@dataclass(frozen=True)
class Joint:
    """A node of a skeleton. Its rest pose is relative to its parent, which is an index."""

    name: str
    parent: int | None = None
    translation: tuple[float, ...] = (0.0, 0.0, 0.0)
    rotation: tuple[float, ...] = (0.0, 0.0, 0.0, 1.0)
    scale: tuple[float, ...] = (1.0, 1.0, 1.0)
    #: A BVH file's channels in their order, such as ("Zrotation", "Xrotation", "Yrotation").
    channels: tuple[str, ...] = ()
    #: The offsets of a BVH file's End Sites.
    ends: tuple[tuple[float, ...], ...] = ()

    def __post_init__(self) -> None:
        own = vars(self)
        own["translation"] = _numbers(self.translation, 3, "a joint's translation")
        if self.rotation is not Joint.rotation:
            own["rotation"] = _numbers(self.rotation, 4, "a joint's rotation")
        if self.scale is not Joint.scale:
            own["scale"] = _numbers(self.scale, 3, "a joint's scale")
        own["ends"] = tuple(_numbers(end, 3, "an end") for end in check_iterable(self.ends, "ends"))
        own["channels"] = tuple(check_iterable(self.channels, "channels"))
        if not isinstance(self.name, str) or not any(self.rotation):
            raise EncodeError(
                f"the joint {brief(self.name)} needs a name that is text, and a rotation that "
                "is not zero"
            )
        if len(self.channels) > 9 or not all(
            isinstance(c, str) and c in CHANNELS for c in self.channels
        ):
            raise EncodeError(f"channels are named as in {CHANNELS[3]}, not {brief(self.channels)}")


def parents_first(joints: Sequence[Joint]) -> list[int]:
    """Return the joints' indices depth first, refusing a parent that is missing or a loop."""
    children: dict[int | None, list[int]] = {}
    for index, joint in enumerate(joints):
        if not isinstance(joint, Joint) or not isinstance(joint.parent, int | np.integer | None):
            raise EncodeError(
                f"expected a Joint whose parent is an index or None, not {brief(joint)}"
            )
        children.setdefault(joint.parent, []).append(index)
    order, pending = [], children.get(None, [])[::-1]
    while pending:
        order.append(pending.pop())
        pending += children.get(order[-1], [])[::-1]
    if len(order) < len(joints):
        stray = joints[min(set(range(len(joints))) - set(order))]
        raise EncodeError(f"the parents of the joint {brief(stray.name)} do not lead to a root")
    return order


def as_times(times: ArrayLike) -> AnyArray:
    """Return times as float64 or int64, exactly. They may repeat, but not go back."""
    given = as_reals(times, (), "times")
    array = given.astype(np.float64 if given.dtype.kind == "f" else np.int64, copy=False)
    if (
        given.ndim != 1
        or not np.isfinite(array).all()
        or (array is not given and (array != given).any())
    ):
        raise EncodeError("times must be one row of finite numbers that float64 or int64 holds")
    for index in np.flatnonzero(array[1:] < array[:-1])[:1] + 1:
        raise EncodeError(
            f"the time at index {index} goes back, from {array[index - 1]} to {array[index]}"
        )
    return array


def as_values(kind: str, values: Any) -> AnyArray:
    """Return rotations (..., 4) or vectors (..., 3), with none that cannot be stored."""
    if kind == "rotation":
        array = as_quaternions(values)
        if not (np.isfinite(array).all() and np.abs(array).max(-1, initial=0).all()):
            algebra.normalize(array)  # it raises, with the index
        return array
    array = as_vectors(values, f"{kind}s")
    if array.size and not float(np.abs(array).max()) <= LARGEST:
        index = int(np.argmin(np.abs(array.astype(np.float64)) <= LARGEST)) // 3
        raise EncodeError(
            f"the {kind}{place(index, array.shape[:-1])} is not a finite number up to {LARGEST}"
        )
    return array


@dataclass(frozen=True, eq=False)
class Track:
    """One joint's rotation (n, 4) as x, y, z, w, or its translation or scale (n, 3), over time."""

    #: An index into the clip's joints.
    joint: int
    kind: str
    #: float64 or int64, in the clip's ``time_unit``.
    times: AnyArray
    values: AnyArray
    #: "linear", which for rotations is along the short arc, or "step".
    interpolation: str = "linear"

    def __post_init__(self) -> None:
        check_choice(self.kind, "kind", KINDS)
        check_choice(self.interpolation, "interpolation", INTERPOLATIONS)
        vars(self).update(times=as_times(self.times), values=as_values(self.kind, self.values))
        if self.values.shape[:-1] != self.times.shape:
            raise EncodeError(
                f"there are {len(self.times)} times for values of shape {self.values.shape}"
            )

    @classmethod
    def _trusted(
        cls, joint: int, kind: str, times: AnyArray, values: AnyArray, interpolation: str = "linear"
    ) -> "Track":
        """Make a track of arrays that are known to be right."""
        track = cls.__new__(cls)
        vars(track).update(
            joint=joint, kind=kind, times=times, values=values, interpolation=interpolation
        )
        return track

    def sample(self, time: ArrayLike) -> AnyArray:
        """Return the value at a time, or at an array of times. The ends hold."""
        if not len(self.times):
            raise EncodeError("an empty track has no value at any time")
        before, after, fraction = bracket(self.times, time)
        step = self.interpolation == "step"
        return blend(self.kind, self.values[before], self.values[after], fraction * (not step))


def check_time(time: ArrayLike) -> AnyArray:
    """Return the times that a caller wants to sample."""
    array = as_reals(time, (), "the time")
    if np.isnan(array).any():
        raise EncodeError("the time is NaN")
    return array


def bracket(times: AnyArray, time: ArrayLike) -> tuple[AnyArray, AnyArray, AnyArray]:
    """Return the keys at or before a time and after it, and how far it is from one to the other."""
    time = check_time(time)
    later = np.searchsorted(times, time, side="right")
    before, after = np.maximum(later - 1, 0), np.minimum(later, len(times) - 1)
    with np.errstate(all="ignore"):  # integers are subtracted as integers, to keep nanoseconds
        fraction = np.where(
            after > before, (time - times[before]) / (times[after] - times[before]), 0.0
        )
    return before, after, np.nan_to_num(fraction).clip(0, 1)


def blend(kind: str, start: AnyArray, end: AnyArray, fraction: AnyArray) -> AnyArray:
    """Go a fraction of the way between values of one kind."""
    if kind == "rotation":
        return algebra.slerp(start, end, fraction)
    mixed: AnyArray = start + (end.astype(np.float64) - start) * np.asarray(fraction)[..., None]
    return mixed


@dataclass(frozen=True, eq=False)
class Frame:
    """The tracks at one time. Each array has a row for each track of its kind, in the clip's
    order.
    """

    time: float
    rotations: AnyArray
    translations: AnyArray
    scales: AnyArray


def stacked(kind: str, rows: Sequence[AnyArray]) -> AnyArray:
    """Stack values of one kind, of which there may be none."""
    return np.stack(rows) if len(rows) else np.empty((0, 4 if kind == "rotation" else 3))


@dataclass(frozen=True, eq=False)
class Clip:
    """A named set of tracks on a skeleton."""

    name: str
    joints: tuple[Joint, ...] = field(repr=False)
    tracks: tuple[Track, ...] = field(repr=False)
    #: "s", "ms", "us" or "ns".
    time_unit: str = "s"

    def __post_init__(self) -> None:
        vars(self).update(
            joints=tuple(check_iterable(self.joints, "joints")),
            tracks=tuple(check_iterable(self.tracks, "tracks")),
        )
        parents_first(self.joints)
        self._check_tracks()

    @classmethod
    def _trusted(
        cls, name: str, joints: tuple[Joint, ...], tracks: tuple[Track, ...], time_unit: str
    ) -> "Clip":
        """Make a clip of parts that are known to be right."""
        clip = cls.__new__(cls)
        vars(clip).update(name=name, joints=joints, tracks=tracks, time_unit=time_unit)
        return clip

    def _check_tracks(self) -> None:
        if not isinstance(self.name, str):
            raise EncodeError(f"a clip's name must be text, not {brief(self.name)}")
        check_choice(self.time_unit, "time_unit", TICKS_PER_SECOND)
        seen = set()
        for track in self.tracks:
            if not isinstance(track, Track) or not isinstance(track.joint, int | np.integer):
                raise EncodeError(f"expected a Track whose joint is an index, not {brief(track)}")
            if not 0 <= track.joint < len(self.joints):
                raise EncodeError(
                    f"a track is for joint {track.joint}, but there are {len(self.joints)}"
                )
            if (track.joint, track.kind) in seen:
                raise EncodeError(
                    f"the joint {brief(self.joints[track.joint].name)} has two {track.kind} tracks"
                )
            seen.add((track.joint, track.kind))

    def track(self, joint: str | int, kind: str = "rotation") -> Track:
        """Return the track of a joint, given by name or index."""
        joint, kind = check_key(joint, "joint"), check_key(kind, "kind")
        for track in self.tracks:
            if track.kind == kind and joint in (track.joint, self.joints[track.joint].name):
                return track
        hint = suggestion(joint, (self.joints[t.joint].name for t in self.tracks if t.kind == kind))
        raise EncodeError(f"the clip has no {kind} track for {brief(joint)}{hint}")

    @property
    def times(self) -> AnyArray:
        """The times that all tracks share, or if they differ, each time at which any has a key."""
        lists = list({id(t.times): t.times for t in self.tracks}.values()) or [np.empty(0)]
        shared = all(np.array_equal(times, lists[0]) for times in lists[1:])
        return lists[0] if shared else np.unique(np.concatenate(lists))

    @property
    def rotations(self) -> AnyArray:
        """Every rotation track at ``times``, as (frames, tracks, 4)."""
        times = self.times
        rows = [values_at(track, times) for track in self.tracks if track.kind == "rotation"]
        return np.stack(rows, 1) if rows else np.empty((len(times), 0, 4))

    def sample(self, time: float) -> Frame:
        """Return every track at one time."""
        rows = ([t.sample(time) for t in self.tracks if t.kind == kind] for kind in KINDS)
        return Frame(time, *map(stacked, KINDS, rows))


def choose_clip(clips: Sequence[Clip], which: int | str) -> int:
    """Return the index of a clip, given its name or its index."""
    names = [clip.name for clip in clips]
    if check_key(which, "clip") in names:
        return names.index(str(which))
    if isinstance(which, int | np.integer) and 0 <= which < len(names):
        return int(which)
    raise EncodeError(
        f"there is no clip {brief(which)}{suggestion(which, names)}; there are {brief(names)}"
    )


def values_at(track: Track, times: AnyArray) -> AnyArray:
    """Return a track's own values if these are its times, and otherwise samples."""
    return (
        track.values
        if track.times is times or np.array_equal(track.times, times)
        else track.sample(times)
    )


def clip_of_array(rotations: Any, times: ArrayLike | None, rate: float, name: str = "clip") -> Clip:
    """Make a clip of rotations (frames, 4) or (frames, tracks, 4), with joints named by number."""
    array = as_values("rotation", rotations)
    if array.ndim not in (2, 3):
        raise EncodeError(
            f"rotations must have shape (frames, 4) or (frames, tracks, 4), not {array.shape}"
        )
    array = array if array.ndim == 3 else array[:, None]
    times = (
        np.arange(len(array)) / check_positive(rate, "rate") if times is None else as_times(times)
    )
    if len(times) != len(array):
        raise EncodeError(f"there are {len(times)} times for {len(array)} frames")
    count = array.shape[1]
    tracks = (Track._trusted(i, "rotation", times, array[:, i]) for i in range(count))
    return Clip(name, tuple(Joint(str(i)) for i in range(count)), tuple(tracks))
