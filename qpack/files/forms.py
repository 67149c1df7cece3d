"""The forms in which other programs write rotations, and how each becomes quaternions."""

import re
from dataclasses import dataclass

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.errors import EncodeError, brief
from qpack.rotations.conversions import from_euler, from_matrix

CHOICES = "quaternion, matrix, matrix-transposed, rotvec:UNIT or euler:SEQUENCE:UNIT"
EULER_ADVICE = (
    "give their sequence and unit, as in --rotation euler:ZYX:deg (capitals turn about the "
    "body's own axes), or for a rotation vector --rotation rotvec:rad"
)
_LARGEST_ANGLE = 1e8
_SLACK = 0.02  # of a matrix's elements, which may have few digits


@dataclass(frozen=True)
class Form:
    """``name`` is quaternion, matrix, matrix-transposed, rotvec or euler."""

    name: str
    #: rad or deg, for angles.
    unit: str = ""
    sequence: str = ""

    def __str__(self) -> str:
        return ":".join(filter(None, (self.name, self.sequence, self.unit)))

    @property
    def count(self) -> int:
        """How many numbers a rotation has."""
        return 4 if self.name == "quaternion" else 3 if self.unit else 9


QUATERNION, MATRIX, TRANSPOSED = Form("quaternion"), Form("matrix"), Form("matrix-transposed")


def parse_form(text: object) -> Form:
    """Read the value of the ``rotation`` option."""
    match text.split(":") if isinstance(text, str) else None:
        case ["quaternion" | "matrix" | "matrix-transposed" as name]:
            return Form(name)
        case ["rotvec", "rad" | "deg" as unit]:
            return Form("rotvec", unit)
        case ["euler", sequence, "rad" | "deg" as unit]:
            if re.fullmatch(r"[XYZ]{3}|[xyz]{3}", sequence) and not re.search(r"(.)\1", sequence):
                return Form("euler", unit, sequence)
    raise EncodeError(
        f"rotation must be {CHOICES}, with a UNIT of rad or deg and a SEQUENCE such as ZYX; "
        f"not {brief(text)}"
    )


def to_xyzw(columns: list[int], order: str) -> list[int]:
    """Rearrange four columns, listed in ``order``, as x, y, z, w."""
    return [columns[order.index(letter)] for letter in "xyzw"]


def are_rotation_matrices(matrices: AnyArray) -> AnyArray:
    """Say of each of (..., 3, 3) whether it is orthonormal, and no reflection."""
    with np.errstate(all="ignore"):
        m = matrices.astype(np.float64)
        off = np.abs(m @ m.swapaxes(-1, -2) - np.eye(3)).max(axis=(-1, -2))
        volume = (np.cross(m[..., 0, :], m[..., 1, :]) * m[..., 2, :]).sum(axis=-1)
    sound: AnyArray = (off < _SLACK) & (volume > 0)
    return sound


def from_rotvec(vectors: AnyArray) -> AnyArray:
    """Return the quaternions of rotation vectors in radians, of any length."""
    angles = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.concatenate([vectors * np.sinc(angles / (2 * np.pi)) / 2, np.cos(angles / 2)], -1)


def quaternions_of(form: Form, numbers: AnyArray, by_axis: bool = False) -> AnyArray:
    """Return (n, 4) for numbers (n, ``form.count``). A row that is no rotation gives NaN."""
    is_sound: AnyArray
    if form == QUATERNION:
        is_sound = np.asarray(np.isfinite(numbers).all(axis=1) & numbers.any(axis=1))
        return numbers if is_sound.all() else np.where(is_sound[:, None], numbers, np.nan)
    found = np.full((len(numbers), 4), np.nan)
    if not form.unit:
        matrices = numbers.reshape(-1, 3, 3)
        matrices = matrices.swapaxes(1, 2) if form == TRANSPOSED else matrices
        is_sound = are_rotation_matrices(matrices)
        found[is_sound] = from_matrix(matrices[is_sound], method="all-elements")
        return found
    is_sound = np.asarray((np.abs(numbers) < _LARGEST_ANGLE).all(axis=1))
    angles = numbers[is_sound].astype(np.float64)
    angles = np.radians(angles) if form.unit == "deg" else angles
    if form.name == "rotvec":
        found[is_sound] = from_rotvec(angles)
    else:
        places = ["xyz".index(axis) for axis in form.sequence.lower()] if by_axis else [0, 1, 2]
        found[is_sound] = from_euler(form.sequence, angles[:, places])
    return found
