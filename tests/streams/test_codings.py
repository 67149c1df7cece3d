import io
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import qpack
from qpack import Clip, EncodeError, Joint, Track
from tests.clips import assert_close, error_of, packed, unpacked, walker, wander
from tests.support import awkward, degrees_apart, uniform


def turning(degrees, axis="z"):
    return Rotation.from_euler(axis, np.reshape(degrees, (-1, 1)), degrees=True).as_quat()


MOTIONS = {
    "smooth": wander(400),
    "fast": wander(400, pace=1),
    "random": uniform(300),
    "awkward": awkward(50) * 1e-200,
    "one frame": uniform(1),
    "two frames": uniform(2),
    "still": np.tile(uniform(1), (50, 1)) * np.resize([1, -3], 50)[:, None],
    "trembling": uniform(1) + uniform(200) * 7e-4,
    "spinning": turning(np.arange(500) * 7.3),
    "half turns": turning(np.arange(60) * 180),
    "jumps": np.repeat(uniform(12), 25, axis=0),
}


@pytest.mark.parametrize("name", MOTIONS)
@pytest.mark.parametrize("degrees", [1e-6, 1e-3, 0.1, 5, 500])
def test_no_sample_passes_the_bound_and_signs_are_continuous(name, degrees):
    summary = qpack.save(file := io.BytesIO(), MOTIONS[name], max_error=degrees, chunk_frames=128)
    back = unpacked(file.getvalue())[0].rotations[:, 0]
    peak = degrees_apart(MOTIONS[name], back).max()
    assert peak <= degrees
    assert summary.peak_error["rotation"] == pytest.approx(peak, abs=1e-11)
    assert summary.bytes == len(file.getvalue())
    assert np.abs(np.linalg.norm(back, axis=1) - 1).max() < 1e-14
    assert (np.einsum("ij,ij->i", back[1:], back[:-1]) >= 0).all()


@pytest.mark.parametrize(
    "options", [{}, {"max_error": 0.003}, {"format": "cube:29"}, {"format": "cayley:12"}]
)
def test_a_whole_clip_comes_back(options, path):
    clips = [walker(), walker(7, "short"), walker(0, "empty")]
    summary = qpack.save(file := io.BytesIO(), clips, chunk_frames=64, **options)
    back = pickle.loads(pickle.dumps(unpacked(file.getvalue())))
    assert [(c.name, c.joints, len(c.times)) for c in back] == [
        (c.name, c.joints, len(c.times)) for c in clips
    ]
    assert_close(clips[:2], back[:2], summary.max_error)


def test_what_does_not_move_costs_next_to_nothing():
    sizes = {name: len(packed(np.resize(MOTIONS[name], (1000, 4)))) for name in ("still", "random")}
    assert sizes["still"] < 250
    assert len(packed(turning(40 * np.sin(np.arange(1000) / 50)))) < 450 < 3800 < sizes["random"]


def test_a_track_that_follows_another_is_cheap():
    shake = np.random.default_rng(0).normal(0, 3, 1000)
    alone, both = (
        len(packed(np.stack([turning(shake, a) for a in axes], 1))) for axes in ("x", "xy")
    )
    assert both - alone < alone / 3


@pytest.mark.filterwarnings("ignore:.*turns the other way")
def test_a_fixed_format_gives_each_rotation_its_width_and_its_own_code():
    q, codec = uniform(3000).reshape(1000, 3, 4), qpack.RotationCodec("cube:29+sign")
    data = packed(q, format=codec.name)
    assert codec.pack(q) in data
    assert len(data) < len(codec.pack(q)) + 250
    assert np.array_equal(unpacked(data)[0].rotations, codec.decode(codec.encode(q)))


@pytest.mark.parametrize("options", [{}, {"format": "cube:32"}])
def test_a_bone_does_not_flip_between_keys_or_glitch_between_chunks(options):
    pair = unpacked(packed(turning([-89, -91]) * [[1], [-1]], **options))[0].rotations[:, 0]
    assert pair[0] @ pair[1] > 0
    reader = qpack.StreamReader(
        io.BytesIO(packed(turning(np.arange(145) * 5), rate=1, chunk_frames=8, **options))
    )
    times = np.arange(0, 144, 0.25)
    found = [reader.sample(time).rotations[0] for time in times]
    assert degrees_apart(turning(times * 5), found).max() <= (0.1315 if options else 0.1)
    frames = np.array([frame.rotations[0] for frame in reader])
    assert (np.einsum("ij,ij->i", frames[1:], frames[:-1]) > 0).all()


