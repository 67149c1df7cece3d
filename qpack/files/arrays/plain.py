"""Describes arrays of no known layout, by their names and their shapes."""

from dataclasses import replace

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.errors import DecodeError, brief
from qpack.files.arrays.motion import Arrays, Motion
from qpack.files.description import Basis, Description, Part, Pose, Rotation
from qpack.files.forms import (
    EULER_ADVICE,
    MATRIX,
    QUATERNION,
    TRANSPOSED,
    are_rotation_matrices,
    to_xyzw,
)
from qpack.files.hints import AXES, NONE, Hints
from qpack.streams.layout import MOST_JOINTS, check_limit
from qpack.streams.skeleton import Joint

_QUATERNIONS = (
    *("rotations", "rotation", "quaternions", "quaternion", "quats", "quat"),
    *("orientations", "orientation", "q", "body_rotations"),
)
_OTHER_FORMS = ("matrices", "rotmats", "transforms", "poses", "rotvecs", "eulers", "angles")
_ROOTS = (
    *("trans", "transl", "root_trans", "root_translation"),
    *("root_pos", "root_position", "root_positions"),
)
_VECTORS = {
    "translation": (
        "translations",
        "translation",
        "positions",
        "position",
        "pos",
        "body_positions",
        *_ROOTS,
    ),
    "scale": ("scales", "scale"),
}
_MATRIX_SHAPES = ((3, 3), (3, 4), (4, 4))


def chosen_array(arrays: Arrays, names: object, option: str) -> int:
    """Return the array that an option names."""
    at = arrays.find(str(names[0]).lower()) if isinstance(names, list) and len(names) == 1 else None
    if at is None:
        raise DecodeError(f"{option} takes the name of one array of {brief(arrays.names)}")
    return at


def _rotation_array(arrays: Arrays, hints: Hints) -> int:
    if hints.columns is not None:
        return chosen_array(arrays, hints.columns, "--columns")
    fitting = [
        at
        for at, array in enumerate(arrays.values)
        if array is not None and (array.shape[-1:] == (4,) or array.shape[-2:] == (3, 3))
    ]
    at = arrays.find(*_QUATERNIONS)
    at = fitting[0] if at is None and len(fitting) == 1 else at
    at = arrays.find(*_OTHER_FORMS) if at is None else at
    if at is None:
        raise DecodeError(
            "it needs numbers of shape (frames, 4) or (frames, tracks, 4), or matrices, called "
            f"'rotations' or named with --columns; it has {brief(arrays.names)}"
        )
    return at


def _are_matrices(array: AnyArray) -> bool:
    if array.ndim < 3 or array.shape[-2:] not in _MATRIX_SHAPES:
        return False
    some = array.reshape(-1, *array.shape[-2:])[:1000, :3, :3]
    some = some[np.isfinite(some).all(axis=(1, 2))]
    return len(some) > 0 and bool(are_rotation_matrices(some).mean() > 0.9)


def _matrices(
    array: AnyArray, rotation: Rotation, hints: Hints
) -> tuple[AnyArray, AnyArray | None]:
    """Return the nine numbers of each, and any translations."""
    if array.shape[-2:] not in _MATRIX_SHAPES:
        if array.shape[-1] not in (9, 12, 16):
            raise DecodeError(f"an array of shape {array.shape} does not hold matrices")
        array = array.reshape(*array.shape[:-1], -1, 3 if array.shape[-1] == 9 else 4)
    moves = array[..., :3, 3] if array.shape[-1] == 4 else None
    rotation.form, rotation.basis = MATRIX, Basis.recognised
    if array.shape[-2] == 4 and np.nan_to_num(array[..., 3, :3]).any():
        if np.nan_to_num(array[..., :3, 3]).any():
            raise DecodeError(
                "neither the last row nor the last column of the matrices is 0, 0, 0, 1"
            )
        rotation.form, moves = TRANSPOSED, array[..., 3, :3]
    elif moves is None or not np.nan_to_num(moves).any():
        rotation.assume(
            "taking each matrix to turn column vectors; --rotation matrix-transposed says otherwise"
        )
    if hints.rotation is not None:
        rotation.form = hints.rotation
        rotation.settle()
    return array[..., :3, :3].reshape(*array.shape[:-2], 9), moves


def _rotations(
    array: AnyArray, rotation: Rotation, hints: Hints
) -> tuple[AnyArray, AnyArray | None]:
    """Return the numbers of each rotation along the last axis, and any translations."""
    form = hints.rotation
    if array.dtype.kind not in "fiu" or not array.size or not array.ndim:
        raise DecodeError("the array of rotations is empty, or not of numbers")
    if (form and form.count == 9) or (
        form is None and hints.order is None and _are_matrices(array)
    ):
        return _matrices(array, rotation, hints)
    if form is None and array.shape[-1] == 3:
        raise DecodeError(f"the rotations have three numbers each; {EULER_ADVICE}")
    if form is None and array.shape[-1] == 6:
        raise DecodeError(
            "the rotations have six numbers each; if those are two columns of a matrix, add the "
            "third, and if they are two joints' give --rotation"
        )
    rotation.form, rotation.basis = form or QUATERNION, Basis.given
    count = rotation.form.count
    if form is not None and array.ndim >= 2 and array.shape[-1] in range(2 * count, 2**31, count):
        array = array.reshape(*array.shape[:-1], -1, count)
    if array.shape[-1] != count:
        raise DecodeError(
            f"the rotations have shape {array.shape}, but a {rotation.form.name} has {count} "
            "numbers; --rotation names their form"
        )
    if count == 4:
        array = array[..., to_xyzw([0, 1, 2, 3], hints.order or "xyzw")]
        if hints.order is None:
            rotation.assume(
                "an array does not state its component order; taking it as xyzw (--order xyzw or "
                "--order wxyz settles it)"
            )
    return array, None


