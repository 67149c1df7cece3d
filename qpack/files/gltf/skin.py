"""How far a model's surface lies from its bones, which says whether a shell stands for it."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from pathlib import Path

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.errors import DecodeError
from qpack.files.gltf.document import Gltf, member
from qpack.streams.skeleton import Skeleton

#: A node, and some vertices that it carries, in its own space.
_Carried = tuple[int, AnyArray]


def _attributes(file: Gltf, mesh: int) -> Iterator[dict[str, int]]:
    for primitive in member(file.item("meshes", mesh), "primitives", list, []):
        if "KHR_draco_mesh_compression" not in member(primitive, "extensions", dict, {}):
            yield member(primitive, "attributes", dict)


def _rigid(file: Gltf, node: int, mesh: int) -> Iterator[_Carried]:
    """Many nodes may share a large mesh, so only the corners of its box are taken."""
    for attributes in _attributes(file, mesh):
        accessor = file.item("accessors", member(attributes, "POSITION", int))
        ends = [member(accessor, end, list) for end in ("min", "max")]
        is_sound = all(len(end) == 3 and all(type(x) in (int, float) for x in end) for end in ends)
        if is_sound and not member(accessor, "normalized", bool, False):
            yield node, np.array(list(product(*zip(*ends, strict=True))), np.float64)


def _skinned(file: Gltf, mesh: int, skin: object) -> Iterator[_Carried]:
    """Each vertex is taken to follow the joint that weighs most in it."""
    nodes = member(skin, "joints", list)
    binds = file.accessor(member(skin, "inverseBindMatrices", int), "MAT4").reshape(-1, 4, 4)
    for attributes in _attributes(file, mesh):
        points, joints, weights = (
            file.accessor(member(attributes, name, int), kind)
            for name, kind in (("POSITION", "VEC3"), ("JOINTS_0", "VEC4"), ("WEIGHTS_0", "VEC4"))
        )
        if len(points) == len(joints) == len(weights):
            owners = joints[np.arange(len(joints)), weights.argmax(axis=1)]
            for number, (node, bind) in enumerate(zip(nodes, binds, strict=False)):
                yield node, points[owners == number] @ bind[:3, :3] + bind[3, :3]


def _carried(file: Gltf) -> Iterator[_Carried]:
    done = set()
    for index, node in enumerate(file.items("nodes")):
        mesh, skin = member(node, "mesh", int, None), member(node, "skin", int, None)
        if mesh is not None and skin is None:
            yield from _rigid(file, index, mesh)
        elif mesh is not None and (mesh, skin) not in done:
            done.add((mesh, skin))
            yield from _skinned(file, mesh, file.item("skins", skin))


def _from_bones(points: AnyArray, bones: list[AnyArray]) -> float:
    """Return how far the farthest point is from the nearest of some bones that start at zero."""
    nearest = np.linalg.norm(points, axis=1)
    for bone in (bone for bone in bones if bone.any()):
        along = (points @ bone / (bone @ bone)).clip(0, 1)
        nearest = np.minimum(nearest, np.linalg.norm(points - np.outer(along, bone), axis=1))
    return float(nearest.max(initial=0))


def skin_reach(data: bytes, folder: Path, skeleton: Skeleton, animated: set[int]) -> float:
    """Return about how far any vertex that the ``animated`` nodes move is from its joint's bones.

    Packing does not need the meshes, so those from the first that cannot be read are left out.
    """
    bones: dict[int, list[AnyArray]] = {}  # of the nodes that move
    for index in skeleton.order:
        joint = skeleton.joints[index]
        if joint.parent is not None and joint.parent in bones:
            bones[joint.parent].append(joint.translation * skeleton.axis_lengths[joint.parent])
        if index in animated or joint.parent in bones:
            bones[index] = []
    reach = 0.0
    with suppress(DecodeError, OSError, OverflowError), np.errstate(all="ignore"):
        for node, points in _carried(Gltf(data, folder)):
            if type(node) is int and node in bones:
                reach = max(reach, _from_bones(points * skeleton.axis_lengths[node], bones[node]))
    return reach
