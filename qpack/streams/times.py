"""A chunk's times, exactly and in few bytes."""

import math
import struct
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.errors import DecodeError
from qpack.streams.lists import INTEGERS, read_lists, read_varints, write_lists, write_varints

FRAME_TIME, RATE, INT, SINGLE, DOUBLE, DECIMAL = range(6)
#: Frame numbers over a whole rate, rounded to float32, as exporters of glTF write them.
KEYED = DECIMAL + 10
_USUAL_RATES = (30, 24, 60, 25, 120, 100)


class Regular(NamedTuple):
    """Times that are each frame's number times, or over, one real."""

    form: int
    step: float

    def decode(self, first: int, count: int) -> AnyArray:
        """Return the times, once ``ends`` has accepted them."""
        frames = np.arange(first, first + count, dtype=np.float64)
        return frames * self.step if self.form == FRAME_TIME else frames / self.step

    def ends(self, first: int, count: int) -> tuple[float, float]:
        """Return the first and the last time, having checked them all."""
        if 1e-200 < self.step < 1e200:
            last = first + count - 1
            if self.form == FRAME_TIME:
                return first * self.step, last * self.step
            return first / self.step, last / self.step
        with np.errstate(all="ignore"):
            return _checked_ends(self.decode(first, count))


class Listed(NamedTuple):
    """Times that come from integers, which come from the gaps between them."""

    form: int
    start: int
    least: int
    factor: int
    #: Gives a uint64 for each gap, or none if they are all 0.
    gaps: Callable[[], AnyArray]
    rate: int = 0

    def decode(self, first: int, count: int) -> AnyArray:
        """Return the times."""
        steps, gaps = np.full(count, self.least, np.uint64), self.gaps()
        if len(gaps):
            steps[1:] += gaps * np.uint64(self.factor)
        steps[0] = self.start % 2**64
        numbers = np.cumsum(steps).view(np.int64)
        if self.form == KEYED:
            return _keyed(numbers, self.rate)
        if self.form == SINGLE:
            with np.errstate(invalid="ignore"):
                return numbers.astype(np.int32).view(np.float32).astype(np.float64)
        if self.form >= DECIMAL:
            return numbers / 10.0 ** (self.form - DECIMAL)
        return numbers.view(np.float64) if self.form == DOUBLE else numbers

    def ends(self, first: int, count: int) -> tuple[float, float]:
        """Return the first and the last time, having checked them all."""
        return _checked_ends(self.decode(first, count))


CodedTimes = Regular | Listed


def _checked_ends(times: AnyArray) -> tuple[float, float]:
    if not np.isfinite(times).all() or (times[1:] < times[:-1]).any():
        raise DecodeError("its times are not finite, or go back")
    return times[0].item(), times[-1].item()


def _keyed(numbers: AnyArray, rate: int) -> AnyArray:
    return (numbers / float(rate)).astype(np.float32).astype(np.float64)


def _near(number: float) -> list[float]:
    """Return what a number may have been, before rounding."""
    rounded = float(f"{number:.12g}")
    return [number, rounded, math.nextafter(number, 0), math.nextafter(number, math.inf)]


def _regular(times: AnyArray, first: int) -> Regular | None:
    """Find a frame time or a rate that gives exactly these times."""
    frames = np.arange(first, first + len(times), dtype=np.float64)
    step = float(times[-1] / frames[-1]) if frames[-1] else 0.0
    if not 1e-200 < step < 1e200:
        return None
    for guess in _near(step):
        if (frames * guess == times).all():
            return Regular(FRAME_TIME, guess)
    for guess in _near(1 / step):
        if (frames / guess == times).all():
            return Regular(RATE, guess)
    return None


def _as_frame_numbers(times: AnyArray) -> tuple[int, AnyArray] | None:
    gaps = np.diff(times)
    shortest = gaps[gaps > 0].min(initial=1)
    if np.abs(times).max() > 1e9 or shortest < 1e-6:
        return None
    for rate in (*_USUAL_RATES, round(1 / shortest)):
        numbers = np.rint(times * rate).astype(np.int64)
        if np.array_equal(_keyed(numbers, rate), times):
            return rate, numbers
    return None


def _as_integers(times: AnyArray) -> tuple[list[int], AnyArray]:
    """Return the form of the fewest digits that gives back these very times, with any rate."""
    if times.dtype.kind == "i":
        return [INT], times
    with np.errstate(over="ignore"):
        single = times.astype(np.float32)
        is_single = np.array_equal(single, times)
        keyed = _as_frame_numbers(times) if is_single else None
        if keyed:
            return [KEYED, keyed[0]], keyed[1]
        for places in range(10):
            scaled = np.rint(times * 10.0**places)
            if np.abs(scaled).max() < 2**53 and np.array_equal(scaled / 10.0**places, times):
                return [DECIMAL + places], scaled.astype(np.int64)
    if is_single:
        return [SINGLE], single.view(np.int32).astype(np.int64)
    return [DOUBLE], np.ascontiguousarray(times).view(np.int64)


def write_times(times: AnyArray, first: int) -> bytes:
    """Code the times of a chunk that starts at frame ``first``."""
    regular = _regular(times, first) if times.dtype.kind == "f" else None
    if regular:
        return struct.pack("<Bd", *regular)
    form, numbers = _as_integers(times)
    gaps = np.diff(numbers).view(np.uint64)  # modulo 2**64
    least = int(gaps.min()) if len(gaps) else 0
    factor = int(np.gcd.reduce(gaps - np.uint64(least)))
    head = write_varints(*form, int(numbers[0]) % 2**64, least, factor)
    if not factor:
        return head
    rest = (gaps - np.uint64(least)) // np.uint64(factor)
    return head + write_lists((INTEGERS,), [rest.view(np.int64)])


def read_times(payload: bytes, at: int, count: int) -> tuple[CodedTimes, int]:
    """Undo ``write_times``. Also return the offset of what follows."""
    form = payload[at] if at < len(payload) else None
    if form in (FRAME_TIME, RATE) and at + 9 <= len(payload):
        return Regular(*struct.unpack_from("<Bd", payload, at)), at + 9
    if form is None or not INT <= form <= KEYED:
        raise DecodeError("its times are malformed")
    (*rate, start, least, factor), at = read_varints(payload, at + 1, 3 + (form == KEYED))

    def gaps() -> AnyArray:
        if not factor:
            return np.empty(0, np.uint64)
        return np.frombuffer(read_lists(payload, at, (INTEGERS,), count)[0][0], np.uint64)

    listed, end = read_lists(payload, at, (INTEGERS,), count) if factor else ([], at)
    if rate == [0] or (factor and len(listed[0]) != count - 1):
        raise DecodeError("its times are malformed")
    return Listed(form, start, least, factor, gaps, *rate), end
