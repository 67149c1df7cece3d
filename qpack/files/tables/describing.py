"""Describes a table: by a known layout, then by general rules, and last by the user's options."""

from typing import BinaryIO

from qpack.errors import DecodeError
from qpack.files.description import Basis, Description, Part, Pose, Time
from qpack.files.discovery import recognisers
from qpack.files.forms import QUATERNION, to_xyzw
from qpack.files.hints import NONE, Hints
from qpack.files.tables import timestamps
from qpack.files.tables.head import Head
from qpack.files.tables.objects import find_objects
from qpack.files.tables.positions import find_positions, given_position
from qpack.files.tables.rotations import find_rotations, given_rotation
from qpack.files.tables.table import Table

_LONE_NAME = "pose"


def _overrule(pose: Pose, hints: Hints, is_of_layout: bool) -> None:
    """Read a rotation's columns in the order, or the form, that the user gives."""
    rotation, form = pose.rotation, hints.rotation
    if form is not None and form.count == rotation.form.count and form != QUATERNION:
        if is_of_layout or not rotation.by_axis:  # a guess at which angle is which stays one
            rotation.settle()
        rotation.form = form
        if rotation.by_axis and form.sequence and len(set(form.sequence)) < 3:
            raise DecodeError(
                f"{form} turns about one axis twice, so list its angles with --columns"
            )
    if hints.order and rotation.form == QUATERNION and not hints.columns:
        ordered = to_xyzw(sorted(rotation.columns), hints.order)
        if rotation.basis == Basis.stated and ordered != rotation.columns:
            raise DecodeError(
                f"the header contradicts --order {hints.order}; leave it out, or overrule the "
                "header with --columns"
            )
        if rotation.basis != Basis.stated and is_of_layout:  # general rules take it themselves
            rotation.columns = ordered
            rotation.settle()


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
        known = [Pose(own.name, pose.rotation, own.position, own.scale) for own in same]
        found.poses = known or [pose]
    else:
        found.poses = known or find_rotations(table, hints)
    for pose in found.poses:
        _overrule(pose, hints, bool(known))
    if hints.position is not None:
        given_position(table, found.poses, hints.position)
    elif not known:
        find_positions(table, found.poses, found.used())
    if not known:
        _name(found.poses)


def _describe_time(table: Table, found: Description, hints: Hints) -> None:
    owners = table.texts(found.by.columns[0]) if found.by else None
    if hints.time is not None:
        given = timestamps.given_time(table, hints.time)
        if found.time is None or found.time.columns != given.columns:
            found.time = given
        if hints.rate:  # the column counts frames
            found.time = Time(given.columns[:1], Basis.given, rate=hints.rate)
    elif hints.rate:
        found.time = Time([], Basis.given, rate=hints.rate)
    is_chosen = found.time is None
    time = found.time = found.time or timestamps.choose_time(table, found.used(), owners)
    if hints.time_unit is not None:
        if not time.columns or time.unit == timestamps.DATES:
            raise DecodeError("--time-unit is for a column of numbers; name one with --time")
        if len(time.columns) == 2 and hints.time_unit == "days":
            raise DecodeError("--time-unit: a fraction of a second cannot be in days")
        time.unit, time.tick, time.rate = hints.time_unit, 1, None
        if not (is_chosen and time.assumption):  # a guess at the column stays one
            time.settle()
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
        found.by = find_objects(table, found.used())
    elif hints.by != NONE:
        found.by = Part([table.find(hints.by, "--by")], Basis.given)
    _describe_time(table, found, hints)
    return table, found
