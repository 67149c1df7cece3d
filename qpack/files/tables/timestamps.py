"""Which column of a table holds its times, and in what unit."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.errors import DecodeError
from qpack.files.clocks import are_far_apart, counted, find_unit, rate_of, rates_in
from qpack.files.description import Basis, Time
from qpack.files.tables import dates
from qpack.files.tables.cells import as_number, numbers_of
from qpack.files.tables.dates import DATES
from qpack.files.tables.names import words_of
from qpack.files.tables.table import Table
from qpack.streams.clip import TICKS_PER_SECOND

_UNITS = {
    "ns": r"ns|nsecs?|nanos?|nanosec(?:ond)?s?",
    "us": r"[uµμ]s|usecs?|micros?|microsec(?:ond)?s?",
    "ms": r"ms|msecs?|millis?|millisec(?:ond)?s?",
    "s": r"s|secs?|seconds?",
}
_LONG_UNITS = {"min": "mins?|minutes?", "h": "h|hrs?|hours?", "days": "days?"}
_TIME = re.compile(r"t|ts|times?|timestamps?|stamp|datetime|elapsed")
_PERHAPS_TIME = re.compile(r"\w*time(?:stamp)?\d*|epoch|date|utc|clock|ticks")
_INTERVAL = re.compile(r"dt|delta\w*|interval|period|duration|diff|step")
_FRAME = re.compile(r"frames?(?:n|no|nr|num|number|idx|index|count|counter)?")
_ALMOST = 0.9
_FEW_ROWS = 10  # in fewer, jitter may look like another speed
_OVERRULING = "--time or --rate overrules that"


def _unit_in(words: list[str]) -> str:
    return next((u for u, form in _UNITS.items() if any(re.fullmatch(form, w) for w in words)), "")


def unit_named(name: str) -> str:
    """Return the unit of time in a name, or nothing."""
    return _unit_in(words_of(name))


def names_time(name: str) -> bool:
    """Say whether a column's name is that of a time."""
    words = words_of(name)
    is_unit = len(words) == 1 and len(words[0]) > 2 and _unit_in(words)
    return any(map(_TIME.fullmatch, words)) or bool(is_unit)


def frame_column(table: Table, taken: set[int]) -> int | None:
    """Return a column that numbers the frames."""
    for column, name in enumerate(table.names or ()):
        if column not in taken and _FRAME.fullmatch("".join(words_of(name))):
            numbers = table.numbers([column])
            if len(numbers) == len(table.texts(column)) and not (numbers % 1).any():
                return column
    return None


def _sample(table: Table, time: Time) -> AnyArray:
    """Return the first rows' times, roughly, with NaN where there is none."""
    texts = table.texts(time.columns[0])
    if time.unit == DATES:
        return np.array(list(map(dates.nanoseconds, texts)), np.float64)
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
    if as_number(first) is None and dates.nanoseconds(first) is not None:
        return Time([column], unit=DATES, wraps=dates.wraps_of(first))
    marked = words_of(table.unit_of(column))
    long = (
        u for u, form in _LONG_UNITS.items() if re.fullmatch(form, (marked or ["", *words])[-1])
    )
    unit = _unit_in(words + marked) or next(long, "")
    return Time([column], unit=unit, are_intervals=any(map(_INTERVAL.fullmatch, words)))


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


def _first_times(table: Table, time: Time, owners: Sequence[str] | None) -> AnyArray:
    """Return the times that the first object has in the first rows."""
    sample = _sample(table, time)
    if owners:
        sample = sample[np.array(owners) == owners[0]]
    finite: AnyArray = sample[np.isfinite(sample)]
    return finite


def _worth(times: AnyArray) -> int:
    """Count the steps forward in some times. There are none in times that go back."""
    steps = np.diff(times)
    return 0 if (steps < 0).any() else int(np.count_nonzero(steps))


