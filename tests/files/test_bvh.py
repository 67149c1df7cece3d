import warnings

import bvhio
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import qpack
from qpack import DecodeError
from qpack._native import core
from qpack.files.bvh.reader import read_bvh
from tests.clips import assert_close, packed, unpacked, walker
from tests.support import degrees_apart

BVH = """HIERARCHY
ROOT mixamorig:Hips
{
	OFFSET 1 2 3
	CHANNELS 6 Xposition Yposition Zposition Zrotation Xrotation Yrotation
	JOINT Left Arm
	{
		OFFSET 0 5.5 0
		CHANNELS 3 Xrotation Yrotation Zrotation
		JOINT Motion
		{
			OFFSET 0 4 0
			CHANNELS 6 Yrotation Xposition Zrotation Yposition Xrotation Zposition
			End Site
			{
				OFFSET 0 1 0
			}
		}
	}
}
MOTION
Frames: 2
Frame Time: .04
10 20 30 90 90 0 1.5 2 3 10 7 20 8 30 9
11 21 31 0 0 0 0 0 -0 0 7 0 8 0 9"""
EXACT = dict.fromkeys(["rotation", "translation", "scale"], 1e-5)


def read(text):
    return read_bvh(text.encode() if isinstance(text, str) else text, "clip")


def test_channels_apply_in_the_files_order_and_may_differ_by_joint():
    clip = read(BVH)
    assert [(j.name, j.parent) for j in clip.joints] == [
        ("mixamorig:Hips", None),
        ("Left Arm", 0),
        ("Motion", 1),
    ]
    assert (clip.times.tolist(), clip.joints[2].ends) == ([0, 0.04], ((0, 1, 0),))
    assert degrees_apart(clip.track(0).values[0], (0.5, 0.5, 0.5, 0.5)) < 1e-12
    assert (
        degrees_apart(
            clip.track(2).values[0],
            Rotation.from_euler("YZX", [10, 20, 30], degrees=True).as_quat(),
        )
        < 1e-12
    )
    assert [clip.track(j, "translation").values[0].tolist() for j in (0, 2)] == [
        [10, 20, 30],
        [7, 8, 9],
    ]


@pytest.mark.parametrize(
    "text",
    [
        *(BVH.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be")),
        BVH.replace("\n", "\r"),
        BVH.replace("\n", " \r\n\r\n"),
        BVH.lower(),
        BVH.upper(),
        " ".join(BVH.split()),
        BVH.replace("\n\t{", "{").replace(": ", "\t:\t"),
        BVH.replace(".", ","),
        "# exported\n" + BVH.replace("\n11", " // first\n11").replace(" 10 7", "\n10 7"),
    ],
)
def test_any_encoding_line_ends_case_or_spacing_reads_the_same(text):
    clip, plain = read(text), read(BVH)
    assert [j.name.lower() for j in clip.joints] == [j.name.lower() for j in plain.joints]
    assert_close([plain], [clip], EXACT)


@pytest.mark.parametrize(
    ("text", "frames", "warning"),
    [
        (BVH.replace("Frames: 2", "Frames: 1"), 2, "says 1, but there are 2"),
        (BVH.replace("Frames: 2", "Frames: 99999999999"), 2, "but there are 2"),
        (BVH + "\n1 2 3", 2, "line 26: the last frame is cut short"),
        (BVH.replace("Left", "Größe").encode("cp1252"), 2, "Windows-1252"),
    ],
)
def test_small_faults_are_read_with_a_warning(text, frames, warning):
    with pytest.warns(UserWarning, match=warning):
        assert len(read(text).times) == frames


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "line 1: expected HIERARCHY"),
        (BVH[:199], "line 10: .* found the end of the file"),
        (BVH.replace("5.5", "five"), "line 8: expected a number, but found 'five'"),
        (BVH.replace("3 Xrotation", "3 Wrotation"), "line 9: expected a channel"),
        (BVH.replace("Yposition Zp", "Xposition Zp"), "do not repeat"),
        (BVH.replace("1.5", "nan"), "line 24: expected a number"),
        (BVH.replace("1.5 ", ""), "line 24: the frame does not have one number for each of the 15"),
        (BVH.replace(".04", "0"), "positive Frame Time"),
    ],
)
def test_damage_is_reported_with_its_line(text, cause):
    with pytest.raises(DecodeError, match=cause):
        read(text)


@pytest.mark.parametrize(
    "channels",
    ["", "Yrotation", "Zrotation Xrotation", "Zrotation Xrotation Zrotation", "Yposition Xscale"],
)
def test_unusual_channels_are_written_back_as_they_were(tmp_path, channels):
    count = len(channels.split())
    text = BVH.replace("3 Xrotation Yrotation Zrotation", f"{count} {channels}")
    clip = read(text.replace("1.5 2 3 ", "130 " * count).replace("0 0 -0 ", "-20 " * count))
    qpack.save(tmp_path / "out.bvh", clip)
    assert_close([clip], back := qpack.load(tmp_path / "out.bvh"), EXACT)
    assert not channels or back[0].joints == clip.joints


