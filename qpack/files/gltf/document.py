"""A glTF or GLB file's JSON, and the numbers that its accessors point to."""

import base64
import json
import re
import struct
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.common.text import decode_text
from qpack.errors import DecodeError, brief, located

GLB_MAGIC, JSON_CHUNK, BINARY_CHUNK = b"glTF", b"JSON", b"BIN\0"
_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
WIDTHS = {"SCALAR": 1, "VEC3": 3, "VEC4": 4, "MAT4": 16}

#: A file may yield this many numbers, and this many more for each of its bytes.
_BASE_NUMBERS, _NUMBERS_PER_BYTE = 2**23, 16
_REQUIRED: Any = ...


def member(owner: Any, key: str, kind: Any, default: Any = _REQUIRED) -> Any:
    """Return a member of a JSON object, which must be of a type; an integer not negative."""
    if not isinstance(owner, dict):
        raise DecodeError(f"expected an object, but found {brief(owner)}")
    value = owner.get(key)
    if value is None:
        if default is _REQUIRED:
            raise DecodeError(f"{key!r} is missing")
        return default
    if kind is int and type(value) is float and value.is_integer():
        value = int(value)
    if type(value) is not kind or (kind is int and value < 0):
        raise DecodeError(f"{key!r} cannot be {brief(value)}")
    return value


def _split_glb(data: bytes) -> dict[bytes, bytes]:
    version, length = struct.unpack_from("<II", data, 4) if len(data) >= 12 else (0, 0)
    if version != 2:
        raise DecodeError("this is not a GLB file of version 2")
    chunks: dict[bytes, bytes] = {}
    at = 12
    while at + 8 <= min(len(data), length):
        size, kind = struct.unpack_from("<I4s", data, at)
        at += 8 + size
        if at > len(data):
            raise DecodeError("the GLB file is cut short")
        chunks.setdefault(kind, data[at - size : at])
    return chunks


