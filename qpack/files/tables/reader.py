"""Reads a pose table by its description."""

import warnings
from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np

from qpack.common.arrays import AnyArray, first_true
from qpack.errors import DecodeError, brief
from qpack.files import sense
from qpack.files.clocks import times_of
from qpack.files.description import Basis, Description, Part, Rotation, Time, summarise
from qpack.files.forms import QUATERNION, quaternions_of
from qpack.files.hints import Hints, Progress
from qpack.files.tables.cells import as_number, numbers_of
from qpack.files.tables.dates import DATES
from qpack.files.tables.decimal_marks import DecimalMarks
from qpack.files.tables.describing import describe
from qpack.files.tables.lines import is_unicode
from qpack.files.tables.pile import Pile
from qpack.files.tables.table import Rows, Table
from qpack.files.tables.time_column import TimeColumn, joined_counts
from qpack.streams.clip import Clip, Track
from qpack.streams.layout import MOST_JOINTS
from qpack.streams.skeleton import Joint

_SKIPPING = "--skip-gaps leaves out such samples"
_MOST_LISTED = 20  # columns, in a warning
#: What NDI's trackers write for a lost sample, and the largest float32, which others do.
_PLACEHOLDERS = (3.697314e28, 3.402823e38)


def _are_placeholders(values: AnyArray) -> AnyArray:
    sizes = np.abs(values)
    found: AnyArray = sizes > 0.99 * min(_PLACEHOLDERS)
    if found.any():
        found = np.asarray(np.isclose(sizes[..., None], _PLACEHOLDERS, rtol=1e-5).any(axis=-1))
    return found


