"""What was exact stays exact: holds, loops, zeros and ones, and the way round a half turn."""

import io
import warnings

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import qpack
from qpack import Clip, EncodeError, Joint, StreamReader, Track
from tests.characters import character, recorded
from tests.clips import error_of, packed, unpacked, wander
from tests.support import ROOT, degrees_apart

CASES = ROOT / "tests/data/animation"


def are_same(track, values, first, second):
    same = (values[first] == values[second]).all(axis=-1)
    if track.kind == "rotation":
        same |= (values[first] == -values[second]).all(axis=-1)
    return same


def check_exact_parts(clip, back, loops=True):
    for track, found in zip(clip.tracks, back.tracks, strict=True):
        pairs = [(slice(1, None), slice(-1))] + [(0, -1)] * loops
        for pair in pairs:
            was, stays = (are_same(track, own.values, *pair) for own in (track, found))
            assert (stays | ~was).all(), (track.joint, track.kind, pair)
        if track.kind in ("scale", "weights"):
            exact = np.isin(track.values, (0, 1))
            assert np.array_equal(found.values[exact], track.values[exact])


def check_between_keys(clip, back, degrees):
    for track, found in zip(clip.tracks, back.tracks, strict=True):
        if track.kind == "rotation":
            times = np.linspace(track.times[0], track.times[-1], 4 * len(track.times) - 3)
            assert error_of(track, found) <= degrees
            assert degrees_apart(track.sample(times), found.sample(times)).max() <= 2 * degrees
            assert ((found.values[1:] * found.values[:-1]).sum(axis=1) > -1e-14).all()


@pytest.mark.parametrize("seed", range(60))
def test_a_keyed_character_keeps_its_holds_loops_and_turns_across_any_chunks(seed):
    clip, degrees = character(seed, own_times=seed % 3 == 0), [0.1, 1e-4, 3][seed % 4 % 3]
    for chunk_frames in (1024, 1 + seed % 9):
        options = {"max_error": degrees, "chunk_frames": chunk_frames, "fast": seed % 5 == 0}
        [back] = unpacked(packed(clip, **options))
        check_exact_parts(clip, back)
        check_between_keys(clip, back, degrees)


@pytest.mark.parametrize("seed", range(40))
def test_a_recording_keeps_them_though_it_cannot_see_ahead(seed):
    has_half_turns = seed % 2 == 0  # then a loop may have to give way to a turn's direction
    source = character(seed, half_turns=has_half_turns)
    clip, data = recorded(source, flush_at=(3, 4, 17), chunk_frames=[2, 5, 8, 64][seed // 2 % 4])
    [back] = unpacked(data)
    check_exact_parts(clip, back, loops=not has_half_turns)
    check_between_keys(clip, back, 0.1)
    reader = StreamReader(io.BytesIO(data))
    for time in np.random.default_rng(seed).uniform(0, 1.3, 20):
        assert np.allclose(reader.sample(time).rotations, back.sample(time).rotations, atol=1e-12)


@pytest.mark.parametrize("chunk_frames", [1024, 64])
def test_a_hold_costs_next_to_nothing(chunk_frames):
    q = wander(100, pace=0.3)
    held = np.concatenate([q[:50], np.tile(q[50], (900, 1)), q[50:]])
    still = len(packed(np.tile(q[50], (900, 1)), chunk_frames=chunk_frames))
    empty = len(packed(q[50:51]))
    extra = len(packed(held, chunk_frames=chunk_frames)) - len(packed(q, chunk_frames=chunk_frames))
    assert extra < 8 + 1.2 * (still - empty) + 60 * (chunk_frames < 1024)


def through(name):
    with warnings.catch_warnings(action="ignore"):
        [clip] = qpack.load(CASES / name)
    return clip, unpacked(packed(clip))[0]


def test_a_half_turn_goes_the_way_that_it_was_keyed(tmp_path):
    _, back = through("half_turn.gltf")
    qpack.save(tmp_path / "again.glb", back)
    for clip in (back, *qpack.load(tmp_path / "again.glb")):
        points = Rotation.from_quat(clip.tracks[0].sample([0.5, 1.5])).apply([1, 0, 0])
        assert np.allclose(points, [(0, 0, -1), (0, 0, 1)], atol=np.radians(0.2))


@pytest.mark.parametrize("name", ["hold.gltf", "loop.gltf", "hide_scale.gltf"])
def test_the_keyed_cases_stay_exact(name):
    clip, back = through(name)
    values = clip.tracks[0].values
    assert len(np.unique(values, axis=0)) < len(values)
    check_exact_parts(clip, back)


def test_dust_is_a_constant():
    _, back = through("dust.gltf")
    assert back.tracks[0].values.tolist() == [[0, 0.25, 0]] * 2


@pytest.mark.parametrize("kind", ["translation", "scale", "weights"])
@pytest.mark.parametrize("options", [{}, {"format": "cube:32"}, {"max_error": 1e-6}])
def test_no_default_bound_is_refused(kind, options):
    rng = np.random.default_rng(0)
    joints = [Joint("a"), Joint("b", 0, (0, 1, 0))]
    for centre in (0, 1e-300, 1e-17, 0.25, 1, 6e6, 1e38, 1e99):
        for noise in (0, 5e-324, 1e-200, 1e-17, 1e-16 * centre, 1e-7 * centre, 1, 1e90):
            values = centre + noise * rng.uniform(-1, 1, (9, 3)) * [1, 0, 1]
            for own in (values, values.clip(-1e38, 1e38).astype(np.float32)):
                clip = Clip("c", joints, [Track(1, kind, np.arange(9), own)])
                summary = qpack.save(file := io.BytesIO(), clip, chunk_frames=4, **options)
                [back] = unpacked(file.getvalue())
                assert error_of(clip.tracks[0], back.tracks[0]) <= summary.max_error[kind]


def test_a_bound_that_is_too_fine_names_the_clip_the_joint_and_the_remedy():
    clip = Clip("leap", [Joint("hips")], [Track(0, "scale", [0, 1], [(1, 1, 1), (1e9, 1, 1)])])
    with pytest.raises(EncodeError, match=r"'leap', the scale of 'hips'.*raise max_scale_error"):
        packed(clip, max_scale_error=1e-9)


@pytest.mark.parametrize("chunk_frames", [1, 2, 1024])
def test_a_fixed_format_warns_where_it_reverses_a_turn(chunk_frames):
    outcomes = set()
    for seed in range(12):
        start = Rotation.random(random_state=seed)
        q = (start * Rotation.from_rotvec(np.outer([0, 0, 179.99], [0, 1, 0]), True)).as_quat()
        with warnings.catch_warnings(record=True, action="always") as caught:
            data = packed(q, rate=1, format="cube:24", chunk_frames=chunk_frames)
        middle = (start * Rotation.from_rotvec([0, 90, 0], True)).as_quat()
        is_reversed = degrees_apart(unpacked(data)[0].tracks[0].sample(1.5), middle) > 90
        assert ["turns the other way" in str(w.message) for w in caught] == [True] * int(
            is_reversed
        )
        outcomes.add(bool(is_reversed))
    assert outcomes == {True, False}
