"""The header of a version 2 file. It is read lazily, as an archive may hold thousands of clips.

A rig is a list of tracks that several clips may share. Each clip labels the tracks of its rig with
their groups, and 0 for those that it lacks.
"""

from collections.abc import Sequence
from itertools import accumulate, repeat
from typing import Any

from qpack.errors import DecodeError, EncodeError, QpackError, SchemaError
from qpack.rotations.codec import RotationCodec
from qpack.streams.catalog import Catalog
from qpack.streams.clip import TICKS_PER_SECOND, WEIGHTS
from qpack.streams.codings import Bounded, Coding, Fixed
from qpack.streams.layout import MOST_CLIPS, MOST_TRACKS, Layout, Slot, check_limit, check_slots
from qpack.streams.lists import (
    INTEGERS,
    MOST_ITEMS,
    ends_of,
    read_lists,
    read_texts,
    text_lists,
    write_lists,
)
from qpack.streams.skeleton import Skeleton
from qpack.streams.skeleton_bytes import read_skeleton, write_skeleton

_UNITS = list(TICKS_PER_SECOND)
_FORMS = (INTEGERS,) * 14
_RECENT_RIGS = 8  # that a clip's tracks are compared with, unless some rig has just those
_RECENT_SKELETONS = 256  # that a reader keeps
_MOST_FORMATS = 256

Rig = tuple[Slot, ...]


def _places_in(rig: Rig, slots: Rig) -> list[int] | None:
    """Return where each slot is in a rig, if that has them all in this order, and few others."""
    places, at = [], 0
    if len(rig) > 2 * len(slots):  # its labels would cost more than a rig of its own
        return None
    try:
        for slot in slots:
            at = rig.index(slot, at) + 1
            places.append(at - 1)
    except ValueError:
        return None
    return places


def _choose_rigs(layouts: Sequence[Layout]) -> tuple[list[Rig], list[int], list[list[int]]]:
    """Return the rigs, and for each clip its rig and its labels."""
    rigs: list[Rig] = []
    known: dict[Rig, tuple[int, list[int]]] = {}
    wanted = [tuple(layout.slots) for layout in layouts]
    for slots in sorted(dict.fromkeys(wanted), key=len, reverse=True):
        for number in range(len(rigs))[-_RECENT_RIGS:]:
            places = _places_in(rigs[number], slots)
            if places is not None:
                known[slots] = number, places
                break
        else:
            known[slots] = len(rigs), list(range(len(slots)))
            rigs.append(slots)
    numbers, all_labels = [], []
    for layout, slots in zip(layouts, wanted, strict=True):
        number, places = known[slots]
        labels = []
        if len(layout.groups) > 1 or len(slots) < len(rigs[number]):
            labels = [0] * len(rigs[number])
            for place, label in zip(places, layout.labels, strict=True):
                labels[place] = label + 1
        numbers.append(number)
        all_labels.append(labels)
    return rigs, numbers, all_labels


def _sort_of(slot: Slot) -> int:
    return 8 * (slot.rows - 1) + 4 * slot.steps + slot.kind


def _number_skeletons(layouts: Sequence[Layout]) -> tuple[list[bytes], list[int]]:
    numbers: dict[bytes, int] = {}
    distinct = {id(layout.skeleton): layout.skeleton for layout in layouts}
    found = {
        at: numbers.setdefault(write_skeleton(skeleton), len(numbers))
        for at, skeleton in distinct.items()
    }
    return list(numbers), [found[id(layout.skeleton)] for layout in layouts]


def write_header(layouts: Sequence[Layout], codings: Sequence[Coding]) -> bytes:
    """Return the header for some clips, each with its coding."""
    check_limit(len(layouts), MOST_CLIPS, "clips")
    skeletons, skeleton_numbers = _number_skeletons(layouts)
    rigs, rig_numbers, labels = _choose_rigs(layouts)
    check_limit(sum(len(rigs[number]) for number in rig_numbers), MOST_TRACKS, "tracks")
    formats = list(dict.fromkeys(c.codec.name for c in codings if isinstance(c, Fixed)))
    check_limit(len(formats), _MOST_FORMATS, "formats")
    lists = [
        *text_lists(formats),
        list(map(len, skeletons)),
        list(map(len, rigs)),
        [s.joint - (rig[i - 1].joint if i else 0) for rig in rigs for i, s in enumerate(rig)],
        [_sort_of(slot) for rig in rigs for slot in rig],
        *text_lists(layout.name for layout in layouts),
        [_UNITS.index(layout.time_unit) for layout in layouts],
        [
            formats.index(c.codec.name) + 2 if isinstance(c, Fixed) else 2 - c.version
            for c in codings
        ],
        skeleton_numbers,
        rig_numbers,
        [len(layout.groups) if own else 0 for layout, own in zip(layouts, labels, strict=True)],
        [label for own in labels for label in own],
    ]
    if sum(map(len, lists)) > MOST_ITEMS:
        raise EncodeError(f"the names and tracks are over the limit of {MOST_ITEMS:,} items")
    return write_lists(_FORMS, lists) + b"".join(skeletons)