def own_rate(table: Table, time: Time, owners: Sequence[str] | None) -> float | None:
    """Return the mean rate that a table's first rows have by some time, if its unit is sure."""
    if not time.columns:
        return rate_of(time, np.empty(0))
    time, times = replace(time), _first_times(table, time, owners)
    if not _worth(times):
        return None
    complete(table, time, owners)
    return rate_of(time, np.linspace(times[0], times[-1], len(times)))


def _check_other_clocks(
    table: Table, time: Time, others: list[Time], owners: Sequence[str] | None
) -> None:
    """Say so if another column of times runs at another speed, as a simulation's may."""
    rate = own_rate(table, time, owners) if others and len(table.texts(0)) >= _FEW_ROWS else None
    if not rate:
        return
    for other in others:
        other_rate = own_rate(table, other, owners)
        if other_rate and are_far_apart(rate, other_rate):
            time.assume(
                f"taking {table.title(time.columns[0])} as the time, at {rate:.4g} frames a "
                f"second, but {table.title(other.columns[0])} gives {other_rate:.4g}; {_OVERRULING}"
            )
            return


def choose_time(table: Table, taken: set[int], owners: Sequence[str] | None) -> Time:
    """Take the first column that is about as good as any. ``owners`` is each row's object."""
    candidates = list(_candidates(table, taken))
    codes = {
        time.columns[0]: dates.timecode_frames(table.texts(time.columns[0]))
        for time, _ in candidates
    }
    candidates = [(time, named) for time, named in candidates if not codes[time.columns[0]]]
    clocks = [(time, named) for time, named in candidates if not time.are_intervals]
    worths = [_worth(_first_times(table, time, owners)) for time, _ in clocks]
    if max(worths, default=0):
        (time, is_named), *others = (
            c for c, w in zip(clocks, worths, strict=True) if w >= _ALMOST * max(worths)
        )
        _check_other_clocks(table, time, [other for other, named in others if named], owners)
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
    for column, frames in codes.items():
        if any(later < earlier for earlier, later in pairwise(frames)):
            time = Time([], rate=max(frames) + 1)
            time.assume(
                f"{table.title(column)} is a timecode, from which {time.rate} frames a second is "
                "taken, with none missing; --rate sets it"
            )
            return time
    # What is wrong with a column that says that it is the time must be told, and not passed over.
    named = [time for time, is_named in clocks if is_named and any(table.texts(time.columns[0]))]
    if not named and clocks and len(table.texts(0)) == 1 and table.names is None:
        named = [clocks[0][0]]
    return named[0] if named else counted(rates_in(table.preamble))


def complete(table: Table, time: Time, owners: Sequence[str] | None) -> None:
    """Find the unit, if nothing has given it."""
    if time.unit or time.rate:
        return
    sample, earlier = _first_times(table, time, owners), time.assumption
    find_unit(
        time, table.title(time.columns[0]), np.cumsum(sample) if time.are_intervals else sample
    )
    if earlier:
        time.assume("; ".join(dict.fromkeys((earlier, time.assumption))))


def given_time(table: Table, columns: Sequence[str | int]) -> Time:
    """Describe the column that a user names, or the two of seconds and nanoseconds."""
    if len(columns) == 1 and str(columns[0]) not in (table.names or ()):
        columns = str(columns[0]).split(",")
    found = [table.find(column, "--time") for column in columns]
    if not 1 <= len(found) <= 2:
        raise DecodeError("--time takes one column, or two of seconds and their fraction")
    time = time_in(table, found[0])
    time.basis = Basis.given
    if len(found) == 2:
        unit = time_in(table, found[1]).unit
        time = Time(found, Basis.given, unit=unit if unit in ("ms", "us", "ns") else "ns")
        if unit != time.unit:
            time.assume(f"taking {table.title(found[1])} as nanoseconds; --time-unit sets its unit")
    elif dates.timecode_frames(table.texts(found[0])):
        raise DecodeError(f"--time: {table.title(found[0])} is a timecode; give --rate alone")
    return time
