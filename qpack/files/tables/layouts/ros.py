"""ROS's text exports: `rostopic echo -p` of ROS 1, and `ros2 topic echo --csv` of ROS 2.

ROS 1 has a header, and its times are in nanoseconds. ROS 2 has none: a row is a message's fields in
order, starting with its stamp's seconds and nanoseconds, and its frame.
"""

import re

from qpack.errors import DecodeError
from qpack.files.description import Basis, Description, Part, Pose, Rotation, Time
from qpack.files.tables.head import Head
from qpack.files.tables.layouts import Recognised
from qpack.files.tables.rotations import are_unit

_STAMPED = re.compile(r"\d{1,10},\d{1,9},((?:(?:[A-Za-z_/][\w/.-]*)?,){1,2})[-\d]")
#: By how many numbers follow the frames: where the quaternion starts among them. They are
#: QuaternionStamped, PoseStamped or TransformStamped, Imu, PoseWithCovarianceStamped, Odometry.
_QUATERNION_AT = {4: 0, 7: 3, 37: 0, 43: 3, 85: 3}


def _ros2(head: Head) -> Recognised:
    number, text = head.lines[0]
    stamped, width = _STAMPED.match(text), text.count(",") + 1
    start = 2 + stamped[1].count(",") if stamped else width
    if width - start not in _QUATERNION_AT:
        return None
    table, at = head.table_at(number, ",", None, width), start + _QUATERNION_AT[width - start]
    rotation = Rotation(list(range(at, at + 4)), Basis.recognised)
    if not are_unit(table, rotation.columns):
        return None
    position = Part([start, start + 1, start + 2], Basis.recognised) if at > start else None
    time = Time([0, 1], Basis.recognised, unit="ns")
    return table, Description("ROS 2", [Pose("pose", rotation, position)], time)


def recognise(head: Head) -> Recognised:
    """ROS 1's time is that at which each message arrived; --time chooses its stamp instead."""
    first = head.lines[0][1]
    if first.strip() == "header:" and any(text.strip() == "---" for _, text in head.lines):
        raise DecodeError(
            "these are ROS messages as YAML; export them with `rostopic echo -p` or "
            "`ros2 topic echo --csv`"
        )
    if re.match(r'"?%time"?[,;\t]"?field', first):
        return head.table, Description("ROS 1", [], Time([0], Basis.recognised, unit="ns"))
    return _ros2(head)
