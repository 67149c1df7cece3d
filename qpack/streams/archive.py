"""Reads a .qpk file's header, chunks and index, and holds them to each other."""

import warnings
from collections.abc import Iterable, Iterator
from functools import cached_property
from hashlib import blake2b
from typing import Any, BinaryIO

import numpy as np

from qpack._native import core
from qpack.common.arrays import AnyArray
from qpack.errors import DecodeError, located
from qpack.streams import blocks, version1
from qpack.streams.allowance import Allowance
from qpack.streams.catalog import Chunk, Entry, Errors
from qpack.streams.clip import Clip
from qpack.streams.header import read_header
from qpack.streams.index import Index
from qpack.streams.layout import MOST_FRAMES, MOST_SAMPLES, Values
from qpack.streams.lists import read_varints
from qpack.streams.times import CodedTimes, read_times

_MOST_WARNINGS = 100


def _check_frames(first: int, frames: int) -> None:
    if not 1 <= frames <= MOST_FRAMES or not 0 <= first < 2**48:
        raise DecodeError(
            f"a chunk has {frames:,} frames from {first:,}; the limits are {MOST_FRAMES:,} "
            "and 2**48"
        )


def _read_chunk(payload: bytes) -> tuple[int, int, int, CodedTimes, Any]:
    (group, first, frames), at = read_varints(payload, 0, 3)
    _check_frames(first, frames)
    times, at = read_times(payload, at, frames)
    return group, first, frames, times, payload[at:]


