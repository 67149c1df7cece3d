"""Clips come out of a model with `--strip-to`, and go back with `--into`."""

import base64
import json
import struct
from dataclasses import replace

import numpy as np
import pytest

import qpack
from qpack import Clip, Joint, Track
from qpack.files.gltf.document import Gltf
from tests.clips import assert_close
from tests.files.test_gltf import IDENTITY, QUARTER, model
from tests.javascript import played, problems
from tests.support import ROOT, degrees_apart

pytestmark = pytest.mark.filterwarnings("ignore:not kept")

PIXEL = base64.b64decode(
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8BQDwAEhQGAhKmMIQAAAABJRU5ErkJggg=="
)
TRIANGLE = [(0, 0, 0), (1, 0, 0), (0, 1, 0)]
BOUNDS = {"rotation": 0.1, "translation": 1e-3, "weights": 1e-3}


def puppet(folder):
    """Its keys come first and share one view, and one channel is not for a node."""
    arrays = [[0, 1], [(0, 0, 0, 1), (0, 0.6, 0, 0.8)], [0, 0.5], [(1, 0, 0, 1), (0, 0, 1, 1)]]
    arrays += [[(0, 1, 0), (0, 2, 0)], TRIANGLE, np.multiply(TRIANGLE, 0.1)]
    accessors, data = [], b""
    for number, array in enumerate(np.array(own, "<f4") for own in arrays):
        rows, view = array.reshape(len(array), -1), max(0, number - 4)
        accessors.append(
            {"bufferView": view, "byteOffset": 0 if view else len(data), "componentType": 5126}
            | {"count": len(rows), "type": {1: "SCALAR", 3: "VEC3", 4: "VEC4"}[rows.shape[1]]}
            | {"min": rows.min(axis=0).tolist(), "max": rows.max(axis=0).tolist()}
        )
        data += array.tobytes()
    (folder / "puppet.bin").write_bytes(data)
    (folder / "skin.png").write_bytes(PIXEL)
    colour = {
        "KHR_animation_pointer": {"pointer": "/materials/0/pbrMetallicRoughness/baseColorFactor"}
    }
    return {
        "asset": {"version": "2.0", "copyright": "nobody"},
        "extensionsUsed": ["KHR_animation_pointer"],
        "scenes": [{"nodes": [0]}],
        "nodes": [
            {"name": "hips", "children": [1]},
            {"name": "face", "mesh": 0, "translation": [0, 1, 0], "extras": {"tag": 7}},
        ],
        "meshes": [
            {
                "primitives": [
                    {"attributes": {"POSITION": 5}, "targets": [{"POSITION": 6}], "material": 0}
                ]
            }
        ],
        "materials": [{"pbrMetallicRoughness": {}}],
        "images": [{"uri": "skin.png"}],
        "animations": [
            {
                "extras": {"loop": True},
                "samplers": [{"input": 0, "output": 4}],
                "channels": [{"sampler": 0, "target": {"node": 1, "path": "translation"}}],
            },
            {
                "name": "blush",
                "samplers": [{"input": 0, "output": output} for output in (1, 2, 3)],
                "channels": [
                    {"sampler": 0, "target": {"node": 0, "path": "rotation"}},
                    {"sampler": 1, "target": {"node": 1, "path": "weights"}},
                    {"sampler": 2, "target": {"path": "pointer", "extensions": colour}},
                ],
            },
        ],
        "accessors": accessors,
        "bufferViews": [
            {"buffer": 0, "byteLength": len(data) - 72},
            *(
                {"buffer": 0, "byteOffset": len(data) - back, "byteLength": 36, "target": 34962}
                for back in (72, 36)
            ),
        ],
        "buffers": [{"uri": "puppet.bin", "byteLength": len(data)}],
    }


def opened(path):
    return Gltf(path.read_bytes(), path.parent)


@pytest.fixture
def trip(cli, tmp_path):
    """Strips a model into another folder, and puts its clips back."""

    def run(model, *options):
        if isinstance(model, dict):
            (tmp_path / "in.gltf").write_text(json.dumps(model))
            model = tmp_path / "in.gltf"
        packed, still, again = (tmp_path / "out" / n for n in ("a.qpk", "still.glb", "again.glb"))
        first = cli("pack", model, "-o", packed, "--strip-to", still, *options)
        second = cli("unpack", packed, "--into", still, "-o", again)
        assert (first.status, second.status) == (0, 0), first.err + second.err
        return still, again, first.err + second.err

    return run


