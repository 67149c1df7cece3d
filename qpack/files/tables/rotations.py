"""Finds a table's rotations: by their names, or else by what their values can be."""

import re

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.errors import DecodeError, brief
from qpack.files import forms
from qpack.files.description import Basis, Part, Pose, Rotation
from qpack.files.forms import EULER_ADVICE, MATRIX, QUATERNION, TRANSPOSED, to_xyzw
from qpack.files.hints import Hints
from qpack.files.tables import names as naming
from qpack.files.tables.names import ROTATION, Group, owner_of, words_of
from qpack.files.tables.table import Table

_MOSTLY = 0.9
_MOST_SEARCHED = 500  # columns
_INCREMENT = re.compile("^dq$|delta|oriinc", re.I)
_MATRIX_WORDS = naming.Kind(f"matrix|mat|dcm|transform|{ROTATION.words}", "matrix", "mr")


def _mostly(truths: AnyArray) -> bool:
    return len(truths) > 0 and bool(np.mean(truths) > _MOSTLY)


def are_unit(table: Table, columns: list[int]) -> bool:
    """Say whether four columns hold unit quaternions. A row of zeros is a gap."""
    values = table.numbers(columns).clip(-2, 2)
    return _mostly(np.abs(np.linalg.norm(values[values.any(axis=1)], axis=1) - 1) < 0.01)


def _are_of_one_length(table: Table, columns: list[int]) -> bool:
    """Say whether four columns may be quaternions, such as a sensor gives in fixed point."""
    lengths = np.linalg.norm(table.numbers(columns).clip(-1e100, 1e100), axis=1)
    lengths = lengths[lengths > 0]
    return are_unit(table, columns) or (
        len(lengths) > 1 and _mostly(np.abs(lengths / np.median(lengths) - 1) < 0.005)
    )


def _span(columns: list[int]) -> str:
    return f"columns {min(columns) + 1} to {max(columns) + 1}"


def _owners(groups: list[Group]) -> list[str]:
    """An r marks a rotation, unless an l in its place shows that it is a side."""
    stems = {tuple(words_of(group.stem)) for group in groups}
    owners = []
    for stem, _ in groups:
        has_twin = tuple("l" if word == "r" else word for word in words_of(stem)) in stems - {
            tuple(words_of(stem))
        }
        owner = owner_of(stem, ROTATION._replace(letters="q") if has_twin else ROTATION)
        owners.append(stem if owner is None else owner)
    return owners


def _quaternions(groups: list[Group], order: str, basis: Basis) -> list[Pose]:
    return [
        Pose(owner, Rotation(to_xyzw(group.columns, order), basis))
        for owner, group in zip(_owners(groups), groups, strict=True)
    ]


def matrix_pose(table: Table, name: str, columns: list[int], is_given: bool = False) -> Pose | None:
    """Describe 9, 12 or 16 columns as a matrix, row by row, if their values allow it."""
    grid = np.reshape(columns, (-1, 3 if len(columns) == 9 else 4))
    rotation = Rotation(grid[:3, :3].ravel().tolist(), Basis.recognised, form=MATRIX)
    if not is_given and not _mostly(
        forms.are_rotation_matrices(table.numbers(rotation.columns).reshape(-1, 3, 3))
    ):
        return None
    position = grid[:3, 3].tolist() if grid.size > 9 else None
    if grid.size == 16 and table.numbers(grid[3, :3].tolist()).any():
        if table.numbers(grid[:3, 3].tolist()).any():
            return None
        rotation.form, position = TRANSPOSED, grid[3, :3].tolist()
    elif position is None or not table.numbers(position).any():
        rotation.assume(
            "taking each matrix to go row by row and to turn column vectors; --rotation "
            "matrix-transposed says otherwise"
        )
    return Pose(name, rotation, None if position is None else Part(position, Basis.recognised))


def _unnamed_matrices(table: Table) -> list[Pose]:
    width = min(table.width, _MOST_SEARCHED)
    for size in (16, 12, 9):
        for start in range(width - size + 1):
            columns = list(range(start, start + size))
            ends_in_one = size < 16 or (table.numbers(columns[-1:]) == 1).all()
            pose = matrix_pose(table, "", columns) if ends_in_one else None
            if pose:
                return [pose]
    return []


def _matrices(table: Table) -> list[Pose]:
    found = (
        matrix_pose(table, owner_of(stem, _MATRIX_WORDS) or "", columns)
        for stem, columns in naming.named_matrices(table.names or [])
    )
    return list(filter(None, found)) or _unnamed_matrices(table)


def _angles(table: Table, form: forms.Form) -> list[Pose]:
    names = table.names or []
    poses = []
    for owner, columns in naming.named_angles(names):
        rotation = Rotation(columns, Basis.given, form=form, by_axis=True)
        if "roll" in names[columns[0]].lower():
            rotation.assume(
                "taking roll, pitch and yaw to be about x, y and z; --columns lists the angles in "
                "the order of their sequence"
            )
        poses.append(Pose(owner, rotation))
    if not poses and table.width == 3:
        poses = [Pose("", Rotation([0, 1, 2], Basis.given, form=form))]
    return poses


def _unordered(table: Table, order: str | None, groups: list[Group]) -> list[Pose]:
    """Describe quaternions whose names do not give their order."""
    if order is not None:
        return _quaternions(groups, order, Basis.given)
    first = groups[0].columns[0]
    if (
        not table.tuples
        or not table.has_round_brackets
        or not (table.names or [""] * table.width)[first].endswith("[0]")
    ):
        raise DecodeError(
            f"the component order of {_span(groups[0].columns)} is unknown, because no header "
            "names x, y, z and w; pass --order xyzw or --order wxyz"
        )
    poses = _quaternions(groups, "xyzw", Basis.assumed)
    for pose in poses:
        pose.rotation.assume(
            "taking each tuple as x, y, z, w, as Unity writes them; --order settles it"
        )
    return poses


