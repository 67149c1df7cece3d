"""Settles the unit or the rate of a file's times, and turns its counts into them."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.errors import DecodeError
from qpack.files.description import Basis, Time, warn_overruled
from qpack.files.hints import unit_and_tick
from qpack.files.sense import FASTEST, SLOWEST, fitting_units, usual_step
from qpack.streams.clip import TICKS_PER_SECOND

DEFAULT_RATE = 60.0
#: Times in these units become seconds.
LONG_UNITS = {"min": 60.0, "h": 3600.0, "days": 86400.0}
#: The start of 1970 in ticks of 100 ns: for .NET's DateTime, and for Windows's FILETIME.
_TICKS_AT_1970 = (621_355_968_000_000_000, 116_444_736_000_000_000)
#: As dates since 1970, times above each of these can be in only that unit.
_DATE_SIZES = ((1e17, "ns"), (1e14, "us"), (1e11, "ms"))
_DATES_IN_SECONDS = (6e8, 4e9)
_SLOWEST_SECONDS = 1000  # no log with steps this long is taken to be in seconds

_RATE = re.compile(
    r"([a-z]*?)[ _-]?(?:rate|freq[a-z]*|fps)(?:\W{0,2}hz)?\W{1,9}"
    r"(\d{1,9}(?:[.,]\d{1,20})?(?:e[-+]?\d\d?)?)(?: ?/ ?([1-9]\d{0,8}))? ?(k?hz|[mu]?s\b)?",
    re.I,
)
_OF_SAMPLES = r"|(?:sampl|fram|updat|output|data|captur|export|log|record|acqui|measur|imu|sens).*"
_OF_OTHER_THINGS = r"baud|bit|cut.*|off|filter|.*pass|carrier|clock|cpu|mains|line"


def _rate_of(number: str, divisor: str, unit: str) -> float:
    """A "rate" may be given as the time between samples."""
    value = float(number.replace(",", "" if number.endswith(",000") else ".")) / int(divisor or 1)
    if unit.lower() in TICKS_PER_SECOND:
        return TICKS_PER_SECOND[unit.lower()] / value if value else 0
    return 1000 * value if unit.lower() == "khz" else value


def rates_in(notes: Iterable[str]) -> list[float]:
    """Return the rates of samples that some comments state, with any of orientation first."""
    rates: list[float] = []
    for note in notes:
        for word, number, divisor, unit in _RATE.findall(note[:1000]):
            is_ours = re.fullmatch(_OF_SAMPLES, word, re.I) or (
                unit.lower().endswith("hz") and not re.fullmatch(_OF_OTHER_THINGS, word, re.I)
            )
            rate = _rate_of(number, divisor, unit)
            if is_ours and 0 < rate <= 10 * FASTEST and rate not in rates:
                rates.insert(0 if re.match("orient|quat|attit", word, re.I) else len(rates), rate)
    return rates


def counted(stated_rates: Sequence[float], usual: float = DEFAULT_RATE) -> Time:
    """Describe frames that have no times."""
    time = Time([], rate=stated_rates[0] if stated_rates else usual)
    if not stated_rates:
        time.assume(f"the file has no times, so {usual:g} frames a second is taken; --rate sets it")
    elif len(stated_rates) > 1:
        time.assume(f"the file states several rates, and {time.rate:g} is taken; --rate sets it")
    return time


def _windows_epoch(count: float) -> int:
    """Return the start of 1970 if a count is a date of this century in ticks of 100 ns, or 0."""
    return next((start for start in _TICKS_AT_1970 if 9e15 < count - start < 4e16), 0)


def find_unit(time: Time, title: str, sample: AnyArray) -> None:
    """Settle the unit of times that state none, from their size and their steps."""
    size, step = abs(sample[0]) if len(sample) else 0, usual_step(sample)
    fitting = fitting_units(step) if step else []
    by_size = next((unit for least, unit in _DATE_SIZES if size > least), None)
    ticks = TICKS_PER_SECOND[by_size or "s"]
    is_date = _DATES_IN_SECONDS[0] < size / ticks < _DATES_IN_SECONDS[1]
    time.unit, time.basis = by_size or "s", Basis.recognised
    # A count of a fine unit since a device started can be as large as a date in a coarser one.
    suits_size = by_size in fitting or not fitting or (is_date and step / ticks < _SLOWEST_SECONDS)
    if _windows_epoch(size) and step and SLOWEST <= 1e7 / step <= FASTEST and size % 1 == 0:
        time.unit, time.tick = "ns", 100
        time.assume(f"{title} states no unit; from its size, 100ns is taken (--time-unit)")
    elif by_size and suits_size:
        time.assume(f"{title} states no unit; from its size, {by_size} is taken (--time-unit)")
    elif fitting and (by_size or (step >= _SLOWEST_SECONDS and not is_date)):
        time.unit = fitting[-1] if by_size else fitting[0]
        time.assume(f"{title} states no unit; from its steps, {time.unit} is taken (--time-unit)")
    elif step and fitting != ["s"] and not ("s" in fitting and (is_date or step < 0.9)):
        others = " or ".join(f"--time-unit {unit}" for unit in fitting if unit != "s")
        time.assume(
            f"{title} states no unit, and seconds are taken, which gives {1 / step:.3g} frames a "
            f"second; if that is wrong, give {others or '--time-unit'}"
        )


def rate_of(time: Time, sample: AnyArray) -> float | None:
    """Return the frames a second that a file's first times give, unless that takes a guess."""
    step = usual_step(sample) if time.columns else 1.0
    if time.basis == Basis.assumed or time.are_intervals or not step:
        return None
    if time.rate:
        return time.rate / step
    if time.unit in LONG_UNITS:
        return 1 / (step * LONG_UNITS[time.unit])
    return TICKS_PER_SECOND.get(time.unit, 10**9) / (step * time.tick)  # dates are in ns


