"""A live recording meets a wild sample, or is cut off."""

import io

import numpy as np
import pytest

import qpack
from tests.support import uniform

ANGLES = np.arange(600) / 100
CIRCLE = np.stack([np.cos(ANGLES), np.sin(ANGLES), 0 * ANGLES], axis=1)
STILL = np.tile([0.0, 0, 0, 1], (600, 1))


def translations(file):
    return qpack.load(io.BytesIO(file.getvalue()))[0].track(0, "translation").values


@pytest.mark.parametrize("glitch", [9999, 1e6])
def test_one_wild_sample_does_not_loosen_the_default_bound(glitch):
    path, file = CIRCLE.copy(), io.BytesIO()
    path[100, 0] = glitch
    with qpack.StreamWriter(file, rate=100, translations=[0], chunk_frames=200) as writer:
        writer.write(STILL, translations=path)
    assert np.abs(translations(file) - path).max() < 0.0015


@pytest.mark.parametrize("at", [0, 1, 49, 50, 170])
@pytest.mark.parametrize(
    "bound", [{"max_translation_error": 1e-4}, {"max_distance": 1e-4, "shell": 1}]
)
def test_a_sample_too_wild_for_the_bound_does_not_end_the_recording(at, bound):
    path, file = CIRCLE[:200].copy(), io.BytesIO()
    path[at, 0] = 3e38
    with qpack.StreamWriter(file, rate=100, translations=[0], chunk_frames=50, **bound) as writer:
        for place in path:
            writer.write(STILL[0], translations=place)
        writer.flush()
        with pytest.raises(qpack.EncodeError, match="too fine"):
            writer.write(STILL[:2], translations=[(0, 0, 0), (3e38, 0, 0)])
    assert np.abs(translations(file) - path).max() <= 1e-4


@pytest.mark.parametrize("damage", ["cut", "middle"])
def test_a_damaged_recording_is_copied_into_a_sound_file(cli, tmp_path, damage):
    qpack.save(file := io.BytesIO(), uniform(100), chunk_frames=10)
    data, middle = file.getvalue(), len(file.getvalue()) // 2
    broken, mended = tmp_path / "broken.qpk", tmp_path / "mended.qpk"
    broken.write_bytes(data[:middle] + (b"" if damage == "cut" else data[middle + 1 :]))
    with pytest.warns(UserWarning, match="what is whole has been kept"):
        [kept] = qpack.load(broken, recover=True)
    assert cli("pack", broken, "-o", mended).status == 1
    assert cli("pack", broken, "-o", mended, "--recover").status == 0
    assert cli("info", mended).status == 0
    [found] = qpack.load(mended)
    assert 30 <= len(found.times) < 100
    np.testing.assert_array_equal(found.times, kept.times)
    np.testing.assert_array_equal(np.abs(found.rotations), np.abs(kept.rotations))

    with pytest.warns(UserWarning, match="what is whole has been kept"):
        summary = qpack.merge(io.BytesIO(), [io.BytesIO(data), broken], recover=True)
    assert summary.samples == 100 + len(kept.times)
    assert damage != "cut" or summary.max_error == {}
