"""What torus promises beyond the exactness and stability that test_formats.py checks."""

import numpy as np
import pytest

from qpack import RotationCodec, SchemaError
from qpack.analysis.measure import errors, search_peak
from tests.support import ROOT, awkward, uniform


def test_the_library_has_the_specifications_table():
    ours, theirs = (ROOT / folder / "torus-bands.txt" for folder in ("qpack/rotations", "spec"))
    assert ours.read_text() == theirs.read_text()


@pytest.mark.parametrize(("bits", "degrees"), [(24, 0.735), (32, 0.111), (40, 0.0172)])
def test_the_promised_guarantees(bits, degrees):
    assert RotationCodec(f"torus:{bits}").max_error <= degrees


@pytest.mark.parametrize("bits", range(24, 49))
def test_the_guarantee_holds_is_tight_and_beats_cube(bits):
    codec = RotationCodec(f"torus:{bits}")
    peak = max(search_peak(codec, rounds=60), errors(codec, awkward(3000)).max())
    assert codec.max_error / 1.05 <= peak <= codec.max_error
    assert codec.max_error < 0.87 * RotationCodec(f"cube:{bits}").max_error


@pytest.mark.parametrize("bits", [24, 33, 48])
def test_the_guarantee_holds_near_both_poles(bits):
    codec, q = RotationCodec(f"torus:{bits}"), uniform(100_000)
    near = np.radians(codec.max_error) * np.geomspace(0.01, 40, len(q))[:, None]
    for scale in (near ** np.array([1, 1, 0, 0]), near ** np.array([0, 0, 1, 1])):
        assert errors(codec, q * scale).max() <= codec.max_error
        codes = codec.encode(q * scale)
        assert np.array_equal(codec.encode(codec.decode(codes, dtype="f4")), codes)


def test_every_24_bit_code_is_refused_or_comes_back():
    codec, accepted = RotationCodec("torus:24"), 0
    for codes in np.split(np.arange(2**24, dtype=np.uint32), 64):
        codes = codes[codec.is_valid(codes)]
        assert np.array_equal(codec.encode(codec.decode(codes, dtype="f4")), codes)
        accepted += len(codes)
    assert 0.99 * 2**24 < accepted < 2**24


def test_for_error_chooses_it_only_when_asked():
    assert RotationCodec.for_error(0.111).name == "cube:33"
    assert RotationCodec.for_error(0.111, family="torus").name == "torus:32"
    assert RotationCodec.for_error(5, family="torus").name == "torus:24"
    with pytest.raises(SchemaError, match="torus"):
        RotationCodec.for_error(1e-4, family="torus")
