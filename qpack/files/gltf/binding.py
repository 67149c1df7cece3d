"""Takes packed animation out of a model, and puts clips back into one."""

import warnings
from collections import Counter
from collections.abc import Callable, Container, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from qpack.errors import EncodeError, brief
from qpack.files.gltf.document import member
from qpack.files.gltf.model import Model
from qpack.files.gltf.reader import (
    animation_name,
    placeholder_name,
    read_joints,
    sampler_of,
    target_of,
)
from qpack.files.gltf.writer import animation_of
from qpack.rotations.algebra import angle_between
from qpack.streams.clip import POSE_KINDS, Clip, Track, trusted_clip, trusted_track
from qpack.streams.skeleton import Joint

#: In a stripped model's ``extras``: what its animations had besides their channels, in order.
_RECORD = "qpack_animations"
_MOST_NAMED = 8  # in one warning


def _drop_channels(animation: dict[str, Any], drops: Callable[[int | None, str], bool]) -> None:
    """Remove channels by their node and path, and the samplers that only they used."""
    channels = [c for c in member(animation, "channels", list, []) if not drops(*target_of(c))]
    samplers = {member(c, "sampler", int): sampler_of(animation, c) for c in channels}
    numbers = {old: new for new, old in enumerate(samplers)}
    animation["channels"] = [c | {"sampler": numbers[c["sampler"]]} for c in channels]
    animation["samplers"] = list(samplers.values())


def _count_additions(animation: dict[str, Any]) -> int:
    """Count the extras and extensions of channels, their targets and their samplers."""
    count = 0
    for channel in member(animation, "channels", list, []):
        for owner in (channel, member(channel, "target", dict), sampler_of(animation, channel)):
            extensions = member(owner, "extensions", dict, {}).keys() - {"KHR_animation_pointer"}
            count += ("extras" in owner) + len(extensions)
    return count


def _record_holder(model: Model) -> dict[str, Any] | None:
    """Return the root, or else the asset, if its extras can have members."""
    owners = model.json, model.json["asset"]
    return next((own for own in owners if isinstance(own.get("extras", {}), dict)), None)


def strip(file: BinaryIO, data: bytes, folder: Path, kinds: Container[str]) -> None:
    """Write a model without its tracks of these kinds."""
    model = Model(data, folder)
    animations = _take_animations(model)
    additions = sum(map(_count_additions, animations))
    for animation in animations:
        _drop_channels(animation, lambda node, kind: node is not None and kind in kinds)
    if sum(map(_count_additions, animations)) < additions:
        warnings.warn("not kept: the extras and extensions of packed channels", stacklevel=2)
    model.json["animations"] = [animation for animation in animations if animation["channels"]]
    # glTF allows no animation without channels, so what else such a one has is kept aside.
    record = [
        None
        if own["channels"]
        else {k: v for k, v in own.items() if k not in ("channels", "samplers")}
        for own in animations
    ]
    is_plain = all(own is not None and list(own) == ["name"] for own in record)
    holder = _record_holder(model)
    if not is_plain and holder is None:
        warnings.warn("not kept: the extras and the order of the animations", stacklevel=2)
    elif not is_plain and holder is not None:
        holder.setdefault("extras", {})[_RECORD] = record
    model.write(file)


def _take_animations(model: Model) -> list[dict[str, Any]]:
    """Return a model's animations, with those that ``strip`` emptied back in their places."""
    animations: list[dict[str, Any]] = model.json["animations"]
    holder = _record_holder(model) or {}
    if _RECORD not in holder.get("extras", {}):
        return animations
    record = holder["extras"].pop(_RECORD)
    if not holder["extras"]:
        del holder["extras"]
    is_sound = isinstance(record, list) and all(isinstance(own, dict | None) for own in record)
    if not is_sound or record.count(None) != len(animations):  # another tool has changed them
        return animations
    kept = iter(animations)
    return [next(kept) if own is None else own | {"channels": [], "samplers": []} for own in record]


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def _short_names(joints: Sequence[Joint]) -> list[str]:
    """Return names without any namespace, such as mixamorig:."""
    return [joint.name.rpartition(":")[2] for joint in joints]


def _is_same_hierarchy(joints: Sequence[Joint], nodes: Sequence[Joint]) -> bool:
    """Nodes may have been renamed, but a name that stands elsewhere shows another order."""
    if [joint.parent for joint in joints] != [node.parent for node in nodes]:
        return False
    theirs = _short_names(nodes)
    known = set(theirs)
    return all(a == b or a not in known for a, b in zip(_short_names(joints), theirs, strict=True))


def _match_names(ours: list[str], theirs: list[str]) -> dict[int, int]:
    our_uses, their_uses = Counter(ours), Counter(theirs)
    places = {name: index for index, name in enumerate(theirs)}
    return {i: places[n] for i, n in enumerate(ours) if our_uses[n] == their_uses[n] == 1}


