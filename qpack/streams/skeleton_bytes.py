"""A skeleton, as a version 2 file holds it."""

import struct
from functools import lru_cache
from itertools import pairwise, starmap
from operator import gt

import numpy as np

from qpack.errors import DecodeError, EncodeError
from qpack.streams.inputs import LARGEST
from qpack.streams.layout import MOST_JOINTS
from qpack.streams.lists import (
    INTEGERS,
    MOST_ITEMS,
    ends_of,
    read_lists,
    read_texts,
    reals,
    text_lists,
    write_lists,
)
from qpack.streams.skeleton import CHANNELS, Joint, Skeleton, parents_first, trusted_joint

_POSE = Joint.translation + Joint.rotation + Joint.scale
#: Sizes and bytes of names; parents; channels; counts of End Sites; rest poses; End Sites.
_FORMS = (*[INTEGERS] * 5, reals(*_POSE), reals(0))
#: Each picks one part out of a joint's ten numbers.
_PARTS = (struct.Struct("3d56x"), struct.Struct("24x4d24x"), struct.Struct("56x3d"))
_POINT = struct.Struct("3d")
_MOST_LAYOUTS = 10**9


@lru_cache(maxsize=64)
def _number_of(channels: tuple[str, ...]) -> int:
    """Return channels as decimal digits, each 1 more than its index, the first one lowest."""
    return sum((CHANNELS.index(name) + 1) * 10**place for place, name in enumerate(channels))


@lru_cache(maxsize=64)
def _channels_of(number: int) -> tuple[str, ...]:
    digits = str(number)[::-1] if number else ""
    if not 0 <= number < _MOST_LAYOUTS or "0" in digits:
        raise DecodeError(f"{number} is no list of channels")
    return tuple(CHANNELS[int(digit) - 1] for digit in digits)


def write_skeleton(skeleton: Skeleton) -> bytes:
    """Return a skeleton's bytes."""
    joints = skeleton.joints
    lists = [
        *text_lists(joint.name for joint in joints),
        [0 if joint.parent is None else i - joint.parent for i, joint in enumerate(joints)],
        [_number_of(joint.channels) for joint in joints],
        [len(joint.ends) for joint in joints],
        skeleton.poses.ravel(),
        [number for joint in joints for end in joint.ends for number in end],
    ]
    if sum(map(len, lists)) > MOST_ITEMS:
        raise EncodeError(f"the names and skeleton are over the limit of {MOST_ITEMS:,} items")
    return write_lists(_FORMS, lists)


def read_skeleton(data: bytes) -> Skeleton:
    """Undo ``write_skeleton``, for bytes that may be anything."""
    (sizes, letters, ups, channels, end_counts, poses, ends), size = read_lists(data, 0, _FORMS)
    count = len(sizes)
    if count > MOST_JOINTS:
        raise DecodeError(f"the limit is {MOST_JOINTS:,} joints")
    lengths = len(ups), len(channels), len(end_counts), len(poses), len(ends) % 3, size
    if lengths != (count, count, count, 10 * count, 0, len(data)):
        raise DecodeError("its lists do not fit each other")
    table = np.frombuffer(poses).reshape(count, 10)
    largest = np.abs(np.frombuffer(poses + ends)).max(initial=0)
    if largest > LARGEST or not table[:, 3:7].any(axis=1).all():
        raise DecodeError("a joint's pose is malformed")

    tips = tuple(_POINT.iter_unpack(ends))
    columns = zip(
        read_texts(sizes, letters),
        [index - up if up else None for index, up in enumerate(ups)],
        *(part.iter_unpack(poses) for part in _PARTS),
        map(_channels_of, channels),
        [tips[start:end] for start, end in pairwise(ends_of(end_counts, len(tips)))],
        strict=True,
    )
    joints = tuple(starmap(trusted_joint, columns))
    if count and (min(ups) < 0 or any(map(gt, ups, range(count)))):
        parents_first(joints)  # it refuses a loop
    return Skeleton(joints, table)
