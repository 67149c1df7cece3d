import json

import numpy as np
import pytest

from tests.support import FAMILIES, uniform


@pytest.fixture
def log(tmp_path):
    path = tmp_path / "[red]log\x1b.csv"
    np.savetxt(path, uniform(101), delimiter=",", header="qx,qy,qz,qw")
    return path


def test_every_family_is_measured_within_its_guarantee(cli, log):
    report = json.loads(cli("compare", log, "--bits", 29, "--json").out)
    assert report["rotations"] == 101
    assert {row["format"] for row in report["formats"]} >= {f"{f}:29" for f in FAMILIES}
    for row in report["formats"]:
        assert (row["bits"], row["bytes"]) == (29, 367)
        assert 0 < row["mean_error"] < row["peak_error"] <= row["max_error"]


@pytest.mark.slow
def test_a_bound_picks_each_familys_width_and_names_those_that_miss_it(cli, log):
    result = cli("compare", log, "--max-error", 0.1)
    assert result.status == 0
    assert "cube:34" in result.out
    assert "no drop-scalar format guarantees" in result.err
    assert "[red]log\\x1b.csv" in result.out


@pytest.mark.parametrize(
    "arguments",
    [
        ("--bits", 8),
        ("--bits", 32, "--max-error", 1),
        ("--max-error", "nan"),
        ("--max-error", 1e-12),
        ("--order", "zyx"),
    ],
)
def test_bad_usage_exits_with_2(cli, arguments):
    result = cli("compare", *arguments)
    assert (result.status, result.out) == (2, "")


def test_bad_data_exits_with_1_and_names_the_file(cli, tmp_path):
    np.save(tmp_path / "zero.npy", np.eye(5, 4))
    for name, cause in [("zero.npy", "frame 4, joint 0: [0.0,"), ("absent.csv", "No such file")]:
        result = cli("compare", tmp_path / name)
        assert (result.status, result.out) == (1, "")
        assert name in result.err
        assert cause in result.err


@pytest.mark.slow
def test_the_plot_is_drawn_from_the_file_with_its_name_as_text(cli, tmp_path):
    np.save(source := tmp_path / "$\\bad{$.npy", uniform(50))
    assert cli("compare", source, "--plot", tmp_path / "a.svg").status == 0
    picture = (tmp_path / "a.svg").read_text()
    for text in ("on $\\bad{$.npy", "limit for any format", "torus:32", "mirror", "each added bit"):
        assert text in picture
    assert cli("compare", "--plot", tmp_path / "a.pdf").status == 2


def test_other_engines_appear_at_their_own_width(cli, log):
    assert "unity-ngo" in cli("compare", log).out
    assert "unity-ngo" not in cli("compare", log, "--bits", 30).out
