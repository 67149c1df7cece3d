"""StreamReader: a .qpk file frame by frame, or at any time."""

import os
import sys
import weakref
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from typing import Any, BinaryIO, Self, SupportsIndex

import numpy as np
from numpy.typing import DTypeLike

from qpack.common.arguments import check_path, check_readable
from qpack.common.arrays import AnyArray
from qpack.errors import DecodeError, EncodeError, brief
from qpack.streams import blocks
from qpack.streams.archive import Archive
from qpack.streams.clip import KINDS, TICKS_PER_SECOND, Clip, Frame, choose_clip
from qpack.streams.inputs import check_time
from qpack.streams.layout import Values
from qpack.streams.poses import Cursor, PoseShape
from qpack.streams.seeking import Seeker, signs_toward
from qpack.streams.skeleton import Joint
from qpack.streams.windows import read_window

File = str | os.PathLike[str] | BinaryIO


@dataclass(frozen=True)
class ClipInfo:
    """A clip's ``name``, the ``frames`` of its longest track, and its length in ``seconds``."""

    name: str
    frames: int
    seconds: float


def clip_info(archive: Archive, clip: int) -> ClipInfo:
    """Describe a clip from the file's index."""
    catalog = archive.catalog
    extents = [found for group in catalog.groups_of(clip) if (found := archive.extent(group))]
    frames, starts, ends = zip(*extents, strict=True) if extents else ([0], [0], [0])
    ticks = min(max(ends) - min(starts), sys.float_info.max)
    return ClipInfo(catalog.names[clip], max(frames), ticks / TICKS_PER_SECOND[catalog.units[clip]])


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
            self._number = choose_clip(self._archive.catalog.names, clip)
            self._layout = self._archive.catalog.layout(self._number)
            if self._path is not None:
                self._close = weakref.finalize(self, stack.pop_all().close)
        self._groups = self._archive.catalog.groups_of(self._number)
        self._seekers = [Seeker(self._archive, group) for group in self._groups]

    @property
    def name(self) -> str:
        """The clip's name."""
        return self._layout.name

    @property
    def joints(self) -> tuple[Joint, ...]:
        """The skeleton."""
        return self._layout.skeleton.joints

    @property
    def time_unit(self) -> str:
        """The unit of times: "s", "ms", "us" or "ns"."""
        return self._layout.time_unit

    @property
    def tracks(self) -> list[tuple[int, str]]:
        """Each track's joint and kind. A frame's rows of each kind are in this order."""
        return [(slot.joint, KINDS[slot.kind]) for slot in self._layout.slots]

    @property
    def frames(self) -> int:
        """How many frames the clip's longest track has. This needs a file, and decodes nothing."""
        return clip_info(self._archive, self._number).frames

    @cached_property
    def clips(self) -> tuple[ClipInfo, ...]:
        """Every clip of the file, with its length. This needs a file, and decodes nothing."""
        return tuple(clip_info(self._archive, n) for n in range(len(self._archive.catalog.names)))

    @cached_property
    def _shape(self) -> PoseShape:
        return PoseShape(self._layout)

    @cached_property
    def _cursors(self) -> list[Cursor]:
        return list(map(Cursor, self._seekers, self._shape.slots))

    def _sequence(self) -> Iterator[tuple[int, Values]]:
        """Yield each chunk's frames, with the number of its group within the clip."""
        last: dict[int, AnyArray] = {}
        for chunk in self._archive.chunks():
            group = chunk.entry.group
            if group not in self._groups:
                continue
            try:
                values = self._archive.values(chunk)
            except DecodeError as error:
                self._archive.damaged(error)
                continue
            if group in last and not self._archive.keeps_signs(group):
                values.rotations[signs_toward(last[group], values.rotations[:, 0]) < 0] *= -1
            last[group] = values.rotations[:, -1].copy()
            yield group - self._groups.start, values

    def chunks(self) -> Iterator[Clip]:
        """Yield the clip in pieces, which is much faster than frame by frame.

        Where tracks differ in their times, a piece holds only those that share them.
        """
        for number, values in self._sequence():
            yield self._layout.filled({number: values})

    def __iter__(self) -> Iterator[Frame]:
        if len(self._groups) > 1:  # tracks have their own times, so each of those has a frame
            [clip] = self._archive.read_clips(only=self._number)
            yield from map(clip.sample, clip.times.tolist())
            return
        for _, values in self._sequence():
            for time, pose in zip(values.times.tolist(), self._shape.poses(values), strict=True):
                yield self._shape.frame(time, pose.copy())

    def sample(self, time: float) -> Frame:
        """Return every track at one ``time``, in ``time_unit``. The ends hold.

        Only the chunks around it are decoded, so this needs a file; a pipe raises ``DecodeError``.
        """
        number = time
        if type(time) is not float or time != time:
            checked = check_time(time)
            if checked.ndim:
                raise EncodeError("sample() takes one time")
            number = checked.item()
        pose = np.empty(self._shape.size)
        for cursor in self._cursors:
            cursor.blend(number, pose)
        return self._shape.frame(time, pose)

    def frame(self, index: int) -> Frame:
        """Return the frame at ``index``, from 0; -1 is the last.

        An index out of range raises ``EncodeError``, as do tracks that differ in their times.
        """
        if len(self._groups) != 1:
            raise EncodeError("this clip's tracks have their own times; use sample()")
        [seeker] = self._seekers
        entries = seeker.entries
        total = entries[-1].first + entries[-1].frames
        if not isinstance(index, int | np.integer) or not -total <= index < total:
            raise EncodeError(f"there is no frame {brief(index)}; the clip has {total}")
        index = int(index) % total
        number = bisect_right(entries, index, key=lambda entry: entry.first) - 1
        at = index - entries[number].first
        if not 0 <= at < entries[number].frames:
            raise DecodeError(f"frame {index} was lost to damage")
        values = seeker.values(number).cut(slice(at, at + 1))
        return self._shape.frame(values.times.item(), self._shape.poses(values)[0])

    def read(
        self,
        start: int = 0,
        stop: int | None = None,
        *,
        dtype: DTypeLike = np.float64,
        clip: int | str | None = None,
    ) -> Clip:
        """Return the frames from ``start`` up to ``stop``, decoding only the chunks that hold them.

        Negative numbers count from the end, and a window that is not inside the clip raises
        ``EncodeError``. Values are of ``dtype``, float64 or float32; times stay exact. ``clip``
        reads another clip of the same file. Where tracks differ in their times, the frames are
        those of the longest, and the others are sampled at them.
        """
        number = self._number if clip is None else choose_clip(self._archive.catalog.names, clip)
        return read_window(self._archive, number, start, stop, dtype)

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
