"""How far a clip is from its original, over time."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from qpack.common.arrays import AnyArray, spans
from qpack.rotations.algebra import angle_between
from qpack.rotations.conversions import to_matrix
from qpack.streams.clip import POSE_KINDS, TICKS_PER_SECOND, Clip
from qpack.streams.skeleton import parents_first

_POINTS = 1200  # in a plot; each is the largest error of its stretch of time
_BLOCK_SAMPLES = 2**17


def shared_joints(clip: Clip, original: Clip) -> dict[int, int]:
    """Return the original's joint for each of a clip's that it has, by place or else by name."""
    names, others = ([joint.name for joint in own.joints] for own in (clip, original))
    if names == others[: len(names)] or len(names) == len(others) == 1:
        return {index: index for index in range(len(names))}
    places = {name: index for index, name in enumerate(others)}
    return {index: places[name] for index, name in enumerate(names) if name in places}


def _placed(clip: Clip, times: AnyArray) -> tuple[AnyArray, AnyArray]:
    """Return each joint's local rotation, and its position in space, as (joints, times, ...)."""
    local = {
        kind: np.array([getattr(joint, kind) for joint in clip.joints])[:, None].repeat(
            len(times), 1
        )
        for kind in POSE_KINDS
    }
    for track in clip.tracks:
        if track.kind in local and len(track.times):
            local[track.kind][track.joint] = track.sample(times)
    axes = to_matrix(local["rotation"]) * local["scale"][:, :, None]
    positions = local["translation"]
    for joint in parents_first(clip.joints):
        parent = clip.joints[joint].parent
        if parent is not None:
            positions[joint] = (
                positions[parent] + (axes[parent] @ positions[joint, ..., None])[..., 0]
            )
            axes[joint] = axes[parent] @ axes[joint]
    return local["rotation"], positions


def _peaks(clip: Clip, original: Clip, times: AnyArray) -> Iterator[AnyArray]:
    """Yield (2, n): at each time, the largest angle in degrees and the largest distance."""
    joints = shared_joints(clip, original)
    ours, theirs = list(joints), list(joints.values())
    ratio = TICKS_PER_SECOND[clip.time_unit] / TICKS_PER_SECOND[original.time_unit]
    for span in spans(len(times), max(1, _BLOCK_SAMPLES // len(original.joints))):
        turns, places = _placed(clip, times[span] if ratio == 1 else times[span] * ratio)
        true_turns, true_places = _placed(original, times[span])
        angles = angle_between(turns[ours], true_turns[theirs], degrees=True)
        distances = np.linalg.norm(places[ours] - true_places[theirs], axis=-1)
        yield np.stack([angles.max(axis=0), distances.max(axis=0)])


def _seconds(clip: Clip) -> tuple[AnyArray, AnyArray]:
    """Return the times of all a clip's keys, in its own unit and in seconds."""
    distinct = {id(track.times): track.times for track in clip.tracks}
    times = np.unique(np.concatenate([np.empty(0, np.int64), *distinct.values()]))
    return times, times / TICKS_PER_SECOND[clip.time_unit]


def _series(what: str, unit: str, values: AnyArray) -> dict[str, Any]:
    short = [float(f"{value:.4g}") for value in values]
    return {"label": f"Largest error of a joint's {what}", "unit": unit, "values": short}


def errors_over_time(clip: Clip, original: Clip) -> dict[str, Any] | None:
    """Return what chart.js draws, at the original's keys; or None if the two share no time."""
    (times, seconds), own = _seconds(original), _seconds(clip)[1]
    if not len(own) or not len(times) or seconds[0] > own[-1] or seconds[-1] < own[0]:
        return None
    with np.errstate(all="ignore"):
        peaks = np.nan_to_num(np.hstack(list(_peaks(clip, original, times))))
        shares = np.nan_to_num((seconds - own[0]) / (own[-1] - own[0])).clip(0, 1)
    starts = np.unique(np.floor(shares * _POINTS), return_index=True)[1]
    angles, distances = np.maximum.reduceat(peaks, starts, axis=1)
    series = [_series("rotation", "°", angles)]
    series += [_series("position", " units", distances)] if distances.any() else []
    return {"times": shares[starts].round(5).tolist(), "series": series}
