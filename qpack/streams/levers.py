"""Where scales or bones change sharply between keys, and so magnify an error that no key shows.

A joint that a scale of 0 hides may be turned any way at that key. On its way there it is seen,
with a part of that error. So each key's errors are also measured with its neighbours' sizes.
"""

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.streams.clip import SCALE
from qpack.streams.layout import Group


def enlarged(vectors: AnyArray) -> AnyArray:
    """Return each number, or that of the frame before or after if it is farther from zero."""
    found = vectors.copy()
    for own, others in ((found[:, 1:], vectors[:, :-1]), (found[:, :-1], vectors[:, 1:])):
        np.copyto(own, others, where=np.abs(others) > np.abs(own))
    return found


class Neighbours:
    """Gives the vectors of the frames on either side of one group's chunks, as they come."""

    def __init__(self, group: Group) -> None:
        rows = group.rows[~group.turns]
        self._are_scales = rows["kind"] == SCALE
        self._largest = np.zeros((len(rows), 1, 3))
        self._last: AnyArray | None = None

    def around(self, vectors: AnyArray, following: AnyArray | None) -> AnyArray:
        """Return a chunk's vectors with one more frame at each end.

        If the ``following`` frame is unknown, each scale is taken to return to the largest that it
        has been, or to 1 if that is 0.
        """
        before = vectors[:, :1] if self._last is None else self._last
        self._last = vectors[:, -1:].copy()
        self._largest = np.maximum(self._largest, np.abs(vectors).max(axis=1, keepdims=True))
        if following is None:
            shown = np.where(self._largest, self._largest, 1)
            following = np.where(self._are_scales[:, None, None], shown, self._last)
        return np.hstack([before, vectors, following])
