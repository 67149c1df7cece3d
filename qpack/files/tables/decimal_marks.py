"""Tells a mark that groups thousands from a decimal mark, which a cell alone cannot do."""

import re
from collections.abc import Sequence

from qpack.errors import DecodeError, brief

_NAMES = {",": "comma", ".": "point"}
#: By mark: a cell that could be a whole number in the thousands, such as 1,001.
_GROUPED = {mark: re.compile(rf"\s*[-+]?[1-9]\d{{0,2}}[{mark}]\d{{3}}\s*") for mark in _NAMES}


class DecimalMarks:
    """Watches a table's values. Either mark is a decimal one, unless only the other clearly is."""

    def __init__(self) -> None:
        self._decimal: set[str] = set()
        #: By mark: the line and the text of the first cell that may have grouped thousands.
        self._doubtful: dict[str, tuple[int, str]] = {}

    def add(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        """Take in some cells of one column."""
        text = "".join(cells)
        for mark in (mark for mark in _NAMES if mark not in self._decimal and mark in text):
            for line, cell in zip(lines, cells, strict=True):
                if _GROUPED[mark].fullmatch(cell):
                    self._doubtful.setdefault(mark, (line, cell))
                elif mark in cell:
                    self._decimal.add(mark)
                    break

    def check(self) -> None:
        """Refuse a table in which one mark has only ever looked like grouping."""
        for mark, (line, cell) in self._doubtful.items():
            if self._decimal and mark not in self._decimal:
                raise DecodeError(
                    f"line {line}: the {_NAMES[mark]} in {brief(cell)} seems to group thousands, "
                    "as other numbers have another decimal mark; save the table without grouping"
                )
