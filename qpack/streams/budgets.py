"""Shares out a bound on distance among a clip's tracks.

Along every chain from a root, each track takes a part of the bound. Where the tracks that move all
share their times, the core steers them: it measures what their parents have really used, frame by
frame. Otherwise each gets a bound of its own, from its share and the longest lever that it has.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.streams.clip import ROTATION, SCALE, TRANSLATION
from qpack.streams.hierarchy import Hierarchy
from qpack.streams.layout import Group, Values

_ORDER = (TRANSLATION, ROTATION, SCALE)  # in which a joint's tracks act on its children
#: The share of the bound for all the still tracks of a chain: beside those that move, and in
#: groups of their own, where they may have rotations to round.
_STILL, _STILL_GROUPS = 0.002, 0.03
#: No rotation is farther off than this many degrees, even where no shell would show it.
MOST_DEGREES = 20.0
#: A joint whose neighbouring keys have a dot product below this (30 degrees apart) is not free:
#: what makes up for its parents at the keys would not do so between them.
SHARP_TURN = math.cos(math.radians(15))
_MOST_HELD = 0.1  # of a free joint's frames
#: How far a free joint must already move its bones in its least direction, as a share of the bound.
_LEAST_THICKNESS = 0.2


class Budget(NamedTuple):
    """For each row of one group: its bound, and how far shells may be off once it is coded."""

    bounds: AnyArray
    own_distances: AnyArray
    lower_distances: AnyArray
    #: Whether a hold or a loop that crosses chunks gives way to the bound.
    is_strict: bool = False


def _extents(rows: AnyArray, are_rotations: bool) -> AnyArray:
    """Return how far each row strays from its first frame: in radians, about, or its own units."""
    if are_rotations:
        signs = np.sign(rows @ rows[:, 0, :, None])
        rows = rows * np.where(signs, signs, 1)
    off = rows - rows[:, :1]
    extents: AnyArray = np.sqrt(np.einsum("rfi,rfi->rf", off, off).max(axis=1))
    return 2 * extents if are_rotations else extents


class Chains:
    """What some frames of a clip's groups ask of a bound on ``distance``.

    Tables are (nodes, kinds). Rotations must have unit length. ``widened`` is a lone group's
    vectors with those of the frames on either side.
    """

    def __init__(
        self,
        hierarchy: Hierarchy,
        groups: Sequence[Group],
        values: Sequence[Values],
        distance: float,
        widened: AnyArray | None = None,
    ) -> None:
        self._hierarchy, self._groups, self._values = hierarchy, groups, values
        self._distance, self._parents = distance, hierarchy.parents
        self._places = [hierarchy.places(group) for group in groups]
        self._nodes = nodes = hierarchy.nodes(groups)
        self._has_track = nodes["track"] >= 0
        rotations, vectors = nodes["row"][:, ROTATION], nodes["row"][:, TRANSLATION:]

        def table(of_rotations: list[AnyArray], of_vectors: list[AnyArray]) -> AnyArray:
            turns, moves = (np.concatenate([*own, [0.0]]) for own in (of_rotations, of_vectors))
            return np.column_stack([turns[rotations], moves[vectors]])  # row -1 gives the 0

        self._extents = table(
            [_extents(own.rotations, True) for own in values],
            [_extents(own.vectors, False) for own in values],
        )
        #: Each node's first value of each kind.
        self._firsts = nodes["rest"].copy()
        for group, own, (rows, at, kinds) in zip(groups, values, self._places, strict=True):
            turns, places = kinds == ROTATION, group.rows["row"][rows]
            self._firsts[at[turns], ROTATION] = own.rotations[places[turns], 0]
            self._firsts[at[~turns], kinds[~turns], :3] = own.vectors[places[~turns], 0]
        extents = self._extents
        if widened is not None:  # rolled, so that they too are from the chunk's own first frame
            moves = _extents(np.roll(widened, -1, axis=1), False)
            extents = table([np.zeros(groups[0].turning)], [moves])
        self._levers = self._find_levers(extents)
        with np.errstate(all="ignore"):
            #: How much of the bound each track would use if it were held still.
            self._effects = np.nan_to_num(self._extents * self._levers / distance)
        self._depth = max(self._heights(self._has_track.astype(float)), default=1)

    def _find_levers(self, extents: AnyArray) -> AnyArray:
        """Return the farthest that a shell can move, for a unit of each track's error."""
        offsets = np.linalg.norm(self._firsts[:, TRANSLATION, :3], axis=1)
        offsets = (offsets + extents[:, TRANSLATION]).tolist()
        scales = (np.abs(self._firsts[:, SCALE, :3]).max(axis=1) + extents[:, SCALE]).tolist()
        reaches, above = self._nodes["shell"].max(axis=1).tolist(), [1.0] * len(offsets)
        for node, parent in reversed(list(enumerate(self._parents))):
            if parent >= 0:
                reaches[parent] = max(reaches[parent], offsets[node] + scales[node] * reaches[node])
        for node, parent in enumerate(self._parents):
            if parent >= 0:
                above[node] = above[parent] * scales[parent]
        with np.errstate(all="ignore"):
            of_scale = np.multiply(above, reaches)
            levers = np.column_stack([of_scale * scales, above, of_scale])
        finite: AnyArray = np.nan_to_num(levers)
        return finite.clip(1e-100, 1e200)

    def _heights(self, weights: AnyArray) -> list[float]:
        """Return the weight of the heaviest chain from each node down."""
        totals: list[float] = weights.sum(axis=1).tolist()
        below = [0.0] * len(weights)
        for node, parent in reversed(list(enumerate(self._parents))):
            totals[node] += below[node]
            if parent >= 0:
                below[parent] = max(below[parent], totals[node])
        return totals

    def _portions(self, weights: AnyArray) -> tuple[AnyArray, AnyArray]:
        """Return the part of 1 that each track takes, and what its chain has used once it has."""
        totals = self._heights(weights)
        parts, used = np.zeros(weights.shape), np.zeros(weights.shape)
        after = [0.0] * len(weights)
        for node, (parent, own) in enumerate(zip(self._parents, weights.tolist(), strict=True)):
            so_far, height = after[parent] if parent >= 0 else 0.0, totals[node]
            for kind in _ORDER:
                if own[kind]:
                    parts[node, kind] = part = (1 - so_far) * min(1, own[kind] / height)
                    so_far, height = so_far + part, max(height - own[kind], 1e-9)
                used[node, kind] = so_far
            after[node] = so_far
        return parts, used

    def _weights(self) -> AnyArray:
        weights: AnyArray = self._has_track * self._effects.clip(0.02, 1)
        return weights

    def _bounds(self, distances: AnyArray | float) -> AnyArray:
        """Return bounds, in degrees and units, that move no shell more than these distances."""
        bounds: AnyArray = distances / self._levers
        bounds[:, ROTATION] = np.minimum(np.degrees(bounds[:, ROTATION]), MOST_DEGREES)
        # A vector that no shell shows, under a scale of 0, still keeps the shape of its motion.
        extents = self._extents[:, TRANSLATION:]
        hidden = self._levers[:, TRANSLATION:] <= 1e-100
        bounds[:, TRANSLATION:][hidden] = 0.01 * extents[hidden]
        return bounds

    def _budget(self, number: int, *tables: AnyArray) -> Budget:
        rows, at, kinds = self._places[number]
        columns = np.zeros((3, len(self._groups[number].kinds)))
        columns[0] = np.inf  # weights have bounds of their own
        for column, table in zip(columns, tables, strict=False):
            column[rows] = table[at, kinds]
        return Budget(columns[0], columns[1], columns[2])

    def separate(self, factor: float, is_strict: bool) -> list[Budget]:
        """Give each track a bound. A ``factor`` of 1 covers the worst case at the keys."""
        bounds = self._bounds(factor * self._distance * self._portions(self._weights())[0])
        return [
            self._budget(n, bounds)._replace(is_strict=is_strict) for n in range(len(self._groups))
        ]

    def moving_groups(self) -> list[int]:
        """Return the groups that are not still."""
        limit = _STILL_GROUPS / self._depth / 4
        return [
            number
            for number, (_, at, kinds) in enumerate(self._places)
            if (self._effects[at, kinds] > limit).any()
        ]

    def _can_be_free(self, number: int) -> AnyArray:
        """Return the nodes that turn every way, seldom hold, and have no shear above them."""
        group, rotations = self._groups[number], self._values[number].rotations
        _, at, kinds = self._places[number]
        free, at = np.zeros(len(self._nodes), bool), at[kinds == ROTATION]
        if not len(at) or group.stepping.any():
            return free
        moments = rotations.swapaxes(1, 2) @ rotations / rotations.shape[1]
        thinnest = 2 * np.sqrt(np.linalg.eigvalsh(moments)[:, 0].clip(0))  # in radians
        bones = np.ones(len(free)) * self._nodes["shell"].max(axis=1)
        lengths = np.linalg.norm(self._firsts[:, TRANSLATION, :3], axis=1)
        children = self._nodes["parent"] >= 0
        np.maximum.at(bones, self._nodes["parent"][children], lengths[children])
        held = (rotations[:, 1:] == rotations[:, :-1]).all(axis=2).sum(axis=1)
        turns_widely = (
            thinnest * bones[at] * self._levers[at, TRANSLATION] > _LEAST_THICKNESS * self._distance
        )
        free[at] = turns_widely & (held <= _MOST_HELD * rotations.shape[1])

        scales = np.abs(self._firsts[:, SCALE, :3])
        is_uniform = np.ptp(scales, axis=1) + self._extents[:, SCALE] < 1e-5 * scales.max(axis=1)
        is_plain = (is_uniform & (self._effects[:, SCALE] <= _STILL / self._depth / 2)).tolist()
        for node, parent in enumerate(self._parents):
            if parent >= 0:
                free[node] &= is_plain[parent]
                is_plain[node] &= is_plain[parent]
        return free

    def steered(self, number: int, may_be_free: bool) -> tuple[list[Budget], "Steering"]:
        """Steer the only group that moves, and hold the others still."""
        _, at, kinds = self._places[number]
        is_steered = np.zeros(self._has_track.shape, bool)
        is_steered[at, kinds] = True
        is_still = self._effects <= _STILL / self._depth / 2
        is_still[:, ROTATION] &= (self._firsts == self._nodes["rest"]).all(axis=2)[:, ROTATION]
        shares = np.where(is_steered, _STILL, _STILL_GROUPS) / self._depth
        shares[:, SCALE] = np.where(is_still[:, SCALE], _STILL / self._depth, shares[:, SCALE])
        is_steered &= ~is_still
        free = self._can_be_free(number) & may_be_free

        used = self._portions(self._weights() * is_steered)[1]
        reserved = _STILL + (_STILL_GROUPS if len(self._groups) > 1 else 0)
        distance = self._distance * (1 - reserved)
        lower = distance * np.sqrt(used) * is_steered  # errors add in quadrature, mostly
        own = lower.copy()
        is_last = np.ones(len(own), bool)
        for kind in reversed(_ORDER):
            own[is_last & is_steered[:, kind], kind] = distance
            is_last &= ~is_steered[:, kind]
        bounds = self._bounds(self._distance * np.where(is_steered, 1, shares))
        bounds[is_steered[:, ROTATION], ROTATION] = MOST_DEGREES

        nodes = self._hierarchy.nodes([self._groups[number]])
        nodes["rest"] = self._firsts
        budgets = [self._budget(n, bounds, own, lower) for n in range(len(self._groups))]
        return budgets, Steering(nodes, free)


