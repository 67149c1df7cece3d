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
    archive, chunks = Archive(file), 0
    layout, joints = archive.layout, archive.layout.clips[0].joints
    tracks = [
        [TrackContents(joints[t.joint].name, t.kind) for t in clip.tracks] for clip in layout.clips
    ]
    ends: list[list[float]] = [[] for _ in layout.clips]
    for chunk in archive.chunks():
        entry, group = chunk.entry, layout.groups[chunk.entry.group]
        bits = archive.decode_into(chunk, *group.empty_values(entry.frames))
        for position, taken in zip(group.members, bits.tolist(), strict=True):
            tracks[group.clip][position].frames += entry.frames
            tracks[group.clip][position].bits += int(taken)
        times = [*ends[group.clip], entry.start, entry.end]
        ends[group.clip], chunks = [min(times), max(times)], chunks + 1
    clips = [
        ClipContents(
            clip.name,
            max((track.frames for track in own), default=0),
            float(np.nan_to_num((span[1] - span[0]) / TICKS_PER_SECOND[clip.time_unit]))
            if span
            else 0.0,
            own,
        )
        for clip, own, span in zip(layout.clips, tracks, ends, strict=True)
    ]
    bounds, peaks = ({kind: pair[i] for kind, pair in archive.errors.items()} for i in (0, 1))
    name = archive.coding.codec.name if isinstance(archive.coding, Fixed) else None
    return Contents(archive.source.size(), name, len(joints), chunks, bounds, peaks, clips)
