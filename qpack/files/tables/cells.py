"""Cuts lines into cells, and reads numbers and tuples in them."""

import csv
import re
from collections.abc import Sequence

import numpy as np

from qpack.common.arrays import AnyArray

SEPARATORS = ("\t", ";", ",", "|", " ")  # of two that fit equally, the earlier is meant
# A row that starts with a spreadsheet's error, such as #N/A, is damaged data and not a comment.
COMMENT = re.compile(r"""[\s"']*(?!#(?:N/A|NV|[A-Z/0]+[!?]|##+[,;\t]))(?:#+|//+|%+|```)""")
_NUMBER = re.compile(
    r"[-+]?(?:(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?|nan|inf|infinity)", re.I | re.A
)
_WORD = re.compile(r""""([^"]*)"|(\S+(?:\s+(?:\[[^\]]*\]|\([^)]*\)))?)""")  # "Time (s)" is one
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u200b": "", ",": "."})

#: One number of a tuple, perhaps with its component's name, as in X=1.5.
_ITEM = r"(?:[xyzw] ?[:=] ?)?[-+]?(?:\d+(?:\.\d*)?(?:e[-+]?\d+)?|\.\d+|nan)"
_ITEMS = rf"{_ITEM}(?:(?: *[,;] *| +){_ITEM}){{2,15}}"
_BRACKETED = rf"[(\[{{<] *{_ITEMS} *[)\]}}>]"
_TUPLE = re.compile(rf"{_BRACKETED}|{_ITEMS}", re.I | re.A)
_QUOTED_OR_TUPLE = re.compile(rf'"[^"]*"|({_BRACKETED})', re.I | re.A)
_ITEM_PARTS = re.compile(r"(?:([xyzw]) ?[:=] ?)?([^\s,;()\[\]{}<>]+)", re.I)
_OPENS_MORE = re.compile(r'["(\[{<]')


def split(line: str, separator: str) -> list[str]:
    """Return a line's cells, less any empty ones at its end. A tuple in brackets is one cell."""
    if not _OPENS_MORE.search(line):
        cells = line.split(None if separator == " " else separator)
    else:
        line = _QUOTED_OR_TUPLE.sub(lambda found: f'"{found[1]}"' if found[1] else found[0], line)
        if separator == " ":
            cells = [a or b for a, b in _WORD.findall(line.replace('" (', '"  "" (')) if a or b]
        elif '"' in line and len(line) < csv.field_size_limit():
            cells = next(
                csv.reader([line.replace("\n", " ")], delimiter=separator, skipinitialspace=True)
            )
        else:
            cells = line.split(separator)
    cells = [cell.strip(" \t") for cell in cells]
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def as_number(cell: str) -> str | None:
    """Return a cell as plain digits with a decimal point, or None if it is no number."""
    text = cell.translate(_TYPOGRAPHY).strip()
    return text if _NUMBER.fullmatch(text) else None


def items_of(cell: str) -> list[tuple[str, str]]:
    """Return a tuple's numbers, each after its name if it has one; or nothing for another cell."""
    return _ITEM_PARTS.findall(cell) if _TUPLE.fullmatch(cell) else []


def count_numbers(cells: Sequence[str]) -> int:
    """Count a row's numbers. A row that is one tuple was only cut at the wrong separator."""
    count = sum(as_number(cell) is not None for cell in cells)
    if count == len(cells) or len(cells) == 1:
        return count
    return count + sum(len(items_of(cell)) for cell in cells)


def has_numbers(cells: Sequence[str], least: int) -> bool:
    """Say whether a row has that many numbers. Most rows start with them."""
    if len(cells) >= least and all(map(_NUMBER.fullmatch, cells[:least])):
        return True
    return count_numbers(cells) >= least


def numbers_of(cells: Sequence[str]) -> AnyArray:
    """Return cells as float64, with NaN for any that is no number."""
    text = "".join(cells)
    if text.isascii() and "_" not in text:  # Python's float takes more than a table may hold
        try:
            plain = [cell.replace(",", ".") for cell in cells] if "," in text else cells
            return np.array([float(cell or "nan") for cell in plain])
        except ValueError:
            pass
    return np.array([float(as_number(cell) or "nan") for cell in cells])