def _check_numbers(numbers: Any, count: int, limit: int, what: str) -> None:
    if len(numbers) != count or min(numbers) < 0 or max(numbers) >= limit:
        raise DecodeError(f"a clip's {what} is missing or unknown")


def _codings(sizes: Any, letters: Any) -> list[Coding]:
    if len(sizes) > _MOST_FORMATS:
        raise DecodeError(f"the limit is {_MOST_FORMATS} formats")
    try:
        names = read_texts(sizes, letters) if sizes or letters else []
        return [Bounded(2), Bounded(1), *(Fixed(RotationCodec(name), 2) for name in names)]
    except SchemaError as error:
        raise DecodeError(f"its coding is unknown: {error}") from None


class _Header:
    def __init__(self, payload: bytes) -> None:
        lists, start = read_lists(payload, 0, _FORMS)
        codings = _codings(*lists[0:2])
        skeleton_sizes, rig_sizes, self._gaps, self._sorts = lists[2:6]
        self.names = read_texts(*lists[6:8])
        units, coding_numbers, self._skeletons, self._rigs, self._counts, self._labels = lists[8:]

        count = len(self.names)
        if not 1 <= count <= MOST_CLIPS:
            raise DecodeError(f"it needs from 1 to the limit of {MOST_CLIPS:,} clips")
        _check_numbers(units, count, len(_UNITS), "unit")
        _check_numbers(coding_numbers, count, len(codings), "coding")
        _check_numbers(self._skeletons, count, len(skeleton_sizes), "skeleton")
        _check_numbers(self._rigs, count, len(rig_sizes), "rig")
        _check_numbers(self._counts, count, MOST_TRACKS, "count of groups")
        if max(len(skeleton_sizes), len(rig_sizes)) > count or len(self._gaps) != len(self._sorts):
            raise DecodeError("its lists do not fit each other")
        self.units = [_UNITS[unit] for unit in units]
        self.codings = [codings[number] for number in coding_numbers]
        self._bytes = payload[start:]
        self._skeleton_ends = ends_of(skeleton_sizes, len(self._bytes))
        self._rig_ends = ends_of(rig_sizes, len(self._sorts))

        tracks = [rig_sizes[rig] for rig in self._rigs]
        clips = list(zip(tracks, self._counts, strict=True))
        if sum(tracks) > MOST_TRACKS:
            raise DecodeError(f"the limit is {MOST_TRACKS:,} tracks")
        if any(groups > size for size, groups in clips):
            raise DecodeError("a clip has more groups than tracks")
        self._label_ends = ends_of(
            [size * (groups > 0) for size, groups in clips], len(self._labels)
        )
        self.group_counts = [groups or min(size, 1) for size, groups in clips]
        self._recent: dict[int, Skeleton] = {}

    def _skeleton(self, number: int) -> Skeleton:
        if number not in self._recent:
            if len(self._recent) == _RECENT_SKELETONS:
                del self._recent[next(iter(self._recent))]
            start, end = self._skeleton_ends[number : number + 2]
            self._recent[number] = read_skeleton(self._bytes[start:end])
        return self._recent[number]

    def _rig(self, number: int) -> list[Slot]:
        start, end = self._rig_ends[number : number + 2]
        sorts = self._sorts[start:end]
        if any(sort < 0 or (sort > 7 and sort & 3 != WEIGHTS) for sort in set(sorts)):
            raise DecodeError("a track is of an unknown sort")
        members = [
            (joint, sort & 3, sort & 4 == 4, (sort >> 3) + 1)
            for joint, sort in zip(accumulate(self._gaps[start:end]), sorts, strict=True)
        ]
        return list(map(tuple.__new__, repeat(Slot), members))

    def layout(self, clip: int) -> Layout:
        try:
            skeleton, slots = self._skeleton(self._skeletons[clip]), self._rig(self._rigs[clip])
            labels = self._labels[self._label_ends[clip] : self._label_ends[clip + 1]].tolist()
            if labels:
                slots = [slot for slot, label in zip(slots, labels, strict=True) if label]
                labels = [label for label in labels if label]
                if list(dict.fromkeys(labels)) != list(range(1, self._counts[clip] + 1)):
                    raise DecodeError("its labels do not count its groups in order")
            is_old = isinstance(self.codings[clip], Bounded) and self.codings[clip].version == 1
            if is_old and any(slot.kind == WEIGHTS for slot in slots):
                raise DecodeError("version 1 of the bounded coding has no weights")
            check_slots(slots, len(skeleton.joints))
            return Layout.grouped(self.names[clip], self.units[clip], skeleton, slots, labels)
        except QpackError as error:
            raise DecodeError(f"the header is malformed: clip {clip}: {error}") from None


def read_header(payload: bytes) -> Catalog:
    """Undo ``write_header``, for bytes that may be anything."""
    try:
        header = _Header(payload)
    except DecodeError as error:
        raise DecodeError(f"the header is malformed: {error}") from None
    return Catalog(header.names, header.units, header.codings, header.group_counts, header.layout)
