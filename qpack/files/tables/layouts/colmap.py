"""COLMAP's images.txt, which looks like a log and is none."""

from qpack.errors import DecodeError
from qpack.files.tables.head import Head
from qpack.files.tables.layouts import Recognised


def recognise(head: Head) -> Recognised:
    """Refuse it, and say how to make a table of it."""
    if "Image list with two lines of data per image" in head.lines[0][1]:
        raise DecodeError(
            "this is COLMAP's images.txt, in which each pose is followed by a line of points, and "
            "images are in no order of time; keep the poses' lines, sort them, and leave out the "
            "first comment"
        )
    return None
