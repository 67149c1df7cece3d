"""Joint, and the hierarchy that joints form."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qpack.common.arguments import check_iterable
from qpack.common.arrays import as_array
from qpack.errors import EncodeError, brief
from qpack.streams.inputs import LARGEST

CHANNELS = tuple(axis + what for what in ("position", "rotation", "scale") for axis in "XYZ")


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


def trusted_joint(**members: Any) -> Joint:
    """Make a joint of all its members, which are known to be right. Checking them is slow."""
    joint = Joint.__new__(Joint)
    vars(joint).update(members)
    return joint


def parents_first(joints: Sequence[Joint]) -> list[int]:
    """Return the joints' indices depth first, refusing a parent that is missing or a loop."""
    children: dict[int | None, list[int]] = {}
    for index, joint in enumerate(joints):
        if not isinstance(joint, Joint) or not isinstance(joint.parent, int | np.integer | None):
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


def skeleton_size(joints: Sequence[Joint]) -> float:
    """Return the longest chain of bones, not counting where the roots stand. It may be zero."""
    reach = [0.0] * len(joints)
    for index in parents_first(joints):
        parent = joints[index].parent
        if parent is not None:
            reach[index] = reach[parent] + math.hypot(*joints[index].translation)
    return max(reach, default=0.0)
