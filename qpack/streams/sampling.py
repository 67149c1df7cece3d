"""A track's value between its keys."""

import numpy as np
from numpy.typing import ArrayLike

from qpack.common.arrays import AnyArray
from qpack.rotations import algebra
from qpack.streams.inputs import check_time


def bracket(times: AnyArray, time: ArrayLike) -> tuple[AnyArray, AnyArray, AnyArray]:
    """Return the keys at or before a time and after it, and how far it is from one to the other."""
    time = check_time(time)
    later = np.searchsorted(times, time, side="right")
    before, after = np.maximum(later - 1, 0), np.minimum(later, len(times) - 1)
    with np.errstate(all="ignore"):  # integers are subtracted as integers, to keep nanoseconds
        fraction = np.where(
            after > before, (time - times[before]) / (times[after] - times[before]), 0.0
        )
    return before, after, np.nan_to_num(fraction).clip(0, 1)


def blend(kind: str, start: AnyArray, end: AnyArray, fraction: AnyArray) -> AnyArray:
    """Go a fraction of the way between values of one kind."""
    if kind == "rotation":
        return algebra.slerp(start, end, fraction)
    mixed: AnyArray = start + (end.astype(np.float64) - start) * np.asarray(fraction)[..., None]
    return mixed


def sample_rows(
    kind: str, times: AnyArray, rows: AnyArray, stepping: AnyArray, wanted: AnyArray
) -> AnyArray:
    """Return rows (rows, frames, width) at other times. ``stepping`` marks those that step."""
    if not len(rows):
        return np.empty((0, len(wanted), rows.shape[2]))
    before, after, fraction = bracket(times, wanted)
    if fraction.any():
        rows = blend(kind, rows[:, before], rows[:, after], np.outer(~stepping, fraction))
    else:
        rows = rows[:, before]
    return np.ascontiguousarray(rows)