def test_numbers_are_read_as_python_reads_them():
    rng = np.random.default_rng(0)
    words = [
        f"{x:.{rng.integers(19)}{rng.choice(list('feg'))}}"
        for x in rng.normal(size=3000) * 10.0 ** rng.integers(-9, 9, 3000)
    ]
    words += ["-0", ".5", "5.", "-.5E+1", "0.30000000000000004", "9007199254740993"]
    assert (
        core.read_rows(" ".join(words), len(words)) == np.array(list(map(float, words))).tobytes()
    )
    for text in ("1 2 3", "1 -", "1 2e", "1 2x", "1 1e999", "1 2\0", "1\n2"):
        assert core.read_rows(text, 2) is None


def assert_bvhio_agrees(path, clip):
    """Another reader finds the same joints and poses in a file that qpack wrote."""
    joints = {joint.Name: joint for joint, _, _ in bvhio.readAsBvh(str(path)).Root.layout()}
    assert sorted(joints) == sorted(joint.name for joint in clip.joints)
    for track in (track for track in clip.tracks if track.kind != "scale"):
        keys = joints[clip.joints[track.joint].name].Keyframes
        if track.kind == "rotation":
            found = [(k.Rotation.x, k.Rotation.y, k.Rotation.z, k.Rotation.w) for k in keys]
            assert degrees_apart(track.values, found).max() < 0.001  # it works in float32
        else:
            assert np.allclose(track.values, [tuple(k.Position) for k in keys], atol=1e-4)


def test_bvhio_reads_what_is_written_of_a_clip_that_had_no_channels(tmp_path):
    with pytest.warns(UserWarning, match="BVH (has no scales|cannot say that a track steps)"):
        qpack.save(tmp_path / "out.bvh", clip := walker(50))
    assert_bvhio_agrees(tmp_path / "out.bvh", clip)


@pytest.mark.parametrize(
    "name", ["bandai_kick", "cmu_102_01_run", "freebvh_colon_names", "pybvh_mixed_orders"]
)
def test_bvhio_reads_real_clips_to_the_same_poses(corpus, tmp_path, name):
    [clip] = qpack.load(source := corpus / f"bvh/{name}.bvh")
    with warnings.catch_warnings(action="ignore"):
        assert_bvhio_agrees(source, clip)
    qpack.save(tmp_path / "out.bvh", back := unpacked(packed(clip)))
    assert_bvhio_agrees(tmp_path / "out.bvh", back[0])


def written(tmp_path, joints, *tracks):
    qpack.save(tmp_path / "out.bvh", qpack.Clip("c", joints, tracks))
    return qpack.load(tmp_path / "out.bvh")[0]


def test_spaces_in_names_become_underscores(tmp_path):
    joints = [qpack.Joint("Bip L Calf"), qpack.Joint("Bip_L_Calf", 0), qpack.Joint("toe", 1)]
    with (
        pytest.warns(UserWarning, match=r"underscores replace them in \['Bip L Calf'\]"),
        pytest.warns(UserWarning, match="'Bip_L_Calf' to 'Bip_L_Calf_2'"),
    ):
        clip = written(tmp_path, joints, qpack.Track(0, "rotation", [0], [(0, 0, 0, 1)]))
    assert [joint.name for joint in clip.joints] == ["Bip_L_Calf", "Bip_L_Calf_2", "toe"]


def test_constant_uniform_scales_go_into_the_lengths_below_them(tmp_path):
    joints = [
        qpack.Joint("rig", translation=(1, 0, 0), scale=(0.01, 0.01, 0.01)),
        qpack.Joint("hips", 0, (0, 100, 0), scale=(7, 7, 7)),  # which its track overrides
        qpack.Joint("head", 1, (0, 60, 0), scale=(3, 3, 3), ends=[(0, 10, 0)]),
    ]
    moves = qpack.Track(1, "translation", [0, 1], [(0, 100, 0), (50, 100, 0)])
    clip = written(tmp_path, joints, moves, qpack.Track(1, "scale", [0, 1], np.full((2, 3), 2)))
    offsets = [*(joint.translation for joint in clip.joints), *clip.joints[2].ends]
    assert np.allclose(offsets, [(1, 0, 0), (0, 1, 0), (0, 1.2, 0), (0, 0.6, 0)])
    assert np.allclose(clip.track("hips", "translation").values, [(0, 1, 0), (0.5, 1, 0)])
    for scales in ([(1, 2, 1)] * 2, [(1, 1, 1), (2, 2, 2)]):
        with pytest.warns(UserWarning, match="change or differ by axis are left out"):
            written(tmp_path, joints, moves, qpack.Track(1, "scale", [0, 1], scales))
