"""Codes one group's chunks in order, and checks every sample as a reader will decode it."""

import warnings
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from qpack import _native
from qpack._native.structs import struct_dtype
from qpack.common.arrays import AnyArray, first_true
from qpack.errors import EncodeError, QpackError
from qpack.rotations import algebra
from qpack.streams.budgets import Budget, Steering
from qpack.streams.catalog import Errors
from qpack.streams.clip import KINDS, ROTATION, TRANSLATION, WEIGHTS
from qpack.streams.codings import Fixed
from qpack.streams.layout import Group, Layout, Values
from qpack.streams.settings import BOUND_NAMES, DEFAULT_DEGREES, Settings
from qpack.streams.tolerances import Motion, usable_bounds

_FINEST = 2.0**-39  # of a track's span


class Ahead(IntEnum):
    """What is known of the frames after a chunk, as in the core."""

    NO_MORE, NEXT_GIVEN, MORE_UNKNOWN = range(3)


class First(IntEnum):
    """How a track's first frame is kept, where a later chunk may come back to it."""

    ON_PATH, ANCHORED, EXACT = range(3)


class Piece(NamedTuple):
    """The frames of one chunk. With ``NEXT_GIVEN``, ``values`` has one more."""

    values: Values
    ahead: Ahead

    @property
    def own(self) -> Values:
        """The chunk's own frames."""
        return self.values.cut(slice(-1)) if self.ahead == Ahead.NEXT_GIVEN else self.values


class Coded(NamedTuple):
    """A chunk's bytes, what they decode to, and how far that is off."""

    data: bytes
    decoded: Values
    errors: Errors


class Progress(NamedTuple):
    """All that an encoder carries from one chunk to the next, so that it can go back."""

    #: The core's, for each row. It is empty before the first chunk.
    memories: bytes
    #: Each row's largest bound so far, which a value that is carried over was coded to.
    loosest: AnyArray
    #: The last rotations, original and decoded, where the coding is fixed.
    last: tuple[AnyArray, AnyArray] | None = None


