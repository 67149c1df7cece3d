import csv
import itertools

import numpy as np
import pytest

from qpack import RotationCodec
from qpack.analysis.measure import errors, search_peak
from qpack.rotations.bounds import CUBE_DEGREES
from tests.support import (
    FAMILIES,
    GRID_FAMILIES,
    ROOT,
    degrees_apart,
    options_of,
    slow_except,
    uniform,
)


def test_the_measure_of_error_agrees_with_scipy():
    codec, q = RotationCodec("cayley:20"), uniform(1000)
    assert np.allclose(
        errors(codec, q), degrees_apart(q, codec.decode(codec.encode(q))), atol=1e-12
    )


@pytest.mark.parametrize("family", slow_except(GRID_FAMILIES[:1] + GRID_FAMILIES[2:], "cayley"))
def test_searched_peaks_match_the_published_ones(family):
    with open(ROOT / "tests/data/published-peak-error.csv") as file:
        rows = [r for r in csv.DictReader(file) if r["format"] == family and int(r["bits"]) >= 16]
    tolerance = 0.06 if family.startswith(("half-angle", "smallest")) else 0.015
    assert rows
    for row in rows:
        codec = RotationCodec(f"{family}:{row['bits']}")
        peak = search_peak(codec)
        assert peak == pytest.approx(float(row["peak_deg"]), rel=tolerance), codec
        assert peak <= codec.max_error


@pytest.mark.parametrize("family", slow_except(FAMILIES, "cube"))
def test_the_guarantee_holds_and_from_20_bits_is_within_5_percent(family):
    widths = ["12", "16", "20", "21", "22", "32", "45", "64"]
    if family in GRID_FAMILIES:
        widths += ["9", "2,2,5", "2,9,9", "14,3,3", "4,12,5", "32,2,20", "16,16,6"]
    for width, option in itertools.product(widths, options_of(family)[::2]):
        codec = RotationCodec(f"{family}:{width}{option}")
        peak = search_peak(codec)
        if codec.bits >= 20 and codec.max_error > 1.05 * peak:
            peak = search_peak(codec, rounds=600)
        assert peak <= codec.max_error, codec
        assert codec.bits < 20 or codec.max_error <= 1.05 * peak, codec


@pytest.mark.parametrize("family", FAMILIES)
def test_the_sign_bit_costs_exactly_one_bit_of_accuracy(family):
    signed, plain = RotationCodec(f"{family}:25+sign"), RotationCodec(f"{family}:24")
    assert search_peak(signed) <= signed.max_error == plain.max_error


@pytest.mark.parametrize("bits", range(12, 65))
def test_cube_stays_under_106_6_degrees_over_n(bits):
    m = int(np.cbrt(2.0 ** (bits - 3)))
    m -= 1 - m % 2
    codec = RotationCodec(f"cube:{bits}")
    assert search_peak(codec, rounds=30) <= codec.max_error <= 106.6 / (m - 1)


def test_cube_has_a_mean_error_of_0_073_degrees_at_32_bits():
    assert errors(RotationCodec(), uniform(200_000)).mean() == pytest.approx(0.073, abs=0.0005)


def cube_constant_is_a_bound(degrees):
    """Covers the face with boxes and bounds the stretch on each, as docs/error-bounds.md says."""
    corners, size = np.zeros((1, 3)), 1.0
    while len(corners) and size > 2**-20 and len(corners) < 2e6:
        low, high = corners.T, corners.T + size
        (a_low, b_low), (a_high, b_high) = (
            (8 + 3 * t[:2]) ** 2 / [[88], [176]] for t in (low, high)
        )
        along = np.maximum(a_low * low[0] - b_high * high[1], b_low * low[1] - a_high * high[0])
        least, most = 1 + (low**2).sum(axis=0), 1 + (high**2).sum(axis=0)
        squared = (a_high**2 + b_high**2 - np.maximum(along, 0) ** 2 / most) / least
        open_boxes = corners[np.degrees(2 * np.sqrt(squared)) > degrees * (1 - 1e-12)]
        size /= 2
        steps = np.array(list(itertools.product([0, size], repeat=3)))
        corners = (open_boxes[:, None] + steps).reshape(-1, 3)
    return len(corners) == 0


def test_the_cube_constant_is_proved_and_a_smaller_one_is_not():
    assert cube_constant_is_a_bound(CUBE_DEGREES)
    assert not cube_constant_is_a_bound(106.4)
