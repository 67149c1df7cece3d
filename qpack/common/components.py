"""Finds the x, y, z and w of a quaternion or a vector by their names, whatever order it keeps."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from qpack.common import foreign
from qpack.errors import EncodeError, brief

_MOST_LABELS = 4096  # more than this label the rows of a column, and not the parts of one value
#: Other names for a quaternion's components, in a label that is otherwise its neighbours'.
_SYNONYMS = {"i": "x", "j": "y", "k": "z", "r": "w", "s": "w", "real": "w", "scalar": "w"}
_COMPONENT = re.compile("real|scalar|[wxyzijkrs]")


def _groups(labels: Iterable[str], synonyms: dict[str, str]) -> list[dict[str, str]]:
    """Group the labels that differ only in a component's name, such as ``qx`` and ``qw``."""
    groups: dict[tuple[str, str], dict[str, str]] = {}
    for label in labels:
        lower = label.lower()
        for found in _COMPONENT.finditer(lower):
            around = lower[: found.start()], lower[found.end() :]
            group, name = groups.setdefault(around, {}), synonyms.get(found[0], found[0])
            if name == found[0] or name not in group:
                group[name] = label
    return list(groups.values())


def _by_label(parts: dict[str, Any], axes: str) -> list[Any] | None:
    is_quaternion = len(axes) == 4
    groups = _groups(parts, _SYNONYMS if is_quaternion else {})
    complete = [group for group in groups if group.keys() & set("wxyz") == set(axes)]
    if len(complete) > 1:
        firsts = [group["x"] for group in complete]
        raise EncodeError(f"there are several sets of {', '.join(axes)}, as in {brief(firsts)}")
    if complete:
        return [parts[complete[0][axis]] for axis in axes]
    # Where only the scalar's name is unknown, reading by position must not go against the rest.
    for group in groups if is_quaternion and len(parts) == 4 else ():
        by_position = dict(zip(axes, parts, strict=True))
        if group.keys() >= set("xyz") and any(group[axis] != by_position[axis] for axis in "xyz"):
            raise EncodeError(
                f"{brief(list(parts))} are not in the order {', '.join(axes)}, and none is named w"
            )
    return None


def _is_quaternion_object(value: Any) -> bool:
    if re.search("vec|point", type(value).__name__.lower()):
        return False  # a vector of four names only positions, and may hold either order
    return all(hasattr(value, axis) and not callable(getattr(value, axis)) for axis in "wxyz")


def _quaternion_parts(value: Any) -> dict[str, Any] | None:
    """Return the components of another library's quaternion, or of an array of them."""
    if hasattr(type(value), "get_r") and hasattr(type(value), "get_k"):
        # Panda3D's. Its attributes x, y, z and w are only positions, with the scalar in x.
        return {"w": value.get_r(), "x": value.get_i(), "y": value.get_j(), "z": value.get_k()}
    if isinstance(value, np.ndarray) and value.dtype.name == "quaternion":  # numpy-quaternion's
        fields = value.view([(axis, np.float64) for axis in "wxyz"])
        return {axis: fields[axis] for axis in "wxyz"}
    if _is_quaternion_object(value):
        return {axis: getattr(value, axis) for axis in "wxyz"}
    return None


def is_quaternion(value: Any) -> bool:
    """Say whether an object is another library's quaternion or rotation."""
    if foreign.is_table(value) or foreign.is_series(value):
        return False
    return hasattr(value, "as_quat") or _quaternion_parts(value) is not None


def named_components(value: Any, axes: str) -> list[Any] | None:
    """Return a value's components in the order of ``axes``, such as "wxyz" or "xy".

    Each is a number or a column. None means that the value does not name them.
    """
    if len(axes) == 4 and not foreign.is_table(value) and not foreign.is_series(value):
        if hasattr(value, "as_quat"):  # scipy's, and always x, y, z, w
            array = np.asanyarray(value.as_quat())
            if array.shape[-1:] != (4,):
                raise EncodeError(f"as_quat() gave the shape {array.shape}, not (..., 4)")
            return [array[..., "xyzw".index(axis)] for axis in axes]
        parts = _quaternion_parts(value)
        if parts is not None:
            return [parts[axis] for axis in axes]
    if foreign.is_series(value) and len(value) > _MOST_LABELS:
        return None
    parts = foreign.labelled(value)
    found = None if parts is None else _by_label(parts, axes)
    if found is None and foreign.is_table(value) and len(value) == len(axes):
        rows = foreign.row_labels(value)
        if _by_label(dict.fromkeys(rows), axes):
            raise EncodeError(
                f"the table's rows are called {brief(rows)}; if those are components, transpose it"
            )
    return found
