"""The error that a format really makes: on given rotations, and at its worst."""

from dataclasses import dataclass

import numpy as np

from qpack.common.arrays import AnyArray, spans
from qpack.rotations import algebra, formats
from qpack.rotations.codec import RotationCodec


@dataclass(frozen=True)
class Measurement:
    """One format on one set of rotations. Errors are in degrees."""

    format: str
    bits: int
    bytes: int
    peak_error: float
    mean_error: float
    max_error: float


def errors(codec: RotationCodec, rotations: AnyArray) -> AnyArray:
    """Return the error in degrees of each rotation's round trip."""
    decoded = codec.decode(codec.encode(rotations))
    return np.asarray(algebra.angle_between(rotations, decoded, degrees=True))


def measure(codec: RotationCodec, rotations: AnyArray) -> Measurement:
    """Pack rotations (n, 4), unpack them, and compare."""
    data, peak, total = codec.pack(rotations), 0.0, 0.0
    for span in spans(len(rotations)):
        block = rotations[span]
        packed = data[span.start * codec.bits // 8 : (span.stop * codec.bits + 7) // 8]
        decoded = codec.unpack(packed, len(block))
        error = algebra.angle_between(block, decoded, degrees=True)
        peak, total = max(peak, error.max()), total + error.sum()
    mean = total / len(rotations)
    return Measurement(codec.name, codec.bits, len(data), float(peak), float(mean), codec.max_error)


def peaks_by_width(
    family: str, widths: range, rotations: AnyArray | None = None
) -> dict[int, float]:
    """Return the peak error at each width that a family has: on some rotations, or at its worst."""
    codecs = [
        RotationCodec(f"{family}:{bits}") for bits in widths if bits in formats.widths_of(family)
    ]
    if rotations is None:
        return {codec.bits: search_peak(codec, rounds=40) for codec in codecs}
    return {codec.bits: measure(codec, rotations).peak_error for codec in codecs}


def peaks_by_angle(
    codec: RotationCodec, axis: tuple[float, float, float] | None = None
) -> tuple[AnyArray, AnyArray]:
    """Return angles in degrees, and the peak error of turns near each: about one axis, or any."""
    rng, bins, count = np.random.default_rng(0), 45, 8000
    halves = (np.arange(bins)[:, None, None] + rng.random((count, 1))) * (np.pi / 2 / bins)
    axes = rng.standard_normal((count, 3)) if axis is None else np.array([axis], float)
    vectors = np.sin(halves) * axes / np.linalg.norm(axes, axis=1, keepdims=True)
    found = errors(codec, np.concatenate([vectors, np.cos(halves)], axis=-1))
    return (np.arange(bins) + 0.5) * 180 / bins, found.max(axis=1)


def search_peak(codec: RotationCodec, *, rounds: int = 120, climbers: int = 400) -> float:
    """Return the largest error that a seeded search finds: a lower bound on the true peak.

    Random samples read the peak up to 10% low, because it lies in the corner of one cell. So
    the worst samples climb: by small steps toward their cell's corner, and by jumps to the same
    corner of another cell.
    """
    rng = np.random.default_rng(0)
    cell = np.radians(codec.max_error) / 2

    def noise(count: int, least: float, most: float) -> AnyArray:
        sizes = np.exp(rng.uniform(np.log(least), np.log(most), (count, 1)))
        return rng.standard_normal((count, 4)) * sizes

    # Formats are at their worst near the identity, half turns and ties between components.
    count = 40 * climbers
    landmarks = rng.integers(-1, 2, (count, 4)) + noise(count, cell / 30, 1.0)
    points = algebra.normalize(landmarks)
    found = errors(codec, points)
    keep = np.argsort(found)[-climbers:]
    points, found = points[keep], found[keep]

    for turn in range(rounds):
        centres = codec.decode(codec.encode(points))
        centres *= np.copysign(1, np.einsum("ij,ij->i", centres, points))[:, None]
        far = centres + noise(climbers, cell * cell / 4, 1.0)
        elsewhere = codec.decode(codec.encode(far))
        elsewhere *= np.copysign(1, np.einsum("ij,ij->i", elsewhere, far))[:, None]
        offset = points - centres
        reach = 1 + rng.normal(0, 0.02, (climbers, 1))
        for trial in (
            elsewhere + offset * reach,
            points + noise(climbers, cell / 3000, cell),
            points + noise(climbers, cell / 3000, cell / 30) + offset * np.abs(reach - 1) / 4,
        ):
            trial = algebra.normalize(trial)
            error = errors(codec, trial)
            better = error > found
            points[better], found[better] = trial[better], error[better]
        if turn % 10 == 9:  # the weakest quarter joins the strongest
            order, quarter = np.argsort(found), climbers // 4
            weak, strong = order[:quarter], order[-quarter:]
            points[weak], found[weak] = points[strong], found[strong]
    return float(found.max())
