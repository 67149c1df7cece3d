"""Arithmetic on quaternions."""

import numpy as np
from numpy.typing import NDArray

from qpack.rotations.arrays import Array


def normalised(q: Array) -> NDArray[np.float64]:
    """Return unit quaternions, from ones of any finite length but zero."""
    q = np.asarray(q, np.float64)
    q = q / np.abs(q).max(axis=-1, keepdims=True)
    unit: NDArray[np.float64] = q / np.sqrt(np.einsum("...i,...i", q, q))[..., None]
    return unit


def degrees_between_units(a: Array, b: Array) -> NDArray[np.float64]:
    """Return the 3D angle between unit quaternions, to full precision however small it is."""
    apart = a - b * np.copysign(1, np.einsum("...i,...i", a, b))[..., None]
    angle: NDArray[np.float64] = 4 * np.arcsin(np.sqrt(np.einsum("...i,...i", apart, apart)) / 2)
    return np.degrees(angle)


def random(count: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """Return rotations drawn uniformly."""
    return normalised(rng.standard_normal((count, 4)))
