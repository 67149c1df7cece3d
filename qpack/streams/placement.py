"""Chooses each track's centre and axes, so that it needs as few dimensions as possible.

Arrays here are (tracks, frames, ...). A rotation becomes a point by the exponential map, in half
turns: two points are never closer than their rotations are, so a bound on one holds for the other.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from qpack._native.structs import struct_dtype
from qpack.common.arrays import AnyArray
from qpack.rotations import algebra, conversions
from qpack.rotations.bounds import CUBE_DEGREES
from qpack.rotations.codec import RotationCodec

PLACEMENT = struct_dtype("qpack_placement")
_IDENTITY = np.array([0.0, 0.0, 0.0, 1.0])

#: The share of the bound that leaving out dimensions may use: of a moving track, and of a still
#: one.
_FLAT, _STILL = 0.7, 0.9
#: The share that rounding a centre, or the axes, may use; and that all of these together may.
_ROUNDING, _ALL = 1 / 6, 0.95
#: Degrees of error that will do for a centre or axes, when no dimension is left out.
_ROUGH = 10.0


@cache
def _cube(bits: int) -> RotationCodec:
    return RotationCodec(f"cube:{bits}")


def _rounded(q: AnyArray, degrees: AnyArray) -> tuple[AnyArray, AnyArray, AnyArray]:
    """Return codes, widths and decoded values for rotations, each about this accurate."""
    widths = np.ceil(3 + 3 * np.log2(CUBE_DEGREES / degrees + 3)).clip(12, 64).astype(int)
    widths[algebra.angle_between(q, _IDENTITY, degrees=True) <= degrees] = 0
    codes, decoded = np.zeros(len(q), np.uint64), np.tile(_IDENTITY, (len(q), 1))
    for bits in set(widths.tolist()) - {0}:
        chosen = widths == bits
        codes[chosen] = some = _cube(bits).encode(q[chosen])
        decoded[chosen] = _cube(bits).decode(some)
    return codes, widths, decoded


def _principal_axes(vectors: AnyArray) -> AnyArray:
    """Return each track's axes as columns, from the least spread to the most."""
    axes: AnyArray = np.linalg.eigh(vectors.swapaxes(1, 2) @ vectors)[1]
    return axes


def _squares(vectors: AnyArray) -> AnyArray:
    squares: AnyArray = np.einsum("...i,...i", vectors, vectors)
    return squares


def _left_out(points: AnyArray) -> AnyArray:
    """Return (tracks, 4): the farthest that a point lies from the first 0, 1, 2 and 3 axes."""
    x, y, z = (points[..., i] ** 2 for i in range(3))
    peaks = [(x + y + z).max(axis=1), (y + z).max(axis=1), z.max(axis=1), np.zeros(len(points))]
    distances: AnyArray = np.sqrt(np.stack(peaks, axis=1))
    return distances


def _cuts(changes: AnyArray) -> AnyArray:
    """Mark the first frame, and jumps that are far larger than the changes around them."""
    sizes = np.pad(np.sqrt(_squares(changes)), ((0, 0), (2, 2)))
    around = np.maximum(
        np.maximum(sizes[:, :-4], sizes[:, 1:-3]), np.maximum(sizes[:, 3:-1], sizes[:, 4:])
    )
    cuts: AnyArray = sizes[:, 2:-2] > 4 * around + 30
    cuts[:, 0] = True
    return cuts


def _choose_axes(points: AnyArray) -> tuple[AnyArray, AnyArray, AnyArray, AnyArray]:
    """For points in units of the bound: each track's dimensions, axes as a quaternion, radius
    and cuts.
    """
    axes = _principal_axes(points)[..., ::-1].copy()
    left = _left_out(points @ axes)
    dimensions = (left < [_STILL, _FLAT, _FLAT, 1]).argmax(axis=1)
    changes = np.diff(points, axis=1, prepend=points[:, :1])
    cuts = _cuts(changes)
    # With nothing to leave out, turn the axes so that the errors of prediction are uncorrelated.
    changes[cuts] = 0
    bends = np.diff(changes[dimensions == 3], axis=1)
    axes[dimensions == 3] = _principal_axes(bends / np.sqrt(_squares(bends) + 4)[..., None] ** 0.75)
    axes[..., 2] *= np.sign(np.linalg.det(axes))[:, None]
    return dimensions, conversions.from_matrix(axes), left[:, 0], cuts


def _place(
    first_guess: AnyArray, bounds: AnyArray, settle: Callable[[AnyArray, AnyArray], AnyArray]
) -> tuple[AnyArray, AnyArray, AnyArray]:
    """Return placements, points and cuts.

    ``first_guess`` is the points about the exact centres. ``settle(placements, tolerances)``
    stores the centres, each within its tolerance, and returns the points about those.
    """
    placements = np.zeros(len(bounds), PLACEMENT)
    dimensions, axes, radii, cuts = _choose_axes(first_guess / bounds[:, None, None])
    shares = np.select([dimensions == 0, dimensions < 3], [_ALL - radii, _ROUNDING], np.inf)
    degrees = np.where(dimensions < 3, np.degrees(_ROUNDING / np.maximum(radii, 1)), _ROUGH)
    placements["axes_code"], placements["axes_bits"], axes = _rounded(axes, degrees)
    points = settle(placements, shares * bounds) @ conversions.to_matrix(axes)

    # Rounding the centre and axes may have cost too much, at the limit of 64 bits.
    left = _left_out(points / bounds[:, None, None])
    dimensions[left[np.arange(len(left)), dimensions] > np.where(dimensions, _ALL, 1)] = 3
    placements["dimensions"] = dimensions
    placements["reach"] = bounds * np.sqrt(1 - left[np.arange(len(left)), dimensions] ** 2)
    return placements, points, cuts


def place_rotations(rotations: AnyArray, degrees: float) -> tuple[AnyArray, AnyArray, AnyArray]:
    """Place tracks of unit quaternions, for a bound in degrees."""

    def about(centres: AnyArray) -> AnyArray:
        # Each row of the matrix is the product with one axis, so one matrix product does a track.
        matrices = algebra.multiply(algebra.inverse(centres)[:, None], np.eye(4))
        return conversions.to_ball("exp-map", rotations @ matrices)

    def settle(placements: AnyArray, tolerances: AnyArray) -> AnyArray:
        rounded = _rounded(means, np.minimum(180 * tolerances, _ROUGH))
        placements["centre_code"], placements["centre_bits"], centres = rounded
        return about(centres)

    means = _principal_axes(rotations)[..., 3]  # this mean takes q and -q alike
    return _place(about(means), np.full(len(rotations), degrees / 180), settle)


def place_vectors(vectors: AnyArray, bounds: AnyArray) -> tuple[AnyArray, AnyArray, AnyArray]:
    """Place tracks of translations or scales, each with its own bound."""

    def settle(placements: AnyArray, tolerances: AnyArray) -> AnyArray:
        with np.errstate(over="ignore"):
            short = means.astype(np.float32)
        near = np.sqrt(_squares(short - means)) <= np.minimum(tolerances, 1e6 * bounds)
        placements["origin"] = np.where(near[:, None], short, means)
        points: AnyArray = vectors - placements["origin"][:, None]
        return points

    means = vectors[:, 0] + (vectors - vectors[:, :1]).mean(axis=1)  # exact for a still track
    return _place(vectors - means[:, None], bounds, settle)
