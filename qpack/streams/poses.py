"""Makes a clip's frames at any time, from the chunks around it."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from qpack import _native
from qpack._native.structs import struct_dtype
from qpack.common.arrays import AnyArray
from qpack.streams.clip import ROTATION, SCALE, TRANSLATION, WEIGHTS, Frame
from qpack.streams.layout import Layout, Values
from qpack.streams.seeking import Seeker

_WIDTHS = (4, 3, 3, 1)  # numbers for a row of each kind


class PoseShape:
    """Where each of a clip's rows goes in a pose, which is one flat array, sorted by kind."""

    def __init__(self, layout: Layout) -> None:
        slots = layout.slots
        order = sorted(range(len(slots)), key=lambda position: slots[position].kind)
        sizes = [_WIDTHS[slots[position].kind] * slots[position].rows for position in order]
        starts = dict(zip(order, accumulate(sizes, initial=0), strict=False))
        self.size = sum(sizes)
        kinds = [slot.kind for slot in slots]
        counts = [_WIDTHS[kind] * kinds.count(kind) for kind in (ROTATION, TRANSLATION, SCALE)]
        self._ends = list(accumulate(counts))
        self._weights = [
            slice(starts[position], starts[position] + slot.rows)
            for position, slot in enumerate(slots)
            if slot.kind == WEIGHTS
        ]
        #: For each group, the core's ``qpack_slot`` of each row.
        self.slots: list[AnyArray] = []
        for group in layout.groups:
            own = np.empty(len(group.kinds), struct_dtype("qpack_slot"))
            own["row"], own["kind"] = group.rows["row"], group.rows["kind"]
            own["steps"] = group.stepping
            own["place"] = [starts[m] + i for m in group.members for i in range(slots[m].rows)]
            self.slots.append(own)

    def frame(self, time: float, pose: AnyArray) -> Frame:
        """Return a frame whose arrays are views of a pose."""
        turns, moves, scales = self._ends
        return Frame(
            time,
            pose[:turns].reshape(-1, 4),
            pose[turns:moves].reshape(-1, 3),
            pose[moves:scales].reshape(-1, 3),
            tuple([pose[span] for span in self._weights]),
        )

    def poses(self, values: Values) -> AnyArray:
        """Return (frames, size), for a clip of one group."""
        [slots], frames = self.slots, len(values.times)
        poses = np.empty((frames, self.size))
        for kind, width in enumerate(_WIDTHS):
            own = slots[slots["kind"] == kind]
            if len(own):
                rows = (values.rotations if kind == ROTATION else values.vectors)[own["row"]]
                start = own["place"][0]
                numbers = rows[..., :width].swapaxes(0, 1).reshape(frames, -1)
                poses[:, start : start + numbers.shape[1]] = numbers
        return poses


class Cursor:
    """Samples one group. It keeps the last chunk at hand, as the next time is usually in it."""

    def __init__(self, seeker: Seeker, slots: AnyArray) -> None:
        self._seeker, self._slots = seeker, slots.tobytes()
        self._number = -1
        self._values: Values
        self._times: Sequence[float] = ()

    def _move_to(self, time: float) -> None:
        number = self._number
        if not self._times or not self._times[0] <= time < self._times[-1]:
            entries = self._seeker.entries
            number = max(0, bisect_right(entries, time, key=lambda entry: entry.start) - 1)
        values = self._seeker.values(number)  # it may have decoded the chunk again, with new signs
        if number != self._number or values is not self._values:
            self._number, self._values, self._times = number, values, values.times.tolist()

    def blend(self, time: float, pose: AnyArray) -> None:
        """Put the group's rows at a time into a pose."""
        self._move_to(time)
        times, (_, rotations, vectors) = self._times, self._values
        later = bisect_right(times, time)
        start = end = rotations, vectors, max(later - 1, 0)
        before = after = times[start[2]]
        if 0 < later < len(times):
            end, after = (rotations, vectors, later), times[later]
        elif later and time > before and self._number + 1 < len(self._seeker.entries):
            following = self._seeker.values(self._number + 1)
            end, after = (following.rotations, following.vectors, 0), following.times[0].item()
        fraction = (time - before) / (after - before) if after > before else 0.0
        fraction = fraction if 0 <= fraction <= 1 else 0.0  # times too far apart give NaN
        _native.core.blend_pose(self._slots, start, end, fraction, pose, _native.path_number())
