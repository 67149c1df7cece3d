"""Writes a .qpk file: its header at once, chunks as they come, and then its index."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import BinaryIO

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.common.pipes import write_all
from qpack.streams import blocks
from qpack.streams.catalog import Entry, Errors
from qpack.streams.clip import Clip
from qpack.streams.clip_encoding import ClipEncoder
from qpack.streams.codings import Coding
from qpack.streams.header import write_header
from qpack.streams.index import IndexWriter
from qpack.streams.layout import Layout, layouts_of
from qpack.streams.lists import write_varints
from qpack.streams.settings import Settings
from qpack.streams.times import write_times


@dataclass(frozen=True)
class Summary:
    """What was written: the file's ``bytes``, and its ``samples``, each one track at one frame.

    ``max_error`` has the largest bound for each kind of track that has one, and ``peak_error`` the
    largest error that decoding found: in degrees for rotations, and otherwise in the values' own
    units. ``max_distance`` and ``peak_distance`` are the same for how far any joint's shell moves
    through the skeleton. They are None without such a bound, and without a skeleton.
    """

    bytes: int
    samples: int
    max_error: dict[str, float]
    peak_error: dict[str, float]
    max_distance: float | None = None
    peak_distance: float | None = None


class Output:
    """A file being written."""

    def __init__(
        self, file: BinaryIO, layouts: Sequence[Layout], codings: Sequence[Coding]
    ) -> None:
        self._file, self._layouts = file, layouts
        self._size, self._samples = 0, 0
        self._first_groups = list(accumulate((len(own.groups) for own in layouts), initial=0))
        self._frames = [0] * self._first_groups[-1]
        self._index, self._errors = IndexWriter(), Errors()
        joints = layouts[0].skeleton.joints
        self._has_one_skeleton = all(
            own.skeleton.joints is joints or own.skeleton.joints == joints for own in layouts
        )
        self._joint_distances = np.zeros(len(joints))
        header = write_header(layouts, codings)
        self._write(blocks.SIGNATURE + blocks.make_block(blocks.HEADER, header))

    def _write(self, data: bytes) -> None:
        self._size += len(data)
        write_all(self._file, data)

    def add(self, clip: int, number: int, times: AnyArray, data: bytes) -> None:
        """Write the next chunk of a clip's group."""
        group = self._first_groups[clip] + number
        first, count = self._frames[group], len(times)
        payload = write_varints(group, first, count) + write_times(times, first) + data
        block = blocks.make_block(blocks.CHUNK, payload)
        entry = Entry(group, first, count, self._size, times[0].item(), times[-1].item())
        self._index.add(entry, len(payload))
        self._write(block)
        self._frames[group] += count
        self._samples += count * len(self._layouts[clip].groups[number].kinds)

    def add_errors(self, errors: Errors, joint_distances: Sequence[float] | AnyArray) -> None:
        """Take in what was measured of some clips."""
        self._errors.add(errors)
        if self._has_one_skeleton and len(joint_distances) == len(self._joint_distances):
            self._joint_distances = np.maximum(self._joint_distances, joint_distances)

    def finish(self) -> Summary:
        """Write the index."""
        errors = self._errors
        if self._joint_distances.any():
            errors.joint_distances = self._joint_distances.tolist()
        self._write(blocks.make_block(blocks.INDEX, self._index.payload(errors, self._size)))
        return Summary(
            self._size,
            self._samples,
            errors.bounds,
            errors.peaks,
            errors.max_distance,
            errors.peak_distance,
        )


def write_clips(file: BinaryIO, clips: Sequence[Clip], how: Settings) -> Summary:
    """Write whole clips."""
    layouts = layouts_of(clips)
    output = Output(file, layouts, [how.coding] * len(clips))
    for number, (clip, layout) in enumerate(zip(clips, layouts, strict=True)):
        encoder = ClipEncoder(layout, how)
        for group, chunk in encoder.whole(clip):
            output.add(number, group, chunk.decoded.times, chunk.data)
        output.add_errors(encoder.errors, encoder.joint_distances)
    return output.finish()
