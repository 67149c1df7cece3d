"""Dates and times of day in a table's cells, as nanoseconds."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

#: The unit of a column of dates.
DATES = "dates"
HOUR, DAY = 3600 * 10**9, 86400 * 10**9

_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)[/ T_]")
#: A time of day, alone or after a date whose order is unknown.
_CLOCK = re.compile(
    r"(?:\d\d?[/.-]\d\d?[/.-]\d{2,4},? )?(\d\d?):(\d\d?):(\d\d?)(?:([.,:])(\d{1,9}))? ?([ap]m)?",
    re.I,
)
_MINUTES = re.compile(r"(\d{1,4}):(\d\d)[.,](\d{1,9})")  # as a spreadsheet shortens a time
_TIMECODE = re.compile(r"\d\d:\d\d:\d\d[:;](\d\d)")


def _of_day(text: str) -> int | None:
    short = _MINUTES.fullmatch(text)
    if short:
        return (int(short[1]) * 60 + int(short[2])) * 10**9 + int(short[3].ljust(9, "0"))
    clock = _CLOCK.fullmatch(text)
    if not clock:
        return None
    hours, minutes, seconds = map(int, clock.groups()[:3])
    if clock[6]:
        hours = hours % 12 + 12 * (clock[6].lower() == "pm")
    # After a colon come milliseconds, which some loggers do not pad.
    fraction = clock[5].zfill(3) if clock[4] == ":" else clock[5] or ""
    return ((hours * 60 + minutes) * 60 + seconds) * 10**9 + int(fraction.ljust(9, "0"))


def _of_iso(text: str) -> int | None:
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


def nanoseconds(text: str) -> int | None:
    """Read a date and time, as UTC unless it says otherwise; or a time of day."""
    dated = _YEAR_FIRST.match(text)
    if not dated:
        of_day = _of_day(text)
        return _of_iso(text) if of_day is None else of_day
    date, rest = f"{dated[1]}-{dated[2]:0>2}-{dated[3]:0>2}", text[dated.end() :]
    of_day = _of_day(rest)
    if of_day is None:
        return _of_iso(f"{date}T{rest}")
    midnight = _of_iso(date)
    return None if midnight is None else midnight + of_day


def wraps_of(text: str) -> tuple[int, ...]:
    """Return where times that are written like this one start again."""
    return (HOUR,) if _MINUTES.fullmatch(text) else (DAY,) if _CLOCK.fullmatch(text) else ()


def timecode_frames(texts: Sequence[str]) -> list[int]:
    """Return the frames within their seconds, if every text is a timecode, HH:MM:SS:FF."""
    frames = []
    for text in texts:
        found = _TIMECODE.fullmatch(text)
        if not found:
            return []
        frames.append(int(found[1]))
    return frames
