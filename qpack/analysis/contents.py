"""What a .qpk file holds, and the bits that each track takes."""

from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from qpack.streams.archive import Archive
from qpack.streams.clip import TICKS_PER_SECOND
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
    """A whole file. ``format`` is None for the bounded-error coding."""

    bytes: int
    format: str | None
    joints: int
    chunks: int
    max_error: dict[str, float]
    peak_error: dict[str, float]
    clips: list[ClipContents]


def survey(file: BinaryIO) -> Contents:
    """Decode a file one chunk at a time, and sum up."""
    archive = Archive(file)
    layout, joints = archive.layout, archive.layout.clips[0].joints
    clips = [
        ClipContents(
            clip.name, 0, 0.0, [TrackContents(joints[t.joint].name, t.kind) for t in clip.tracks]
        )
        for clip in layout.clips
    ]
    spans: dict[int, tuple[float, float]] = {}  # each clip's first and last time
    chunks = 0
    for chunk in archive.chunks():
        entry, group = chunk.entry, layout.groups[chunk.entry.group]
        bits = archive.decode_into(chunk, *group.empty_values(entry.frames))
        for position, taken in zip(group.members, bits.tolist(), strict=True):
            track = clips[group.clip].tracks[position]
            track.frames += entry.frames
            track.bits += int(taken)
        start, end = spans.get(group.clip, (entry.start, entry.end))
        spans[group.clip] = min(start, entry.start), max(end, entry.end)
        chunks += 1
    for number, (start, end) in spans.items():
        seconds = (end - start) / TICKS_PER_SECOND[layout.clips[number].time_unit]
        clips[number].seconds = float(np.nan_to_num(seconds))
        clips[number].frames = max(track.frames for track in clips[number].tracks)
    bounds = {kind: bound for kind, (bound, _) in archive.errors.items()}
    peaks = {kind: peak for kind, (_, peak) in archive.errors.items()}
    name = archive.coding.codec.name if isinstance(archive.coding, Fixed) else None
    return Contents(archive.source.size(), name, len(joints), chunks, bounds, peaks, clips)
