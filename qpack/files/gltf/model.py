"""A whole glTF model, whose animations can be changed while everything else is kept."""

import copy
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from qpack.errors import DecodeError, brief
from qpack.files.gltf.document import Gltf, member
from qpack.files.gltf.writer import Binary, write_container

_MESHOPT = ("EXT_meshopt_compression", "KHR_meshopt_compression")
_POINTER = "KHR_animation_pointer"
#: Extensions whose uses of accessors and buffer views are all known here. With any other, those
#: keep their numbers, since it may refer to them.
_KNOWN = re.compile(
    r"(KHR|EXT)_(materials_.*|texture_.*|lights_punctual|meshopt_compression)"
    r"|KHR_(animation_pointer|draco_mesh_compression|mesh_quantization|xmp_json_ld)"
    r"|EXT_mesh_gpu_instancing"
)
_COMPONENT_BYTES = {5120: 1, 5121: 1, 5122: 2, 5123: 2, 5125: 4, 5126: 4}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4}
_IMAGE_TYPES = {
    b"\x89PNG": "image/png",
    b"\xff\xd8": "image/jpeg",
    b"RIFF": "image/webp",
    b"\xabKTX": "image/ktx2",
}

#: An object, and its key that holds the number of an accessor or a view.
Reference = tuple[dict[str, Any], str]


def _objects(owner: Any, key: str) -> list[dict[str, Any]]:
    items: list[Any] = member(owner, key, list, [])
    if not all(isinstance(item, dict) for item in items):
        raise DecodeError(f"{key!r} must hold objects")
    return items


def _extension(owner: Any, name: str) -> dict[str, Any]:
    found: dict[str, Any] = member(member(owner, "extensions", dict, {}), name, dict, {})
    return found


def _present(owner: Any, *keys: str) -> Iterator[Reference]:
    """Yield the references among some keys of an object; among all, if none are given."""
    if not isinstance(owner, dict):
        raise DecodeError(f"expected an object, but found {brief(owner)}")
    for key in keys or list(owner):
        if key in owner:
            owner[key] = member(owner, key, int)
            yield owner, key