class _Columns:
    """Gathers what a description names, from all the rows. A gap in the values is NaN."""

    def __init__(self, table: Table, found: Description) -> None:
        self._table, self._found = table, found
        self._values = [{kind: Pile() for kind in pose.parts()} for pose in found.poses]
        time = found.time or Time([])
        units = ["s", time.unit][-len(time.columns) :] if time.columns else []
        self._clocks = [TimeColumn("" if time.rate else unit) for unit in units]
        self._lines, self._are_placed, self._owners = Pile(), Pile(), Pile()
        self._has_times = False
        self.marks = DecimalMarks()
        self.objects: dict[str, int] = {}

    def _refuse(self, rows: Rows, row: int, columns: list[int], otherwise: str) -> None:
        if self._found.skips_gaps:
            return
        line = rows.lines[row]
        problem = rows.faults.get(line, f"line {line}: {otherwise}")
        for column in reversed(columns if line not in rows.faults else []):
            cell = rows.cells[row][column].strip()
            number = as_number(cell)
            place = f"line {line}: {self._table.title(column)}"
            found = f"holds {brief(cell)}" if cell else "is empty"
            if number is None or not np.isfinite(float(number)):
                needed = "a number" if number is None else "a finite number"
                problem = f"{place} {found}; it needs {needed}"
            elif _are_placeholders(np.array(float(number))):
                problem = f"{place} {found}, which trackers write for a lost sample"
        raise DecodeError(f"{problem}; {_SKIPPING}")

    def _refuse_other_header(self, rows: Rows, cells: list[tuple[str, ...]], part: Part) -> None:
        """Skipping it as a gap would leave the rows after it read by the wrong columns."""
        names = self._table.names or []
        for column in part.columns if names else []:
            others = set(names) - {names[column], ""}
            for line, cell in zip(rows.lines, cells[column], strict=True):
                if cell.strip() in others and as_number(cell) is None:
                    raise DecodeError(
                        f"line {line} is another header, with {brief(cell.strip())} where the "
                        f"first has {brief(names[column])}; split the file there"
                    )

    def _part(self, rows: Rows, cells: list[tuple[str, ...]], part: Part) -> AnyArray:
        values = np.column_stack([numbers_of(cells[column]) for column in part.columns])
        for column in part.columns:
            self.marks.add(cells[column], rows.lines)
        values[_are_placeholders(values)] = np.nan
        problem = "the numbers are not finite"
        if isinstance(part, Rotation):
            values = quaternions_of(part.form, values, part.by_axis)
            is_quaternion = part.form == QUATERNION
            problem = "the quaternion is zero, which is" if is_quaternion else "those numbers are"
            problem += " no rotation"
        are_whole = np.isfinite(values).all(axis=1)
        if not are_whole.all():
            self._refuse_other_header(rows, cells, part)
            self._refuse(rows, int(are_whole.argmin()), part.columns, problem)
            values[~are_whole] = np.nan
        return values

    def _objects(self, names: Sequence[str]) -> AnyArray:
        """Number the objects in order of appearance. A row without one gets -1."""
        known = self.objects
        numbers = [
            known.setdefault(name, len(known)) if name else -1 for name in map(str.strip, names)
        ]
        if len(known) * len(self._found.poses) > MOST_JOINTS:
            raise DecodeError(
                f"--by: there are more objects than the limit of {MOST_JOINTS:,} joints"
            )
        return np.array(numbers, np.int32)

    def add(self, rows: Rows) -> None:
        """Take in more rows."""
        found, cells = self._found, list(zip(*rows.cells, strict=True))
        for pose, values in zip(found.poses, self._values, strict=True):
            for kind, part in pose.parts().items():
                values[kind].add(self._part(rows, cells, part))
        owners = np.zeros(len(rows.lines), np.int32)
        if found.by:
            owners = self._objects(cells[found.by.columns[0]])
            if owners.min() < 0:
                self._refuse(
                    rows,
                    int(owners.argmin()),
                    [],
                    f"{self._table.title(found.by.columns[0])} is empty",
                )
        are_placed = owners >= 0
        for clock, column in zip(
            self._clocks, found.time.columns if found.time else (), strict=True
        ):
            are_times = clock.add(cells[column])
            if not are_times.any() and not self._has_times:
                raise DecodeError(
                    f"line {rows.lines[0]}: {self._table.title(column)} holds "
                    f"{brief(cells[column][0])}, which is no time; --time names another column, "
                    "and --rate does without one"
                )
            self._has_times = True
            if not are_times.all():
                row, is_date = int(are_times.argmin()), found.time and found.time.unit == DATES
                problem = f"{brief(cells[column][row])} is not a date and time, such as ISO 8601's"
                self._refuse(rows, row, [] if is_date else [column], problem)
            are_placed &= are_times
        self._lines.add(np.array(rows.lines, np.uint32))
        self._are_placed.add(are_placed)
        self._owners.add(owners)

    def rows(self) -> list[AnyArray]:
        """Return each row's line, whether it has its time and its object, and that object."""
        return [own.array() for own in (self._lines, self._are_placed, self._owners)]

    def counts(self) -> tuple[AnyArray | None, str]:
        """Return what the time column holds, if there is one, and its unit."""
        if not self._clocks:
            return None, "s"
        counts, unit = self._clocks.pop().finish()
        if self._clocks:
            counts = joined_counts(self._clocks.pop().finish()[0], counts, unit)
        return counts, unit

    def frames_around_empty_rows(self, lines: AnyArray) -> AnyArray | None:
        """Number the rows, if empty ones among them must keep their places as gaps."""
        empty = [line for line in self._table.empty_lines if line < lines[-1]]
        if not empty:
            return None
        problem = f"line {empty[0]} is empty, and is a gap because times are counted by rows"
        if not self._found.skips_gaps:
            raise DecodeError(f"{problem}; {_SKIPPING}")
        warnings.warn(f"{problem}; there are {len(empty):,} such, left out", stacklevel=2)
        frames: AnyArray = np.arange(len(lines)) + np.searchsorted(empty, lines)
        return frames

    def take(self, pose: int, kind: str) -> AnyArray:
        """Return one part's values, and let go of them."""
        return self._values[pose].pop(kind).array()


def _gathered(table: Table, found: Description, progress: Progress | None) -> _Columns:
    columns, count = _Columns(table, found), 0
    for rows in table.blocks():
        columns.add(rows)
        count += len(rows.lines)
        if progress:
            progress(table.file.tell())
    if not count:
        raise DecodeError("the table has no rows")
    columns.marks.check()
    return columns


def _rows_by_object(owners: AnyArray, are_placed: AnyArray, count: int) -> list[AnyArray | slice]:
    if count == 1 and are_placed.all():
        return [slice(None)]
    rows = np.flatnonzero(are_placed)
    rows = rows[np.argsort(owners[rows], kind="stable")]
    return list(np.split(rows, np.searchsorted(owners[rows], np.arange(1, count))))


def _times(time: Time, counts: AnyArray | None, unit: str, lines: AnyArray) -> tuple[AnyArray, str]:
    """Return the times of one object's rows."""
    times, unit = times_of(time, np.arange(len(lines)) if counts is None else counts, unit)
    before = first_true(times[1:] < times[:-1])
    if before is not None:
        raise DecodeError(
            f"line {lines[before + 1]}: the time goes back, from {times[before]} to "
            f"{times[before + 1]}; if the rows are of several objects give --by, and otherwise "
            "--time or --rate"
        )
    return times, unit


