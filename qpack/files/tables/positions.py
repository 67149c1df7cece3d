"""Gives each of a table's joints the position whose name it shares."""

from qpack.errors import DecodeError
from qpack.files.description import Basis, Part, Pose
from qpack.files.hints import NONE, Columns
from qpack.files.tables.names import POSITION, groups, numbered, owner_of, words_of
from qpack.files.tables.table import Table

_TUM_WIDTH = 8  # t x y z, and then a quaternion


def _candidates(table: Table, taken: set[int]) -> list[tuple[list[str], bool, list[int]]]:
    """Return each vector's owner as words, whether it is called a position, and its columns."""
    names, found = table.names or [], []
    for stem, columns in groups(names, "xyz") + numbered(names, 3, POSITION):
        owner = owner_of(stem, POSITION)
        if taken.isdisjoint(columns):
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


def find_positions(table: Table, poses: list[Pose], taken: set[int]) -> None:
    """Fill in the positions that are missing."""
    candidates = _candidates(table, taken)
    for pose in (pose for pose in poses if pose.position is None):
        own = next((c for c in candidates if "".join(c[0]) == "".join(words_of(pose.name))), None)
        if own:
            pose.position = Part(own[2])
            candidates.remove(own)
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
    if table.names is None and table.width == _TUM_WIDTH and min(taken) == 4:
        fitting = [[1, 2, 3]]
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