def _by_length(table: Table, order: str | None) -> list[Pose]:
    """Describe the only four neighbouring columns that have unit length."""
    windows = [
        list(range(start, start + 4)) for start in range(min(table.width, _MOST_SEARCHED) - 3)
    ]
    found = (
        windows
        if table.width == 4 and not table.names
        else [w for w in windows if are_unit(table, w)]
    )
    if len(found) != 1:
        header = (
            f"the header {brief(table.names)} does not name" if table.names else "no header names"
        )
        lists = " or ".join("--columns " + ",".join(str(c + 1) for c in own) for own in found[:4])
        advice = (
            f"several have unit length, so give --order, and choose with {lists}"
            if found
            else "no four neighbouring columns have unit length; list a quaternion's with "
            "--columns, or name another form with --rotation"
        )
        raise DecodeError(f"{header} a rotation's columns, and {advice}")
    poses = _unordered(table, order, [Group("", found[0])])
    if table.width > 4:
        poses[0].rotation.assume(
            f"taking {_span(found[0])}, which have unit length, as {order or 'xyzw'}; --columns "
            + ("settles it" if order else "and --order settle it")
        )
    return poses


def find_rotations(table: Table, hints: Hints) -> list[Pose]:
    """Return a pose for each rotation, named by its owner, or say what would settle them."""
    names, form, order = table.names or [], hints.rotation, hints.order
    if form is not None and form != QUATERNION:
        poses = _angles(table, form) if form.unit else _matrices(table)
        if not poses:
            raise DecodeError(
                f"no columns are named as those of {form}, or can be; list them with --columns"
            )
        return poses
    named = naming.named_quaternions(names)
    if named:
        poses = _quaternions(named, "xyzw", Basis.stated)
        for pose, group in zip(poses, named, strict=True):
            if _INCREMENT.search(group.stem):
                pose.rotation.assume(
                    f"{_span(group.columns)} seem to be changes of orientation, and are taken as "
                    "they are; --columns chooses one rotation"
                )
        return poses
    numbered = naming.numbered(names, 4, ROTATION) or [
        group
        for group in naming.groups(names, "0123")
        if table.tuples and are_unit(table, group.columns)
    ]
    if numbered:
        return _unordered(table, order, numbered)
    matrices = _matrices(table) if form is None and order is None else []
    if matrices:
        return matrices
    angles = naming.named_angles(names)
    if angles and not any(
        are_unit(table, list(range(at, at + 4)))
        for at in range(min(table.width, _MOST_SEARCHED) - 3)
    ):
        raise DecodeError(
            f"{_span(angles[0].columns)} are angles, and no quaternion; {EULER_ADVICE}"
        )
    return _by_length(table, order)


def given_rotation(table: Table, hints: Hints) -> Pose:
    """Describe the columns that a user lists."""
    form = hints.rotation or QUATERNION
    columns = [table.find(column, "--columns") for column in hints.columns or ()]
    counts = (9, 12, 16) if form.count == 9 else (form.count,)
    if len(columns) not in counts or len(set(columns)) < len(columns):
        wanted = {4: "four", 3: "three", 9: "9, 12 or 16"}[form.count]
        raise DecodeError(
            f"--columns takes {wanted} different columns for {form}; --rotation names another form"
        )
    if form.count == 9:
        pose = matrix_pose(table, "", columns, is_given=True)
        if pose is None:
            raise DecodeError(
                "--columns: neither the last row nor the last column of that matrix is 0, 0, 0, 1"
            )
        return pose
    if form.unit:
        return _given_angles(table, columns, form)
    angles = {
        column for group in naming.named_angles(table.names or []) for column in group.columns
    }
    if angles and not _are_of_one_length(table, columns):
        raise DecodeError(
            f"--columns: those are no quaternion, but some columns are angles; {EULER_ADVICE}"
        )
    named = naming.named_quaternions(table.names or [])
    named = [group for group in named if set(group.columns) == set(columns)]
    rotation = Rotation(to_xyzw(columns, hints.order or "xyzw"), Basis.given)
    if named:
        check_order(rotation, named[0].columns, hints)
    return Pose(_owners(named)[0] if named else "", rotation)


def check_order(given: Rotation, stated: list[int], hints: Hints) -> None:
    """Doubt listed columns that a header or a layout has in another order."""
    given.settle()
    if given.columns != stated:
        right = [stated[3], *stated[:3]] if hints.order == "wxyz" and len(stated) == 4 else stated
        given.assume(
            "--columns lists them in another order than the file has; to follow the file, give "
            f"--columns {','.join(str(column + 1) for column in right)}"
        )


def _given_angles(table: Table, columns: list[int], form: forms.Form) -> Pose:
    pose = Pose("", Rotation(columns, Basis.given, form=form))
    axes = form.sequence.lower() or "xyz"
    for owner, by_axis in naming.named_angles(table.names or []):
        is_lettered = "roll" not in table.title(by_axis[0]).lower()
        if set(by_axis) == set(columns):
            pose.name = owner
            if is_lettered and len(set(axes)) == 3:
                check_order(pose.rotation, [by_axis["xyz".index(axis)] for axis in axes], Hints())
    return pose
