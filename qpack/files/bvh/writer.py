"""Writes BVH."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from qpack.common.arrays import AnyArray, spans
from qpack.common.text import printable
from qpack.errors import brief
from qpack.files.bvh.channels import rotation_axes
from qpack.files.bvh.scales import with_scales_applied
from qpack.files.writing import seconds, shared_times, unique, warn_of_new_names
from qpack.rotations.conversions import to_euler
from qpack.streams.clip import TICKS_PER_SECOND, Clip, Track, values_at
from qpack.streams.skeleton import CHANNELS, Joint, parents_first

_POSITIONS, _SCALES = CHANNELS[:3], CHANNELS[6:]
_MOST_ADDED = 16  # uneven times are resampled to at most this many times their number


def _frames(clip: Clip) -> tuple[AnyArray, float]:
    """Return the time of each row, and the frame time in seconds."""
    times = shared_times(clip, "BVH")
    elapsed = seconds(times, clip.time_unit, times[0].item())
    if times[0]:
        warnings.warn(
            f"BVH starts at time zero, and this clip at {times[0]} {clip.time_unit}", stacklevel=2
        )
    if not elapsed[-1]:
        return times, 1 / 30
    frames = np.arange(len(times))
    for step in (elapsed[1], elapsed[-1] / frames[-1]):
        if np.abs(frames * step - elapsed).max() <= step / 1000:
            return times, float(step)
    gaps = np.diff(elapsed)
    count = math.ceil(min(elapsed[-1] / np.median(gaps[gaps > 0]), _MOST_ADDED * len(times)))
    step = float(elapsed[-1] / count)
    warnings.warn(
        f"BVH has one frame time, so these uneven times are resampled every {step:.6g} s",
        stacklevel=2,
    )
    later = np.arange(count + 1) * step * TICKS_PER_SECOND[clip.time_unit]
    if abs(times[0].item()) > 2**53 and times.dtype.kind == "i":  # float64 would blur them
        later = later.round().astype(np.int64)
    return times[0] + later, step


def _angles(joint: Joint, rotations: AnyArray) -> dict[int, tuple[str, AnyArray]]:
    """Return the rotation channels by their place in the sequence: the joint's own, and any
    more that are needed.
    """
    own = rotation_axes(joint.channels)
    axes = (own + "".join(axis for axis in "ZXY" if axis not in own))[:3]
    angles = to_euler(axes, rotations.astype(np.float64), degrees=True)
    if len(own) == 2:  # the same rotation, with the middle angle past a quarter turn
        flipped = np.abs(angles[:, 2]) > 90
        angles[flipped] = (angles[flipped] * [1, -1, 1] + 360) % 360 - 180
    count = len(own) if own and np.abs(angles[:, len(own) :]).max(initial=0) < 1e-7 else 3
    smooth = np.unwrap(angles, period=360, axis=0)  # tools interpolate the angles themselves
    return {i: (axes[i] + "rotation", smooth[:, i]) for i in range(count)}


def _columns(joint: Joint, tracks: dict[str, Track], times: AnyArray) -> list[tuple[str, AnyArray]]:
    """Return a joint's channels, each with its values."""

    def values(kind: str) -> AnyArray:
        rest = np.array(getattr(joint, kind))
        track = tracks.get(kind)
        return (
            values_at(track, times)
            if track and len(track.times)
            else np.tile(rest, (len(times), 1))
        )

    turns = (
        rotation_axes(joint.channels) or "rotation" in tracks or joint.rotation != Joint.rotation
    )
    angles = (
        list(_angles(joint, values("rotation")).values()) if turns or not joint.channels else []
    )
    vectors = dict(
        zip(_POSITIONS + _SCALES, (*values("translation").T, *values("scale").T), strict=True)
    )
    moved = [
        c
        for c, rest in zip(_POSITIONS, joint.translation, strict=True)
        if c not in joint.channels and (vectors[c] != rest).any()
    ]
    if not joint.channels and (moved or joint.parent is None):
        moved = list(_POSITIONS)
    own = [angles.pop(0) if c.endswith("rotation") else (c, vectors[c]) for c in joint.channels]
    return [(c, vectors[c]) for c in moved] + own + angles


