"""Random characters as artists key them, and the distance between two clips, worked out plainly."""

import io
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

import qpack
from qpack import Clip, Joint, Track
from tests.clips import wander


def _with_repeats(rng, values):
    """Holds of any length, and perhaps a loop."""
    frames = len(values)
    source = np.arange(frames)
    for _ in range(rng.integers(4)):
        start = rng.integers(frames)
        source[start : start + rng.choice([2, 3, 9, frames])] = source[start]
    if rng.random() < 0.4:
        source[source == source[-1]] = 0
    return values[source]


def keyed_rotations(rng, frames, half_turns=True):
    q = wander(frames, rng.integers(1000), rng.choice([0.002, 0.05, 0.5]))
    style = rng.integers(6)
    if style == 0:  # a hinge
        axis = Rotation.random(random_state=rng.integers(1000)).apply([1, 0, 0])
        q = Rotation.from_rotvec(np.outer(np.sin(np.arange(frames) / 5), axis)).as_quat()
    elif style == 1:
        q[:] = q[0]
    for at in np.flatnonzero(rng.random(frames - 1) < 0.15 * (style == 2) * half_turns):
        angle = np.pi + rng.choice([0, 0, 1e-9, -1e-6, 1e-4, -1e-3, 1e-2])
        turn = Rotation.from_rotvec(angle * np.eye(3)[rng.integers(3)])
        q[at + 1] = (Rotation.from_quat(q[at]) * turn).as_quat()
    if style == 3 and half_turns:  # a wheel with a key every half turn
        q = np.array([(0, 0, 0, 1), (0, 1, 0, 0), (0, 0, 0, -1), (0, -1, 0, 0)] * frames)[:frames]
    q = _with_repeats(rng, q.astype(rng.choice([np.float32, np.float64])))
    return q * rng.choice([-1, 1], (frames, 1)) if rng.random() < 0.3 else q


def keyed_vectors(rng, frames, width, centre, size, snaps):
    values = centre + size * np.sin(np.arange(frames)[:, None] / 4 + rng.uniform(0, 6, width))
    if snaps:
        for _ in range(rng.integers(4)):
            start, columns = rng.integers(frames), rng.random(width) < 0.7
            values[start : start + rng.integers(1, 6), columns] = rng.integers(2)
    return _with_repeats(rng, values.astype(rng.choice([np.float32, np.float64])))


def character(seed, frames=40, own_times=False, half_turns=True):
    """Joints come in any order, and some have no tracks."""
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 9)
    order = rng.permutation(count)
    joints, tracks = [None] * count, []
    for place, index in enumerate(order):
        parent = None if place == 0 else order[rng.integers(max(0, place - 2), place)]
        scale = rng.choice([np.ones(3)] * 4 + [np.full(3, 0.5), np.array([1, 2, 0.7])])
        rest = Rotation.random(random_state=rng.integers(1000)).as_quat()
        joints[index] = Joint(f"j{index}", parent, rng.normal(0, 0.3, 3), rest, scale)
    for index in range(count):
        for kind, share in (
            ("rotation", 0.8),
            ("translation", 0.3),
            ("scale", 0.2),
            ("weights", 0.2),
        ):
            if rng.random() > share and (index, kind) != (0, "rotation"):
                continue
            times = np.arange(frames) / 30
            if own_times:
                times = np.sort(rng.choice(times, rng.integers(1, frames + 1), replace=False))
            if kind == "rotation":
                values = keyed_rotations(rng, len(times), half_turns)
            elif kind == "translation":
                values = keyed_vectors(rng, len(times), 3, joints[index].translation, 0.2, False)
            else:
                width = 3 if kind == "scale" else rng.integers(1, 5)
                values = keyed_vectors(rng, len(times), width, 0.7, 0.3, True)
            tracks.append(
                Track(index, kind, times, values, "step" if rng.random() < 0.05 else "linear")
            )
    return Clip("keyed", joints, [tracks[at] for at in rng.permutation(len(tracks))])


def recorded(clip, flush_at=(), **options):
    """A clip of shared times through a StreamWriter, in which every joint has a rotation."""
    times, joints = clip.times, clip.joints
    by_kind = {
        kind: [t for t in clip.tracks if t.kind == kind]
        for kind in ("translation", "scale", "weights")
    }
    turning = {t.joint: t.values for t in clip.tracks if t.kind == "rotation"}
    rotations = [
        turning.get(j, np.tile(joints[j].rotation, (len(times), 1))) for j in range(len(joints))
    ]
    tracks = [Track(j, "rotation", times, values) for j, values in enumerate(rotations)]
    tracks += [Track(t.joint, t.kind, times, t.values) for own in by_kind.values() for t in own]
    with qpack.StreamWriter(
        file := io.BytesIO(),
        joints,
        translations=[t.joint for t in by_kind["translation"]],
        scales=[t.joint for t in by_kind["scale"]],
        weights={t.joint: t.values.shape[1] for t in by_kind["weights"]},
        **options,
    ) as writer:
        for at, time in enumerate(times):
            own = {kind: [t.values[at] for t in some] for kind, some in by_kind.items()}
            writer.write(
                [values[at] for values in rotations],
                translations=own["translation"] or None,
                scales=own["scale"] or None,
                weights=np.concatenate(own["weights"]) if own["weights"] else None,
                time=time,
            )
            if at in flush_at:
                writer.flush()
    return Clip(clip.name, joints, tracks), file.getvalue()


def world_matrices(clip, times):
    """(joints, times, 4, 4). Without times, the rest pose."""
    found = {(t.joint, t.kind): t for t in clip.tracks if times is not None}
    count, matrices = 1 if times is None else len(times), {}

    def value(index, kind):
        if (index, kind) in found:
            track = found[index, kind]
            return replace(track, values=track.values.astype(float)).sample(times)
        return np.tile(getattr(clip.joints[index], kind), (count, 1))

    def world(index):
        if index not in matrices:
            own = np.tile(np.eye(4), (count, 1, 1))
            own[:, :3, :3] = Rotation.from_quat(value(index, "rotation")).as_matrix()
            own[:, :3, :3] *= value(index, "scale")[:, None]
            own[:, :3, 3] = value(index, "translation")
            parent = clip.joints[index].parent
            matrices[index] = own if parent is None else world(parent) @ own
        return matrices[index]

    return np.array([world(index) for index in range(len(clip.joints))])


def size_of(clip):
    rest = world_matrices(clip, None)[:, 0]

    def reach(index):
        parent = clip.joints[index].parent
        if parent is None:
            return 0
        return reach(parent) + np.linalg.norm(rest[index, :3, 3] - rest[parent, :3, 3])

    return max(
        reach(index) + np.linalg.norm(rest[index, :3, :3] @ end)
        for index, joint in enumerate(clip.joints)
        for end in ((0, 0, 0), *joint.ends)
    )


def distances(clip, other, shell=None, times=None):
    """Each joint's peak error: how far three points on its axes, `shell` away at rest, are off."""
    times = clip.times if times is None else times
    shell = 0.03 * size_of(clip) if shell is None else shell
    lengths = np.linalg.norm(world_matrices(clip, None)[..., :3, :3], axis=2)
    off = (world_matrices(clip, times) - world_matrices(other, times))[..., :3, :]
    points = off[..., 3:] + off[..., :3] * (shell / lengths)[..., None, :]
    return np.linalg.norm(points, axis=2).max(axis=(1, 2))
