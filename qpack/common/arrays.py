"""Turns whatever a caller passes into a numpy array, taking names and masks at their word."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qpack.common import foreign
from qpack.common.components import named_components
from qpack.errors import DecodeError, EncodeError, QpackError

AnyArray = NDArray[Any]

FLOATS = (np.dtype(np.float64), np.dtype(np.float32))

#: Items converted at a time when an array cannot be read in place. A multiple of 8, so that
#: a block of packed codes ends on a byte.
BLOCK = 8192
_MOST_AXES = 32


def spans(count: int, size: int = BLOCK) -> Iterator[slice]:
    """Cut ``count`` items into blocks."""
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def place(index: int, shape: tuple[int, ...]) -> str:
    """Name the item at a flat index: `` at index 3``, `` at index (1, 2)``, or nothing."""
    if not shape:
        return ""
    position = tuple(int(i) for i in np.unravel_index(index, shape))
    return f" at index {position[0] if len(position) == 1 else position}"


def _is_plain(value: object) -> bool:
    """Say whether a value is only numbers, in any lists, tuples and ordinary arrays."""
    level: list[Any] = [value]
    for _ in range(_MOST_AXES):
        types = set(map(type, level))
        if types == {np.ndarray}:
            return all(array.dtype.kind in "fiub" for array in level)
        if not types or not types <= {list, tuple}:
            return types <= foreign.PLAIN_NUMBERS
        level = list(chain.from_iterable(level))
    raise ValueError("they are nested too deeply")


def _stacked(arrays: Sequence[AnyArray], axis: int) -> AnyArray:
    if any(map(foreign.is_masked_array, arrays)):
        return np.ma.stack(arrays, axis)
    return np.stack(arrays, axis)


def _holds_values(value: Any) -> bool:
    """Say whether numpy would read a value item by item, or should: a PyGLM array is a buffer."""
    if isinstance(value, str | bytes | bytearray | memoryview | range):
        return False
    is_sequence = isinstance(value, Sequence) and not hasattr(value, "typecode")
    return (is_sequence or hasattr(value, "element_type")) and len(value) > 0


def to_array(value: Any, axes: str = "", depth: int = 0) -> AnyArray:
    """Return any array-like as an array, which is masked where values are missing.

    With ``axes``, such as "xyzw", whatever names those components gives them in that order, as the
    last axis. Raises ``ValueError`` or ``TypeError`` if the values do not form an array.
    """
    if _is_plain(value):
        return np.asarray(value)
    if depth > _MOST_AXES:
        raise ValueError("they are nested too deeply")
    if value is not None and not foreign.is_masked_array(value):
        value = foreign.unwrapped(value)
        if value is None:
            return _gap_like(np.zeros((), np.int8))

    parts = named_components(value, axes) if axes else None
    if parts is None and foreign.is_table(value):
        parts = list(foreign.table_columns(value).values())
    if parts:
        if _is_plain(parts) and not isinstance(parts[0], np.ndarray | list | tuple):
            return np.array(parts)
        return _stacked([to_array(part, depth=depth + 1) for part in parts], -1)

    if foreign.is_column(value):
        value = foreign.column_array(value)
        if value.dtype == object:
            value = [np.ma.masked if item is None else item for item in value]
    if isinstance(value, np.ndarray) and value.dtype == object and value.ndim and value.size:
        return to_array(value.tolist(), axes, depth + 1)
    if _holds_values(value):
        items = [to_array(item, axes, depth + 1) for item in value]
        widest = max(items, key=np.ndim)  # a missing item stands for as many values as the others
        return _stacked([_gap_like(widest) if _is_gap(item) else item for item in items], 0)
    return value if foreign.is_masked_array(value) else np.asarray(value)


def _gap_like(array: AnyArray) -> AnyArray:
    return np.ma.MaskedArray(np.zeros(array.shape, array.dtype), mask=True)


def _is_gap(array: AnyArray) -> bool:
    return array.ndim == 0 and foreign.has_masked(array)


def as_array(value: object, what: str, error: type[QpackError], axes: str = "") -> AnyArray:
    """Return ``to_array`` of a value, or raise ``error`` with the reason. Arrays are not copied."""
    if type(value) is np.ndarray and value.dtype.kind in "fiub":
        return value
    if type(value) is float or (type(value) is tuple and set(map(type, value)) == {float}):
        return np.array(value)
    try:
        array = to_array(value, axes)
    except QpackError as cause:
        raise error(f"the {what}: {cause}") from None
    except (ValueError, TypeError) as cause:
        raise error(f"the {what} do not form an array of one shape: {cause}") from None
    if foreign.has_masked(array):
        where = place(int(np.argmax(foreign.mask_of(array))), array.shape)
        raise error(f"the {what} have a missing or masked value{where}")
    return np.asarray(array)


def as_reals(value: object, item: tuple[int, ...], what: str, axes: str = "") -> AnyArray:
    """Return real numbers whose last axes have the shape ``item``."""
    array = as_array(value, what, EncodeError, axes)
    if array.dtype.kind not in "fiub":
        raise EncodeError(f"{what} must be real numbers, not {array.dtype}")
    if array.shape[max(0, array.ndim - len(item)) :] != item:
        shape = ", ".join(["...", *map(str, item)])
        raise EncodeError(f"{what} must have shape ({shape}), not {array.shape}")
    return array


def as_vectors(value: object, what: str) -> AnyArray:
    """Return real numbers of shape (..., 3), as x, y, z."""
    return as_reals(value, (3,), what, "xyz")


def as_bytes(data: Any) -> NDArray[np.uint8]:
    """Return the bytes of any buffer, without a copy if they are contiguous."""
    try:
        view = memoryview(data)
    except (TypeError, ValueError):
        raise DecodeError(f"data must be bytes or a buffer, not {type(data).__name__}") from None
    return np.frombuffer(view if view.c_contiguous else view.tobytes(), np.uint8)


def first_true(mask: AnyArray | np.bool_) -> int | None:
    """Return the flat index of the first true item, or None if there is none."""
    return int(mask.argmax()) if mask.any() else None
