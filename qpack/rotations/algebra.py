"""Arithmetic on rotations."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from qpack.common.arrays import as_reals
from qpack.errors import EncodeError, WrongTypeError, brief
from qpack.rotations.kernels import Floats, quaternions, run

if TYPE_CHECKING:
    from qpack._native._core import Rotations


def normalize(q: Rotations) -> Floats:
    """Return the quaternions ``q`` (..., 4) at unit length, from any finite length.

    Zero, NaN and infinity raise ``EncodeError``.
    """
    return run("normalise", [quaternions(q, False)], (4,))


def inverse(q: Rotations, *, scalar_first: bool = False) -> Floats:
    """Return the rotations that undo ``q``.

    Quaternions are (..., 4), as x, y, z, w unless ``scalar_first=True``. Zero, NaN and infinity
    raise ``EncodeError``.
    """
    return run("inverse", [quaternions(q, scalar_first)], (4,), scalar_first=scalar_first)


def sqrt(q: Rotations, *, scalar_first: bool = False) -> Floats:
    """Return the rotations that go half as far as ``q``, the short way round.

    Quaternions are (..., 4), as x, y, z, w unless ``scalar_first=True``. Zero, NaN and infinity
    raise ``EncodeError``.
    """
    return run("square_root", [quaternions(q, scalar_first)], (4,), scalar_first=scalar_first)


def multiply(a: Rotations, b: Rotations, *, scalar_first: bool = False) -> Floats:
    """Return the product, which rotates by ``b`` and then by ``a``, as scipy's ``a * b`` does.

    Quaternions are (..., 4), as x, y, z, w unless ``scalar_first=True``, and the inputs broadcast.
    Zero, NaN and infinity raise ``EncodeError``.
    """
    pair = [quaternions(a, scalar_first), quaternions(b, scalar_first)]
    return run("multiply", pair, (4,), scalar_first=scalar_first)


def slerp(a: Rotations, b: Rotations, t: ArrayLike, *, scalar_first: bool = False) -> Floats:
    """Return the rotations a fraction ``t`` of the way from ``a`` to ``b``, along the short arc.

    Quaternions are (..., 4), as x, y, z, w unless ``scalar_first=True``, and the inputs broadcast.
    Zero, NaN and infinity raise ``EncodeError``.
    """
    inputs = [
        quaternions(a, scalar_first),
        quaternions(b, scalar_first),
        (as_reals(t, (), "t"), ()),
    ]
    last = ("fraction t", lambda _: "is beyond 1e8")
    return run("slerp", inputs, (4,), scalar_first=scalar_first, last=last)


def angle_between(
    a: Rotations, b: Rotations, *, degrees: bool = False, scalar_first: bool = False
) -> Any:
    """Return the angle of the rotation from ``a`` to ``b``, to full precision however small.

    It is in radians unless ``degrees=True``. Quaternions are (..., 4), as x, y, z, w unless
    ``scalar_first=True``, and the inputs broadcast. Zero, NaN and infinity raise ``EncodeError``.
    """
    pair = [quaternions(a, scalar_first), quaternions(b, scalar_first)]
    return run("angle_between", pair, (), degrees=degrees, scalar_first=scalar_first)[()]


def random(count: int | None = None, *, seed: int | np.random.Generator | None = None) -> Floats:
    """Return rotations drawn uniformly, of shape (count, 4); or without a ``count``, one.

    ``seed`` is a whole number or a numpy ``Generator``, and makes the draw repeatable.
    """
    is_count = isinstance(count, int | np.integer) and not isinstance(count, bool)
    if count is not None and not (is_count and 0 <= count < 2**48):
        raise WrongTypeError(f"count must be a whole number from 0, not {brief(count)}")
    try:
        generator = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise EncodeError(
            f"seed must be a whole number from 0, or a Generator, not {brief(seed)}"
        ) from None
    draws = generator.random(3 if count is None else (count, 3))
    return run("uniform", [(np.asarray(draws), (3,))], (4,))
