"""The outermost layer of a .qpk file: a signature, then blocks that each check themselves."""

import io
import os
import struct
import zlib
from collections.abc import Callable, Iterator
from typing import BinaryIO, NamedTuple

from qpack.errors import DecodeError, EncodeError

MAGIC, VERSION = b"\x89QPK\r\n\x1a", 2
SIGNATURE = MAGIC + bytes([VERSION])
HEADER, CHUNK, INDEX = b"H", b"C", b"I"
MOST_BYTES = 2**26  # in one block

_MARK = b"\xf1QK"
_HEAD = struct.Struct("<3scII")  # the mark, the type, the size, and the CRC of those
BLOCK_OVERHEAD = _HEAD.size + 4
_PIECE = 2**20  # read at a time, so that a false size allocates nothing


class Block(NamedTuple):
    """A block that has passed its checks."""

    type: bytes
    offset: int
    payload: bytes

    @property
    def end(self) -> int:
        """The offset of whatever follows."""
        return self.offset + BLOCK_OVERHEAD + len(self.payload)


def make_block(type: bytes, payload: bytes) -> bytes:
    """Return a whole block."""
    if len(payload) > MOST_BYTES:
        raise EncodeError(f"a block of {len(payload):,} bytes is over the limit of {MOST_BYTES:,}")
    head = _MARK + type + struct.pack("<I", len(payload))
    return (
        head
        + struct.pack("<I", zlib.crc32(head))
        + payload
        + struct.pack("<I", zlib.crc32(payload))
    )


class _SharedFile(io.FileIO):
    """A file with a position of its own. After ``fork``, the system's is shared with the parent."""

    _position = 0

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = 0, /) -> int:
        origins = (0, self._position, os.fstat(self.fileno()).st_size if whence == 2 else 0)
        self._position = max(0, origins[whence] + offset)
        return self._position

    def read(self, size: int | None = -1, /) -> bytes:
        data = os.pread(self.fileno(), _PIECE if size is None or size < 0 else size, self._position)
        self._position += len(data)
        return data


def open_shared(path: str | os.PathLike[str]) -> BinaryIO:
    """Open a file for reading, so that forked processes do not disturb each other."""
    if hasattr(os, "pread") and os.path.isfile(path):
        return _SharedFile(path)
    return open(path, "rb")


class Source:
    """Reads a file or a pipe by offset. A pipe only goes forward."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.seekable = hasattr(file, "seekable") and file.seekable()
        self._base = file.tell() if self.seekable else 0
        self._start, self._held = 0, b""

    def _check_open(self) -> None:
        if getattr(self._file, "closed", False) is True:
            raise EncodeError("the file is closed")

    def size(self) -> int:
        """Return the size of a file, or how much of a pipe has been read."""
        self._check_open()
        if self.seekable:
            return self._file.seek(0, 2) - self._base
        return self._start + len(self._held)

    def read(self, offset: int, size: int) -> bytes:
        """Return ``size`` bytes, or fewer at the end."""
        self._check_open()
        if self.seekable:
            self._file.seek(self._base + offset)
            first = self._file.read(min(size, _PIECE)) or b""
            if len(first) == size:
                return first
            pieces = [first]
        elif self._start <= offset <= self._start + len(self._held):
            pieces = [self._held[offset - self._start :]]
        else:
            raise DecodeError("a pipe can be read only once, from start to end")
        missing = size - sum(map(len, pieces))
        while missing > 0:
            piece = self._file.read(min(missing, _PIECE))
            if not piece:
                break
            pieces.append(piece)
            missing -= len(piece)
        data = b"".join(pieces)
        if not self.seekable:
            self._start, self._held = offset, data
        return data[:size]

    def read_version(self) -> int:
        """Return the file's version, and refuse what is not a .qpk file of one that is known."""
        found = self.read(0, len(SIGNATURE))
        if found[:-1] != MAGIC:
            raise DecodeError("this is not a .qpk file" if found else "the file is empty")
        if not 1 <= found[-1] <= VERSION:
            raise DecodeError(f"this .qpk file is of version {found[-1]}; a newer qpack is needed")
        return found[-1]

    def _head(self, offset: int) -> tuple[bytes, int] | None:
        """Return a block's type and size, if a sound head is here."""
        head = self.read(offset, _HEAD.size)
        if len(head) == _HEAD.size:
            mark, type, size, crc = _HEAD.unpack(head)
            if mark == _MARK and crc == zlib.crc32(head[:-4]) and size <= MOST_BYTES:
                return type, size
        return None

    def block(self, offset: int) -> Block:
        """Return the block that starts at an offset."""
        head = self._head(offset)
        if head is None:
            whole = len(self.read(offset, _HEAD.size)) == _HEAD.size
            problem = "the head of a block is damaged" if whole else "the file is cut short"
            raise DecodeError(f"byte {offset}: {problem}")
        type, size = head
        body = self.read(offset, BLOCK_OVERHEAD + size)[_HEAD.size :]
        if len(body) < size + 4:
            raise DecodeError(f"byte {offset}: the file is cut short inside this block")
        payload, checksum = body[:-4], int.from_bytes(body[-4:], "little")
        if zlib.crc32(payload) != checksum:
            raise DecodeError(f"byte {offset}: bad checksum, the block is damaged")
        return Block(type, offset, payload)

    def _after_damage(self, offset: int) -> int | None:
        """Return where the next block may start, or None at the end."""
        head = self._head(offset)
        if head is not None:
            _, payload_size = head
            size = BLOCK_OVERHEAD + payload_size
            return offset + size if len(self.read(offset, size)) == size else None
        while True:
            window = self.read(offset, 4096)
            if len(window) < _HEAD.size:
                return None
            at = window.find(_MARK)
            if at == 0 and self._head(offset):
                return offset
            offset += len(window) - len(_MARK) if at < 0 else max(at, 1)

    def blocks(self, start: int, damaged: Callable[[DecodeError], None]) -> Iterator[Block]:
        """Yield blocks up to the index. ``damaged`` raises, or returns to have damage skipped."""
        offset: int | None = start
        while offset is not None:
            try:
                block = self.block(offset)
            except DecodeError as error:
                damaged(error)
                offset = self._after_damage(offset)
            else:
                yield block
                offset = None if block.type == INDEX else block.end
