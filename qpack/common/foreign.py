"""What other libraries' values say of themselves: that they are missing, or their parts' names.

pandas, polars, pyarrow and the rest are known by what they can do, and are never imported. Every
way into qpack goes through this module, so a value means the same wherever it is passed.
"""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qpack.errors import EncodeError, brief

#: Types that say nothing but their value, and so need no second look.
PLAIN_NUMBERS = frozenset({bool, int, float, *(np.dtype(code).type for code in "?bhilqBHILQefdg")})
_PLAIN = PLAIN_NUMBERS | {str, bytes, tuple, list, dict}


class Row(dict[str, Any]):
    """A row of a table. Unlike a mapping that the caller wrote, it may hold more than is wanted."""


def _can(value: object, *abilities: str) -> bool:
    """Ask the type, as a data frame answers to the name of any of its columns."""
    return all(hasattr(type(value), name) for name in abilities)


def is_masked_array(value: object) -> bool:
    """Say whether a value is a ``numpy.ma`` array, without loading that module."""
    return isinstance(value, np.ndarray) and _can(value, "mask", "filled")


def mask_of(array: NDArray[Any]) -> NDArray[np.bool_]:
    """Return which items of a masked array are masked, in any of their fields."""
    mask = np.asarray(np.ma.getmaskarray(array))
    flags = np.frombuffer(mask.tobytes(), np.bool_).reshape(*mask.shape, mask.itemsize)
    return np.asarray(flags.any(axis=-1))


def has_masked(value: object) -> bool:
    """Say whether a value is an array with anything masked."""
    return isinstance(value, np.ndarray) and is_masked_array(value) and bool(mask_of(value).any())


def unwrapped(value: Any) -> Any:
    """Return one value out of any wrapper, or None if it says that it is missing."""
    if type(value) in _PLAIN:
        return value
    if is_masked_array(value):
        flags = np.frombuffer(np.asarray(np.ma.getmask(value)).tobytes(), np.bool_)
        if not flags.any():
            return np.asarray(value)[()]
        return None if flags.all() else value
    if _can(value, "as_py"):  # a pyarrow scalar
        return value.as_py()
    return None if type(value).__name__ in ("NAType", "NaTType") else value  # pandas


def is_blank(row: Any) -> bool:
    """Say whether a value is missing, or is a dict of nothing but missing values."""
    if isinstance(row, dict):
        return all(map(is_blank, row.values()))
    return unwrapped(row) is None


def is_table(value: object) -> bool:
    """Say whether a value is a pandas, polars or pyarrow table."""
    return _can(value, "columns", "__len__", "__getitem__", "__array__")


def is_series(value: object) -> bool:
    """Say whether a value is a pandas Series, which may be a column or a row."""
    return _can(value, "iloc", "isna") and not is_table(value)


def is_column(value: object) -> bool:
    """Say whether a value is a pandas, polars or pyarrow column."""
    if type(value) is np.ndarray:  # the usual case, and asking is slow
        return False
    has_nulls = _can(value, "isna") or _can(value, "null_count")
    return has_nulls and _can(value, "__len__", "__array__") and not is_table(value)


def is_pandas_column(column: object) -> bool:
    """Say whether a column is pandas's, and not polars's or pyarrow's."""
    return _can(column, "isna")


def _objects(items: list[Any]) -> NDArray[Any]:
    return np.fromiter(items, object, len(items))


def _exact_below(float_size: int) -> int:
    """Return the magnitude below which floats of a size in bytes hold every integer."""
    return {2: 2**11, 4: 2**24}.get(float_size, 2**53)


def integer_array(column: Any) -> NDArray[Any]:
    """Return ``column_array`` for a column that should hold integers.

    A pandas column stays one of floats after its gaps have been filled or dropped.
    """
    array = column_array(column)
    if array.dtype.kind != "f" or not is_pandas_column(column):
        return array
    is_whole = (np.abs(array) < _exact_below(array.itemsize)) & (array == np.floor(array))
    return array.astype(np.int64) if is_whole.all() else _objects(_pandas_items(column))


