"""Checks the columns that a caller passes, and finds each value of a record in them."""

from collections.abc import Iterator, Mapping
from typing import Any, NoReturn

import numpy as np

from qpack.errors import EncodeError, brief, located
from qpack.packets import containers
from qpack.packets.field import Field, Trail, at_path, follow
from qpack.packets.layout import dtype_of, store
from qpack.packets.scalars import Bool, Bytes, Enum, Int, Rotation, String
from qpack.packets.schema import Schema
from qpack.rotations.arrays import FLOATS, Array

#: A record with more values than this is coded row by row, as a variable-size one is.
MOST_COLUMNS = 16_384

#: The dtypes that the core reads as they are: for reals, and for integers.
_READY = (frozenset(FLOATS), frozenset(map(np.dtype, "?bhilqBHILQ")))


class NotArrays(Exception):
    """A column holds Python objects, which are best encoded one record at a time."""


def named_columns(schema: Schema, columns: Any, path: str = "") -> dict[str, Any]:
    """Return the columns that a mapping or a structured array has for a schema's fields."""
    if isinstance(columns, np.ndarray) and columns.dtype.names is not None:
        return {name: columns[name] for name in columns.dtype.names if name in schema.fields}
    if not isinstance(columns, Mapping):
        raise NotArrays
    try:
        if not columns.keys() <= schema.fields.keys():
            schema._check_keys(columns)
    except EncodeError as error:
        raise EncodeError(at_path(path, error)) from None
    return dict(columns)


def count_records(columns: Any) -> int:
    """Return the length of the first column. The others are held to it as they are read."""
    while (type(columns) is dict or isinstance(columns, Mapping)) and columns:
        columns = next(iter(columns.values()))
        if type(columns) is np.ndarray and columns.ndim:
            return len(columns)
    try:
        if isinstance(columns, Mapping | str | bytes):
            raise TypeError
        return len(columns)
    except TypeError:
        raise EncodeError(
            f"expected a column with a value for each record, not {brief(columns)}"
        ) from None


def _default_column(schema: Schema, name: str, shape: tuple[int, ...], path: str) -> Array:
    field = schema.fields[name]
    try:
        default = schema._default_of(name)
    except EncodeError as error:
        raise EncodeError(at_path(path, error)) from None
    cell = np.zeros(1, dtype_of(field))
    store(field, default, cell)
    return np.broadcast_to(cell[0, ...], shape + cell.shape[1:])


def _indices(field: Enum, names: Array) -> Array:
    """Return each name's index. An unknown name raises, to be reported by the slower route."""
    order = np.argsort(known := np.array(field.names))
    found: Array = order[np.searchsorted(known, names, sorter=order).clip(max=len(known) - 1)]
    if (known[found] != names).any():
        raise NotArrays
    return found


def leaf_column(field: Field, column: Any, shape: tuple[int, ...], path: str) -> Array:
    """Return a column of numbers or text as a type that the core reads."""
    if type(column) is not np.ndarray:
        if isinstance(column, list | tuple) or not hasattr(column, "__array__"):
            raise NotArrays
        if np.any(getattr(column, "_mask", False)):
            raise EncodeError(at_path(path, "the column has masked values"))
        column = np.asarray(column)
    dtype = column.dtype
    if dtype.kind in "OT":
        raise NotArrays
    if column.shape != shape:
        raise EncodeError(at_path(path, f"the column has shape {column.shape}, but needs {shape}"))
    array: Array = column
    if isinstance(field, Bool | Int | Enum):
        if dtype.kind in "iub":
            return array if dtype.isnative else array.astype(dtype.newbyteorder())
        if dtype.kind == "U" and isinstance(field, Enum):
            return _indices(field, array)
    elif isinstance(field, String):
        if dtype.kind == "U":
            return array
    elif dtype.kind in "fiu":
        return array if dtype in FLOATS else array.astype(np.float64)
    if not array.size:
        return np.zeros(shape, dtype_of(field).base)
    raise EncodeError(at_path(path, f"a column of {dtype} cannot hold {field._allowed()}"))


def _inner_shape(field: Field) -> tuple[int, ...]:
    return (
        (4,) if isinstance(field, Rotation) else (len(field._children),) if field._children else ()
    )


def child_columns(
    schema: Schema, columns: Any, shape: tuple[int, ...], path: str
) -> Iterator[tuple[str, Field, Any, str]]:
    """Yield each field's name, itself, its column or its default as one, and its path."""
    given = named_columns(schema, columns, path)
    for (name, field), label in zip(schema.fields.items(), schema._children, strict=True):
        column = given[name] if name in given else _default_column(schema, name, shape, path)
        yield name, field, column, path + label


def sources(field: Field, column: Any, shape: tuple[int, ...], path: str = "") -> list[Array]:
    """Return an array for each number, vector and rotation of a fixed-size field."""
    if isinstance(field, Schema):
        return [
            array
            for _, child, part, where in child_columns(field, column, shape, path)
            for array in sources(child, part, shape, where)
        ]
    if isinstance(field, containers.Array):
        return sources(field.item, column, (*shape, field.max_length), path + "[]")
    return [leaf_column(field, column, shape + _inner_shape(field), path)]


def views(field: Field, rows: Array) -> list[Array]:
    """Return ``sources`` for rows that are known to have the field's own dtype."""
    while isinstance(field, containers.Array):
        field = field.item
    if not isinstance(field, Schema):
        return [rows]
    return [view for name, child in field.fields.items() for view in views(child, rows[name])]


