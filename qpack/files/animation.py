"""``load``, ``save`` and ``merge``: clips from and to every kind of file."""

import io
import numbers
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Literal, NamedTuple

from numpy.typing import ArrayLike

from qpack.common.arguments import (
    check_iterable,
    check_path,
    check_readable,
    check_writable,
)
from qpack.common.foreign import is_table, table_columns
from qpack.common.replacing import replacing
from qpack.errors import DecodeError, EncodeError, WrongTypeError, brief, located
from qpack.files.arrays.container import NPY_MAGIC, ZIP_MAGIC
from qpack.files.arrays.reader import read_numpy
from qpack.files.arrays.writer import write_npz
from qpack.files.bvh.reader import read_bvh
from qpack.files.bvh.writer import write_bvh
from qpack.files.clocks import DEFAULT_RATE
from qpack.files.gltf.binding import insert
from qpack.files.gltf.document import GLB_MAGIC
from qpack.files.gltf.reader import read_gltf
from qpack.files.gltf.writer import write_glb
from qpack.files.hints import Hints, Progress, hints_of
from qpack.files.tables.reader import read_table
from qpack.files.tables.writer import write_csv
from qpack.files.writing import without_weights
from qpack.streams import blocks
from qpack.streams.archive import Archive
from qpack.streams.clip import Clip, clip_of_array
from qpack.streams.merging import Part, merge_files
from qpack.streams.output import Summary, write_clips
from qpack.streams.reader import File
from qpack.streams.settings import Settings, settings

if TYPE_CHECKING:
    from qpack._native._core import Rotations

#: The endings of files that ``load`` is meant for, besides .qpk. It goes by their content.
SOURCE_SUFFIXES = (".bvh", ".gltf", ".glb", ".csv", ".tsv", ".txt", ".sto", ".npz", ".npy")
EXPORT_SUFFIXES = (".bvh", ".glb", ".csv", ".npz")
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


def _writing(file: File) -> AbstractContextManager[BinaryIO]:
    if isinstance(file, str | os.PathLike):
        return replacing(file)
    return nullcontext(check_writable(file))


def _export(file: BinaryIO, suffix: str, clips: list[Clip]) -> None:
    if suffix == ".npz":
        write_npz(file, clips)
        return
    clips = without_weights(clips, "a .glb file without meshes" if suffix == ".glb" else suffix)
    if suffix == ".glb":
        write_glb(file, clips)
    elif len(clips) > 1:
        names = brief([clip.name for clip in clips])
        raise EncodeError(f"a {suffix} file holds one clip; choose one of {names} (--clip)")
    elif suffix == ".bvh":
        write_bvh(file, clips[0])
    else:
        write_csv(file, clips[0])


def save(
    file: File,
    clips: "Clip | Sequence[Clip] | Rotations",
    *,
    max_error: float | None = None,
    format: str | None = None,
    max_translation_error: float | None = None,
    max_scale_error: float | None = None,
    chunk_frames: int = 1024,
    rate: float | None = None,
    times: ArrayLike | None = None,
    max_distance: float | str | None = None,
    shell: float | str | None = None,
    max_weight_error: float | None = None,
    fast: bool = False,
    into: str | os.PathLike[str] | None = None,
) -> Summary | None:
    """Write ``clips``, or an array of rotations (frames, 4) or (frames, tracks, 4), to ``file``.

    A name that ends in .bvh, .glb, .csv or .npz gives that kind of file, and returns None. One
    of a kind that is only read, such as .gltf or .txt, is refused. Any other name, or a binary file
    object, gives .qpk, and returns a ``Summary``. A path is replaced whole or not at all. A bad
    value or argument raises ``EncodeError``, and an unknown ``format`` raises ``SchemaError``.

    For .qpk: no rotation is more than ``max_error`` degrees off (0.1 by default), or each is in one
    fixed-size ``format``, such as ``"cube:32"``. ``max_translation_error``, ``max_scale_error`` and
    ``max_weight_error`` are in the values' own units, and by default suit the clip's size. A seek
    decodes up to ``chunk_frames`` frames. ``fast`` encodes sooner, into a few percent more bytes,
    and measures no distance unless that is bounded.

    ``max_distance`` bounds how far any joint's ``shell`` moves, through the whole skeleton. Each is
    a length, or a share of the skeleton's size such as ``"0.01%"``; the shell is ``"3%"`` unless
    given. It replaces the default bounds of rotations, translations and scales.

    For .glb: ``into`` names a glTF or GLB model, and the result is that model with these clips.
    Joints bind by index where the hierarchy is the same, and otherwise by name. A warning names
    what did not bind.

    An array's frames come at ``rate`` a second (60 by default), or at ``times`` in seconds.
    An array (frames, 4) is one track, so ``Clip.rotations`` gives it back as (frames, 1, 4).
    """
    bounds: dict[str, Any] = {
        "max_error": max_error,
        "format": format,
        "max_translation_error": max_translation_error,
        "max_scale_error": max_scale_error,
        "max_weight_error": max_weight_error,
        "max_distance": max_distance,
        "shell": shell,
    }
    how = settings(**bounds, chunk_frames=chunk_frames, fast=fast)
    given = [clips] if isinstance(clips, Clip) else clips
    if isinstance(given, list | tuple) and given and all(isinstance(clip, Clip) for clip in given):
        if rate is not None or times is not None:
            raise EncodeError("rate and times are for an array; a clip has its own times")
        chosen: list[Clip] = [clip for clip in given if isinstance(clip, Clip)]
    elif rate is not None and times is not None:
        raise EncodeError("give rate or times, not both")
    else:
        chosen = [clip_of_array(given, times, DEFAULT_RATE if rate is None else rate)]
        if is_table(given) and len(table_columns(given)) > 4 and times is None and rate is None:
            warnings.warn(
                f"only the rotations of the table are kept, at {DEFAULT_RATE:g} frames a second; "
                "give times or rate",
                stacklevel=2,
            )
    suffix = Path(file).suffix.lower() if isinstance(file, str | os.PathLike) else ""
    if suffix in set(SOURCE_SUFFIXES) - set(EXPORT_SUFFIXES):
        raise EncodeError(f"qpack writes .qpk, {', '.join(EXPORT_SUFFIXES)}; not {suffix}")
    if suffix in EXPORT_SUFFIXES and any(bounds.values()):
        raise EncodeError(f"bounds and formats are for .qpk, not {suffix}")
    if into is not None:
        if suffix != ".glb":
            raise EncodeError("into gives a model, so the name to write must end in .glb")
        model = Path(check_path(into))
        data = model.read_bytes()
        with _writing(file) as stream, located(model):
            insert(stream, chosen, data, model.parent)
        return None
    with _writing(file) as stream:
        if suffix not in EXPORT_SUFFIXES:
            return write_clips(stream, chosen, how)
        _export(stream, suffix, chosen)
    return None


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


def merge(file: File, sources: Iterable[File] | Mapping[str, File]) -> Summary:
    """Copy the clips of .qpk ``sources`` into one .qpk ``file``, and return a ``Summary``.

    Nothing is coded again, so every value stays as it is, and a file of version 1 becomes one of
    version 2. Each source is a path or a binary file object. Given a mapping, each key becomes the
    name of its source's clip, or goes before the names if it has several. A path is replaced whole
    or not at all, and may be one of the sources. A bad source raises ``DecodeError``.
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
    with _writing(file) as stream:
        return merge_files(stream, parts)
