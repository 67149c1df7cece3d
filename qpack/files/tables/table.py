"""Tables of numbers in text, whatever their separator, comments and titles."""

import csv
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qpack.common.arrays import first_true
from qpack.common.text import decode_text
from qpack.errors import DecodeError, brief

_SEPARATORS = ("\t", ";", ",", "|", " ")  # of two that fit equally, the earlier is meant
# A row that starts with a spreadsheet's error, such as #N/A, is damaged data and not a comment.
_COMMENT = re.compile(r"""[\s"']*(?!#(?:N/A|NV|[A-Z/0]+[!?]|##+[,;\t]))(?:#+|//+|%+|```)""")
_SUMMARY = re.compile(r"(?:grand |sub)?(?:totals?|sum|mean|average):?", re.I)
_NUMBER = re.compile(
    r"[-+]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?|nan|inf|infinity)", re.I | re.A
)
_WORD = re.compile(r""""([^"]*)"|(\S+(?:\s+(?:\[[^\]]*\]|\([^)]*\)))?)""")  # "Time (s)" is one
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u200b": ""})
_LEAST_NUMBERS = 4  # in a row of data


@dataclass(frozen=True)
class Table:
    """Rows of cells, all of one length, each with the number of its line."""

    names: list[str] | None
    rows: list[list[str]]
    lines: list[int]
    #: The comments and titles above the first row.
    preamble: list[str]

    def title(self, column: int) -> str:
        """Name a column in a message."""
        return f"column {brief(self.names[column]) if self.names else column + 1}"

    def cells(self, column: int) -> list[str]:
        """Return a column's numbers as text, with decimal points."""
        cells = [row[column] for row in self.rows]
        for line, cell in zip(self.lines, cells, strict=True):
            if not _NUMBER.fullmatch(cell):
                found = f"holds {brief(cell)}" if cell else "is empty"
                raise DecodeError(f"line {line}: {self.title(column)} {found}; it needs a number")
        return [cell.replace(",", ".") for cell in cells]

    def numbers(self, columns: list[int]) -> NDArray[np.float64]:
        """Return some columns as an array (rows, columns) of finite numbers."""
        values = np.array([list(map(float, self.cells(column))) for column in columns]).T
        bad = first_true(~np.isfinite(values))
        if bad is not None:
            row, at = divmod(bad, len(columns))
            raise DecodeError(
                f"line {self.lines[row]}: {self.title(columns[at])} holds "
                f"{brief(self.rows[row][columns[at]])}; it needs a finite number"
            )
        return np.ascontiguousarray(values)


def _split(line: str, separator: str) -> list[str]:
    """Return a line's cells, less any empty ones at its end."""
    if separator == " ":
        plain = not any(mark in line for mark in '"[(')
        cells = line.split() if plain else [a or b for a, b in _WORD.findall(line)]
    elif '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _count_numbers(cells: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)


def _is_data(cells: list[str]) -> bool:
    numbered = [cell for cell in cells if cell]  # pandas names columns 0, 1, 2, ...
    return _count_numbers(cells) >= _LEAST_NUMBERS and numbered != list(
        map(str, range(len(numbered)))
    )


def _find_header(
    above: list[str], separator: str, width: int, recognise: Callable[[list[str]], bool]
) -> tuple[int, list[str] | None]:
    """Return the header's index among the lines above the data, and its names."""
    fitting: list[tuple[int, list[str]]] = []
    for index, line in reversed(list(enumerate(above))):
        comment = _COMMENT.match(line)
        bare = line[comment.end() :] if comment else line
        if comment and comment[0].count('"') % 2:
            bare = '"' + bare
        # A header in a comment is often spaced differently from the data, or has a label.
        for text in (bare, bare.partition(":")[2], line) if comment else (bare,):
            for mark in (separator, *_SEPARATORS) if comment else (separator,):
                names = _split(text, mark)
                if len(names) == width and not _count_numbers(names):
                    fitting.append((index, names))
        if not comment and recognise(_split(line, separator)):
            fitting.append((index, _split(line, separator)))
    known = (header for header in fitting if recognise(header[1]))
    return next(known, fitting[0] if fitting else (len(above) - 1, None))


def read_table(data: bytes, recognise: Callable[[list[str]], bool]) -> Table:
    """Read a table. ``recognise(names)`` tells its header from titles and rows of units."""
    text = decode_text(data)[0].translate(_TYPOGRAPHY)
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t\xa0,;|"')]
    body = [(n, line) for n, line in lines if not _COMMENT.match(line)]
    sample = [line for _, line in body[:: len(body) // 100 + 1]]
    separator = max(_SEPARATORS, key=lambda s: sum(_is_data(_split(x, s)) for x in sample))
    rows = [(n, _split(line, separator)) for n, line in body]
    rows = [(n, cells) for n, cells in rows if cells]

    start = next((i for i, (_, cells) in enumerate(rows) if _is_data(cells)), None)
    if start is None:
        raise DecodeError(
            "there is no row of four or more numbers" if lines else "the file is empty"
        )
    above = [(n, line) for n, line in lines if n < rows[start][0]]
    preamble = [line for _, line in above]
    index, names = _find_header(preamble, separator, len(rows[start][1]), recognise)
    # Below the header, a row with any number in it is data, however damaged.
    top = above[index][0] if above else 0
    rows = [row for row in rows[:start] if row[0] > top and _count_numbers(row[1])] + rows[start:]
    if names:
        rows = [row for row in rows if row[1] != names]  # logs joined end to end repeat it
    if len(rows) > 1 and _SUMMARY.fullmatch(rows[-1][1][0]):
        warnings.warn(f"line {rows.pop()[0]} sums up the table, and is left out", stacklevel=2)

    width, text_of = len(names or rows[0][1]), dict(body)
    for number, cells in rows:
        if (
            len(cells) < width
            and separator != " "
            and text_of[number].count(separator) >= width - 1
        ):
            cells += [""] * (width - len(cells))  # the line ends in empty cells
        if len(cells) != width:
            source = "the header has" if names else f"line {rows[0][0]} has"
            raise DecodeError(f"line {number} has {len(cells)} cells, but {source} {width}")
    return Table(names, [cells for _, cells in rows], [n for n, _ in rows], preamble)
