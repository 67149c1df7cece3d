"""The core's structs as numpy dtypes, from the members that layouts.c lists."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from qpack._native import core


@cache
def struct_dtype(name: str) -> np.dtype[Any]:
    """Return the dtype of a struct, such as ``qpack_field``, with its members in C's order."""
    members = sorted((m for m in core.MEMBERS if m["owner"] == name), key=lambda m: m["offset"])
    formats = []
    for member in members:
        item = f"{member['kind']}{member['item_size']}"
        shape = (member["count"], member["columns"]) if member["columns"] else (member["count"],)
        formats.append(item if shape == (1,) else (item, shape))
    layout: Any = {
        "names": [member["name"] for member in members],
        "formats": formats,
        "offsets": [member["offset"] for member in members],
        "itemsize": members[0]["owner_size"],
    }
    dtype: np.dtype[Any] = np.dtype(layout)
    return dtype


def struct_bytes(name: str, structs: Sequence[Mapping[str, Any]]) -> bytes:
    """Return an array of structs that all give the same members. The others are zero."""
    array = np.zeros(len(structs), struct_dtype(name))
    for member in structs[0] if structs else ():
        array[member] = np.array([struct[member] for struct in structs], array[member].dtype)
    return array.tobytes()