class Leaves:
    """Where each value of a fixed-size record is: its node, its source, and its place there."""

    def __init__(self, schema: Schema) -> None:
        self._schema = schema
        self.trails: list[Trail] = []
        self.places: list[tuple[int, int, int]] = []
        self._add(schema, 0, 0, 0, ())
        self.table = np.array(self.places, np.uint32).tobytes()
        self._ready = [
            (name, _inner_shape(field), _READY[isinstance(field, Bool | Int | Enum)])
            for name, field in schema.fields.items()
            if not isinstance(field, Schema | containers.Array)
        ]

    def sources(self, columns: Any, count: int) -> list[Array]:
        """Return ``sources``, at once for the usual case: flat fields in arrays that suit them."""
        structured = type(columns) is np.ndarray and columns.dtype.fields
        names = columns if type(columns) is dict else structured or {}
        if len(names) == len(self._ready) == len(self._schema.fields):
            arrays = [
                array
                for name, shape, dtypes in self._ready
                if name in names
                and type(array := columns[name]) is np.ndarray
                and array.dtype in dtypes
                and array.shape == (count, *shape)
            ]
            if len(arrays) == len(names):
                return arrays
        return sources(self._schema, columns, (count,))

    def _add(self, field: Field, node: int, source: int, index: int, trail: tuple[int, ...]) -> int:
        """List a field's values, and return the number of the source after its last."""
        if isinstance(field, Schema):
            node += 1
            for step, child in enumerate(field.fields.values()):
                source = self._add(child, node, source, index, (*trail, step))
                node += child._nodes
            return source
        if not field._children:
            self.trails.append(trail)
            self.places.append((node, source, index))
            return source + 1
        is_array = isinstance(field, containers.Array)
        parts = list(field._children.values()) * getattr(field, "max_length", 1)
        for step, part in enumerate(parts):
            at = node + 1 + (0 if is_array else step)
            after = self._add(part, at, source, index * len(parts) + step, (*trail, step))
        return after

    def reject(self, arrays: list[Array], record: int, leaf: int) -> NoReturn:
        """Raise the error for the value that the core stopped at."""
        _, source, index = self.places[leaf]
        path, field = follow(self._schema, self.trails[leaf])
        value = arrays[source][record].reshape(-1, *_inner_shape(field))[index]
        with located(f"record {record}: {path}"):
            field._coerce(value)  # it may know more about the cause
            field._reject(value)


def stage(field: Field, column: Any, cell: Array, shape: tuple[int, ...], path: str = "") -> None:
    """Copy columns into rows of the field's own dtype, where nothing is lost by doing so."""
    if isinstance(field, Schema):
        for name, child, part, where in child_columns(field, column, shape, path):
            if cell[name].itemsize:
                stage(child, part, cell[name], shape, where)
    elif isinstance(field, containers.Array) and field.length:
        stage(field.item, column, cell, (*shape, field.length), path + "[]")
    elif isinstance(field, containers.Array | containers.Optional | Bytes):
        if getattr(column, "dtype", None) != cell.dtype or column.shape != shape:
            raise NotArrays
        cell[...] = column
    else:
        array = leaf_column(field, column, shape + _inner_shape(field), path)
        with np.errstate(all="ignore"):
            cell[...] = array
        # What the narrower type changed is either to be refused or to be rounded from the original.
        if array.dtype != cell.dtype and not np.array_equal(cell, array):
            raise NotArrays


def _row_value(field: Field, value: Any) -> Any:
    """Return an item of a column as the one-record encoder takes it."""
    if isinstance(value, np.void) and value.dtype.names is not None:
        if isinstance(field, Schema):
            value = {name: value[name] for name in value.dtype.names if name in field.fields}
        elif isinstance(field, containers.Optional) and value.dtype.names == ("present", "value"):
            value = value["value"] if value["present"] else None
        elif value.dtype.names == ("length", "items"):
            if value["length"] > np.size(value["items"], 0):
                raise EncodeError(
                    f"a length of {value['length']} is out of range for {field._allowed()}"
                )
            value = value["items"][: value["length"]]
    if isinstance(field, Schema) and isinstance(value, dict):
        return {
            k: _row_value(field.fields[k], v) if k in field.fields else v for k, v in value.items()
        }
    if isinstance(field, containers.Optional):
        return _row_value(field.item, value)
    if isinstance(field, containers.Array) and isinstance(value, np.ndarray) and value.dtype.names:
        return [_row_value(field.item, item) for item in value]
    return value


def rows_of(field: Field, column: Any, count: int, path: str = "") -> Iterator[Any]:
    """Yield one record's value after another, from columns of any kind."""
    if isinstance(field, Schema) and isinstance(column, Mapping):
        given = named_columns(field, column, path)
        parts = [rows_of(field.fields[k], part, count, f"{path}.{k}") for k, part in given.items()]
        return (dict(zip(given, map(next, parts), strict=True)) for _ in range(count))
    if isinstance(field, containers.Array) and isinstance(column, Mapping):
        records = rows_of(field.item, column, count, path)
        return (list(rows_of(field.item, one, count_records(one), path)) for one in records)
    if (found := count_records(column)) != count:
        raise EncodeError(
            at_path(path, f"the column has {found} values, but the first has {count}")
        )
    return (_row_value(field, value) for value in column)
