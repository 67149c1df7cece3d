"""The clips and options from which release 0.1.0 of the library made the files in streams/.

Those files are version 1, which the library reads but does not write, so they cannot be made again.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from qpack import Clip, Joint, Track, rotations

JOINTS = (
    Joint(
        "hips",
        None,
        (0, 0.95, 0),
        channels=("Xposition", "Yposition", "Zposition", "Zrotation", "Xrotation", "Yrotation"),
    ),
    Joint("hand 手", 3, (0.3, 0, 0), ends=((0.08, 0, 1e-7),)),
    Joint("knee", 0, (0.1, -0.45, 0), (0, 0.6, 0, 0.8), (1, 2, 1)),
    Joint("arm", 0, (0.2, 0.5, 0)),
    Joint("prop"),
)


def motion(times: np.ndarray) -> list[Track]:
    """Tracks of each number of dimensions, with noise that they share, a jump and a full spin."""
    rng, n = np.random.default_rng(0), len(times)
    t, shake = np.arange(n)[:, None] / 30, rng.normal(0, 2, (n, 3))
    swing = 40 * np.sin(t * [2, 3, 5]) + shake
    swing[n // 2 :] += 70
    flat = np.sin(t * [3, 4, 0]) / 5
    turns = [
        rotations.from_euler("ZXY", swing, degrees=True),
        rotations.from_euler("ZXY", 2 * shake, degrees=True),
        rotations.from_euler("x", 700 * t, degrees=True),
        rotations.from_ball("exp-map", flat),
        np.tile((0.1, -0.7, 0.5, 0.5), (n, 1)),
    ]
    return [
        Track(0, "translation", times, 4e6 + t * [1.5, 0, 0] + shake / 100),
        *(Track(joint, "rotation", times, values) for joint, values in enumerate(turns)),
        Track(2, "scale", times, 1 + flat, "step"),
        Track(3, "scale", times, np.ones((n, 3))),
        Track(3, "translation", times, np.tile((0.2, 0.5, 0), (n, 1))),
    ]


def predictions() -> Clip:
    """Tracks that call for long predictors, many links and cuts, and steps of every size."""
    rng, t = np.random.default_rng(1), np.arange(70.0)
    shakes = rng.normal(0, 1, (4, 70))
    tones = sum(np.sin(t * pace) for pace in (0.5, 1.3, 2.4))
    stairs = 900 * (t // 20) + shakes[0]
    dying = shakes[1] * 1e7 * 0.7**t
    paths = [*shakes, shakes.sum(axis=0), 40 * tones, stairs, dying, (t > 60) * 0.1]
    joints = [Joint(str(i)) for i in range(len(paths) + 1)]
    tracks = [Track(i, "translation", t, np.outer(p, [1, 0, 0])) for i, p in enumerate(paths)]
    faint = np.stack([stairs, np.sin(t / 9) / 20, np.cos(t / 7) / 20], axis=1)
    return Clip("predictions", joints, [*tracks, Track(len(paths), "translation", t, faint)])


def samples() -> Iterator[tuple[str, list[Clip], dict[str, Any]]]:
    walk = Clip("walk", JOINTS, motion(np.arange(60) * 0.0083333))
    yield "bounded", [walk], {"chunk_frames": 40}
    yield "predictions", [predictions()], {"max_translation_error": 0.01}
    short = Clip("short", JOINTS, motion(np.arange(12) / 24))
    yield "fine", [short], {"max_error": 1e-5, "max_translation_error": 1e-7}
    yield "fixed", [short], {"format": "cube:29", "chunk_frames": 7}
    clocks = {
        "ns": 1_520_531_124_177_875_537 + np.array([0, 8333000, 8333000, 25_000_000_000]),
        "ms": np.array([-2.25, 1305031098.6659, 1305031098.6758]),
        "s": np.array([1 / 3, 0.7, 1.9], np.float32),
        "us": np.array([-1 / 3, np.pi]),
    }
    clips = [
        Clip(
            unit,
            JOINTS,
            [
                Track(1, "rotation", times, rotations.random(len(times), seed=1)),
                Track(0, "translation", [5.0], [(1, 2, 3)]),
            ],
            unit,
        )
        for unit, times in clocks.items()
    ]
    yield "times", clips, {"format": "smallest-three:9,9,9+sign"}
