"""Float32 arrays are worked in binary32 where that is safe. No code may show it.

`python -m tests.rotations.test_binary32` compares a billion random rotations.
"""

import itertools

import numpy as np
import pytest

import qpack
from qpack import _native
from tests.support import around, awkward, degrees_apart, options_of, uniform

BALLS = ["drop-scalar", "half-angle", "half-angle-stretch", "cayley", "harmonic-mean"]
NAMES = [
    *(f"cube:{bits}" for bits in (12, 18, *around(23), 29, *around(32))),
    "cube:32+sign",
    *(f"smallest-three:32{options}" for options in options_of("smallest-three")),
    *(f"smallest-three:{sizes}" for sizes in ("5,6,6", "6,6,6", "14,7,6", "15,7,6")),
    *(f"{family}:32{options}" for family in BALLS for options in ("", "+sign+zero")),
]
GROUP = 16  # the most that one doubtful rotation sends back to binary64
PLAIN = np.float32([0.1234, -0.3456, 0.2345, 0.9012])


def spaced(rotations):
    """Puts each rotation among plain ones, so that a neighbour's doubt cannot cover for it."""
    rows = np.tile(PLAIN, (len(rotations), 2 * GROUP, 1))
    places = np.arange(len(rotations))
    rows[places, GROUP + places % GROUP] = rotations
    return rows.reshape(-1, 4)


def beside_boundaries(codec, count):
    """Bisects between rotations with different codes, and steps off by up to 60 float32 steps."""
    low = uniform(count, 1)
    high = low + np.radians(codec.max_error) * uniform(count, 2)
    start = codec.encode(low)
    for _ in range(30):
        middle = (low + high) / 2
        same = (codec.encode(middle) == start)[:, None]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    rng = np.random.default_rng(3)
    steps = rng.choice([0, 1, 2, 4, 10, 20], (count, 1)) * rng.standard_normal((count, 4))
    return (low * (1 + steps * 2.0**-24) * rng.uniform(0.5, 2, (count, 1))).astype(np.float32)


def assert_same_codes(codec, rotations):
    assert rotations.dtype == np.float32
    np.testing.assert_array_equal(codec.encode(rotations), codec.encode(rotations.astype(float)))


@pytest.fixture(params=list(_native.PATHS)[1:])
def path(request, monkeypatch):
    """Each vector path. One lane gains nothing from binary32."""
    monkeypatch.setattr(_native, "PATH", request.param)


@pytest.mark.parametrize("name", NAMES)
def test_codes_are_the_same_beside_every_kind_of_boundary(name, path):
    codec = qpack.RotationCodec(name)
    assert_same_codes(codec, spaced(beside_boundaries(codec, 4000)))


@pytest.mark.parametrize("name", NAMES)
def test_codes_are_the_same_at_ties_faces_and_extreme_lengths(name, path):
    codec = qpack.RotationCodec(name, scalar_first=len(name) % 2)
    lengths = 2.0 ** np.array([-140, -126, -75, -63, *around(-31, 29), 63, 64, 100, 125])
    tiny = [0.0, -0.0, 1e-45, -1e-45, -1e-38, -1e-22, 1e-22, -1e-9]
    lopsided = [(a, b, -1e-45, w) for a, b, w in itertools.product(tiny, tiny, [1, -4, 1e8, 1e-8])]
    faces = uniform(200)
    faces[:, 1] = np.abs(faces).max(axis=1) * (1 + np.arange(-100, 100) * 2.0**-24)
    scaled = (lengths[:, None, None] * uniform(40)).reshape(-1, 4)
    rotations = np.concatenate([awkward(), lopsided, np.roll(lopsided, 1, 1), faces, scaled])
    assert_same_codes(codec, spaced(rotations.astype(np.float32)))


