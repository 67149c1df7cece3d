"""``save``: clips to a .qpk file, or to another program's."""

import os
import warnings
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from numpy.typing import ArrayLike

from qpack.common.arguments import (
    check_path,
    check_writable,
)
from qpack.common.foreign import is_table, table_columns
from qpack.common.replacing import replacing
from qpack.errors import EncodeError, brief, located
from qpack.files.arrays.writer import write_npz
from qpack.files.bvh.writer import write_bvh
from qpack.files.clocks import DEFAULT_RATE
from qpack.files.gltf.binding import insert
from qpack.files.gltf.writer import write_glb
from qpack.files.loading import SOURCE_SUFFIXES
from qpack.files.tables.writer import write_csv
from qpack.files.writing import without_weights
from qpack.streams.clip import Clip, clip_of_array
from qpack.streams.output import Summary, write_clips
from qpack.streams.reader import File
from qpack.streams.settings import settings

if TYPE_CHECKING:
    from qpack._native._core import Rotations

EXPORT_SUFFIXES = (".bvh", ".glb", ".csv", ".npz")


def writing_to(file: File) -> AbstractContextManager[BinaryIO]:
    """Open a path to be replaced whole, or take an open file as it is."""
    if isinstance(file, str | os.PathLike):
        return replacing(file)
    return nullcontext(check_writable(file))


def export_clips(file: BinaryIO, suffix: str, clips: list[Clip]) -> None:
    """Write clips in the format that one of ``EXPORT_SUFFIXES`` stands for."""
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
        with writing_to(file) as stream, located(model):
            insert(stream, chosen, data, model.parent)
        return None
    with writing_to(file) as stream:
        if suffix not in EXPORT_SUFFIXES:
            return write_clips(stream, chosen, how)
        export_clips(stream, suffix, chosen)
    return None
