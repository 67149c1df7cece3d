"""Writes .npz."""

import json
from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np

from qpack.files.arrays.layouts import smpl
from qpack.streams.clip import POSE_KINDS, Clip
from qpack.streams.layout import check_shared_joints, layouts_of
from qpack.streams.outline import outline


def array_name(what: str, group: int) -> str:
    """Name the array that holds one group's times, rotations, translations, scales or weights."""
    return f"{what}s_{group}" if group else f"{what}s"


def write_npz(file: BinaryIO, clips: Sequence[Clip]) -> None:
    """Write arrays (frames, tracks, width) for each set of tracks that share their times.

    Weights are (frames, morph targets), with one track's columns after another's. A clip of
    SMPL's joints also gets the arrays of SMPL's layout.
    """
    check_shared_joints(clips, "a .npz file")
    layouts = layouts_of(clips)
    arrays: dict[str, Any] = {"layout": np.array(json.dumps(outline(layouts)).encode())}
    groups = [
        [clip.tracks[position] for position in group.members]
        for clip, layout in zip(clips, layouts, strict=True)
        for group in layout.groups
    ]
    for number, tracks in enumerate(groups):
        arrays[array_name("time", number)] = tracks[0].times
        for kind in POSE_KINDS:
            own = [track for track in tracks if track.kind == kind]
            if own:
                arrays[array_name(kind, number)] = np.stack([track.values for track in own], axis=1)
                arrays[array_name(f"{kind}_name", number)] = np.array(
                    [clips[0].joints[t.joint].name for t in own]
                )
        weights = [track.values for track in tracks if track.kind == "weights"]
        if weights:
            arrays[array_name("weight", number)] = np.hstack(weights)
    if len(clips) == 1:
        arrays |= smpl.arrays_of(clips[0]) or {}
    np.savez(file, **arrays)
