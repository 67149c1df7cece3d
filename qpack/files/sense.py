"""Checks that what was read makes sense, and says what would mend it."""

import warnings

import numpy as np

from qpack.common.arrays import AnyArray, spans
from qpack.errors import brief
from qpack.streams.clip import TICKS_PER_SECOND

#: In frames a second. Motion is seldom logged outside these.
SLOWEST, FASTEST = 0.5, 10_000
_OFF_UNIT = 0.05  # of a quaternion's length
_ENOUGH = 2**16  # steps, to find the usual one


def usual_step(times: AnyArray) -> float:
    """Return the mean of the steps forward that are near their median, or 0 if there are none."""
    with np.errstate(all="ignore"):
        steps = np.diff(times[:_ENOUGH]).astype(np.float64)
        steps = steps[(steps > 0) & (steps < 1e300)]
        if not len(steps):
            return 0.0
        median = np.quantile(steps, 0.5, method="lower")
        return float(steps[np.abs(steps - median) <= 0.51 * median].mean())


def fitting_units(step: float) -> list[str]:
    """Return the units in which a step gives a believable rate."""
    per_second = {**TICKS_PER_SECOND, "days": 1 / 86400}
    return [unit for unit, ticks in per_second.items() if SLOWEST <= ticks / step <= FASTEST]


def _is_clock_reading(times: AnyArray, step: float) -> bool:
    """Say whether times leap from 59 to 100, as 135959.9 does to 140000.0, in any decimal unit."""
    some = times[:_ENOUGH]
    for at in np.flatnonzero(some[1:] > some[:-1] + 10 * step)[:100]:
        for second in (1, 10**2, 10**3, 10**6, 10**9):
            before, after = (own % (100 * second) for own in some[at : at + 2].tolist())
            leap = some[at + 1].item() - some[at].item()
            is_at_minute = before < 60 * second and after + 60 * second - before < 2 * step
            if is_at_minute and after < before and step <= second and leap > 40 * second:
                return True
    return False


def check_times(times: AnyArray, unit: str, is_doubted: bool) -> None:
    """Warn of times that cannot be right. ``is_doubted`` says that the unit has had its warning."""
    if len(times) < 2:
        return
    step, repeats = usual_step(times), np.count_nonzero(times[1:] == times[:-1])
    if repeats == len(times) - 1:
        warnings.warn(
            "every frame has the same time; give --rate, or another column as --time", stacklevel=2
        )
    elif repeats >= max(3, len(times) / 3):
        warnings.warn(
            f"{repeats:,} of {len(times):,} frames repeat the time before; if the rows are of "
            "several objects give --by, and if the times have lost digits give --rate",
            stacklevel=2,
        )
    elif step and _is_clock_reading(times, step):
        warnings.warn(
            "the times look like a clock's digits, such as 135959 for 13:59:59, and so leap at "
            "each minute; write them with colons, or give --rate",
            stacklevel=2,
        )
    elif step and len(times) > 2 and not is_doubted and unit not in fitting_units(step):
        warnings.warn(
            f"the times imply {TICKS_PER_SECOND[unit] / step:.3g} frames a second; if that is "
            "wrong, give --time-unit or --rate",
            stacklevel=2,
        )


def check_lengths(name: str, quaternions: AnyArray) -> None:
    """Warn of quaternions far from unit length, which are often not quaternions at all."""
    count, least, most = 0, np.inf, 0.0
    for span in spans(len(quaternions)):
        with np.errstate(over="ignore"):
            lengths = np.linalg.norm(quaternions[span].astype(np.float64), axis=1)
        odd = lengths[np.abs(lengths - 1) > _OFF_UNIT]
        count, least, most = count + len(odd), odd.min(initial=least), odd.max(initial=most)
    if count:
        warnings.warn(
            f"{count:,} of the {len(quaternions):,} quaternions of {brief(name)} are far from unit "
            f"length, at {least:.3g} to {most:.3g}; check that they are the right numbers "
            "(--columns, --rotation)",
            stacklevel=2,
        )


def report_gaps(missing: dict[str, tuple[int, int]]) -> None:
    """Warn of each joint's samples that were left out, given how many and of how many."""
    texts = [
        f"{lost:,} of {total:,} for {brief(name)}"
        for name, (lost, total) in missing.items()
        if lost
    ]
    if texts:
        more = f", and some for {len(texts) - 8} more" if len(texts) > 8 else ""
        warnings.warn(f"samples left out as gaps: {', '.join(texts[:8])}{more}", stacklevel=2)
