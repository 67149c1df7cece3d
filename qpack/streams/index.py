"""The index of a version 2 file: where each chunk is, and the errors that the encoder measured."""

import math
import struct
from array import array
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from qpack.errors import DecodeError, EncodeError
from qpack.streams.blocks import BLOCK_OVERHEAD, MOST_BYTES
from qpack.streams.catalog import Entry, Errors
from qpack.streams.clip import KINDS
from qpack.streams.layout import MOST_FRAMES
from qpack.streams.lists import INTEGERS, MOST_ITEMS, read_lists, reals, write_lists

_NONE = -1.0  # in place of an error or a bound
#: Of each chunk: its group, frames, payload's size and sort of times. Then the first and last times
#: that are integers, and those that are reals; the errors; and the joints' distances.
_FORMS = (*[INTEGERS] * 5, reals(0), reals(_NONE), INTEGERS)
_ERRORS = 2 * len(KINDS) + 2
_SHARES = 100  # a joint's distance is in hundredths of the peak, rounded up
MOST_CHUNKS = 2**20


def _short(peak: float | None, bound: float | None) -> float:
    """Round a peak up to five digits, which take few bytes, but not past its bound."""
    if peak is None or not 0 < peak < 1e300:
        return _NONE if peak is None else peak
    rounded = float(f"{peak:.4e}")
    if rounded < peak:
        rounded = float(f"{peak * (1 + 1e-4):.4e}")
    return rounded if bound is None else max(peak, min(rounded, bound))


class IndexWriter:
    """Gathers the chunks of a file, in a few bytes each."""

    def __init__(self) -> None:
        self._lists: list[Any] = [*(array("q") for _ in range(5)), array("d")]
        self._group = 0

    def add(self, entry: Entry, payload_size: int) -> None:
        """Note the next chunk."""
        groups, frames, sizes, sorts, integers, others = self._lists
        if len(groups) == MOST_CHUNKS:
            raise EncodeError(f"a file is limited to {MOST_CHUNKS:,} chunks; raise chunk_frames")
        groups.append(entry.group - self._group)
        frames.append(entry.frames)
        sizes.append(payload_size)
        sorts.append(isinstance(entry.start, int))
        (integers if sorts[-1] else others).extend((entry.start, entry.end))
        self._group = entry.group

    def payload(self, errors: Errors, offset: int) -> bytes:
        """Return the index, for a block that starts at ``offset``."""
        pairs = [(errors.bounds.get(kind), errors.peaks.get(kind)) for kind in KINDS]
        numbers = []
        for bound, peak in [*pairs, (errors.max_distance, errors.peak_distance)]:
            numbers += [_NONE if bound is None else bound, _short(peak, bound)]
        peak = numbers[-1]
        shares = [
            min(math.ceil(_SHARES * (own / peak) - 1e-9), _SHARES) if peak > 0 else 0
            for own in errors.joint_distances
        ]
        return write_lists(_FORMS, [*self._lists, numbers, shares]) + struct.pack("<Q", offset)


def _read_errors(numbers: list[float], shares: Any) -> Errors:
    if len(numbers) != _ERRORS or not all(number >= 0 or number == _NONE for number in numbers):
        raise DecodeError("the index is malformed")
    if shares and not 0 <= min(shares) <= max(shares) <= _SHARES:
        raise DecodeError("the index is malformed")
    *by_kind, bound, peak = numbers
    bounds = {kind: own for kind, own in zip(KINDS, by_kind[::2], strict=True) if own >= 0}
    peaks = {kind: own for kind, own in zip(KINDS, by_kind[1::2], strict=True) if own >= 0}
    distances = [peak * share / _SHARES for share in shares] if peak >= 0 else []
    return Errors(
        bounds, peaks, None if bound < 0 else bound, None if peak < 0 else peak, distances
    )


class Index:
    """Makes a group's entries only when they are asked for, as an archive may have very many."""

    def __init__(self, payload: bytes, first_offset: int, group_count: int) -> None:
        lists, end = read_lists(payload[:-8], 0, _FORMS, MOST_ITEMS)
        self._gaps, self._frames, self._sizes, self._sorts, self._integers, self._reals = lists[:6]
        self._first_offset, self._group_count = first_offset, group_count
        count, whole = len(self._gaps), sum(self._sorts)
        sizes = list(map(len, lists[1:6]))
        if (
            count > MOST_CHUNKS
            or not set(self._sorts) <= {0, 1}
            or sizes != [count, count, count, 2 * whole, 2 * (count - whole)]
            or end != len(payload) - 8
        ):
            raise DecodeError("the index is malformed")
        self.end_of_chunks = first_offset + sum(self._sizes) + count * BLOCK_OVERHEAD
        self.errors = _read_errors(lists[6].tolist(), lists[7])

    def __iter__(self) -> Iterator[Entry]:
        """Yield the entries in the file's order, unchecked."""
        times = iter(self._reals), iter(self._integers)
        firsts: dict[int, int] = {}
        group, offset = 0, self._first_offset
        columns = zip(self._gaps, self._frames, self._sizes, self._sorts, strict=True)
        for gap, frames, size, sort in columns:
            group += gap
            first = firsts.get(group, 0)
            yield Entry(group, first, frames, offset, next(times[sort]), next(times[sort]))
            firsts[group] = first + frames
            offset += BLOCK_OVERHEAD + size

    @cached_property
    def _columns(self) -> tuple[Any, ...]:
        """Chunks by group, where each group's start, and each chunk's offset and place in times."""
        gaps, frames = np.asarray(self._gaps), np.asarray(self._frames)
        sizes, sorts = np.asarray(self._sizes), np.asarray(self._sorts)
        groups = np.cumsum(gaps)
        for column, least, most in (
            (groups, 0, self._group_count - 1),
            (frames, 1, MOST_FRAMES),
            (sizes, 0, MOST_BYTES),
        ):
            if len(column) and not least <= column.min() <= column.max() <= most:
                raise DecodeError("the index is malformed")
        order = np.argsort(groups, kind="stable")
        starts = np.searchsorted(groups[order], np.arange(self._group_count + 1))
        offsets = self._first_offset + np.cumsum(sizes + BLOCK_OVERHEAD) - sizes - BLOCK_OVERHEAD
        whole = np.cumsum(sorts)
        places = 2 * np.where(sorts, whole - 1, np.arange(len(sorts)) - whole)
        columns = order, starts, offsets, places
        return tuple(array("q", column.astype(np.int64).tobytes()) for column in columns)

    def _times(self, chunk: int) -> tuple[float, float]:
        times, at = self._integers if self._sorts[chunk] else self._reals, self._columns[3][chunk]
        return times[at], times[at + 1]

    def of_group(self, group: int) -> list[Entry]:
        """Return a group's entries. The caller checks their times."""
        order, starts, offsets, _ = self._columns
        entries, first = [], 0
        for chunk in order[starts[group] : starts[group + 1]]:
            frames = self._frames[chunk]
            entries.append(Entry(group, first, frames, offsets[chunk], *self._times(chunk)))
            first += frames
        return entries

    def extent(self, group: int) -> tuple[int, float, float] | None:
        """Return a group's frames and its first and last times, or None if it has no chunks."""
        order, starts, _, _ = self._columns
        chunks = order[starts[group] : starts[group + 1]]
        if not chunks:
            return None
        frames = sum(map(self._frames.__getitem__, chunks))
        return frames, self._times(chunks[0])[0], self._times(chunks[-1])[1]
