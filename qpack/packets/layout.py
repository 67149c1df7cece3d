"""How a record lies in a numpy structured array."""

from typing import Any

import numpy as np

from qpack.packets.containers import Array, Optional, Vector
from qpack.packets.enums import Enum, indices_of
from qpack.packets.field import Field, children_of
from qpack.packets.scalars import Bool, Bytes, Float, Int, Rotation, String
from qpack.packets.schema import Schema

DType = np.dtype[Any]


def integer_dtype(least: int, most: int) -> DType:
    """Return the narrowest integer type that holds a range."""
    kinds = (np.dtype(f"{'i' if least < 0 else 'u'}{size}") for size in (1, 2, 4, 8))
    return next(k for k in kinds if np.iinfo(k).min <= least and most <= np.iinfo(k).max)


def _repeated(item: DType, count: int) -> DType:
    if item.base.itemsize == 0:  # numpy cannot repeat an empty struct
        return item
    return np.dtype((item.base, (count, *item.shape)))


def dtype_of(field: Field) -> DType:
    """Return the dtype that holds one value of a field."""
    match field:
        case Bool():
            return np.dtype(np.bool_)
        case Int():
            return integer_dtype(field.min, field.max)
        case Enum():
            return integer_dtype(0, len(field.names) - 1)
        case Float(step=None, bits=16 | 32):
            return np.dtype(np.float32)
        case Rotation():
            return np.dtype((np.float64, (4,)))
        case Vector():
            return _repeated(dtype_of(children_of(field)[".x"]), len(children_of(field)))
        case String():
            return np.dtype((np.str_, field.max_bytes))
        case Bytes():
            return np.dtype([("length", np.uint32), ("items", np.uint8, (field.max_bytes,))])
        case Array():
            items = _repeated(dtype_of(field.item), field.max_length)
            return items if field.length else np.dtype([("length", np.uint32), ("items", items)])
        case Optional():
            return np.dtype([("present", np.bool_), ("value", dtype_of(field.item))])
        case Schema():
            return np.dtype([(name, dtype_of(child)) for name, child in field.fields.items()])
    return np.dtype(np.float64)


def store(field: Field, value: Any, cell: Any, path: str = "") -> str | None:
    """Write a plain value into a zeroed view of its dtype, with any leading axes.

    Returns None, or the path of text that ends in U+0000, which a numpy string would cut.
    """
    parts = []
    match field:
        case Schema():
            labelled = zip(field.fields.items(), children_of(field), strict=True)
            parts = [(child, value[k], cell[k], path + label) for (k, child), label in labelled]
        case Optional() if value is not None:
            cell["present"] = True
            parts = [(field.item, value, cell["value"], path)]
        case Array():
            if not field.length:
                cell["length"], cell = len(value), cell["items"]
            if cell.itemsize:
                parts = [(field.item, v, cell[:, i], f"{path}[{i}]") for i, v in enumerate(value)]
        case Bytes():
            cell["length"], cell["items"][:, : len(value)] = len(value), list(value)
        case Enum():
            cell[...] = indices_of(field)[value]
        case String() if value.endswith("\0"):
            return path.lstrip(".")
        case _ if value is not None:
            cell[...] = value
    for part in parts:
        cut = store(*part)
        if cut is not None:
            return cut
    return None
