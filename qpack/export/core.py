"""Joins the portable part of ``core/`` into one header and one source file."""

import posixpath
import re
from pathlib import Path

from qpack.export import MARK

_FOLDER = Path(__file__).parent.parent / "core"
_HEADERS = ("packets/packet.h", "snapshots/receiver.h")
_SOURCES = (
    "rotations/rotation.c",
    "packets/record.c",
    "packets/packet.c",
    "snapshots/receiver.c",
    "snapshots/sampling.c",
)
_INCLUDE = re.compile(r'^#include "(.+)"\n', re.M)
_NOTICE = f"""/* The C core of qpack, joined into one file by {MARK}. Do not edit.
 * Copyright (c) 2026 The qpack authors. MIT licence. */
"""


def _joined(names: tuple[str, ...], done: set[str]) -> str:
    """Return files with the ones that they include in place, each only the first time."""

    def expand(path: str) -> str:
        if path in done:
            return ""
        done.add(path)
        folder, text = posixpath.dirname(path), (_FOLDER / path).read_text("utf-8")
        return (
            _INCLUDE.sub(lambda found: expand(posixpath.normpath(f"{folder}/{found[1]}")), text)
            + "\n"
        )

    return "".join(map(expand, names))


def core_files() -> dict[str, str]:
    """Return the text of qpack.h and qpack.c."""
    done: set[str] = set()
    header = _joined(_HEADERS, done)
    start = _joined(("base/portable.h",), done)  # its checks and pragmas come before any code
    return {
        "qpack.h": _NOTICE + header,
        "qpack.c": f'{_NOTICE}{start}#include "qpack.h"\n\n{_joined(_SOURCES, done)}',
    }
