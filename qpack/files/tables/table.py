"""A table's header and first rows, and then all its rows, a block at a time."""

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice
from typing import BinaryIO, NamedTuple

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.errors import DecodeError, brief, suggestion
from qpack.files.tables import cells
from qpack.files.tables.lines import Line, blocks_of_lines, joined_at_quotes
from qpack.files.tables.names import bare_name, unit_in

SAMPLE_ROWS = 2000
_SUMMARY = re.compile(r"(?:grand |sub)?(?:totals?|sum|mean|average):?", re.I)
_NOT_PLAIN = (*'"([{<#%`', "//")
BLANK = ' \t\xa0,;|"'
_MOST_SAMPLED_CELLS = 2**18


class Rows(NamedTuple):
    """Rows of cells, all of one length, each with the number of its line."""

    cells: list[list[str]]
    lines: list[int]
    #: By line: why a row does not fit the table. Its cells are all empty.
    faults: dict[int, str]
    #: The lines that were left out although they have a row's cells: empty ones, and comments.
    empty: list[int]
    commented: list[int]


@dataclass
class Table:
    """The data starts at ``first_line``. A cell that holds a tuple counts as several columns."""

    file: BinaryIO
    separator: str
    #: As they are written, if there is a header.
    header: list[str] | None
    #: How many cells a row has, as it is written.
    cell_count: int
    first_line: int
    #: The comments and titles above it.
    preamble: list[str]
    #: By cell: the names of its tuple's items, each empty if it has none.
    tuples: dict[int, list[str]] = field(default_factory=dict)
    #: By cell, if a row of units lies under the header.
    units: list[str] = field(default_factory=list)
    #: Whether rows may leave out their last cells, and whether an empty line ends the table.
    is_ragged: bool = False
    is_section: bool = False
    #: Once ``blocks`` has ended: the lines that have nothing but separators.
    empty_lines: list[int] = field(default_factory=list)

    @cached_property
    def names(self) -> list[str] | None:
        """Each column's name."""
        if self.header is None:
            return None
        names = []
        for at, name in enumerate(self.header):
            items = enumerate(self.tuples.get(at, ()))
            names += [f"{name}[{item or number}]" for number, item in items] or [name]
        return names

    @property
    def width(self) -> int:
        """How many columns there are."""
        return self.cell_count + sum(len(items) - 1 for items in self.tuples.values())

    @property
    def has_round_brackets(self) -> bool:
        """Whether the first row's tuples are in them."""
        return any("(" in text for block in islice(self._lines(), 1) for _, text in block[:1])

    def title(self, column: int) -> str:
        """Name a column in a message."""
        return f"column {brief(self.names[column]) if self.names else column + 1}"

    def unit_of(self, column: int) -> str:
        """Return the unit that is written beside a column's name, or under it."""
        if column < len(self.units) and not self.tuples:
            return self.units[column].strip("[]() ")
        return unit_in(self.names[column]) if self.names else ""

    def find(self, wanted: str | int, option: str) -> int:
        """Return the column that a user means, by its name or its number from 1."""
        text, names = str(wanted), self.names or []
        bare = [bare_name(name) for name in names]
        for known, spelled in ((names, text), (bare, bare_name(text))):
            if known.count(spelled) == 1:
                return known.index(spelled)
        if re.fullmatch(r"\s*[0-9]{1,9}\s*", text) and 1 <= int(text) <= self.width:
            return int(text) - 1
        raise DecodeError(
            f"{option}: no one column is called {brief(text)}{suggestion(text, names)}; "
            f"give names from the header, or numbers from 1 to {self.width}"
        )

    def _spread(self, row: list[str]) -> list[str]:
        spread = []
        for at, cell in enumerate(row):
            count = len(self.tuples.get(at, "x"))
            items = [number for _, number in cells.items_of(cell)] if count > 1 else []
            spread += items if len(items) == count else [cell] * count
        return spread

    def _add(self, rows: Rows, number: int, text: str) -> None:
        """Add a line that needs a close look, if it is a row."""
        row, count = cells.split(text, self.separator), self.cell_count
        has_all_separators = self.separator != " " and text.count(self.separator) >= count - 1
        if not text.strip(BLANK):
            if has_all_separators:
                rows.empty.append(number)
            return
        if cells.COMMENT.match(text):
            if len(row) == count and cells.count_numbers(row[1:]) >= 3:
                rows.commented.append(number)
            return
        if row == self.header:  # logs joined end to end repeat it
            return
        if len(row) < count and (has_all_separators or self.is_ragged):
            row += [""] * (count - len(row))
        if len(row) != count:
            source = "the header has" if self.header else "the first row has"
            rows.faults[number] = f"line {number} has {len(row)} cells, but {source} {count}"
            row = [""] * count
        rows.cells.append(self._spread(row) if self.tuples else row)
        rows.lines.append(number)

    def _rows_of(self, lines: Sequence[Line]) -> Rows:
        rows, count = Rows([], [], {}, [], []), self.cell_count
        mark = None if self.separator == " " else self.separator
        first = self.header[0] if self.header else ""
        whole = "".join([text for _, text in lines])
        is_plain = not self.tuples and not any(sign in whole for sign in _NOT_PLAIN)
        for number, text in lines:
            row = text.split(mark) if is_plain else []
            if len(row) == count + 1 and not row[-1]:
                row.pop()
            if len(row) == count and row[0].strip() not in ("", first):
                rows.cells.append(row)
                rows.lines.append(number)
            else:
                self._add(rows, number, text)
        return rows

    def _lines(self) -> Iterator[list[Line]]:
        for block in joined_at_quotes(blocks_of_lines(self.file), self.separator):
            if block and block[0][0] < self.first_line:
                block = [line for line in block if line[0] >= self.first_line]
            blanks = (at for at, (_, text) in enumerate(block) if not text.strip(BLANK))
            end = next(blanks, None) if self.is_section else None
            yield block[:end]
            if end is not None:
                return

    def blocks(self) -> Iterator[Rows]:
        """Yield all the rows. A last row of totals is left out, with a warning."""
        held: Rows | None = None
        first, is_all = self._first_rows
        self.empty_lines, commented = [], []
        for rows in [first] if is_all else map(self._rows_of, self._lines()):
            self.empty_lines += rows.empty
            commented += rows.commented
            if rows.lines and held:
                yield held
            held = rows if rows.lines else held
        if (
            held
            and held.lines[-1] > self.first_line
            and _SUMMARY.fullmatch(held.cells[-1][0].strip())
        ):
            held.cells.pop()
            warnings.warn(
                f"line {held.lines.pop()} sums up the table, and is left out", stacklevel=2
            )
        if commented:
            warnings.warn(
                f"line {commented[0]}, and {len(commented) - 1:,} more, look like rows but start "
                "as comments do, and are left out",
                stacklevel=2,
            )
        if held and held.lines:
            yield held

    @cached_property
    def _first_rows(self) -> tuple[Rows, bool]:
        """The rows that a description goes by, and whether they are all that there are."""
        most = min(SAMPLE_ROWS, max(50, _MOST_SAMPLED_CELLS // self.width))
        lines = list(islice(chain.from_iterable(self._lines()), most))
        return self._rows_of(lines), len(lines) < most

    @cached_property
    def _sample(self) -> list[tuple[str, ...]]:
        rows = self._first_rows[0]
        whole = [row for row, line in zip(*rows[:2], strict=True) if line not in rows.faults]
        return list(zip(*whole, strict=True)) or [()] * self.width

    def first_text(self, column: int) -> str:
        """Return a column's first cell."""
        return next(iter(self._sample[column]), "")

    def texts(self, column: int) -> list[str]:
        """Return a column's cells in the first rows."""
        return [cell.strip() for cell in self._sample[column]]

    def numbers(self, columns: Sequence[int]) -> AnyArray:
        """Return (rows, columns) for those of the first rows that have numbers in all of them."""
        values = np.column_stack([cells.numbers_of(self._sample[column]) for column in columns])
        whole: AnyArray = values[np.isfinite(values).all(axis=1)]
        return whole
