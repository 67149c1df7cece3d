"""What a .qpk file holds, and the bits that each track takes."""

from dataclasses import dataclass
from itertools import islice
from typing import BinaryIO

import numpy as np

from qpack.streams.allowance import Allowance
from qpack.streams.archive import Archive
from qpack.streams.clip import KINDS, TICKS_PER_SECOND
from qpack.streams.codings import Fixed


@dataclass
class TrackContents:
    """One track."""

    joint: str
    kind: str
    frames: int = 0
    bits: int = 0


@dataclass
class ClipContents:
    """One clip. ``frames`` is that of its longest track."""

    name: str
    frames: int
    seconds: float
    tracks: list[TrackContents]


@dataclass
class Contents:
    """A whole file. ``format`` is None for the bounded-error coding.

    ``joints`` counts those of its largest skeleton. Where it has only one, ``joint_distances`` has
    each joint's name and peak distance, to a hundredth of the largest.
    """

    bytes: int
    format: str | None
    joints: int
    chunks: int
    max_error: dict[str, float]
    peak_error: dict[str, float]
    clips: list[ClipContents]
    version: int
    max_distance: float | None
    peak_distance: float | None
    joint_distances: list[tuple[str, float]]


def _empty_clips(archive: Archive) -> tuple[list[ClipContents], int]:
    """Return each clip with no frames yet, and the most joints that any has."""
    allowance, clips, most = Allowance(archive.source), [], 0
    for number, name in enumerate(archive.catalog.names):
        layout = archive.catalog.layout(number)
        allowance.spend_on(layout)
        joints = layout.skeleton.joints
        tracks = [TrackContents(joints[slot.joint].name, KINDS[slot.kind]) for slot in layout.slots]
        clips.append(ClipContents(name, 0, 0.0, tracks))
        most = max(most, len(joints))
    return clips, most


def survey(file: BinaryIO) -> Contents:
    """Decode a file one chunk at a time, and sum up."""
    archive = Archive(file)
    catalog, (clips, most_joints) = archive.catalog, _empty_clips(archive)
    spans: dict[int, tuple[float, float]] = {}  # each clip's first and last time
    chunks = 0
    for chunk in archive.chunks():
        entry = chunk.entry
        clip, group = catalog.clip_of(entry.group), catalog.group(entry.group)
        bits = iter(archive.decode_into(chunk, *group.empty_values(entry.frames)).tolist())
        for position, slot in zip(group.members, group.slots, strict=True):
            track = clips[clip].tracks[position]
            track.frames += entry.frames
            track.bits += int(sum(islice(bits, slot.rows)))
        start, end = spans.get(clip, (entry.start, entry.end))
        spans[clip] = min(start, entry.start), max(end, entry.end)
        chunks += 1
    for number, (start, end) in spans.items():
        seconds = (end - start) / TICKS_PER_SECOND[catalog.units[number]]
        clips[number].seconds = float(np.nan_to_num(seconds))
        clips[number].frames = max(track.frames for track in clips[number].tracks)
    formats = {c.codec.name if isinstance(c, Fixed) else "bounded error" for c in catalog.codings}
    errors, names = archive.errors, [joint.name for joint in catalog.layout(0).skeleton.joints]
    return Contents(
        bytes=archive.source.size(),
        format=None if formats == {"bounded error"} else " and ".join(sorted(formats)),
        joints=most_joints,
        chunks=chunks,
        max_error=errors.bounds,
        peak_error=errors.peaks,
        clips=clips,
        version=archive.version,
        max_distance=errors.max_distance,
        peak_distance=errors.peak_distance,
        joint_distances=list(zip(names, errors.joint_distances, strict=False)),
    )
