"""Writes .npz."""

import json
from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np

from qpack.streams.clip import KINDS, Clip
from qpack.streams.header import describe_layout
from qpack.streams.layout import Layout


def array_name(what: str, group: int) -> str:
    """Name the array that holds one group's times, rotations, translations or scales."""
    return f"{what}s_{group}" if group else f"{what}s"


def write_npz(file: BinaryIO, clips: Sequence[Clip]) -> None:
    """Write arrays (frames, tracks, width) for each set of tracks that share their times."""
    layout = Layout.of(clips)
    arrays: dict[str, Any] = {"layout": np.array(json.dumps(describe_layout(layout)).encode())}
    for number, group in enumerate(layout.groups):
        tracks = layout.tracks_of(group)
        arrays[array_name("time", number)] = tracks[0].times
        for kind in KINDS:
            own = [track for track in tracks if track.kind == kind]
            if own:
                arrays[array_name(kind, number)] = np.stack([track.values for track in own], axis=1)
                arrays[array_name(f"{kind}_name", number)] = np.array(
                    [clips[0].joints[t.joint].name for t in own]
                )
    np.savez(file, **arrays)