def _pandas_items(series: Any) -> list[Any]:
    """Return a Series' items, with None for the missing.

    pandas makes floats of integers that share a row with a float, or a column with a gap. So a
    whole float becomes an integer again, if its type held every integer up to it.
    """
    items, gaps = series.tolist(), np.asarray(series.isna()).tolist()
    are_floats = series.dtype.kind == "f"
    if are_floats or series.dtype.kind == "O":
        exact = _exact_below(series.dtype.itemsize if are_floats else 8)
        for index, item in enumerate(items):
            is_float = are_floats or isinstance(item, float)
            if is_float and not gaps[index] and abs(item) < exact and item.is_integer():
                is_minus_zero = item == 0 and math.copysign(1, item) < 0
                items[index] = item if is_minus_zero else int(item)
    return [None if gap else item for item, gap in zip(items, gaps, strict=True)]


def _arrow_items(column: Any) -> list[Any]:
    items: list[Any] = column.to_pylist() if _can(column, "to_pylist") else column.to_list()
    return items


def column_items(column: Any) -> list[Any]:
    """Return a column's values by position, with None for those that are missing."""
    return _pandas_items(column) if is_pandas_column(column) else _arrow_items(column)


def gaps_in(value: Any) -> NDArray[np.bool_]:
    """Return which values of a column are missing or NaN, or whether a single value is."""
    items = column_items(value) if is_column(value) else [unwrapped(value)]
    gaps = [item is None or (isinstance(item, float) and math.isnan(item)) for item in items]
    return np.array(gaps, np.bool_)


def _holds_numbers(item: object) -> bool:
    while isinstance(item, list) and item:
        item = item[0]
    return type(item) in PLAIN_NUMBERS


def column_array(column: Any) -> NDArray[Any]:
    """Return a column by position: as numbers if none is missing, and otherwise as objects.

    Among objects, None stands for a missing one. numpy's own conversion would make NaN of it, cut
    text, and drop the names of a struct's fields.
    """
    if is_pandas_column(column):
        has_gaps = np.asarray(column.isna()).any()
        return _objects(_pandas_items(column)) if has_gaps else np.asarray(column)
    nulls = column.null_count() if callable(column.null_count) else column.null_count
    if not nulls and _holds_numbers(_arrow_items(column[:1])):
        array = np.asarray(column)
        if array.dtype.kind in "iub" or (array.dtype.kind == "f" and not np.isnan(array).any()):
            return array
    return _objects(_arrow_items(column))


def _label(key: object) -> str:
    """Return a label as text. The levels of a pandas MultiIndex are joined with dots."""
    if isinstance(key, tuple):
        return ".".join(str(level) for level in key if level != "")
    return str(key).strip()


def table_columns(table: Any) -> dict[str, Any]:
    """Return a table's columns by name."""
    keys = list(table.column_names if _can(table, "column_names") else table.columns)
    names = list(map(_label, keys))
    if len(set(names)) < len(names):
        repeated = Counter(names).most_common(1)[0][0]
        raise EncodeError(f"the table has two columns called {brief(repeated)}")
    return {name: table[key] for name, key in zip(names, keys, strict=True)}


def _is_pandas_table(value: object) -> bool:
    return is_table(value) and _can(value, "iloc")


def index_columns(value: Any) -> dict[str, Any]:
    """Return the columns that a pandas table holds as its index. Any other value has none."""
    if not _is_pandas_table(value):
        return {}
    names = [name for name in value.index.names if name is not None]
    return {_label(name): value.index.get_level_values(name) for name in names}


def row_labels(value: Any) -> list[str]:
    """Return the labels of a pandas table's rows. Any other value has none."""
    return list(map(_label, value.index)) if _is_pandas_table(value) else []


def _series_row(series: Any) -> dict[str, Any] | None:
    if not len(series) or not isinstance(series.index[0], str | tuple):
        return None
    row = dict(zip(map(_label, series.index), _pandas_items(series), strict=True))
    return row if len(row) == len(series) else None


def labelled(value: Any) -> dict[str, Any] | None:
    """Return a value's parts by name, in its own order, or None if it does not name them.

    They are columns for a table or a structured array, and single values for a row.
    """
    if isinstance(value, np.ndarray | np.void):
        names = value.dtype.names
        return None if names is None else {name: value[name] for name in names}
    if isinstance(value, Row):
        return value
    if isinstance(value, Mapping):
        return {_label(key): part for key, part in value.items()}
    if isinstance(value, tuple):
        names = getattr(value, "_fields", None)
        return None if names is None else dict(zip(names, value, strict=True))
    if is_table(value):
        return table_columns(value)
    return _series_row(value) if is_series(value) else None