def _places(channel: str, values: AnyArray) -> int:
    """Return enough decimal places for rounding to be lost within any usual bound."""
    if channel.endswith("rotation"):
        return 6
    scale = float(np.ptp(values)) or float(np.abs(values).max()) or 1
    return min(40, max(6, 8 - math.floor(math.log10(scale))))


def _offset(numbers: tuple[float, ...]) -> str:
    return "OFFSET " + " ".join(np.format_float_positional(x, trim="-") for x in numbers)


def _with_one_root(joints: Sequence[Joint]) -> list[Joint]:
    """Put a new root above several, as few tools read more than one."""
    if sum(joint.parent is None for joint in joints) <= 1:
        return list(joints)
    root = len(joints)
    return [*(replace(j, parent=root) if j.parent is None else j for j in joints), Joint("Root")]


def _names(joints: list[Joint]) -> list[str]:
    """Return names without spaces, at which many readers stop, unless they came from BVH."""
    given = [printable(joint.name).strip(" ") or "joint" for joint in joints]
    names = given if any(j.channels for j in joints) else ["_".join(n.split()) for n in given]
    changed = [name for name, new in zip(given, names, strict=True) if name != new]
    if changed:
        warnings.warn(
            f"many BVH readers stop at a space, so underscores replace them in {brief(changed)}",
            stacklevel=2,
        )
    warn_of_new_names([*(joint.name for joint in joints), *names], [*given, *unique(names)])
    return unique(names)


def _hierarchy(joints: list[Joint], channels: dict[int, list[str]]) -> list[str]:
    """Return the lines before MOTION. ``channels`` has each joint's, parents first."""
    names = _names(joints)
    parents = {joint.parent for joint in joints}
    lines = ["HIERARCHY"]
    inside: list[int] = []

    def add(*texts: str) -> None:
        lines.extend("\t" * min(len(inside), 64) + text for text in texts)

    def close_down_to(parent: int | None) -> None:
        while inside and inside[-1] != parent:
            joint = joints[inside[-1]]
            needs_end = inside[-1] not in parents and not joint.channels  # a tip, not from BVH
            for end in joint.ends or ([(0.0, 0.0, 0.0)] if needs_end else []):
                add("End Site", "{", "\t" + _offset(end), "}")
            inside.pop()
            add("}")

    for index, own in channels.items():
        close_down_to(joints[index].parent)
        add(f"{'JOINT' if inside else 'ROOT'} {names[index]}", "{")
        inside.append(index)
        add(_offset(joints[index].translation), " ".join(["CHANNELS", str(len(own)), *own]))
    close_down_to(None)
    return lines


def write_bvh(file: BinaryIO, clip: Clip) -> None:
    """Write a clip, keeping any channel orders that it came with."""
    times, step = _frames(clip)
    joints = _with_one_root(clip.joints)
    tracks: list[dict[str, Track]] = [{} for _ in joints]
    for track in clip.tracks:
        tracks[track.joint][track.kind] = track
    joints, tracks = with_scales_applied(joints, tracks)

    by_joint = {i: _columns(joints[i], tracks[i], times) for i in parents_first(joints)}
    lines = _hierarchy(joints, {i: [name for name, _ in own] for i, own in by_joint.items()})
    frame_time = np.format_float_positional(step, trim="0")
    lines += ["MOTION", f"Frames: {len(times)}", f"Frame Time: {frame_time}", ""]
    file.write("\n".join(lines).encode())

    columns = [column for own in by_joint.values() for column in own]
    row = " ".join(f"%.{_places(*column)}f" for column in columns) + "\n"
    for span in spans(len(times)):
        rows = np.stack([values[span] for _, values in columns], axis=1).tolist()
        file.write("".join([row % tuple(numbers) for numbers in rows]).encode())
