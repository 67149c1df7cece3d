"""Writes to files, pipes and sockets that may take only a part of the bytes, or none for now."""

import errno
import io
import time
from typing import Any, BinaryIO, cast

#: Seconds to wait for a non-blocking file to take one more byte.
PATIENCE = 5.0


class _Waiting:
    """Sleeps while a file is full, and raises once it has been so for too long."""

    def __init__(self) -> None:
        self._waited = 0.0

    def wait(self) -> None:
        if self._waited >= PATIENCE:
            raise BlockingIOError(
                errno.EAGAIN, f"the file does not block, and took nothing for {PATIENCE:g} seconds"
            )
        pause = min(0.0002 + self._waited / 4, 0.05)
        time.sleep(pause)
        self._waited += pause


def _write_some(file: BinaryIO, data: bytes) -> int:
    try:
        count: int | None = file.write(data)
    except BlockingIOError as error:
        return getattr(error, "characters_written", 0)
    if count is None:  # a raw file took nothing; an object of the caller's just does not say
        return 0 if isinstance(file, io.RawIOBase) else len(data)
    return count


def _flushed(file: BinaryIO) -> bool:
    try:
        file.flush()
    except BlockingIOError:
        return False
    return True


def write_all(file: BinaryIO, data: bytes) -> None:
    """Write and flush every byte, or raise ``OSError``."""
    waiting, done, piece = _Waiting(), 0, len(data)
    while done < len(data):
        count = _write_some(file, data[done : done + piece])
        done += count
        piece = max(2 * count, 2**16)  # so that the rest is not copied whole for each short write
        if count:
            waiting = _Waiting()
        else:
            waiting.wait()
    while not _flushed(file):
        waiting.wait()


class Pipe(io.RawIOBase):
    """A file that only goes forward, and whose ``write`` takes every byte or raises."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    @classmethod
    def owning(cls, file: BinaryIO) -> BinaryIO:
        """Wrap a file, which is closed with the result."""
        return cast(BinaryIO, cls(file))

    def writable(self) -> bool:
        return True

    def write(self, data: Any, /) -> int:
        own = bytes(data)
        write_all(self._file, own)
        return len(own)

    def close(self) -> None:
        super().close()
        self._file.close()
