"""The two codings of a chunk's values: within a bound, and at a fixed size.

Values are two float64 arrays: rotations (tracks, frames, 4) and vectors (tracks, frames, 3).
``kinds`` gives each track's index in KINDS, and so the order in which the two interleave.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from qpack import _native
from qpack.common.arrays import AnyArray, first_true
from qpack.errors import DecodeError, EncodeError
from qpack.packets.containers import Array
from qpack.packets.decoder import Decoder
from qpack.packets.encoder import Encoder
from qpack.packets.scalars import Int
from qpack.packets.schema import Schema
from qpack.rotations.codec import RotationCodec
from qpack.streams.inputs import LARGEST
from qpack.streams.placement import PLACEMENT, place_rotations, place_vectors

#: The share of a bound that is held back for writing values out again, as float32 or decimals.
_HELD_BACK = 0.002
#: Just under 2 / sqrt 3: a cube with this side has no point farther than 1 from its centre.
_CELL_SIDE = 1.154


def _usable(vectors: AnyArray, bounds: AnyArray) -> AnyArray:
    """Return what is left of each track's bound after rounding, in binary64 and on output."""
    largest = np.abs(vectors).max(axis=(1, 2), initial=0)
    usable: AnyArray = bounds * (1 - _HELD_BACK) - 2.0**-50 * largest
    extents = np.ptp(vectors, axis=1).max(axis=1, initial=0)
    track = first_true((extents > 0) & (usable * 2.0**39 < extents))
    if track is not None:
        raise EncodeError(
            f"a bound of {bounds[track]:.3g} is too fine for values that span {extents[track]:.3g} "
            f"and reach {np.abs(vectors[track]).max():.3g}"
        )
    return np.where(extents > 0, usable, 0).clip(1e-150, LARGEST)


class Bounded:
    """Predicts each sample, and entropy codes a step on a lattice to within the bound of it."""

    def __init__(self, degrees: float) -> None:
        self.max_error = degrees

    def encode(
        self, kinds: bytes, rotations: AnyArray, vectors: AnyArray, bounds: AnyArray
    ) -> bytes:
        """Code unit quaternions, and vectors that each have a bound."""
        numbers, frames = np.frombuffer(kinds, np.uint8), rotations.shape[1]
        placements = np.zeros(len(kinds), PLACEMENT)
        points, cuts = np.empty((len(kinds), frames, 3)), np.empty((len(kinds), frames), np.bool_)
        if len(rotations):
            degrees = self.max_error - min(self.max_error / 100, 2e-5)  # enough for float32 output
            at = numbers == 0
            placements[at], points[at], cuts[at] = place_rotations(rotations, min(degrees, 90))
        if len(vectors):
            at = numbers != 0
            placements[at], points[at], cuts[at] = place_vectors(vectors, _usable(vectors, bounds))
        placements["kind"] = numbers
        data = _native.core.encode_chunk(placements, points, cuts)
        if data is None:
            raise EncodeError("a bound is too fine for its track's range")
        return data

    def decode(
        self, kinds: bytes, data: Any, frames: int, rotations: AnyArray, vectors: AnyArray
    ) -> AnyArray:
        """Fill the arrays with a chunk's frames, and return each track's bits."""
        bits, path = np.empty(len(kinds)), _native.path_number()
        if type(data) is not bytes or not _native.core.decode_chunk(
            data, kinds, rotations, vectors, bits, path
        ):
            raise DecodeError("its values are malformed")
        return bits


@lru_cache(maxsize=64)
def _cells(width: int) -> tuple[Encoder, Decoder[Any]]:
    """Return coders for eight whole numbers of one width, which always end on a byte."""
    schema = Schema("cells", {"cells": Array(Int(0, 2**width - 1), 8)})
    return Encoder(schema), Decoder(schema)


class Fixed:
    """Gives every sample the same width, so that a chunk's size does not depend on its motion."""

    def __init__(self, codec: RotationCodec) -> None:
        self.codec, self.max_error = codec, codec.max_error

    def encode(
        self, kinds: bytes, rotations: AnyArray, vectors: AnyArray, bounds: AnyArray
    ) -> list[Any]:
        """Code unit quaternions, and vectors that each have a bound."""
        data: list[Any] = [self.codec.pack(rotations.swapaxes(0, 1))]
        for track, step in zip(vectors, _usable(vectors, bounds) * _CELL_SIDE, strict=True):
            origin = track.min(axis=0)
            cells = np.rint((track - origin) / step).astype(np.int64).ravel()
            width = int(cells.max()).bit_length()
            groups = np.pad(cells, (0, -len(cells) % 8)).reshape(-1, 8)
            packed = _cells(width)[0].encode_many({"cells": groups}) if width else b""
            data.append([*origin.tolist(), float(step), width, packed])
        return data

    def decode(
        self, kinds: bytes, data: Any, frames: int, rotations: AnyArray, vectors: AnyArray
    ) -> AnyArray:
        """Fill the arrays with a chunk's frames, and return each track's bits."""
        tracks, width = len(rotations), self.codec.bits
        if type(data) is not list or len(data) != 1 + len(vectors) or type(data[0]) is not bytes:
            raise DecodeError("its values are malformed")
        if len(data[0]) != (frames * tracks * width + 7) // 8:
            raise DecodeError(
                f"it has {len(data[0])} bytes for {frames * tracks} rotations of {width} bits"
            )
        found = self.codec.unpack(data[0], frames * tracks)
        rotations[:] = found.reshape(frames, tracks, 4).swapaxes(0, 1)

        bits = np.full(len(kinds), float(frames * width))
        moving = (track for track, kind in enumerate(kinds) if kind)
        for track, entry, out in zip(moving, data[1:], vectors, strict=True):
            out[:] = self._vectors(entry, frames)
            bits[track] = 8 * len(entry[5])
        return bits

    @staticmethod
    def _vectors(entry: Any, frames: int) -> AnyArray:
        if type(entry) is not list or list(map(type, entry)) != [float] * 4 + [int, bytes]:
            raise DecodeError("a translation or scale is malformed")
        *origin, step, width, packed = entry
        sane = all(abs(number) <= 10 * LARGEST for number in (*origin, step)) and 0 <= width <= 48
        if not sane or len(packed) != width * math.ceil(3 * frames / 8):
            raise DecodeError("a translation or scale is out of range, or has the wrong length")
        cells = np.zeros((frames, 3))
        if width:
            cells.ravel()[:] = _cells(width)[1].decode_many(packed)["cells"].ravel()[: cells.size]
        values: AnyArray = origin + cells * step
        return values


Coding = Bounded | Fixed
