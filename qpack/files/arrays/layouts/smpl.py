"""The poses of the SMPL family of body models, as AMASS and its kin store them.

`poses` has a rotation vector in radians for each joint, relative to its parent, and `trans` the
root's translation. The lengths of the bones come from a body model, and are not in the file.
"""

import math

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.errors import brief
from qpack.files.arrays.motion import Arrays, Motion
from qpack.files.description import Basis, Description, Part, Pose, Rotation
from qpack.files.forms import MATRIX, Form
from qpack.files.sense import usual_step
from qpack.rotations.conversions import to_ball
from qpack.streams.clip import Clip
from qpack.streams.skeleton import Joint

#: Each joint, and after a colon its parent.
_BODY = """pelvis: left_hip:pelvis right_hip:pelvis spine1:pelvis left_knee:left_hip
right_knee:right_hip spine2:spine1 left_ankle:left_knee right_ankle:right_knee spine3:spine2
left_foot:left_ankle right_foot:right_ankle neck:spine3 left_collar:spine3 right_collar:spine3
head:neck left_shoulder:left_collar right_shoulder:right_collar left_elbow:left_shoulder
right_elbow:right_shoulder left_wrist:left_elbow right_wrist:right_elbow"""
_PALMS = "left_hand:left_wrist right_hand:right_wrist"
_FACE = "jaw:head left_eye_smplhf:head right_eye_smplhf:head"
_FINGERS = " ".join(
    f"{side}_{finger}{n}:{side}_" + (f"{finger}{n - 1}" if n > 1 else "wrist")
    for side in ("left", "right")
    for finger in ("index", "middle", "pinky", "ring", "thumb")
    for n in (1, 2, 3)
)
#: By the count of joints.
_MODELS = {
    22: ("SMPL's body", _BODY),
    24: ("SMPL", f"{_BODY} {_PALMS}"),
    52: ("SMPL-H", f"{_BODY} {_FINGERS}"),
    55: ("SMPL-X", f"{_BODY} {_FACE} {_FINGERS}"),
}
#: Where there is no `poses`: the names of its parts, in the joints' order.
_PARTS = (
    ("global_orient", "root_orient"),
    ("body_pose", "pose_body"),
    ("jaw_pose", "pose_jaw"),
    ("leye_pose", "pose_eye"),
    ("reye_pose",),
    ("left_hand_pose", "pose_hand"),
    ("right_hand_pose",),
)


def _joints(count: int) -> list[Joint]:
    pairs = [word.split(":") for word in _MODELS[count][1].split()]
    names = [name for name, _ in pairs]
    return [Joint(name, names.index(parent) if parent else None) for name, parent in pairs]


def _by_joint(part: AnyArray) -> AnyArray | None:
    """Return (clips, frames, joints, 3) for rotation vectors, or with 9 for matrices."""
    if part.dtype.kind != "f" or not part.size:
        return None
    if part.ndim == 4 and part.shape[2:] == (3, 3):
        return part.reshape(1, len(part), -1, 9)
    if part.ndim not in (2, 3) or part.shape[-1] % 3:
        return None
    is_batch = part.ndim == 3 and part.shape[-1] > 3
    return part.reshape(*(part.shape[:2] if is_batch else (1, len(part))), -1, 3)


def _side_by_side(arrays: Arrays, numbers: list[int]) -> AnyArray | None:
    """Return the joints of some arrays together, if they fit a model."""
    parts = [part for at in numbers if (part := _by_joint(arrays[at])) is not None]
    if len(parts) < len(numbers) or len({(*p.shape[:2], p.shape[3]) for p in parts}) != 1:
        return None
    joined = np.concatenate(parts, axis=2)
    return joined if joined.shape[2] in _MODELS else None


def _are_quaternions(numbers: AnyArray) -> bool:
    """The 72 numbers of 24 rotation vectors might as well be 18 quaternions."""
    first = numbers[0, :100].reshape(-1, math.prod(numbers.shape[2:]))
    if first.shape[1] % 4:
        return False
    return bool(np.allclose(np.linalg.norm(first.reshape(-1, 4), axis=1), 1, atol=1e-3))


