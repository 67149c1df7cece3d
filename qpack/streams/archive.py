"""Reads a .qpk file's header, chunks and index, and holds them to each other."""

import math
import warnings
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, BinaryIO, NamedTuple

import msgpack
import numpy as np

from qpack._native import core
from qpack.common.arrays import AnyArray
from qpack.errors import DecodeError, SchemaError, located
from qpack.rotations.codec import RotationCodec, format_of
from qpack.streams import blocks
from qpack.streams.clip import KINDS, Clip
from qpack.streams.codings import Bounded, Coding, Fixed
from qpack.streams.header import parse_layout
from qpack.streams.layout import (
    MOST_FRAMES,
    MOST_HEADER_BYTES,
    MOST_SAMPLES,
    MOST_TRACKS,
    Values,
)
from qpack.streams.times import decode_times, inflate

#: Unless told otherwise, whole clips may take the larger of these: in bytes, and times the file.
LOADED_BYTES, LOADED_RATIO = 2**28, 2048
_MOST_WARNINGS = 100


class Entry(NamedTuple):
    """A chunk, as the index lists it."""

    group: int
    first: int
    frames: int
    offset: int
    start: float
    end: float


class Chunk(NamedTuple):
    """A chunk whose values are still coded."""

    entry: Entry
    coded_times: Any
    data: Any

    def times(self) -> AnyArray:
        """Decode the times. They are not kept, as a tiny chunk can stand for many."""
        return decode_times(self.coded_times, self.entry.first, self.entry.frames)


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


def _coding(value: object) -> Coding:
    if type(value) is float and 0 < value < math.inf:
        return Bounded(value)
    try:
        return Fixed(RotationCodec(value))  # type: ignore[arg-type]
    except SchemaError as error:
        raise DecodeError(f"its coding is unknown: {error}") from None


