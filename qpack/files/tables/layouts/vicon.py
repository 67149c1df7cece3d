"""The CSV export of Vicon Tracker and Nexus.

A section has its title, its rate, a row of objects' names, one of RX to TZ, and one of units. An
empty line ends it. An object that is hidden has empty cells.
"""

import re

from qpack.errors import DecodeError
from qpack.files.description import Basis, Description, Part, Pose, Rotation, Time
from qpack.files.forms import Form
from qpack.files.tables.cells import as_number, split
from qpack.files.tables.head import Head
from qpack.files.tables.layouts import Recognised

_AXES_ROW = re.compile(r'"?Frame"?([,;\t]) *"?Sub ?Frame"?\1', re.I)
_MEASURE = re.compile(r"(?:Global|Local) Angle(?: \(([^)]*)\))? ")


def _rotation(columns: dict[str, int], measure: str, units: list[str]) -> Rotation:
    if "RW" in columns:
        return Rotation([columns[f"R{axis}"] for axis in "XYZW"])
    places = [columns[f"R{axis}"] for axis in "XYZ"]
    unit = "deg" if units[places[0]].startswith("deg") else "rad"
    sequence = re.search("[XYZ]{3}", measure)
    if "euler" in measure.lower() and (not sequence or len(set(sequence[0])) == 3):
        form = Form("euler", unit, sequence[0] if sequence else "XYZ")
    else:
        form = Form("rotvec", unit)
    rotation = Rotation(places, form=form, by_axis=True)
    rotation.assume(f"taking Vicon's RX, RY and RZ as {form}; --rotation names another form")
    return rotation


def recognise(head: Head) -> Recognised:
    """It reads the first section that has rotations. Frame 1 is at time zero."""
    found = [(at, m[1]) for at, (_, text) in enumerate(head.lines) if (m := _AXES_ROW.match(text))]
    found = [(at, mark) for at, mark in found if at >= 2]
    if not found:
        return None
    turning = [(at, mark) for at, mark in found if "RZ" in split(head.lines[at][1], mark)]
    if not turning:
        raise DecodeError(
            "this Vicon export does not start with Objects or Segments; export one of those alone"
        )
    at, separator = turning[0]
    rate, titles, axes, *below = (split(text, separator) for _, text in head.lines[at - 2 : at + 2])
    has_units = any(below) and not as_number(below[0][0])
    units = (below[0] if has_units else []) + [""] * len(axes)

    objects: list[tuple[str, dict[str, int]]] = []
    header = list(axes)
    for column in range(2, len(axes)):
        title = titles[column] if column < len(titles) else ""
        if title or not objects:
            objects.append((title, {}))
        objects[-1][1][axes[column]] = column
        header[column] = f"{_MEASURE.sub('', objects[-1][0])} {axes[column]}".strip()
    poses = []
    for title, columns in objects:
        if columns.keys() >= {"RX", "RY", "RZ"}:
            places = [columns.get(f"T{axis}", -1) for axis in "XYZ"]
            measure = _MEASURE.match(title)
            rotation = _rotation(columns, measure[0] if measure else "", units)
            name = _MEASURE.sub("", title) or "pose"
            poses.append(Pose(name, rotation, Part(places) if min(places) >= 0 else None))

    last = head.lines[at + has_units][0]
    first_row = next((number for number, _ in head.lines[at:] if number > last), last + 1)
    table = head.table_at(first_row, separator, header, len(header))
    table.is_ragged = table.is_section = True
    per_second = float(as_number(rate[0]) or 0)
    time = Time([0], Basis.stated, rate=per_second, origin=1) if 0 < per_second < 1e6 else None
    return table, Description("Vicon", poses, time, skips_gaps=True)
