"""Conversions and arithmetic on rotations, for one value or arrays of any shape.

Quaternions are x, y, z, w unless ``scalar_first=True``. They may have any length going in, and
have unit length coming out. float32 input gives float32 output, and anything else float64.
"""

from qpack.rotations.algebra import angle_between, inverse, multiply, normalize, random, slerp, sqrt
from qpack.rotations.conversions import (
    from_ball,
    from_euler,
    from_matrix,
    to_ball,
    to_euler,
    to_matrix,
)

__all__ = [
    "angle_between",
    "from_ball",
    "from_euler",
    "from_matrix",
    "inverse",
    "multiply",
    "normalize",
    "random",
    "slerp",
    "sqrt",
    "to_ball",
    "to_euler",
    "to_matrix",
]
