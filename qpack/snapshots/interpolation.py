"""Blends two states of the same entities."""

from collections.abc import Set

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.packets.containers import Array, Optional
from qpack.packets.field import Field, children_of
from qpack.packets.scalars import Angle, Float, Rotation, whole_turn
from qpack.packets.schema import Schema
from qpack.rotations.algebra import slerp


def _wrapped(angles: AnyArray, turn: float) -> AnyArray:
    """Return angles from minus half a turn to just under half."""
    return (angles + turn / 2) % turn - turn / 2


def _has_motion(field: Field) -> bool:
    if isinstance(field, Float | Angle | Rotation):
        return True
    return any(map(_has_motion, children_of(field).values()))


def _interpolate_where(
    chosen: AnyArray,
    field: Field,
    start: AnyArray,
    end: AnyArray,
    fraction: AnyArray,
    path: str,
    stepped: Set[str],
) -> None:
    """Interpolate only some items. ``chosen`` covers the leading axes of the arrays."""
    if chosen.any():
        items = start[chosen]
        fractions = np.broadcast_to(fraction.reshape(-1, *[1] * (chosen.ndim - 1)), chosen.shape)
        interpolate(field, items, end[chosen], fractions[chosen], path, stepped)
        start[chosen] = items


def interpolate(
    field: Field, start: AnyArray, end: AnyArray, fraction: AnyArray, path: str, stepped: Set[str]
) -> None:
    """Move each row of ``start`` its fraction of the way to ``end``, in place.

    What cannot be blended stays: a field whose path is in ``stepped``, an optional that is absent
    at either end, and a list whose length changes, as its items may no longer be the same ones.
    """
    if path in stepped or not _has_motion(field):
        return
    t = fraction.reshape(-1, *[1] * (start.ndim - 1))
    if isinstance(field, Schema):
        for (name, child), label in zip(field.fields.items(), children_of(field), strict=True):
            interpolate(child, start[name], end[name], fraction, path + label, stepped)
    elif isinstance(field, Optional):
        chosen = start["present"] & end["present"]
        _interpolate_where(
            chosen, field.item, start["value"], end["value"], fraction, path, stepped
        )
    elif isinstance(field, Array) and field.length:
        interpolate(field.item, start, end, fraction, path, stepped)
    elif isinstance(field, Array):
        lengths = np.where(start["length"] == end["length"], start["length"], 0)
        chosen = np.arange(field.max_length) < lengths[..., None]
        _interpolate_where(
            chosen, field.item, start["items"], end["items"], fraction, path, stepped
        )
    elif isinstance(field, Rotation):
        start[:] = slerp(start, end, t[..., 0], scalar_first=field.codec.scalar_first)
    elif isinstance(field, Angle):
        turn = whole_turn(field)
        start[:] = _wrapped(start + _wrapped(end - start, turn) * t, turn)
    else:
        start[:] = np.where(start == end, start, start * (1 - t) + end * t)
