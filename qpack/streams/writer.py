"""StreamWriter: a .qpk file from frames as they come."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from qpack.common.arguments import check_iterable, check_positive, check_writable
from qpack.common.arrays import AnyArray, as_reals
from qpack.common.replacing import Replacement
from qpack.errors import EncodeError, brief
from qpack.streams.clip import POSE_KINDS, Clip, trusted_track
from qpack.streams.clip_encoding import ClipEncoder
from qpack.streams.encoding import Ahead, First, Piece
from qpack.streams.inputs import as_times, as_values
from qpack.streams.layout import MOST_JOINTS, MOST_ROWS, Values, layouts_of
from qpack.streams.output import Output, Summary
from qpack.streams.reader import File
from qpack.streams.settings import settings
from qpack.streams.skeleton import Joint

if TYPE_CHECKING:
    from qpack._native._core import Rotations

_TAME_STEPS = 2.0**36  # a chunk may span about 2**39 times its bound


def _skeleton(joints: int | Sequence[str | Joint]) -> tuple[Joint, ...]:
    if isinstance(joints, int | np.integer) and 0 < joints <= MOST_JOINTS:
        return tuple(Joint(str(index)) for index in range(joints))
    if isinstance(joints, str) or not isinstance(joints, Sequence) or not joints:
        raise EncodeError(
            f"joints must be a count up to {MOST_JOINTS:,}, or a list of names or Joints, not "
            f"{brief(joints)}"
        )
    return tuple(joint if isinstance(joint, Joint) else Joint(joint) for joint in joints)


def _index_of(joints: tuple[Joint, ...], joint: int | str) -> int:
    names = [known.name for known in joints]
    if isinstance(joint, str) and joint not in names:
        raise EncodeError(f"there is no joint called {brief(joint)}")
    return names.index(joint) if isinstance(joint, str) else joint


def _morph_targets(
    joints: tuple[Joint, ...], weights: Mapping[Any, int] | None
) -> list[tuple[int, int]]:
    weights = {} if weights is None else weights
    if not isinstance(weights, Mapping) or not all(
        isinstance(count, int | np.integer) and 0 < count <= MOST_ROWS for count in weights.values()
    ):
        raise EncodeError(
            f"weights must map joints to their counts of morph targets, not {brief(weights)}"
        )
    return [(_index_of(joints, joint), int(count)) for joint, count in weights.items()]


class StreamWriter:
    """Writes one clip to a .qpk file or pipe, in constant memory.

    ``file`` is a path or a binary file object. ``joints`` is a count, or a list of names or
    ``Joint`` objects. Every joint has a rotation track, and those listed in ``translations`` and
    ``scales`` have those too. ``weights`` maps joints to their counts of morph targets. Frames come
    at ``rate`` a second, or without it, each with its own time in ``time_unit``. ``name`` is the
    clip's. ``max_error``, ``format``, ``max_translation_error``, ``max_scale_error``,
    ``max_weight_error``, ``max_distance``, ``shell``, ``chunk_frames`` and ``fast`` are as for
    ``save``.

    Each chunk goes out as it fills, so a crash loses only the last. A file that already exists
    is kept until ``close``, and meanwhile the new one is beside it, with ``.part`` added.
    """

    def __init__(
        self,
        file: File,
        joints: int | Sequence[str | Joint] = 1,
        *,
        rate: float | None = None,
        time_unit: str = "s",
        translations: Iterable[int | str] = (),
        scales: Iterable[int | str] = (),
        name: str = "clip",
        max_error: float | None = None,
        format: str | None = None,
        max_translation_error: float | None = None,
        max_scale_error: float | None = None,
        chunk_frames: int = 1024,
        weights: Mapping[Any, int] | None = None,
        max_weight_error: float | None = None,
        max_distance: float | str | None = None,
        shell: float | str | None = None,
        fast: bool = False,
    ) -> None:
        how = settings(
            max_error=max_error,
            format=format,
            max_translation_error=max_translation_error,
            max_scale_error=max_scale_error,
            max_weight_error=max_weight_error,
            max_distance=max_distance,
            shell=shell,
            chunk_frames=chunk_frames,
            fast=fast,
        )
        self._rate = None if rate is None else check_positive(rate, "rate")
        if rate is not None and time_unit != "s":
            raise EncodeError("with a rate, times are in seconds")
        skeleton, nothing = _skeleton(joints), np.empty(0)
        chosen = [
            range(len(skeleton)),
            [_index_of(skeleton, j) for j in check_iterable(translations, "translations")],
            [_index_of(skeleton, j) for j in check_iterable(scales, "scales")],
        ]
        tracks = [
            trusted_track(j, kind, nothing, nothing)
            for kind, own in zip(POSE_KINDS, chosen, strict=True)
            for j in own
        ]
        morphs = _morph_targets(skeleton, weights)
        tracks += [trusted_track(j, "weights", nothing, np.empty((0, n))) for j, n in morphs]
        [layout] = layouts_of([Clip(name, skeleton, tuple(tracks), time_unit)])
        self._morphs = [count for _, count in morphs]
        self._targets, self._encoder = sum(self._morphs), ClipEncoder(layout, how)
        self._counts, self._in_seconds = list(map(len, chosen)), time_unit == "s"
        self._replacement: Replacement | None = None
        if isinstance(file, str | os.PathLike):
            self._replacement = Replacement(file, recoverable=True)
            stream = self._replacement.file
        else:
            stream = check_writable(file)
        try:
            self._output = Output(stream, [layout], [how.coding])
        except BaseException:
            self._abandon()
            raise
        [group] = layout.groups
        self._rotations, self._vectors = group.empty_values(self._encoder.chunk_frames(group))
        self._vectors[:] = 0
        self._has_distance = how.distance is not None
        finest = min(self._encoder.distance, *(bound or math.inf for bound in how.bounds[1:]))
        #: Values below this magnitude suit every given bound; and the largest value so far.
        self._tame, self._largest = _TAME_STEPS * finest, 0.0
        self._times: AnyArray | None = None
        self._held, self._written, self._last_time = 0, 0, None
        self._summary: Summary | None = None
        self._open_for_frames = True

    def _abandon(self) -> None:
        """Keep any earlier file, and beside it what was recorded."""
        if self._replacement is not None:
            self._replacement.abandon()
            self._replacement = None

    def _checked(self, kind: str, given: Any, count: int, frames: int | None) -> AnyArray:
        """Return values as (frames, tracks, width)."""
        if given is None:
            if count:
                raise EncodeError(f"this writer has {kind} tracks, so each frame needs {kind}s")
            return np.empty((frames or 0, 0, 3))
        array = as_values(kind, given)
        shape = array.shape[:-1]
        if count and shape[-1:] == (count,) and len(shape) <= 2:
            array = array.reshape(-1, count, array.shape[-1])
        elif count == 1 and len(shape) <= 1:
            array = array.reshape(-1, 1, array.shape[-1])
        else:
            raise EncodeError(f"{kind}s of shape {array.shape} do not fit {count} {kind} tracks")
        if frames not in (None, len(array)):
            raise EncodeError(
                f"there are {kind}s for {len(array)} frames, but rotations for {frames}"
            )
        return array

    def _checked_weights(self, given: Any, frames: int) -> AnyArray:
        """Return weights as (frames, morph targets)."""
        if given is None and self._targets:
            raise EncodeError("this writer has morph targets, so each frame needs weights")
        is_by_track = isinstance(given, list | tuple) and len(given) == len(self._morphs) > 1
        if is_by_track and [np.shape(own) for own in given] == [(n,) for n in self._morphs]:
            given = np.concatenate(given)  # as a Frame has them
        array = np.empty((frames, 0)) if given is None else as_values("weights", given)
        array = array[None] if array.ndim == 1 else array
        if array.shape != (frames, self._targets):
            raise EncodeError(
                f"weights of shape {array.shape} do not fit {frames} frames of {self._targets} "
                "morph targets"
            )
        return array

    def _next_times(self, time: ArrayLike | None, frames: int) -> AnyArray:
        if (time is None) == (self._rate is None):
            raise EncodeError("give the writer a rate, or each frame a time, but not both")
        if time is None:
            return np.arange(self._written, self._written + frames) / (self._rate or 1)
        given = as_times(np.atleast_1d(as_reals(time, (), "times")))
        if len(given) != frames:
            raise EncodeError(f"there are {len(given)} times for {frames} frames")
        first_type = np.dtype(np.float64) if self._in_seconds else given.dtype
        with np.errstate(invalid="ignore"):
            times = given.astype(first_type if self._times is None else self._times.dtype)
        if times.dtype != given.dtype and times.tolist() != given.tolist():
            raise EncodeError(
                f"this writer's times are {times.dtype}, which cannot hold {brief(time)}; for "
                "nanoseconds pass time_unit='ns', and make the first time an integer"
            )
        if frames and self._last_time is not None and times[0] < self._last_time:
            raise EncodeError(f"the time goes back, from {self._last_time} to {times[0]}")
        return times

    def _check_chunks(self, vectors: AnyArray) -> None:
        room = self._vectors.shape[1]
        for start in range(0, vectors.shape[1], room):
            self._encoder.groups[0].check_range(
                vectors[:, start : start + room], self._encoder.distance
            )

    def _isolate_wild_values(self, moves: AnyArray, sizes: AnyArray, morphs: AnyArray) -> None:
        """End the chunk early if these frames are too far from its others for the bounds."""
        if self._tame == math.inf:
            return
        for own in (moves, sizes, morphs):
            self._largest = max(self._largest, np.abs(own).max(initial=0))
        if self._largest <= self._tame:
            return
        weights = np.pad(morphs[..., None], [(0, 0), (0, 0), (0, 2)])
        new = np.concatenate([moves, sizes, weights], axis=1).swapaxes(0, 1)
        try:
            self._check_chunks(np.concatenate([self._vectors[:, : self._held], new], axis=1))
        except EncodeError:
            self._check_chunks(new)
            self.flush()

    def write(
        self,
        rotations: "Rotations",
        *,
        translations: ArrayLike | None = None,
        scales: ArrayLike | None = None,
        time: ArrayLike | None = None,
        weights: ArrayLike | None = None,
    ) -> None:
        """Add one frame of ``rotations``, (joints, 4), or several, (frames, joints, 4).

        ``translations`` and ``scales`` have a row of 3 for each joint that has such a track.
        ``weights`` has a number for each morph target, one joint's after another's, or an array for
        each joint.
        Without a rate, ``time`` has one for each frame, in ``time_unit``. Bad input raises
        ``EncodeError``, and adds nothing.
        """
        if not self._open_for_frames:
            raise EncodeError("the writer is closed")
        turns = self._checked("rotation", rotations, self._counts[0], None)
        moves = self._checked("translation", translations, self._counts[1], len(turns))
        sizes = self._checked("scale", scales, self._counts[2], len(turns))
        morphs = self._checked_weights(weights, len(turns))
        times, at = self._next_times(time, len(turns)), 0
        room, first_weight = self._rotations.shape[1], sum(self._counts[1:])
        self._isolate_wild_values(moves, sizes, morphs)
        while at < len(times):
            if self._times is None:
                self._times = np.empty(room, times.dtype)
            count = min(len(times) - at, room - self._held)
            source, target = slice(at, at + count), slice(self._held, self._held + count)
            self._times[target] = times[source]
            self._rotations[:, target] = turns[source].swapaxes(0, 1)
            self._vectors[: self._counts[1], target] = moves[source].swapaxes(0, 1)
            self._vectors[self._counts[1] : first_weight, target] = sizes[source].swapaxes(0, 1)
            self._vectors[first_weight:, target, 0] = morphs[source].T
            at += count
            self._held += count
            self._written += count
            self._last_time = times[at - 1]
            if self._held == room:
                self.flush()

    def flush(self) -> None:
        """Write the frames so far as a chunk. Short chunks compress less well."""
        self._write_chunk(Ahead.MORE_UNKNOWN)

    def _write_chunk(self, ahead: Ahead) -> None:
        if self._times is None or not self._held or not self._open_for_frames:
            return
        self._open_for_frames = False  # and stays so, if the file fails part way through a block
        values = Values(self._times, self._rotations, self._vectors).cut(slice(self._held))
        [group] = self._encoder.groups
        group.observe(values.vectors)
        if self._has_distance and ahead == Ahead.MORE_UNKNOWN:  # it may turn out to be a loop
            group.first_frames[:] = First.ANCHORED
        [chunk] = self._encoder.encode({0: [Piece(values, ahead)]})[0]
        self._output.add(0, 0, values.times, chunk.data)
        self._held, self._open_for_frames = 0, True

    def _finish(self) -> Summary:
        self._write_chunk(Ahead.NO_MORE)
        if self._open_for_frames:
            self._open_for_frames = False
            self._output.add_errors(self._encoder.errors, self._encoder.joint_distances)
            self._summary = self._output.finish()
        if self._summary is None:
            raise EncodeError("writing failed earlier; the chunks before that can be recovered")
        return self._summary

    def close(self) -> Summary:
        """Finish the file, and say what was written. A file object that was passed stays open."""
        try:
            summary = self._finish()
            if self._replacement is not None:
                self._replacement.commit()
                self._replacement = None
        except BaseException:
            self._summary = None
            self._abandon()
            raise
        return summary

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        if kind is None:
            self.close()
            return
        try:
            if self._open_for_frames:
                self._finish()
        finally:
            self._abandon()
