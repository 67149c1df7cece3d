"""StreamReader: a .qpk file frame by frame, or at any time."""

import os
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import ExitStack
from typing import BinaryIO, Self

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.errors import DecodeError, EncodeError, brief
from qpack.streams.archive import Archive, Chunk, Entry
from qpack.streams.clip import KINDS, Clip, Frame, Joint, blend, bracket, check_time, choose_clip
from qpack.streams.codings import Fixed
from qpack.streams.layout import Values

File = str | os.PathLike[str] | BinaryIO


class StreamReader:
    """Reads one clip of a .qpk file or pipe, in constant memory. Iterate over it for frames.

    Damage raises ``DecodeError`` when it is reached. With ``recover=True`` it is a warning, and
    every whole chunk is still read.
    """

    def __init__(self, file: File, clip: int | str = 0, *, recover: bool = False) -> None:
        with ExitStack() as stack:
            stream = (
                stack.enter_context(open(file, "rb"))
                if isinstance(file, str | os.PathLike)
                else file
            )
            self._archive = Archive(stream, recover)
            layout = self._archive.layout
            self._number = choose_clip(layout.clips, clip)
            self._closing = stack.pop_all()
        self._clip = layout.clips[self._number]
        self._groups = [n for n, group in enumerate(layout.groups) if group.clip == self._number]
        self._recent: dict[int, dict[Entry, tuple[Chunk, AnyArray, Values | None]]] = {
            n: {} for n in self._groups
        }
        # A frame's rows, among all groups' rotations and among all their vectors.
        members = [m for n in self._groups for m in layout.groups[n].members]
        self._rows = []
        for kind in KINDS:
            alike = [
                m
                for m in members
                if (self._clip.tracks[m].kind == "rotation") == (kind == "rotation")
            ]
            self._rows.append(
                np.array(
                    [i for i in np.argsort(alike) if self._clip.tracks[alike[i]].kind == kind], int
                )
            )

    @property
    def name(self) -> str:
        """The clip's name."""
        return self._clip.name

    @property
    def joints(self) -> tuple[Joint, ...]:
        """The skeleton."""
        return self._clip.joints

    @property
    def time_unit(self) -> str:
        """The unit of times: "s", "ms", "us" or "ns"."""
        return self._clip.time_unit

    @property
    def tracks(self) -> list[tuple[int, str]]:
        """Each track's joint and kind. A frame's rows of each kind are in this order."""
        return [(track.joint, track.kind) for track in self._clip.tracks]

    def _sequence(self) -> Iterator[tuple[int, Values]]:
        last: dict[int, AnyArray] = {}
        for chunk in self._archive.chunks():
            if (group := chunk.entry.group) not in self._recent:
                continue
            try:
                values = self._archive.values(chunk)
            except DecodeError as error:
                self._archive.damaged(error)
                continue
            if group in last and not self._archive.keeps_signs:
                values.rotations[
                    np.einsum("ij,ij->i", last[group], values.rotations[:, 0]) < 0
                ] *= -1
            last[group] = values.rotations[:, -1].copy()
            yield group, values

    def chunks(self) -> Iterator[Clip]:
        """Yield the clip in pieces, which is much faster than frame by frame.

        Where tracks differ in their times, a piece holds only those that share them.
        """
        for group, values in self._sequence():
            yield self._archive.layout.filled(self._number, {group: values})

    def _frame(self, time: float, rotations: AnyArray, vectors: AnyArray) -> Frame:
        turning, moving, scaling = self._rows
        return Frame(time, rotations[turning], vectors[moving], vectors[scaling])

    def __iter__(self) -> Iterator[Frame]:
        if (
            len(self._groups) > 1
        ):  # tracks have their own times, so there is a frame at each of them
            clip = self._archive.read_clips()[self._number]
            yield from map(clip.sample, clip.times.tolist())
            return
        for _, (times, rotations, vectors) in self._sequence():
            for at, time in enumerate(times.tolist()):
                yield self._frame(time, rotations[:, at], vectors[:, at])

    def _load(self, entry: Entry) -> tuple[Chunk, AnyArray, Values | None]:
        """Return a chunk and its times, and its values unless single frames can be read
        directly.
        """
        recent = self._recent[entry.group]
        if entry not in recent:
            chunk = self._archive.fetch(entry)
            values = (
                None if isinstance(self._archive.coding, Fixed) else self._archive.values(chunk)
            )
            if len(recent) == 2:  # a time between two chunks needs both
                del recent[next(iter(recent))]
            recent[entry] = chunk, chunk.times(), values
        return recent[entry]

    def _key(self, entry: Entry, at: int) -> Values:
        chunk, _, values = self._load(entry)
        span = slice(at, at + 1)
        if values is None:
            return self._archive.values(chunk, span)
        return Values(values.times[span], values.rotations[:, span], values.vectors[:, span])

    def _entries(self, group: int) -> list[Entry]:
        if not (entries := self._archive.index[group]):
            raise DecodeError("the clip has a track with no frames")
        return entries

    def _sample_group(self, group: int, time: float) -> tuple[AnyArray, AnyArray]:
        entries = self._entries(group)
        number = max(0, bisect_right(entries, time, key=lambda entry: entry.start) - 1)
        entry = entries[number]
        before, after, _ = bracket(self._load(entry)[1], time)
        first = self._key(entry, int(before))
        between_chunks = time > entry.end and number + 1 < len(entries)
        second = (
            self._key(entries[number + 1], 0) if between_chunks else self._key(entry, int(after))
        )
        fraction = bracket(np.concatenate([first.times, second.times]), time)[2]
        tracks = self._archive.layout.tracks_of(self._archive.layout.groups[group])
        turns, moves = (
            fraction
            * np.array(
                [t.interpolation == "linear" for t in tracks if (t.kind == "rotation") == turning]
            )
            for turning in (True, False)
        )
        return (
            blend("rotation", first.rotations[:, 0], second.rotations[:, 0], turns),
            blend("vector", first.vectors[:, 0], second.vectors[:, 0], moves),
        )

    def sample(self, time: float) -> Frame:
        """Return every track at any time, decoding only the chunks around it. The ends hold."""
        if (checked := check_time(time)).ndim:
            raise EncodeError("sample() takes one time")
        parts = [self._sample_group(group, checked.item()) for group in self._groups]
        rotations, vectors = (
            np.concatenate([np.empty((0, 4 - i)), *(p[i] for p in parts)]) for i in (0, 1)
        )
        return self._frame(time, rotations, vectors)

    def frame(self, index: int) -> Frame:
        """Return a frame by its number, where all tracks share their times. -1 is the last."""
        if len(self._groups) != 1:
            raise EncodeError("this clip's tracks have their own times; use sample()")
        entries = self._entries(self._groups[0])
        total = entries[-1].first + entries[-1].frames
        if not isinstance(index, int | np.integer) or not -total <= index < total:
            raise EncodeError(f"there is no frame {brief(index)}; the clip has {total}")
        index = int(index) % total
        entry = entries[bisect_right(entries, index, key=lambda entry: entry.first) - 1]
        if not entry.first <= index < entry.first + entry.frames:
            raise DecodeError(f"frame {index} was lost to damage")
        times, rotations, vectors = self._key(entry, index - entry.first)
        return self._frame(times.item(), rotations[:, 0], vectors[:, 0])

    def close(self) -> None:
        """Close the file, if it was given as a path."""
        self._closing.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
