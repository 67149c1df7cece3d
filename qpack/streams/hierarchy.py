"""How far a clip's joints move through its hierarchy, between the original and what is decoded."""

from collections.abc import Iterable, Sequence

import numpy as np

from qpack._native import core, path_number
from qpack._native.structs import struct_dtype
from qpack.common.arrays import AnyArray, spans
from qpack.streams.clip import ROTATION, WEIGHTS
from qpack.streams.layout import Group, Layout, Values
from qpack.streams.levers import enlarged
from qpack.streams.sampling import sample_rows

DEFAULT_SHELL = 0.03  # of the skeleton's size
_BLOCK_SAMPLES = 2**16


def resampled(groups: Sequence[Group], values: Sequence[Values], times: AnyArray) -> Values:
    """Return the rows of several groups at the same times, one group after another."""
    rotations, vectors = [], []
    for group, own in zip(groups, values, strict=True):
        steps, turns = group.stepping, group.turns
        rotations.append(sample_rows("rotation", own.times, own.rotations, steps[turns], times))
        vectors.append(sample_rows("vector", own.times, own.vectors, steps[~turns], times))
    return Values(times, np.concatenate(rotations), np.concatenate(vectors))


class Hierarchy:
    """The joints that a clip's tracks move, and those above them, as the core's ``qpack_node``."""

    def __init__(self, layout: Layout, shell: float) -> None:
        skeleton = layout.skeleton
        parents = [joint.parent for joint in skeleton.joints]
        tracked = {slot.joint for slot in layout.slots if slot.kind != WEIGHTS}
        #: Each node's joint.
        self.joints = _related(skeleton.order, parents, tracked)
        self._places = {joint: node for node, joint in enumerate(self.joints)}
        self.parents = [self._places.get(parents[joint], -1) for joint in self.joints]  # type: ignore[arg-type]
        ends = list(range(1, len(self.joints) + 1))
        for node in reversed(range(len(ends))):
            parent = self.parents[node]
            if parent >= 0 and ends[node] > ends[parent]:
                ends[parent] = ends[node]

        self._nodes = np.empty(len(ends), struct_dtype("qpack_node"))
        self._nodes["rest"] = skeleton.rests[self.joints, :3]
        turns = self._nodes["rest"][:, ROTATION]
        turns /= np.abs(turns).max(axis=1, keepdims=True)
        self._nodes["shell"] = shell / skeleton.axis_lengths[self.joints]
        self._nodes["parent"], self._nodes["end"] = self.parents, ends
        self._nodes["track"] = self._nodes["row"] = -1

    def places(self, group: Group) -> tuple[AnyArray, AnyArray, AnyArray]:
        """Return a group's rows that move joints, with the node and the kind of each."""
        kinds = np.frombuffer(group.kinds, np.uint8)
        rows = np.flatnonzero(kinds != WEIGHTS)
        nodes = np.array([self._places[group.owners[row]] for row in rows.tolist()], int)
        return rows, nodes, kinds[rows]

    def nodes(self, groups: Sequence[Group]) -> AnyArray:
        """Return the nodes, for the rows of these groups one after another."""
        nodes, turning, moving = self._nodes.copy(), 0, 0
        for group in groups:
            rows, at, kinds = self.places(group)
            nodes["track"][at, kinds] = rows
            offsets = np.where(kinds == ROTATION, turning, moving)
            nodes["row"][at, kinds] = group.rows["row"][rows] + offsets
            turning, moving = turning + group.turning, moving + len(group.kinds) - group.turning
        return nodes

    def peaks(
        self,
        groups: Sequence[Group],
        originals: Sequence[Values],
        decoded: Sequence[Values],
        times: AnyArray | None = None,
    ) -> AnyArray:
        """Return each node's peak distance, at ``times`` or else at every key of any group."""
        nodes = self.nodes(groups)
        peaks, found = np.zeros(len(nodes)), np.empty(len(nodes))
        if times is None and len(groups) == 1:
            core.peak_distances(nodes, originals[0][1:], decoded[0][1:], peaks, path_number())
            return peaks
        if times is None:
            times = all_times(originals)
        for span in _blocks(groups, len(times)):
            before = resampled(groups, originals, times[span])
            after = resampled(groups, decoded, times[span])
            core.peak_distances(nodes, before[1:], after[1:], found, path_number())
            np.maximum(peaks, found, out=peaks)
        return peaks

    def peak_when_enlarged(
        self,
        groups: Sequence[Group],
        originals: Sequence[Values],
        decoded: Sequence[Values],
        widened: AnyArray | None = None,
    ) -> float:
        """Return the peak distance if every key had the largest vectors of itself and those beside.

        ``widened`` is for a lone group: its vectors, with the frame before and the frame after.
        """
        nodes, peaks = self.nodes(groups), np.empty(len(self.joints))

        def peak(before: Values, after: Values, larger: AnyArray) -> float:
            off = after.vectors - before.vectors
            poses = (before.rotations, larger), (after.rotations, larger + off)
            core.peak_distances(nodes, *poses, peaks, path_number())
            return float(peaks.max())

        if widened is not None:
            return peak(originals[0], decoded[0], enlarged(widened)[:, 1:-1])
        times, most = all_times(originals), 0.0
        for span in _blocks(groups, len(times)):
            own = times[span.start : span.stop + 1]  # so that each interval is whole in some block
            before, after = (resampled(groups, values, own) for values in (originals, decoded))
            most = max(most, peak(before, after, enlarged(before.vectors)))
        return most


def _blocks(groups: Sequence[Group], frames: int) -> Iterable[slice]:
    return spans(frames, max(1, _BLOCK_SAMPLES // sum(len(group.kinds) for group in groups)))


def all_times(values: Sequence[Values]) -> AnyArray:
    """Return each time at which any group has a key."""
    return np.unique(np.concatenate([own.times for own in values]))


def _related(order: list[int], parents: list[int | None], tracked: set[int]) -> list[int]:
    """Return the tracked joints, with their descendants and ancestors, in the same order."""
    if len(tracked) == len(order):
        return order
    kept: set[int | None] = set(tracked)
    for joint in order:
        if parents[joint] in kept:
            kept.add(joint)
    for joint in reversed(order):
        if joint in kept:
            kept.add(parents[joint])
    return [joint for joint in order if joint in kept]
