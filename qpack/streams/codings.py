"""The two codings of a chunk's values: within a bound, and at a fixed size.

Values are two float64 arrays: rotations (rows, frames, 4) and vectors (rows, frames, 3). A group
gives the order in which the two interleave.
"""

import math
import struct
from functools import lru_cache
from typing import Any

import numpy as np

from qpack import _native
from qpack.common.arrays import AnyArray
from qpack.errors import DecodeError
from qpack.packets.containers import Array
from qpack.packets.decoder import Decoder
from qpack.packets.encoder import Encoder
from qpack.packets.scalars import Int
from qpack.packets.schema import Schema
from qpack.rotations.codec import RotationCodec, format_of
from qpack.streams.clip import ROTATION, WEIGHTS
from qpack.streams.inputs import LARGEST
from qpack.streams.layout import Group

#: Just under 2 / sqrt 3: a cube with this side has no point farther than 1 from its centre.
_CELL_SIDE = 1.154
_GRID = struct.Struct("<4dB")  # a row of vectors: its origin, its step and its cells' width


class Bounded:
    """Predicts each sample, and entropy codes a step on a lattice to within the bound of it.

    ``encoding.py`` writes version 2 of it, which has exact frames and continuous signs.
    """

    has_own_signs = False

    def __init__(self, version: int) -> None:
        self.version, self.is_continuous = version, version == 2

    def decode(self, group: Group, data: Any, rotations: AnyArray, vectors: AnyArray) -> AnyArray:
        """Fill the arrays with a chunk's frames, and return each row's bits."""
        bits, path = np.empty(len(group.kinds)), _native.path_number()
        if type(data) is not bytes or not _native.core.decode_chunk(
            data, self.version, group.rows, rotations, vectors, bits, path
        ):
            raise DecodeError("its values are malformed")
        return bits


@lru_cache(maxsize=64)
def _cells(width: int) -> tuple[Encoder, Decoder[Any]]:
    """Return coders for eight whole numbers of one width, which always end on a byte."""
    schema = Schema("cells", {"cells": Array(Int(0, 2**width - 1), 8)})
    return Encoder(schema), Decoder(schema)


def _components(group: Group) -> list[int]:
    """Return how many numbers a frame has, for each row of vectors."""
    return [1 if kind == WEIGHTS else 3 for kind in group.kinds if kind != ROTATION]


def joined_parts(parts: list[Any]) -> bytes:
    """Turn the list that version 1 has for the fixed coding into version 2's bytes."""
    rotations: bytes = parts[0]
    return rotations + b"".join(_GRID.pack(*grid) + cells for *grid, cells in parts[1:])


class Fixed:
    """Gives every sample the same width, so that a chunk's size does not depend on its motion."""

    is_continuous = False

    def __init__(self, codec: RotationCodec, version: int = 2) -> None:
        self.codec, self.version, self.has_own_signs = codec, version, format_of(codec).sign

    def encode(
        self, group: Group, rotations: AnyArray, vectors: AnyArray, bounds: AnyArray
    ) -> bytes:
        """Code rotations, and vectors that each have a bound."""
        parts: list[Any] = [self.codec.pack(rotations.swapaxes(0, 1))]
        steps = np.maximum(bounds, 1e-150) * _CELL_SIDE
        for row, step, components in zip(vectors, steps, _components(group), strict=True):
            origin = row.min(axis=0)
            cells = np.rint((row - origin)[:, :components] / step).astype(np.int64).ravel()
            width = int(cells.max()).bit_length()
            eights = np.pad(cells, (0, -len(cells) % 8)).reshape(-1, 8)
            packed = _cells(width)[0].encode_many({"cells": eights}) if width else b""
            parts.append([*origin.tolist(), float(step), width, packed])
        return joined_parts(parts)

    def _parts(self, group: Group, data: bytes, frames: int) -> list[Any]:
        """Undo ``joined_parts``."""
        at = (frames * group.turning * self.codec.bits + 7) // 8
        parts: list[Any] = [data[:at]]
        for components in _components(group):
            if at + _GRID.size > len(data):
                raise DecodeError("its values are cut short")
            *origin_and_step, width = _GRID.unpack_from(data, at)
            start = at + _GRID.size
            at = start + width * math.ceil(components * frames / 8)
            parts.append([*origin_and_step, width, data[start:at]])
        if at != len(data):
            raise DecodeError("its values have the wrong length")
        return parts

    def decode(self, group: Group, data: Any, rotations: AnyArray, vectors: AnyArray) -> AnyArray:
        """Fill the arrays with a chunk's frames, and return each row's bits."""
        (tracks, frames, _), width = rotations.shape, self.codec.bits
        if self.version == 2:
            data = self._parts(group, data, frames)
        if type(data) is not list or len(data) != 1 + len(vectors) or type(data[0]) is not bytes:
            raise DecodeError("its values are malformed")
        if len(data[0]) != (frames * tracks * width + 7) // 8:
            raise DecodeError(
                f"it has {len(data[0])} bytes for {frames * tracks} rotations of {width} bits"
            )
        found = self.codec.unpack(data[0], frames * tracks)
        rotations[:] = found.reshape(frames, tracks, 4).swapaxes(0, 1)

        for part, out, components in zip(data[1:], vectors, _components(group), strict=True):
            out[:] = self._vectors(part, frames, components)
        bits = np.full(len(group.kinds), float(frames * width))
        bits[~group.turns] = [8 * len(part[5]) for part in data[1:]]
        return bits

    @staticmethod
    def _vectors(part: Any, frames: int, components: int) -> AnyArray:
        if type(part) is not list or list(map(type, part)) != [float] * 4 + [int, bytes]:
            raise DecodeError("a translation or scale is malformed")
        *origin, step, width, packed = part
        count = components * frames
        sane = all(abs(number) <= 10 * LARGEST for number in (*origin, step)) and 0 <= width <= 48
        if not sane or len(packed) != width * math.ceil(count / 8):
            raise DecodeError("a translation or scale is out of range, or has the wrong length")
        cells = np.zeros((frames, 3))
        if width:
            found = _cells(width)[1].decode_many(packed)["cells"].ravel()[:count]
            cells[:, :components] = found.reshape(frames, components)
        values: AnyArray = origin + cells * step
        return values


Coding = Bounded | Fixed
