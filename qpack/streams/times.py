"""A chunk's times, exactly and in few bytes."""

import zlib
from typing import Any

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.errors import DecodeError

_FRAME_TIME, _RATE, _INT, _SINGLE, _DOUBLE, _DECIMAL = range(6)


def deflate(data: bytes) -> bytes:
    """Compress to raw DEFLATE."""
    return zlib.compress(data, 9, -15)


def inflate(data: bytes, most: int) -> bytes:
    """Decompress raw DEFLATE that may make no more than ``most`` bytes."""
    stream = zlib.decompressobj(-15)
    try:
        result = stream.decompress(data, most + 1)
    except zlib.error as error:
        raise DecodeError(f"its compressed bytes are malformed: {error}") from None
    if len(result) > most:
        raise DecodeError(f"it unpacks to more than the limit of {most:,} bytes")
    if not stream.eof or stream.unused_data:
        raise DecodeError("its compressed bytes have the wrong length")
    return result


def _near(number: float) -> list[float]:
    """Return what a number may have been, before rounding."""
    return [number, float(f"{number:.12g}"), *np.nextafter(number, [0, np.inf]).tolist()]


def _regular(times: AnyArray, first: int) -> list[Any] | None:
    """Find a frame time or a rate that gives exactly these times."""
    frames = np.arange(first, first + len(times))
    step = float(times[-1] / frames[-1]) if frames[-1] else 0.0
    if not 1e-300 < step < 1e300:
        return None
    for guess in _near(step):
        if np.array_equal(frames * guess, times):
            return [_FRAME_TIME, guess]
    for guess in _near(1 / step):
        if np.array_equal(frames / guess, times):
            return [_RATE, guess]
    return None


def _as_integers(times: AnyArray) -> tuple[int, AnyArray]:
    """Return the form of the fewest digits that gives back these very times."""
    if times.dtype.kind == "i":
        return _INT, times
    with np.errstate(over="ignore"):
        for places in range(10):
            scaled = np.rint(times * 10.0**places)
            if np.abs(scaled).max() < 2**53 and np.array_equal(scaled / 10.0**places, times):
                return _DECIMAL + places, scaled.astype(np.int64)
        single = times.astype(np.float32)
    if np.array_equal(single, times):
        return _SINGLE, single.view(np.int32).astype(np.int64)
    return _DOUBLE, np.ascontiguousarray(times).view(np.int64)


def encode_times(times: AnyArray, first: int) -> list[Any]:
    """Code the times of a chunk that starts at frame ``first``."""
    regular = _regular(times, first) if times.dtype.kind == "f" else None
    if regular:
        return regular
    form, numbers = _as_integers(times)
    gaps = np.diff(numbers).view(np.uint64)  # modulo 2**64
    least = int(gaps.min()) if len(gaps) else 0
    factor = int(np.gcd.reduce(gaps - np.uint64(least))) or 1
    rest = ((gaps - np.uint64(least)) // np.uint64(factor)).astype("<u8")
    size = (int(rest.max(initial=0)).bit_length() + 7) // 8
    planes = rest.view(np.uint8).reshape(-1, 8)[:, :size].T
    return [form, int(numbers[0]), least, factor, deflate(planes.tobytes())]


def _from_gaps(form: int, start: int, least: int, factor: int, data: bytes, count: int) -> AnyArray:
    planes = np.frombuffer(inflate(data, 8 * (count - 1)), np.uint8)
    in_range = _INT <= form < _DECIMAL + 10 and start < 2**63 and least >= 0 and factor >= 0
    if not in_range or len(planes) % max(1, count - 1):
        raise DecodeError("its times are malformed")
    gaps = np.zeros((count, 8), np.uint8)
    if len(planes):
        gaps[1:, : len(planes) // (count - 1)] = planes.reshape(-1, count - 1).T
    steps = gaps.view("<u8").ravel() * np.uint64(factor) + np.uint64(least)
    steps[0] = start % 2**64
    numbers = np.cumsum(steps).view(np.int64)
    if form == _SINGLE:
        return numbers.astype(np.int32).view(np.float32).astype(np.float64)
    if form >= _DECIMAL:
        return numbers / 10.0 ** (form - _DECIMAL)
    return numbers.view(np.float64) if form == _DOUBLE else numbers


def decode_times(coded: Any, first: int, count: int) -> AnyArray:
    """Return a chunk's times, which are finite and never go back."""
    shape = list(map(type, coded)) if type(coded) is list else None
    with np.errstate(all="ignore"):
        if shape == [int, float] and coded[0] in (_FRAME_TIME, _RATE):
            frames = np.arange(first, first + count)
            times: AnyArray = frames * coded[1] if coded[0] == _FRAME_TIME else frames / coded[1]
        elif shape == [int, int, int, int, bytes]:
            times = _from_gaps(coded[0], coded[1], coded[2], coded[3], coded[4], count)
        else:
            raise DecodeError("its times are malformed")
    if not np.isfinite(times).all() or (times[1:] < times[:-1]).any():
        raise DecodeError("its times are not finite, or go back")
    return times
