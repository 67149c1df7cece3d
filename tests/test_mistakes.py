"""An ordinary mistake raises a QpackError, which is also what Python itself would have raised."""

import io

import pytest

import qpack
from tests.clips import packed, walker
from tests.mistakes import outcomes


def test_no_wrong_argument_escapes_as_another_exception(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = dict(outcomes(qpack, tmp_path))
    assert sum(isinstance(error, qpack.QpackError) for error in found.values()) > 2500
    allowed = qpack.QpackError | FileNotFoundError | None
    assert {call: error for call, error in found.items() if not isinstance(error, allowed)} == {}


def read_after_closing():
    reader = qpack.StreamReader(file := io.BytesIO(packed(walker(2))))
    file.close()
    reader.frame(0)


@pytest.mark.parametrize(
    ("mistake", "built_in", "cause"),
    [
        (lambda: qpack.load(packed(walker(2))), AttributeError, "io.BytesIO"),
        (lambda: qpack.load(io.BytesIO(), max_bytes="1"), TypeError, "max_bytes"),
        (lambda: qpack.save(io.StringIO(), walker(2)), TypeError, "mode 'wb'"),
        (lambda: qpack.rotations.from_euler("X", [[1], [2, 3]]), ValueError, "one shape"),
        (lambda: qpack.StreamWriter(io.BytesIO(), translations=0), TypeError, "must be a list"),
        (lambda: qpack.RotationCodec().encode([10**400, 0.5, 0, 1]), OverflowError, "no float"),
        (read_after_closing, ValueError, "closed"),
    ],
)
def test_an_error_is_still_the_built_in_one(mistake, built_in, cause):
    with pytest.raises(qpack.QpackError, match=cause) as caught:
        mistake()
    assert isinstance(caught.value, built_in)