class GroupEncoder:
    """Codes one group's chunks in order."""

    def __init__(self, layout: Layout, group: Group, how: Settings) -> None:
        self._layout, self._group, self._how = layout, group, how
        self._kinds = np.frombuffer(group.kinds, np.uint8)
        #: Each row's bound, where one was given, and otherwise infinity.
        self._given = np.array([bound or np.inf for bound in how.bounds])[self._kinds]
        has_default = self._kinds == WEIGHTS if how.distance else ~group.turns
        self._by_default = has_default & np.isinf(self._given)
        self._motion = Motion(len(group.kinds) - group.turning) if self._by_default.any() else None
        self.first_frames = np.zeros(len(group.kinds), int)
        self.progress = Progress(b"", np.zeros(len(group.kinds)))
        self._has_warned = False

    @property
    def has_defaults(self) -> bool:
        """Whether some bounds depend on the motion, so that ``observe`` must see it first."""
        return self._motion is not None

    def observe(self, vectors: AnyArray) -> None:
        """Take in frames that are still to be coded."""
        if self._motion is not None:
            self._motion.add(vectors)

    def _own_bounds(self) -> AnyArray:
        if self._motion is None:
            return self._given
        bounds, moves = self._given.copy(), ~self._group.turns
        degrees = self._how.bounds[ROTATION] or DEFAULT_DEGREES
        size, are_translations = self._layout.skeleton.local_size, self._kinds[moves] == TRANSLATION
        bounds[moves] = self._motion.bounds(degrees, size, are_translations)
        return np.where(self._by_default, bounds, self._given)

    def _too_fine(self, row: int, bounds: AnyArray, detail: str) -> EncodeError:
        is_own = bounds[row] == self._given[row] or not self._how.distance
        option = BOUND_NAMES[self._kinds[row]] if is_own else "max_distance"
        return EncodeError(
            f"{self._layout.place(self._group, row)}: a bound of {bounds[row]:.3g} is too fine "
            f"{detail}; raise {option} (--{option.replace('_', '-')})"
        )

    def _usable(self, vectors: AnyArray, bounds: AnyArray) -> AnyArray:
        """Return what the coder may use of each row's bound."""
        # What a rotation holds back is enough for float32 output.
        usable: AnyArray = np.minimum(np.maximum(0.99 * bounds, bounds - 2e-5), 90)
        if len(vectors):
            rows = np.flatnonzero(~self._group.turns)
            usable[rows], spans = usable_bounds(vectors, bounds[rows])
            at = first_true(usable[rows] < _FINEST * spans)
            if at is not None:
                largest = np.abs(vectors[at]).max()
                detail = f"for values that span {spans[at]:.3g} and reach {largest:.3g}"
                raise self._too_fine(rows[at], bounds, detail)
        return usable

    def check_range(self, vectors: AnyArray, distance: float) -> None:
        """Refuse frames that span too much to be one chunk within the given bounds."""
        is_bounded_by_distance = np.isinf(self._given) & (self._kinds == TRANSLATION)
        self._usable(vectors, np.where(is_bounded_by_distance, distance, self._given))

    def _encode_bounded(
        self, piece: Piece, bounds: AnyArray, budget: Budget | None, steering: Steering | None
    ) -> bytes:
        _, rotations, vectors = piece.values
        goals = np.zeros(len(bounds), struct_dtype("qpack_track_goal"))
        goals["bound"] = self._usable(piece.own.vectors, bounds)
        goals["first_frame"] = self.first_frames
        continues, nodes, free_frames = bool(self.progress.memories), b"", b""
        if budget and steering:
            goals["own_distance"], goals["lower_distance"] = budget[1:3]
            is_alone = not continues and piece.ahead == Ahead.NO_MORE
            nodes = steering.nodes.tobytes()
            free_frames = steering.free_frames(
                algebra.normalize(rotations), len(piece.own.times), is_alone
            ).tobytes()
        size = len(bounds) * _native.core.track_memory_size()
        memories = bytearray(self.progress.memories or size)
        data = _native.core.encode_chunk(
            tracks=self._group.rows,
            rotations=rotations,
            vectors=vectors,
            goals=goals,
            memories=memories,
            continues=continues,
            ahead=piece.ahead,
            fast=self._how.fast,
            tight=budget is not None,
            strict=budget is not None and budget.is_strict,
            nodes=nodes,
            free_frames=free_frames,
            path=_native.path_number(),
        )
        if isinstance(data, int):
            raise self._too_fine(data, bounds, "for how far it moves")
        self.progress = self.progress._replace(memories=bytes(memories))
        return data

    def _check_directions(self, original: AnyArray, decoded: AnyArray) -> None:
        """Warn where a fixed format makes the short arc between two keys go the other way."""
        tracks = [original, decoded]
        if self.progress.last:
            tracks = [np.hstack(pair) for pair in zip(self.progress.last, tracks, strict=True)]
        self.progress = self.progress._replace(
            last=(original[:, -1:].copy(), decoded[:, -1:].copy())
        )
        before, after = (algebra.normalize(rows) for rows in tracks)
        _native.core.make_continuous(before)
        _native.core.make_continuous(after)
        agrees = np.einsum("rfi,rfi->rf", before, after) > 0
        rows = np.flatnonzero(self._group.turns)
        flips = (agrees[:, 1:] != agrees[:, :-1]).any(axis=1) & ~self._group.stepping[rows]
        at = first_true(flips)
        if at is not None and not self._has_warned:
            self._has_warned = True
            warnings.warn(
                f"{self._layout.place(self._group, rows[at])}: two keys are about half a turn "
                "apart, and this format turns the other way between them; use max_error, or add a "
                "key",
                stacklevel=2,
            )

    def _measure(self, original: Values, decoded: Values, bounds: AnyArray) -> Errors:
        turns, peaks = self._group.turns, np.empty(len(bounds))
        if len(original.rotations):
            angles = algebra.angle_between(original.rotations, decoded.rotations, degrees=True)
            peaks[turns] = angles.max(axis=1)
        if len(original.vectors):
            off = original.vectors - decoded.vectors
            peaks[~turns] = np.sqrt(np.einsum("rfi,rfi->rf", off, off).max(axis=1))
        loosest = np.maximum(self.progress.loosest, bounds)
        self.progress = self.progress._replace(loosest=loosest)
        row = first_true(~(peaks <= loosest))
        if row is not None:
            raise QpackError(
                f"{self._layout.place(self._group, row)} came back {peaks[row]:.6g} off, over its "
                f"bound of {loosest[row]:.6g}"
            )
        errors = Errors()
        for kind in sorted(set(self._group.kinds)):
            rows = self._kinds == kind
            errors.peaks[KINDS[kind]] = float(peaks[rows].max())
            if np.isfinite(bounds[rows][0]):
                errors.bounds[KINDS[kind]] = float(bounds[rows].max())
        return errors

    def encode(
        self, piece: Piece, budget: Budget | None = None, steering: Steering | None = None
    ) -> Coded:
        """Code the next chunk. Under a bound on distance, it keeps to a budget as well."""
        group, coding, original = self._group, self._how.coding, piece.own
        own_bounds = self._own_bounds()
        if isinstance(coding, Fixed):
            usable = self._usable(original.vectors, own_bounds)[~group.turns]
            data = coding.encode(
                group, algebra.normalize(original.rotations), original.vectors, usable
            )
        else:
            bounds = own_bounds if budget is None else np.minimum(own_bounds, budget.bounds)
            data = self._encode_bounded(piece, bounds, budget, steering)
        decoded = Values(original.times, *group.empty_values(len(original.times)))
        coding.decode(group, data, decoded.rotations, decoded.vectors)
        if isinstance(coding, Fixed):
            self._check_directions(original.rotations, decoded.rotations)
        return Coded(data, decoded, self._measure(original, decoded, own_bounds))
