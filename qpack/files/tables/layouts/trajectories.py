"""The trajectories of the TUM RGB-D, EuRoC and KITTI benchmarks, which many programs also write.

TUM has `timestamp tx ty tz qx qy qz qw`, in seconds, with spaces. EuRoC has nanoseconds, a position
and a quaternion with w first, with commas. KITTI has the top three rows of a 4 x 4 matrix, and
keeps its times in another file.
"""

from qpack.files.clocks import counted
from qpack.files.description import Basis, Description, Part, Pose, Rotation, Time
from qpack.files.forms import to_xyzw
from qpack.files.tables.head import Head
from qpack.files.tables.layouts import Recognised
from qpack.files.tables.names import bare_name
from qpack.files.tables.rotations import are_unit, matrix_pose
from qpack.files.tables.table import Table

LAST = True

_TUM = ["timestamp", "tx", "ty", "tz", "qx", "qy", "qz", "qw"]
_EUROC = ["timestamp", "p_rs_r_x", "p_rs_r_y", "p_rs_r_z", "q_rs_w", "q_rs_x", "q_rs_y", "q_rs_z"]
_QUATERNION = [4, 5, 6, 7]
_KITTI_RATE = 10


def _trajectory(table: Table, layout: str, order: str) -> Recognised:
    basis = Basis.stated if table.names else Basis.recognised
    rotation = Rotation(to_xyzw(_QUATERNION, order), basis)
    if not table.names:
        rotation.assume(
            f"no header names the columns, so they are taken as {layout}'s: a time, a position "
            f"and a quaternion as {order}; --order settles it"
        )
    time = Time([0], basis, unit="ns") if layout == "EuRoC" else Time([0], basis)
    return table, Description(layout, [Pose("pose", rotation, Part([1, 2, 3], basis))], time)


def recognise(head: Head) -> Recognised:
    """Without a header, only the shape and the values tell."""
    table = head.table
    if table.names:
        names = [bare_name(name) for name in table.names]
        if names[:8] == _EUROC and (table.numbers([0])[:1] > 1e17).all():
            return _trajectory(table, "EuRoC", "wxyz")
        return (
            _trajectory(table, "TUM", "xyzw")
            if names == _TUM and table.names[0] == _TUM[0]
            else None
        )
    if table.width == 12 and table.separator == " ":
        pose = matrix_pose(table, "pose", list(range(12)))
        return (table, Description("KITTI", [pose], counted([], _KITTI_RATE))) if pose else None
    times = table.numbers([0])[:, 0]
    if (
        table.width not in (8, 17)
        or (times[1:] <= times[:-1]).any()
        or not are_unit(table, _QUATERNION)
    ):
        return None
    if table.separator == "," and len(times) and times[0] > 1e17:
        return _trajectory(table, "EuRoC", "wxyz")
    return _trajectory(table, "TUM", "xyzw") if (table.width, table.separator) == (8, " ") else None
