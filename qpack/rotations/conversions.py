"""Quaternions to and from matrices, Euler angles and points in a ball."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from qpack.common.arrays import AnyArray, as_reals, as_vectors
from qpack.errors import SchemaError, brief, suggestion
from qpack.rotations.kernels import Floats, quaternions, run

if TYPE_CHECKING:
    from qpack._native._core import Rotations

_BALL_MAPS = (
    "drop-scalar",
    "half-angle",
    "half-angle-stretch",
    "cayley",
    "harmonic-mean",
    "exp-map",
)
_METHODS = {"day": "from_matrix", "all-elements": "from_noisy_matrix"}


def to_matrix(q: Rotations, *, scalar_first: bool = False) -> Floats:
    """Return the matrices (..., 3, 3) of ``q``, which rotate column vectors.

    Quaternions are (..., 4), as x, y, z, w unless ``scalar_first=True``. Zero, NaN and infinity
    raise ``EncodeError``.
    """
    return run("to_matrix", [quaternions(q, scalar_first)], (3, 3), scalar_first=scalar_first)


def _matrix_fault(m: AnyArray) -> str:
    with np.errstate(all="ignore"):
        rows = m.astype(np.float64)
        off = np.abs(rows @ rows.T - np.eye(3)).max()
    return "is a reflection" if off <= 0.2 else f"is far from a rotation (M Mᵀ is {off:.3g} from I)"


def from_matrix(
    m: ArrayLike, *, method: Literal["day", "all-elements"] = "day", scalar_first: bool = False
) -> Floats:
    """Return the quaternions of rotation matrices ``m`` (..., 3, 3), which rotate column vectors.

    The ``method`` ``"all-elements"`` is the more accurate on noisy matrices. Quaternions are (...,
    4), as x, y, z, w unless ``scalar_first=True``.

    A reflection raises ``EncodeError``, and so does a matrix for which an element of M Mᵀ is more
    than 0.2 from the identity's.
    """
    if not isinstance(method, str) or method not in _METHODS:
        raise SchemaError(f"method must be 'day' or 'all-elements', not {brief(method)}")
    inputs = [(as_reals(m, (3, 3), "matrices"), (3, 3))]
    return run(
        _METHODS[method], inputs, (4,), scalar_first=scalar_first, last=("matrix", _matrix_fault)
    )


def _sequence(axes: str, least: int) -> tuple[tuple[int, ...], bool]:
    """Return three axes in their intrinsic order, and whether the sequence is extrinsic."""
    pattern = f"[XYZ]{{{least},3}}|[xyz]{{{least},3}}"
    if not isinstance(axes, str) or not re.fullmatch(pattern, axes) or re.search(r"(.)\1", axes):
        raise SchemaError(
            f"an Euler sequence is {'three' if least == 3 else 'up to three'} of X, Y, Z "
            "(intrinsic) "
            f"or of x, y, z (extrinsic), with no axis twice in a row, not {brief(axes)}"
        )
    numbers = tuple("xyz".index(axis) for axis in axes.lower().ljust(3, "x"))
    return (numbers[::-1], True) if axes.islower() else (numbers, False)


def to_euler(
    axes: str, q: Rotations, *, degrees: bool = False, scalar_first: bool = False
) -> Floats:
    """Return the Euler angles (..., 3) of ``q``, in radians unless ``degrees=True``.

    ``axes`` is a sequence as in scipy: ``"ZYX"`` is intrinsic, and ``"zyx"`` extrinsic. The outer
    angles are within half a turn either way. The middle one is within a quarter turn, or from zero
    to half a turn if the outer axes are the same. At gimbal lock the third is zero.

    Quaternions are (..., 4), as x, y, z, w unless ``scalar_first=True``. Zero, NaN and infinity
    raise ``EncodeError``.
    """
    order, extrinsic = _sequence(axes, 3)
    inputs = [quaternions(q, scalar_first)]
    return run(
        "to_euler",
        inputs,
        (3,),
        scalar_first=scalar_first,
        degrees=degrees,
        axes=order,
        extrinsic=extrinsic,
    )


def from_euler(
    axes: str, angles: ArrayLike, *, degrees: bool = False, scalar_first: bool = False
) -> Floats:
    """Return the quaternions of ``angles`` (..., n), in radians unless ``degrees=True``.

    ``axes`` is a sequence of n axes, from one to three, as in scipy: ``"ZYX"`` is intrinsic, and
    ``"zyx"`` extrinsic. Quaternions are (..., 4), as x, y, z, w unless ``scalar_first=True``. An
    angle that is not finite raises ``EncodeError``.
    """
    order, extrinsic = _sequence(axes, 1)
    given = as_reals(angles, (), "angles")
    is_lone = len(axes) == 1 and given.ndim == 0
    array = as_reals(given.reshape(1) if is_lone else given, (len(axes),), "angles")
    if len(axes) < 3:
        array = np.concatenate(
            [array, np.zeros((*array.shape[:-1], 3 - len(axes)), array.dtype)], -1
        )
    return run(
        "from_euler",
        [(array, (3,))],
        (4,),
        scalar_first=scalar_first,
        degrees=degrees,
        axes=order,
        extrinsic=extrinsic,
        last=("set of angles", lambda _: "holds one of over 1e8 turns"),
    )


def _ball_map(family: str) -> str:
    if not isinstance(family, str) or family not in _BALL_MAPS:
        hint = suggestion(family, _BALL_MAPS)
        raise SchemaError(
            f"unknown ball map {brief(family)}{hint}; there are {', '.join(_BALL_MAPS)}"
        )
    return family


def to_ball(family: str, q: Rotations, *, scalar_first: bool = False) -> Floats:
    """Return ``q`` as points (..., 3) in the unit ball, by a format's map without its quantising.

    ``family`` is such as ``"exp-map"`` or ``"cayley"``. Quaternions are (..., 4), as x, y, z, w
    unless ``scalar_first=True``. Zero, NaN and infinity raise ``EncodeError``.
    """
    inputs = [quaternions(q, scalar_first)]
    return run("to_ball", inputs, (3,), scalar_first=scalar_first, family=_ball_map(family))


def from_ball(family: str, points: ArrayLike, *, scalar_first: bool = False) -> Floats:
    """Return the quaternions of ``points`` (..., 3), undoing ``to_ball`` up to their signs.

    ``family`` is as for ``to_ball``. Quaternions are (..., 4), as x, y, z, w unless
    ``scalar_first=True``. A point outside the ball raises ``EncodeError``.
    """
    inputs = [(as_vectors(points, "points"), (3,))]
    last = ("point", lambda _: "is outside the ball")
    return run(
        "from_ball", inputs, (4,), scalar_first=scalar_first, family=_ball_map(family), last=last
    )
