"""Reads .npy and .npz."""

import io
import json
import math
import tokenize
import warnings
import zipfile
import zlib
from typing import IO, Any

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.errors import DecodeError, brief, located
from qpack.files.arrays.writer import array_name
from qpack.files.tables.columns import to_xyzw
from qpack.files.tables.timestamps import counted_times
from qpack.streams.archive import LOADED_BYTES, LOADED_RATIO
from qpack.streams.clip import KINDS, Clip, clip_of_array, trusted_track
from qpack.streams.header import parse_layout
from qpack.streams.inputs import as_times, as_values
from qpack.streams.layout import Values

NPY_MAGIC, ZIP_MAGIC = b"\x93NUMPY", b"PK\x03\x04"
_NAMES = {
    "rotation": (
        "rotations",
        "rotation",
        "quaternions",
        "quaternion",
        "quats",
        "quat",
        "orientations",
        "orientation",
        "q",
    ),
    "translation": ("translations", "translation", "positions", "position", "pos"),
    "scale": ("scales", "scale"),
    "time": ("times", "time", "timestamps", "t"),
}
_UNREADABLE = (
    ValueError,
    EOFError,
    OSError,
    SyntaxError,
    TypeError,
    OverflowError,
    RuntimeError,
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
)


def _read_array(stream: IO[bytes], size: int) -> AnyArray | None:
    """Read one array, or None if it holds Python objects. Its header cannot claim more than
    ``size``.
    """
    version = np.lib.format.read_magic(stream)
    read_header: Any = (
        np.lib.format.read_array_header_1_0
        if version == (1, 0)
        else np.lib.format.read_array_header_2_0
    )
    shape, fortran, dtype = read_header(stream)
    if dtype.hasobject:
        return None
    needed = math.prod(shape) * dtype.itemsize
    data = stream.read(needed) if 0 <= needed <= size else None
    if data is None or len(data) < needed:
        raise ValueError("an array is cut short")
    array: AnyArray = np.frombuffer(data, dtype).reshape(shape, order="F" if fortran else "C")
    return array


def _read_arrays(data: bytes) -> dict[str, AnyArray | None]:
    try:
        if data.startswith(NPY_MAGIC):
            return {"rotations": _read_array(io.BytesIO(data), len(data))}
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
            if sum(m.file_size for m in members) > max(
                LOADED_BYTES, LOADED_RATIO // 16 * len(data)
            ):
                raise ValueError(
                    f"it unpacks to over the limit of {LOADED_BYTES:,} bytes and "
                    f"{LOADED_RATIO // 16} times its size"
                )
            if any(
                m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members
            ):
                raise ValueError("it is compressed in a way that numpy does not use")
            return {
                m.filename.removesuffix(".npy"): _read_array(archive.open(m), m.file_size)
                for m in members
            }
    except _UNREADABLE as error:
        raise DecodeError(f"not a readable numpy file: {error}") from None


def _plain_clip(
    arrays: dict[str, AnyArray | None], name: str, order: str | None, rate: float | None
) -> Clip:
    keys = {key.lower(): key for key, array in arrays.items() if array is not None}
    found = {
        kind: next((keys[n] for n in names if n in keys), None) for kind, names in _NAMES.items()
    }
    fitting = [
        key for key, array in arrays.items() if array is not None and array.shape[-1:] == (4,)
    ]
    if found["rotation"] is None and len(fitting) == 1:
        found["rotation"] = fitting[0]
    if rate is not None:
        found["time"] = None
    given: dict[str, Any] = {kind: arrays[key] for kind, key in found.items() if key is not None}
    if "rotation" not in given:
        raise DecodeError(
            "it needs numbers of shape (frames, 4) or (frames, tracks, 4), called 'rotations'; "
            f"it has {brief(list(arrays))}"
        )
    rest = [key for key in arrays if key not in found.values()]
    if rest:
        warnings.warn(f"not kept: the arrays {', '.join(map(brief, rest))}", stacklevel=2)
    if order is None:
        warnings.warn(
            "an array does not state its component order; taking it as xyzw (--order xyzw or "
            "--order wxyz settles it)",
            stacklevel=2,
        )
    rotations = as_values("rotation", given["rotation"])[..., to_xyzw(range(4), order or "xyzw")]
    rotations = (
        rotations.reshape(len(rotations), -1, 4)
        if rotations.ndim > 1 and rotations.size
        else rotations.reshape(-1, 1, 4)
    )
    if not rotations.size:
        raise DecodeError("the array of rotations is empty")
    clip = clip_of_array(
        rotations, given["time"] if "time" in given else counted_times(len(rotations), rate, []), 1
    )
    tracks, times = list(clip.tracks), clip.tracks[0].times
    for kind in KINDS[1:]:
        if kind in given:
            values = as_values(kind, given[kind])
            if values.shape[0] != len(times) or values.size != rotations.size // 4 * 3:
                raise DecodeError(
                    f"the {kind}s have shape {values.shape}, but the rotations "
                    f"{given['rotation'].shape}"
                )
            tracks += [
                trusted_track(j, kind, times, rows)
                for j, rows in enumerate(values.reshape(len(times), -1, 3).swapaxes(0, 1))
            ]
    return Clip(name, clip.joints, tuple(tracks))


def _laid_out(arrays: dict[str, Any]) -> list[Clip]:
    try:
        layout = parse_layout(json.loads(arrays["layout"].tobytes()))
    except (ValueError, RecursionError, AttributeError) as error:
        raise DecodeError(f"its layout is malformed: {error}") from None
    by_clip: list[dict[int, Values]] = [{} for _ in layout.clips]
    for number, group in enumerate(layout.groups):
        times, rows = as_times(arrays.get(array_name("time", number), np.nan)), []
        for code, kind in enumerate(KINDS):
            shape = (len(times), group.kinds.count(code), 4 if kind == "rotation" else 3)
            key = array_name(kind, number)
            array = arrays.get(key) if shape[1] else np.empty(shape)
            if array is None or array.shape != shape:
                raise DecodeError(f"its layout needs an array {key!r} of shape {shape}")
            with located(kind + "s"):
                rows.append(as_values(kind, array).swapaxes(0, 1).astype(np.float64))
        # The group interleaves translations and scales in the order of its tracks.
        moving = np.argsort(np.argsort([kind for kind in group.kinds if kind], kind="stable"))
        by_clip[group.clip][number] = Values(times, rows[0], np.concatenate(rows[1:])[moving])
    return [layout.filled(clip, values) for clip, values in enumerate(by_clip)]


def read_numpy(data: bytes, name: str, order: str | None, rate: float | None) -> list[Clip]:
    """Read a file that ``write_npz`` made, or plain arrays."""
    arrays = _read_arrays(data)
    return _laid_out(arrays) if "layout" in arrays else [_plain_clip(arrays, name, order, rate)]
