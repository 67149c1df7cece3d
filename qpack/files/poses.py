"""Rotations from pose tables and .npy files."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from qpack.errors import DecodeError
from qpack.files.columns import is_header, quaternion_columns, to_xyzw
from qpack.files.table import Table, read_table
from qpack.rotations.arrays import Array


def table_rotations(table: Table, columns: list[int]) -> Array:
    """Return four columns as quaternions, refusing a row that is no rotation."""
    rotations = table.numbers(columns)
    for row in np.flatnonzero(~rotations.any(axis=1))[:1]:
        raise DecodeError(f"line {table.lines[row]}: the quaternion is zero, which is no rotation")
    return rotations


def _read_npy(path: Path, order: str | None) -> Array:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, SyntaxError, OverflowError) as error:
        raise DecodeError(f"not a readable .npy file: {error}") from None
    if array.shape[-1:] != (4,) or array.dtype.kind not in "fiu" or not array.size:
        raise DecodeError(
            f"the array is {array.dtype} of shape {array.shape}; "
            "it must hold real numbers of shape (..., 4), and not be empty"
        )
    if order is None:
        warnings.warn(
            "a .npy file does not state its component order; taking it as xyzw "
            "(--order xyzw or --order wxyz settles it)",
            stacklevel=2,
        )
    rotations: Array = np.asarray(array).reshape(-1, 4)
    return rotations[:, to_xyzw(range(4), order)] if order == "wxyz" else rotations


def read_rotations(
    path: Path, order: str | None = None, columns: Sequence[str | int] | None = None
) -> Array:
    """Return every rotation in a file, as x, y, z, w of shape (n, 4)."""
    with path.open("rb") as file:
        start = file.read(6)
        if start == b"\x93NUMPY":
            return _read_npy(path, order)
        table = read_table(start + file.read(), is_header)
    found = quaternion_columns(table, order, columns)
    return np.concatenate([table_rotations(table, group) for _, group in found])
