"""Which column of a table holds its times, and those times exactly as they are written."""

import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.errors import DecodeError
from qpack.files.clocks import counted, find_unit, rate_in
from qpack.files.description import Basis, Time
from qpack.files.tables.cells import as_number, numbers_of
from qpack.files.tables.names import words_of
from qpack.files.tables.pile import Pile
from qpack.files.tables.table import Table
from qpack.streams.clip import TICKS_PER_SECOND

_UNITS = {
    "ns": r"ns|nsecs?|nanos?|nanosec(?:ond)?s?",
    "us": r"[uµμ]s|usecs?|micros?|microsec(?:ond)?s?",
    "ms": r"ms|msecs?|millis?|millisec(?:ond)?s?",
    "s": r"s|secs?|seconds?",
}
_TIME = re.compile(r"t|ts|times?|timestamps?|stamp|datetime|elapsed")
_PERHAPS_TIME = re.compile(r"\w*time(?:stamp)?\d*|epoch|date|utc|clock")
_INTERVAL = re.compile(r"dt|delta\w*|interval|period|duration|diff|step")
_SLASHED = re.compile(r"(\d{4})[/.](\d\d?)[/.](\d\d?)[/ T_]")
#: A time of day, alone or after a date whose order is unknown.
_CLOCK = re.compile(
    r"(?:\d\d?[/.-]\d\d?[/.-]\d{2,4},? )?(\d\d?):(\d\d):(\d\d)(?:[.,:](\d{1,9}))? ?([ap]m)?", re.I
)
_DAY = 86400 * 10**9
#: The unit of a column of dates, which are read as nanoseconds.
DATES = "dates"
_ALMOST = 0.9
_OVERRULING = "--time or --rate overrules that"


def _unit_in(words: list[str]) -> str:
    return next((u for u, form in _UNITS.items() if any(re.fullmatch(form, w) for w in words)), "")


def names_time(name: str) -> bool:
    """Say whether a column's name is that of a time."""
    words = words_of(name)
    is_unit = len(words) == 1 and len(words[0]) > 2 and _unit_in(words)
    return any(map(_TIME.fullmatch, words)) or bool(is_unit)


def _nanoseconds(text: str) -> int | None:
    """Read a date and time, as UTC unless it says otherwise; or a time of day."""
    clock = _CLOCK.fullmatch(text)
    if clock:
        hours, minutes, seconds = map(int, clock.groups()[:3])
        if clock[5]:
            hours = hours % 12 + 12 * (clock[5].lower() == "pm")
        return ((hours * 60 + minutes) * 60 + seconds) * 10**9 + int((clock[4] or "").ljust(9, "0"))
    text = _SLASHED.sub(lambda found: f"{found[1]}-{found[2]:0>2}-{found[3]:0>2}T", text, 1)
    if not re.match(r"\d{4}-\d\d-\d\d", text):
        return None
    fraction = re.search(r"[.,](\d{1,9})(?!\d)", text)
    try:
        moment = datetime.fromisoformat(text.replace(fraction[0], "") if fraction else text)
    except ValueError:
        return None
    elapsed = moment.replace(tzinfo=moment.tzinfo or UTC) - datetime(1970, 1, 1, tzinfo=UTC)
    whole = elapsed // timedelta(microseconds=1) * 1000
    return whole + (int(fraction[1].ljust(9, "0")) if fraction else 0)


def _sample(table: Table, time: Time) -> AnyArray:
    """Return the first rows' times, roughly, with NaN where there is none."""
    texts = table.texts(time.columns[0])
    if time.unit == DATES:
        return np.array(list(map(_nanoseconds, texts)), np.float64)
    values = numbers_of(texts)
    if len(time.columns) == 2:
        values = values * TICKS_PER_SECOND[time.unit] + numbers_of(table.texts(time.columns[1]))
    return values


