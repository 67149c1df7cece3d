"""Reads the nodes and animations of glTF and GLB files."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.errors import DecodeError, brief, located
from qpack.files.gltf.document import Gltf, member
from qpack.rotations import algebra
from qpack.rotations.conversions import from_matrix
from qpack.streams.clip import KINDS, Clip, Track, check_tracks, trusted_clip
from qpack.streams.sampling import blend
from qpack.streams.skeleton import Joint, parents_first

_NOT_KEPT = ("meshes", "skins", "materials", "textures", "cameras")

#: Straight pieces replace a spline to within this: degrees, or a share of the track's range.
_SPLINE_DEGREES, _SPLINE_SHARE = 0.005, 1e-5
_MOST_PIECES = 1024  # between two keys


def _decompose(numbers: list[Any]) -> dict[str, Any]:
    """Return the translation, rotation and scale of a matrix that is stored by columns."""
    if len(numbers) != 16 or not all(type(x) in (int, float) and abs(x) < 1e50 for x in numbers):
        raise DecodeError("its matrix is not 16 finite numbers")
    matrix = np.array(numbers, np.float64).reshape(4, 4).T
    scale = np.linalg.norm(matrix[:3, :3], axis=0)
    scale[0] *= -1 if np.linalg.det(matrix[:3, :3]) < 0 else 1
    rotation = from_matrix(matrix[:3, :3] / scale) if scale.all() else Joint.rotation
    return {"translation": matrix[:3, 3], "rotation": rotation, "scale": scale}


def _joints(file: Gltf) -> tuple[Joint, ...]:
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
            pose = {kind: member(node, kind, list) for kind in KINDS if kind in node}
            if "matrix" in node:
                pose = _decompose(member(node, "matrix", list))
            joints.append(
                Joint(member(node, "name", str, f"node {index}"), parents.get(index), **pose)
            )
    parents_first(joints)
    return tuple(joints)


def _flatten_spline(
    file: Gltf, kind: str, times: AnyArray, elements: AnyArray
) -> tuple[AnyArray, AnyArray]:
    """Add keys between a cubic spline's own, until straight pieces follow it."""
    arriving, keys, leaving = elements.reshape(len(times), 3, -1).swapaxes(0, 1)
    spans = np.diff(times)

    def curve(segment: AnyArray, t: AnyArray) -> AnyArray:
        u, span = t[..., None], spans[segment][..., None]
        tangents = span * u * (1 - u) * ((1 - u) * leaving[segment] - u * arriving[segment + 1])
        values: AnyArray = (
            keys[segment] + u * u * (3 - 2 * u) * (keys[segment + 1] - keys[segment]) + tangents
        )
        return values

    reach = (
        np.ptp(keys, axis=0).max() + spans.max(initial=0) * np.abs([arriving, leaving]).max() / 4
    )
    pieces, pending, count = np.ones(len(spans), int), np.arange(len(spans)), 1
    while len(pending) and count < _MOST_PIECES:
        file.spend(len(pending) * count)
        starts, segment = np.arange(count)[:, None] / count, pending[:, None, None]
        inside = np.array([0.25, 0.5, 0.75])
        straight = blend(kind, curve(segment, starts), curve(segment, starts + 1 / count), inside)
        true = curve(segment, starts + inside / count)
        if kind == "rotation":
            off = algebra.angle_between(straight, true, degrees=True) > _SPLINE_DEGREES
        else:
            off = np.linalg.norm(straight - true, axis=-1) > _SPLINE_SHARE * reach
        pending, count = pending[off.any(axis=(1, 2))], 2 * count
        pieces[pending] = count
    segment = np.repeat(np.arange(len(spans)), pieces)
    t = (np.arange(len(segment)) - np.repeat(np.cumsum(pieces) - pieces, pieces)) / pieces[segment]
    # glTF's times are float32, and the new ones are too, so that they can be written back.
    new_times = (times[segment] + t * spans[segment]).astype(np.float32).astype(np.float64)
    t = (new_times - times[segment]) / np.where(spans > 0, spans, 1)[segment]
    return np.append(new_times, times[-1]), np.concatenate([curve(segment, t), keys[-1:]])


def _track(file: Gltf, joint: int, kind: str, sampler: Any, notes: list[str]) -> Track:
    times = file.accessor(member(sampler, "input", int), "SCALAR")
    values = file.accessor(member(sampler, "output", int), "VEC4" if kind == "rotation" else "VEC3")
    file.spend(values.size)  # many channels may share one accessor
    interpolation = member(sampler, "interpolation", str, "LINEAR").lower()
    if interpolation != "cubicspline":
        return Track(joint, kind, times, values, interpolation)
    if len(values) != 3 * len(times):
        raise DecodeError(
            f"a spline of {len(times)} keys needs three times as many values, not {len(values)}"
        )
    Track(joint, kind, times, values[1::3])  # it checks the keys
    notes.append("spline tangents (keys are added to follow each curve)")
    return Track(joint, kind, *_flatten_spline(file, kind, times, values))


def _tracks(file: Gltf, animation: Any, notes: list[str]) -> tuple[Track, ...]:
    samplers, tracks = member(animation, "samplers", list), []
    for number, channel in enumerate(member(animation, "channels", list)):
        with located(f"channel {number}"):
            target = member(channel, "target", dict)
            kind, node = member(target, "path", str).lower(), member(target, "node", int, None)
            if kind not in KINDS or node is None:
                notes.append(
                    "morph weights" if kind == "weights" else f"channels for {brief(kind)}"
                )
                continue
            sampler = member(channel, "sampler", int)
            if sampler >= len(samplers):
                raise DecodeError(f"there is no sampler {brief(sampler)}")
            tracks.append(_track(file, node, kind, samplers[sampler], notes))
    return tuple(tracks)


def read_gltf(data: bytes, folder: Path) -> list[Clip]:
    """Read each animation as a clip. Every node is a joint."""
    file = Gltf(data, folder)
    joints, clips = _joints(file), []
    notes = [section for section in _NOT_KEPT if file.json.get(section)]
    for number, animation in enumerate(file.items("animations")):
        with located(f"animation {number}"):
            name = member(animation, "name", str, f"animation {number}")
            clips.append(trusted_clip(name, joints, _tracks(file, animation, notes), "s"))
            check_tracks(clips[-1])
    if not any(clip.tracks for clip in clips):
        raise DecodeError("the model has no animation of rotation, translation or scale")
    if file.guessed_encoding:
        warnings.warn("the file is not UTF-8, so names are read as Windows-1252", stacklevel=2)
    if notes:
        warnings.warn(f"not kept: {', '.join(dict.fromkeys(notes))}", stacklevel=2)
    return clips
