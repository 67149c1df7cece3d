"""Options that several commands share."""

import importlib.util
import math
import re
import sys
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from qpack.common.replacing import descriptor_named
from qpack.errors import DecodeError, QpackError
from qpack.files.forms import CHOICES
from qpack.files.hints import TIME_UNITS, Hints, hints_of

Checked = TypeVar("Checked")
#: Where the library's errors name an argument.
_ARGUMENTS = re.compile(
    r"\b(max_\w+|chunk_frames|time_unit|^(shell|rotation|order|axes)"
    r"|(?<=or )format|(?<=give )rate)\b"
)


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


def checked(make: Callable[..., Checked], **given: Any) -> Checked:
    """Have the library check some options, and spell any error as the command line does."""
    try:
        return make(**given)
    except QpackError as error:
        text = _ARGUMENTS.sub(lambda found: "--" + found[0].replace("_", "-"), str(error))
        raise typer.BadParameter(text) from None


def hints(**given: Any) -> Hints:
    """Check the options that say what a table or an array holds."""
    found = checked(hints_of, **given)
    if found.columns is not None and found.rotation is None and len(found.columns) not in (1, 4):
        raise typer.BadParameter(
            "list a quaternion's four columns, or name another form with --rotation",
            param_hint="--columns",
        )
    return found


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


Recover = Annotated[
    bool, typer.Option("--recover", help="Keep every whole chunk of a damaged file.")
]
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
        help="The rotation's columns, by name or number from 1. With --order wxyz, w first.",
    ),
]
Rotation = Annotated[
    str | None, typer.Option(metavar="FORM", help=f"{CHOICES}, such as euler:ZYX:deg.")
]
SkipGaps = Annotated[
    bool, typer.Option("--skip-gaps", help="Leave out samples that are missing or damaged.")
]
Rate = Annotated[
    float | None,
    positive("HZ", "Frames a second of a table or array, in place of any times."),
]
Position = Annotated[str | None, typer.Option(metavar="X,Y,Z|none", help="The position's columns.")]
Time = Annotated[
    str | None,
    typer.Option(metavar="COLUMN", help="The time's column; with --rate, that of frame numbers."),
]
TimeUnit = Annotated[
    str | None,
    typer.Option(metavar="|".join(TIME_UNITS), help="Its unit, or a tick like 100ns."),
]
By = Annotated[
    str | None,
    typer.Option(metavar="COLUMN|none", help="The column that names each row's object."),
]
Axes = Annotated[
    str | None,
    typer.Option(metavar="NAMES", help="An array's leading axes, such as clips,frames,joints."),
]
