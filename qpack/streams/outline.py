"""Clips' layouts as plain lists and text, as a version 1 header and a .npz file hold them."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate
from typing import Any

import numpy as np

from qpack.errors import DecodeError, brief
from qpack.streams.clip import TICKS_PER_SECOND, WEIGHTS
from qpack.streams.inputs import LARGEST
from qpack.streams.layout import MOST_CLIPS, MOST_JOINTS, Layout, Slot, check_limit, check_slots
from qpack.streams.skeleton import CHANNELS, Joint, Skeleton, parents_first, trusted_joint

_JOINT_COLUMNS = ("names", "up", "rest", "channels", "ends")
_POSE_SORTS = 6  # after these come the sorts of weights, two for each count of morph targets


def _text(numbers: Sequence[float]) -> str:
    """Write numbers exactly. Decimals from a text file compress to half of their binary form."""
    return " ".join(repr(number).removesuffix(".0") for number in numbers)


def _rest(joint: Joint) -> str:
    plain = (joint.rotation, joint.scale) == (Joint.rotation, Joint.scale)
    return _text(joint.translation + (() if plain else joint.rotation + joint.scale))


def _sort_of(slot: Slot) -> int:
    if slot.kind == WEIGHTS:
        return _POSE_SORTS + 2 * (slot.rows - 1) + slot.steps
    return slot.kind + 3 * slot.steps


def _slot_of(joint: int, sort: int) -> Slot:
    if sort < _POSE_SORTS:
        return Slot(joint, sort % 3, sort >= 3)
    return Slot(joint, WEIGHTS, sort % 2 == 1, (sort - _POSE_SORTS) // 2 + 1)


def outline(layouts: Sequence[Layout]) -> dict[str, Any]:
    """Return clips that share a skeleton as plain lists and text."""
    joints, clips, groups = layouts[0].skeleton.joints, [], 0
    for layout in layouts:
        gaps = np.diff([slot.joint for slot in layout.slots], prepend=0).astype(int).tolist()
        labels = [groups + label for label in layout.labels]
        clips.append(
            [layout.name, layout.time_unit, gaps, list(map(_sort_of, layout.slots)), labels]
        )
        groups += len(layout.groups)
    return {
        "names": [joint.name for joint in joints],
        "up": [0 if j.parent is None else i - int(j.parent) for i, j in enumerate(joints)],
        "rest": list(map(_rest, joints)),
        "channels": ["".join(str(CHANNELS.index(c)) for c in joint.channels) for joint in joints],
        "ends": [" ".join(map(_text, joint.ends)) for joint in joints],
        "clips": clips,
    }


@lru_cache(maxsize=64)
def _channels(digits: str) -> tuple[str, ...]:
    if not re.fullmatch("[0-8]{0,9}", digits):
        raise ValueError(f"{brief(digits)} is no list of channels")
    return tuple(CHANNELS[int(digit)] for digit in digits)


def _joint(index: int, name: str, up: int, rest: str, digits: str, end: str) -> Joint:
    pose = tuple(map(float, rest.split(" ")))
    tips = tuple(map(float, end.split(" "))) if end else ()
    is_pose = len(pose) == 3 or (len(pose) == 10 and any(pose[3:7]))
    if not is_pose or len(tips) % 3 or not max(map(abs, pose + tips)) <= LARGEST:
        raise ValueError(f"the pose of the joint {brief(name)} is malformed")
    return trusted_joint(
        name=name,
        parent=index - up if up else None,
        translation=pose[:3],
        rotation=pose[3:7] or Joint.rotation,
        scale=pose[7:] or Joint.scale,
        channels=_channels(digits),
        ends=tuple(zip(tips[::3], tips[1::3], tips[2::3], strict=True)) if tips else (),
    )


def _joints(names: Any, ups: Any, rests: Any, channels: Any, ends: Any) -> tuple[Joint, ...]:
    are_numbers = re.fullmatch("[-+.e0-9 ]*", "".join(rests + ends))
    if not are_numbers or set(map(type, names)) - {str} or set(map(type, ups)) - {int}:
        raise ValueError("a joint's name, parent or pose is malformed")
    rows = zip(names, ups, rests, channels, ends, strict=True)
    joints = tuple(_joint(index, *row) for index, row in enumerate(rows))
    if not all(0 <= up <= index for index, up in enumerate(ups)):
        parents_first(joints)  # it refuses a loop
    return joints


def _layout(skeleton: Skeleton, entry: Any, with_weights: bool) -> Layout:
    name, unit, gaps, sorts, labels = entry
    if type(name) is not str or type(unit) is not str or unit not in TICKS_PER_SECOND:
        raise ValueError("a clip's name or unit of time is malformed")
    if any(type(c) is not list or not set(map(type, c)) <= {int} for c in (gaps, sorts, labels)):
        raise ValueError("a clip's tracks are not lists of integers")
    is_known = min(sorts, default=0) >= 0 and (with_weights or max(sorts, default=0) < _POSE_SORTS)
    if len(sorts) > 4 * len(skeleton.joints) or not is_known:
        raise ValueError("a clip has too many tracks, or one of an unknown kind")
    slots = [_slot_of(j, sort) for j, sort, _ in zip(accumulate(gaps), sorts, labels, strict=True)]
    check_slots(slots, len(skeleton.joints))
    return Layout.grouped(name, unit, skeleton, slots, labels)


def parse_outline(content: Any, most_tracks: int, with_weights: bool) -> list[Layout]:
    """Undo ``outline``, for content that may be anything."""
    try:
        columns = [content[key] for key in _JOINT_COLUMNS]
        entries = content["clips"]
        if any(type(c) is not list for c in (*columns, entries)) or not entries:
            raise ValueError("it needs lists of joints, and at least one clip")
        if len(columns[0]) > MOST_JOINTS or len(entries) > MOST_CLIPS:
            raise ValueError(f"the limit is {MOST_JOINTS:,} joints and as many clips")
        skeleton, layouts, rows = Skeleton(_joints(*columns)), [], 0
        for entry in entries:
            layouts.append(_layout(skeleton, entry, with_weights))
            rows += sum(slot.rows for slot in layouts[-1].slots)
            check_limit(rows, most_tracks, "tracks")
        return layouts
    except (ValueError, TypeError, LookupError, AttributeError) as error:
        raise DecodeError(f"the header is malformed: {error}") from None
