import itertools

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.transform import Rotation

from qpack import EncodeError, SchemaError, _native, rotations
from tests.support import awkward, degrees_apart, uniform

INTRINSIC = ["".join(s) for s in itertools.product("XYZ", repeat=3) if s[0] != s[1] != s[2]]
SEQUENCES = INTRINSIC + [axes.lower() for axes in INTRINSIC]
Q, OTHER = awkward(500), uniform(len(awkward(500)), 1)
TURNS, OTHER_TURNS = Rotation.from_quat(Q), Rotation.from_quat(OTHER)


def same(q, turns):
    assert np.allclose(np.linalg.norm(q, axis=-1), 1, atol=1e-14, rtol=0)
    return degrees_apart(q, turns.as_quat()).max() < 1e-12


def test_arithmetic_agrees_with_scipy(path):
    t = np.linspace(-0.5, 1.5, len(Q))
    assert same(rotations.multiply(Q * 1e200, OTHER * 1e200), TURNS * OTHER_TURNS)
    assert same(rotations.inverse(Q), TURNS.inv())
    assert same(rotations.sqrt(OTHER), OTHER_TURNS**0.5)
    assert same(rotations.multiply(rotations.sqrt(Q), rotations.sqrt(-Q)), TURNS)
    between = TURNS.inv() * OTHER_TURNS
    assert same(
        rotations.slerp(Q, OTHER, t), TURNS * Rotation.from_rotvec(between.as_rotvec() * t[:, None])
    )
    assert same(rotations.slerp(Q, -Q, 0.3), TURNS)
    assert np.allclose(rotations.angle_between(Q, OTHER), between.magnitude(), atol=1e-14, rtol=0)
    assert rotations.angle_between((1e-12, 0, 0, 1), (0, 0, 0, -1)) == pytest.approx(
        2e-12, rel=1e-12
    )


def test_random_rotations_are_uniform_and_seeded():
    q = rotations.random(20_000, seed=1)
    assert np.array_equal(q, rotations.random(20_000, seed=1))
    for base in uniform(4):
        angles = np.radians(degrees_apart(q, base))
        assert stats.kstest(angles, lambda a: (a - np.sin(a)) / np.pi).pvalue > 0.001
    assert rotations.random().shape == (4,)


@pytest.mark.parametrize("method", ["day", "all-elements"])
def test_matrices_agree_with_scipy_and_survive_float32(path, method):
    assert np.allclose(rotations.to_matrix(Q), TURNS.as_matrix(), atol=1e-15, rtol=0)
    assert same(rotations.from_matrix(TURNS.as_matrix(), method=method), TURNS)
    q = awkward(20_000).astype("f4")
    back = rotations.from_matrix(rotations.to_matrix(q), method=method)
    assert back.dtype == np.float32
    assert degrees_apart(q, back).max() < 0.00015


def test_all_elements_is_the_better_on_noisy_matrices():
    q = uniform(5000)
    noisy = rotations.to_matrix(q) + np.random.default_rng(0).normal(0, 0.003, (5000, 3, 3))
    day, careful = (
        degrees_apart(q, rotations.from_matrix(noisy, method=m)).mean()
        for m in ("day", "all-elements")
    )
    assert careful < 0.9 * day


@pytest.mark.parametrize("axes", SEQUENCES)
def test_euler_angles_agree_with_scipy(axes, path):
    angles = np.random.default_rng(0).uniform(-720, 720, (99, 3))
    for n in (1, 2, 3):
        expected = Rotation.from_euler(axes[:n], angles[:, :n], degrees=True)
        assert same(rotations.from_euler(axes[:n], angles[:, :n], degrees=True), expected)
    assert np.allclose(
        rotations.to_euler(axes, OTHER), OTHER_TURNS.as_euler(axes), atol=1e-12, rtol=0
    )
    assert same(rotations.from_euler(axes, rotations.to_euler(axes, Q)), TURNS)


@pytest.mark.parametrize("axes", SEQUENCES)
def test_euler_round_trips_hold_through_float32_at_and_near_gimbal_lock(axes):
    rng, low = np.random.default_rng(0), 0 if axes[0] == axes[2] else -np.pi / 2
    angles = rng.uniform(-np.pi, np.pi, (6000, 3))
    angles[:5000, 1] = low + rng.choice([0, np.pi], 5000)
    angles[1000:5000, 1] += rng.normal(size=4000) * 10 ** rng.uniform(-9, -1, 4000)
    q = Rotation.from_euler(axes, angles).as_quat()
    assert not rotations.to_euler(axes, q[:1000])[:, 2].any()
    found = rotations.to_euler(axes, q.astype("f4"))
    assert degrees_apart(q, rotations.from_euler(axes, found)).max() < 0.00015
    assert np.abs(found - [0, low + np.pi / 2, 0]).max(axis=0) == pytest.approx(
        [np.pi, np.pi / 2, np.pi], abs=0.01
    )


