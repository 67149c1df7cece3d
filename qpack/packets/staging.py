"""Copies numpy columns into rows of a schema's own dtype, for records whose size varies."""

from typing import Any

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.packets.containers import Array, Optional
from qpack.packets.field import Field
from qpack.packets.leaves import child_columns, has_columns, inner_shape, leaf_column
from qpack.packets.scalars import Bytes
from qpack.packets.schema import Schema

#: The names that lead to a field within a row, and the field's column.
Copy = tuple[tuple[str, ...], AnyArray]


def _copies_for(
    field: Field, tree: Any, dtype: np.dtype[Any], shape: tuple[int, ...], path: str = ""
) -> list[Copy] | None:
    """List the columns to copy, or return None if any needs Python's objects."""
    if isinstance(field, Array) and field.length:
        return _copies_for(field.item, tree, dtype, (*shape, field.length), path + "[]")
    if isinstance(field, Array | Optional | Bytes):
        suits = type(tree) is np.ndarray and tree.dtype == dtype and tree.shape == shape
        return [((), tree)] if suits else None
    if not isinstance(field, Schema):
        array = leaf_column(field, tree, shape + inner_shape(field), path)
        return None if array is None else [((), array)]
    if not has_columns(tree):
        return None
    copies = []
    for name, child, column, where in child_columns(field, tree, shape, path):
        if dtype[name].itemsize == 0:
            continue
        found = _copies_for(child, column, dtype[name].base, shape, where)
        if found is None:
            return None
        copies += [((name, *names), array) for names, array in found]
    return copies


def plan(
    schema: Schema, given: Any, tree: Any, dtype: np.dtype[Any], count: int
) -> list[Copy] | None:
    """List the columns to copy, or return None if Python's objects are needed or would be faster.

    They are faster where rows are mostly empty, such as room for long text.
    """
    if type(given) is np.ndarray and given.dtype == dtype and given.ndim == 1:
        return [((), given)]
    copies = _copies_for(schema, tree, dtype, (count,))
    if copies is None:
        return None
    given_bytes = sum(array.nbytes for _, array in copies if array.strides[0])  # not defaults
    return copies if count * dtype.itemsize <= 1024 * count + 8 * given_bytes else None


def stage(copies: list[Copy], dtype: np.dtype[Any], span: slice) -> AnyArray | None:
    """Return a span of the records as rows, or None if their narrower types would change a value.

    Such a value is either to be refused, or to be rounded from the original.
    """
    if copies and not copies[0][0]:  # they are rows already
        return np.ascontiguousarray(copies[0][1][span])
    rows = np.zeros(span.stop - span.start, dtype)
    for names, array in copies:
        cells = rows
        for name in names:
            cells = cells[name]
        with np.errstate(all="ignore"):
            cells[...] = array[span]
        if array.dtype != cells.dtype and not np.array_equal(cells, array[span]):
            return None
    return rows