class Archive:
    """An open .qpk file. With ``recover``, damage is a warning, and what is whole is still read."""

    def __init__(self, file: BinaryIO, recover: bool = False) -> None:
        self.source, self._recover, self._warnings = blocks.Source(file), recover, 0
        self.source.check_signature()
        block = self.source.block(len(blocks.SIGNATURE))
        with located(f"byte {block.offset}"):
            if block.type != blocks.HEADER:
                raise DecodeError("the first block is not a header")
            header = _unpack(inflate(block.payload, MOST_HEADER_BYTES))
            self.layout, self.coding = parse_layout(header), _coding(header.get("coding"))
        self.header_size = block.end
        #: Each kind's bound and measured peak, once the index has been read.
        self.errors: dict[str, list[float]] = {}

    def damaged(self, error: DecodeError) -> None:
        """Raise an error, or when recovering, warn of it."""
        if not self._recover:
            raise error
        if self._warnings < _MOST_WARNINGS:
            warnings.warn(f"{error}; what is whole has been kept", stacklevel=2)
        elif self._warnings == _MOST_WARNINGS:
            warnings.warn("there is more damage", stacklevel=2)
        self._warnings += 1

    def _check_entry(self, entry: Entry, last: dict[int, Entry]) -> None:
        """Hold a chunk to the limits and to the one before it, and note it as its group's last."""
        if not 0 <= entry.group < len(self.layout.groups) or not 0 <= entry.first < 2**48:
            raise DecodeError("its group or first frame is out of range")
        tracks = len(self.layout.groups[entry.group].kinds)
        if not 1 <= entry.frames <= min(MOST_FRAMES, MOST_SAMPLES // tracks):
            raise DecodeError(
                f"a chunk has {entry.frames:,} frames of {tracks:,} tracks; the limits are "
                f"{MOST_FRAMES:,} frames and {MOST_SAMPLES:,} samples"
            )
        before = last.get(entry.group)
        expected = before.first + before.frames if before else 0
        goes_back = before and (
            type(before.end) is not type(entry.start) or entry.start < before.end
        )
        if entry.first < expected or goes_back:
            raise DecodeError(f"frame {entry.first} is out of order")
        if entry.first > expected:
            self.damaged(
                DecodeError(
                    f"byte {entry.offset}: frames {expected} to {entry.first - 1} are missing"
                )
            )
        last[entry.group] = entry

    def _parse_chunk(self, block: blocks.Block) -> Chunk:
        content = _unpack(block.payload)
        if (
            type(content) is not list
            or len(content) != 5
            or list(map(type, content[:3])) != [int] * 3
        ):
            raise DecodeError("the chunk is malformed")
        group, first, frames, coded, data = content
        if not 1 <= frames <= MOST_FRAMES or not 0 <= first < 2**48:
            raise DecodeError(
                f"a chunk has {frames:,} frames from {first:,}; the limits are {MOST_FRAMES:,} "
                "and 2**48"
            )
        times = decode_times(coded, first, frames)
        return Chunk(
            Entry(group, first, frames, block.offset, times[0].item(), times[-1].item()),
            coded,
            data,
        )

    def _parse_index(self, block: blocks.Block) -> list[Entry]:
        if (
            block.type != blocks.INDEX
            or int.from_bytes(block.payload[-8:], "little") != block.offset
        ):
            raise DecodeError("the index is not where it says")
        match _unpack(block.payload[:-8]):
            case [list(rows), [_, _, _] as errors]:
                if all(map(_is_entry, rows)) and all(map(_is_bound_and_peak, errors)):
                    pairs = zip(KINDS, errors, strict=True)
                    self.errors = {kind: pair for kind, pair in pairs if pair}
                    return [Entry(*row) for row in rows]
        raise DecodeError("the index is malformed")

    def chunks(self) -> Iterator[Chunk]:
        """Yield the chunks from start to end."""
        last: dict[int, Entry] = {}
        count, digest = 0, 0  # enough to compare with the index, in constant memory
        for block in self.source.blocks(self.header_size, self.damaged):
            try:
                if block.type == blocks.CHUNK:
                    chunk = self._parse_chunk(block)
                    self._check_entry(chunk.entry, last)
                    count, digest = count + 1, hash((digest, chunk.entry))
                elif block.type == blocks.INDEX:
                    self._check_ending(block, count, digest)
                    continue
                else:
                    raise DecodeError(f"a block has the unknown type {block.type!r}")
            except DecodeError as error:
                place = "" if str(error).startswith("byte ") else f"byte {block.offset}: "
                self.damaged(DecodeError(f"{place}{error}"))
            else:
                yield chunk

    def _check_ending(self, block: blocks.Block, count: int, digest: int) -> None:
        entries, expected = self._parse_index(block), 0
        for entry in entries:
            expected = hash((expected, entry))
        if (len(entries), expected) != (count, digest) and not self._warnings:
            raise DecodeError(
                f"the index lists {len(entries)} chunks, and does not match the {count} found"
            )
        if self.source.seekable and self.source.size() > block.end:
            raise DecodeError("bytes follow the index")

    @cached_property
    def index(self) -> list[list[Entry]]:
        """Each group's chunks, in order. When recovering, those that are whole."""
        if not self.source.seekable:
            raise DecodeError("a pipe can be read only from start to end; this needs a file")
        entries = [chunk.entry for chunk in self.chunks()] if self._recover else self._read_index()
        groups: list[list[Entry]] = [[] for _ in self.layout.groups]
        for entry in entries:
            groups[entry.group].append(entry)
        return groups

    def _read_index(self) -> list[Entry]:
        size = self.source.size()
        offset = int.from_bytes(self.source.read(size - 12, 8), "little")
        if not self.header_size <= offset < size:
            raise DecodeError(
                f"byte {size}: the file ends without an index; it is cut short or damaged"
            )
        block = self.source.block(offset)
        last: dict[int, Entry] = {}
        with located(f"the index at byte {offset}"):
            entries = self._parse_index(block)
            for entry in entries:
                self._check_entry(entry, last)
                if not 0 <= entry.offset < offset or not entry.start <= entry.end:
                    raise DecodeError("the index is malformed")
        return entries

    def ending(self) -> bytes:
        """Return the index's offset and checksum, which tell one file from another."""
        return self.source.read(max(0, self.source.size() - 12), 12)

    def fetch(self, entry: Entry) -> Chunk:
        """Return the chunk that an entry of the index lists."""
        block = self.source.block(entry.offset)
        with located(f"byte {entry.offset}"):
            chunk = self._parse_chunk(block) if block.type == blocks.CHUNK else None
            if chunk is None or chunk.entry != entry:
                raise DecodeError("the chunk does not match the index")
        return chunk

    def decode_into(self, chunk: Chunk, rotations: AnyArray, vectors: AnyArray) -> AnyArray:
        """Decode a chunk's frames, and return the bits that each track takes in it."""
        entry = chunk.entry
        with located(
            f"byte {entry.offset}, frames {entry.first} to {entry.first + entry.frames - 1}"
        ):
            kinds = self.layout.groups[entry.group].kinds
            return self.coding.decode(kinds, chunk.data, entry.frames, rotations, vectors)

    def values(self, chunk: Chunk) -> Values:
        """Return a chunk's frames."""
        rotations, vectors = self.layout.groups[chunk.entry.group].empty_values(chunk.entry.frames)
        self.decode_into(chunk, rotations, vectors)
        self.align_signs(rotations)
        return Values(chunk.times(), rotations, vectors)

    @property
    def keeps_signs(self) -> bool:
        """Whether the format stores each quaternion's own sign."""
        return isinstance(self.coding, Fixed) and format_of(self.coding.codec).sign

    def align_signs(self, rotations: AnyArray) -> None:
        """Make tracks of rotations sign-continuous."""
        if not self.keeps_signs:
            core.make_continuous(rotations)

    def _join(self, group: int, chunks: list[Chunk]) -> Values:
        rotations, vectors = self.layout.groups[group].empty_values(
            sum(c.entry.frames for c in chunks)
        )
        times, at = [], 0
        for chunk in chunks:
            end = at + chunk.entry.frames
            try:
                self.decode_into(chunk, rotations[:, at:end], vectors[:, at:end])
            except DecodeError as error:
                self.damaged(error)
            else:
                times.append(chunk.times())
                at = end
        self.align_signs(rotations[:, :at])
        return Values(np.concatenate(times or [np.empty(0)]), rotations[:, :at], vectors[:, :at])

    def _check_memory(self, needed: int, max_bytes: int | None) -> None:
        if max_bytes is None and needed <= LOADED_BYTES:
            return
        most = (
            max(LOADED_BYTES, LOADED_RATIO * self.source.size()) if max_bytes is None else max_bytes
        )
        if needed > most:
            raise DecodeError(
                f"decoding would take over {most:,} bytes of memory; "
                "raise max_bytes, or read it piece by piece with StreamReader"
            )

    def read_clips(self, max_bytes: int | None = None) -> list[Clip]:
        """Decode the whole file."""
        groups, needed = self.layout.groups, 0
        found: list[list[Chunk]] = [[] for _ in groups]
        for chunk in self.chunks():
            found[chunk.entry.group].append(chunk)
            needed += chunk.entry.frames * (16 + 32 * len(groups[chunk.entry.group].kinds))
            self._check_memory(needed, max_bytes)
        by_clip: list[dict[int, Values]] = [{} for _ in self.layout.clips]
        for number, chunks in enumerate(found):
            by_clip[groups[number].clip][number] = self._join(number, chunks)
        return [self.layout.filled(clip, values) for clip, values in enumerate(by_clip)]