def _rotation(chosen: list[int], numbers: AnyArray) -> Rotation:
    if numbers.shape[3] == 9:
        return Rotation(chosen, Basis.recognised, form=MATRIX)
    rotation = Rotation(chosen, Basis.recognised, form=Form("rotvec", "rad"))
    if (np.abs(numbers[:, :, 1:]) > 2 * np.pi).any():  # only the root may wind up so far
        rotation.assume(
            "the poses are taken as radians, but some are over a whole turn; --rotation "
            "rotvec:deg or rotvec:rad settles it"
        )
    return rotation


def _is_root_of(turn: AnyArray, numbers: AnyArray) -> bool:
    """Say whether the root's own array repeats the first joint of `poses`."""
    root, own = _by_joint(turn), numbers[:, :, :1]
    return root is not None and root.shape == own.shape and np.allclose(root, own, atol=1e-5)


def recognise(arrays: Arrays) -> Motion | None:
    """Hands that are given as principal components are left out."""
    whole, turn = arrays.find("poses", "pose", "smpl_poses", "fullpose"), arrays.find(*_PARTS[0])
    parts = [at for names in _PARTS if (at := arrays.find(*names)) is not None]
    choices = [] if whole is None else [[whole]]
    if whole is not None and turn is not None:  # `poses` may be the body alone
        choices.append([turn, whole])
    if all(arrays.find(*names) is not None for names in _PARTS[:2]):
        choices += [parts, parts[:2]]
    for chosen in choices:
        numbers = _side_by_side(arrays, chosen)
        if numbers is None or _are_quaternions(numbers):
            continue
        clips, frames, count, _ = numbers.shape
        pose, values = Pose("each joint", _rotation(chosen, numbers)), {"rotation": numbers}
        root = arrays.find("trans", "transl", "smpl_trans", "root_trans")
        if root is not None and arrays[root].shape in ((clips * frames, 3), (clips, frames, 3)):
            pose.position = Part([root], Basis.recognised)
            values["translation"] = arrays[root].reshape(clips, frames, 1, 3)
        repeated = parts if chosen == [whole] else []
        if turn is not None and turn in repeated and not _is_root_of(arrays[turn], numbers):
            repeated = [part for part in parts if part != turn]
            pose.rotation.assume(
                f"the root's rotation is taken from {brief(arrays.names[chosen[0]])}, but "
                f"{brief(arrays.names[turn])} has another; to use that, copy it there"
            )
        return Motion(Description(_MODELS[count][0], [pose]), values, _joints(count), repeated)
    return None


def arrays_of(clip: Clip) -> dict[str, AnyArray] | None:
    """Return a clip in this layout, if it has a model's joints and the layout holds all of it."""
    count, times = len(clip.joints), clip.times
    if count not in _MODELS or list(clip.joints) != _joints(count) or clip.time_unit != "s":
        return None
    tracks = {(track.joint, track.kind): track for track in clip.tracks}
    turning = [(joint, "rotation") for joint in range(count)]
    rate = float(f"{1 / (usual_step(times) or 1):.9g}")
    if (
        not set(turning) <= tracks.keys() <= {*turning, (0, "translation")}
        or any(len(t.times) != len(times) or t.interpolation != "linear" for t in clip.tracks)
        or not len(times)
        or not np.allclose(times * rate, np.arange(len(times)), rtol=1e-7, atol=1e-6)
    ):
        return None
    turns = np.stack([tracks[key].values for key in turning], axis=1).astype(np.float64)
    arrays = {"poses": np.pi * to_ball("exp-map", turns).reshape(len(times), -1)}
    if (0, "translation") in tracks:
        arrays["trans"] = tracks[0, "translation"].values
    # AMASS has one name for the rate in SMPL-X files, and another in the rest.
    return arrays | {"mocap_frame_rate" if count == 55 else "mocap_framerate": np.array(rate)}


def was_edited(arrays: dict[str, AnyArray | None], clip: Clip) -> bool:
    """Say whether these arrays, which qpack wrote beside its own for a clip, have changed since."""
    if "poses" not in arrays:
        return False
    for name, written in (arrays_of(clip) or {}).items():
        found = arrays.get(name)
        if found is None or found.shape != written.shape or found.dtype.kind != "f":
            return True
        if not np.allclose(found, written, rtol=1e-9, atol=1e-9):
            return True
    return False
