"""Bounds for translations and scales that suit a clip's own size."""

import math

import numpy as np

from qpack.common.arrays import AnyArray, spans


class Motion:
    """The bounding box and the path length of one track, so far."""

    def __init__(self) -> None:
        self._low, self._high = np.full(3, np.inf), np.full(3, -np.inf)
        self._travelled, self._steps, self._single = 0.0, 0, True

    def add(self, values: AnyArray) -> None:
        """Take in more of the track, as (frames, 3)."""
        for span in spans(len(values)):
            part = values[span].astype(np.float64)
            self._low = np.minimum(self._low, part.min(axis=0))
            self._high = np.maximum(self._high, part.max(axis=0))
            steps = np.linalg.norm(np.diff(part, axis=0), axis=1)
            self._travelled += steps.sum()
            self._steps += int(np.count_nonzero(steps))
            with np.errstate(over="ignore"):
                self._single &= np.array_equal(part.astype(np.float32), part)

    def bound(self, degrees: float, size: float, is_scale: bool) -> float:
        """Return the default bound: ``scale * radians(degrees) / 10``.

        ``scale`` is the diagonal of the track's bounding box, so a small motion is kept wherever it
        happens. It is capped at the skeleton's ``size``, or without a skeleton at 500 times the
        mean move from frame to frame, so that a long journey does not shake.
        """
        extent = float(np.linalg.norm(self._high - self._low))
        largest = float(np.abs([self._low, self._high]).max())
        if self._single and extent <= 2.0**-21 * largest:  # float32's own noise
            return max(2 * extent, 2.0**-48 * largest) if extent else 0.0
        if is_scale:
            size = 0
        # Exported bones tremble in their last few bits. A distant root's are all that it has.
        noise = 2.0**-21 if self._single and (is_scale or largest <= size) else 2.0**-48
        scale = min(extent, size or 500 * self._travelled / max(1, self._steps) or extent)
        return max(
            scale * math.radians(min(degrees, 10)) / 10,
            2.0**-36 * extent,
            noise * largest,
            1e-140,
        )
