"""Options that several commands share."""

import importlib.util
import math
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from qpack.common.replacing import descriptor_named
from qpack.errors import DecodeError


class Order(StrEnum):
    """Where a quaternion's scalar stands."""

    xyzw = "xyzw"
    wxyz = "wxyz"


def _positive(value: float | None) -> float | None:
    """Check an option that is a bound."""
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter("it must be a positive number")
    return value


def positive(metavar: str, help: str) -> Any:
    """Declare an option that takes a positive number."""
    return typer.Option(metavar=metavar, callback=_positive, help=help)


def _picture(path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() not in (".png", ".svg"):
        raise typer.BadParameter("the name must end in .png or .svg")
    if path is not None and importlib.util.find_spec("matplotlib") is None:
        raise typer.BadParameter("it needs matplotlib: pip install matplotlib")
    return path


def split_columns(text: str | None) -> list[str] | None:
    """Read the value of ``--columns``."""
    if text is not None and text.count(",") != 3:
        raise typer.BadParameter("list four columns, as in 5,6,7,8", param_hint="--columns")
    return None if text is None else text.split(",")


def is_standard_output(path: Path) -> bool:
    """Say whether a path is ``-``, or another name for it such as /dev/stdout."""
    return str(path) == "-" or descriptor_named(path) == 1


def check_input_ended(file: Path) -> None:
    """Refuse standard input that goes on after a .qpk file, as a path would be refused."""
    if str(file) == "-" and sys.stdin.buffer.read(1):
        raise DecodeError("standard input: bytes follow the index")


def check_distinct(source: Path, target: Path, option: str = "--output") -> None:
    """Refuse to write over the file that is being read."""
    if source.is_file() and target.is_file() and source.samefile(target):
        raise typer.BadParameter(f"{target} is the input itself", param_hint=option)


Json = Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")]
Plot = Annotated[
    Path | None, typer.Option(metavar="FILE.png|svg", callback=_picture, help="Draw a picture too.")
]
OrderOption = Annotated[
    Order | None,
    typer.Option(case_sensitive=False, help="The component order, where no header gives it."),
]
Columns = Annotated[
    str | None,
    typer.Option(
        metavar="X,Y,Z,W",
        help="A table's quaternion columns, by name or number from 1. With --order wxyz, w first.",
    ),
]