@pytest.mark.parametrize("unknown", [[], ["ACME_refers_to_accessors"]])
def test_everything_that_was_not_packed_is_kept(trip, tmp_path, unknown):
    document = puppet(tmp_path)
    document["extensionsUsed"] += unknown
    still, again, said = trip(document)
    assert said == ""
    for file in map(opened, (still, again)):
        assert all(file.json[key] == document[key] for key in ("asset", "nodes", "materials"))
        [primitive] = file.json["meshes"][0]["primitives"]
        assert np.array_equal(file.accessor(primitive["attributes"]["POSITION"], "VEC3"), TRIANGLE)
        assert (primitive["attributes"]["POSITION"] == 5) == bool(unknown)
        colours = file.json["animations"][-1]["samplers"][0]["output"]
        assert file.accessor(colours, "VEC4").tolist() == [[1, 0, 0, 1], [0, 0, 1, 1]]
        assert PIXEL in file.buffer(0)
    assert struct.pack("<2f", 0.6, 0) not in opened(still).buffer(0)
    assert [len(own["channels"]) for own in opened(still).json["animations"]] == [1]
    first, second = opened(again).json["animations"]
    assert (first.get("name"), first["extras"], len(second["channels"])) == (
        None,
        {"loop": True},
        3,
    )
    assert "extras" not in opened(again).json
    assert_close(qpack.load(tmp_path / "in.gltf"), qpack.load(again), BOUNDS)
    assert problems(still) == problems(again) == []


def test_only_the_kinds_that_were_packed_are_taken_out(trip, tmp_path):
    still, again, _ = trip(puppet(tmp_path), "--only", "rotation")
    assert [t.kind for clip in qpack.load(still) for t in clip.tracks] == ["translation", "weights"]
    assert_close(qpack.load(tmp_path / "in.gltf"), qpack.load(again), BOUNDS)


def test_a_humanoid_map_comes_back(trip):
    source = ROOT / "tests/data/animation/vrma_map.gltf"
    assert opened(trip(source)[1]).json["extensions"] == opened(source).json["extensions"]


def test_clips_replace_their_own_channels_in_a_model_that_still_has_them(trip, tmp_path):
    _, again, _ = trip(puppet(tmp_path))
    size = again.stat().st_size
    for _ in range(2):
        qpack.save(again, qpack.load(tmp_path / "out/a.qpk"), into=again)
    assert [len(own["channels"]) for own in opened(again).json["animations"]] == [1, 3]
    assert again.stat().st_size == pytest.approx(size, abs=40)


def test_another_hierarchy_binds_by_name_and_says_what_did_not(trip, tmp_path):
    still, _, _ = trip(puppet(tmp_path))
    joints = [Joint("tail"), Joint("face", 2, (0, 3, 0)), Joint("hips")]
    tracks = [Track(joint, "scale", [0], [(joint + 1,) * 3]) for joint in range(3)]
    clip = Clip("new", joints, [*tracks, Track(1, "weights", [0], [(1, 0)])])
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        qpack.save(tmp_path / "new.glb", clip, into=still)
    unbound, posed = (str(warning.message) for warning in caught)
    assert "'tail' (no node has that name), 'face' (2 weights for 1 morph targets)" in unbound
    assert posed.endswith("may look wrong on it: 'face'")
    found = qpack.load(tmp_path / "new.glb")[-1]
    assert [found.track(name, "scale").values[0, 0] for name in ("face", "hips")] == [2, 3]

    with pytest.raises(qpack.EncodeError, match="no track fits the model: 'tail'"):
        qpack.save(tmp_path / "new.glb", replace(clip, tracks=tracks[:1]), into=still)


