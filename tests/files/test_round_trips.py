"""Clips through .qpk and out to other programs' files."""

import csv
import io
from dataclasses import replace

import numpy as np
import pytest

import qpack
from qpack import Clip, DecodeError, EncodeError, Joint, Track
from tests.clips import assert_close, unpacked, walker
from tests.javascript import problems
from tests.support import degrees_apart, uniform

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

EXACT = dict.fromkeys(["rotation", "translation", "scale"], 1e-12)
REAL = [
    *(
        f"bvh/{n}.bvh"
        for n in (
            "cmu_12_01_walk",
            "cmu_102_01_run",
            "cmu_05_11_dance",
            "cmu_01_01_jumps",
            "mass_backflip",
        )
    ),
    *(
        f"bvh/{n}.bvh"
        for n in (
            "rokoko_dance",
            "fair_zombie",
            "pybvh_mixed_orders",
            "freebvh_colon_names",
            "bandai_kick",
        )
    ),
    *(
        f"gltf/{n}"
        for n in (
            "Fox/Fox.gltf",
            "Fox_int16.glb",
            "CesiumMan.glb",
            "RiggedFigure.gltf",
            "InterpolationTest/InterpolationTest.gltf",
        )
    ),
    *(
        f"poses/{n}"
        for n in (
            "tum_fr1_xyz_groundtruth.txt",
            "tumvi_room4_mocap.csv",
            "ngimu_quaternion.csv",
            "xsens_imu.txt",
        )
    ),
    "physics/cubes.npz",
]


def through_qpk(clips):
    summary = qpack.save(file := io.BytesIO(), clips)
    return unpacked(file.getvalue()), summary.max_error


@pytest.mark.parametrize("name", REAL)
def test_real_files_go_round_within_the_bound(corpus, tmp_path, name):
    clips = qpack.load(corpus / name)
    back, bounds = through_qpk(clips)
    assert [(c.name, c.joints) for c in back] == [(c.name, c.joints) for c in clips]
    assert bounds["rotation"] == 0.1
    assert_close(clips, back, bounds)
    suffix = {"bvh": "bvh", "gltf": "glb", "poses": "csv", "physics": "npz"}[name.split("/")[0]]
    qpack.save(tmp_path / f"out.{suffix}", back)
    again = qpack.load(tmp_path / f"out.{suffix}")
    slack = {
        kind: bound + 1e-7 * (suffix == "glb" and kind != "rotation")
        for kind, bound in bounds.items()
    }
    assert_close(clips, again, slack)
    assert suffix != "bvh" or again[0].joints == clips[0].joints


@pytest.mark.parametrize("name", [REAL[7], *REAL[10:17]])
def test_real_files_become_valid_glb_and_readable_bvh_and_csv(corpus, tmp_path, name):
    clips = through_qpk(qpack.load(corpus / name))[0]
    qpack.save(tmp_path / "out.glb", clips)
    assert problems(tmp_path / "out.glb") == []
    clip = next(c for c in clips if any(t.kind == "rotation" for t in c.tracks))
    track = next(t for t in clip.tracks if t.kind == "rotation")
    for suffix in ("bvh", "csv"):
        qpack.save(tmp_path / f"out.{suffix}", clip)
        [back] = qpack.load(tmp_path / f"out.{suffix}")
        joint = clip.joints[track.joint].name
        joint = joint.replace(" ", "_") if suffix == "bvh" else joint
        found = back.track(joint if len(back.joints) > 1 else 0)
        assert degrees_apart(track.values[[0, -1]], found.values[[0, -1]]).max() < 0.01


def test_the_validator_passes_awkward_clips_and_can_fail(tmp_path):
    joints = [Joint("a", 1, rotation=(0, 0, 2, 2)), Joint("a"), Joint('"\n')]
    times = 10**18 + np.array([0, 0, 0, 1, 10**9])
    with pytest.warns(UserWarning, match="count from|repeated ones are moved"):
        qpack.save(
            path := tmp_path / "out.glb",
            Clip("", joints, [Track(0, "rotation", times, uniform(5) * 3)], "ns"),
        )
    assert problems(path) == []
    path.write_bytes(path.read_bytes()[:-4] + b"\0\0\x80\x40")
    assert problems(path) != []