class Gltf:
    """A parsed file. Buffers are read only when an accessor needs them."""

    def __init__(self, data: bytes, folder: Path) -> None:
        chunks = _split_glb(data) if data.startswith(GLB_MAGIC) else {JSON_CHUNK: data}
        text, self.guessed_encoding = decode_text(chunks.get(JSON_CHUNK, b""))
        try:
            self.json = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise DecodeError(f"not valid JSON: {error}") from None
        version = member(member(self.json, "asset", dict), "version", str)
        if not version.startswith("2."):
            raise DecodeError(f"this is glTF {brief(version)}, and qpack reads 2.x")
        self._folder, self._binary = folder.resolve(), chunks.get(BINARY_CHUNK)
        self._buffers: dict[int, bytes] = {}
        self._files: dict[Path, bytes] = {}
        self._accessors: dict[tuple[int, str], AnyArray] = {}
        self._allowance = _BASE_NUMBERS + _NUMBERS_PER_BYTE * len(data)

    def items(self, section: str) -> list[Any]:
        """Return one of the file's top-level lists."""
        found: list[Any] = member(self.json, section, list, [])
        return found

    def item(self, section: str, index: int) -> Any:
        """Return one item of a section, which must exist."""
        if index >= len(self.items(section)):
            raise DecodeError(f"there is no {section}[{brief(index)}]")
        return self.items(section)[index]

    def spend(self, numbers: int) -> None:
        """Count numbers that are about to be made, and refuse a file that asks for far too many."""
        self._allowance -= numbers
        if self._allowance < 0:
            raise DecodeError(
                "the animations hold far more numbers than the file has bytes, which is over "
                "the limit"
            )

    def external(self, uri: str) -> bytes:
        """Return a file that lies in the model's folder."""
        relative = unquote(uri).replace("\\", "/")
        if re.match(r"[A-Za-z][A-Za-z0-9+.-]*:|/", relative) or not relative.isprintable():
            raise DecodeError(f"the URI {brief(uri)} is not a file in the model's folder")
        try:
            path = (self._folder / relative).resolve()
            if not path.is_relative_to(self._folder):
                raise DecodeError(f"the URI {brief(uri)} leads out of the model's folder")
            if not path.is_file():
                raise DecodeError(f"the file {brief(relative)} is not beside the model")
        except (OSError, RuntimeError) as error:
            raise DecodeError(
                f"the URI {brief(uri)} cannot be followed: {type(error).__name__}"
            ) from None
        if path not in self._files:
            self._files[path] = path.read_bytes()
            self._allowance += _NUMBERS_PER_BYTE * len(self._files[path])
        return self._files[path]

    def _read_buffer(self, index: int) -> bytes:
        uri: str | None = member(self.item("buffers", index), "uri", str, None)
        if uri is None:
            if index or self._binary is None:
                raise DecodeError("it has no data")
            return self._binary
        if not uri.lower().startswith("data:"):
            return self.external(uri)
        head, _, payload = uri.partition(",")
        try:
            if head.lower().endswith(";base64"):
                return base64.b64decode("".join(unquote(payload).split()).rstrip("=") + "==")
        except ValueError:
            pass
        raise DecodeError("its data URI is not valid base64")

    def buffer(self, index: int) -> bytes:
        """Return a buffer's bytes."""
        if index not in self._buffers:
            with located(f"buffer {brief(index)}"):
                self._buffers[index] = self._read_buffer(index)
        return self._buffers[index]

    def has_buffer(self, index: int) -> bool:
        """Say whether a buffer has bytes. One that meshopt decompresses into need not."""
        try:
            return bool(self.buffer(index))
        except DecodeError:
            return False

    def _check_compression(self, view: Any, buffer: int) -> None:
        """Refuse a compressed view, unless its own buffer has the plain data as a fallback."""
        for name, packed in member(view, "extensions", dict, {}).items():
            if "compression" not in name.lower():
                continue
            if name not in ("EXT_meshopt_compression", "KHR_meshopt_compression"):
                raise DecodeError(
                    f"its buffer is compressed with {brief(name)}; export the model without that"
                )
            is_apart = isinstance(packed, dict) and packed.get("buffer", buffer) != buffer
            if is_apart and self.has_buffer(buffer):
                continue
            raise DecodeError(
                f"its buffer is compressed with {name}, and there is no fallback; decompress it "
                "with `npx @gltf-transform/cli copy IN.glb OUT.glb`"
            )

    def _elements(self, owner: Any, component: int, count: int, width: int) -> AnyArray:
        """Return (count, width) numbers from the buffer view that ``owner`` names."""
        view = self.item("bufferViews", member(owner, "bufferView", int))
        if component not in _COMPONENTS:
            raise DecodeError(f"the componentType {brief(component)} is unknown")
        index = member(view, "buffer", int)
        self._check_compression(view, index)
        dtype, data = np.dtype(_COMPONENTS[component]), self.buffer(index)
        size = width * dtype.itemsize
        stride = member(view, "byteStride", int, 0) or size
        start, length = member(view, "byteOffset", int, 0), member(view, "byteLength", int)
        offset = member(owner, "byteOffset", int, 0)
        if (
            not size <= stride <= 2**16
            or start + length > len(data)
            or offset + stride * (count - 1) + size > length
        ):
            raise DecodeError("it reaches past the end of its buffer, or has an impossible stride")
        return np.ndarray((count, width), dtype, data, start + offset, (stride, dtype.itemsize))

    def _read_accessor(self, accessor: Any, kind: str) -> AnyArray:
        if member(accessor, "type", str) != kind:
            raise DecodeError(f"it holds {brief(accessor['type'])}, where {kind} is needed")
        count, component = member(accessor, "count", int), member(accessor, "componentType", int)
        if not count:
            raise DecodeError("it is empty")
        self.spend(count * WIDTHS[kind])
        values = np.zeros((count, WIDTHS[kind]))
        if "bufferView" in accessor:
            values[:] = self._elements(accessor, component, count, WIDTHS[kind])
        sparse = member(accessor, "sparse", dict, None)
        if sparse:
            changed = member(sparse, "count", int)
            if not 0 < changed <= count:
                raise DecodeError("its sparse count is out of range")
            places = member(sparse, "indices", dict)
            at = self._elements(places, member(places, "componentType", int), changed, 1)[:, 0]
            if at.dtype.kind != "u" or at.max() >= count:
                raise DecodeError("a sparse index is out of range")
            values[at] = self._elements(
                member(sparse, "values", dict), component, changed, WIDTHS[kind]
            )
        dtype = np.dtype(_COMPONENTS.get(component, "f4"))
        if dtype.kind != "f" and member(accessor, "normalized", bool, False):
            values = np.maximum(values / np.iinfo(dtype).max, -1)
        return values

    def accessor(self, index: int, kind: str) -> AnyArray:
        """Return an accessor's elements as float64: (count,) for a SCALAR, else (count, width)."""
        if (index, kind) not in self._accessors:
            with located(f"accessor {brief(index)}"), np.errstate(invalid="ignore"):
                values = self._read_accessor(self.item("accessors", index), kind)
                if not np.isfinite(values).all():
                    raise DecodeError(
                        f"element {np.isfinite(values).all(axis=1).argmin()} is not finite"
                    )
            self._accessors[index, kind] = values[:, 0] if kind == "SCALAR" else values
        return self._accessors[index, kind]

    def accessor_bytes(self, index: int) -> int:
        """Return the size of the elements of an accessor that is known to be sound."""
        accessor = self.item("accessors", index)
        dtype = np.dtype(_COMPONENTS.get(accessor["componentType"], "f4"))
        return int(accessor["count"]) * WIDTHS[accessor["type"]] * dtype.itemsize