def test_nodes_without_names_bind_only_while_they_keep_their_numbers(tmp_path):
    def model_of(*nodes):
        path = tmp_path / "model.gltf"
        path.write_text(json.dumps({"asset": {"version": "2.0"}, "nodes": nodes}))
        return path

    joints = [Joint("node 0"), Joint("node 1", 0, (0, 1, 0))]
    clip = Clip("new", joints, [Track(1, "scale", [0], [(2, 2, 2)])])
    arm = {"translation": [0, 1, 0]}
    qpack.save(tmp_path / "new.glb", clip, into=model_of({"children": [1]}, arm, {}))
    assert qpack.load(tmp_path / "new.glb")[0].tracks[0].joint == 1
    with pytest.raises(qpack.EncodeError, match="it has no name, and the model's nodes have moved"):
        qpack.save(tmp_path / "new.glb", clip, into=model_of({}, {"children": [2]}, arm))


@pytest.mark.parametrize(
    ("names", "node"), [(("a", "b"), 1), (("face", "hips"), 0), (("x:face", "x:hips"), 0)]
)
def test_the_same_hierarchy_binds_by_index_unless_its_names_say_otherwise(
    trip, tmp_path, names, node
):
    joints = [Joint(names[0]), Joint(names[1], 0, (0, node, 0))]
    clip = Clip("new", joints, [Track(1, "scale", [0], [(2, 2, 2)])])
    qpack.save(tmp_path / "new.glb", clip, into=trip(puppet(tmp_path))[0])
    assert qpack.load(tmp_path / "new.glb")[-1].tracks[0].joint == node


def test_mistakes_write_nothing(cli, trip, tmp_path):
    still, again, _ = trip(puppet(tmp_path))
    packed, kept = tmp_path / "out/a.qpk", again.read_bytes()
    qpack.save(bare := tmp_path / "bare.glb", qpack.load(packed)[0])
    for arguments, status, cause in [
        (["pack", again, "--strip-to", again], 2, "the input itself"),
        (["pack", again, "--strip-to", tmp_path / "x.gltf"], 2, ".glb"),
        (["pack", packed, "-o", tmp_path / "x.qpk", "--strip-to", again], 1, "needs a glTF"),
        (["unpack", packed, "--into", still, "-o", tmp_path / "x.bvh"], 2, ".glb"),
        (["unpack", packed, "--into", bare, "-o", again], 2, "has meshes"),
        (
            ["unpack", packed, "--into", packed, "-o", tmp_path / "x.glb"],
            1,
            "a.qpk: this is a binary file",
        ),
    ]:
        result = cli(*arguments)
        assert (result.status, cause in result.err) == (status, True), result.err
    assert again.read_bytes() == kept
    assert list(tmp_path.glob("x.*")) == []


def test_weights_go_to_npz_and_are_named_where_they_cannot_go(trip, tmp_path):
    trip(puppet(tmp_path))
    clip = qpack.load(tmp_path / "in.gltf")[1]
    qpack.save(tmp_path / "a.npz", clip)
    assert_close([clip], qpack.load(tmp_path / "a.npz"), dict.fromkeys(BOUNDS, 1e-12))
    for name in ("a.glb", "a.bvh", "a.csv"):
        with pytest.warns(UserWarning, match="not kept: morph weights.*--into"):
            qpack.save(tmp_path / name, clip)


@pytest.mark.parametrize("name", ["Rogue", "CesiumMan", "Fox_int16", "AnimatedMorphCube"])
def test_real_models_come_back_valid_and_play_as_they_did(corpus, trip, name):
    source = corpus / f"gltf/{name}.glb"
    bound = 0.02 if name == "Fox_int16" else 0.0002
    still, again, _ = trip(source, "--max-distance", bound, "--shell", 100 * bound)
    known = {issue["code"] for issue in problems(source)}
    assert {issue["code"] for issue in problems(still) + problems(again)} <= known
    assert "animations" not in opened(still).json
    before = played(source)
    assert np.ptp(before, axis=0).max() > 100 * bound
    assert np.abs(played(again) - before).max() <= 2 * bound


def test_what_channels_lose_is_named_and_animations_keep_their_extras_anywhere(trip, tmp_path):
    document = puppet(tmp_path) | {"extras": "only text"}
    document["animations"][0]["channels"][0]["extras"] = {"root": True}
    _, again, said = trip(document)
    assert "not kept: the extras and extensions of packed channels" in said
    found = opened(again).json
    assert (found["extras"], found["asset"]) == ("only text", document["asset"])
    assert found["animations"][0]["extras"] == {"loop": True}


