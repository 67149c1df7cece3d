"""Finds each number of a record in numpy columns, so that the core reads them where they lie."""

from collections.abc import Iterator
from typing import Any, NoReturn

import numpy as np

from qpack._native.structs import struct_bytes
from qpack.common import foreign
from qpack.common.arrays import FLOATS, AnyArray
from qpack.errors import EncodeError, located
from qpack.packets.containers import Array
from qpack.packets.enums import Enum, has_other_values
from qpack.packets.field import Field, Trail, allowed, children_of, follow, reject, structure_of
from qpack.packets.layout import dtype_of, store
from qpack.packets.named_fields import default_of
from qpack.packets.names import at_path
from qpack.packets.scalars import Bool, Int, Rotation, String
from qpack.packets.schema import Schema

#: A record with more values than this is coded row by row, as a variable-size one is.
MOST_COLUMNS = 16_384

_INTEGERS = frozenset(map(np.dtype, "?bhilqBHILQ"))


def inner_shape(field: Field) -> tuple[int, ...]:
    """Return the shape of one value of a number, a vector or a rotation."""
    if isinstance(field, Rotation):
        return (4,)
    return (len(children_of(field)),) if children_of(field) else ()


def _default_column(schema: Schema, name: str, shape: tuple[int, ...], path: str) -> Any:
    try:
        default = default_of(schema, name)
    except EncodeError as error:
        raise EncodeError(at_path(path, error)) from None
    cell = np.zeros(1, dtype_of(schema.fields[name]))
    if store(schema.fields[name], default, cell) is not None:
        return None  # no array holds it
    return np.broadcast_to(cell[0, ...], shape + cell.shape[1:])


def child_columns(
    schema: Schema, tree: Any, shape: tuple[int, ...], path: str
) -> Iterator[tuple[str, Field, Any, str]]:
    """Yield each field's name, itself, its column or its default as one, and its path."""
    given = foreign.labelled(tree) or {}
    for (name, field), label in zip(schema.fields.items(), children_of(schema), strict=True):
        column = given[name] if name in given else _default_column(schema, name, shape, path)
        yield name, field, column, path + label


def has_columns(tree: Any) -> bool:
    """Say whether what was given for a schema is its fields' columns, and not its records."""
    return isinstance(tree, dict) or (type(tree) is np.ndarray and tree.dtype.names is not None)


def _indices(field: Enum, names: AnyArray) -> AnyArray | None:
    """Return each name's index, or None if one is unknown."""
    known = np.array(field.names)
    order = np.argsort(known)
    found: AnyArray = order[np.searchsorted(known, names, sorter=order).clip(max=len(known) - 1)]
    is_exact = known.tolist() == list(field.names)  # numpy cuts a final U+0000
    return found if is_exact and (known[found] == names).all() else None


def leaf_column(field: Field, column: Any, shape: tuple[int, ...], path: str) -> AnyArray | None:
    """Return a column as a type that the core reads, or None if it needs Python's objects."""
    if not hasattr(column, "__array__") or foreign.has_masked(column):
        return None
    array = np.asarray(column)
    dtype = array.dtype
    if dtype.kind in "OT":
        return None
    if array.shape != shape:
        raise EncodeError(at_path(path, f"the column has shape {array.shape}, but needs {shape}"))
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
    raise EncodeError(at_path(path, f"a column of {dtype} cannot hold {allowed(field)}"))


def sources(
    field: Field, tree: Any, shape: tuple[int, ...], path: str = ""
) -> list[AnyArray] | None:
    """Return an array for each number, vector and rotation of a fixed-size field, or None if any
    column needs Python's objects.
    """
    if isinstance(field, Array):
        return sources(field.item, tree, (*shape, field.max_length), path + "[]")
    if not isinstance(field, Schema):
        array = leaf_column(field, tree, shape + inner_shape(field), path)
        return None if array is None else [array]
    if not has_columns(tree):
        return None
    arrays = []
    for _, child, column, where in child_columns(field, tree, shape, path):
        found = sources(child, column, shape, where)
        if found is None:
            return None
        arrays += found
    return arrays


def views(field: Field, rows: AnyArray) -> list[AnyArray]:
    """Return ``sources`` for rows that are known to have the field's own dtype."""
    while isinstance(field, Array):
        field = field.item
    if not isinstance(field, Schema):
        return [rows]
    return [view for name, child in field.fields.items() for view in views(child, rows[name])]


def _ready_dtypes(field: Field) -> frozenset[np.dtype[Any]]:
    """Return the dtypes that the core reads as they are, and that can mean only one thing."""
    if isinstance(field, Schema | Array):
        return frozenset()
    if isinstance(field, Enum) and has_other_values(field):
        return frozenset([dtype_of(field)])
    return _INTEGERS if isinstance(field, Bool | Int | Enum) else frozenset(FLOATS)


class Leaves:
    """Where each value of a fixed-size record is: its node, its source, and its place there."""

    def __init__(self, schema: Schema) -> None:
        self._schema = schema
        self._trails: list[Trail] = []
        self._places: list[dict[str, int]] = []  # the members of Leaf in _native/program.h
        self._add(schema, 0, 0, 0, ())
        self.table = struct_bytes("Leaf", self._places)
        self._ready = [
            (name, inner_shape(field), _ready_dtypes(field))
            for name, field in schema.fields.items()
        ]

    @classmethod
    def of(cls, schema: Schema) -> "Leaves | None":
        """Return a schema's leaves if its records can be coded column by column."""
        structure = structure_of(schema)
        suits = structure.is_flat and schema.max_bits and structure.values <= MOST_COLUMNS
        return cls(schema) if suits else None

    def ready_sources(self, given: Any) -> list[AnyArray] | None:
        """Return ``sources`` at once for the usual case: flat fields in arrays that suit them."""
        if type(given) is dict:
            names = given
        elif type(given) is np.ndarray and given.dtype.fields:
            names = given.dtype.fields
        else:
            return None
        if len(names) != len(self._ready):
            return None
        arrays: list[AnyArray] = []
        for name, shape, dtypes in self._ready:
            array = given[name] if name in names else None
            if type(array) is not np.ndarray or array.dtype not in dtypes or not array.ndim:
                return None
            arrays.append(array)
            if array.shape != (len(arrays[0]), *shape):
                return None
        return arrays

    def _add(self, field: Field, node: int, source: int, index: int, trail: tuple[int, ...]) -> int:
        """List a field's values, and return the number of the source after its last."""
        if isinstance(field, Schema):
            node += 1
            for step, child in enumerate(field.fields.values()):
                source = self._add(child, node, source, index, (*trail, step))
                node += structure_of(child).nodes
            return source
        if not children_of(field):
            self._trails.append(trail)
            self._places.append({"field": node, "array": source, "index": index})
            return source + 1
        is_array = isinstance(field, Array)
        parts = list(children_of(field).values()) * getattr(field, "max_length", 1)
        for step, part in enumerate(parts):
            at = node + 1 + (0 if is_array else step)
            after = self._add(part, at, source, index * len(parts) + step, (*trail, step))
        return after

    def refuse(self, arrays: list[AnyArray], record: int, leaf: int, label: str) -> NoReturn:
        """Raise the error for the value that the core stopped at. ``label`` names its record."""
        source, index = self._places[leaf]["array"], self._places[leaf]["index"]
        path, field = follow(self._schema, self._trails[leaf])
        value = arrays[source][record].reshape(-1, *inner_shape(field))[index]
        with located(f"{label}: {path}"):
            reject(field, value)
