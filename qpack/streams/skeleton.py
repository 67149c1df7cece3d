"""Joint, and the hierarchy that joints form."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from qpack.common.arguments import check_iterable
from qpack.common.arrays import AnyArray, as_array
from qpack.errors import EncodeError, brief
from qpack.rotations.conversions import to_matrix
from qpack.streams.inputs import LARGEST

CHANNELS = tuple(axis + what for what in ("position", "rotation", "scale") for axis in "XYZ")
_PARENTS = (int, np.integer, type(None))


def _numbers(value: Any, count: int, what: str) -> tuple[float, ...]:
    given = tuple(value) if isinstance(value, Iterator) else value
    if type(given) not in (tuple, list) or set(map(type, given)) != {float}:
        given = as_array(given, f"numbers of {what}", EncodeError, "xyzw"[:count]).tolist()
    try:
        numbers = tuple(map(float, given))
    except (TypeError, ValueError, OverflowError):
        numbers = ()
    if len(numbers) != count or not all(abs(number) <= LARGEST for number in numbers):
        raise EncodeError(f"{what} must be {count} finite numbers, not {brief(value)}")
    return numbers


@dataclass(frozen=True)
class Joint:
    """A node of a skeleton. ``parent`` is an index into the clip's joints, or None for a root.

    ``translation``, ``rotation`` (x, y, z, w) and ``scale`` are its rest pose, relative to its
    parent, and hold wherever it has no track. ``channels`` and ``ends`` keep what a BVH file says.
    A number that is not finite raises ``EncodeError``.
    """

    name: str
    parent: int | None = None
    translation: tuple[float, ...] = (0.0, 0.0, 0.0)
    rotation: tuple[float, ...] = (0.0, 0.0, 0.0, 1.0)
    scale: tuple[float, ...] = (1.0, 1.0, 1.0)
    #: A BVH file's channels in their order, such as ("Zrotation", "Xrotation", "Yrotation").
    channels: tuple[str, ...] = ()
    #: The offsets of a BVH file's End Sites.
    ends: tuple[tuple[float, ...], ...] = ()

    def __post_init__(self) -> None:
        own = vars(self)
        own["translation"] = _numbers(self.translation, 3, "a joint's translation")
        if self.rotation is not Joint.rotation:
            own["rotation"] = _numbers(self.rotation, 4, "a joint's rotation")
        if self.scale is not Joint.scale:
            own["scale"] = _numbers(self.scale, 3, "a joint's scale")
        own["ends"] = tuple(_numbers(end, 3, "an end") for end in check_iterable(self.ends, "ends"))
        own["channels"] = tuple(check_iterable(self.channels, "channels"))
        if not isinstance(self.name, str) or not any(self.rotation):
            raise EncodeError(
                f"the joint {brief(self.name)} needs a name that is text, and a rotation that "
                "is not zero"
            )
        are_known = all(isinstance(name, str) and name in CHANNELS for name in self.channels)
        if len(self.channels) > len(CHANNELS) or not are_known:
            raise EncodeError(f"channels are named as in {CHANNELS[3]}, not {brief(self.channels)}")


def trusted_joint(
    name: str,
    parent: int | None,
    translation: tuple[float, ...],
    rotation: tuple[float, ...],
    scale: tuple[float, ...],
    channels: tuple[str, ...],
    ends: tuple[tuple[float, ...], ...],
) -> Joint:
    """Make a joint of members that are known to be right. Checking them is slow."""
    joint = object.__new__(Joint)
    own = joint.__dict__
    own["name"], own["parent"], own["translation"] = name, parent, translation
    own["rotation"], own["scale"], own["channels"], own["ends"] = rotation, scale, channels, ends
    return joint


def parents_first(joints: Sequence[Joint]) -> list[int]:
    """Return the joints' indices depth first, refusing a parent that is missing or a loop."""
    children: dict[int | None, list[int]] = {}
    for index, joint in enumerate(joints):
        if not isinstance(joint, Joint) or not isinstance(joint.parent, _PARENTS):
            raise EncodeError(
                f"expected a Joint whose parent is an index or None, not {brief(joint)}"
            )
        children.setdefault(joint.parent, []).append(index)
    order, pending = [], children.get(None, [])[::-1]
    while pending:
        order.append(pending.pop())
        pending += children.get(order[-1], [])[::-1]
    if len(order) < len(joints):
        stray = joints[min(set(range(len(joints))) - set(order))]
        raise EncodeError(f"the parents of the joint {brief(stray.name)} do not lead to a root")
    return order


class Skeleton:
    """Joints, and what follows from their rest pose."""

    def __init__(self, joints: tuple[Joint, ...], poses: AnyArray | None = None) -> None:
        self.joints = joints
        if poses is not None:
            self.poses = poses

    @cached_property
    def poses(self) -> AnyArray:
        """(joints, 10): each one's translation, rotation and scale."""
        numbers = [j.translation + j.rotation + j.scale for j in self.joints]
        return np.array(numbers, np.float64).reshape(-1, 10) + 0.0  # a file keeps no -0

    @cached_property
    def rests(self) -> AnyArray:
        """(joints, kinds, 4): the value of each kind that holds where there is no track."""
        rests, poses = np.zeros((len(self.joints), 4, 4)), self.poses
        rests[:, 0], rests[:, 1, :3], rests[:, 2, :3] = poses[:, 3:7], poses[:, :3], poses[:, 7:]
        return rests

    @cached_property
    def order(self) -> list[int]:
        """The joints, depth first."""
        return parents_first(self.joints)

    @cached_property
    def _axes(self) -> AnyArray | None:
        """(joints, 3, 3): each one's axes in the world, or None if nothing is scaled.

        A scale of 0 counts as 1, since a part that is hidden at rest is shown by its tracks.
        """
        scales = np.where(self.poses[:, 7:], self.poses[:, 7:], 1)
        if (scales == 1).all():
            return None
        axes: AnyArray = to_matrix(self.poses[:, 3:7]) * scales[:, None]
        with np.errstate(all="ignore"):
            for index in self.order:
                parent = self.joints[index].parent
                if parent is not None:
                    axes[index] = axes[parent] @ axes[index]
        return axes

    @cached_property
    def axis_lengths(self) -> AnyArray:
        """(joints, 3): how long a unit along each joint's axes is in the world."""
        if self._axes is None:
            return np.ones((len(self.joints), 3))
        with np.errstate(all="ignore"):
            lengths: AnyArray = np.nan_to_num(np.linalg.norm(self._axes, axis=1))
        return lengths.clip(1e-100, 1e100)

    def _longest_chain(self, axes: AnyArray | None) -> float:
        def length(joint: int, offset: tuple[float, ...]) -> float:
            return math.hypot(*(offset if axes is None else axes[joint] @ offset))

        reach, longest = [0.0] * len(self.joints), 0.0
        for index in self.order:
            joint = self.joints[index]
            if joint.parent is not None:
                reach[index] = reach[joint.parent] + length(joint.parent, joint.translation)
            for end in joint.ends:
                longest = max(longest, reach[index] + length(index, end))
        return max([longest, *reach])

    @cached_property
    def size(self) -> float:
        """The longest chain of bones from a root to a tip, in the world's units. It may be zero."""
        with np.errstate(all="ignore"):
            return self._longest_chain(self._axes)

    @cached_property
    def local_size(self) -> float:
        """The same without scales, and so in the units of the joints' own translations."""
        return self.size if self._axes is None else self._longest_chain(None)
