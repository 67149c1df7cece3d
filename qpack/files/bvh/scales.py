"""BVH has no scales. One that is constant and uniform can go into the lengths below it instead."""

import warnings
from dataclasses import replace

import numpy as np

from qpack.streams.clip import Track
from qpack.streams.skeleton import CHANNELS, Joint, parents_first

#: Each joint's tracks, by kind.
Tracks = list[dict[str, Track]]

_TOLERANCE = 1e-4  # of the scale


def _uniform_scale(joint: Joint, tracks: dict[str, Track]) -> float | None:
    """Return the one factor that must leave a joint's scale, or None if no one factor would do."""
    if set(CHANNELS[6:]) & set(joint.channels):  # its own file had channels for it
        return 1
    has_keys = "scale" in tracks and len(tracks["scale"].times)
    scales = tracks["scale"].values if has_keys else np.array(joint.scale)
    if np.allclose(scales, 1, atol=_TOLERANCE):
        return 1
    mean = float(np.mean(scales, dtype=np.float64))
    return mean if np.allclose(scales, mean, _TOLERANCE, 0) else None


def with_scales_applied(joints: list[Joint], tracks: Tracks) -> tuple[list[Joint], Tracks]:
    """Return joints and tracks that put everything in the same place without their scales."""
    joints, tracks = list(joints), list(map(dict, tracks))
    factors = list(map(_uniform_scale, joints, tracks))
    if None in factors:
        warnings.warn(
            "BVH has no scales, so those that change or differ by axis are left out", stacklevel=2
        )
    below: dict[int | None, float] = {None: 1}
    for index in parents_first(joints):
        joint, factor = joints[index], factors[index]
        outer = below[joint.parent]
        inner = outer * (1 if factor is None else factor)
        below[index] = inner
        joints[index] = replace(
            joint,
            translation=tuple(outer * x for x in joint.translation),
            ends=tuple(tuple(inner * x for x in end) for end in joint.ends),
        )
        moves = tracks[index].get("translation")
        if moves and outer != 1:
            tracks[index]["translation"] = replace(moves, values=moves.values * np.float64(outer))
    return joints, tracks