class Model:
    """``json`` may be changed freely. Writing leaves out the data that only lost samplers used."""

    def __init__(self, data: bytes, folder: Path) -> None:
        self.file = Gltf(data, folder)
        try:
            self.json: dict[str, Any] = copy.deepcopy(self.file.json)
        except RecursionError:
            raise DecodeError("its JSON is nested too deeply") from None
        self.json["animations"] = _objects(self.json, "animations")
        self._first_accessors = self._numbers(self._accessor_references(), "accessors")
        self._first_views = self._numbers(self._view_references(), "bufferViews")
        #: For new accessors, which are numbered after the model's own.
        self.added = Binary(len(self.file.items("accessors")))

    def _primitives(self) -> Iterator[dict[str, Any]]:
        return (p for mesh in _objects(self.json, "meshes") for p in _objects(mesh, "primitives"))

    def _accessor_references(self) -> Iterator[Reference]:
        for primitive in self._primitives():
            yield from _present(primitive, "indices")
            for owner in (primitive.get("attributes", {}), *_objects(primitive, "targets")):
                yield from _present(owner)
        for skin in _objects(self.json, "skins"):
            yield from _present(skin, "inverseBindMatrices")
        for node in _objects(self.json, "nodes"):
            yield from _present(_extension(node, "EXT_mesh_gpu_instancing").get("attributes", {}))
        for animation in self.json["animations"]:
            for sampler in _objects(animation, "samplers"):
                yield from _present(sampler, "input", "output")

    def _whole_view_references(self) -> Iterator[Reference]:
        for accessor in _objects(self.json, "accessors"):
            sparse = member(accessor, "sparse", dict, {})
            for part in ("indices", "values"):
                yield from _present(sparse.get(part, {}), "bufferView")
        for image in _objects(self.json, "images"):
            yield from _present(image, "bufferView")
        for primitive in self._primitives():
            yield from _present(_extension(primitive, "KHR_draco_mesh_compression"), "bufferView")

    def _view_references(self) -> Iterator[Reference]:
        for accessor in _objects(self.json, "accessors"):
            yield from _present(accessor, "bufferView")
        yield from self._whole_view_references()

    def _numbers(self, references: Iterator[Reference], section: str) -> set[int]:
        numbers = {owner[key] for owner, key in references}
        if max(numbers, default=-1) >= len(_objects(self.json, section)):
            raise DecodeError(f"there is no {section}[{brief(max(numbers))}]")
        return numbers

    def _remove(
        self, section: str, dead: set[int], references: Iterator[Reference], stub: dict[str, Any]
    ) -> None:
        items = self.json[section]
        if all(_KNOWN.fullmatch(str(name)) for name in self.file.items("extensionsUsed")):
            kept = [number for number in range(len(items)) if number not in dead]
            new_numbers = {old: new for new, old in enumerate(kept)}
            for owner, key in list(references):
                owner[key] = new_numbers[owner[key]]
            items[:] = [items[number] for number in kept]
        else:
            items[:] = [dict(stub) if n in dead else item for n, item in enumerate(items)]

    def _view_bytes(self, owner: Any) -> bytes:
        start, length = member(owner, "byteOffset", int, 0), member(owner, "byteLength", int)
        data = self.file.buffer(member(owner, "buffer", int))[start : start + length]
        if len(data) < length:
            raise DecodeError("a buffer view reaches past the end of its buffer")
        self.file.spend(length // 8)  # many views may share the same bytes
        return data

    def _take_view(self, view: dict[str, Any]) -> None:
        """Put a view's bytes under ``data``: its own, or those that meshopt compressed."""
        for name in _MESHOPT:
            packed = _extension(view, name)
            if not packed:
                continue
            fallback = member(view, "buffer", int)
            if not self.file.has_buffer(fallback) or member(packed, "buffer", int) == fallback:
                packed["data"] = self._view_bytes(packed)
                return
            del view["extensions"][name]
            if not view["extensions"]:
                del view["extensions"]
        view["data"] = self._view_bytes(view)

    def _shrink(self, view: dict[str, Any], accessors: list[dict[str, Any]]) -> None:
        """Keep only what some accessors use of a view, if they lie plainly in it."""
        is_plain = all(
            a.get("type") in _WIDTHS and member(a, "componentType", int) in _COMPONENT_BYTES
            for a in accessors
        )
        if not is_plain or "byteStride" in view or "extensions" in view:
            return
        data = bytearray()
        for accessor in accessors:
            start, accessor["byteOffset"] = member(accessor, "byteOffset", int, 0), len(data)
            size = _WIDTHS[accessor["type"]] * _COMPONENT_BYTES[accessor["componentType"]]
            own = view["data"][start : start + size * member(accessor, "count", int)]
            self.file.spend(len(own) // 8)
            data += own + bytes(-len(own) % 4)
        view["data"] = bytes(data)

    def _drop_unused(self) -> None:
        accessors, views = self.json["accessors"], self.json["bufferViews"]
        dead = self._first_accessors - self._numbers(self._accessor_references(), "accessors")
        thinned = {accessors[number].get("bufferView") for number in dead}
        stub = {"componentType": 5126, "count": 1, "type": "SCALAR"}
        self._remove("accessors", dead, self._accessor_references(), stub)

        dead = self._first_views - self._numbers(self._view_references(), "bufferViews")
        thinned -= self._numbers(self._whole_view_references(), "bufferViews") | dead
        users: dict[int, list[dict[str, Any]]] = {}
        for accessor in accessors:
            users.setdefault(accessor.get("bufferView", -1), []).append(accessor)
        for number, view in enumerate(views):
            if number not in dead and number < len(self.file.items("bufferViews")):
                view.pop("data", None)
                self._take_view(view)
            if number in thinned:
                self._shrink(view, users[number])
        self._remove("bufferViews", dead, self._view_references(), {"data": bytes(4)})

    def _embed_images(self) -> None:
        """The result may be written to another folder, where their files are not."""
        for image in _objects(self.json, "images"):
            uri = member(image, "uri", str, "data:")
            if uri.lower().startswith("data:"):
                continue
            try:
                data = self.file.external(uri)
                kinds = [kind for start, kind in _IMAGE_TYPES.items() if data.startswith(start)]
                kind = kinds[0] if kinds else member(image, "mimeType", str)
            except DecodeError as error:
                warnings.warn(f"the image {brief(uri)} stays a link: {error}", stacklevel=2)
                continue
            del image["uri"]
            image |= {"bufferView": len(self.json["bufferViews"]), "mimeType": kind}
            self.json["bufferViews"].append({"data": data})

    def _lay_out(self) -> list[bytes]:
        """Give each view its place in one buffer. What meshopt decompresses goes to a second."""
        parts, size, unpacked, fallback = [], 0, 0, {}
        for view in self.json["bufferViews"]:
            owner = view
            if "data" not in view:
                name = next(name for name in _MESHOPT if _extension(view, name))
                owner, fallback = _extension(view, name), {name: {"fallback": True}}
                view |= {"buffer": 1, "byteOffset": unpacked}
                unpacked += -(-member(view, "byteLength", int) // 4) * 4
            data = owner.pop("data")
            owner |= {"buffer": 0, "byteOffset": size, "byteLength": len(data)}
            parts += [data, bytes(-len(data) % 4)]
            size += len(data) + len(parts[-1])
        self.json["buffers"] = [{"byteLength": size}] if size else []
        if fallback:
            self.json["buffers"].append({"byteLength": unpacked, "extensions": fallback})
        return parts

    def _drop_unused_extensions(self) -> None:
        owners = list(self.json["bufferViews"])
        for animation in self.json["animations"]:
            owners += [channel.get("target", {}) for channel in _objects(animation, "channels")]
        unused = [n for n in (*_MESHOPT, _POINTER) if not any(_extension(o, n) for o in owners)]
        for key in ("extensionsUsed", "extensionsRequired"):
            self.json[key] = [name for name in self.file.items(key) if name not in unused]

    def write(self, file: BinaryIO) -> None:
        """Write the model as one GLB file. It cannot be used afterward."""
        views, accessors = _objects(self.json, "bufferViews"), _objects(self.json, "accessors")
        for accessor, data in self.added.parts():
            accessors.append(accessor | {"bufferView": len(views)})
            views.append({"data": data})
        self.json |= {"bufferViews": views, "accessors": accessors}
        self._drop_unused()
        self._embed_images()
        parts = self._lay_out()
        self._drop_unused_extensions()
        write_container(file, {key: part for key, part in self.json.items() if part != []}, parts)
