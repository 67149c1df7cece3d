"""Checks the times and values that callers give for tracks."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qpack.common.arrays import AnyArray, as_reals, as_vectors, first_true, place
from qpack.errors import EncodeError
from qpack.rotations import algebra
from qpack.rotations.inputs import as_quaternions

#: No translation or scale is larger, so that their squares and sums stay finite.
LARGEST = 1e100


def as_times(times: ArrayLike) -> AnyArray:
    """Return times as float64 or int64, exactly. They may repeat, but not go back."""
    given = as_reals(times, (), "times")
    array = given.astype(np.float64 if given.dtype.kind == "f" else np.int64, copy=False)
    is_exact = array is given or (array == given).all()
    if given.ndim != 1 or not np.isfinite(array).all() or not is_exact:
        raise EncodeError("times must be one row of finite numbers that float64 or int64 holds")
    before = first_true(array[1:] < array[:-1])
    if before is not None:
        raise EncodeError(
            f"the time at index {before + 1} goes back, from {array[before]} to {array[before + 1]}"
        )
    return array


def _as_weights(values: Any) -> AnyArray:
    array = as_reals(values, (), "weights")
    if array.ndim < 1 or not array.shape[-1]:
        raise EncodeError(f"weights need a column for each morph target, not shape {array.shape}")
    return array if array.dtype.kind == "f" else array.astype(np.float64)


def as_values(kind: str, values: Any) -> AnyArray:
    """Return rotations (..., 4), vectors (..., 3) or weights (..., n), all fit to be stored."""
    if kind == "rotation":
        array = as_quaternions(values)
        if not (np.isfinite(array).all() and array.any(-1).all()):
            algebra.normalize(array)  # it raises, with the index
        return array
    array = _as_weights(values) if kind == "weights" else as_vectors(values, f"{kind}s")
    if array.size and not -LARGEST <= float(array.min()) <= float(array.max()) <= LARGEST:
        index = int(np.argmin(np.abs(array.astype(np.float64)) <= LARGEST)) // array.shape[-1]
        raise EncodeError(
            f"the {kind}{place(index, array.shape[:-1])} is not a finite number up to {LARGEST}"
        )
    return array


def check_time(time: ArrayLike) -> AnyArray:
    """Return the times that a caller wants to sample."""
    array = as_reals(time, (), "the time")
    if np.isnan(array).any():
        raise EncodeError("the time is NaN")
    return array
