"""Takes in the quaternions and codes that callers pass."""

import math
import numbers

import numpy as np

from qpack.common.arguments import as_flag
from qpack.common.arrays import AnyArray, as_array, place
from qpack.errors import DecodeError, EncodeError, TooLargeError, brief


def as_quaternions(value: object, scalar_first: bool = False) -> AnyArray:
    """Return real numbers of shape (..., 4), without copying an array.

    ``scalar_first`` is the order of the result, and of a value that does not name its components.
    """
    axes = "wxyz" if as_flag(scalar_first, "scalar_first") else "xyzw"
    array = as_array(value, "rotations", EncodeError, axes)
    if array.shape == (0,):
        return array.reshape(0, 4)
    if array.shape[-1:] != (4,):
        found = f"shape {array.shape}" if array.ndim else brief(value)
        raise EncodeError(f"rotations must be quaternions of shape (..., 4), not {found}")
    if array.dtype == object:
        return _from_objects(array)
    if array.dtype.kind not in "fiub":
        raise EncodeError(f"rotations must be real numbers, not {array.dtype}")
    return array


def _from_objects(array: AnyArray) -> AnyArray:
    """Convert Python numbers, dividing a row by its largest where binary64 could not hold it."""
    result = np.empty((array.size // 4, 4))
    for index, row in enumerate(array.reshape(-1, 4)):
        for part in row:
            if not isinstance(part, numbers.Number) or isinstance(part, complex):
                where = place(index, array.shape[:-1])
                raise EncodeError(f"the rotation{where} holds {brief(part)}, not a real number")
        try:
            result[index] = [float(part) for part in row]
        except OverflowError:
            result[index] = _scaled_down(row, place(index, array.shape[:-1]))
    return result.reshape(array.shape)


def _scaled_down(row: AnyArray, where: str) -> AnyArray:
    try:
        scaled: AnyArray = row / max(abs(row))
    except OverflowError:
        raise TooLargeError(
            f"the rotation{where} mixes floats with a number that no float can hold"
        ) from None
    return scaled


def as_codes(value: object) -> AnyArray:
    """Return integers of any shape. Those that no numpy type holds stay Python objects."""
    if isinstance(value, bytes | bytearray):
        raise DecodeError("codes must be integers, not bytes; unpack(data, count) reads bytes")
    array = as_array(value, "codes", DecodeError)
    if array.dtype.kind in "iu":
        return array
    if array.size == 0:
        return array.astype(np.uint64)
    if isinstance(value, np.ndarray) and value.dtype != object:
        raise DecodeError(f"codes must be integers, not {array.dtype}")
    # numpy makes floats of a list that mixes small integers with ones of 64 bits.
    array = np.array(value, dtype=object)
    for index, code in enumerate(array.flat):
        if not isinstance(code, numbers.Integral) or isinstance(code, bool):
            raise DecodeError(f"code{place(index, array.shape)} is {brief(code)}, not an integer")
    return array


def as_count(count: object) -> int:
    """Return how many items a decoder is asked for."""
    if not isinstance(count, numbers.Integral) or int(count) < 0:
        raise DecodeError(f"count must be a whole number from 0, not {brief(count)}")
    return int(count)


def not_a_rotation(source: AnyArray, index: int) -> EncodeError:
    """Return the error for the quaternion at a flat index."""
    shape = source.shape[:-1]
    parts = tuple(float(part) for part in source[np.unravel_index(index, shape) if shape else ()])
    cause = "is zero"
    if not all(map(math.isfinite, parts)):
        cause = "holds NaN" if any(map(math.isnan, parts)) else "holds infinity"
    return EncodeError(
        f"the rotation{place(index, shape)} {cause}: {parts}; "
        "a quaternion must be finite and not zero"
    )