class Archive:
    """An open .qpk file. With ``recover``, damage is a warning, and what is whole is still read."""

    def __init__(self, file: BinaryIO, recover: bool = False) -> None:
        self.source, self._recover, self._warnings = blocks.Source(file), recover, 0
        self.version = self.source.read_version()
        block = self.source.block(len(blocks.SIGNATURE))
        with located(f"byte {block.offset}"):
            if block.type != blocks.HEADER:
                raise DecodeError("the first block is not a header")
            read = version1.read_header if self.version == 1 else read_header
            self.catalog = read(block.payload)
        self.header_size = block.end
        #: Known once the index has been read.
        self.errors = Errors()
        self._entries: dict[int, list[Entry]] = {}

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
        if not 0 <= entry.group < self.catalog.group_count or not 0 <= entry.first < 2**48:
            raise DecodeError("its group or first frame is out of range")
        tracks = len(self.catalog.group(entry.group).kinds)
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
        read = version1.read_chunk if self.version == 1 else _read_chunk
        group, first, frames, times, data = read(block.payload)
        _check_frames(first, frames)
        entry = Entry(group, first, frames, block.offset, *times.ends(first, frames))
        return Chunk(entry, times, data)

    def _parse_index(self, block: blocks.Block) -> Index | list[Entry]:
        if (
            block.type != blocks.INDEX
            or len(block.payload) < 8
            or int.from_bytes(block.payload[-8:], "little") != block.offset
        ):
            raise DecodeError("the index is not where it says")
        if self.version == 1:
            entries, self.errors = version1.read_index(block.payload)
            return entries
        index = Index(block.payload, self.header_size, self.catalog.group_count)
        self.errors = index.errors
        return index

    def chunks(self) -> Iterator[Chunk]:
        """Yield the chunks from start to end."""
        last: dict[int, Entry] = {}
        count, digest = 0, b""  # enough to compare with the index, in constant memory
        for block in self.source.blocks(self.header_size, self.damaged):
            try:
                if block.type == blocks.CHUNK:
                    chunk = self._parse_chunk(block)
                    self._check_entry(chunk.entry, last)
                    count, digest = count + 1, _digest(digest, chunk.entry)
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

    def _check_ending(self, block: blocks.Block, count: int, digest: bytes) -> None:
        listed, expected, index = 0, b"", self._parse_index(block)
        for entry in index:
            listed, expected = listed + 1, _digest(expected, entry)
        has_gap = isinstance(index, Index) and index.end_of_chunks != block.offset
        if ((listed, expected) != (count, digest) or has_gap) and not self._warnings:
            raise DecodeError(
                f"the index lists {listed} chunks, and does not match the {count} found"
            )
        if self.source.seekable and self.source.size() > block.end:
            raise DecodeError("bytes follow the index")

    @cached_property
    def _index(self) -> Index | dict[int, list[Entry]]:
        """When recovering, the chunks that are whole."""
        if not self.source.seekable:
            raise DecodeError("a pipe can be read only from start to end; this needs a file")
        if self._recover:
            return _by_group(chunk.entry for chunk in self.chunks())
        size = self.source.size()
        offset = int.from_bytes(self.source.read(size - 12, 8), "little")
        if not self.header_size <= offset < size:
            raise DecodeError(
                f"byte {size}: the file ends without an index; it is cut short or damaged"
            )
        block = self.source.block(offset)
        with located(f"the index at byte {offset}"):
            index = self._parse_index(block)
            return index if isinstance(index, Index) else _by_group(self._checked(index))

    def _checked(self, entries: list[Entry]) -> list[Entry]:
        last: dict[int, Entry] = {}
        size = self.source.size()
        for entry in entries:
            self._check_entry(entry, last)
            if not 0 <= entry.offset < size or not entry.start <= entry.end:
                raise DecodeError("the index is malformed")
        return entries

    def entries(self, group: int) -> list[Entry]:
        """Return a group's chunks, in order."""
        index = self._index
        if not isinstance(index, Index):
            return index.get(group, [])
        if group not in self._entries:
            with located("the index"):
                self._entries[group] = self._checked(index.of_group(group))
        return self._entries[group]

    def extent(self, group: int) -> tuple[int, float, float] | None:
        """Return a group's frames and its first and last times, or None if it has no chunks."""
        if isinstance(self._index, Index):
            return self._index.extent(group)
        entries = self.entries(group)
        if not entries:
            return None
        return entries[-1].first + entries[-1].frames, entries[0].start, entries[-1].end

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
        """Decode a chunk's frames, and return the bits that each row takes in it."""
        entry, catalog = chunk.entry, self.catalog
        try:
            group = catalog.group(entry.group)
            return catalog.coding(entry.group).decode(group, chunk.data, rotations, vectors)
        except DecodeError as error:
            frames = f"frames {entry.first} to {entry.first + entry.frames - 1}"
            raise DecodeError(f"byte {entry.offset}, {frames}: {error}") from None

    def values(self, chunk: Chunk) -> Values:
        """Return a chunk's frames."""
        group = chunk.entry.group
        rotations, vectors = self.catalog.group(group).empty_values(chunk.entry.frames)
        self.decode_into(chunk, rotations, vectors)
        self.align_signs(group, rotations)
        return Values(chunk.times(), rotations, vectors)

    def keeps_signs(self, group: int) -> bool:
        """Whether a group's quaternions are given with the signs that they decode with."""
        coding = self.catalog.coding(group)
        return coding.has_own_signs or (coding.is_continuous and not self._warnings)

    def align_signs(self, group: int, rotations: AnyArray) -> None:
        """Make tracks of rotations sign-continuous."""
        if not self.keeps_signs(group):
            core.make_continuous(rotations)

    def join(self, group: int, chunks: list[Chunk]) -> Values:
        """Return the frames of consecutive chunks."""
        total = sum([chunk.entry.frames for chunk in chunks])
        rotations, vectors = self.catalog.group(group).empty_values(total)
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
        joined = times[0] if len(times) == 1 else np.concatenate(times or [np.empty(0)])
        values = Values(joined, rotations, vectors)
        if at < total:
            values = values.cut(slice(at))
        self.align_signs(group, values.rotations)
        return values

    def read_clips(self, max_bytes: int | None = None, only: int | None = None) -> list[Clip]:
        """Decode the whole file, or just one of its clips."""
        catalog, allowance = self.catalog, Allowance(self.source, max_bytes)
        wanted = range(catalog.group_count) if only is None else catalog.groups_of(only)
        found: dict[int, list[Chunk]] = {}
        for chunk in self.chunks():
            group = chunk.entry.group
            if group in wanted:
                found.setdefault(group, []).append(chunk)
                allowance.spend(chunk.entry.frames * (16 + 32 * len(catalog.group(group).kinds)))
        clips = []
        for number in range(len(catalog.names)) if only is None else [only]:
            layout, groups = catalog.layout(number), catalog.groups_of(number)
            allowance.spend_on(layout)
            values = {at: self.join(g, found.pop(g, [])) for at, g in enumerate(groups)}
            clips.append(layout.filled(values))
        return clips


def _digest(digest: bytes, entry: Entry) -> bytes:
    """Adding 0 makes -0.0 the same as 0.0, and keeps an integer apart from a float."""
    text = repr((*entry[:4], entry.start + 0, entry.end + 0))
    return blake2b(digest + text.encode(), digest_size=16).digest()


def _by_group(entries: Iterable[Entry]) -> dict[int, list[Entry]]:
    groups: dict[int, list[Entry]] = {}
    for entry in entries:
        groups.setdefault(entry.group, []).append(entry)
    return groups
