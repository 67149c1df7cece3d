"""Reads pose tables: times, quaternions, and any positions and scales beside them."""

import re
import warnings
from collections.abc import Sequence

import numpy as np

from qpack.common.arrays import AnyArray, first_true
from qpack.errors import DecodeError, brief
from qpack.files.tables.columns import groups, is_header, quaternion_columns
from qpack.files.tables.table import Table, read_table
from qpack.files.tables.timestamps import counted_times, read_times, time_column
from qpack.files.tables.writer import SUFFIXES
from qpack.streams.clip import Clip, Track
from qpack.streams.skeleton import Joint

Columns = Sequence[str | int] | None
#: Each joint's name, and the columns of each of its tracks.
Poses = dict[str, dict[str, list[int]]]

# The words that mark each kind of track. The rest of a column's name says whose it is.
_POSITION = r"(?<![a-z])(?:p|t|pos|trans|loc|location)(?![a-z])|position|translation"
_ROTATION = r"(?<![a-z])(?:q|r|rot|ori)(?![a-z])|quaternion|quat|rotation|orientation"


def _rotations(table: Table, columns: list[int]) -> AnyArray:
    rotations = table.numbers(columns)
    row = first_true(~rotations.any(axis=1))
    if row is not None:
        raise DecodeError(f"line {table.lines[row]}: the quaternion is zero, which is no rotation")
    return rotations


def _kind_at(names: Sequence[str], joint: str) -> str | None:
    """Return the kind of a joint's track whose columns start these names, if there is one."""
    for kind, suffixes in SUFFIXES.items():
        if list(names[: len(suffixes)]) == [joint + suffix for suffix in suffixes]:
            return kind
    return None


def _own_poses(names: Sequence[str]) -> Poses:
    """Return the poses of a table that is laid out as qpack writes them, or nothing."""
    poses: Poses = {}
    at = 1
    while at < len(names):
        joint = names[at][:-2]
        kind = _kind_at(names[at : at + 4], joint)
        if kind is None or joint[-1:] not in ("", ".") or kind in poses.get(joint, ()):
            return {}
        end = at + len(SUFFIXES[kind])
        poses.setdefault(joint, {})[kind] = list(range(at, end))
        at = end
    whole = all("rotation" in kinds for kinds in poses.values())
    return {joint[:-1].removeprefix("'"): kinds for joint, kinds in poses.items()} if whole else {}


def _owner(stem: str, words: str) -> str:
    return re.sub(r"[\W_]+", " ", re.sub(words, " ", stem)).strip()


def _poses(table: Table, order: str | None, columns: Columns) -> Poses:
    own = _own_poses(table.names or [])
    if own and columns is None and order in (None, "xyzw"):
        return own
    quaternions = quaternion_columns(table, order, columns)
    taken = {column for _, found in quaternions for column in found}
    positions = [
        (_owner(stem, _POSITION), found)
        for stem, found in groups(table.names or [], "xyz")
        if (not stem or re.search(_POSITION, stem)) and taken.isdisjoint(found)
    ]
    if table.names is None and len(table.rows[0]) == 8 and min(taken) == 4:  # t x y z, and then q
        warnings.warn("taking columns 2 to 4 as the position", stacklevel=2)
        positions = [("", [1, 2, 3])]
    poses: Poses = {}
    for stem, found in quaternions:
        owner = _owner(stem, _ROTATION)
        mine = [p for p in positions if p[0] == owner or len(quaternions) == 1][:1]
        positions = [p for p in positions if p not in mine]
        if len(quaternions) == 1:
            name = ""
        elif owner and owner not in poses:
            name = owner
        else:
            name = f"{owner} {len(poses)}".strip()
        poses[name] = {"rotation": found} | ({"translation": mine[0][1]} if mine else {})
    return poses


def _table_of(data: bytes) -> Table:
    return read_table(data, lambda names: is_header(names) or bool(_own_poses(names)))


def read_rotations(data: bytes, order: str | None = None, columns: Columns = None) -> AnyArray:
    """Return only a table's rotations, as (n, 4), whatever state its other columns are in."""
    table = _table_of(data)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* as the position")
        poses = _poses(table, order, columns)
    return np.concatenate([_rotations(table, kinds["rotation"]) for kinds in poses.values()])


def read_poses(
    data: bytes, name: str, order: str | None, columns: Columns, rate: float | None
) -> Clip:
    """Read a table as a clip, with a joint for each quaternion."""
    table = _table_of(data)
    poses = _poses(table, order, columns)
    taken = {column for kinds in poses.values() for found in kinds.values() for column in found}
    column = time_column(table, taken) if rate is None else None
    if column is None:
        times, unit = counted_times(len(table.rows), rate, table.preamble), "s"
    else:
        times, unit = read_times(table, column)
        taken.add(column)
        if table.names is None:
            warnings.warn("taking column 1 as the time; --rate overrules that", stacklevel=2)
    rest = [
        table.names[c] if table.names else c + 1
        for c in range(len(table.rows[0]))
        if c not in taken
    ]
    if rest:
        warnings.warn(f"not kept: the columns {', '.join(map(brief, rest))}", stacklevel=2)
    tracks = [
        Track(
            joint,
            kind,
            times,
            _rotations(table, found) if kind == "rotation" else table.numbers(found),
        )
        for joint, kinds in enumerate(poses.values())
        for kind, found in kinds.items()
    ]
    return Clip(name, tuple(Joint(joint or "pose") for joint in poses), tuple(tracks), unit)
