"""Joins the portable part of ``core/`` into one header and one source file."""

import re
from pathlib import Path

from qpack.export import MARK

_FOLDER = Path(__file__).parent.parent / "core"
_HEADERS = ("packet.h", "receiver.h")
_SOURCES = ("rotation.c", "record.c", "packet.c", "receiver.c", "sampling.c")
_NOTICE = f"""/* The C core of qpack, joined into one file by {MARK}. Do not edit.
 * Copyright (c) 2026 The qpack authors. MIT licence. */
"""


def _joined(names: tuple[str, ...], done: set[str]) -> str:
    """Return files with the ones that they include in place, each only the first time."""

    def expand(name: str) -> str:
        if name in done:
            return ""
        done.add(name)
        text = (_FOLDER / name).read_text("utf-8")
        return (
            re.sub(r'^#include "(.+)"\n', lambda found: expand(found[1]), text, flags=re.M) + "\n"
        )

    return "".join(map(expand, names))


def core_files() -> dict[str, str]:
    """Return the text of qpack.h and qpack.c."""
    done: set[str] = set()
    header = _joined(_HEADERS, done)
    start = _joined(("portable.h",), done)  # its checks and pragmas come before any code
    return {
        "qpack.h": _NOTICE + header,
        "qpack.c": f'{_NOTICE}{start}#include "qpack.h"\n\n{_joined(_SOURCES, done)}',
    }
