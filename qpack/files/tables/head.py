"""The start of a file, in which a table is to be found: its separator, its header and its rows."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import BinaryIO

from qpack.errors import DecodeError
from qpack.files.tables import cells
from qpack.files.tables.cells import COMMENT, SEPARATORS, count_numbers, has_numbers, split
from qpack.files.tables.lines import Line, blocks_of_lines, joined_at_quotes
from qpack.files.tables.names import groups, is_header, words_of
from qpack.files.tables.table import BLANK, Table
from qpack.files.tables.timestamps import names_time

_MOST_LINES = 5000  # of comments and titles, and then of rows
_LOOKED_AT = 40  # rows, to find the separator and the tuples
_MOST_TITLES = 200  # above the first row, that may be the header
_MOST_COLUMNS = 2**14
_SEVERAL = re.compile("[,; ]").search
_PROSE = {"the", "an", "in", "on", "of", "with", "by", "at", "for", "from", "is", "was", "and"}


def _is_data(row: list[str], least: int) -> bool:
    if not has_numbers(row[:200], least):
        return False
    filled = [cell for cell in row if cell]
    return filled != list(map(str, range(len(filled))))  # as pandas names its columns


def _is_prose(names: list[str]) -> bool:
    """Say whether words with only spaces between them are a sentence, and not columns' names."""
    if _PROSE & {name.lower() for name in names}:
        return True
    are_codes = all(
        len(name) <= 2 or len(words_of(name)) > 1 or name[-1].isdigit() for name in names
    )
    return not (are_codes or names_time(names[0]) or groups(names, "xyz"))


def _readings(line: str, separator: str) -> Iterator[tuple[str, list[str]]]:
    """Yield the ways to cut a line into names, each with its separator."""
    comment = COMMENT.match(line)
    if not comment:
        yield separator, split(line, separator)
        return
    bare = '"' * (comment[0].count('"') % 2) + line[comment.end() :]
    # A header in a comment is often spaced differently from the data, or has a label.
    for text in (bare, bare.partition(":")[2], line):
        yield from ((mark, split(text, mark)) for mark in dict.fromkeys((separator, *SEPARATORS)))


def _find_header(above: list[Line], separator: str, width: int) -> tuple[int, list[str] | None]:
    """Return the header's line and its names; or the last line above the data, and None."""
    plausible = []
    for number, line in reversed(above[-_MOST_TITLES:]):
        for mark, names in _readings(line, separator):
            fits = len(names) == width and not count_numbers(names)
            if (
                (fits or not COMMENT.match(line))
                and len(names) <= _MOST_COLUMNS
                and is_header(names)
            ):
                return number, names
            if fits and (mark != " " or not _is_prose(names)):
                plausible.append((number, names))
    return plausible[0] if plausible else (above[-1][0] if above else 0, None)


def _has_row_name(line: str) -> bool:
    """R's ``write.table`` starts a row with its name in quotes, which has no header cell."""
    return bool(re.match(r'"[^"]*"[\t;,| ][-\d]', line))


def _tuples_in(rows: Sequence[list[str]]) -> dict[int, list[str]]:
    found: dict[int, list[str]] = {}
    for row in rows:
        for at, cell in enumerate(row):
            items = (
                cells.items_of(cell) if len(cell) > 4 and at not in found and _SEVERAL(cell) else []
            )
            if items:
                found[at] = [name.lower() for name, _ in items]
    # A note that happens to be a few numbers in one row is no tuple.
    return {
        at: items
        for at, items in found.items()
        if 2 * sum(len(cells.items_of(row[at])) == len(items) for row in rows)
        > sum(bool(row[at]) for row in rows)
    }


class Head:
    """A known layout may read ``lines`` itself, or start from the ``table`` found in them."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        lines = (line for block in blocks_of_lines(file) for line in block)
        #: The first lines that are not blank.
        self.lines: list[Line] = []
        size = 0
        for line in islice((line for line in lines if line[1].strip(BLANK)), _MOST_LINES):
            self.lines.append(line)
            size += len(line[1])
            if size > 2**20 and len(self.lines) > 20:
                break
        if not self.lines:
            raise DecodeError("the file is empty")

    def table_at(
        self, first_line: int, separator: str, header: list[str] | None, cell_count: int
    ) -> Table:
        """Return the table whose rows start at a line."""
        if cell_count > _MOST_COLUMNS:
            raise DecodeError(f"{cell_count:,} columns is over the limit of {_MOST_COLUMNS:,}")
        preamble = [text for number, text in self.lines if number < first_line]
        below = (text for number, text in self.lines if number >= first_line)
        rows = [split(text, separator)[:cell_count] for text in islice(below, _LOOKED_AT)]
        tuples = _tuples_in([row + [""] * (cell_count - len(row)) for row in rows])
        return Table(self._file, separator, header, cell_count, first_line, preamble, tuples)

    def _separator(self, least: int) -> str | None:
        body = [text for _, text in self.lines if not COMMENT.match(text)]
        sample = body[:: len(body) // _LOOKED_AT + 1] + body[-1:]
        best, most = None, 0
        for mark in SEPARATORS:
            holding = [text for text in sample if mark in text or mark == " "]
            if len(holding) > most:
                score = sum(_is_data(split(text, mark), least) for text in holding)
                best, most = (mark, score) if score > most else (best, most)
        return best

    @cached_property
    def table(self) -> Table:
        """The table that general rules find."""
        least, separator = 4, self._separator(4)
        if separator is None:  # three numbers may be angles
            least, separator = 3, self._separator(3)
        lines = [
            line for own in joined_at_quotes(iter([self.lines]), separator or ",") for line in own
        ]
        rows = ((n, split(text, separator or ",")) for n, text in lines if not COMMENT.match(text))
        start, first_row = next(((n, row) for n, row in rows if _is_data(row, least)), (0, []))
        if separator is None or not first_row:
            raise DecodeError("there is no row of four or more numbers, or of three angles")
        above = [line for line in lines if line[0] < start]
        top, header = _find_header(above, separator, len(first_row))
        if header and len(header) == len(first_row) - 1 and _has_row_name(dict(lines)[start]):
            header = ["", *header]
        # Below the header, a row with any number in it is data, however damaged.
        damaged = (
            number
            for number, text in above
            if number > top and not COMMENT.match(text) and count_numbers(split(text, separator))
        )
        table = self.table_at(next(damaged, start), separator, header, len(header or first_row))
        between = [text for number, text in above if top < number < table.first_line]
        if header and between and separator != " " and not COMMENT.match(between[0]):
            table.units = split(between[0], separator)
        return table
