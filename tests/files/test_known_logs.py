"""Logs in the layouts of particular tools."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from qpack import DecodeError
from tests.files.logs import TABLES, A, B, assert_starts, loaded, read, row, seconds, wxyz

TURN = Rotation.from_quat(A[0])


@pytest.mark.parametrize(
    ("name", "poses", "step", "warning"),
    [
        ("xsens_dot.csv", {"pose": A[:1]}, 1 / 60, ""),
        ("px4_attitude.csv", {"pose": A[:1]}, 0.004, ""),
        ("motive.csv", {"Wand": A, "Crate": B}, 1 / 120, ""),
        ("vicon_tracker.csv", {"Wand:Wand": A, "Crate:Crate": B}, 0.01, ""),
        ("opensim.sto", {"pelvis_imu": A[:1], "femur_r_imu": B[:1]}, 0.01, ""),
        ("tum_with_comment.txt", {"pose": A}, 0.5, "--order"),
        ("kitti.txt", {"pose": A}, 0.1, "--rate"),
    ],
)
def test_a_tools_log_needs_no_option(name, poses, step, warning):
    [clip], said = loaded(TABLES / name)
    assert_starts(clip, **poses)
    assert seconds(clip) == pytest.approx(np.arange(12) * step, abs=1e-5)
    assert warning in said if warning else not said


def test_motives_hidden_objects_keep_the_samples_that_they_have():
    [clip], said = loaded(TABLES / "motive_gaps.csv")
    assert [len(clip.track(name).times) for name in ("Wand", "Crate")] == [10, 12]
    assert said == "samples left out as gaps: 2 of 12 for 'Wand'"


def test_motives_bones_have_parents_and_may_have_angles(tmp_path):
    angles = TURN.as_euler("YXZ", degrees=True)[[1, 0, 2]]
    lines = [
        "Format Version,1.24,Rotation Type,YXZ,Coordinate Space,Local",
        "",
        row("", "Type", ["Bone"] * 6, ["Marker"] * 3),
        row("", "Name", ["Al:Hip"] * 3, ["Al:Ab"] * 3, ["Al:M1"] * 3),
        row("", "ID", [1] * 3, [2] * 3, [3] * 3),
        row("", "Parent", ["Root"] * 3, ["Hip"] * 3, [""] * 3),
        row("", "", ["Rotation"] * 6, ["Position"] * 3),
        row("Frame", "Time (Seconds)", list("XYZ") * 3),
        row(0, 0, angles, angles, 1, 2, 3),
    ]
    clip, said = read(tmp_path, lines)
    assert_starts(clip, **{"Al:Hip": A[:1], "Al:Ab": A[:1]})
    assert [joint.parent for joint in clip.joints] == [None, 0]
    assert "euler:YXZ:deg" in said
    assert not read(tmp_path, lines, rotation="euler:YXZ:deg")[1]


@pytest.mark.parametrize(
    ("title", "unit", "angles"),
    [
        ("Global Angle Wand:Wand", "rad", TURN.as_rotvec()),
        ("Wand:Wand", "deg", TURN.as_rotvec(degrees=True)),
        ("Global Angle (Euler XYZ) Wand:Wand", "deg", TURN.as_euler("XYZ", degrees=True)),
    ],
)
def test_vicons_angles_are_read_up_to_the_next_section(tmp_path, title, unit, angles):
    lines = ["Objects", "200", f",,{title},,,,,", "Frame,Sub Frame,RX,RY,RZ,TX,TY,TZ"]
    lines += [row("", "", [unit] * 3, ["mm"] * 3), row(3, 0, angles, A[1]), "4,0,,,,,,"]
    lines += [row(5, 0, angles, A[1]), "", "Trajectories", "200", "1,0,5,5,5"]
    clip, said = read(tmp_path, lines)
    assert_starts(clip, **{"Wand:Wand": A})
    assert clip.times.tolist() == [0.01, 0.02]
    assert "--rotation" in said
    assert "1 of 3" in said


@pytest.mark.parametrize(
    ("names", "values"),
    [
        ([f"Quat_q{i}" for i in range(4)], wxyz(A[0])),
        (
            [f"Mat[{r}][{c}]" for c in "123" for r in "123"],
            TURN.as_matrix().T.ravel(),
        ),
        (["Roll", "Pitch", "Yaw"], TURN.as_euler("ZYX", degrees=True)[::-1]),
    ],
)
@pytest.mark.parametrize("fine", [[2**32 - 100, 0, 200], ["", "", ""]])
def test_mt_manager_counts_on_where_its_counters_wrap(tmp_path, names, values, fine):
    lines = ["// Update Rate: 100.0Hz", row("PacketCounter", "SampleTimeFine", names, mark="\t")]
    lines += [row(n, t, values, mark="\t") for n, t in zip((65535, 0, 2), fine, strict=True)]
    clip, said = read(tmp_path, lines)
    assert_starts(clip, pose=A[:1])
    assert (seconds(clip).tolist(), said) == ([0, 0.01, 0.03], "")


def test_ros_1_has_the_time_of_arrival_or_the_stamp(tmp_path):
    fields = [f"field.pose.position.{axis}" for axis in "xyz"]
    fields += [f"field.pose.orientation.{axis}" for axis in "xyzw"]
    lines = [row("%time", "field.header.stamp", "field.header.frame_id", fields)]
    lines += [row(n * 10**7 + 5, n * 2 * 10**7, "map", A[1], A[0]) for n in range(3)]
    clip, said = read(tmp_path, lines)
    assert_starts(clip, pose=A)
    assert (seconds(clip).tolist(), said) == ([0, 0.01, 0.02], "")
    clip, said = read(tmp_path, lines, time="field.header.stamp", time_unit="ns")
    assert (seconds(clip).tolist(), said) == ([0, 0.02, 0.04], "")


@pytest.mark.parametrize(
    ("fields", "pose"),
    [
        (["map", *A[1], *A[0]], A),
        (["odom", "base_link", *A[1], *A[0], *[0.0] * 78], A),
        (["imu", *A[0], *[0.0] * 33], A[:1]),
    ],
)
def test_ros_2_has_no_header(tmp_path, fields, pose):
    stamps = [(1700000000, 750000000), (1700000001, 0)]
    clip, said = read(tmp_path, [row(stamp, fields) for stamp in stamps])
    assert_starts(clip, pose=pose)
    assert (clip.times.tolist(), said) == ([1700000000750000000, 1700000001000000000], "")


def test_eurocs_order_is_assumed_without_its_header_and_can_be_overruled(tmp_path):
    lines = [row(1403636579758555392 + n * 5 * 10**6, A[1], wxyz(A[0])) for n in range(3)]
    clip, said = read(tmp_path, lines)
    assert_starts(clip, pose=A)
    assert "--order" in said
    clip, said = read(tmp_path, lines, order="xyzw")
    assert_starts(clip, pose=(wxyz(A[0]), A[1]))
    assert not said


def test_colmaps_list_is_refused_by_name():
    with pytest.raises(DecodeError, match="COLMAP"):
        loaded(TABLES / "colmap_images.txt")
