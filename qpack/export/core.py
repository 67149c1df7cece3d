"""Joins the portable parts of ``core/`` into one header and one source file."""

import os
import re
import textwrap
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from qpack.export import MARK
from qpack.rotations import torus
from qpack.streams.lists import write_varints

_CORE, _GLUE = Path(__file__).parent.parent / "core", Path(__file__).parent / "glue"
_NETCODE_HEADERS = ("packets/packet.h", "snapshots/world.h", "snapshots/clock.h")
_CLIENT = (
    *("rotations/rotation.c", "packets/record.c", "packets/packet.c", "packets/blend.c"),
    *("snapshots/sampling.c", "snapshots/clock.c", "snapshots/world_receiving.c"),
)
_RECEIVER = "snapshots/receiver.c"
_SERVER = tuple(
    f"snapshots/{name}.c" for name in ("sender", "tracking", "writing", "world_sending")
)
_NETCODE_GLUE = ("rotations/naming.c", _GLUE / "records.c", _GLUE / "worlds.c")
PLAYER_SOURCES = (
    *("rotations/rotation.c", "rotations/naming.c", "streams/lists_read.c"),
    *("streams/step_tables.c", "streams/continuity.c", "streams/rebuild.c"),
    *("streams/chunk_decode.c", "playing/file.c", "playing/player.c", "playing/loading.c"),
    "playing/posing.c",
)
_INCLUDE = re.compile(r'^#include "(.+)"\n', re.M)
#: The name of a function that other files could see.
_LINKED = re.compile(r"^(?!static|QPACK_|typedef)\w[\w *]*\b(qpack_\w+)\(", re.M)
_NOTICE = f"""/* {MARK}: its C core, joined into one file. Do not edit.
 * Copyright (c) 2026 The qpack authors. MIT licence. */
"""


class _Joiner:
    """Gives files with the ones that they include in place, each only the first time."""

    def __init__(self) -> None:
        self._done: set[Path] = set()

    def _expanded(self, path: Path) -> str:
        path = Path(os.path.normpath(path))
        if path in self._done:
            return ""
        self._done.add(path)
        text = path.read_text("utf-8")
        return _INCLUDE.sub(lambda found: self._expanded(path.parent / found[1]), text) + "\n"

    def join(self, names: Iterable[str | Path]) -> str:
        return "".join(self._expanded(_CORE / name) for name in names)

    def start(self) -> str:
        """Return what comes before any code: the checks and pragmas for the compiler."""
        return f"{_NOTICE}#define QPACK_EXPORTED\n{self.join(['base/portable.h'])}"


def torus_bands_source() -> str:
    """Return the definition of the table that ``rotations/naming.c`` reads."""
    numbers = []
    for bits in torus.WIDTHS:
        depth, *cells = torus.bands(bits)
        numbers += [len(cells[0]), depth]
        for own in cells:
            numbers += np.diff(own, 2, prepend=[0, 0]).astype(int).tolist()
    data = write_varints(*(2 * n if n >= 0 else -2 * n - 1 for n in numbers))
    lines = textwrap.fill(", ".join(map(str, data)), 100)
    return f"const uint8_t qpack_torus_bands[] = {{\n{lines}}};\n"


def core_files(for_hosts: bool = False) -> dict[str, str]:
    """Return the text of qpack.h and qpack.c. ``for_hosts`` adds what other languages call."""
    joiner = _Joiner()
    header, start = joiner.join(_NETCODE_HEADERS), joiner.start()
    source = joiner.join([*_CLIENT, _RECEIVER, *_SERVER])
    source += joiner.join(_NETCODE_GLUE) + torus_bands_source() if for_hosts else ""
    return {"qpack.h": _NOTICE + header, "qpack.c": f'{start}#include "qpack.h"\n\n{source}'}


def netcode_for_wasm() -> dict[str, str]:
    """Return the client's half in parts, so that only some need be compiled for speed."""
    hot, vectors, rest = _Joiner(), _Joiner(), _Joiner()
    return {
        "receiver.c": hot.start() + hot.join([_RECEIVER]),
        "cubes.c": vectors.start() + vectors.join([_GLUE / "cubes.c"]),
        "rest.c": rest.start() + rest.join([*_CLIENT, *_NETCODE_GLUE]) + torus_bands_source(),
        "allocator.c": (_GLUE / "allocator.c").read_text("utf-8"),
    }


def player_files(for_hosts: bool = False) -> dict[str, str]:
    """Return the text of qpack_player.h and qpack_player.c."""
    joiner = _Joiner()
    header, start = joiner.join(["playing/player.h"]), joiner.start()
    source = joiner.join(PLAYER_SOURCES) + torus_bands_source()
    private = sorted({*_LINKED.findall(source), "qpack_torus_bands"} - set(_LINKED.findall(header)))
    start += "/* These have other names here, so that a program may also have qpack.c. */\n"
    start += "".join(f"#define {name} {name}_of_player\n" for name in private)
    source += joiner.join([_GLUE / "playing.c"]) if for_hosts else ""
    return {
        "qpack_player.h": _NOTICE + header,
        "qpack_player.c": f'{start}#include "qpack_player.h"\n\n{source}',
    }
