"""An array that grows in place, so that a large table's values are never in memory twice."""

import numpy as np

from qpack.common.arrays import AnyArray


class Pile:
    """Rows of one type and width, added a block at a time."""

    def __init__(self) -> None:
        self._bytes = bytearray()
        self._like: AnyArray = np.empty(0)

    def add(self, rows: AnyArray) -> None:
        """Put more rows at the end."""
        self._bytes += rows.tobytes()
        self._like = rows[:0].copy()

    def array(self) -> AnyArray:
        """Return all the rows, without copying them. No more can be added."""
        return np.frombuffer(self._bytes, self._like.dtype).reshape(-1, *self._like.shape[1:])
