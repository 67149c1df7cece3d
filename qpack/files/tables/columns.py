"""Which columns of a table hold a quaternion, and in what order."""

import re
import warnings
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from qpack.errors import DecodeError, brief, suggestion
from qpack.files.tables.table import Table

_UNIT = re.compile(r"[\[(](?!\s*[xyzw0-4]\s*[\])])[^\])]*[\])]")  # "[m]", but not "[x]" or "[0]"
_ALIASES = {"i": "x", "j": "y", "k": "z", "r": "w", "real": "w", "scalar": "w"}


def bare_name(name: str) -> str:
    """Return a column's name in lower case, without its unit or outer punctuation."""
    return re.sub(r"^[\W_]+|[\W_]+$", "", _UNIT.sub("", name.lower()))


def _readings(name: str) -> list[tuple[str, str]]:
    """Return the ways to read a name as a stem and a component: ``q_x``, ``QuatX``, ``x_rot``."""
    name = bare_name(name)
    found = []
    last = re.search(r"(real|scalar|[xyzwijkr0-4])$", name)
    if last:
        found.append((name[: last.start()].rstrip(" _.:-[(/"), _ALIASES.get(last[1], last[1])))
    first = re.match(r"([xyzw])[\W_]*(?=\w)", name)
    if first:
        found.append(("*" + name[first.end() :], first[1]))
    return found


def groups(names: Sequence[str], letters: str) -> list[tuple[str, list[int]]]:
    """Return each stem that has exactly these components, with their columns in that order."""
    stems: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for column, name in enumerate(names):
        for stem, letter in _readings(name):
            if letter in letters or (letter == "w" and letters == "xyz"):
                stems[stem].append((column, letter))
    found = []
    for stem, members in stems.items():
        # A stem may repeat, as X Y Z W X Y Z does: it must then cut into sets in just one way.
        cuts = _cuts(members, letters)
        if len(cuts) == 1:
            found += [(stem.lstrip("*"), columns) for columns in cuts[0]]
    return sorted(found, key=lambda group: min(group[1]))


def _cuts(members: list[tuple[int, str]], letters: str) -> list[list[list[int]]]:
    """Return up to two ways to cut columns into quaternions and vectors, as the sets asked for."""
    ways: list[list[list[list[int]]]] = [[] for _ in range(len(members) + 1)]
    ways[0].append([])
    for end in range(1, len(members) + 1):
        for shape in {letters, "xyz", "xyzw"}:
            part = {letter: column for column, letter in members[max(0, end - len(shape)) : end]}
            if sorted(part) == sorted(shape):
                kept = [[part[letter] for letter in shape]] if shape == letters else []
                ways[end] += [way + kept for way in ways[end - len(shape)]]
        del ways[end][2:]
    return ways[-1]


def named_quaternions(names: Sequence[str]) -> list[tuple[str, list[int]]]:
    """Return the quaternions whose order the names settle, with their x, y, z and w columns."""
    found = groups(names, "xyzw")
    vectors = [columns for _, columns in groups(names, "xyz")]

    def stray_w(columns: list[int]) -> bool:  # in "x y z qx qy qz w", w belongs to the second three
        apart = max(columns) - min(columns) > 3
        return apart and any(columns[3] in (min(v) - 1, max(v) + 1) for v in vectors)

    return [group for group in found if not stray_w(group[1])]


def _numbered(names: Sequence[str]) -> list[tuple[str, list[int]]]:
    return [
        g
        for g in groups(names, "0123") or groups(names, "1234")
        if re.search("^q|quat|rot|ori", g[0])
    ]


def is_header(names: list[str]) -> bool:
    """Say whether these cells name a quaternion's columns."""
    return bool(named_quaternions(names) or _numbered(names))


def to_xyzw(columns: Sequence[int], order: str) -> list[int]:
    """Rearrange four columns, listed in ``order``, as x, y, z, w."""
    return [columns[order.index(letter)] for letter in "xyzw"]


def _chosen(table: Table, columns: Sequence[str | int]) -> list[int]:
    names, width = [bare_name(name) for name in table.names or []], len(table.rows[0])
    found = []
    for column in map(str, columns):
        if names.count(bare_name(column)) == 1:
            found.append(names.index(bare_name(column)))
        elif re.fullmatch(r"\s*[0-9]{1,9}\s*", column) and 1 <= int(column) <= width:
            found.append(int(column) - 1)
        else:
            raise DecodeError(
                f"--columns: no one column is called {brief(column)}{suggestion(column, names)}; "
                f"give names from the header, or numbers from 1 to {width}"
            )
    if len(found) != 4 or len(set(found)) != 4:
        raise DecodeError("--columns takes four different columns")
    return found


def _unit_length_columns(table: Table) -> list[int]:
    """Return the only four neighbouring columns that hold unit quaternions."""
    width, found = len(table.rows[0]), []
    if width == 4 and not table.names:
        return [0, 1, 2, 3]
    step = len(table.rows) // 200 + 1
    sample = Table(table.names, table.rows[::step], table.lines[::step], [])
    for start in range(width - 3):
        try:
            values = np.clip(sample.numbers(list(range(start, start + 4))), -2, 2)
        except DecodeError:
            continue
        if np.mean(np.abs(np.linalg.norm(values, axis=1) - 1) < 0.01) > 0.9:
            found.append(list(range(start, start + 4)))
    if len(found) != 1:
        header = (
            f"the header {brief(table.names)} does not name" if table.names else "no header names"
        )
        raise DecodeError(
            f"{header} a quaternion's x, y, z and w, so its place and order are unknown; list "
            "those four columns by name or number, as in --columns 5,6,7,8"
        )
    return found[0]


def quaternion_columns(
    table: Table, order: str | None, columns: Sequence[str | int] | None
) -> list[tuple[str, list[int]]]:
    """Return each quaternion's name and x, y, z, w columns, or say what would settle them."""
    if columns is not None:
        return [("", to_xyzw(_chosen(table, columns), order or "xyzw"))]
    named = named_quaternions(table.names or [])
    if named:
        if order and any(to_xyzw(sorted(found), order) != found for _, found in named):
            raise DecodeError(
                f"the header contradicts --order {order}; leave it out, or overrule the header "
                "with --columns"
            )
        return named
    numbered = _numbered(table.names or [])
    unordered = numbered or [("", _unit_length_columns(table))]
    span = f"columns {unordered[0][1][0] + 1} to {unordered[0][1][3] + 1}"
    if order is None:
        raise DecodeError(
            f"the component order of {span} is unknown, because no header names x, y, z and w; "
            "pass --order xyzw or --order wxyz"
        )
    if not numbered and len(table.rows[0]) > 4:
        warnings.warn(f"taking {span}, which have unit length, as {order}", stacklevel=2)
    return [(stem, to_xyzw(found, order)) for stem, found in unordered]
