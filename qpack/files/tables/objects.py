"""Finds a column that says whose each row is, in a table that has several objects in turn."""

from collections import Counter
from itertools import pairwise

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.files.description import Description, Part, Rotation
from qpack.files.forms import quaternions_of
from qpack.files.tables.cells import as_number, numbers_of
from qpack.files.tables.names import words_of
from qpack.files.tables.table import Table
from qpack.files.tables.timestamps import frame_column, names_time

#: Under other titles, numbers name objects only if the rotations show it.
_NAMING = {
    *("id", "name", "object", "obj", "body", "joint", "bone", "sensor", "imu", "tracker"),
    *("device", "marker", "tag", "controller", "hand", "node", "segment", "entity", "agent"),
}
_MOSTLY = 0.7
_LEAST_RETURNS = 3  # to a name that has been seen, for the rotations to show anything
_FAR = 2  # times as far from the row before as from the last of the same name


def _takes_turns(names: list[str], times: list[str] | None, is_naming: bool) -> bool:
    """Whether the names alternate: in a cycle, or once each at a time, or under a telling title."""
    pairs = list(pairwise(names))
    if sum(a != b for a, b in pairs) < (0.3 if is_naming else _MOSTLY) * len(pairs):
        return False
    usual: dict[str, int] = {}
    for (before, _), count in Counter(pairs).items():
        usual[before] = max(count, usual.get(before, 0))
    is_cycle = sum(usual.values()) >= 0.9 * len(pairs)
    share_times = times is not None and len(set(times)) <= _MOSTLY * len(
        set(zip(times, names, strict=True))
    )
    return is_cycle or share_times or is_naming


def _start_again(names: list[str], times: list[str]) -> bool:
    """Whether time goes back, and only where the name changes."""
    falls = np.flatnonzero(np.diff(numbers_of(times)) < 0)
    return len(falls) > 0 and all(names[at] != names[at + 1] for at in falls)


def _part_ways(names: list[str], rotations: AnyArray, is_naming: bool) -> bool:
    """Whether a row that follows another name is far nearer to the last row of its own."""
    last: dict[str, int] = {}
    returns = []
    for row, name in enumerate(names):
        if last.get(name, row) < row - 1:
            returns.append((row, last[name]))
        last[name] = row
    if len(returns) < _LEAST_RETURNS:
        return False
    rows, own = np.array(returns).T
    to_own, to_other = (
        np.sqrt(np.maximum(0, 1 - (rotations[rows] * rotations[earlier]).sum(axis=1) ** 2))
        for earlier in (own, rows - 1)
    )
    if np.mean(to_other > _FAR * to_own + 1e-3) < _MOSTLY:
        return False
    # A flag for lost tracking parts the rows too, but its lost ones all have one rotation.
    labels = np.array(names)
    return is_naming or all(np.ptp(rotations[labels == name], axis=0).any() for name in last)


def _rotations(table: Table, rotation: Rotation) -> AnyArray:
    """Return the first rows' unit quaternions, with NaN for a gap."""
    values = np.column_stack([numbers_of(table.texts(column)) for column in rotation.columns])
    with np.errstate(all="ignore"):
        found = quaternions_of(rotation.form, values, rotation.by_axis)
        unit: AnyArray = found / np.linalg.norm(found, axis=1, keepdims=True)
    return unit


def find_objects(table: Table, found: Description) -> Part | None:
    """Return the column that names the rows' objects, if there seems to be one."""
    taken, rotations = found.used(), _rotations(table, found.poses[0].rotation)
    titles = table.names or [""] * table.width
    clock = next(
        (c for c, title in enumerate(titles) if c not in taken and names_time(title)), None
    )
    if table.names is None and 0 not in taken:
        clock = 0
    clock = frame_column(table, taken) if clock is None else clock
    times = None if clock is None else table.texts(clock)
    choices = []
    for column, title in enumerate(titles):
        if column in taken or column == clock:
            continue
        first = table.first_text(column).strip()
        if as_number(first) and not first.isdigit():
            continue
        names = table.texts(column)
        distinct = set(names)
        if not 2 <= len(distinct) <= len(names) / 2 or "" in distinct:
            continue
        are_numbers = any(map(as_number, distinct))
        if are_numbers and not all(map(str.isdigit, distinct)):
            continue
        is_naming = bool(_NAMING & set(words_of(title)))
        is_patterned = (is_naming or not are_numbers) and (
            _takes_turns(names, times, is_naming) or (times and _start_again(names, times))
        )
        is_child = {"child", "frame"} <= set(words_of(title))  # of a transform between two frames
        if is_child or is_patterned or _part_ways(names, rotations, is_naming):
            choices.append((is_child, len(distinct), not names[0].isdigit(), is_naming, -column))
    if not choices:
        return None
    by = Part([-max(choices)[-1]])
    by.assume(
        f"taking {table.title(by.columns[0])} to name each row's object, with a joint for each; "
        "--by names another column, or none"
    )
    return by
