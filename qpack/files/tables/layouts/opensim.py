"""OpenSim's .sto files of orientations: settings up to "endheader", then w,x,y,z in each cell."""

from qpack.errors import DecodeError
from qpack.files.description import Basis, Description, Pose, Rotation, Time
from qpack.files.forms import to_xyzw
from qpack.files.tables.cells import split
from qpack.files.tables.head import Head
from qpack.files.tables.layouts import Recognised


def recognise(head: Head) -> Recognised:
    """Other .sto and .mot files hold a model's coordinates, and go by the general rules."""
    texts = [text.strip().lower() for _, text in head.lines[:100]]
    if "endheader" not in texts[:-1] or "datatype=quaternion" not in texts:
        return None
    number, text = head.lines[texts.index("endheader") + 1]
    header = split(text, "\t")
    table = head.table_at(number + 1, "\t", header, len(header))
    if len(header) < 2:
        raise DecodeError(f"line {number}: OpenSim's columns need tabs between them")
    table.tuples = {at: [""] * 4 for at in range(1, len(header))}
    poses = [
        Pose(name, Rotation(to_xyzw(list(range(1 + 4 * at, 5 + 4 * at)), "wxyz"), Basis.recognised))
        for at, name in enumerate(header[1:])
    ]
    return table, Description("OpenSim", poses, Time([0], Basis.recognised, unit="s"))