@pytest.mark.parametrize("count", [0, *around(8, 16, 32, 512, 1024, 2032, 4080)])
@pytest.mark.parametrize("length", [1, 1e-20])
def test_every_count_is_finished_whether_or_not_all_is_in_doubt(count, length, path):
    codec, rotations = qpack.RotationCodec("cube:29"), (uniform(count) * length).astype("f4")
    assert_same_codes(codec, rotations)
    assert codec.pack(rotations) == codec.pack(rotations.astype(float))
    rough = codec.unpack(codec.pack(rotations), count, exact=False)
    np.testing.assert_allclose(rough, codec.decode(codec.encode(rotations)), rtol=0, atol=1e-6)


@pytest.mark.parametrize("bad", [0, np.nan, np.inf])
@pytest.mark.parametrize("name", ["cube:32", "smallest-three:32", "cayley:32"])
def test_the_first_bad_rotation_is_named(name, bad, path):
    for index in range(50):
        rotations = uniform(50).astype(np.float32)
        rotations[index:] = 0, bad, 0, 0
        with pytest.raises(qpack.EncodeError, match=rf"index {index}\b"):
            qpack.RotationCodec(name).encode(rotations)


@pytest.mark.parametrize("name", [*NAMES, "torus:32", "spz"])
def test_inexact_decoding_is_within_its_stated_error(name, path):
    codec = qpack.RotationCodec(name, scalar_first=len(name) % 2)
    codes = codec.encode(awkward(5000))
    exact, rough = codec.decode(codes), codec.decode(codes, exact=False)
    assert rough.dtype == np.float32
    assert np.abs(rough - exact).max() < 1e-6
    assert degrees_apart(rough, exact).max() < 0.0001
    np.testing.assert_array_equal(codec.decode(codes, dtype=float, exact=False), exact)


@pytest.mark.parametrize("name", ["cube:32", "smallest-three:32"])
def test_only_inexact_decoding_works_in_binary32(name, path):
    codec = qpack.RotationCodec(name)
    codes = codec.encode(uniform(1000))
    rounded = codec.decode(codes).astype(np.float32)
    np.testing.assert_array_equal(codec.decode(codes, dtype=np.float32), rounded)
    assert (codec.decode(codes, exact=False) != rounded).any()
    assert (codec.unpack(codec.pack(rounded), 1000, exact=False) != rounded).any()


@pytest.mark.parametrize(
    "name",
    ["cube:12", "cube:24", "cube:31", "smallest-three:6,6,6", "smallest-three:10,10,9+zero"],
)
def test_inexact_decoding_refuses_the_same_codes(name, path):
    codec, rng = qpack.RotationCodec(name), np.random.default_rng(0)
    plain = codec.encode(PLAIN.tolist())
    on_faces = codec.encode(awkward(100)).astype(np.int64)
    changed = on_faces ^ 1 << rng.integers(0, codec.bits + 1, len(on_faces))
    codes = np.concatenate([changed, rng.integers(0, 2**codec.bits, 300)]).astype(np.uint32)
    valid = codec.is_valid(codes)
    assert valid.any()
    assert not valid.all()
    codec.decode(codes[valid], exact=False)
    for place, code in enumerate(codes[~valid]):
        group = np.full(2 * GROUP, plain, np.uint32)
        group[place % len(group)] = code
        with pytest.raises(qpack.DecodeError, match=rf"index {place % len(group)}\b"):
            codec.decode(group, exact=False)


def compare_many(names, count, block=2**16):
    """Returns how many codes differ between float32 and float64 input, on any vector path."""
    rng, codecs, differences = np.random.default_rng(0), {name: [] for name in names}, 0
    for path in list(_native.PATHS)[1:]:
        _native.PATH = path
        for name in names:
            codecs[name].append(qpack.RotationCodec(name))
    for _ in range(-(-count // block)):
        rotations = rng.integers(-(2**31), 2**31, (block, 4), np.int32).astype("f4") * 2.0**-31
        widened = rotations.astype(float)
        for own in codecs.values():
            expected = own[-1].encode(widened)
            differences += sum(np.count_nonzero(c.encode(rotations) != expected) for c in own)
    return differences


if __name__ == "__main__":
    print(compare_many(["cube:32", "smallest-three:32"], 10**9), "differences")
    print(compare_many([f"{family}:32" for family in BALLS], 10**8), "differences in ball maps")
