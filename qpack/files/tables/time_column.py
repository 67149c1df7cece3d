"""Reads a column's times exactly as they are written."""

import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.errors import DecodeError
from qpack.files.tables import dates
from qpack.files.tables.cells import as_number, numbers_of
from qpack.files.tables.dates import DATES
from qpack.files.tables.pile import Pile
from qpack.streams.clip import TICKS_PER_SECOND


def _integers(numbers: list[int]) -> AnyArray:
    try:
        return np.array(numbers, np.int64)
    except OverflowError:
        raise DecodeError("the times do not fit 64 bits") from None


class TimeColumn:
    """Gathers a column's times. They become integers if all are, float64 if that holds them, or
    else nanoseconds.
    """

    def __init__(self, unit: str) -> None:
        self._unit = unit
        self._values = Pile()
        self._texts: list[str] = []
        self._are_whole, self._are_blurred = True, False

    def add(self, cells: Sequence[str]) -> AnyArray:
        """Take in more cells, and return which of them are times. The others count as 0."""
        if self._unit == DATES:
            moments = [dates.nanoseconds(cell.strip()) for cell in cells]
            self._values.add(_integers([moment or 0 for moment in moments]))
            return np.array([moment is not None for moment in moments])
        values = numbers_of(cells)
        are_times: AnyArray = np.isfinite(values)
        text = " ".join(cells).replace(",", ".")
        if not are_times.all() or not text.isascii():
            plain = (
                as_number(cell) if ok else "0" for cell, ok in zip(cells, are_times, strict=True)
            )
            text, values = " ".join(filter(None, plain)), np.where(are_times, values, 0)
        texts = text.split()
        longest = max(map(len, texts))
        self._are_whole &= longest < 21 and not re.search("[.eE]", text)
        if longest > 16 and not self._are_blurred:
            self._are_blurred = any(
                len(cell) > 16
                and abs(number) > 1e-9
                and cell != repr(number)
                and Decimal(cell) != Decimal(repr(number))
                for cell, number in zip(texts, values.tolist(), strict=True)
            )
        self._values.add(values)
        self._texts.append(text)
        return are_times

    def _as_nanoseconds(self) -> AnyArray | None:
        factor, parts = 10**9 // TICKS_PER_SECOND[self._unit], []
        for text in self._texts:
            texts = text.split()
            if "e" in text.lower() or max(map(len, texts)) > 28:
                return None
            scaled = [Decimal(cell) * factor for cell in texts]
            if not all(number == int(number) and abs(number) < 2**63 for number in scaled):
                return None
            parts.append(_integers(list(map(int, scaled))))
        return np.concatenate(parts)

    def finish(self) -> tuple[AnyArray, str]:
        """Return the times and their unit."""
        if self._unit == DATES:
            return self._values.array(), "ns"
        if self._are_whole:
            self._values = Pile()
            for text in self._texts:
                self._values.add(_integers(list(map(int, text.split()))))
            return self._values.array(), self._unit
        if self._are_blurred and self._unit in TICKS_PER_SECOND:
            exact = self._as_nanoseconds()
            if exact is not None:
                return exact, "ns"
        return self._values.array(), self._unit


def joined_counts(seconds: AnyArray, fractions: AnyArray, unit: str) -> AnyArray:
    """Return whole seconds and their fractions as one count of the fractions' unit."""
    if np.abs([seconds * 1.0 * TICKS_PER_SECOND[unit], fractions]).max() > 2**62:
        raise DecodeError("the times do not fit 64 bits")
    counts: AnyArray = seconds * TICKS_PER_SECOND[unit] + fractions
    return counts
