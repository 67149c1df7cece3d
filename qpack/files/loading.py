"""``load``: clips from every kind of file."""

import io
import numbers
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, Literal, NamedTuple

from qpack.common.arguments import (
    check_path,
    check_readable,
)
from qpack.errors import DecodeError, EncodeError, WrongTypeError, brief, located
from qpack.files.arrays.container import NPY_MAGIC, ZIP_MAGIC
from qpack.files.arrays.reader import read_numpy
from qpack.files.bvh.reader import read_bvh
from qpack.files.gltf.document import GLB_MAGIC
from qpack.files.gltf.reader import read_gltf
from qpack.files.hints import Hints, Progress, hints_of
from qpack.files.tables.reader import read_table
from qpack.streams import blocks
from qpack.streams.archive import Archive
from qpack.streams.clip import Clip
from qpack.streams.reader import File
from qpack.streams.settings import Settings

#: The endings of files that ``load`` is meant for, besides .qpk. It goes by their content.
SOURCE_SUFFIXES = (".bvh", ".gltf", ".glb", ".csv", ".tsv", ".txt", ".sto", ".npz", ".npy")
_BY_SUFFIX = {
    ".qpk": "qpk",
    ".bvh": "bvh",
    ".gltf": "gltf",
    ".glb": "gltf",
    ".npz": "numpy",
    ".npy": "numpy",
}


def kind_of(path: Path, start: bytes) -> str:
    """Say what a file is, from its first bytes or else its name: qpk, bvh, gltf, numpy or table."""
    for magic, kind in (
        (blocks.MAGIC[:4], "qpk"),
        (GLB_MAGIC, "gltf"),
        (NPY_MAGIC, "numpy"),
        (ZIP_MAGIC, "numpy"),
    ):
        if start.startswith(magic):
            return kind
    letters = re.sub(rb"[^!-~]", b"", start[:256]).lower()
    if letters.startswith(b"hierarchy"):
        return "bvh"
    if letters.startswith(b'{"'):
        return "gltf"
    return _BY_SUFFIX.get(path.suffix.lower(), "table")


@contextmanager
def reading(place: object) -> Iterator[None]:
    """Name a file in errors. A value in it that no clip can hold is the file's fault."""
    with located(place):
        try:
            yield
        except EncodeError as error:
            raise DecodeError(str(error)) from None


#: The options that each kind of file has a use for. The others say themselves what they hold.
_USES = {"table": set(vars(Hints())) - {"axes"}, "numpy": set(vars(Hints())) - {"by"}}


class Reading(NamedTuple):
    """A file's clips, and for a table or arrays a summary of how it was read."""

    clips: list[Clip]
    description: dict[str, Any] | None = None


def read_file(
    path: Path,
    file: BinaryIO,
    hints: Hints,
    keeps_model: bool = False,
    how: Settings | None = None,
    progress: Progress | None = None,
) -> Reading:
    """Read a file of any kind, which can seek. ``read_gltf`` takes ``keeps_model`` and ``how``."""
    kind = kind_of(path, file.read(256))
    file.seek(0)
    for name in hints.given():
        if name not in _USES.get(kind, ()):
            why = (
                "it is not for this kind of file"
                if kind in _USES
                else "this file itself says what it holds"
            )
            warnings.warn(f"{name} is ignored, because {why}", stacklevel=2)
    match kind:
        case "qpk":
            return Reading(Archive(file).read_clips())
        case "bvh":
            return Reading([read_bvh(file.read(), path.stem)])
        case "gltf":
            return Reading(read_gltf(file.read(), path.parent, keeps_model, how))
        case "numpy":
            return Reading(*read_numpy(file.read(), path.stem, hints))
    return Reading(*read_table(file, path.stem, hints, progress))


def seekable(file: BinaryIO) -> BinaryIO:
    """Return a file that can be read twice: itself if it is at its start, or else its bytes."""
    return file if file.seekable() and file.tell() == 0 else io.BytesIO(file.read())


def load(
    file: File,
    *,
    order: Literal["xyzw", "wxyz"] | None = None,
    columns: Sequence[str | int] | None = None,
    rate: float | None = None,
    recover: bool = False,
    max_bytes: int | None = None,
    rotation: str | None = None,
    position: Sequence[str | int] | None = None,
    time: str | int | None = None,
    time_unit: str | None = None,
    by: str | int | None = None,
    skip_gaps: bool = False,
    axes: Sequence[str] | None = None,
) -> list[Clip]:
    """Return the clips of a .qpk, BVH, glTF, GLB, .npz or .npy file, or of a pose table.

    ``file`` is a path; an open file or pipe is read as .qpk. What a file holds that a clip cannot
    is named in a warning. A bad file raises ``DecodeError``, which names the place.

    What a table or an array does not say is assumed with a warning, or refused. These settle it,
    with columns by name or by number from 1, and arrays by name:

    - ``rotation`` is the form: "quaternion", "matrix", "matrix-transposed", "rotvec:rad", or one
      such as "euler:ZYX:deg". ``columns`` lists its columns, and ``order`` is a quaternion's.
    - ``position`` lists three columns, or is "none".
    - ``time`` is a column, and ``time_unit`` its unit: "s", "ms", "us", "ns", "min", "h", "days",
      or a tick such as "100ns". ``rate`` is frames a second, in their place.
    - ``by`` is a column that names each row's object, or "none".
    - ``axes`` names an array's leading axes, as "clips", "frames" or "joints".
    - ``skip_gaps=True`` leaves out samples that are missing or damaged, and counts them.

    For .qpk: ``recover=True`` keeps every whole chunk of a damaged file, and ``max_bytes`` is the
    most memory that decoding may take.
    """
    hints = hints_of(
        order=order,
        columns=columns,
        rate=rate,
        rotation=rotation,
        position=position,
        time=time,
        time_unit=time_unit,
        by=by,
        skip_gaps=skip_gaps,
        axes=axes,
    )
    if not isinstance(max_bytes, numbers.Real | None):
        raise WrongTypeError(f"max_bytes must be a number, not {brief(max_bytes)}")
    if not isinstance(file, str | os.PathLike):
        return Archive(check_readable(file), recover).read_clips(max_bytes)
    path = Path(check_path(file))
    with open(path, "rb") as stream, reading(path):
        if kind_of(path, stream.peek(256)) == "qpk":
            return Archive(stream, recover).read_clips(max_bytes)
        return read_file(path, seekable(stream), hints).clips
