"""Reads the nodes and animations of glTF and GLB files."""

import math
import re
import warnings
from collections.abc import Container
from pathlib import Path
from typing import Any

import numpy as np

from qpack.errors import DecodeError, brief, located
from qpack.files.gltf.document import Gltf, member
from qpack.files.gltf.splines import Closeness, flatten_spline
from qpack.rotations.conversions import from_matrix
from qpack.streams.clip import KINDS, POSE_KINDS, Clip, Track, check_tracks, trusted_clip
from qpack.streams.settings import Settings
from qpack.streams.skeleton import Joint, Skeleton, parents_first

_TANGENTS = "spline tangents (keys are added to follow each curve)"
_ELEMENTS = {"rotation": "VEC4", "weights": "SCALAR"}
_NOT_KEPT = ("meshes", "skins", "materials", "textures", "cameras")

#: Extensions that change nothing of nodes and animations, or whose changes are read.
_UNDERSTOOD = re.compile(
    r"(KHR|EXT)_(materials_.*|texture_.*|lights_.*|meshopt_compression)"
    r"|KHR_(animation_pointer|draco_mesh_compression|mesh_quantization)"
)
_NODE_POINTER = re.compile(r"/nodes/([0-9]{1,9})/([a-z]+)")


def _decompose(numbers: list[Any]) -> dict[str, Any]:
    """Return the translation, rotation and scale of a matrix that is stored by columns."""
    if len(numbers) != 16 or not all(type(x) in (int, float) and abs(x) < 1e50 for x in numbers):
        raise DecodeError("its matrix is not 16 finite numbers")
    matrix = np.array(numbers, np.float64).reshape(4, 4).T
    scale = np.linalg.norm(matrix[:3, :3], axis=0)
    scale[0] *= -1 if np.linalg.det(matrix[:3, :3]) < 0 else 1
    rotation = from_matrix(matrix[:3, :3] / scale) if scale.all() else Joint.rotation
    return {"translation": matrix[:3, 3], "rotation": rotation, "scale": scale}


def placeholder_name(index: int) -> str:
    """Return what a node with no name is called."""
    return f"node {index}"


def read_joints(file: Gltf) -> tuple[Joint, ...]:
    """Return a joint for each node."""
    nodes, joints = file.items("nodes"), []
    parents: dict[int, int] = {}
    for index, node in enumerate(nodes):
        with located(f"node {index}"):
            for child in member(node, "children", list, []):
                if type(child) is not int or not 0 <= child < len(nodes) or child in parents:
                    raise DecodeError(f"its child {brief(child)} is missing, or has two parents")
                parents[child] = index
    for index, node in enumerate(nodes):
        with located(f"node {index}"):
            pose = {kind: member(node, kind, list) for kind in POSE_KINDS if kind in node}
            if "matrix" in node:
                pose = _decompose(member(node, "matrix", list))
            joints.append(
                Joint(
                    member(node, "name", str, placeholder_name(index)), parents.get(index), **pose
                )
            )
    parents_first(joints)
    return tuple(joints)


def _track(
    file: Gltf, joint: int, kind: str, sampler: Any, closeness: Closeness, notes: list[str]
) -> Track:
    times = file.accessor(member(sampler, "input", int), "SCALAR")
    interpolation = member(sampler, "interpolation", str, "LINEAR").lower()
    values = file.accessor(member(sampler, "output", int), _ELEMENTS.get(kind, "VEC3"))
    file.spend(values.size)  # many channels may share one accessor
    if kind == "weights":
        rows = len(times) * (3 if interpolation == "cubicspline" else 1)
        if len(values) % rows:
            raise DecodeError(f"{len(values)} weights cannot be shared among {len(times)} keys")
        values = values.reshape(rows, -1)
    if interpolation != "cubicspline":
        return Track(joint, kind, times, values, interpolation)
    if len(values) != 3 * len(times):
        raise DecodeError(
            f"a spline of {len(times)} keys needs three times as many values, not {len(values)}"
        )
    Track(joint, kind, times, values[1::3])  # it checks the keys
    notes.append(_TANGENTS)
    times, values, excess = flatten_spline(file, kind, times, values, closeness)
    if excess:
        warnings.warn(
            f"the spline of node {joint}'s {kind} turns too sharply to follow, and is up to "
            f"{excess:.2g}{'°' if kind == 'rotation' else ''} off between keys",
            stacklevel=2,
        )
    return Track(joint, kind, times, values)


