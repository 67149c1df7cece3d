"""Reads a window of frames from the chunks that hold it."""

from bisect import bisect_left, bisect_right
from operator import attrgetter

import numpy as np
from numpy.typing import DTypeLike

from qpack.common.arrays import AnyArray
from qpack.errors import DecodeError, EncodeError, brief
from qpack.streams.archive import Archive
from qpack.streams.catalog import Entry
from qpack.streams.clip import Clip
from qpack.streams.hierarchy import resampled
from qpack.streams.layout import Values

_FIRST, _START = attrgetter("first"), attrgetter("start")


def _length(entries: list[Entry]) -> int:
    return entries[-1].first + entries[-1].frames if entries else 0


def _checked_span(start: int, stop: int | None, total: int) -> tuple[int, int]:
    ends = [start, total if stop is None else stop]
    if all(isinstance(end, int | np.integer) for end in ends):
        first, end = (int(end) + total if end < 0 else int(end) for end in ends)
        if 0 <= first <= end <= total:
            return first, end
    raise EncodeError(
        f"there are no frames from {brief(start)} up to {brief(ends[1])}; the clip has {total}"
    )


def _is_single(dtype: DTypeLike) -> bool:
    try:
        found = np.dtype(dtype)
    except (TypeError, ValueError):
        found = None
    if found is None or found not in (np.float32, np.float64):
        raise EncodeError(f"dtype must be float32 or float64, not {brief(dtype)}")
    return bool(found == np.float32)


def _by_frame(archive: Archive, group: int, start: int, stop: int) -> Values:
    entries = archive.entries(group) if stop > start else []
    low = max(0, bisect_right(entries, start, key=_FIRST) - 1)
    entries = entries[low : bisect_left(entries, stop, key=_FIRST)]
    values = archive.join(group, list(map(archive.fetch, entries)))
    if stop == start:
        return values
    first = entries[0].first if entries else stop
    if first > start or _length(entries) < stop or len(values.times) < _length(entries) - first:
        raise DecodeError(f"some of frames {start} to {stop - 1} were lost to damage")
    return values.cut(slice(start - first, stop - first))


def _by_time(archive: Archive, group: int, times: AnyArray) -> Values:
    own, entries = archive.catalog.group(group), archive.entries(group)
    if not len(times):
        return Values(times, *own.empty_values(0))
    low = max(0, bisect_right(entries, times[0].item(), key=_START) - 1)
    entries = entries[low : bisect_right(entries, times[-1].item(), key=_START) + 1]
    values = archive.join(group, list(map(archive.fetch, entries)))
    if not len(values.times):
        raise DecodeError("the clip has a track with no frames")
    return resampled([own], [values], times)


def read_window(
    archive: Archive, clip: int, start: int, stop: int | None, dtype: DTypeLike
) -> Clip:
    """Return some frames of a clip's longest group, with any other groups at the same times."""
    is_single, groups = _is_single(dtype), archive.catalog.groups_of(clip)
    lengths = [_length(archive.entries(group)) for group in groups]
    start, stop = _checked_span(start, stop, max(lengths, default=0))
    values: dict[int, Values] = {}
    if groups:
        longest = lengths.index(max(lengths))
        values[longest] = window = _by_frame(archive, groups[longest], start, stop)
        for number, group in enumerate(groups):
            if number != longest:
                values[number] = _by_time(archive, group, window.times)
    for number, (times, rotations, vectors) in values.items():  # a copy frees the chunks' memory
        kind = np.float32 if is_single else np.float64
        values[number] = Values(times, rotations.astype(kind), vectors.astype(kind))
    return archive.catalog.layout(clip).filled(values)