def _axes(shape: tuple[int, ...], hints: Hints) -> tuple[list[str], Part]:
    part = Part([], Basis.recognised if hints.axes is None else Basis.given)
    usual = {0: [], 1: ["frames"], 2: ["frames", "joints"], 3: list(AXES)}.get(len(shape))
    names = usual if hints.axes is None else list(hints.axes)
    if names is None or len(names) != len(shape):
        raise DecodeError(
            f"the rotations have the leading axes {shape}; --axes names each, as clips, frames "
            "or joints"
        )
    if hints.axes is None and (
        len(shape) == 3 or (len(shape) == 2 and shape[1] > max(shape[0], 64))
    ):
        counts = ", ".join(f"{size:,} {name}" for size, name in zip(shape, names, strict=True))
        part.assume(f"taking the axes as {counts}; --axes names them")
    return names, part


def _arranged(array: AnyArray, names: list[str]) -> AnyArray:
    """Return (clips, frames, joints, numbers)."""
    missing = [name for name in AXES if name not in names]
    array = array.reshape((1,) * len(missing) + array.shape)
    return array.transpose([*map((missing + names).index, AXES), 3])


def _vectors(array: AnyArray, shape: tuple[int, ...], names: list[str]) -> AnyArray | None:
    """Arrange translations or scales: one for each joint, or one for the root."""
    sizes = dict(zip(names, shape, strict=True))
    for own in (names, [name for name in names if name != "joints"]):
        wanted = (*(sizes[name] for name in own), 3)
        if array.shape == wanted or (
            array.shape[:1] == wanted[:1] and array.size == np.prod(wanted)
        ):
            return _arranged(array.reshape(wanted), own)
    return None


def _is_text(array: AnyArray) -> bool:
    """A file may hold numbers that are no characters."""
    if array.dtype.kind == "S":
        return True
    return array.dtype.kind == "U" and array.view(array.dtype.byteorder + "u4").max() <= 0x10FFFF


def _skeleton(arrays: Arrays, count: int) -> tuple[list[Joint], list[int]]:
    """Return joints, by any arrays of names and of parents, and which arrays those are."""
    check_limit(count, MOST_JOINTS, "joints")
    names, parents, used = list(map(str, range(count))), [-1] * count, []
    at = arrays.find("joint_names", "body_names", "names")
    if at is not None and arrays[at].shape == (count,) and _is_text(arrays[at]):
        names = [
            name.decode(errors="backslashreplace") if isinstance(name, bytes) else name
            for name in arrays[at].tolist()
        ]
        used.append(at)
    at = arrays.find("parents")
    if at is not None and arrays[at].shape == (count,) and arrays[at].dtype.kind in "iu":
        parents = [-1 if parent == 2**32 - 1 else parent for parent in arrays[at].tolist()]
        used.append(at)
    return [Joint(n, None if p < 0 else p) for n, p in zip(names, parents, strict=True)], used


def describe_plain(arrays: Arrays, hints: Hints) -> Motion:
    """Find rotations, and any translations and scales beside them."""
    at = _rotation_array(arrays, hints)
    pose = Pose("each joint", Rotation([at]))
    stated = next((order for order in ("xyzw", "wxyz") if order in arrays.names[at].lower()), None)
    numbers, moves = _rotations(
        arrays[at], pose.rotation, replace(hints, order=hints.order or stated)
    )
    if stated and pose.rotation.form == QUATERNION:
        pose.rotation.basis = Basis.stated
        if hints.order:
            pose.rotation.overrule("--order", stated, hints.order)
    shape = numbers.shape[:-1]
    names, axes = _axes(shape, hints)
    values = {"rotation": _arranged(numbers, names)}
    if moves is not None:
        values["translation"], pose.position = _arranged(moves, names), Part([at], Basis.recognised)
    for kind, known in _VECTORS.items():
        found = arrays.find(*known) if kind not in values else None
        if kind == "translation" and hints.position is not None:
            found = (
                None
                if hints.position == [NONE]
                else chosen_array(arrays, hints.position, "--position")
            )
        if found is None:
            continue
        arranged, part = _vectors(arrays[found], shape, names), Part([found])
        if arranged is None:
            raise DecodeError(
                f"the {kind}s have shape {arrays[found].shape}, but the rotations "
                f"{arrays[at].shape}"
            )
        is_root = arranged.shape[2] < values["rotation"].shape[2]
        if is_root and arrays.names[found].lower() not in _ROOTS and hints.position is None:
            part.assume(
                f"taking {brief(arrays.names[found])} as the first joint's; --position names "
                "another array, or none"
            )
        values[kind] = arranged
        if kind == "translation":
            pose.position = part
        else:
            pose.scale = part
    joints, used = _skeleton(arrays, values["rotation"].shape[2])
    return Motion(Description("arrays", [pose], axes=axes), values, joints, used)