def _joints(found: Description, objects: list[str]) -> list[Joint]:
    """Return each object's joints in turn."""
    count, joints = len(found.poses), []
    for number, owner in enumerate(objects):
        for pose in found.poses:
            name = pose.name if not owner else owner if count == 1 else f"{owner}/{pose.name}"
            joints.append(
                Joint(name, None if pose.parent is None else number * count + pose.parent)
            )
    return joints


def _clip(name: str, found: Description, columns: _Columns) -> Clip:
    assert found.time is not None
    lines, are_placed, owners = columns.rows()
    counts, unit = columns.counts()
    if counts is None and not found.by:
        counts = columns.frames_around_empty_rows(lines)
    objects = list(columns.objects) or [""]
    joints, chosen = _joints(found, objects), _rows_by_object(owners, are_placed, len(objects))
    clocks = [
        _times(found.time, None if counts is None else counts[own], unit, lines[own])
        for own in chosen
    ]
    if counts is None and len({len(times) for times, _ in clocks}) > 1:
        warnings.warn(
            "each object's rows are counted as its frames, but their numbers differ, so they may "
            "be out of step; --time names a column of times, or with --rate of frame numbers",
            stacklevel=2,
        )
    unplaced = int(np.count_nonzero(~are_placed))
    tracks, missing = [], {"the table": (unplaced, len(lines))} if found.by else {}
    for number, pose in enumerate(found.poses):
        for kind in pose.parts():
            values = columns.take(number, kind)
            for owner, own in enumerate(chosen):
                times = clocks[owner][0]
                joint, rows = owner * len(found.poses) + number, values[own]
                total, are_whole = len(rows) + (0 if found.by else unplaced), ~np.isnan(rows[:, 0])
                if not are_whole.all():
                    times, rows = times[are_whole], rows[are_whole]
                lost = max(total - len(rows), missing.get(joints[joint].name, (0, 0))[0])
                missing[joints[joint].name] = lost, total
                if len(rows):
                    tracks.append(Track(joint, kind, times, rows))
    if not any(track.kind == "rotation" for track in tracks):
        raise DecodeError("no row has a whole rotation")
    sense.report_gaps(missing)
    sense.check_times(
        *max(clocks, key=lambda clock: len(clock[0])),
        found.time.basis in (Basis.given, Basis.assumed),
    )
    for track in tracks:
        if track.kind == "rotation":
            sense.check_lengths(joints[track.joint].name, track.values)
    return Clip(
        name, tuple(joints), tuple(sorted(tracks, key=lambda track: track.joint)), clocks[0][1]
    )


def read_table(
    file: BinaryIO, name: str, hints: Hints, progress: Progress | None = None
) -> tuple[list[Clip], dict[str, Any]]:
    """Return a table as one clip, and a summary of how it was read."""
    table, found = describe(file, hints)
    titles: Sequence[str | int] = table.names or range(1, table.width + 1)
    found.warn()
    used = found.used()
    rest = [brief(title or column + 1) for column, title in enumerate(titles) if column not in used]
    if rest:
        more = f" and {len(rest) - _MOST_LISTED:,} more" if len(rest) > _MOST_LISTED else ""
        warnings.warn(f"not kept: the columns {', '.join(rest[:_MOST_LISTED])}{more}", stacklevel=2)
    clips = [_clip(name, found, _gathered(table, found, progress))]
    if not all(joint.name.isascii() for joint in clips[0].joints) and not is_unicode(file):
        warnings.warn(
            "the file is not Unicode, so its names are read as Windows-1252; if they look wrong, "
            "save it as UTF-8",
            stacklevel=2,
        )
    return clips, summarise(found, titles, clips)


def read_rotations(file: BinaryIO, hints: Hints) -> AnyArray:
    """Return only a table's rotations, as (n, 4), whatever state its other columns are in."""
    table, found = describe(file, hints, with_times=False)
    found.warn()
    columns = _gathered(table, found, None)
    rotations = np.concatenate([columns.take(n, "rotation") for n in range(len(found.poses))])
    whole: AnyArray = rotations[~np.isnan(rotations[:, 0])]
    if not len(whole):
        raise DecodeError("no row has a whole rotation")
    return whole
