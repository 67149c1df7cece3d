"""Hands the core contiguous blocks of arrays that have any strides, dtype or byte order."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from qpack.common.arrays import FLOATS, AnyArray, spans
from qpack.common.foreign import has_masked
from qpack.errors import EncodeError, brief

UINT32, UINT64 = np.dtype(np.uint32), np.dtype(np.uint64)


def _overlaps_itself(array: AnyArray) -> bool:
    """Say whether a step along some axis stays within the axes that have shorter steps."""
    extent = array.itemsize
    for step, count in sorted(zip(map(abs, array.strides), array.shape, strict=True)):
        if count > 1 and step < extent:
            return True
        extent += step * (count - 1)
    return False


def output(
    out: object, shape: tuple[int, ...], dtypes: tuple[DTypeLike, ...], source: AnyArray
) -> AnyArray:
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
    if not out.flags.c_contiguous and _overlaps_itself(out):
        raise EncodeError("out has strides that make its items overlap")
    if type(out) is not np.ndarray and has_masked(out):
        raise EncodeError("out has masked items, which would hide results")
    if np.may_share_memory(out, source) and np.shares_memory(out, source):
        raise EncodeError("out overlaps the input")
    return out


def float_dtypes(dtype: DTypeLike | None, exact: bool = True) -> tuple[DTypeLike, ...]:
    """Return the dtypes that a decoded result may have, the preferred one first."""
    if dtype is None:
        return FLOATS if exact else FLOATS[::-1]
    try:
        if np.dtype(dtype) in FLOATS:
            return (np.dtype(dtype),)
    except TypeError:
        pass
    raise EncodeError(f"dtype must be float32 or float64, not {brief(dtype)}")


def is_direct(array: AnyArray, dtypes: tuple[DTypeLike, ...]) -> bool:
    """Say whether the core can use this array's memory as it is."""
    return array.dtype in dtypes and array.flags.c_contiguous and array.flags.aligned


class Items:
    """An array of any strides, read and written as a flat run of items without copying it whole."""

    def __init__(self, array: AnyArray, item_dimensions: int) -> None:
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

    def __getitem__(self, span: slice) -> AnyArray:
        block: AnyArray = self._array[self._index(span)]
        return block

    def __setitem__(self, span: slice, block: AnyArray) -> None:
        self._array[self._index(span)] = block


def float_block(block: AnyArray) -> AnyArray:
    """Return quaternions as the core reads them."""
    if block.dtype.itemsize > 8:  # long double: a power of two brings any length into range
        _, exponent = np.frexp(np.abs(block).max(axis=-1, keepdims=True))
        block = np.ldexp(block, -exponent)
    single = block.dtype.kind == "f" and block.dtype.itemsize <= 4
    return np.require(block, FLOATS[single], ["C", "A"])


def fill(out: AnyArray, item_dimensions: int, write: Callable[[slice, AnyArray], int]) -> int:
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
