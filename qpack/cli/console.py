"""What the commands print: results to standard output, everything else to standard error."""

import io
import json
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress
from rich.table import Table
from rich.text import Text

from qpack.common.text import printable
from qpack.errors import QpackError

_LARGE = 2**24  # bytes, which take about a second to read


def say(text: object) -> None:
    """Print a line of results."""
    print(printable(text))


def complain(kind: str, text: object) -> None:
    """Print an error or a warning."""
    print(f"{kind}: {printable(text)}", file=sys.stderr)


def show_json(value: object) -> None:
    """Print results for a script."""
    print(json.dumps(value, indent=2, allow_nan=False))


def show_table(headings: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> None:
    """Print a table whose first ``left`` columns are text and the rest numbers."""
    table = Table(box=None, pad_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(
            Text(heading), justify="left" if index < left else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 10_000).print(table)


@contextmanager
def progress(name: object, size: int) -> Iterator[Callable[[int], None] | None]:
    """Give a function that shows how much of a large file has been read."""
    screen = Console(stderr=True)
    if size < _LARGE:
        yield None
    elif screen.is_terminal:
        with Progress(console=screen, transient=True) as bar:
            task = bar.add_task("reading", total=size)
            yield lambda done: bar.update(task, completed=done)
    else:
        tenths = 0

        def show(done: int) -> None:
            nonlocal tenths
            if 10 * done // size > tenths:
                tenths = 10 * done // size
                complain(f"{10 * tenths}%", f"reading {name}")

        yield show


def describe(error: BaseException) -> str:
    """Return an error as one line."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return "there is not enough memory" if isinstance(error, MemoryError) else str(error)


@contextmanager
def reporting() -> Iterator[None]:
    """Show warnings and bad input as plain lines, without a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("ignore", DeprecationWarning)  # of one library about another
        warnings.showwarning = lambda message, *_, **__: complain("warning", message)
        try:
            yield
        except (QpackError, OSError, MemoryError) as error:
            complain("error", describe(error))
            sys.exit(1)
