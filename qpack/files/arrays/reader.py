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
from qpack.streams.allowance import LOADED_BYTES, LOADED_RATIO
from qpack.streams.clip import POSE_KINDS, WEIGHTS, Clip, clip_of_array, trusted_track
from qpack.streams.inputs import as_times, as_values
from qpack.streams.layout import MOST_TRACKS, Group, Values
from qpack.streams.outline import parse_outline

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
    for kind in POSE_KINDS[1:]:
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


def _group_values(arrays: dict[str, Any], number: int, group: Group) -> Values:
    times = as_times(arrays.get(array_name("time", number), np.nan))

    def checked(name: str, kind: str, *shape: int) -> AnyArray:
        key, shape = array_name(name, number), (len(times), *shape)
        if not shape[1]:
            return np.empty(shape)
        array = arrays.get(key)
        if array is None or array.shape != shape:
            raise DecodeError(f"its layout needs an array {key!r} of shape {shape}")
        with located(key):
            return as_values(kind, array).astype(np.float64)

    rotations, *vectors = (
        checked(kind, kind, group.kinds.count(code), 4 if kind == "rotation" else 3)
        for code, kind in enumerate(POSE_KINDS)
    )
    vectors.append(checked("weight", "weights", group.kinds.count(WEIGHTS))[..., None] * [1, 0, 0])
    # The group interleaves its vectors in the order of its tracks.
    moving = np.argsort(np.argsort([kind for kind in group.kinds if kind], kind="stable"))
    return Values(times, rotations.swapaxes(0, 1), np.hstack(vectors).swapaxes(0, 1)[moving])


def _laid_out(arrays: dict[str, Any]) -> list[Clip]:
    try:
        content = json.loads(arrays["layout"].tobytes())
        layouts = parse_outline(content, MOST_TRACKS // 4, with_weights=True)
    except (ValueError, RecursionError, AttributeError) as error:
        raise DecodeError(f"its layout is malformed: {error}") from None
    clips, first = [], 0
    for layout in layouts:
        groups = enumerate(layout.groups)
        clips.append(layout.filled({n: _group_values(arrays, first + n, g) for n, g in groups}))
        first += len(layout.groups)
    return clips


def read_numpy(data: bytes, name: str, order: str | None, rate: float | None) -> list[Clip]:
    """Read a file that ``write_npz`` made, or plain arrays."""
    arrays = _read_arrays(data)
    return _laid_out(arrays) if "layout" in arrays else [_plain_clip(arrays, name, order, rate)]
