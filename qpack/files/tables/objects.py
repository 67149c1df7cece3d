"""Finds a column that says whose each row is, in a table that has several objects in turn."""

from collections import Counter
from itertools import pairwise

import numpy as np

from qpack.files.description import Part
from qpack.files.tables.cells import as_number, numbers_of
from qpack.files.tables.names import words_of
from qpack.files.tables.table import Table
from qpack.files.tables.timestamps import frame_column, names_time

#: A column of numbers counts only under a name like these.
_NAMING = {
    *("id", "name", "object", "obj", "body", "joint", "bone", "sensor", "imu", "tracker"),
    *("device", "marker", "tag", "controller", "hand", "node", "segment", "entity", "agent"),
}
_MOSTLY = 0.7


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


def find_objects(table: Table, taken: set[int]) -> Part | None:
    """Return the column that names the rows' objects, if there seems to be one."""
    titles = table.names or [""] * table.width
    clock = next(
        (c for c, title in enumerate(titles) if c not in taken and names_time(title)), None
    )
    if table.names is None and 0 not in taken:
        clock = 0
    clock = frame_column(table, taken) if clock is None else clock
    times = None if clock is None else table.texts(clock)
    found = []
    for column, title in enumerate(titles):
        if column in taken or column == clock:
            continue
        is_naming = bool(_NAMING & set(words_of(title)))
        if not is_naming and as_number(table.first_text(column)):
            continue
        names = table.texts(column)
        distinct = set(names)
        if not 2 <= len(distinct) <= len(names) / 2 or "" in distinct:
            continue
        if any(map(as_number, distinct)) and not (is_naming and all(map(str.isdigit, distinct))):
            continue
        if _takes_turns(names, times, is_naming) or (times and _start_again(names, times)):
            is_child = "child" in words_of(title)  # of a transform between two frames
            found.append((is_child, len(distinct), not names[0].isdigit(), is_naming, -column))
    if not found:
        return None
    by = Part([-max(found)[-1]])
    by.assume(
        f"taking {table.title(by.columns[0])} to name each row's object, with a joint for each; "
        "--by names another column, or none"
    )
    return by