@pytest.mark.parametrize(
    ("family", "radius", "published"),
    [
        ("drop-scalar", np.sin, 0.056),
        ("half-angle", lambda t: np.sqrt(2) * np.sin(t / 2), 0.000075),
        ("cayley", lambda t: np.tan(t / 2), 0.000045),
        ("harmonic-mean", lambda t: np.tan(t / 4) / (np.sqrt(2) - 1), 0.000070),
        ("exp-map", lambda t: t * 2 / np.pi, 0.000087),
        ("half-angle-stretch", lambda t: np.sqrt(2) * np.sin(t / 2), 0.000075),
    ],
)
def test_ball_maps_have_their_radius_and_round_trip_through_float32(family, radius, published):
    sizes = np.linalg.norm(
        rotations.to_ball(family, Q), np.inf if "stretch" in family else 2, axis=1
    )
    assert np.allclose(sizes, radius(TURNS.magnitude() / 2), atol=1e-14)
    q = np.concatenate([awkward(20_000), uniform(20_000) * [1, 1, 1, 1e-4]]).astype("f4")
    assert (
        degrees_apart(q, rotations.from_ball(family, rotations.to_ball(family, q))).max()
        < published
    )


def test_shapes_broadcast_and_the_scalar_may_come_first():
    a, b = uniform(3)[:, None], uniform(5, 1)
    assert same(rotations.multiply(a, b)[2], Rotation.from_quat(a[2, 0]) * Rotation.from_quat(b))
    assert same(rotations.multiply(TURNS[0], OTHER), TURNS[0] * OTHER_TURNS)
    first = rotations.from_euler("z", 90, degrees=True, scalar_first=True)
    assert np.allclose(first, [0.5**0.5, 0, 0, 0.5**0.5])
    assert np.allclose(rotations.to_matrix(first, scalar_first=True) @ [1, 0, 0], [0, 1, 0])
    assert rotations.to_matrix(np.zeros((0, 4))).shape == (0, 3, 3)
    assert rotations.slerp(b.astype("f4"), b.astype("f4"), 0.5).dtype == np.float32


def test_every_path_gives_the_same_bits(path, monkeypatch):
    def results():
        matrices, angles = rotations.to_matrix(Q), rotations.to_euler("xzx", Q)
        back = (
            rotations.from_matrix(matrices, method="all-elements"),
            rotations.from_euler("YXZ", angles),
        )
        return [a.tobytes() for a in (matrices, angles, *back, rotations.slerp(Q, OTHER, 0.3))]

    found = results()
    monkeypatch.setattr(_native, "PATH", "scalar")
    assert found == results()


@pytest.mark.parametrize(
    ("call", "good", "bad", "cause"),
    [
        (rotations.from_matrix, np.eye(3), np.diag([1, 1, -1]), "is a reflection"),
        (rotations.from_matrix, np.eye(3), np.eye(3) * 2, "far from a rotation"),
        (rotations.from_matrix, np.eye(3), np.eye(3) * np.nan, "not finite"),
        (rotations.to_matrix, (0, 0, 0, 1), (0, 0, 0, 0), "is zero"),
        (lambda a: rotations.from_euler("xyz", a), (0, 0, 0), (0, np.inf, 0), "not finite"),
        (lambda p: rotations.from_ball("cayley", p), (0, 0, 0), (1, 1, 0), "outside the ball"),
        (lambda t: rotations.slerp(Q[0], Q[1], t), 0, np.nan, "not finite"),
    ],
)
def test_bad_input_is_refused_by_index(path, call, good, bad, cause):
    with pytest.raises(EncodeError, match=f"index 11 .*{cause}"):
        call([good] * 11 + [bad] + [good] * 8)


def test_bad_arguments_say_what_is_allowed():
    for axes in ("XyZ", "XXY", "XY", "abc"):
        with pytest.raises(SchemaError, match="Euler sequence"):
            rotations.to_euler(axes, Q)
    with pytest.raises(EncodeError, match=r"shape \(\.\.\., 3, 3\)"):
        rotations.from_matrix(np.eye(4))
    with pytest.raises(EncodeError, match="do not broadcast"):
        rotations.multiply(Q[:2], Q[:3])
    with pytest.raises(SchemaError, match="did you mean 'cayley'"):
        rotations.to_ball("caley", Q)


@pytest.mark.parametrize("method", ["day", "all-elements"])
@pytest.mark.parametrize("scale", [0.9, 1.09])
def test_a_uniform_scale_does_not_turn_the_result(method, scale):
    q = uniform(1000)
    back = rotations.from_matrix(Rotation.from_quat(q).as_matrix() * scale, method=method)
    assert degrees_apart(q, back).max() < 1e-12
