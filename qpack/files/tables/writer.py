"""Writes a clip as a pose table."""

import csv
import io
import re
from typing import BinaryIO

import numpy as np

from qpack.common.arrays import spans
from qpack.common.text import printable
from qpack.files.writing import shared_times, unique, warn_of_new_names
from qpack.streams.clip import Clip, values_at

#: The ends of column names, in the order that they are written.
SUFFIXES = {
    "translation": ("tx", "ty", "tz"),
    "rotation": ("qx", "qy", "qz", "qw"),
    "scale": ("sx", "sy", "sz"),
}


#: Where a cell would start, if a spreadsheet cut a name at any common separator; and a formula.
_CUT, _FORMULA = r"""(?<=[,;|"\s])""", r"(?='*[=+\-@])"


def _as_text(name: str) -> str:
    """Keep a spreadsheet from running any part of a name as a formula."""
    name = re.sub(_CUT + _FORMULA, "'", printable(name).strip(" ") or "joint")
    return "'" + name if name[0] in "=+-@'" else name


def name_in(cell: str) -> str:
    """Return the name that a header's cell was made from."""
    return re.sub(f"{_CUT}'{_FORMULA}", "", cell.removeprefix("'"))


def write_csv(file: BinaryIO, clip: Clip) -> None:
    """Write a row for each time, with every digit. A lone joint's columns go without its name."""
    times = shared_times(clip, "a table")
    found = {(track.joint, track.kind): track for track in clip.tracks if len(track.times)}
    used = sorted({joint for joint, _ in found})
    names = unique(_as_text(clip.joints[joint].name) for joint in used)
    if len(clip.joints) > 1:
        warn_of_new_names([clip.joints[joint].name for joint in used], list(map(name_in, names)))
    header, columns = [f"time ({clip.time_unit})"], []
    for joint, name in zip(used, names, strict=True):
        for kind, suffixes in SUFFIXES.items():
            track = found.get((joint, kind))
            if track:
                columns.append(values_at(track, times))
            elif kind == "rotation":  # a pose always has one
                columns.append(np.broadcast_to(clip.joints[joint].rotation, (len(times), 4)))
            else:
                continue
            header += [
                f"{name}.{suffix}" if len(clip.joints) > 1 else suffix for suffix in suffixes
            ]
    first = io.StringIO()
    quoting = csv.QUOTE_ALL if any(";" in name for name in names) else csv.QUOTE_MINIMAL
    csv.writer(first, lineterminator="\n", quoting=quoting).writerow(header)  # type: ignore[arg-type, unused-ignore]
    # A byte-order mark is how spreadsheets know UTF-8.
    file.write(first.getvalue().encode("utf-8" if first.getvalue().isascii() else "utf-8-sig"))
    for span in spans(len(times)):
        rows = zip(
            times[span].tolist(), np.hstack([c[span] for c in columns]).tolist(), strict=True
        )
        file.write(
            "".join([",".join(map(repr, [time, *row])) + "\n" for time, row in rows]).encode()
        )
