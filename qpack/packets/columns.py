"""Matches the columns that a caller passes to a schema's fields, whichever library they are from.

The result is a *tree*: for a schema, a dict of its fields' trees, and otherwise a column, which is
an array or a sequence with a value for each record. The routes of ``encode_many`` all start there.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from qpack.common import foreign
from qpack.common.arrays import AnyArray, to_array
from qpack.common.components import is_quaternion, named_components
from qpack.errors import EncodeError, brief
from qpack.packets.containers import Array, Optional, Vector, axes_of
from qpack.packets.enums import Enum, as_indices, from_table
from qpack.packets.field import Field
from qpack.packets.named_fields import own_values
from qpack.packets.names import at_path
from qpack.packets.scalars import Bool, Int, Rotation
from qpack.packets.schema import Schema


def innermost(field: Field) -> Field:
    """Return the field that any arrays and optionals hold."""
    while isinstance(field, Array | Optional):
        field = field.item
    return field


def _components_of(field: Field) -> str:
    if isinstance(field, Rotation):
        return "wxyz" if field.codec.scalar_first else "xyzw"
    return axes_of(field) if isinstance(field, Vector) else ""


def _holds_named_columns(given: Any) -> bool:
    is_structured = isinstance(given, np.ndarray) and given.dtype.names is not None
    return is_structured or isinstance(given, Mapping) or foreign.is_table(given)


def _schema_tree(schema: Schema, given: Any, path: str) -> dict[str, Any]:
    try:
        named = own_values(schema, given)
    except EncodeError as error:
        raise EncodeError(at_path(path, error)) from None
    return {
        name: tree_of(schema.fields[name], column, f"{path}.{name}")
        for name, column in named.items()
    }


def _side_by_side(field: Field, given: Any, path: str) -> AnyArray:
    """Return a table of components or of items as one array."""
    axes = _components_of(innermost(field))
    try:
        if isinstance(given, Mapping) and not named_components(given, axes):
            raise EncodeError(f"{brief(list(given))} do not name {', '.join(axes)}")
        return to_array(given, axes)
    except (ValueError, TypeError) as error:
        raise EncodeError(at_path(path, error)) from None


def _column_array(field: Field, column: Any, path: str) -> AnyArray:
    if not isinstance(field, Bool | Int | Enum):
        return foreign.column_array(column)
    array = foreign.integer_array(column)
    if not isinstance(field, Enum):
        return array
    try:
        return from_table(field, array, foreign.is_pandas_column(column))
    except EncodeError as error:
        raise EncodeError(at_path(path, error)) from None


def tree_of(field: Field, given: Any, path: str = "") -> Any:
    """Return what was given for a field, with other libraries' types turned into numpy's."""
    inner = innermost(field)
    if foreign.is_column(given):
        given = _column_array(inner, given, path)
    if foreign.is_masked_array(given) and not foreign.has_masked(given):
        given = np.asarray(given)
    if isinstance(given, list | tuple):
        return given

    # Of a structured array, only a fixed array's items have the schema's fields and no others.
    is_layout = isinstance(given, np.ndarray) and not _has_fixed_lengths(field)
    if isinstance(inner, Schema) and _holds_named_columns(given) and not is_layout:
        return _schema_tree(inner, given, path)
    if _components_of(inner) and (_names_components(given) or is_quaternion(given)):
        return _side_by_side(field, given, path)
    if foreign.is_table(given):
        return _side_by_side(field, given, path)
    if isinstance(inner, Enum) and type(given) is np.ndarray and given.dtype.kind in "iu":
        try:
            return as_indices(inner, given)
        except EncodeError as error:
            raise EncodeError(at_path(path, error)) from None
    return given


def _has_fixed_lengths(field: Field) -> bool:
    while isinstance(field, Array) and field.length:
        field = field.item
    return not isinstance(field, Array | Optional)


def _names_components(given: Any) -> bool:
    if isinstance(given, np.ndarray):
        return given.dtype.names not in (None, ("present", "value"), ("length", "items"))
    return isinstance(given, Mapping)


def count_records(tree: Any) -> int:
    """Return the length of the first column. The others are held to it as they are read."""
    while isinstance(tree, dict) and tree:
        tree = next(iter(tree.values()))
    if not isinstance(tree, Mapping | str | bytes):
        try:
            return len(tree)
        except TypeError:
            pass
    raise EncodeError(f"expected a column with a value for each record, not {brief(tree)}")


def rows_of(field: Field, tree: Any, count: int, path: str = "") -> Iterator[Any]:
    """Return one record's value after another, as the one-record encoder takes them."""
    if isinstance(tree, dict) and isinstance(field, Optional):
        rows = rows_of(field.item, tree, count, path)
        return (None if foreign.is_blank(row) else row for row in rows)
    if isinstance(tree, dict) and isinstance(field, Schema):
        parts = [rows_of(field.fields[k], part, count, f"{path}.{k}") for k, part in tree.items()]
        return (dict(zip(tree, map(next, parts), strict=True)) for _ in range(count))
    if isinstance(tree, dict) and isinstance(field, Array):
        records = rows_of(innermost(field), tree, count, path)
        return (list(rows_of(field.item, one, count_records(one), path)) for one in records)
    found = count_records(tree)
    if found != count:
        raise EncodeError(
            at_path(path, f"the column has {found} values, but the first has {count}")
        )
    values: Iterator[Any] = iter(tree)
    return values