class Steering(NamedTuple):
    """What the core needs to steer one group."""

    nodes: AnyArray
    can_be_free: AnyArray

    def free_frames(self, rotations: AnyArray, frames: int, is_alone: bool) -> AnyArray:
        """Return (nodes, frames): where each joint may turn to make up for its parents.

        A frame that must decode equal to another may not. ``rotations`` may have one more frame,
        and ``is_alone`` says that they are the whole track.
        """
        free = np.zeros((len(self.nodes), frames), np.uint8)
        rows = rotations[self.nodes["row"][self.can_be_free, ROTATION]]
        closeness = np.abs(np.einsum("rfi,rfi->rf", rows[:, 1:], rows[:, :-1]))
        is_tied = closeness < SHARP_TURN
        suspects = np.nonzero(closeness > 1 - 1e-12)
        is_tied[suspects] = _are_same(rows[:, 1:][suspects], rows[:, :-1][suspects])
        ends = _are_same(rows[:, 0], rows[:, -1]) | (not is_alone)
        ties = np.column_stack([ends, is_tied, ends])
        own = ~(ties[:, :frames] | ties[:, 1 : frames + 1])
        own[:, -1] &= ~ends
        free[self.can_be_free] = own
        return free


def _are_same(a: AnyArray, b: AnyArray) -> AnyArray:
    same: AnyArray = (a == b).all(axis=-1) | (a == -b).all(axis=-1)
    return same
