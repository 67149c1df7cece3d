"""StreamReader: a .qpk file frame by frame, or at any time."""

import os
import weakref
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any, BinaryIO, Self, SupportsIndex

import numpy as np

from qpack.common.arguments import check_path, check_readable
from qpack.common.arrays import AnyArray
from qpack.errors import DecodeError, EncodeError, brief
from qpack.streams import blocks
from qpack.streams.archive import Archive
from qpack.streams.clip import KINDS, Clip, Frame, choose_clip
from qpack.streams.inputs import check_time
from qpack.streams.layout import Values
from qpack.streams.sampling import blend, bracket
from qpack.streams.seeking import Seeker, signs_toward
from qpack.streams.skeleton import Joint

File = str | os.PathLike[str] | BinaryIO


class StreamReader:
    """Reads one clip of a .qpk file or pipe, in constant memory. Iterate over it for frames.

    ``file`` is a path or a binary file object, and ``clip`` a name or an index.
    Damage raises ``DecodeError`` when it is reached. With ``recover=True`` it is a warning, and
    every whole chunk is still read. A reader on a path may be used after ``fork``, and pickled.
    """

    def __init__(self, file: File, clip: int | str = 0, *, recover: bool = False) -> None:
        self._path: str | None = None
        self._recover = recover
        with ExitStack() as stack:
            if isinstance(file, str | os.PathLike):
                self._path = os.path.abspath(check_path(file))
                stream = stack.enter_context(blocks.open_shared(file))
            else:
                stream = check_readable(file)
            self._archive = Archive(stream, recover)
            layout = self._archive.layout
            self._number = choose_clip(layout.clips, clip)
            if self._path is not None:
                self._close = weakref.finalize(self, stack.pop_all().close)
        self._clip = layout.clips[self._number]
        self._groups = [n for n, group in enumerate(layout.groups) if group.clip == self._number]
        self._seekers = {group: Seeker(self._archive, group) for group in self._groups}
        members = [m for n in self._groups for m in layout.groups[n].members]
        self._rows = [self._rows_of(kind, members) for kind in KINDS]

    def _rows_of(self, kind: str, members: list[int]) -> AnyArray:
        """Return where a frame's rows of one kind are, among all groups' rotations or vectors."""
        tracks = self._clip.tracks
        alike = [m for m in members if (tracks[m].kind == "rotation") == (kind == "rotation")]
        return np.array([row for row in np.argsort(alike) if tracks[alike[row]].kind == kind], int)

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
            group = chunk.entry.group
            if group not in self._seekers:
                continue
            try:
                values = self._archive.values(chunk)
            except DecodeError as error:
                self._archive.damaged(error)
                continue
            if group in last and not self._archive.keeps_signs:
                values.rotations[signs_toward(last[group], values.rotations[:, 0]) < 0] *= -1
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
        if len(self._groups) > 1:  # tracks have their own times, so each of those has a frame
            clip = self._archive.read_clips()[self._number]
            yield from map(clip.sample, clip.times.tolist())
            return
        for _, (times, rotations, vectors) in self._sequence():
            for at, time in enumerate(times.tolist()):
                yield self._frame(time, rotations[:, at], vectors[:, at])

    def _key(self, group: int, number: int, at: int) -> Values:
        """Return one frame of a group's chunk."""
        times, rotations, vectors = self._seekers[group].values(number)
        return Values(times[at : at + 1], rotations[:, at : at + 1], vectors[:, at : at + 1])

    def _sample_group(self, group: int, time: float) -> tuple[AnyArray, AnyArray]:
        entries = self._seekers[group].entries
        number = max(0, bisect_right(entries, time, key=lambda entry: entry.start) - 1)
        before, after, _ = bracket(self._seekers[group].values(number).times, time)
        first = self._key(group, number, int(before))
        if time > entries[number].end and number + 1 < len(entries):
            second = self._key(group, number + 1, 0)
        else:
            second = self._key(group, number, int(after))
        fraction = bracket(np.concatenate([first.times, second.times]), time)[2]
        tracks = self._archive.layout.tracks_of(self._archive.layout.groups[group])
        is_rotation = np.array([track.kind == "rotation" for track in tracks])
        fractions = np.where([track.interpolation == "linear" for track in tracks], fraction, 0.0)
        turns, moves = fractions[is_rotation], fractions[~is_rotation]
        return (
            blend("rotation", first.rotations[:, 0], second.rotations[:, 0], turns),
            blend("vector", first.vectors[:, 0], second.vectors[:, 0], moves),
        )

    def sample(self, time: float) -> Frame:
        """Return every track at one ``time``, in ``time_unit``. The ends hold.

        Only the chunks around it are decoded, so this needs a file; a pipe raises ``DecodeError``.
        """
        checked = check_time(time)
        if checked.ndim:
            raise EncodeError("sample() takes one time")
        parts = [self._sample_group(group, checked.item()) for group in self._groups]
        rotations = np.concatenate([np.empty((0, 4)), *(turns for turns, _ in parts)])
        vectors = np.concatenate([np.empty((0, 3)), *(moves for _, moves in parts)])
        return self._frame(time, rotations, vectors)

    def frame(self, index: int) -> Frame:
        """Return the frame at ``index``, from 0; -1 is the last.

        An index out of range raises ``EncodeError``, as do tracks that differ in their times.
        """
        if len(self._groups) != 1:
            raise EncodeError("this clip's tracks have their own times; use sample()")
        entries = self._seekers[self._groups[0]].entries
        total = entries[-1].first + entries[-1].frames
        if not isinstance(index, int | np.integer) or not -total <= index < total:
            raise EncodeError(f"there is no frame {brief(index)}; the clip has {total}")
        index = int(index) % total
        number = bisect_right(entries, index, key=lambda entry: entry.first) - 1
        entry = entries[number]
        if not entry.first <= index < entry.first + entry.frames:
            raise DecodeError(f"frame {index} was lost to damage")
        times, rotations, vectors = self._key(self._groups[0], number, index - entry.first)
        return self._frame(times.item(), rotations[:, 0], vectors[:, 0])

    def close(self) -> None:
        """Close the file, if it was given as a path."""
        if self._path is not None:
            self._close()

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        if self._path is None or not self._archive.source.seekable:
            return super().__reduce_ex__(protocol)
        # A file that is being recovered may still be growing.
        ending = None if self._recover else self._archive.ending()
        return type(self)._reopen, (self._path, self._number, self._recover, ending)

    @classmethod
    def _reopen(cls, path: str, clip: int, recover: bool, ending: bytes | None) -> Self:
        reader = cls(path, clip, recover=recover)
        if ending is not None and reader._archive.ending() != ending:
            reader.close()
            raise DecodeError(f"{path} has changed since its reader was opened")
        return reader

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
