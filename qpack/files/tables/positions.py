"""Gives each of a table's joints the position whose name it shares."""

import re

from qpack.errors import DecodeError, brief
from qpack.files.description import Basis, Part, Pose
from qpack.files.hints import NONE, Columns
from qpack.files.tables.names import POSITION, groups, numbered, owner_of, words_of
from qpack.files.tables.table import Table

#: By a table's width and its quaternion's first column: the position, where no header names it.
_USUAL = {(8, 4): [1, 2, 3], (7, 3): [0, 1, 2]}
_OF_NO_LENGTH = re.compile(r"/s|^(?:m?g|[uµμm]?T|deg\w*|rad|°|k?N\W?m{0,2}|lbf.*|m?V|G|[Gg]auss)$")
_IN_METRES = re.compile(r"x[_ ][mc]?m$", re.I)  # but m_x is a magnetometer's


def _candidates(table: Table, taken: set[int]) -> list[tuple[list[str], bool, list[int]]]:
    """Return each vector's owner as words, whether it is called a position, and its columns."""
    names, found = table.names or [], []
    vectors = groups(names, "xyz") + numbered(names, 3, POSITION)
    # Beside Fx, Fy and Fz, a T stands for torque.
    stems = [words_of(stem) for stem, _ in vectors]
    torques = [["t" if word == "f" else word for word in words] for words in stems if "f" in words]
    for (stem, columns), spelled in zip(vectors, stems, strict=True):
        if _IN_METRES.search(names[columns[0]]):
            stem = re.sub(r"[_ ]*[mc]?m$", "", stem, flags=re.I)
        owner = owner_of(stem, POSITION)
        is_length = not _OF_NO_LENGTH.search(table.unit_of(columns[0])) and spelled not in torques
        if taken.isdisjoint(columns) and is_length:
            words = words_of(stem if owner is None else owner)
            found.append((words, owner is not None or not stem, columns))
    return sorted(found, key=lambda own: (not own[1], own[2]))


def _guess_for(table: Table, pose: Pose, candidates: list[list[int]]) -> None:
    if candidates:
        pose.position = Part(candidates[0])
        titles = ", ".join(table.title(c).removeprefix("column ") for c in candidates[0])
        pose.position.assume(
            f"taking columns {titles} as the position; --position names others, or none"
        )


def _among_repeats(names: list[str], rotation: list[int], own: list[list[int]]) -> Part | None:
    """Choose a rotation's position among vectors that all have its name."""
    name = names[rotation[0]]
    repeat = names[: rotation[0]].count(name)
    namesakes = [vector for vector in own if names[vector[0]] == names[own[0][0]]]
    if len(namesakes) == names.count(name):  # one for each object, so they pair off in order
        return Part(namesakes[repeat])

    def gap(vector: list[int]) -> int:
        return max(min(vector) - max(rotation), min(rotation) - max(vector))

    # Of two that are as near, the one on the side that the table starts with.
    come_first = min(namesakes[0]) < names.index(name)
    nearest = min(namesakes if come_first else namesakes[::-1], key=gap)
    if len(namesakes) < names.count(name) and gap(nearest) > 1:
        return None
    part = Part(nearest)
    part.assume(
        f"the columns' names repeat, so each rotation gets the nearest {brief(names[nearest[0]])} "
        "as its position; --columns and --position read one joint with another"
    )
    return part


def find_positions(table: Table, poses: list[Pose], taken: set[int]) -> None:
    """Fill in the positions that are missing."""
    candidates = _candidates(table, taken)
    for pose in (pose for pose in poses if pose.position is None):
        own = [c[2] for c in candidates if "".join(c[0]) == "".join(words_of(pose.name))]
        found = _among_repeats(table.names or [], pose.rotation.columns, own) if own else None
        if found and not any(p.position and p.position.columns == found.columns for p in poses):
            pose.position = found
    [pose, *others] = poses
    if others or pose.position:
        return
    # A lone rotation also takes a position whose name says more or less, but never another's.
    words = set(words_of(pose.name))
    fitting = [
        c
        for owner, is_called, c in candidates
        if is_called and (words <= set(owner) or words >= set(owner))
    ]
    if table.names is None and (table.width, min(taken)) in _USUAL:
        fitting = [_USUAL[table.width, min(taken)]]
    _guess_for(table, pose, fitting)


def given_position(table: Table, poses: list[Pose], columns: Columns) -> None:
    """Use the columns that a user lists."""
    if list(columns) == [NONE]:
        for pose in poses:
            pose.position = None
        return
    found = [table.find(column, "--position") for column in columns]
    if len(set(found)) != 3 or len(found) != 3:
        raise DecodeError("--position takes three different columns, or none")
    if len(poses) > 1:
        raise DecodeError(
            f"--position is for one rotation, and there are {len(poses)}; choose one with --columns"
        )
    poses[0].position = Part(found, Basis.given)
