"""Blends two states of the same entities."""

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.packets.containers import Array, Vector
from qpack.packets.field import Field
from qpack.packets.scalars import Angle, Float, Rotation, whole_turn
from qpack.packets.schema import Schema
from qpack.rotations.algebra import slerp


def _wrapped(angles: AnyArray, turn: float) -> AnyArray:
    """Return angles from minus half a turn to just under half."""
    return (angles + turn / 2) % turn - turn / 2


def interpolate(field: Field, start: AnyArray, end: AnyArray, fraction: AnyArray) -> None:
    """Move ``start`` part of the way to ``end``, in place. What cannot be blended stays."""
    while isinstance(field, Array):
        field = field.item
    t = fraction.reshape(-1, *[1] * (start.ndim - 1))
    if isinstance(field, Schema):
        for name, child in field.fields.items():
            interpolate(child, start[name], end[name], fraction)
    elif isinstance(field, Rotation):
        start[:] = slerp(start, end, t[..., 0], scalar_first=field.codec.scalar_first)
    elif isinstance(field, Angle):
        turn = whole_turn(field)
        start[:] = _wrapped(start + _wrapped(end - start, turn) * t, turn)
    elif isinstance(field, Float | Vector):
        start[:] = np.where(start == end, start, start * (1 - t) + end * t)
