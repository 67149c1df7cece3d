"""OptiTrack Motive's CSV export.

A line of settings, then rows that give each column's type, name, id, perhaps parent, and measure,
and last one of axes. An object that is hidden has empty cells.
"""

import re

from qpack.errors import DecodeError, EncodeError
from qpack.files.description import Basis, Description, Part, Pose, Rotation, Time
from qpack.files.forms import parse_form
from qpack.files.tables.cells import split
from qpack.files.tables.head import Head
from qpack.files.tables.layouts import Recognised
from qpack.streams.skeleton import Joint, parents_first

_START = re.compile('"?Format Version')
_HEADER_LINES = 10


def _rotation(axes: dict[str, int], kind: str) -> Rotation:
    if "W" in axes:
        return Rotation([axes[axis] for axis in "XYZW"])
    try:
        form = parse_form(f"euler:{kind}:deg")
    except EncodeError:
        form = parse_form("euler:XYZ:deg")
    rotation = Rotation([axes[axis] for axis in "XYZ"], form=form, by_axis=True)
    rotation.assume(
        f"taking Motive's angles as {form}, about the body's own axes; --rotation settles it"
    )
    return rotation


def _set_parents(poses: list[Pose], parents: list[str]) -> None:
    """A parent is named with its skeleton's prefix, or without."""
    places = {pose.name: at for at, pose in enumerate(poses)}
    for at, (pose, parent) in enumerate(zip(poses, parents, strict=True)):
        found = places.get(parent, places.get(f"{pose.name.rpartition(':')[0]}:{parent}"))
        pose.parent = None if found == at else found
    parents_first([Joint(pose.name, pose.parent) for pose in poses])


def recognise(head: Head) -> Recognised:
    """Rigid bodies and bones become joints, and markers are left out."""
    starts = (at for at, (_, text) in enumerate(head.lines[:20]) if _START.match(text))
    lines = head.lines[next(starts, len(head.lines)) :][:_HEADER_LINES]
    if not lines:
        return None
    separator = next((mark for mark in lines[0][1] if mark in ",;\t"), ",")
    rows = [split(text, separator) for _, text in lines]
    last = next((at for at, row in enumerate(rows) if at > 2 and row[:1] == ["Frame"]), None)
    if last is None:
        return None
    settings = dict(zip(rows[0][::2], rows[0][1::2], strict=False))
    width = max(map(len, rows[1 : last + 1]))
    above = [row + [""] * (width - len(row)) for row in rows[1 : last + 1]]
    labelled = {row[0] or row[1]: row for row in above}
    names, measures, axes = labelled.get("Name", above[min(1, last - 3)]), above[-2], above[-1]

    objects: dict[tuple[str, str], dict[str, dict[str, int]]] = {}
    header, name = list(axes), ""
    for column in (column for column in range(2, width) if measures[column]):
        name = names[column] or name
        key = name, labelled.get("ID", names)[column]
        objects.setdefault(key, {}).setdefault(measures[column], {})[axes[column]] = column
        header[column] = f"{name} {measures[column]} {axes[column]}".strip()
    poses = []
    for (name, _), parts in objects.items():
        turn, place = parts.get("Rotation", {}), parts.get("Position", {})
        if turn.keys() >= set("XYZ"):
            position = Part([place[axis] for axis in "XYZ"]) if place.keys() >= set("XYZ") else None
            poses.append(Pose(name, _rotation(turn, settings.get("Rotation Type", "")), position))
    if not poses:
        raise DecodeError("this Motive export has only markers; export rigid bodies or bones too")
    if settings.get("Coordinate Space") == "Local" and "Parent" in labelled:
        _set_parents(poses, [labelled["Parent"][pose.rotation.columns[0]] for pose in poses])

    table = head.table_at(lines[last][0] + 1, separator, header, width)
    table.is_ragged = True
    time = Time([1], Basis.stated, unit="s")
    return table, Description("OptiTrack Motive", poses, time, skips_gaps=True)
