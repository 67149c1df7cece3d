"""A layout as the plain lists and text that a .qpk file's header holds, and back."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate
from typing import Any

import numpy as np

from qpack.errors import DecodeError, brief
from qpack.streams.clip import (
    INTERPOLATIONS,
    KINDS,
    Clip,
    check_tracks,
    trusted_clip,
    trusted_track,
)
from qpack.streams.inputs import LARGEST
from qpack.streams.layout import MOST_CLIPS, MOST_JOINTS, Layout
from qpack.streams.skeleton import CHANNELS, Joint, parents_first, trusted_joint

_JOINT_COLUMNS = ("names", "up", "rest", "channels", "ends")
_NOTHING = np.empty(0)


def _text(numbers: Sequence[float]) -> str:
    """Write numbers exactly. Decimals from a text file compress to half of their binary form."""
    return " ".join(repr(number).removesuffix(".0") for number in numbers)


def _rest(joint: Joint) -> str:
    plain = (joint.rotation, joint.scale) == (Joint.rotation, Joint.scale)
    return _text(joint.translation + (() if plain else joint.rotation + joint.scale))


def _describe_clip(clip: Clip, groups: list[int]) -> list[Any]:
    gaps = np.diff([track.joint for track in clip.tracks], prepend=0).astype(int).tolist()
    sorts = [KINDS.index(t.kind) + 3 * INTERPOLATIONS.index(t.interpolation) for t in clip.tracks]
    return [clip.name, clip.time_unit, gaps, sorts, groups]


def describe_layout(layout: Layout) -> dict[str, Any]:
    """Return a layout as plain lists and text."""
    joints = layout.clips[0].joints
    groups = [[0] * len(clip.tracks) for clip in layout.clips]
    for number, group in enumerate(layout.groups):
        for position in group.members:
            groups[group.clip][position] = number
    return {
        "names": [joint.name for joint in joints],
        "up": [0 if j.parent is None else i - int(j.parent) for i, j in enumerate(joints)],
        "rest": list(map(_rest, joints)),
        "channels": ["".join(str(CHANNELS.index(c)) for c in joint.channels) for joint in joints],
        "ends": [" ".join(map(_text, joint.ends)) for joint in joints],
        "clips": list(map(_describe_clip, layout.clips, groups)),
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


def _clip(
    joints: tuple[Joint, ...], name: str, unit: str, gaps: Any, sorts: Any, groups: Any
) -> Clip:
    if any(type(c) is not list or not set(map(type, c)) <= {int} for c in (gaps, sorts, groups)):
        raise ValueError("a clip's tracks are not lists of integers")
    if len(sorts) > 3 * len(joints) or not set(sorts) <= set(range(6)):
        raise ValueError("a clip has too many tracks, or one of an unknown kind")
    tracks = [
        trusted_track(joint, KINDS[sort % 3], _NOTHING, _NOTHING, INTERPOLATIONS[sort // 3])
        for joint, sort in zip(accumulate(gaps), sorts, strict=True)
    ]
    clip = trusted_clip(name, joints, tuple(tracks), unit)
    check_tracks(clip)
    return clip


def parse_layout(content: Any) -> Layout:
    """Undo ``describe_layout``, for content that may be anything."""
    try:
        columns = [content[key] for key in _JOINT_COLUMNS]
        entries = content["clips"]
        if any(type(c) is not list for c in (*columns, entries)) or not entries:
            raise ValueError("it needs lists of joints, and at least one clip")
        if len(columns[0]) > MOST_JOINTS or len(entries) > MOST_CLIPS:
            raise ValueError(f"the limit is {MOST_JOINTS:,} joints and as many clips")
        joints = _joints(*columns)
        clips = [_clip(joints, *entry) for entry in entries]
        return Layout.grouped(clips, [groups for *_, groups in entries])
    except (ValueError, TypeError, LookupError, AttributeError) as error:
        raise DecodeError(f"the header is malformed: {error}") from None
