"""Writes GLB: nodes and animations."""

import json
import struct
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.errors import EncodeError
from qpack.files.gltf.document import BINARY_CHUNK, GLB_MAGIC, JSON_CHUNK, WIDTHS
from qpack.files.writing import seconds
from qpack.rotations.algebra import normalize
from qpack.streams.clip import POSE_KINDS, Clip
from qpack.streams.layout import check_shared_joints
from qpack.streams.skeleton import Joint

_FLOAT = 5126
#: In seconds. Beyond this, float32 would lose more than a quarter of a millisecond.
_LATEST_START = 2**12


class Binary:
    """New accessors, which are numbered from ``first``, and their bytes."""

    def __init__(self, first: int = 0) -> None:
        self._first = first
        self._accessors: list[dict[str, Any]] = []
        self._numbers: dict[tuple[int, bool, bytes], int] = {}
        #: What the file cannot keep, to warn of.
        self.notes: list[str] = []

    def parts(self) -> Iterator[tuple[dict[str, Any], bytes]]:
        """Yield each accessor, which still needs a view, and its bytes."""
        return zip(self._accessors, (data for _, _, data in self._numbers), strict=True)

    def _add(self, values: AnyArray, are_times: bool = False) -> int:
        """Return the accessor for some float32 numbers, which equal ones share."""
        width = 1 if values.ndim == 1 else values.shape[1]
        if not np.isfinite(values).all():
            raise EncodeError("glTF holds float32, and a value is too large for that")
        key = width, are_times, values.astype("<f4").tobytes()
        if key not in self._numbers:
            self._numbers[key] = self._first + len(self._accessors)
            kind = next(name for name, known in WIDTHS.items() if known == width)
            limits = {"min": [float(values[0])], "max": [float(values[-1])]} if are_times else {}
            self._accessors.append(
                {"componentType": _FLOAT, "count": len(values), "type": kind} | limits
            )
        return self._numbers[key]

    def add_times(self, exact: AnyArray) -> int:
        """Add times as glTF needs them: float32, and strictly rising."""
        bits = (exact + 0.0).astype(np.float32).view(np.int32).astype(np.int64)
        counting = np.arange(len(bits))
        rising = np.maximum.accumulate(bits - counting) + counting
        if (rising != bits).any():
            self.notes.append(
                "glTF's times must rise, so repeated ones are moved by the least that float32 can"
            )
        return self._add(rising.astype(np.int32).view(np.float32), are_times=True)

    def add_values(self, kind: str, values: AnyArray) -> int:
        """Add a track's values."""
        if kind == "rotation":
            # One that is already near enough stays as it is, which keeps an exact half turn.
            is_unit = np.abs(np.linalg.norm(values, axis=1, keepdims=True) - 1) < 2e-7
            return self._add(np.where(is_unit, values, normalize(values)).astype(np.float32))
        if kind == "weights":
            return self._add(values.astype(np.float32).ravel())
        single = values.astype(np.float32)
        is_blurred = np.abs(single - values).max() > 1e-5 * np.ptp(values, axis=0).max() > 0
        if is_blurred and kind == "translation" and np.abs(values).max() > 1e3:
            self.notes.append(
                "glTF holds float32, which blurs translations this far from the origin"
            )
        return self._add(single)


def _nodes(joints: Sequence[Joint]) -> list[dict[str, Any]]:
    nodes: list[dict[str, Any]] = [{"name": joint.name} for joint in joints]
    for index, joint in enumerate(joints):
        nodes[index] |= {
            kind: getattr(joint, kind)
            for kind in POSE_KINDS
            if getattr(joint, kind) != getattr(Joint, kind)
        }
        if abs(np.linalg.norm(joint.rotation) - 1) > 5e-7 or max(map(abs, joint.rotation)) > 1:
            nodes[index]["rotation"] = normalize(joint.rotation).tolist()
        if joint.parent is not None:
            nodes[joint.parent].setdefault("children", []).append(index)
    for index, joint in enumerate(joints):  # after all the joints, which keep their indices
        for end in joint.ends:
            nodes[index].setdefault("children", []).append(len(nodes))
            nodes.append({"name": f"{joint.name}_End", "translation": end})
    return nodes


@np.errstate(over="ignore")
def animation_of(clip: Clip, binary: Binary) -> dict[str, Any]:
    """Return a clip as an animation, whose keys go to ``binary``."""
    tracks = [track for track in clip.tracks if len(track.times)]
    origin = min((track.times[0].item() for track in tracks), default=0)
    if 0 <= seconds(np.array(origin), clip.time_unit) < _LATEST_START:
        origin = 0
    else:
        binary.notes.append(
            f"glTF's times are float32 seconds from zero, so they count from {origin} "
            f"{clip.time_unit}"
        )
    samplers = [
        {
            "input": binary.add_times(seconds(track.times, clip.time_unit, origin)),
            "output": binary.add_values(track.kind, track.values),
            "interpolation": track.interpolation.upper(),
        }
        for track in tracks
    ]
    channels = [
        {"sampler": i, "target": {"node": int(t.joint), "path": t.kind}}
        for i, t in enumerate(tracks)
    ]
    return {"name": clip.name, "samplers": samplers, "channels": channels}


def write_container(file: BinaryIO, document: dict[str, Any], parts: list[bytes]) -> None:
    """Write a GLB file of some JSON, and of the parts of its buffer, which fill whole words."""
    try:
        text = json.dumps(document, separators=(",", ":"), allow_nan=False).encode()
    except (ValueError, RecursionError) as error:
        raise EncodeError(f"the model's JSON cannot be written: {error}") from None
    text += b" " * (-len(text) % 4)
    size = sum(map(len, parts))
    total = 20 + len(text) + (8 + size if size else 0)  # with the heads of the file and its chunks
    if total >= 2**32:
        raise EncodeError("a GLB file is limited to 4 GiB")
    file.write(struct.pack("<4sIII4s", GLB_MAGIC, 2, total, len(text), JSON_CHUNK) + text)
    if size:
        file.write(struct.pack("<I4s", size, BINARY_CHUNK))
        file.writelines(parts)


def write_glb(file: BinaryIO, clips: Sequence[Clip]) -> None:
    """Write clips that share a skeleton, and have no weights."""
    check_shared_joints(clips, "a .glb file")
    binary, joints = Binary(), clips[0].joints
    animations = [animation_of(clip, binary) for clip in clips]
    animations = [animation for animation in animations if animation["channels"]]
    if not animations:
        raise EncodeError("there are no frames")
    accessors, views, parts, size = [], [], [], 0
    for number, (accessor, data) in enumerate(binary.parts()):
        accessors.append({"bufferView": number} | accessor)
        views.append({"buffer": 0, "byteOffset": size, "byteLength": len(data)})
        parts.append(data)
        size += len(data)
    document = {
        "asset": {"version": "2.0", "generator": "qpack"},
        "scene": 0,
        "scenes": [
            {"nodes": [index for index, joint in enumerate(joints) if joint.parent is None]}
        ],
        "nodes": _nodes(joints),
        "animations": animations,
        "accessors": accessors,
        "bufferViews": views,
        "buffers": [{"byteLength": size}],
    }
    write_container(file, document, parts)
    for note in dict.fromkeys(binary.notes):
        warnings.warn(note, stacklevel=2)