def _match_joints(joints: Sequence[Joint], nodes: Sequence[Joint]) -> dict[int, int]:
    """Return the node of each joint that has one."""
    if _is_same_hierarchy(joints, nodes):
        return {index: index for index in range(len(joints))}
    loosely = _match_names(_short_names(joints), _short_names(nodes))
    named = loosely | _match_names([j.name for j in joints], [n.name for n in nodes])
    # Tools renumber nodes, so a number alone does not show that two are the same.
    numbered = [index for index in named if joints[index].name == placeholder_name(index)]
    pairs = [(joints[index], nodes[named[index]]) for index in numbered]
    if all(a.parent == b.parent and _is_posed_alike(a, b) for a, b in pairs):
        return named
    return {index: named[index] for index in named.keys() - numbered}


def _is_posed_alike(joint: Joint, node: Joint) -> bool:
    length = max(np.linalg.norm(joint.translation), np.linalg.norm(node.translation))
    is_near = (
        np.linalg.norm(np.subtract(joint.translation, node.translation)) <= 0.01 * length + 1e-6
    )
    return bool(is_near and angle_between(joint.rotation, node.rotation, degrees=True) <= 1)


class _Binder:
    """Finds the nodes of a model that tracks belong to."""

    def __init__(self, model: Model) -> None:
        self._model, self.nodes = model, read_joints(model.file)
        self._joints: object = None
        self._matches: dict[int, int] = {}
        #: For warnings: tracks that have no place, and joints whose node rests otherwise.
        self.unbound: dict[str, None] = {}
        self.posed_otherwise: dict[str, None] = {}

    def _morph_targets(self, node: int) -> int:
        mesh, meshes = (
            member(self._model.json["nodes"][node], "mesh", int, None),
            self._model.file.items("meshes"),
        )
        if mesh is None or mesh >= len(meshes):
            return 0
        primitives = member(meshes[mesh], "primitives", list, [])
        return len(member(primitives[0], "targets", list, [])) if primitives else 0

    def _bind(self, clip: Clip, track: Track) -> Track | None:
        node, joint = self._matches.get(track.joint), clip.joints[track.joint]
        if node is None:
            is_shared = any(own.name == joint.name for own in self.nodes)
            why = "several have that name" if is_shared else "no node has that name"
            if joint.name == placeholder_name(track.joint):
                why = "it has no name, and the model's nodes have moved"
            self.unbound[f"{brief(joint.name)} ({why})"] = None
            return None
        if track.kind == "weights" and self._morph_targets(node) != track.values.shape[1]:
            counts = (
                f"{track.values.shape[1]} weights for {self._morph_targets(node)} morph targets"
            )
            self.unbound[f"{brief(joint.name)} ({counts})"] = None
            return None
        own = self._model.json["nodes"][node]
        if "matrix" in own:  # glTF animates no node that has one
            del own["matrix"]
            own |= {kind: getattr(self.nodes[node], kind) for kind in POSE_KINDS}
        return trusted_track(node, track.kind, track.times, track.values, track.interpolation)

    def bound(self, clip: Clip) -> Clip:
        """Return a clip whose joints are the model's nodes."""
        if clip.joints is not self._joints:
            self._joints, self._matches = clip.joints, _match_joints(clip.joints, self.nodes)
            for index, node in self._matches.items():
                joint = clip.joints[index]
                if joint.parent is not None and not _is_posed_alike(joint, self.nodes[node]):
                    self.posed_otherwise[brief(joint.name)] = None
        tracks = (self._bind(clip, track) for track in clip.tracks if len(track.times))
        return trusted_clip(clip.name, self.nodes, tuple(filter(None, tracks)), clip.time_unit)


def _add_channels(animation: dict[str, Any], new: dict[str, Any]) -> None:
    targets = {target_of(channel) for channel in new["channels"]}
    _drop_channels(animation, lambda node, kind: (node, kind) in targets)
    first = len(animation["samplers"])
    animation["samplers"] += new["samplers"]
    animation["channels"] += [c | {"sampler": first + c["sampler"]} for c in new["channels"]]


def insert(file: BinaryIO, clips: Sequence[Clip], data: bytes, folder: Path) -> None:
    """Write a model with these clips. One of the model's of the same name gets their channels."""
    model = Model(data, folder)
    binder, animations = _Binder(model), _take_animations(model)
    by_name: dict[str, list[dict[str, Any]]] = {}
    for number, animation in enumerate(animations):
        by_name.setdefault(animation_name(animation, number), []).append(animation)
    bound = list(map(binder.bound, clips))
    if not any(clip.tracks for clip in bound):
        raise EncodeError(
            f"no track fits the model: {_listed(list(binder.unbound)) or 'there are none'}"
        )
    for clip in bound:
        new = animation_of(clip, model.added)
        # In an archive, a clip's name starts with that of its file.
        same = by_name.get(clip.name) or by_name.get(clip.name.rpartition("/")[2])
        if same:
            _add_channels(same.pop(0), new)
        else:
            animations.append(new)
    model.json["animations"] = [own for own in animations if member(own, "channels", list, [])]
    model.write(file)

    notes = list(dict.fromkeys(model.added.notes))
    if binder.unbound:
        notes.append(f"not bound to the model: {_listed(list(binder.unbound))}")
    if binder.posed_otherwise:
        notes.append(
            "the model's rest pose differs from the clips', so they may look wrong on it: "
            + _listed(list(binder.posed_otherwise))
        )
    for note in notes:
        warnings.warn(note, stacklevel=2)
