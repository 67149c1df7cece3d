"""Writes any sample file of version 2 that is missing, with the library."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import qpack
from qpack import Clip, Joint, Track, rotations

from .stream_files import JOINTS, motion


def about_z(degrees: Any) -> np.ndarray:
    return rotations.from_euler("z", np.reshape(degrees, (-1, 1)), degrees=True)


def exact(name: str = "exact") -> Clip:
    """A loop with holds, half turns, rest values, and scales and weights that reach 0 and 1."""
    pose = np.array([0, 1, 2, 3, 3, 3, 3, 4, 5, 6, 7, 8, 8, 8, 9, 10, 11, 12, 13, 14, 15, 0, 0, 0])
    n = len(pose)
    times, u = np.arange(n) / 30, pose[:, None] / 16 * 2 * np.pi
    swing = rotations.from_euler("ZXY", 50 * np.sin(u * [1, 2, 1] + [0, 1, 2]), degrees=True)
    nod = about_z(30 * np.sin(u))
    nod[pose == 8] = (0, 0, 0, 1)
    flips = np.array([(0, 0, 0, 1), (0, 0, 1, 0), (0, 0, 0, -1), (0, 0, -1, 0)])[np.arange(n) % 4]
    blink = np.clip(0.5 + np.sin(np.arange(n)[:, None] / 3 + [0, 1, 2]) * 0.7, 0, 1)
    faces = np.hstack([blink[:, :2], np.zeros((n, 1)), np.ones((n, 1)), 0.4 + np.sin(u) / 3])
    tracks = [
        Track(0, "translation", times, (0, 0.95, 0) + np.sin(u * [1, 2, 0]) / 4),
        Track(0, "rotation", times, swing),
        Track(1, "rotation", times, nod.astype(np.float32)),
        Track(1, "weights", times, faces),
        Track(2, "rotation", times, np.tile(JOINTS[2].rotation, (n, 1))),
        Track(2, "scale", times, blink),
        Track(3, "rotation", times, -about_z(np.degrees(u))),
        Track(3, "translation", times, np.tile(JOINTS[3].translation, (n, 1))),
        Track(4, "rotation", times, flips, "step"),
        Track(4, "scale", times, np.repeat(pose[:, None] // 4 % 2, 3, axis=1), "step"),
    ]
    return Clip(name, JOINTS, tracks)


def chain(frames: int = 40) -> Clip:
    """A limb whose children come before their parents, so that a bound on distance reorders it."""
    rng, times = np.random.default_rng(2), np.arange(frames) / 60
    joints = [Joint(f"bone {i}", i + 1 if i < 4 else None, (0, 0.3, 0.01 * i)) for i in range(5)]
    tracks = []
    for i in range(5):
        angles = 40 * np.sin(times[:, None] * rng.uniform(2, 9, 3) + i)
        turns = rotations.from_euler("ZXY", angles + rng.normal(0, 0.3, (frames, 3)), degrees=True)
        tracks.append(Track(i, "rotation", times, turns))
    tracks.append(Track(4, "translation", times, np.sin(times[:, None] * [3, 5, 7])))
    return Clip("chain", joints, tracks)


def archive() -> list[Clip]:
    """Clips with two skeletons, with tracks that others lack, and with times of many forms."""
    third, single = 1 / 3, float(np.float32(0.123456789))
    prop = (Joint("lid", None, (third, -third, single), (0, 0, 3, 4), ends=((1e-30, 2.5, -0.0),)),)
    frames = np.array([1, 2, 3, 5, 8, 9, 10, 14])
    clocks = [
        ("s", np.arange(8) / 49),
        ("s", (frames / 30).astype(np.float32)),
        ("s", np.sqrt(frames).astype(np.float32)),
        ("us", np.sqrt(frames) - 2),
        ("ms", frames * 125 / 100),
        ("ms", np.arange(8) * 40 - 80),
        ("ns", 1_520_531_124_177_875_537 + frames * 8_333_000),
    ]
    clips = [
        Clip(f"lid {i}", prop, [Track(0, "rotation", times, about_z(9 * frames))], unit)
        for i, (unit, times) in enumerate(clocks)
    ]
    tracks = motion(np.arange(4) * 0.0083333)
    late = Track(4, "weights", [0.5, 2.0], [(0.25, 0), (0.75, 1)], "step")
    return [
        *clips,
        Clip("all", JOINTS, [*tracks, late]),
        Clip("some", JOINTS, tracks[:2] + tracks[3:]),
        Clip("none", JOINTS, []),
    ]


def samples() -> Iterator[tuple[str, list[Clip], dict[str, Any]]]:
    yield "exact", [exact()], {}
    yield "distance", [chain()], {"max_distance": "0.1%"}
    walk = Clip("walk", JOINTS, motion(np.arange(24) / 24))
    yield "fast", [walk], {"fast": True, "chunk_frames": 16}
    yield "archive", archive(), {}
    few = [Track(t.joint, t.kind, t.times[:9], t.values[:9]) for t in exact().tracks[:6]]
    yield "fixed", [Clip("fixed", JOINTS, few)], {"format": "cube:29", "chunk_frames": 5}


def main() -> None:
    folder = Path(__file__).with_name("streams-2")
    folder.mkdir(exist_ok=True)
    for name, clips, options in samples():
        if not (path := folder / f"{name}.qpk").exists():
            qpack.save(path, clips, **options)
    if not (path := folder / "merged.qpk").exists():
        qpack.merge(path, [folder.with_name("streams") / n for n in ("fine.qpk", "times.qpk")])


if __name__ == "__main__":
    main()