def test_a_spline_is_followed_as_closely_as_the_bound_on_distance_needs(trip):
    still = (0, 0, 0, 0)
    document = model([still, IDENTITY, still, still, QUARTER, still], interpolation="CUBICSPLINE")
    document["nodes"] = [{"children": [1]}, {"translation": [50, 0, 0]}]
    [track] = qpack.load(trip(document, "--max-distance", 0.001)[1])[0].tracks
    times = np.linspace(0, 1, 5000)[:, None]
    curve = IDENTITY + times**2 * (3 - 2 * times) * np.subtract(QUARTER, IDENTITY)
    assert 50 * np.radians(degrees_apart(curve, track.sample(times[:, 0])).max()) <= 0.002


def test_a_compressed_model_takes_clips_and_stays_compressed(trip, tmp_path):
    document = puppet(tmp_path)
    view = document["bufferViews"][1]
    packed = view | {"byteStride": 12, "count": 3, "mode": "ATTRIBUTES"}
    view |= {"buffer": 1, "byteOffset": 0, "extensions": {"EXT_meshopt_compression": packed}}
    document["buffers"].append({"byteLength": 36})
    document["extensionsUsed"].append("EXT_meshopt_compression")
    file = opened(trip(document)[1])
    [found] = (view for view in file.json["bufferViews"] if "extensions" in view)
    start = found["extensions"]["EXT_meshopt_compression"]["byteOffset"]
    assert file.buffer(0)[start : start + 36] == np.array(TRIANGLE, "<f4").tobytes()
    assert file.json["buffers"][found["buffer"]]["extensions"]["EXT_meshopt_compression"][
        "fallback"
    ]


@pytest.mark.parametrize(("half_side", "warning"), [(0.03, None), (0.5, "--shell 0.87")])
def test_a_mesh_far_outside_the_default_shell_is_warned_of(cli, tmp_path, half_side, warning):
    document = model([IDENTITY, QUARTER])
    document["nodes"] = [{"children": [1]}, {"translation": [0, 1, 0], "mesh": 0}]
    document["meshes"] = [
        {"primitives": [{"attributes": {"POSITION": len(document["accessors"])}}]}
    ]
    box = {"min": [-half_side] * 3, "max": [half_side] * 3}
    document["accessors"].append({"componentType": 5126, "count": 3, "type": "VEC3"} | box)
    (path := tmp_path / "box.gltf").write_text(json.dumps(document))
    said = cli("pack", path, "--max-distance", 0.001).err
    assert warning in said if warning else "--shell" not in said
    assert "--shell" not in cli("pack", path, "--max-distance", 0.001, "--shell", 0.03).err


def test_a_skinned_head_is_measured_from_its_bone(cli, corpus, tmp_path):
    """Rogue's head is about a metre across, and hangs on a joint at its base."""
    options = "--max-distance", 0.01, "--only", "rotation", "-o", tmp_path / "rogue.qpk"
    said = cli("pack", corpus / "gltf/Rogue.glb", *options).err
    assert 0.8 < float(said.partition("pass --shell")[2].split()[0]) < 1.6


@pytest.mark.parametrize("kind", ["scale", "translation"])
@pytest.mark.parametrize("growth", [1, 4])
def test_a_track_that_is_left_out_and_would_break_the_distance_is_named(
    cli, tmp_path, kind, growth
):
    joints = [Joint("arm"), Joint("hand", 0, (1, 1, 1))]
    turn = Track(0, "rotation", [0, 1], [IDENTITY, QUARTER])
    other = Track(1, kind, [0, 1], [(1, 1, 1), (growth,) * 3])
    qpack.save(tmp_path / "in.glb", Clip("reach", joints, [turn, other]))
    result = cli("pack", tmp_path / "in.glb", "--max-distance", 0.001, "--only", "rotation")
    assert result.status == 0
    assert (f"leaves out the {kind} of 'hand'" in result.err) == (growth > 1)
