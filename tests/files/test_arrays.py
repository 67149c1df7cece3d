"""Other programs' .npy and .npz files."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import qpack
from qpack import DecodeError
from tests.files.logs import loaded
from tests.support import ROOT, degrees_apart, uniform

CASES = ROOT / "tests/data/animation"


def test_matrices_are_one_joint_with_its_translation():
    [clip], _ = loaded(CASES / "matrices.npy")
    assert clip.rotations.shape == (5, 1, 4)
    assert degrees_apart(clip.rotations[1, 0], Rotation.from_euler("z", 10, True).as_quat()) < 1e-4
    assert clip.track(0, "translation").values[1].tolist() == [1, 0, 0]


def test_a_batch_is_several_clips_and_its_axes_can_be_named():
    clips, said = loaded(CASES / "batched.npy")
    assert [clip.rotations.shape for clip in clips] == [(30, 3, 4)] * 2
    assert "--axes" in said
    clips, said = loaded(CASES / "batched.npy", axes="joints,frames,clips", order="xyzw", rate=1)
    assert np.array_equal(
        clips[2].rotations, np.load(CASES / "batched.npy")[:, :, 2].swapaxes(0, 1)
    )
    assert not said


def test_a_roots_position_and_a_rate_are_read():
    [clip], said = loaded(CASES / "root_pos.npz", order="xyzw")
    assert [(t.joint, t.kind) for t in clip.tracks if t.kind != "rotation"] == [(0, "translation")]
    assert (len(clip.joints), clip.times[1]) == (3, 1 / 30)
    assert "--position" in said


@pytest.mark.parametrize(
    ("count", "joint", "name", "parent"),
    [(24, 23, "right_hand", 21), (52, 25, "left_middle1", 20), (55, 22, "jaw", 15)],
)
def test_smpl_goes_back_in_its_own_layout(tmp_path, count, joint, name, parent):
    rng = np.random.default_rng(0)
    poses, trans = rng.uniform(-1, 1, (10, 3 * count)), rng.normal(size=(10, 3))
    np.savez(path := tmp_path / "in.npz", poses=poses, trans=trans, mocap_framerate=120.0)
    [clip], said = loaded(path)
    assert (clip.joints[joint].name, clip.joints[joint].parent, said) == (name, parent, "")
    expected = Rotation.from_rotvec(poses.reshape(-1, 3)).as_quat()
    assert degrees_apart(clip.rotations.reshape(-1, 4), expected).max() < 1e-6

    qpack.save(tmp_path / "packed.qpk", clip)
    qpack.save(path, qpack.load(tmp_path / "packed.qpk"))
    with np.load(path) as file:
        arrays = dict(file)
    assert np.abs(arrays["poses"] - poses).max() < 0.003
    assert np.abs(arrays["trans"] - trans).max() < 0.001
    assert arrays["mocap_frame_rate" if count == 55 else "mocap_framerate"] == 120
    assert loaded(path)[0][0].name == "in"

    np.savez(path, **arrays | {"poses": np.zeros_like(poses)})  # as a user's program would edit it
    assert not loaded(path)[0][0].rotations[..., :3].any()


def test_three_numbers_need_their_form(tmp_path):
    turns = Rotation.from_quat(uniform(6))
    np.save(path := tmp_path / "a.npy", turns.as_euler("XYZ").reshape(3, 2, 3))
    with pytest.raises(DecodeError, match="--rotation"):
        loaded(path)
    [clip], _ = loaded(path, rotation="euler:XYZ:rad")
    assert degrees_apart(clip.rotations.reshape(-1, 4), turns.as_quat()).max() < 1e-6


def test_gaps_in_arrays_are_refused_or_skipped(tmp_path):
    rotations = uniform(8).reshape(4, 2, 4).copy()
    rotations[2, 1] = np.nan
    np.save(path := tmp_path / "a.npy", rotations)
    with pytest.raises(DecodeError, match=r"frame 2, joint 1.*--skip-gaps"):
        loaded(path)
    [clip], said = loaded(path, skip_gaps=True, rate=1)
    assert [track.times.tolist() for track in clip.tracks] == [[0, 1, 2, 3], [0, 1, 3]]
    assert "1 of 4" in said


def test_smpl_as_a_batch_and_as_matrices(tmp_path):
    turns = Rotation.from_quat(uniform(2 * 5 * 24))
    np.savez(path := tmp_path / "a.npz", poses=turns.as_rotvec().reshape(2, 5, 72))
    found = np.stack([clip.rotations for clip in loaded(path)[0]])
    assert degrees_apart(found.reshape(-1, 4), turns.as_quat()).max() < 1e-6
    matrices = turns.as_matrix().reshape(10, 24, 3, 3)
    np.savez(path, global_orient=matrices[:, :1], body_pose=matrices[:, 1:])
    assert degrees_apart(loaded(path)[0][0].rotations.reshape(-1, 4), turns.as_quat()).max() < 1e-6


def test_rows_of_a_time_a_position_and_a_quaternion_are_a_table(tmp_path):
    rows = np.c_[np.arange(5) / 10, np.ones((5, 3)), uniform(5)]
    np.save(path := tmp_path / "a.npy", rows)
    [clip], said = loaded(path, order="xyzw")
    assert np.array_equal(np.c_[clip.times, clip.tracks[1].values, clip.rotations[:, 0]], rows)
    assert not said


def test_what_arrays_say_of_themselves_is_taken(tmp_path):
    np.savez(
        path := tmp_path / "a.npz",
        quats_wxyz=np.tile([1.0, 0, 0, 0], (2, 2, 1)),
        times=np.array([5, 25], "datetime64[ms]"),
        joint_names=[b"hip", b"knee"],
        parents=np.array([2**32 - 1, 0], np.uint32),
    )
    [clip], said = loaded(path)
    assert [(joint.name, joint.parent) for joint in clip.joints] == [("hip", None), ("knee", 0)]
    assert (clip.times.tolist(), clip.rotations[0, 0, 3], said) == ([5e6, 25e6], 1, "")


@pytest.mark.parametrize("dtype", ["<f4", ">f4"])
def test_a_signalling_nan_is_a_gap_like_any_other(tmp_path, dtype):
    bits = np.array([[0, 0, 0, 0x3F800000], [0x7F800001] * 4], dtype.replace("f", "u"))
    np.save(tmp_path / "a.npy", bits.view(dtype))
    with pytest.raises(DecodeError, match=r"frame 1.*--skip-gaps"):
        qpack.load(tmp_path / "a.npy", order="xyzw", rate=60)


POSES = np.random.default_rng(1).uniform(-1, 1, (10, 72))


def from_arrays(folder, arrays, **options):
    np.savez(path := folder / "in.npz", **{"fps": 30} | arrays)
    [clip], said = loaded(path, **options)
    return clip, said


def assert_has_poses(clip):
    expected = Rotation.from_rotvec(POSES.reshape(-1, 3)).as_quat()
    assert clip.joints[0].name == "pelvis"
    assert degrees_apart(clip.rotations.reshape(-1, 4), expected).max() < 1e-6


@pytest.mark.parametrize(
    ("arrays", "options", "warning"),
    [
        ({"poses": POSES[:, 3:], "global_orient": POSES[:, :3]}, {}, ""),
        ({"poses": POSES, "global_orient": POSES[:, :3]}, {}, ""),
        ({"poses": POSES, "global_orient": POSES[:, 3:6]}, {}, "'global_orient' has another"),
        ({"poses": np.degrees(POSES)}, {"rotation": "rotvec:deg"}, ""),
        ({"poses": POSES}, {"rotation": "rotvec:rad"}, ""),
        ({"poses": POSES}, {"order": "wxyz"}, "order is ignored"),
        ({"poses": POSES}, {"rate": 60}, "which has 30 frames a second"),
    ],
)
def test_smpl_is_read_with_its_kin_and_with_options(tmp_path, arrays, options, warning):
    clip, said = from_arrays(tmp_path, arrays, **options)
    assert_has_poses(clip)
    assert warning in said if warning else not said


def test_not_every_72_numbers_are_smpl(tmp_path):
    assert "rotvec:deg" in from_arrays(tmp_path, {"poses": np.degrees(POSES)})[1]
    assert "overrules" in from_arrays(tmp_path, {"poses": POSES}, rotation="euler:XYZ:rad")[1]
    quaternions = {"poses": uniform(180).reshape(10, 72)}
    with pytest.raises(DecodeError, match="--rotation"):
        from_arrays(tmp_path, quaternions)
    clip, said = from_arrays(tmp_path, quaternions, rotation="quaternion", order="xyzw")
    assert (clip.rotations.shape, said) == ((10, 18, 4), "")


def test_an_arrays_name_may_state_its_unit_or_its_order(tmp_path):
    arrays = {"quat_wxyz": uniform(3), "timestamps_ms": [0, 20, 40]}
    clip, said = from_arrays(tmp_path, arrays)
    assert (clip.times.tolist(), clip.time_unit, said) == ([0, 20, 40], "ms", "")
    assert "which has wxyz" in from_arrays(tmp_path, arrays, order="xyzw")[1]
    assert "which has ms" in from_arrays(tmp_path, arrays, time_unit="us")[1]
