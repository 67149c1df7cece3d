"""Clips for tests, and how far apart two are."""

import io

import numpy as np
from scipy.spatial.transform import Rotation

import qpack
from qpack import Clip, Joint, Track
from tests.support import degrees_apart


def wander(frames, seed=0, pace=0.02):
    """Rotations that move smoothly, with a little noise."""
    rng = np.random.default_rng(seed)
    path = np.cumsum(np.cumsum(rng.normal(0, pace / 20, (frames, 3)), axis=0), axis=0)
    return (
        Rotation.random(random_state=seed)
        * Rotation.from_rotvec(path + rng.normal(0, 1e-3, (frames, 3)))
    ).as_quat()


def walker(frames=300, name="walk"):
    joints = (Joint("hips"), Joint("knee", 0, (0, -0.5, 0)), Joint("foot", 1, (0, -0.5, 0)))
    times = np.arange(frames) / 60
    hinge = Rotation.from_rotvec(np.outer(np.sin(5 * times), [0.6, 0, 0.8])).as_quat()
    tracks = [
        Track(
            0, "translation", times, np.outer(times, [1, 0, 2]) + np.sin(9 * times)[:, None] / 20
        ),
        Track(0, "rotation", times, wander(frames)),
        Track(1, "scale", times, 1 + np.outer(np.sin(times), [0.1, 0.2, 0]), "step"),
        Track(1, "rotation", times, hinge),
        Track(2, "rotation", times, np.tile((0.1, -0.7, 0.5, 0.5), (frames, 1))),
        Track(2, "translation", times, np.outer(np.cos(times), [0, -0.5, 0.1])),
    ]
    return Clip(name, joints, tracks)


def packed(clips, **options):
    qpack.save(file := io.BytesIO(), clips, **options)
    return file.getvalue()


def unpacked(data, **options):
    return qpack.load(io.BytesIO(data), **options)


def error_of(track, other):
    if track.kind == "rotation":
        return degrees_apart(track.values, other.values).max()
    if track.kind == "weights":
        return np.abs(track.values - other.values).max()
    return np.linalg.norm(track.values - other.values, axis=1).max()


def assert_close(clips, others, bounds, exact_times=True):
    """The second clips hold the first's tracks, each within the bound for its kind."""
    for clip, other in zip(clips, others, strict=True):
        for track in clip.tracks:
            by_index = len(clip.joints) == len(other.joints) and exact_times
            found = other.track(
                track.joint if by_index else clip.joints[track.joint].name, track.kind
            )
            assert error_of(track, found) <= bounds[track.kind], (
                clip.name,
                track.joint,
                track.kind,
            )
            if exact_times:
                assert (found.times.dtype, found.times.tolist()) == (
                    track.times.dtype,
                    track.times.tolist(),
                )
                assert (found.interpolation, other.time_unit) == (
                    track.interpolation,
                    clip.time_unit,
                )
