"""Xsens: the logs of DOT sensors, and the text export of MT Manager.

Both have PacketCounter and SampleTimeFine. That counts microseconds in a DOT, and ticks of 10 kHz
in the others, where it may also be empty. Quaternions have their scalar first, matrices are
Mat[row][column], and angles are in degrees, in the aerospace sequence.
"""

import re

from qpack.files.clocks import rates_in
from qpack.files.description import Basis, Description, Pose, Rotation, Time
from qpack.files.forms import MATRIX, QUATERNION, Form
from qpack.files.sense import usual_step
from qpack.files.tables.head import Head
from qpack.files.tables.layouts import Recognised
from qpack.files.tables.table import Table

_AEROSPACE = Form("euler", "deg", "ZYX")
#: In order of preference. Increments of orientation, dq and OriInc, are no pose.
_ROTATIONS = (
    (["quat_x", "quat_y", "quat_z", "quat_w"], QUATERNION, Basis.stated),
    (["quat_q1", "quat_q2", "quat_q3", "quat_q0"], QUATERNION, Basis.recognised),
    ([f"mat[{r}][{c}]" for r in "123" for c in "123"], MATRIX, Basis.recognised),
    (["roll", "pitch", "yaw"], _AEROSPACE, Basis.recognised),
    (["euler_x", "euler_y", "euler_z"], _AEROSPACE, Basis.recognised),
)
_TELLING = re.compile("Sample ?Time ?Fine|Packet ?Counter", re.I)
_TICK = 100  # microseconds
_LEAST_DOT_STEP = 4000  # a DOT gives at most 120 samples a second


def _time(table: Table, names: list[str]) -> tuple[str, Time | None]:
    notes = "\n".join(table.preamble)
    is_marked_dot = bool(re.search(r"DeviceTag|Xsens DOT|Movella DOT", notes))
    is_marked_manager = not is_marked_dot and notes.startswith("//")
    fine = names.index("sampletimefine") if "sampletimefine" in names else None
    if fine is not None and len(table.numbers([fine])):
        step = usual_step(table.numbers([fine])[:, 0])
        is_dot = is_marked_dot or (not is_marked_manager and step >= _LEAST_DOT_STEP)
        # Some trackers start again after a day.
        wraps, tick = ((2**32,), 1) if is_dot else ((864_000_000, 2**32), _TICK)
        time = Time([fine], Basis.recognised, unit="us", tick=tick, wraps=wraps)
        if not is_marked_dot and not is_marked_manager:
            time.assume(f"from its steps, SampleTimeFine is taken to count {tick}us (--time-unit)")
        return "Xsens DOT" if is_dot else "Xsens MT Manager", time
    counters = [at for at, name in enumerate(names) if name.endswith("counter")]
    rate = next(iter(rates_in(table.preamble)), None)
    if counters and rate:  # a packet that was lost leaves a gap in the count
        return "Xsens MT Manager", Time(counters[:1], rate=rate, origin=None, wraps=(2**16, 2**32))
    return "Xsens MT Manager", None


def recognise(head: Head) -> Recognised:
    """Older exports have a Counter, under comments that start with the Start Time."""
    is_old = head.lines[0][1].startswith("// Start Time")
    if not is_old and not any(_TELLING.search(text) for _, text in head.lines[:100]):
        return None
    table = head.table
    names = [name.lower().replace(" ", "") for name in table.names or ()]
    if not {"sampletimefine", "packetcounter", "counter"} & set(names):
        return None
    layout, time = _time(table, names)
    for wanted, form, basis in _ROTATIONS:
        if set(wanted) <= set(names):
            rotation = Rotation(list(map(names.index, wanted)), basis, form=form, by_axis=True)
            return table, Description(layout, [Pose("pose", rotation)], time)
    return table, Description(layout, [], time)
