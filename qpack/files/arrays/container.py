"""Reads the arrays of .npy and .npz files, which may be anything."""

import io
import math
import tokenize
import zipfile
import zlib
from typing import IO, Any

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.errors import DecodeError
from qpack.streams.allowance import LOADED_BYTES, LOADED_RATIO

NPY_MAGIC, ZIP_MAGIC = b"\x93NUMPY", b"PK\x03\x04"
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
    if dtype.kind == "f" and np.isnan(array).any():  # numpy warns of each use of a signalling NaN
        array = np.where(np.isnan(array), dtype.type("nan"), array)
    return array


def read_arrays(data: bytes) -> dict[str, AnyArray | None]:
    """Return each array by its name. That of a .npy file is called rotations."""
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
