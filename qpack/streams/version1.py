"""The header, chunks and index of a version 1 file, which are MessagePack and DEFLATE."""

import math
import zlib
from collections.abc import Iterable
from functools import partial
from typing import Any

import msgpack
import numpy as np

from qpack.common.arrays import AnyArray
from qpack.errors import DecodeError, SchemaError
from qpack.rotations.codec import RotationCodec
from qpack.streams import times
from qpack.streams.catalog import Catalog, Entry, Errors
from qpack.streams.clip import POSE_KINDS
from qpack.streams.codings import Bounded, Coding, Fixed
from qpack.streams.outline import parse_outline

MOST_HEADER_BYTES = 2**23
MOST_TRACKS = 2**18  # in a whole file


def _map(given: Iterable[tuple[Any, Any]]) -> dict[str, Any]:
    pairs = list(given)  # msgpack's pure-Python build gives a generator
    found = {key: value for key, value in pairs if type(key) is str}
    if len(found) < len(pairs):
        raise ValueError("a key is repeated, or is not text")
    return found


def _unpack(data: bytes) -> Any:
    try:
        return msgpack.unpackb(
            data,
            max_array_len=min(len(data), 16 * MOST_TRACKS),
            max_ext_len=0,
            object_pairs_hook=_map,
        )
    except (ValueError, TypeError, msgpack.UnpackException) as error:
        raise DecodeError(f"it is not valid msgpack: {error}") from None


def _inflate(data: bytes, most: int) -> bytes:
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


def _coding(value: object) -> Coding:
    if type(value) is float and 0 < value < math.inf:
        return Bounded(1)
    try:
        return Fixed(RotationCodec(value), 1)  # type: ignore[arg-type]
    except SchemaError as error:
        raise DecodeError(f"its coding is unknown: {error}") from None


def read_header(payload: bytes) -> Catalog:
    """Read a header block."""
    header = _unpack(_inflate(payload, MOST_HEADER_BYTES))
    layouts = parse_outline(header, MOST_TRACKS, with_weights=False)
    return Catalog(
        [layout.name for layout in layouts],
        [layout.time_unit for layout in layouts],
        [_coding(header.get("coding"))] * len(layouts),
        [len(layout.groups) for layout in layouts],
        layouts.__getitem__,
    )


def _gaps(data: bytes, count: int) -> AnyArray:
    planes = np.frombuffer(_inflate(data, 8 * (count - 1)), np.uint8)
    if len(planes) % max(1, count - 1):
        raise DecodeError("its times are malformed")
    gaps = np.zeros((count - 1, 8), np.uint8)
    if len(planes):
        gaps[:, : len(planes) // (count - 1)] = planes.reshape(-1, count - 1).T
    return gaps.view("<u8").ravel()


def _times(coded: Any, count: int) -> times.CodedTimes:
    shape = list(map(type, coded)) if type(coded) is list else None
    if shape == [int, float] and coded[0] in (times.FRAME_TIME, times.RATE):
        return times.Regular(*coded)
    if shape == [int, int, int, int, bytes]:
        form, start, least, factor, planes = coded
        if times.INT <= form < times.KEYED and start < 2**63 and least >= 0 and factor >= 0:
            return times.Listed(form, start, least, factor, partial(_gaps, planes, count))
    raise DecodeError("its times are malformed")


def read_chunk(payload: bytes) -> tuple[int, int, int, times.CodedTimes, Any]:
    """Return a chunk's group, first frame, count of frames, times and values."""
    content = _unpack(payload)
    if type(content) is not list or len(content) != 5 or list(map(type, content[:3])) != [int] * 3:
        raise DecodeError("the chunk is malformed")
    group, first, frames, coded, data = content
    return group, first, frames, _times(coded, frames), data


def _is_entry(row: object) -> bool:
    """Its times are both floats or both integers."""
    return type(row) is list and list(map(type, row)) in ([int] * 4 + [float] * 2, [int] * 6)


def _is_bound_and_peak(pair: object) -> bool:
    """None stands for a kind that has no tracks."""
    if pair is None:
        return True
    return (
        type(pair) is list
        and list(map(type, pair)) == [float, float]
        and all(0 <= number < math.inf for number in pair)
    )


def read_index(payload: bytes) -> tuple[list[Entry], Errors]:
    """Read an index block."""
    match _unpack(payload[:-8]):
        case [list(rows), [_, _, _] as errors]:
            if all(map(_is_entry, rows)) and all(map(_is_bound_and_peak, errors)):
                pairs = {kind: pair for kind, pair in zip(POSE_KINDS, errors, strict=True) if pair}
                bounds = {kind: bound for kind, (bound, _) in pairs.items()}
                peaks = {kind: peak for kind, (_, peak) in pairs.items()}
                return [Entry(*row) for row in rows], Errors(bounds, peaks)
    raise DecodeError("the index is malformed")
