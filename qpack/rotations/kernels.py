"""Runs the core's conversions on whatever arrays the caller has."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qpack import _native
from qpack.common.arguments import as_flag
from qpack.common.arrays import AnyArray, place
from qpack.errors import EncodeError
from qpack.rotations.blocks import float_block
from qpack.rotations.inputs import as_quaternions, not_a_rotation

Floats = NDArray[np.floating[Any]]

#: Says what is wrong with one item of the last input: "holds NaN", "is a reflection".
Diagnosis = Callable[[AnyArray], str]


def run(
    operation: str,
    inputs: Sequence[tuple[AnyArray, tuple[int, ...]]],
    item: tuple[int, ...],
    *,
    scalar_first: bool = False,
    degrees: bool = False,
    axes: tuple[int, ...] = (0, 1, 2),
    extrinsic: bool = False,
    family: str = "cube",
    last: tuple[str, Diagnosis] | None = None,
) -> Floats:
    """Apply an operation to inputs, each given with the shape of one item, broadcasting them.

    ``last`` names the last input and diagnoses it, where it is not a quaternion.
    """
    shapes = [array.shape[: array.ndim - len(part)] for array, part in inputs]
    try:
        shape = shapes[0] if len(set(shapes)) == 1 else np.broadcast_shapes(*shapes)
    except ValueError:
        raise EncodeError(f"the shapes {' and '.join(map(str, shapes))} do not broadcast") from None
    ready = []
    for (array, part), own in zip(inputs, shapes, strict=True):
        if own != shape and math.prod(own) != 1:
            array = np.broadcast_to(array, shape + part)
        wide = part != (4,) and array.dtype.itemsize > 8  # only a quaternion may be rescaled
        ready.append(float_block(array.astype(np.float64) if wide else array))
    single = all(array.itemsize == 4 for array in ready[:2])  # slerp's fraction has no say
    out = np.empty(shape + item, np.float32 if single else np.float64)
    count = math.prod(shape)
    done = _native.core.convert(
        operation=_native.core.OPERATIONS[operation],
        arrays=(*ready, *[None] * (3 - len(ready)), out),
        count=count,
        path=_native.path_number(),
        scalar_first=as_flag(scalar_first, "scalar_first"),
        half_turn=180.0 if as_flag(degrees, "degrees") else math.pi,
        axes=axes,
        extrinsic=extrinsic,
        family=_native.FAMILIES[family],
    )
    if done == count:
        return out
    for array, part in inputs:
        whole = np.broadcast_to(array, shape + part)
        found = whole[np.unravel_index(done, shape) if shape else ()]
        if part == (4,) and not (np.isfinite(found).all() and found.any()):
            raise not_a_rotation(whole, done)
    what, diagnose = last or ("input", lambda _: "is out of range")
    cause = diagnose(found) if np.isfinite(found).all() else "is not finite"
    raise EncodeError(f"the {what}{place(done, shape)} {cause}: {found.tolist()}")


def quaternions(value: object, scalar_first: bool) -> tuple[AnyArray, tuple[int, ...]]:
    """Return an input of ``run`` that holds quaternions."""
    return as_quaternions(value, scalar_first), (4,)
