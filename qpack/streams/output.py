"""Writes a .qpk file chunk by chunk, checking every sample as a reader will decode it."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO

import msgpack
import numpy as np

from qpack.common.arguments import check_positive
from qpack.common.arrays import AnyArray
from qpack.common.pipes import write_all
from qpack.errors import EncodeError, QpackError
from qpack.rotations import algebra
from qpack.rotations.codec import RotationCodec
from qpack.streams import blocks
from qpack.streams.clip import KINDS, Clip
from qpack.streams.codings import Bounded, Coding, Fixed
from qpack.streams.header import describe_layout
from qpack.streams.layout import MOST_FRAMES, MOST_HEADER_BYTES, MOST_SAMPLES, Layout, Values
from qpack.streams.skeleton import skeleton_size
from qpack.streams.times import deflate, encode_times
from qpack.streams.tolerances import Motion

LEAST_DEGREES = 1e-6


@dataclass(frozen=True)
class Summary:
    """What was written: the file's ``bytes``, and its ``samples``, each one track at one frame.

    ``max_error`` has the largest bound for each kind of track, and ``peak_error`` the largest error
    that decoding found: in degrees for rotations, and otherwise in the values' own units.
    """

    bytes: int
    samples: int
    max_error: dict[str, float]
    peak_error: dict[str, float]


@dataclass(frozen=True)
class Settings:
    """How to code a file."""

    coding: Coding
    #: For each kind; None for a default that suits the track.
    bounds: tuple[float | None, ...]
    chunk_frames: int


def settings(
    max_error: float | None = None,
    format: str | None = None,
    max_translation_error: float | None = None,
    max_scale_error: float | None = None,
    chunk_frames: int = 1024,
) -> Settings:
    """Check the arguments that ``save`` and ``StreamWriter`` share."""
    if max_error is not None and format is not None:
        raise EncodeError("give max_error or format, not both")
    degrees = 0.1 if max_error is None else check_positive(max_error, "max_error")
    if degrees < LEAST_DEGREES:
        raise EncodeError(f"max_error must be at least {LEAST_DEGREES} degrees, not {degrees}")
    if not isinstance(chunk_frames, int) or not 1 <= chunk_frames <= MOST_FRAMES:
        raise EncodeError(f"chunk_frames must be an integer from 1 to {MOST_FRAMES:,}")
    coding = Bounded(degrees) if format is None else Fixed(RotationCodec(format))
    given = {"max_translation_error": max_translation_error, "max_scale_error": max_scale_error}
    bounds = (
        None if value is None else check_positive(value, name) for name, value in given.items()
    )
    return Settings(coding, (coding.max_error, *bounds), chunk_frames)


class Output:
    """A file being written: its header at once, chunks as they come, and then its index."""

    def __init__(self, file: BinaryIO, layout: Layout, how: Settings) -> None:
        self._file, self._layout, self._how = file, layout, how
        self._size, self._samples = 0, 0
        self._frames = [0] * len(layout.groups)
        self._index: list[list[Any]] = []
        self._bounds: dict[str, float] = {}
        self._peaks: dict[str, float] = {}
        self._skeleton = skeleton_size(layout.clips[0].joints)
        self.motions = [[Motion() for kind in group.kinds if kind] for group in layout.groups]

        coding = how.coding.codec.name if isinstance(how.coding, Fixed) else how.coding.max_error
        header = msgpack.packb(
            {"coding": coding} | describe_layout(layout), unicode_errors="backslashreplace"
        )
        if len(header) > MOST_HEADER_BYTES:
            raise EncodeError(
                f"the names and skeleton are over the limit of {MOST_HEADER_BYTES:,} bytes"
            )
        self._write(blocks.SIGNATURE + blocks.make_block(blocks.HEADER, deflate(header)))

    def _write(self, data: bytes) -> None:
        self._size += len(data)
        write_all(self._file, data)

    def chunk_frames(self, group: int) -> int:
        """Return the most frames for one chunk. Wide groups get fewer, to save memory."""
        tracks = len(self._layout.groups[group].kinds)
        return max(1, min(self._how.chunk_frames, MOST_SAMPLES // 8 // tracks))

    def _vector_bounds(self, group: int) -> AnyArray:
        kinds = (kind for kind in self._layout.groups[group].kinds if kind)
        return np.array(
            [
                self._how.bounds[kind]
                or motion.bound(self._how.coding.max_error, self._skeleton, KINDS[kind] == "scale")
                for kind, motion in zip(kinds, self.motions[group], strict=True)
            ]
        )

    def _verify(self, group: int, values: Values, data: Any, bounds: AnyArray) -> None:
        own, frames, coding = self._layout.groups[group], len(values.times), self._how.coding
        rotations, vectors = own.empty_values(frames)
        coding.decode(own.kinds, data, frames, rotations, vectors)
        angles = algebra.angle_between(values.rotations, rotations, degrees=True).max(axis=1)
        distances = np.linalg.norm(values.vectors - vectors, axis=2).max(axis=1)
        kinds = [0] * len(angles) + [kind for kind in own.kinds if kind]
        limits = [coding.max_error] * len(angles) + bounds.tolist()
        for kind, error, bound in zip(
            kinds, angles.tolist() + distances.tolist(), limits, strict=True
        ):
            name = KINDS[kind]
            if not error <= bound:
                raise QpackError(
                    f"a {name} came back {error:.6g} off, over its bound of {bound:.6g}"
                )
            self._peaks[name] = max(error, self._peaks.get(name, 0.0))
            self._bounds[name] = max(bound, self._bounds.get(name, 0.0))

    def add(self, group: int, values: Values) -> None:
        """Write one chunk. ``motions`` must have seen its vectors."""
        values = values._replace(rotations=algebra.normalize(values.rotations))
        kinds, bounds = self._layout.groups[group].kinds, self._vector_bounds(group)
        data = self._how.coding.encode(kinds, values.rotations, values.vectors, bounds)
        self._verify(group, values, data, bounds)
        first, count, offset = self._frames[group], len(values.times), self._size
        chunk = [group, first, count, encode_times(values.times, first), data]
        self._write(blocks.make_block(blocks.CHUNK, msgpack.packb(chunk)))
        self._index.append(
            [group, first, count, offset, values.times[0].item(), values.times[-1].item()]
        )
        self._frames[group] += count
        self._samples += count * len(kinds)

    def finish(self) -> Summary:
        """Write the index."""
        errors = [
            [self._bounds[kind], self._peaks[kind]] if kind in self._peaks else None
            for kind in KINDS
        ]
        index = msgpack.packb([self._index, errors]) + struct.pack("<Q", self._size)
        self._write(blocks.make_block(blocks.INDEX, index))
        return Summary(self._size, self._samples, self._bounds, self._peaks)


def write_clips(file: BinaryIO, clips: Sequence[Clip], how: Settings) -> Summary:
    """Write whole clips."""
    layout = Layout.of(clips)
    output = Output(file, layout, how)
    for number, group in enumerate(layout.groups):
        tracks = layout.tracks_of(group)
        turning = [track.values for track in tracks if track.kind == "rotation"]
        moving = [track.values for track in tracks if track.kind != "rotation"]
        for motion, values in zip(output.motions[number], moving, strict=True):
            motion.add(values)
        total = len(tracks[0].times)
        chunks = math.ceil(total / output.chunk_frames(number))
        for chunk in range(chunks):  # of even sizes, as a short last one would be coded poorly
            span = slice(total * chunk // chunks, total * (chunk + 1) // chunks)
            rotations, vectors = group.empty_values(span.stop - span.start)
            for row, values in zip((*rotations, *vectors), turning + moving, strict=True):
                row[:] = values[span]
            output.add(number, Values(tracks[0].times[span], rotations, vectors))
    return output.finish()
