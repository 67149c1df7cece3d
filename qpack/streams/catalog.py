"""What a .qpk file of any version says of its clips and its chunks."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any, NamedTuple

from qpack.common.arrays import AnyArray
from qpack.streams.codings import Coding
from qpack.streams.layout import Group, Layout
from qpack.streams.times import CodedTimes

_RECENT_LAYOUTS = 256


class Catalog:
    """A file's clips. Groups are numbered through the whole file."""

    def __init__(
        self,
        names: list[str],
        units: list[str],
        codings: list[Coding],
        group_counts: Sequence[int],
        make_layout: Callable[[int], Layout],
    ) -> None:
        self.names, self.units, self.codings = names, units, codings
        self._firsts, self._make_layout = list(accumulate(group_counts, initial=0)), make_layout
        self.group_count = self._firsts[-1]
        self._recent: dict[int, Layout] = {}

    def layout(self, clip: int) -> Layout:
        """Return a clip's layout, which may be read and checked only now."""
        if clip not in self._recent:
            if len(self._recent) == _RECENT_LAYOUTS:
                del self._recent[next(iter(self._recent))]
            self._recent[clip] = self._make_layout(clip)
        return self._recent[clip]

    def groups_of(self, clip: int) -> range:
        """Return the numbers of a clip's groups."""
        return range(self._firsts[clip], self._firsts[clip + 1])

    def clip_of(self, group: int) -> int:
        """Return the clip that a group belongs to."""
        return bisect_right(self._firsts, group) - 1

    def group(self, number: int) -> Group:
        """Return a group by its number."""
        clip = self.clip_of(number)
        return self.layout(clip).groups[number - self._firsts[clip]]

    def coding(self, group: int) -> Coding:
        """Return the coding of a group's chunks."""
        return self.codings[self.clip_of(group)]


class Entry(NamedTuple):
    """A chunk, as the index lists it."""

    group: int
    first: int
    frames: int
    offset: int
    start: float
    end: float


class Chunk(NamedTuple):
    """A chunk whose times and values are still coded."""

    entry: Entry
    coded_times: CodedTimes
    data: Any

    def times(self) -> AnyArray:
        """Decode the times. They are not kept, as a tiny chunk can stand for many."""
        return self.coded_times.decode(self.entry.first, self.entry.frames)


@dataclass
class Errors:
    """What the encoder kept to, and what it measured. They are for information."""

    #: By kind of track: the largest bound, where one was set, and the peak error.
    bounds: dict[str, float] = field(default_factory=dict)
    peaks: dict[str, float] = field(default_factory=dict)
    #: The same for distance through the skeleton.
    max_distance: float | None = None
    peak_distance: float | None = None
    #: Each joint's peak distance, if the file has one skeleton.
    joint_distances: list[float] = field(default_factory=list)

    def add(self, other: "Errors") -> None:
        """Take in the errors of more frames. Joints' distances are left to the caller."""
        for ours, theirs in ((self.bounds, other.bounds), (self.peaks, other.peaks)):
            for kind, value in theirs.items():
                ours[kind] = max(value, ours.get(kind, 0.0))
        if other.max_distance is not None:
            self.max_distance = max(other.max_distance, self.max_distance or 0.0)
        if other.peak_distance is not None:
            self.peak_distance = max(other.peak_distance, self.peak_distance or 0.0)
