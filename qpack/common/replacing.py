"""Files that are written whole or not at all. Every write to a path goes through here."""

import errno
import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from qpack.common.arguments import check_path
from qpack.common.pipes import Pipe

_MOST_LINKS = 40


def descriptor_named(path: str | os.PathLike[str]) -> int | None:
    """Return the open descriptor that a path such as /dev/stdout or /dev/fd/3 stands for."""
    current = os.path.abspath(os.fsdecode(path))
    for _ in range(_MOST_LINKS):
        folder, name = os.path.split(current)
        folder = os.path.realpath(folder)
        if re.fullmatch(rf"/dev/fd|/proc/{os.getpid()}(/task/\d+)?/fd", folder):
            return int(name) if name.isdecimal() else None
        if not os.path.islink(current):
            break
        current = os.path.join(folder, os.readlink(current))
    return None


def names_folder(path: str) -> bool:
    """Say whether a path ends in a separator, which ``Path`` and ``realpath`` would drop."""
    return path.endswith(("/", os.sep))


def _open_like(draft: str, old: os.stat_result | None) -> BinaryIO:
    """Create a file that nobody can read who could not read the old one."""
    if old is None:
        return open(draft, "xb")
    file = open(draft, "xb", opener=lambda name, flags: os.open(name, flags, 0o600))  # noqa: SIM115
    for owner in (old.st_uid, -1) if hasattr(os, "chown") else ():
        with suppress(OSError):  # only root may give a file away, and others only to their groups
            os.chown(draft, owner, old.st_gid)
    with suppress(PermissionError):  # some file systems have no modes
        os.chmod(draft, stat.S_IMODE(old.st_mode))
    return file


class Replacement:
    """A file being written, which takes the place of ``path`` on ``commit``.

    It keeps the old file's mode, and a read-only one is refused. A pipe, a device or an open
    descriptor cannot be replaced, and is written as it is.

    With ``recoverable``, what was written outlasts a failure: at ``path`` itself if that is new,
    and otherwise beside it with ``.part`` added.
    """

    def __init__(self, path: str | os.PathLike[str], *, recoverable: bool = False) -> None:
        self._path, self._recoverable = check_path(path), recoverable
        self._target = os.path.realpath(self._path)  # keep a link, and replace what it points to
        self._draft: str | None = None
        with self.naming_the_path():
            self.file = self._open()

    def _open(self) -> BinaryIO:
        if names_folder(self._path):
            raise IsADirectoryError(errno.EISDIR, "that is a folder's name", self._path)
        descriptor = descriptor_named(self._path)
        if descriptor is not None:  # opening its path again would empty a log that it appends to
            for stream in filter(None, (sys.stdout, sys.stderr)):
                stream.flush()
            return Pipe.owning(open(os.dup(descriptor), "wb", buffering=0))
        try:
            old = os.stat(self._path)
        except FileNotFoundError:
            old = None
        is_special = old is not None and not stat.S_ISREG(old.st_mode)
        if is_special or (old is None and self._recoverable):
            return open(self._path, "wb")
        if old is not None and not (old.st_mode & 0o222 and os.access(self._path, os.W_OK)):
            raise PermissionError(errno.EACCES, "the file is read-only", self._path)
        self._draft = self._draft_name()
        return _open_like(self._draft, old)

    def _draft_name(self) -> str:
        if not self._recoverable:
            return os.path.join(os.path.dirname(self._target), f".qpack-{os.urandom(6).hex()}.tmp")
        name = self._target + ".part"
        while os.path.lexists(name):  # that one may be all that is left of an earlier crash
            name += ".part"
        return name

    @contextmanager
    def naming_the_path(self) -> Iterator[None]:
        """Make an error of the system name the caller's path, and not the draft or nothing."""
        try:
            yield
        except OSError as error:
            if error.errno and error.filename in (None, self._draft):
                error.filename, error.filename2 = self._path, None
            raise

    def commit(self) -> None:
        """Put the finished file in its place. If that fails, it is abandoned."""
        try:
            with self.naming_the_path():
                self.file.flush()
                if self._draft is not None:
                    os.fsync(self.file.fileno())
                self.file.close()
                if self._draft is not None:
                    os.replace(self._draft, self._target)
        except BaseException:
            self.abandon()
            raise

    def abandon(self) -> None:
        """Leave the old file as it was."""
        with suppress(OSError):
            self.file.close()
        if self._draft is not None and not self._recoverable:
            with suppress(OSError):
                os.unlink(self._draft)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yield a file that takes the place of ``path`` only if the block ends without an error."""
    replacement = Replacement(path)
    try:
        with replacement.naming_the_path():
            yield replacement.file
    except BaseException:
        replacement.abandon()
        raise
    replacement.commit()