@pytest.mark.parametrize("suffix", ["npz", "glb"])
def test_several_clips_keep_their_names_skeleton_and_interpolation(tmp_path, suffix):
    clips = [walker(20), replace(walker(1), name="pose")]
    clips = [
        replace(c, tracks=[replace(t, times=t.times.astype("f4") + t.joint) for t in c.tracks])
        for c in clips
    ]
    qpack.save(tmp_path / f"out.{suffix}", clips)
    back = qpack.load(tmp_path / f"out.{suffix}")
    assert [(c.name, c.joints) for c in back] == [(c.name, c.joints) for c in clips]
    assert_close(clips, back, EXACT if suffix == "npz" else dict.fromkeys(EXACT, 1e-5))
    with pytest.raises(EncodeError, match="holds one clip"):
        qpack.save(tmp_path / "out.csv", clips)


def test_names_stay_text_in_a_table(tmp_path):
    names = ["=cmd|' /C calc'!A0", 'a,"b";c', "@x (1)", "手"]
    clip = Clip(
        "c",
        list(map(Joint, names)),
        [Track(j, "rotation", [0, 1.5], uniform(2, j)) for j in range(4)],
    )
    qpack.save(tmp_path / "out.csv", clip)
    with open(tmp_path / "out.csv", encoding="utf-8-sig") as file:
        assert not any(cell[0] in "=+-@" for cell in next(csv.reader(file)))
    assert [joint.name for joint in qpack.load(tmp_path / "out.csv")[0].joints] == names
    assert_close([clip], qpack.load(tmp_path / "out.csv"), EXACT)


@pytest.mark.parametrize(
    ("title", "cells", "times", "unit"),
    [
        ("Time (ms)", ["0.5", "7"], [0.5, 7], "ms"),
        ("#timestamp [ns]", ["1520531124177875537"] * 2, [1520531124177875537] * 2, "ns"),
        (
            "stamp",
            ["1520531124177875", "1520531124177876"],
            [1520531124177875, 1520531124177876],
            "us",
        ),
        (
            "t",
            ["1403636579.763555527", "1403636580"],
            [1403636579763555527, 1403636580 * 10**9],
            "ns",
        ),
        (
            "time",
            ["1970-01-01T00:00:01.000000001", "1970-01-01 02:00:02+02:00"],
            [10**9 + 1, 2 * 10**9],
            "ns",
        ),
        ("// Sample rate: 50.0Hz\nCounter", ["7", "8"], [0, 0.02], "s"),
    ],
)
def test_a_tables_times_are_exact(tmp_path, title, cells, times, unit):
    (path := tmp_path / "log.csv").write_text(
        f"{title},qx,qy,qz,qw\n" + "".join(f"{c},0,0,0,1\n" for c in cells)
    )
    [clip] = qpack.load(path)
    assert (clip.times.tolist(), clip.time_unit) == (times, unit)


def test_a_table_keeps_each_pose_and_names_the_rest(tmp_path):
    header = [
        f"{who}_{what}"
        for who in ("head", "hand")
        for what in ("pos_x", "pos_y", "pos_z", "rot_w", "rot_x", "rot_y", "rot_z")
    ]
    rows = ["t,acc_x,acc_y,acc_z," + ",".join(header), "0,9,9,9,1,2,3,1,0,0,0,4,5,6,0,1,0,0"]
    (path := tmp_path / "log.csv").write_text("\n".join(rows))
    with pytest.warns(UserWarning, match="not kept: the columns 'acc_x', 'acc_y', 'acc_z'$"):
        [clip] = qpack.load(path)
    assert clip.track("hand", "translation").values.tolist() == [[4, 5, 6]]
    assert clip.rotations.tolist() == [[[0, 0, 0, 1], [1, 0, 0, 0]]]
    path.write_text("\n".join([*rows, "-1" + rows[1][1:]]))
    with pytest.raises(DecodeError, match=r"log\.csv: line 3: the time goes back"):
        qpack.load(path)


def test_plain_arrays_say_what_was_assumed(tmp_path):
    q = uniform(6).reshape(3, 2, 4)
    np.savez(
        path := tmp_path / "a.npz", rotation=q, position=q[..., :3], mass=[1], notes=np.array([{}])
    )
    with pytest.warns(UserWarning, match="'mass', 'notes'|--order|--rate") as caught:
        assert np.array_equal(qpack.load(path)[0].rotations, q)
    assert len(caught) == 3
    np.save(path := tmp_path / "a.npy", np.asfortranarray(q))
    assert np.array_equal(
        qpack.load(path, order="wxyz", rate=2)[0].rotations, np.roll(q, -1, axis=2)
    )
    path.write_bytes(
        path.read_bytes().replace(b"(3, 2, 4), }" + b" " * 9, b"(3000000000, 2, 4), }")
    )
    with pytest.raises(DecodeError, match="cut short"):
        qpack.load(path)