def are_far_apart(one: float, other: float) -> bool:
    """Say whether two rates or lengths differ by more than jitter and rounding explain."""
    return not math.isclose(one, other, rel_tol=0.1)


def check_given_rate(given: float, own: float | None) -> None:
    """Warn if a file has a believable rate of its own, and it is another."""
    if own and SLOWEST <= own <= FASTEST and are_far_apart(given, own):
        warn_overruled("--rate", f"{own:.4g} frames a second", f"{given:g}")


def set_unit(time: Time, time_unit: str) -> None:
    """Take the unit that a user gives, with a warning if the file states another."""
    unit, tick = unit_and_tick(time_unit)
    if time.rate and time.basis != Basis.assumed:
        warn_overruled("--time-unit", "frame numbers", time_unit)
    elif time.unit and time.basis != Basis.assumed and (time.unit, time.tick) != (unit, tick):
        warn_overruled("--time-unit", f"{time.tick if time.tick > 1 else ''}{time.unit}", time_unit)
    time.unit, time.tick, time.rate = unit, tick, None


def _unwrapped(counts: AnyArray, wraps: tuple[int, ...]) -> AnyArray:
    """Go on counting where a counter falls from near one of its limits to near zero."""
    added = np.zeros_like(counts)
    for at in np.flatnonzero(counts[1:] < counts[:-1]):
        for limit in wraps:
            if 0.9 * limit < counts[at] - counts[at + 1] and counts[at] < limit:
                added[at + 1] = limit
                break
    unwrapped: AnyArray = counts + np.cumsum(added)
    return unwrapped


def times_of(time: Time, counts: AnyArray, unit: str) -> tuple[AnyArray, str]:
    """Return one joint's times and their unit, from the numbers in its time column."""
    if time.wraps:
        counts = _unwrapped(counts, time.wraps)
    if time.rate:
        return (counts - (counts[:1] if time.origin is None else time.origin)) / time.rate, "s"
    if time.are_intervals:  # each is the time since the row before
        counts = np.cumsum(counts) - counts[:1]
    if unit in LONG_UNITS:
        return counts * LONG_UNITS[unit], "s"
    if (time.tick, unit) == (100, "ns") and len(counts):
        counts = counts - _windows_epoch(counts[0].item())
    if time.tick > 1 and np.abs(counts).max(initial=0) > 2**62 // time.tick:
        raise DecodeError("the times do not fit 64 bits")
    return (counts * time.tick if time.tick > 1 else counts), unit
