"""PX4's logs, as pyulog's ulog2csv writes them: microseconds, and q[0] to q[3] with w first."""

from qpack.files.description import Basis, Description, Part, Pose, Rotation, Time
from qpack.files.forms import to_xyzw
from qpack.files.tables.head import Head
from qpack.files.tables.layouts import Recognised

#: Any of these shows that a table is PX4's, and not one with the same few names.
_TELLING = {
    *("timestamp_sample", "quat_reset_counter", "reset_counter", "delta_q_reset[0]", "rollspeed"),
    *("q_d[0]", "q_offset[0]", "pose_frame"),
}


def recognise(head: Head) -> Recognised:
    """It reads an attitude, a setpoint, or odometry. A row without an estimate is NaN."""
    first = head.lines[0][1]
    if not first.lstrip('"').startswith("timestamp") or not ("q[3]" in first or "q_d[3]" in first):
        return None
    table = head.table
    names = table.names or []

    def columns(*wanted: str) -> list[int]:
        return list(map(names.index, wanted)) if set(wanted) <= set(names) else []

    turn = columns(*(f"q[{i}]" for i in range(4))) or columns(*(f"q_d[{i}]" for i in range(4)))
    if not turn or names[0] != "timestamp" or (table.numbers([0]) % 1).any():
        return None
    place = columns(*(f"position[{i}]" for i in range(3))) or columns("x", "y", "z")
    rotation, time = (
        Rotation(to_xyzw(turn, "wxyz"), Basis.recognised),
        Time([0], Basis.recognised, unit="us"),
    )
    if _TELLING.isdisjoint(names):
        if table.numbers([0]).max(initial=0) > 1e11:  # a date, which the general rules can tell
            return None
        rotation.assume("taking q[0] as w, as PX4 has it; --order settles it")
        time.assume("taking the timestamp's unit as us, as PX4 has it; --time-unit settles it")
    pose = Pose("pose", rotation, Part(place) if place else None)
    return table, Description("PX4", [pose], time)
