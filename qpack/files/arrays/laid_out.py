"""Reads the .npz files that qpack writes, whose ``layout`` says what every array is."""

import json
from typing import Any

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.errors import DecodeError, located
from qpack.files.arrays.writer import array_name
from qpack.streams.clip import POSE_KINDS, WEIGHTS, Clip
from qpack.streams.inputs import as_times, as_values
from qpack.streams.layout import MOST_TRACKS, Group, Values
from qpack.streams.outline import parse_outline


def _group_values(arrays: dict[str, Any], number: int, group: Group) -> Values:
    times = as_times(arrays.get(array_name("time", number), np.nan))

    def checked(name: str, kind: str, *shape: int) -> AnyArray:
        key, shape = array_name(name, number), (len(times), *shape)
        if not shape[1]:
            return np.empty(shape)
        array = arrays.get(key)
        if array is None or array.shape != shape:
            raise DecodeError(f"its layout needs an array {key!r} of shape {shape}")
        with located(key):
            return as_values(kind, array).astype(np.float64)

    rotations, *vectors = (
        checked(kind, kind, group.kinds.count(code), 4 if kind == "rotation" else 3)
        for code, kind in enumerate(POSE_KINDS)
    )
    vectors.append(checked("weight", "weights", group.kinds.count(WEIGHTS))[..., None] * [1, 0, 0])
    # The group interleaves its vectors in the order of its tracks.
    moving = np.argsort(np.argsort([kind for kind in group.kinds if kind], kind="stable"))
    return Values(times, rotations.swapaxes(0, 1), np.hstack(vectors).swapaxes(0, 1)[moving])


def read_laid_out(arrays: dict[str, Any]) -> list[Clip]:
    """Undo ``write_npz``."""
    try:
        content = json.loads(arrays["layout"].tobytes())
        layouts = parse_outline(content, MOST_TRACKS // 4, with_weights=True)
    except (ValueError, RecursionError, AttributeError) as error:
        raise DecodeError(f"its layout is malformed: {error}") from None
    clips, first = [], 0
    for layout in layouts:
        groups = enumerate(layout.groups)
        clips.append(layout.filled({n: _group_values(arrays, first + n, g) for n, g in groups}))
        first += len(layout.groups)
    return clips
