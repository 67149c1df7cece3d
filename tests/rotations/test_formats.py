"""What each format promises, including the faults that similar libraries have had."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from qpack import RotationCodec
from tests.support import (
    FAMILIES,
    GRID_FAMILIES,
    awkward,
    degrees_apart,
    options_of,
    slow_except,
    uniform,
)

EVERY = [f"{family}:32{option}" for family in [*FAMILIES, "torus"] for option in options_of(family)]
STABLE = [f"cube:{bits}{sign}" for bits in range(12, 65) for sign in ("", "+sign")]
STABLE += [f"torus:{bits}" for bits in range(24, 49)] + ["torus:25+sign", "torus:49+sign"]


def round_trip(codec, q, **options):
    return codec.decode(codec.encode(q), **options)


@pytest.mark.parametrize("family", FAMILIES)
def test_every_code_up_to_20_bits_is_a_unit_quaternion_or_refused(family):
    widths = range(12 if family == "cube" else 9, 21)
    names = [f"{bits}{option}" for bits in widths for option in options_of(family)]
    if family in GRID_FAMILIES:
        splits = [s for s in itertools.product([2, 3, 4, 7], repeat=3) if 9 <= sum(s) <= 18]
        names += [f"{a},{b},{c}{zero}" for a, b, c in splits for zero in ("", "+zero")]
    for name in names:
        codec = RotationCodec(f"{family}:{name}")
        codes = np.arange(2**codec.bits, dtype=np.uint32)
        q = codec.decode(codes[codec.is_valid(codes)])
        assert np.abs(np.einsum("ij,ij->i", q, q) - 1).max() < 1e-14, name


# These two take seconds to work out their bounds.
@pytest.mark.parametrize(
    "family", slow_except(FAMILIES, *set(FAMILIES) - {"half-angle", "drop-scalar"})
)
def test_every_width_keeps_its_guarantee_on_awkward_input(family):
    q = awkward()
    for bits in (12, 13, 14, 21, 31, 32, 33, 52, 53, 54, 63, 64):
        for option in options_of(family):
            codec = RotationCodec(f"{family}:{bits}{option}")
            back = round_trip(codec, q)
            assert degrees_apart(q, back).max() <= codec.max_error, codec
            if "sign" in option:
                assert (np.einsum("ij,ij->i", q, back) > 0).all(), codec
            else:
                assert np.array_equal(codec.encode(q), codec.encode(-q)), codec


parts = st.one_of(st.sampled_from([0.0, -0.0, 1.0, -1.0, 0.5, 5e-324, 1e-170]), st.floats(-1, 1))
locked = st.builds(
    lambda axes, a, b, c, off: tuple(Rotation.from_euler(axes, [a, b + off, c]).as_quat()),
    st.sampled_from(["ZYX", "ZXZ"]),
    st.floats(-np.pi, np.pi),
    st.sampled_from([0, np.pi / 2, -np.pi / 2, np.pi]),
    st.floats(-np.pi, np.pi),
    st.sampled_from([0, 1e-15, -1e-9, 1e-5]),
)
ties = st.tuples(parts, parts).flatmap(lambda p: st.permutations([p[0], -p[0], p[0], p[1]]))
half_turns = st.tuples(parts, parts, parts, st.sampled_from([0.0, -0.0]))
rotations = st.builds(
    lambda q, length: tuple(float(part) * length for part in q),
    st.one_of(st.tuples(parts, parts, parts, parts), locked, ties, half_turns),
    st.sampled_from([1.0, 1e-320, 1e-160, 2.0**-300, 2.0**300, 1e160, 1.7e308]),
).filter(lambda q: any(q) and np.isfinite(q).all())


@pytest.mark.parametrize("family", [*FAMILIES, "torus"])
@given(q=rotations, data=st.data())
def test_any_finite_quaternion_comes_back_within_the_guarantee(family, q, data):
    bits = data.draw(st.sampled_from([25, 32, 48] if family == "torus" else [12, 24, 32, 64]))
    codec = RotationCodec(f"{family}:{bits}{data.draw(st.sampled_from(options_of(family)))}")
    code = codec.encode(q)
    assert degrees_apart(q, codec.decode(code)) <= codec.max_error
    assert codec.encode(np.tile(q, (8, 1))).tolist() == [code] * 8
    sign_bit = 2 ** (bits - 1) if "sign" in codec.name else 0
    assert codec.encode(tuple(-part for part in q)) == code ^ sign_bit


@pytest.mark.parametrize("name", STABLE)
def test_right_angles_are_exact_and_turns_stay_on_their_axis(name):
    codec = RotationCodec(name)
    signs = [q for q in itertools.product([-1, 0, 1], repeat=4) if np.count_nonzero(q) in (1, 2, 4)]
    exact = np.array(signs) * np.sqrt(1 / np.count_nonzero(signs, axis=1))[:, None]
    back = round_trip(codec, exact)
    assert len(exact) == 48
    assert ((back == exact).all(axis=1) | (back == -exact).all(axis=1)).all()
    for axis in range(3):
        turns = Rotation.from_rotvec(np.outer(np.linspace(-7, 7, 999), np.eye(3)[axis])).as_quat()
        assert not np.delete(round_trip(codec, turns), [axis, 3], axis=1).any()


@pytest.mark.parametrize("name", STABLE)
def test_relaying_never_changes_a_code_even_through_float32(name):
    codec = RotationCodec(name)
    guesses = np.random.default_rng(0).integers(0, 2**codec.bits, 20_000, np.uint64)
    codes = np.concatenate([codec.encode(awkward(2000)), guesses[codec.is_valid(guesses)]])
    for dtype in (np.float64, np.float32):
        assert np.array_equal(codec.encode(codec.decode(codes, dtype=dtype)), codes)


@pytest.mark.parametrize("bits", range(12, 21))
def test_cube_accepts_exactly_one_code_for_each_lattice_point(bits):
    codec, codes = RotationCodec(f"cube:{bits}"), np.arange(2**bits, dtype=np.uint32)
    codes = codes[codec.is_valid(codes)]
    m = max(m for m in range(1, 99, 2) if m**3 <= 2 ** (bits - 3))
    assert len(codes) == (m**4 - (m - 2) ** 4) // 2 + 4 * (m - 1) ** 3
    assert np.array_equal(codec.encode(codec.decode(codes)), codes)


@pytest.mark.parametrize("family", GRID_FAMILIES)
def test_the_identity_is_exact_with_zero(family):
    for bits in range(9, 65):
        assert round_trip(RotationCodec(f"{family}:{bits}+zero"), (0, 0, 0, 1)) == (0, 0, 0, 1)


@pytest.mark.parametrize("name", EVERY)
def test_the_top_level_does_not_overflow_its_field(name):
    codec, half = RotationCodec(name), np.float32(np.sqrt(0.5))
    sizes = [s * h for s in (1, -1) for h in (half, np.nextafter(half, np.float32(1)))]
    q = np.array(
        [
            np.eye(4)[i] * a + np.eye(4)[j] * b
            for i, j in itertools.combinations(range(4), 2)
            for a, b in itertools.product(sizes, repeat=2)
        ],
        np.float32,
    )
    assert degrees_apart(q, round_trip(codec, q, dtype=np.float32)).max() <= codec.max_error


@pytest.mark.parametrize("name", EVERY)
def test_negative_values_are_not_biased(name):
    q = np.array([(0.001, 0, 0, 1), (-0.001, 0, 0, 1)])
    errors = degrees_apart(q, round_trip(RotationCodec(name), q))
    assert errors[0] == pytest.approx(errors[1], rel=2e-3 if "zyx" in name else 1e-9)


@pytest.mark.parametrize("name", EVERY)
def test_all_fields_at_their_maximum_never_give_nan(name):
    codec = RotationCodec(name)
    for code in (2**32 - 1, 2**30 - 1):
        assert not codec.is_valid(code) or np.linalg.norm(codec.decode(code)) == pytest.approx(1)


@pytest.mark.parametrize("name", EVERY)
def test_a_quarter_turn_that_is_too_long_is_the_same_rotation(name):
    codec, q = RotationCodec(name), np.array([1, 0, 0, 1]) * np.sqrt(0.5)
    assert degrees_apart(q, round_trip(codec, q * 1.002)) <= codec.max_error


@pytest.mark.parametrize("name", EVERY)
@pytest.mark.parametrize("scalar_first", [False, True])
def test_component_order_agrees_with_scipy(name, scalar_first):
    codec, q = RotationCodec(name, scalar_first=scalar_first), np.array([1, 2, 3, 4]) / np.sqrt(30)
    turn = Rotation.from_quat(q, scalar_first=scalar_first)
    for code in (codec.encode(tuple(q)), codec.encode(np.tile(q, (9, 1)))):
        for back in (
            Rotation.from_quat(codec.decode(code), scalar_first=scalar_first),
            Rotation.from_quat(RotationCodec(name).decode(code)),
        ):
            assert np.allclose(back.apply([1, 0, 0]), turn.apply([1, 0, 0]), atol=0.01)


@pytest.mark.parametrize("axes", ["ZYX", "ZXZ"])
def test_euler_fields_are_the_middle_first_and_last_angles(axes):
    q = uniform(500)
    codes = RotationCodec(f"euler-{axes.lower()}:9,10,11").encode(q)
    first, middle, last = Rotation.from_quat(q).as_euler(axes).T / np.pi
    assert np.array_equal(codes % 512, np.floor((middle + (axes == "ZYX") / 2) * 512))
    assert np.array_equal((codes >> 9) % 1024, np.floor((first + 1) * 512))
    assert np.array_equal(codes >> 19, np.floor((last + 1) * 1024))
