"""Describes a table: by a known layout, then by general rules, and last by the user's options."""

import warnings
from typing import BinaryIO

import numpy as np

from qpack.errors import DecodeError
from qpack.files.clocks import check_given_rate, set_unit
from qpack.files.description import Basis, Description, Part, Pose, Rotation, Time
from qpack.files.discovery import recognisers
from qpack.files.forms import QUATERNION, to_xyzw
from qpack.files.hints import NONE, Hints
from qpack.files.tables import timestamps
from qpack.files.tables.dates import DATES
from qpack.files.tables.head import Head
from qpack.files.tables.names import words_of
from qpack.files.tables.objects import find_objects
from qpack.files.tables.positions import find_positions, given_position
from qpack.files.tables.rotations import check_order, find_rotations, given_rotation
from qpack.files.tables.table import Table
from qpack.streams.clip import TICKS_PER_SECOND

_LONE_NAME = "pose"


def _overrule(pose: Pose, hints: Hints, is_of_layout: bool) -> None:
    """Read a rotation's columns in the order, or the form, that the user gives."""
    rotation, form = pose.rotation, hints.rotation
    if form is not None and form.count == rotation.form.count and form != QUATERNION:
        if is_of_layout:
            rotation.overrule("--rotation", rotation.form, form)
        elif not rotation.by_axis:  # a guess at which angle is which stays one
            rotation.settle()
        rotation.form = form
        if rotation.by_axis and form.sequence and len(set(form.sequence)) < 3:
            raise DecodeError(
                f"{form} turns about one axis twice, so list its angles with --columns"
            )
    if hints.order and rotation.form == QUATERNION:
        ordered = to_xyzw(sorted(rotation.columns), hints.order)
        if rotation.basis == Basis.stated and ordered != rotation.columns:
            raise DecodeError(
                f"the header contradicts --order {hints.order}; leave it out, or overrule the "
                "header with --columns"
            )
        if rotation.basis != Basis.stated and is_of_layout:  # general rules take it themselves
            other = "wxyz" if hints.order == "xyzw" else "xyzw"
            known = hints.order if ordered == rotation.columns else other
            rotation.overrule("--order", known, hints.order)
            rotation.columns = ordered


def _check_unit(table: Table, rotation: Rotation) -> None:
    written = table.unit_of(rotation.columns[0]).lower()[:3].replace("°", "deg")
    if rotation.form.unit and written in ("deg", "rad") and written != rotation.form.unit:
        rotation.assume(f"the file has its angles in {written}, but --rotation is {rotation.form}")


def _name(poses: list[Pose]) -> None:
    """Name the joints that general rules found. Only several need telling apart."""
    if len(poses) == 1:
        poses[0].name = _LONE_NAME
        return
    taken: set[str] = set()
    for number, pose in enumerate(poses):
        if not pose.name or pose.name in taken:
            pose.name = f"{pose.name} {number}".strip()
        taken.add(pose.name)


def _describe_poses(table: Table, found: Description, hints: Hints) -> None:
    known = found.poses
    if hints.rotation is not None and any(
        p.rotation.form.count != hints.rotation.count for p in known
    ):
        known = []
    if hints.columns is not None:
        pose = given_rotation(table, hints)
        same = [own for own in known if set(own.rotation.columns) == set(pose.rotation.columns)]
        if same and same[0].rotation.form == QUATERNION:
            check_order(pose.rotation, same[0].rotation.columns, hints)
        known = [Pose(own.name, pose.rotation, own.position, own.scale) for own in same]
        found.poses = known or [pose]
    else:
        found.poses = known or find_rotations(table, hints)
    for pose in found.poses:
        if hints.columns is None or pose.rotation.form.count == 9:
            _overrule(pose, hints, bool(known))
        _check_unit(table, pose.rotation)
    if hints.position is not None:
        given_position(table, found.poses, hints.position)
    elif not known:
        find_positions(table, found.poses, found.used())
    if not known:
        _name(found.poses)


def _count_frames(table: Table, found: Description, time: Time) -> None:
    """Go by a column of frame numbers where rows take turns, or else say if it skips any."""
    column = timestamps.frame_column(table, found.used())
    if column is None:
        return
    if found.by:
        time.columns = [column]
    elif len(set(np.diff(table.numbers([column])[:, 0]))) > 1:
        warnings.warn(
            f"rows are counted as frames, but {table.title(column)} does not rise evenly; to go "
            "by it, give it as --time, with --rate",
            stacklevel=2,
        )


def _check_own_clocks(table: Table, found: Description, time: Time) -> None:
    """Say so if joints seem to have a time column each."""
    owners = [set(words_of(pose.name)) for pose in found.poses[1:]]
    for column, name in enumerate(table.names or ()):
        if column not in time.columns and timestamps.names_time(name):
            is_owned = any(owner and owner < set(words_of(name)) for owner in owners)
            if is_owned and table.texts(column) != table.texts(time.columns[0]):
                time.assume(
                    f"every joint gets the times of {table.title(time.columns[0])}, and not of "
                    f"{table.title(column)}; --columns and --time read one joint with its own"
                )
                return


def _given_time(table: Table, known: Time | None, hints: Hints) -> Time | None:
    """Return what options, or else a layout, say of the time."""
    if hints.time is None:
        return Time([], Basis.given, rate=hints.rate) if hints.rate else known
    time = timestamps.given_time(table, hints.time)
    time = known if known and known.columns == time.columns else time
    if hints.rate:  # the column counts frames
        return Time(time.columns[:1], Basis.given, rate=hints.rate, wraps=time.wraps)
    return time


def _describe_time(table: Table, found: Description, hints: Hints) -> None:
    owners = table.texts(found.by.columns[0]) if found.by else None
    if hints.rate and hints.time is None:
        own = found.time or timestamps.choose_time(table, found.used(), owners)
        check_given_rate(hints.rate, timestamps.own_rate(table, own, owners))
    given = found.time = _given_time(table, found.time, hints)
    time = found.time = given or timestamps.choose_time(table, found.used(), owners)
    if hints.time_unit is not None:
        if not time.columns or time.unit == DATES:
            raise DecodeError("--time-unit is for a column of numbers; name one with --time")
        if len(time.columns) == 2 and hints.time_unit not in TICKS_PER_SECOND:
            raise DecodeError(f"--time-unit: a fraction of a second cannot be in {hints.time_unit}")
        set_unit(time, hints.time_unit)
        if given or not time.assumption:  # a guess at the column stays one
            time.settle()
    if not time.columns:
        _count_frames(table, found, time)
    elif not given:
        _check_own_clocks(table, found, time)
    timestamps.complete(table, time, owners)


def describe(file: BinaryIO, hints: Hints, with_times: bool = True) -> tuple[Table, Description]:
    """Return a file's table and what it holds. Only its first rows are read."""
    head = Head(file)
    known = (recognise(head) for recognise in recognisers("qpack.files.tables.layouts"))
    table, found = next(filter(None, known), None) or (head.table, Description("table"))
    found.skips_gaps |= bool(hints.skip_gaps)
    _describe_poses(table, found, hints)
    if not with_times:
        found.time = None
        for pose in found.poses:
            pose.position = pose.scale = None
        return table, found
    if hints.by is None:
        found.by = find_objects(table, found)
    elif hints.by != NONE:
        found.by = Part([table.find(hints.by, "--by")], Basis.given)
    _describe_time(table, found, hints)
    return table, found
