"""Blends two states of the same entities."""

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.packets.containers import Array as ArrayField
from qpack.packets.containers import Vector
from qpack.packets.field import Field
from qpack.packets.scalars import Angle, Float, Rotation
from qpack.packets.schema import Schema
from qpack.rotations.algebra import slerp


def blend(field: Field, start: AnyArray, end: AnyArray, fraction: AnyArray) -> None:
    """Move ``start`` part of the way to ``end``, in place. What cannot be blended stays."""
    while isinstance(field, ArrayField):
        field = field.item
    t = fraction.reshape(-1, *[1] * (start.ndim - 1))
    if isinstance(field, Schema):
        for name, child in field.fields.items():
            blend(child, start[name], end[name], fraction)
    elif isinstance(field, Rotation):
        start[:] = slerp(start, end, t[..., 0], scalar_first=field.codec.scalar_first)
    elif isinstance(field, Angle):
        half = field._turn / 2
        start[:] = (
            start + ((end - start + half) % field._turn - half) * t + half
        ) % field._turn - half
    elif isinstance(field, Float | Vector):
        start[:] = np.where(start == end, start, start * (1 - t) + end * t)
