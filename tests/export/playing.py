"""What every host's player is asked, and how its answers are checked against Python.

A request is P, a file's bytes and some times. The answer has each clip's name, start, end and
joints, and at each time its pose and matrices; and last "ok" or "refused".
"""

import io
import random
import warnings
import zlib
from dataclasses import replace
from functools import cache

import numpy as np

import qpack
from qpack.streams import blocks
from qpack.streams.clip import trusted_track
from tests.characters import character
from tests.clips import packed, walker
from tests.export.program import bits_of, hexes
from tests.support import ROOT, vectors

PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


def vector_files(name):
    for case in vectors(name):
        path = next((ROOT / "spec/vectors").rglob(case["file"])) if "file" in case else None
        yield path.read_bytes() if path else bytes.fromhex(case["bytes"])


def resealed(rng, data):
    """A file with a few bits changed in one payload, and the right checksum for that."""
    block = rng.choice(list(blocks.Source(io.BytesIO(data)).blocks(8, print)))
    payload = bytearray(block.payload)
    for _ in range(rng.choice([1, 1, 2])):
        payload[int(rng.random() ** 2 * len(payload))] ^= 1 << rng.randrange(8)
    sealed = payload + zlib.crc32(payload).to_bytes(4, "little")
    return data[: block.offset + 12] + sealed + data[block.end :]


def clips_in(data):
    with warnings.catch_warnings(action="ignore"):
        try:
            return qpack.load(io.BytesIO(data)) if data[7:8] == b"\2" else None
        except qpack.DecodeError:
            return None


def files():
    yield from vector_files("streams-2")
    for old in vector_files("streams"):
        try:
            qpack.merge(upgraded := io.BytesIO(), [io.BytesIO(old)])
            yield upgraded.getvalue()
        except qpack.DecodeError:
            yield old
    walk, rng = walker(17), random.Random(0)
    in_ms = [replace(t, times=np.arange(len(t.times)) * 20 + 5) for t in walk.tracks]
    ours = [packed(walk, chunk_frames=frames) for frames in (1, 16, 17, 18)]
    ours += [packed(walk, format=name, chunk_frames=8) for name in ("torus:33+sign", "spz")]
    ours += [packed(replace(walk, tracks=in_ms, time_unit="ms"), chunk_frames=5)]
    ours += [packed(character(s, 20, own_times=s % 2 == 1), chunk_frames=7) for s in range(4)]
    yield from ours
    yield from (resealed(rng, rng.choice(ours[1:])) for _ in range(400))


@cache
def cases():
    """Each file with its clips, and times in no order: at keys, between them, and outside."""
    found, rng = [], np.random.default_rng(0)
    for data in files():
        clips = clips_in(data)
        keys = [t.times / PER_SECOND[c.time_unit] for c in clips or () for t in c.tracks]
        keys = np.unique(np.concatenate([[0.0], *keys]))
        times = [*keys[:60], *(keys[:-1] * 0.7 + keys[1:] * 0.3)[:40], keys[-1], -1e300, 1e300]
        found.append((data, clips, rng.permutation(times)[: 12 if len(found) > 270 else None]))
    return found


def local_values(clip, times):
    """By kind: (times, numbers), and which of those are at a key."""
    kinds = {"rotation": [], "translation": [], "scale": [], "weights": []}
    tracks = {(track.joint, track.kind): track for track in clip.tracks}
    for kind, parts in kinds.items():
        order = (
            [j for j, k in tracks if k == kind] if kind == "weights" else range(len(clip.joints))
        )
        for joint in order:
            track = tracks.get((joint, kind))
            if track is None or not len(track.times):
                weights = None if track is None else np.zeros(track.values.shape[1])
                rest = np.array(getattr(clip.joints[joint], kind, weights), float)
                rest = qpack.rotations.normalize(rest) if kind == "rotation" else rest
                parts.append((np.tile(rest, (len(times), 1)), np.zeros(len(times), bool)))
                continue
            seconds = trusted_track(
                joint,
                kind,
                track.times / PER_SECOND[clip.time_unit],
                track.values,
                track.interpolation,
            )
            values, at_key = seconds.sample(times), np.isin(times, seconds.times)
            values[at_key] = track.values[
                np.searchsorted(seconds.times, times[at_key], "right") - 1
            ]
            parts.append((values, at_key))
    return kinds


def check_matrices(clip, pose, matrices):
    turns, moves, scales = (own.reshape(len(matrices), len(clip.joints), -1) for own in pose[:3])
    local = np.zeros((*turns.shape[:2], 4, 4))
    local[..., :3, :3] = qpack.rotations.to_matrix(turns) * scales[..., None, :]
    local[..., :3, 3], local[..., 3, 3] = moves, 1
    found = matrices.reshape(local.shape).swapaxes(-1, -2)
    for number, joint in enumerate(clip.joints):
        above = np.eye(4) if joint.parent is None else found[:, joint.parent]
        size = np.abs(above).max() * np.abs(local[:, number]).max()
        if size < 1e30:
            assert np.abs(above @ local[:, number] - found[:, number]).max() <= 1e-5 * size


def check_clip(clip, times, words):
    def reals(count):
        return np.array([int(next(words), 16) for _ in range(count)], np.uint64).view(np.float64)

    keys = np.concatenate([[], *(t.times / PER_SECOND[clip.time_unit] for t in clip.tracks)])
    assert next(words) == f"={clip.name.encode().hex()}"
    assert reals(2).tolist() == ([keys.min(), keys.max()] if len(keys) else [0, 0])
    weights = {t.joint: t.values.shape[1] for t in clip.tracks if t.kind == "weights"}
    for number, joint in enumerate(clip.joints):
        parent = 0 if joint.parent is None else joint.parent + 1
        expected = [f"={joint.name.encode().hex()}", f"{parent:x}", f"{weights.get(number, 0):x}"]
        assert [next(words) for _ in expected] == expected
    count = len(clip.joints)
    ends = np.cumsum([4 * count, 3 * count, 3 * count, sum(weights.values()), 16 * count])
    *pose, matrices = np.hsplit(reals(len(times) * ends[-1]).reshape(len(times), -1), ends[:-1])
    for (kind, parts), got in zip(local_values(clip, times).items(), pose, strict=True):
        for values, at_key in parts:
            own, got = np.hsplit(got, [values.shape[1]])
            if kind == "rotation":
                own = own * np.sign((own * values).sum(axis=1, keepdims=True))
            if (size := np.abs(values).max()) < 1e37:
                assert np.array_equal(own[at_key], values[at_key].astype(np.float32))
                assert np.abs(own - values).max() <= 2e-6 * size + 1e-37
    if count and np.isfinite(np.hstack(pose)).all():
        check_matrices(clip, pose, matrices)


def check(answer):
    """``answer`` takes the requests, and returns a line for each."""
    requests = [
        "P" + hexes([len(data), *data, len(times), *map(bits_of, times)])
        for data, _, times in cases()
    ]
    for (data, clips, times), line in zip(cases(), answer(requests), strict=True):
        assert line.split()[-1] == ("refused" if clips is None else "ok"), data.hex()
        words = iter(line.split())
        with np.errstate(all="ignore"):
            for clip in clips or ():
                check_clip(clip, times, words)
    assert 100 < sum(clips is None for _, clips, _ in cases()) < len(requests) - 80
