"""Bounds for translations, scales and weights that suit a clip's own size."""

import math

import numpy as np

from qpack.common.arrays import AnyArray

#: The share of a bound that is held back for writing values out again, as float32 or decimals.
HELD_BACK = 0.002
#: What float32 leaves uncertain of a value that was computed, as a share of it.
_SINGLE_NOISE = 2.0**-21
#: A move counts for no more than this many times the one that 95% of its row's moves are within.
_GLITCH = 20


def _without_glitches(steps: AnyArray) -> AnyArray:
    """Cap the moves of each row, so that one wild sample does not loosen the bound of all."""
    counts = np.count_nonzero(steps, axis=1)
    stand_out = steps.max(axis=1, initial=0) * counts > _GLITCH * steps.sum(axis=1)
    for row in np.flatnonzero(stand_out):
        usual = np.quantile(steps[row][steps[row] > 0], 0.95, method="lower")
        steps[row] = np.minimum(steps[row], _GLITCH * usual)
    return steps


class Motion:
    """The bounding box and the path length of each of some rows of vectors, so far."""

    def __init__(self, rows: int) -> None:
        self._low, self._high = np.full((rows, 3), np.inf), np.full((rows, 3), -np.inf)
        self._travelled, self._steps = np.zeros(rows), np.zeros(rows, int)
        self._single = np.ones(rows, bool)

    def add(self, values: AnyArray) -> None:
        """Take in more frames, as (rows, frames, 3)."""
        by_axis = np.ascontiguousarray(values.swapaxes(1, 2))
        self._low = np.minimum(self._low, by_axis.min(axis=2))
        self._high = np.maximum(self._high, by_axis.max(axis=2))
        steps = np.linalg.norm(np.diff(by_axis, axis=2), axis=1)
        self._travelled += _without_glitches(steps).sum(axis=1)
        self._steps += np.count_nonzero(steps, axis=1)
        with np.errstate(over="ignore"):
            self._single &= (values.astype(np.float32) == values).all(axis=(1, 2))

    def bounds(self, degrees: float, size: float, are_translations: AnyArray) -> AnyArray:
        """Return each row's default bound: ``scale * radians(degrees) / 10``.

        ``scale`` is the diagonal of the row's bounding box, so a small motion is kept wherever it
        happens. For a translation it is capped at the skeleton's ``size``. Otherwise it is capped
        at 500 times the mean move from frame to frame, so that a long journey does not shake.
        """
        extent = np.linalg.norm(self._high - self._low, axis=1)
        largest = np.maximum(np.abs(self._low), np.abs(self._high)).max(axis=1)
        sizes = np.where(are_translations, size, 0)
        pace = np.where(self._steps, 500 * self._travelled / np.maximum(self._steps, 1), extent)
        scale = np.minimum(extent, np.where(sizes, sizes, pace))
        # Exported bones tremble in their last few bits. A distant root's are all that it has.
        trembles = self._single & (~are_translations | (largest <= sizes))
        noise = np.where(trembles, _SINGLE_NOISE, 2.0**-48) * largest
        usual = np.maximum(scale * (math.radians(min(degrees, 10)) / 10), 2.0**-36 * extent)
        is_dust = self._single & (extent <= _SINGLE_NOISE * np.maximum(largest, sizes))
        bounds = np.where(
            is_dust, np.maximum(2 * extent, 2.0**-48 * largest), np.maximum(usual, noise)
        )
        moves = (self._high > self._low).any(axis=1)
        return np.where(moves, np.maximum(bounds, 1e-140), 0.0)


def usable_bounds(vectors: AnyArray, bounds: AnyArray) -> tuple[AnyArray, AnyArray]:
    """Return what rounding leaves of each row's bound, and how far the row's values span.

    A row that does not move may be off only by float32's noise, so that it can be its rest pose.
    """
    by_axis = np.ascontiguousarray(vectors.swapaxes(1, 2))
    low, high = by_axis.min(axis=2), by_axis.max(axis=2)
    largest, spans = np.maximum(-low, high).max(axis=1), (high - low).max(axis=1)
    usable = np.clip(bounds * (1 - HELD_BACK) - 2.0**-50 * largest, 0, 1e100)
    return np.where(spans > 0, usable, np.minimum(usable, 4 * _SINGLE_NOISE * largest)), spans
