"""What the writers of other programs' files share."""

import warnings
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.errors import EncodeError, brief
from qpack.streams.clip import TICKS_PER_SECOND, Clip


def seconds(times: AnyArray, unit: str, origin: float = 0) -> AnyArray:
    """Return times in seconds since an origin, which is in their own unit."""
    elapsed: AnyArray = (times - origin) / TICKS_PER_SECOND[unit]
    return elapsed


def unique(names: Iterable[str]) -> list[str]:
    """Number any name that has been used before, in whatever letter case."""
    result: list[str] = []
    taken: dict[str, int] = {}
    for name in names:
        candidate = name
        while candidate.lower() in taken:
            taken[name.lower()] += 1
            candidate = f"{name}_{taken[name.lower()]}"
        taken[candidate.lower()] = 1
        result.append(candidate)
    return result


def shared_times(clip: Clip, what: str) -> AnyArray:
    """Return one row of times for all tracks, and warn of what that loses."""
    times = clip.times
    if not len(times):
        raise EncodeError("the clip has no frames")
    if any(not np.array_equal(track.times, times) for track in clip.tracks):
        warnings.warn(
            f"{what} has one time for all tracks, so each is sampled at the others' keys too",
            stacklevel=2,
        )
    if any(track.interpolation == "step" and len(track.times) > 1 for track in clip.tracks):
        warnings.warn(f"{what} cannot say that a track steps from key to key", stacklevel=2)
    return times


def without_weights(clips: list[Clip], what: str) -> list[Clip]:
    """Leave out morph weights, which mean nothing without their mesh, and say so."""
    kept = [tuple(t for t in clip.tracks if t.kind != "weights") for clip in clips]
    if all(len(tracks) == len(clip.tracks) for tracks, clip in zip(kept, clips, strict=True)):
        return clips
    remedy = "put them into their model (--into), or write .npz"
    if not any(kept):
        raise EncodeError(f"there are only morph weights, which {what} cannot hold; {remedy}")
    warnings.warn(f"not kept: morph weights, which {what} cannot hold; {remedy}", stacklevel=2)
    return [replace(clip, tracks=tracks) for tracks, clip in zip(kept, clips, strict=True)]


def warn_of_new_names(given: list[str], written: list[str]) -> None:
    """Say which joints' names a file could not hold as they were."""
    changed = [(old, new) for old, new in zip(given, written, strict=True) if old != new]
    if changed:
        old, new = map(brief, changed[0])
        others = f", and {len(changed) - 1} more" if len(changed) > 1 else ""
        warnings.warn(f"names are changed to suit the file: {old} to {new}{others}", stacklevel=2)
