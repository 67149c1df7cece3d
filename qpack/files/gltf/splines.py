"""Turns glTF's cubic splines into keys with straight pieces between."""

import math
from typing import NamedTuple

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.errors import DecodeError
from qpack.files.gltf.document import Gltf
from qpack.rotations import algebra
from qpack.streams.sampling import blend

#: Straight pieces replace a spline to within this: degrees, or a share of the track's range.
_DEGREES, _SHARE = 0.005, 1e-5
_MOST_PIECES = 1024  # between two keys
_INSIDE = np.array([0.25, 0.5, 0.75])  # where a piece is compared with the curve
_CLOSE_LOOK = np.arange(1, 64) / 64  # and where, to measure one that is too far from it
_ZERO = 1e-9  # a quaternion's length, below which its direction is rounding noise


class Closeness(NamedTuple):
    """How near straight pieces must stay to a curve, where that is nearer than by default."""

    degrees: float = math.inf
    units: float = math.inf


class Flattened(NamedTuple):
    """Keys that follow a spline."""

    times: AnyArray
    values: AnyArray
    #: How far off they are, in degrees or the track's units, if that is over the tolerance; or 0.
    excess: float


class _Spline:
    def __init__(self, kind: str, times: AnyArray, elements: AnyArray) -> None:
        self.kind, self.times, self.spans = kind, times, np.diff(times)
        self.arriving, self.keys, self.leaving = elements.reshape(len(times), 3, -1).swapaxes(0, 1)

    def at(self, segment: AnyArray, t: AnyArray) -> AnyArray:
        """Return the values at fractions ``t`` of the way from these keys to the next."""
        u, span = t[..., None], self.spans[segment][..., None]
        slopes = (1 - u) * self.leaving[segment] - u * self.arriving[segment + 1]
        start, end = self.keys[segment], self.keys[segment + 1]
        values: AnyArray = start + u * u * (3 - 2 * u) * (end - start) + span * u * (1 - u) * slopes
        if self.kind == "rotation":
            is_zero = np.linalg.norm(values, axis=-1) < _ZERO * np.linalg.norm(start, axis=-1)
            if is_zero.any():
                time = (self.times[segment] + t * self.spans[segment])[is_zero][0]
                raise DecodeError(
                    f"its spline passes through zero, which is no rotation, at {time:.6g} s; add a "
                    "key there, or export it with linear keys"
                )
        return values

    def tolerance(self, closeness: Closeness) -> float:
        if self.kind == "rotation":
            return min(_DEGREES, closeness.degrees)
        bulge = self.spans.max(initial=0) * np.abs([self.arriving, self.leaving]).max() / 4
        usual = float(_SHARE * (np.ptp(self.keys, axis=0).max() + bulge))
        return usual if self.kind == "weights" else min(usual, closeness.units)

    def errors(self, segments: AnyArray, pieces: int, inside: AnyArray) -> AnyArray:
        """Return how far each segment is from that many straight pieces."""
        starts, segment = np.arange(pieces)[:, None] / pieces, segments[:, None, None]
        ends = self.at(segment, starts), self.at(segment, starts + 1 / pieces)
        straight, true = blend(self.kind, *ends, inside), self.at(segment, starts + inside / pieces)
        if self.kind == "rotation":
            off = algebra.angle_between(straight, true, degrees=True)
        else:
            off = np.linalg.norm(straight - true, axis=-1)
        worst: AnyArray = off.max(axis=(1, 2))
        return worst


def flatten_spline(
    file: Gltf, kind: str, times: AnyArray, elements: AnyArray, closeness: Closeness
) -> Flattened:
    """Add keys between a spline's own, until straight pieces follow it."""
    spline, spans = _Spline(kind, times, elements), np.diff(times)
    pieces, pending, count = np.ones(len(spans), int), np.arange(len(spans)), 1
    while len(pending) and count <= _MOST_PIECES:
        file.spend(len(pending) * count)
        pieces[pending] = count
        errors = spline.errors(pending, count, _INSIDE)
        worst, pending = pending[[errors.argmax()]], pending[errors > spline.tolerance(closeness)]
        count *= 2
    excess = spline.errors(worst, _MOST_PIECES, _CLOSE_LOOK).item() if len(pending) else 0

    segment = np.repeat(np.arange(len(spans)), pieces)
    t = (np.arange(len(segment)) - np.repeat(np.cumsum(pieces) - pieces, pieces)) / pieces[segment]
    # glTF's times are float32, and the new ones are too, so that they can be written back.
    new_times = (times[segment] + t * spans[segment]).astype(np.float32).astype(np.float64)
    t = (new_times - times[segment]) / np.where(spans > 0, spans, 1)[segment]
    values = np.concatenate([spline.at(segment, t), spline.keys[-1:]])
    return Flattened(np.append(new_times, times[-1]), values, excess)
