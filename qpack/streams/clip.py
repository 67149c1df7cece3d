"""Track, Clip and Frame: animation in memory."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qpack.common.arguments import check_choice, check_iterable, check_key, check_positive
from qpack.common.arrays import AnyArray
from qpack.errors import EncodeError, brief, suggestion
from qpack.streams.inputs import as_times, as_values
from qpack.streams.sampling import blend, bracket
from qpack.streams.skeleton import Joint, parents_first

POSE_KINDS = ("rotation", "translation", "scale")
KINDS = (*POSE_KINDS, "weights")
ROTATION, TRANSLATION, SCALE, WEIGHTS = range(len(KINDS))
INTERPOLATIONS = ("linear", "step")
TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


@dataclass(frozen=True, eq=False)
class Track:
    """One joint's rotation, translation, scale or morph weights over time.

    ``joint`` is an index into the clip's joints, and ``kind`` is "rotation", "translation", "scale"
    or "weights". ``times`` (n,) are in the clip's ``time_unit``, and never go back. ``values`` are
    quaternions (n, 4) as x, y, z, w, vectors (n, 3), or weights (n, morph targets).
    ``interpolation`` is "linear", which for rotations is along the short arc, or "step". Bad times
    or values raise ``EncodeError``.
    """

    joint: int
    kind: str
    #: float64 or int64.
    times: AnyArray
    values: AnyArray
    interpolation: str = "linear"

    def __post_init__(self) -> None:
        check_choice(self.kind, "kind", KINDS)
        check_choice(self.interpolation, "interpolation", INTERPOLATIONS)
        vars(self).update(times=as_times(self.times), values=as_values(self.kind, self.values))
        if self.values.shape[:-1] != self.times.shape:
            raise EncodeError(
                f"there are {len(self.times)} times for values of shape {self.values.shape}"
            )

    def sample(self, time: ArrayLike) -> AnyArray:
        """Return the value at ``time``, in the clip's unit, or a row for each of an array of times.

        Before the first key and after the last, that key holds. An empty track or a time of NaN
        raises ``EncodeError``.
        """
        if not len(self.times):
            raise EncodeError("an empty track has no value at any time")
        before, after, fraction = bracket(self.times, time)
        if self.interpolation == "step":
            fraction = np.zeros_like(fraction)
        return blend(self.kind, self.values[before], self.values[after], fraction)


@dataclass(frozen=True, eq=False)
class Frame:
    """A clip's tracks at one ``time``, which is in the clip's unit.

    ``rotations`` (n, 4), ``translations`` (n, 3) and ``scales`` (n, 3) each have a row for each
    track of that kind, in the clip's order. ``weights`` has an array for each track of weights.
    """

    time: float
    rotations: AnyArray
    translations: AnyArray
    scales: AnyArray
    weights: tuple[AnyArray, ...] = ()


def stacked(kind: str, rows: Sequence[AnyArray]) -> AnyArray:
    """Stack values of one kind, of which there may be none."""
    return np.stack(rows) if len(rows) else np.empty((0, 4 if kind == "rotation" else 3))


@dataclass(frozen=True, eq=False)
class Clip:
    """An animation called ``name``: ``tracks`` that move a skeleton of ``joints``.

    ``time_unit`` is that of every track's times: "s", "ms", "us" or "ns". A joint has at most one
    track of each kind. Tracks or parents that do not fit the joints raise ``EncodeError``.
    """

    name: str
    joints: tuple[Joint, ...] = field(repr=False)
    tracks: tuple[Track, ...] = field(repr=False)
    time_unit: str = "s"

    def __post_init__(self) -> None:
        vars(self).update(
            joints=tuple(check_iterable(self.joints, "joints")),
            tracks=tuple(check_iterable(self.tracks, "tracks")),
        )
        parents_first(self.joints)
        check_tracks(self)

    def track(self, joint: str | int, kind: str = "rotation") -> Track:
        """Return the track of one ``kind`` for ``joint``, which is a name or an index.

        If there is none, it raises ``EncodeError``.
        """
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
        """Return every track at one ``time``, in ``time_unit``. The ends hold."""
        *rows, weights = ([t.sample(time) for t in self.tracks if t.kind == kind] for kind in KINDS)
        rotations, translations, scales = map(stacked, POSE_KINDS, rows)
        return Frame(time, rotations, translations, scales, tuple(weights))


def check_tracks(clip: Clip) -> None:
    """Check all of a clip but its joints."""
    if not isinstance(clip.name, str):
        raise EncodeError(f"a clip's name must be text, not {brief(clip.name)}")
    check_choice(clip.time_unit, "time_unit", TICKS_PER_SECOND)
    seen = set()
    for track in clip.tracks:
        if not isinstance(track, Track) or not isinstance(track.joint, int | np.integer):
            raise EncodeError(f"expected a Track whose joint is an index, not {brief(track)}")
        if not 0 <= track.joint < len(clip.joints):
            raise EncodeError(
                f"a track is for joint {track.joint}, but there are {len(clip.joints)}"
            )
        if (track.joint, track.kind) in seen:
            raise EncodeError(
                f"the joint {brief(clip.joints[track.joint].name)} has two {track.kind} tracks"
            )
        seen.add((track.joint, track.kind))


def trusted_track(
    joint: int, kind: str, times: AnyArray, values: AnyArray, interpolation: str = "linear"
) -> Track:
    """Make a track of arrays that are known to be right."""
    track = object.__new__(Track)
    members = track.__dict__
    members["joint"], members["kind"], members["times"] = joint, kind, times
    members["values"], members["interpolation"] = values, interpolation
    return track


def trusted_clip(
    name: str, joints: tuple[Joint, ...], tracks: tuple[Track, ...], time_unit: str
) -> Clip:
    """Make a clip of parts that are known to be right."""
    clip = Clip.__new__(Clip)
    vars(clip).update(name=name, joints=joints, tracks=tracks, time_unit=time_unit)
    return clip


def choose_clip(names: Sequence[str], which: int | str) -> int:
    """Return the index of a clip, given its name or its index."""
    if isinstance(check_key(which, "clip"), str) and which in names:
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
    tracks = (trusted_track(i, "rotation", times, array[:, i]) for i in range(count))
    return Clip(name, tuple(Joint(str(i)) for i in range(count)), tuple(tracks))