def target_of(channel: Any) -> tuple[int | None, str]:
    """Return the node that a channel animates, if it is one, and what of it."""
    target = member(channel, "target", dict)
    path = member(target, "path", str).lower()
    extension = member(member(target, "extensions", dict, {}), "KHR_animation_pointer", dict, None)
    if path != "pointer" or extension is None:
        return member(target, "node", int, None), path
    pointer = member(extension, "pointer", str)
    found = _NODE_POINTER.fullmatch(pointer)
    return (int(found[1]), found[2]) if found else (None, pointer)


def sampler_of(animation: Any, channel: Any) -> Any:
    """Return a channel's sampler."""
    samplers, index = member(animation, "samplers", list), member(channel, "sampler", int)
    if index >= len(samplers):
        raise DecodeError(f"there is no sampler {brief(index)}")
    return samplers[index]


def _tracks(
    file: Gltf, animation: Any, closeness: Closeness, notes: list[str]
) -> tuple[Track, ...]:
    tracks = []
    for number, channel in enumerate(member(animation, "channels", list)):
        with located(f"channel {number}"):
            node, kind = target_of(channel)
            if kind not in KINDS or node is None:
                notes.append(f"channels for {brief(kind)}")
                continue
            tracks.append(
                _track(file, node, kind, sampler_of(animation, channel), closeness, notes)
            )
    return tuple(tracks)


def _closeness(joints: tuple[Joint, ...], how: Settings | None) -> Closeness:
    """Leave splines a small share of the bounds that their clips are to be packed within."""
    if how is None:
        return Closeness()
    degrees, *units = (math.inf if bound is None else bound / 4 for bound in how.bounds[:3])
    if how.distance:
        skeleton = Skeleton(joints)
        distance = how.distance.of(skeleton.size) / 16  # the errors of a chain's joints add up
        lever = skeleton.size + (how.shell.of(skeleton.size) if how.shell else 0)
        if distance > 0 and lever > 0:
            degrees = min(degrees, math.degrees(distance / lever))
            units.append(distance / max(lever, skeleton.axis_lengths.max()))
    return Closeness(degrees, min(units))


def animation_name(animation: Any, number: int) -> str:
    """Return the name that an animation's clip has."""
    name: str = member(animation, "name", str, f"animation {number}")
    return name


def read_gltf(
    data: bytes, folder: Path, keeps_model: bool = False, how: Settings | None = None
) -> list[Clip]:
    """Read each animation as a clip. Every node is a joint.

    With ``keeps_model``, the rest of the model goes elsewhere, so it needs no warning. ``how``
    is how the clips are to be packed.
    """
    file = Gltf(data, folder)
    joints, clips = read_joints(file), []
    closeness = _closeness(joints, how)
    notes = [section for section in _NOT_KEPT if file.json.get(section)]
    notes += [f"the extension {brief(name)}" for name in member(file.json, "extensions", dict, {})]
    for number, animation in enumerate(file.items("animations")):
        with located(f"animation {number}"):
            name = animation_name(animation, number)
            clips.append(
                trusted_clip(name, joints, _tracks(file, animation, closeness, notes), "s")
            )
            check_tracks(clips[-1])
    if not any(clip.tracks for clip in clips):
        raise DecodeError("the model has no animation of rotation, translation, scale or weights")
    if file.guessed_encoding:
        warnings.warn("the file is not UTF-8, so names are read as Windows-1252", stacklevel=2)
    for name in file.items("extensionsRequired"):
        if not _UNDERSTOOD.fullmatch(str(name)):
            warnings.warn(
                f"the model requires the extension {brief(name)}, which qpack does not know, so "
                "its animation may be read wrongly",
                stacklevel=2,
            )
    if keeps_model:
        notes = [note for note in notes if note == _TANGENTS]
    if notes:
        warnings.warn(f"not kept: {', '.join(dict.fromkeys(notes))}", stacklevel=2)
    return clips


def animation_bytes(data: bytes, folder: Path, kinds: Container[str]) -> int:
    """Return the size of the keys and times of these kinds, in a file that ``read_gltf`` takes."""
    file, accessors = Gltf(data, folder), set()
    for animation in file.items("animations"):
        for channel in animation["channels"]:
            node, kind = target_of(channel)
            if node is not None and kind in kinds:
                sampler = sampler_of(animation, channel)
                accessors |= {member(sampler, "input", int), member(sampler, "output", int)}
    return sum(map(file.accessor_bytes, accessors))


def has_meshes(path: Path) -> bool:
    """Say whether a path is a model with meshes."""
    try:
        return path.is_file() and bool(Gltf(path.read_bytes(), path.parent).items("meshes"))
    except DecodeError:
        return False
