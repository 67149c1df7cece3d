"""The files of an export to C."""

from pathlib import Path

from qpack.export.c.header import Header
from qpack.export.catalog import Catalog
from qpack.export.core import core_files, player_files


def cmake_file() -> dict[str, str]:
    """Return the CMake file, which builds whichever of qpack's sources are beside it."""
    return {"CMakeLists.txt": Path(__file__).with_name("CMakeLists.txt").read_text("utf-8")}


def c_files(prefix: str, catalog: Catalog) -> dict[str, str]:
    """Return the text of each file for some schemas, by its name."""
    return {f"{prefix}.h": Header(prefix, catalog).text()} | core_files() | cmake_file()


def c_player_files() -> dict[str, str]:
    """Return the text of each of the player's files."""
    return player_files() | cmake_file()
