import json
import subprocess
import sys
from dataclasses import replace

import pytest

import qpack
from tests.clips import assert_close, packed, walker
from tests.files.test_bvh import BVH


@pytest.fixture
def source(tmp_path):
    qpack.save(path := tmp_path / "walk.npz", [walker(), walker(9, "short")])
    return path


def test_pack_reports_what_it_measured_and_unpack_gives_it_back(cli, source, tmp_path):
    result = cli(
        "pack",
        source,
        "-o",
        small := tmp_path / "w.qpk",
        "--max-error",
        0.5,
        "--max-translation-error",
        0.01,
    )
    assert f"{small.stat().st_size:,} bytes" in result.out
    assert "peak error: rotation 0.49" in result.out
    assert cli("unpack", small, "-o", tmp_path / "back.npz").status == 0
    report = json.loads(cli("info", small, "--json").out)
    assert (report["max_error"]["translation"], [c["frames"] for c in report["clips"]]) == (
        0.01,
        [300, 9],
    )
    assert (
        0.5 * report["bytes"]
        < sum(t["bits"] for c in report["clips"] for t in c["tracks"]) / 8
        < report["bytes"]
    )
    assert_close(qpack.load(source), qpack.load(tmp_path / "back.npz"), report["max_error"])
    assert "knee" in cli("info", small, "--tracks").out


def test_only_rotation_and_a_fixed_format(cli, source, tmp_path):
    assert cli("pack", source, "--only", "rotation", "--format", "cube:32").status == 0
    small = tmp_path / "walk.qpk"
    assert {t.kind for t in qpack.load(small)[0].tracks} == {"rotation"}
    assert "fixed size, cube:32" in cli("info", small).out
    assert "choose one of ['walk', 'short']" in cli("unpack", small, "-o", tmp_path / "w.bvh").err
    assert cli("unpack", small, "-o", tmp_path / "w.bvh", "--clip", "short").status == 0
    assert len(qpack.load(tmp_path / "w.bvh")[0].times) == 9


def test_a_folder_is_packed_past_a_bad_file_whose_old_output_stays(cli, tmp_path):
    (folder := tmp_path / "in/deep").mkdir(parents=True)
    (out := tmp_path / "out").mkdir()
    for name, text in (
        ("a.bvh", BVH),
        ("a.BVH.txt", BVH),
        ("a.csv", "x,y,z,w\n0,0,0,1"),
        ("../bad.bvh", BVH[:99]),
    ):
        (folder / name).write_text(text)
    (out / "bad.qpk").write_bytes(b"earlier")
    result = cli("pack", folder.parent, "-o", out)
    assert result.status == 1
    assert "4/4" in result.err
    assert "bad.bvh: line" in result.err.splitlines()[-1]
    assert sorted(p.name for p in out.rglob("*.*")) == [
        "a.BVH.qpk",
        "a.bvh.qpk",
        "a.csv.qpk",
        "bad.qpk",
    ]
    assert (out / "bad.qpk").read_bytes() == b"earlier"


def test_a_damaged_file_is_refused_or_recovered(cli, tmp_path):
    clip = replace(walker(), tracks=walker().tracks[:2])
    (cut := tmp_path / "cut.qpk").write_bytes(packed(clip, chunk_frames=100)[:-200])
    for command in (["info", cut], ["unpack", cut, "-o", tmp_path / "x.csv"]):
        result = cli(*command)
        assert (result.status, "cut.qpk: byte" in result.err) == (1, True)
    assert not (tmp_path / "x.csv").exists()
    assert cli("unpack", cut, "-o", tmp_path / "x.csv", "--recover").status == 0
    assert len(qpack.load(tmp_path / "x.csv")[0].times) == 200


def test_bad_usage_writes_nothing(cli, source):
    before = source.read_bytes()
    for arguments in (
        ["pack", source, "--max-error", 1, "--format", "cube:32"],
        ["pack", source, "--format", "cube:7"],
        ["pack", source, "-o", source],
        ["unpack", source, "-o", "out.fbx"],
    ):
        assert cli(*arguments).status == 2
    assert [path.read_bytes() for path in source.parent.iterdir()] == [before]


def test_pipes_work_both_ways(tmp_path):
    def run(data, *arguments):
        return subprocess.run(
            [sys.executable, "-m", "qpack", *arguments], input=data, capture_output=True, check=True
        ).stdout

    run(run(BVH.encode(), "pack", "-", "-o", "-"), "unpack", "-", "-o", tmp_path / "out.bvh")
    assert qpack.load(tmp_path / "out.bvh")[0].joints[1].name == "Left Arm"


def test_compare_takes_animation(cli, source):
    assert json.loads(cli("compare", source, "--json").out)["rotations"] == 3 * 309


def test_info_draws_each_track_with_its_name_as_text(cli, tmp_path):
    qpack.save(path := tmp_path / "w.qpk", [walker(), walker(9, "$\\no{$ <b>走")])
    for name in ("bits.svg", "bits.PNG"):
        assert cli("info", path, "--plot", tmp_path / name).err == ""
    assert (tmp_path / "bits.PNG").read_bytes().startswith(b"\x89PNG")
    assert "$\\no{$ &lt;b&gt;走<" in (tmp_path / "bits.svg").read_text()


def test_only_may_be_repeated(cli, source, tmp_path):
    assert cli("pack", source, "--only", "rotation", "--only", "scale").status == 0
    assert {t.kind for t in qpack.load(tmp_path / "walk.qpk")[0].tracks} == {"rotation", "scale"}


def test_an_option_that_a_file_has_no_use_for_is_named(cli, tmp_path):
    (source := tmp_path / "a.bvh").write_text(BVH)
    assert "rate is ignored" in cli("pack", source, "--rate", 10).err
    assert "order is ignored" in cli("compare", source, "--order", "wxyz").err
    assert "ignored" not in cli("compare", source).err
