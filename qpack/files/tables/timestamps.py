"""The times of a pose table's rows, exactly as they are written."""

import re
import warnings
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import numpy as np

from qpack.common.arrays import AnyArray, first_true
from qpack.errors import DecodeError, brief
from qpack.files.tables.table import Table
from qpack.streams.clip import TICKS_PER_SECOND

DEFAULT_RATE = 60.0

_UNITS = {
    "ns": r"ns|nsecs?|nanos?|nanoseconds?",
    "us": r"[uµμ]s|usecs?|micros?|microseconds?",
    "ms": r"ms|msecs?|millis?|milliseconds?",
    "s": r"s|secs?|seconds?",
}
_TIME_WORDS = {
    "t",
    "ts",
    "time",
    "times",
    "timestamp",
    "timestamps",
    "stamp",
    "datetime",
    "elapsed",
}
_RATE = re.compile(r"(?:rate|freq\w*|fps)\W{1,9}(\d{1,9}(?:[.,]\d{1,20})?)", re.I)


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def _unit_in(words: list[str]) -> str | None:
    return next(
        (unit for unit, form in _UNITS.items() if any(re.fullmatch(form, word) for word in words)),
        None,
    )


def time_column(table: Table, taken: set[int]) -> int | None:
    """Return the column that holds times, if there is one."""
    if table.names is None:  # the first of a bare table, if it never goes back
        try:
            return 0 if 0 not in taken and (np.diff(table.numbers([0])[:, 0]) >= 0).all() else None
        except DecodeError:
            return None
    for column, name in enumerate(table.names):
        words = _words(name)
        if column not in taken and (
            _TIME_WORDS & set(words) or (len(words) == 1 and len(words[0]) > 2 and _unit_in(words))
        ):
            return column
    return None


def counted_times(count: int, rate: float | None, notes: list[str]) -> AnyArray:
    """Return times for frames that have none: at the given rate, or at one that a note states."""
    stated = (float(found[1].replace(",", ".")) for found in map(_RATE.search, notes) if found)
    rate = rate or next(stated, None)
    if not rate:
        warnings.warn(
            f"the file has no times, so {DEFAULT_RATE:g} frames a second is taken; --rate sets it",
            stacklevel=2,
        )
    return np.arange(count) / (rate or DEFAULT_RATE)


def _nanoseconds(date: str) -> int:
    """Read an ISO 8601 date and time, as UTC unless it says otherwise."""
    fraction = re.search(r"[.,](\d{1,9})(?!\d)", date)
    moment = datetime.fromisoformat(date.replace(fraction[0], "") if fraction else date)
    elapsed = moment.replace(tzinfo=moment.tzinfo or UTC) - datetime(1970, 1, 1, tzinfo=UTC)
    return elapsed // timedelta(microseconds=1) * 1000 + (
        int(fraction[1].ljust(9, "0")) if fraction else 0
    )


def _dates(table: Table, column: int) -> list[int]:
    numbers = []
    for line, row in zip(table.lines, table.rows, strict=True):
        try:
            numbers.append(_nanoseconds(row[column]))
        except ValueError:
            raise DecodeError(
                f"line {line}: {brief(row[column])} is not an ISO 8601 date and time"
            ) from None
    return numbers


def _integers(numbers: list[int]) -> AnyArray:
    if not all(-(2**63) <= number < 2**63 for number in numbers):
        raise DecodeError("the times do not fit 64 bits")
    return np.array(numbers, np.int64)


def _exact(table: Table, column: int, unit: str) -> tuple[AnyArray, str]:
    """Return times as integers if they are, as float64 if that holds them, or else as
    nanoseconds.
    """
    floats, cells = table.numbers([column])[:, 0], table.cells(column)
    if all(len(cell) < 21 and cell.lstrip("+-").isdigit() for cell in cells):
        return _integers(list(map(int, cells))), unit
    long = [
        (cell, number)
        for cell, number in zip(cells, floats.tolist(), strict=True)
        if len(cell) > 16 and abs(number) > 1e-9
    ]
    if any(Decimal(cell) != Decimal(repr(number)) for cell, number in long) and all(
        len(cell) < 29 and "e" not in cell.lower() for cell in cells
    ):
        scaled = [Decimal(cell) * (10**9 // TICKS_PER_SECOND[unit]) for cell in cells]
        if all(number == int(number) and abs(number) < 2**63 for number in scaled):
            return _integers(list(map(int, scaled))), "ns"
    return floats, unit


def read_times(table: Table, column: int) -> tuple[AnyArray, str]:
    """Return a column's times and their unit."""
    if re.match(r"\d{4}-\d\d-\d\d", table.rows[0][column]):
        times, unit = _integers(_dates(table, column)), "ns"
    else:
        stated = _unit_in(_words(table.names[column])) if table.names else None
        size = abs(table.numbers([column])[0, 0])
        # As dates, these sizes can mean only one unit.
        guess = "ns" if size > 1e17 else "us" if size > 1e14 else "ms" if size > 1e11 else "s"
        if not stated and guess != "s":
            warnings.warn(
                f"{table.title(column)} states no unit; from its size, {guess} is taken",
                stacklevel=2,
            )
        times, unit = _exact(table, column, stated or guess)
    before = first_true(times[1:] < times[:-1])
    if before is not None:
        row = before + 1
        raise DecodeError(
            f"line {table.lines[row]}: the time goes back, from {times[row - 1]} to {times[row]}"
        )
    return times, unit