def moving(values, bone=None):
    joints = [Joint("root")] + ([Joint("tip", 0, (bone, 0, 0))] if bone else [])
    return Clip("c", joints, [Track(0, "translation", np.arange(len(values)) / 60, values)])


@pytest.mark.parametrize("options", [{}, {"format": "cube:32"}])
@pytest.mark.parametrize(
    ("size", "distance"), [(1e-7, 0), (1, 0), (1, 6e6), (1e9, 1e12), (1e-3, 1e4)]
)
def test_a_tiny_model_keeps_its_motion_and_a_distant_one_does_not_shake(size, distance, options):
    sway = np.sin(np.arange(300)[:, None] / [20, 30, 7]) * size
    for clip in (moving(distance + sway), moving(distance + sway / 1000, bone=size)):
        track = clip.tracks[0]
        assert (
            error_of(track, unpacked(packed(clip, **options))[0].tracks[0])
            < np.ptp(track.values) / 1000
        )


def test_a_long_journey_is_held_to_the_size_of_the_traveller():
    clip = moving(
        np.outer(np.arange(5000), [20, 0, 1]) + np.random.default_rng(0).normal(size=(5000, 3)),
        bone=2,
    )
    assert error_of(clip.tracks[0], unpacked(packed(clip))[0].tracks[0]) < 0.001


@given(st.integers(0, 99), st.floats(-20, 20), st.floats(0, 9), st.booleans())
def test_a_given_bound_on_translations_holds(seed, size, fineness, fixed):
    values = (
        np.random.default_rng(seed).standard_cauchy((40, 3)).clip(-50, 50)
        * 10**size
        * [1, seed % 2, seed % 3]
    )
    bound, clip = 10 ** (size - fineness), moving(values)
    data = packed(clip, max_translation_error=bound, format="cube:32" if fixed else None)
    assert error_of(clip.tracks[0], unpacked(data)[0].tracks[0]) <= bound


times_of_any_kind = st.one_of(
    st.lists(st.integers(-(2**63), 2**63 - 1), min_size=1).map(lambda t: np.array(sorted(t))),
    *(
        st.lists(numbers, min_size=1).map(lambda t: np.array(sorted(t + t[:2])))
        for numbers in (
            st.floats(allow_nan=False, allow_infinity=False),
            st.floats(allow_nan=False, allow_infinity=False, width=32),
            st.integers(0, 10**14).map(lambda n: n / 10**4),
        )
    ),
    st.tuples(st.lists(st.integers(-99, 9999), min_size=1), st.integers(1, 200)).map(
        lambda own: (np.sort(own[0]) / own[1]).astype(np.float32).astype(float)
    ),
    st.floats(1e-9, 1e9).flatmap(lambda x: st.sampled_from([np.arange(30) * x, np.arange(30) / x])),
)


@given(times_of_any_kind)
def test_times_are_kept_exactly(times):
    back = unpacked(
        packed(np.ones((len(times), 4)), times=times, chunk_frames=7, format="cube:12")
    )[0].times
    assert (back.dtype, back.tolist()) == (times.dtype, times.tolist())


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: packed(uniform(3), max_error=0), "positive"),
        (lambda: packed(uniform(3), max_error=1e-9), "at least"),
        (lambda: packed(uniform(3), max_error=1, format="cube:32"), "not both"),
        (lambda: packed(np.eye(5, 4)), "index 4 is zero"),
        (lambda: packed(uniform(3), times=[0, 2, 1]), "index 2 goes back"),
        (lambda: packed(uniform(3), times=[0, 1]), "2 times for 3 frames"),
        (lambda: packed(moving(np.eye(3) * 1e9), max_translation_error=1e-9), "too fine"),
        (lambda: moving([(0, 0, 0), (0, np.nan, 0)]), "translation at index 1"),
        (lambda: Clip("c", [Joint("a", 1), Joint("b", 0)], []), "do not lead to a root"),
        (lambda: Clip("c", [Joint("a")], walker().tracks), "joint 1, but there are 1"),
        (lambda: walker().track("nee"), "did you mean 'knee'"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(EncodeError, match=cause):
        call()


def test_a_float32_track_that_trembles_far_below_its_size_packs():
    """One component is nearly zero, so its last bits are far finer than those of the others."""
    values = np.array([[0.192, 1e-17, 0], [0.192, 2.39e-17, 0]], np.float32)
    track = qpack.Track(0, "translation", np.arange(2.0), values)
    file = io.BytesIO()
    qpack.save(file, qpack.Clip("c", (qpack.Joint("j"),), (track,)))
    [clip] = qpack.load(io.BytesIO(file.getvalue()))
    assert np.abs(clip.tracks[0].values - values).max() < 1e-15
