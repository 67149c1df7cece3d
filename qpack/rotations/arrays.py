"""Turns what callers pass into arrays, and those into the contiguous blocks that the core reads."""

import math
import numbers
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from qpack.errors import DecodeError, EncodeError, QpackError, brief

Array = NDArray[Any]

FLOATS = (np.dtype(np.float64), np.dtype(np.float32))
UINT32, UINT64 = np.dtype(np.uint32), np.dtype(np.uint64)

#: Items converted at a time when an array cannot be read in place. A multiple of 8, so that
#: a block of packed codes ends on a byte.
BLOCK = 8192


def place(index: int, shape: tuple[int, ...]) -> str:
    """Name the item at a flat index: `` at index 3``, `` at index (1, 2)``, or nothing."""
    if not shape:
        return ""
    position = tuple(int(i) for i in np.unravel_index(index, shape))
    return f" at index {position[0] if len(position) == 1 else position}"


def as_array(value: object, what: str, error: type[QpackError]) -> Array:
    """Return any array-like as an array, or raise ``error`` with the reason."""
    if type(value) is np.ndarray:
        return value
    if isinstance(value, np.ndarray) and np.any(masked := getattr(value, "mask", False)):
        raise error(f"the {what} have a masked value{place(int(np.argmax(masked)), value.shape)}")
    try:
        return np.asarray(value)
    except (ValueError, TypeError) as cause:
        raise error(f"the {what} do not form an array of one shape: {cause}") from None


def as_quaternions(value: object, scalar_first: bool = False) -> Array:
    """Return real numbers of shape (..., 4), without copying an array."""
    if hasattr(value, "as_quat"):
        array = as_quaternions(value.as_quat())  # always x, y, z, w
        return np.roll(array, 1, axis=-1) if scalar_first else array
    if isinstance(value, list | tuple) and value and hasattr(value[0], "as_quat"):
        value = [as_quaternions(item, scalar_first) for item in value]
    array = as_array(value, "rotations", EncodeError)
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


def _from_objects(array: Array) -> Array:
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
            result[index] = row / max(abs(row))
    return result.reshape(array.shape)


def as_codes(value: object) -> Array:
    """Return integers of any shape. Those that no numpy type holds stay Python objects."""
    if isinstance(value, bytes | bytearray):
        raise DecodeError("codes must be integers, not bytes; unpack(data, count) reads bytes")
    array = as_array(value, "codes", DecodeError)
    if array.dtype.kind in "iu":
        return array
    if array.size == 0:
        return array.astype(UINT64)
    if isinstance(value, np.ndarray) and array.dtype != object:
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


def as_bytes(data: Any) -> NDArray[np.uint8]:
    """Return the bytes of any buffer, without a copy if they are contiguous."""
    try:
        view = memoryview(data)
    except (TypeError, ValueError):
        raise DecodeError(f"data must be bytes or a buffer, not {type(data).__name__}") from None
    return np.frombuffer(view if view.c_contiguous else view.tobytes(), np.uint8)


def output(
    out: object, shape: tuple[int, ...], dtypes: tuple[DTypeLike, ...], source: Array
) -> Array:
    """Return ``out`` if it suits, or without one a new array of the first dtype."""
    if out is None:
        return np.empty(shape, dtypes[0])
    if not isinstance(out, np.ndarray):
        raise EncodeError(f"out must be a numpy array, not {type(out).__name__}")
    if out.shape != shape:
        raise EncodeError(f"out has shape {out.shape}, but the result has shape {shape}")
    if out.dtype.newbyteorder("=") not in dtypes:
        raise EncodeError(f"out has dtype {out.dtype}, but must be {' or '.join(map(str, dtypes))}")
    if not out.flags.writeable:
        raise EncodeError("out is read-only")
    if np.may_share_memory(out, source) and np.shares_memory(out, source):
        raise EncodeError("out overlaps the input")
    return out


def float_dtypes(dtype: DTypeLike | None) -> tuple[DTypeLike, ...]:
    """Return the dtypes that a decoded result may have, the preferred one first."""
    if dtype is None:
        return FLOATS
    try:
        if np.dtype(dtype) in FLOATS:
            return (np.dtype(dtype),)
    except TypeError:
        pass
    raise EncodeError(f"dtype must be float32 or float64, not {brief(dtype)}")


def is_direct(array: Array, dtypes: tuple[DTypeLike, ...]) -> bool:
    """Say whether the core can use this array's memory as it is."""
    return array.dtype in dtypes and array.flags.c_contiguous and array.flags.aligned


def spans(count: int) -> Iterator[slice]:
    """Cut ``count`` items into blocks."""
    return (slice(start, min(start + BLOCK, count)) for start in range(0, count, BLOCK))


class Items:
    """An array of any strides, read and written as a flat run of items without copying it whole."""

    def __init__(self, array: Array, item_dimensions: int) -> None:
        self._shape = array.shape[: array.ndim - item_dimensions]
        self.count = math.prod(self._shape)
        # Axes merge without a copy where each stride is the whole extent of the next.
        axes = [(n, step) for n, step in zip(self._shape, array.strides, strict=False) if n > 1]
        self._merges = self.count == 0 or all(a[1] == b[0] * b[1] for a, b in pairwise(axes))
        item = array.shape[len(self._shape) :]
        self._array = array.reshape(self.count, *item) if self._merges else array

    def _index(self, span: slice) -> Any:
        if self._merges:
            return span
        return np.unravel_index(np.arange(span.start, span.stop), self._shape)

    def __getitem__(self, span: slice) -> Array:
        block: Array = self._array[self._index(span)]
        return block

    def __setitem__(self, span: slice, block: Array) -> None:
        self._array[self._index(span)] = block


def float_block(block: Array) -> Array:
    """Return quaternions as the core reads them."""
    if block.dtype.itemsize > 8:  # long double: a power of two brings any length into range
        _, exponent = np.frexp(np.abs(block).max(axis=-1, keepdims=True))
        block = np.ldexp(block, -exponent)
    single = block.dtype.kind == "f" and block.dtype.itemsize <= 4
    return np.require(block, FLOATS[single], ["C", "A"])


def fill(out: Array, item_dimensions: int, write: Callable[[slice, Array], int]) -> int:
    """Fill ``out`` block by block, and return how many items were done before any failed.

    ``write(span, block)`` fills a contiguous block, and returns how many items it did.
    """
    items = Items(out, item_dimensions)
    native = out.dtype.newbyteorder("=")
    item = out.shape[out.ndim - item_dimensions :]
    direct = is_direct(out, (native,))
    for span in spans(items.count):
        block = items[span] if direct else np.empty((span.stop - span.start, *item), native)
        done = write(span, block)
        if done < len(block):
            return int(span.start) + done
        if not direct:
            items[span] = block
    return items.count


def not_a_rotation(source: Array, index: int) -> EncodeError:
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
