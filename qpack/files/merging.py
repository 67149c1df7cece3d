"""``merge``: the clips of several .qpk files into one."""

import io
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import BinaryIO

from qpack.common.arguments import (
    as_flag,
    check_iterable,
    check_path,
    check_readable,
)
from qpack.errors import EncodeError, WrongTypeError, brief, located
from qpack.files.saving import writing_to
from qpack.streams.merging import Part, merge_files
from qpack.streams.output import Summary
from qpack.streams.reader import File


def qpk_part(source: File, name: str | None = None) -> Part:
    """Return a .qpk file as something that can be opened twice. Its errors name it."""
    path = Path(check_path(source)) if isinstance(source, str | os.PathLike) else None
    data = None
    if path is None or not path.is_file():  # a pipe can be read only once
        data = (
            path.read_bytes()
            if path
            else b"".join(iter(partial(check_readable(source).read, 2**20), b""))
        )

    @contextmanager
    def opened() -> Iterator[BinaryIO]:
        with ExitStack() as stack:
            if path is not None:
                stack.enter_context(located(path))
            yield (
                stack.enter_context(path.open("rb"))
                if path and data is None
                else io.BytesIO(data or b"")
            )

    return Part(opened, name)


def merge(
    file: File, sources: Iterable[File] | Mapping[str, File], *, recover: bool = False
) -> Summary:
    """Copy the clips of .qpk ``sources`` into one .qpk ``file``, and return a ``Summary``.

    Nothing is coded again, so every value stays as it is, and a file of version 1 becomes one of
    version 2. Each source is a path or a binary file object. Given a mapping, each key becomes the
    name of its source's clip, or goes before the names if it has several. A path is replaced whole
    or not at all, and may be one of the sources. A bad source raises ``DecodeError``; with
    ``recover``, damage is a warning, and every intact chunk is kept.
    """
    if isinstance(sources, Mapping):
        if not all(isinstance(name, str) for name in sources):
            raise EncodeError("the keys of sources are clips' names, so they must be text")
        parts = [qpk_part(source, name) for name, source in sources.items()]
    elif isinstance(sources, str | bytes | os.PathLike | io.IOBase):
        raise WrongTypeError(f"sources must be a list of files, not {brief(sources)}")
    else:
        parts = [qpk_part(source) for source in check_iterable(sources, "sources")]
    if not parts:
        raise EncodeError("there are no sources to merge")
    with writing_to(file) as stream:
        return merge_files(stream, parts, as_flag(recover, "recover"))