def time_in(table: Table, column: int) -> Time:
    """Describe a column as a time, with the next if that has the fractions of its seconds."""
    names = table.names or [""] * table.width
    words, following = words_of(names[column]), words_of("".join(names[column + 1 : column + 2]))
    if _unit_in(words[-1:]) == "s" and words[:-1] == following[:-1]:
        unit = _unit_in(following[-1:])
        fractions = table.numbers([column + 1]) if unit not in ("", "s") else None
        wholes = table.numbers([column])
        if (
            fractions is not None
            and (fractions < TICKS_PER_SECOND[unit]).all()
            and not (wholes % 1).any()
        ):
            # Two clocks side by side, in seconds and in a finer unit, are no such pair.
            both = table.numbers([column, column + 1])
            if both[:, 0].any() or not both[:, 1].any():
                return Time([column, column + 1], unit=unit)
    first = next(filter(None, table.texts(column)), "")
    if as_number(first) is None and _nanoseconds(first) is not None:
        return Time([column], unit=DATES, wraps=(_DAY,) if _CLOCK.fullmatch(first) else ())
    return Time([column], unit=_unit_in(words), are_intervals=any(map(_INTERVAL.fullmatch, words)))


def _candidates(table: Table, taken: set[int]) -> Iterator[tuple[Time, bool]]:
    """Yield the columns that may be the time, each with whether its name says that it is."""
    if table.names is None:
        if 0 not in taken:
            yield time_in(table, 0), False
        return
    free = [(column, name) for column, name in enumerate(table.names) if column not in taken]
    yield from ((time_in(table, column), True) for column, name in free if names_time(name))
    for column, name in free:
        words = words_of(name)
        is_hinted = any(map(_PERHAPS_TIME.fullmatch, words)) or words[:1] == ["dt"]
        if not names_time(name) and (is_hinted or _unit_in(words[-1:]) == "s"):
            time = time_in(table, column)
            if is_hinted or len(time.columns) == 2:
                yield time, False


def _worth(sample: AnyArray, owners: Sequence[str] | None) -> int:
    """Count the steps forward in some times. There are none in times that go back."""
    if owners:
        sample = sample[np.array(owners) == owners[0]]
    steps = np.diff(sample[np.isfinite(sample)])
    return 0 if (steps < 0).any() else int(np.count_nonzero(steps))


def choose_time(table: Table, taken: set[int], owners: Sequence[str] | None) -> Time:
    """Take the first column that is about as good as any. ``owners`` is each row's object."""
    candidates = list(_candidates(table, taken))
    clocks = [(time, named) for time, named in candidates if not time.are_intervals]
    worths = [_worth(_sample(table, time), owners) for time, _ in clocks]
    if max(worths, default=0):
        time, is_named = next(
            c for c, w in zip(clocks, worths, strict=True) if w >= _ALMOST * max(worths)
        )
        if not is_named:
            time.assume(f"taking {table.title(time.columns[0])} as the time; {_OVERRULING}")
        return time
    for time, _ in candidates:
        sample = _sample(table, time)
        if time.are_intervals and np.nansum(sample) > 0 and not (sample < 0).any():
            time.assume(
                f"adding up {table.title(time.columns[0])} as the time between rows; {_OVERRULING}"
            )
            return time
    # What is wrong with a column that says that it is the time must be told, and not passed over.
    named = [time for time, is_named in clocks if is_named and any(table.texts(time.columns[0]))]
    if not named and clocks and len(table.texts(0)) == 1 and table.names is None:
        named = [clocks[0][0]]
    return named[0] if named else counted(rate_in(table.preamble))


def complete(table: Table, time: Time, owners: Sequence[str] | None) -> None:
    """Find the unit, if nothing has given it."""
    if time.unit or time.rate:
        return
    sample, earlier = _sample(table, time), time.assumption
    if owners:
        sample = sample[np.array(owners) == owners[0]]
    sample = sample[np.isfinite(sample)]
    find_unit(
        time, table.title(time.columns[0]), np.cumsum(sample) if time.are_intervals else sample
    )
    if earlier:
        time.assume("; ".join(filter(None, (earlier, time.assumption))))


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
            dates = [_nanoseconds(cell.strip()) for cell in cells]
            self._values.add(_integers([date or 0 for date in dates]))
            return np.array([date is not None for date in dates])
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


def given_time(table: Table, columns: Sequence[str | int]) -> Time:
    """Describe the column that a user names, or the two of seconds and nanoseconds."""
    if len(columns) == 1 and str(columns[0]) not in (table.names or ()):
        columns = str(columns[0]).split(",")
    found = [table.find(column, "--time") for column in columns]
    if not 1 <= len(found) <= 2:
        raise DecodeError("--time takes one column, or two of seconds and their fraction")
    time = time_in(table, found[0])
    if len(found) == 2:
        time = Time(
            found, unit=_unit_in(words_of((table.names or [""] * table.width)[found[1]])) or "ns"
        )
    time.basis = Basis.given
    return time
