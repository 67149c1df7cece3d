import base64
import json
import struct

import numpy as np
import pytest
from scipy.interpolate import CubicHermiteSpline

import qpack
from qpack import DecodeError
from tests.support import degrees_apart

IDENTITY, QUARTER = (0, 0, 0, 1), (0, 0, 0.5**0.5, 0.5**0.5)
TYPES = {"int8": 5120, "uint8": 5121, "int16": 5122, "uint16": 5123, "float32": 5126}


def model(values, times=(0, 1), path="rotation", dtype="float32", **sampler):
    """One node with one channel, in a data URI."""
    times, values = np.array(times, "<f4"), np.array(values, dtype)
    data = times.tobytes() + values.tobytes()
    return {
        "asset": {"version": "2.0"},
        "nodes": [{"name": "bone"}],
        "buffers": [
            {"byteLength": len(data), "uri": "data:;base64," + base64.b64encode(data).decode()}
        ],
        "bufferViews": [
            {"buffer": 0, "byteLength": times.nbytes},
            {"buffer": 0, "byteOffset": times.nbytes, "byteLength": values.nbytes},
        ],
        "accessors": [
            {"bufferView": 0, "componentType": 5126, "count": len(times), "type": "SCALAR"},
            {
                "bufferView": 1,
                "componentType": TYPES[dtype],
                "count": len(values),
                "normalized": dtype != "float32",
            }
            | {"type": "VEC4" if path == "rotation" else "VEC3"},
        ],
        "animations": [
            {
                "samplers": [{"input": 0, "output": 1, **sampler}],
                "channels": [{"sampler": 0, "target": {"node": 0, "path": path}}],
            }
        ],
    }


@pytest.fixture
def read(tmp_path):
    def run(document, encoding="utf-8"):
        (folder := tmp_path / "model").mkdir(exist_ok=True)
        (folder / "m.gltf").write_text(json.dumps(document), encoding)
        return qpack.load(folder / "m.gltf")[0]

    return run


def test_spline_tangents_are_not_taken_for_keys(read):
    zero = (0, 0, 0, 0)
    with pytest.warns(UserWarning, match="spline tangents"):
        track = read(
            model([zero, IDENTITY, zero, zero, QUARTER, zero], interpolation="CUBICSPLINE")
        ).track("bone")
    assert degrees_apart(track.sample([0, 0.5, 1]), IDENTITY) == pytest.approx(
        [0, 45, 90], abs=0.001
    )
    assert degrees_apart(track.sample(0.25), IDENTITY) == pytest.approx(13.209, abs=0.01)


def test_a_spline_is_followed_between_its_keys(read):
    elements, times = np.random.default_rng(0).normal(size=(2, 3, 3)).astype("f4"), (1, 3.5)
    with pytest.warns(UserWarning, match="spline tangents"):
        track = read(
            model(elements.reshape(6, 3), times, "scale", interpolation="CUBICSPLINE")
        ).tracks[0]
    curve, at = (
        CubicHermiteSpline(times, elements[:, 1], [elements[0, 2], elements[1, 0]]),
        np.linspace(1, 3.5, 999),
    )
    assert np.abs(track.sample(at) - curve(at)).max() < 1e-4


def test_step_holds_and_linear_takes_the_short_arc(read):
    keys = [IDENTITY, -np.array(QUARTER)]
    found = [
        read(model(keys, **s), "utf-16").tracks[0].sample(0.5)
        for s in ({"interpolation": "STEP"}, {})
    ]
    assert degrees_apart(found, IDENTITY) == pytest.approx([0, 45], abs=1e-5)


@pytest.mark.parametrize("dtype", ["int8", "uint8", "int16", "uint16"])
def test_normalised_integers_are_scaled(read, dtype):
    limits = np.iinfo(dtype)
    values = (
        read(model([(0, 0, 0, limits.max), (limits.min, 0, 0, limits.max)], dtype=dtype))
        .tracks[0]
        .values
    )
    assert values.tolist() == [[0, 0, 0, 1], [-1 if limits.min else 0, 0, 0, 1]]


def test_strides_and_sparse_accessors(read):
    document = model([(1, 2, 3), (9, 9, 9), (4, 5, 6), (0, 0, 0)], path="translation")
    document["bufferViews"] += [dict(document["bufferViews"][1])]
    document["bufferViews"][1]["byteStride"], accessor = 24, document["accessors"][1]
    accessor["count"] = 2
    assert read(document).tracks[0].values.tolist() == [[1, 2, 3], [4, 5, 6]]
    indices = {"bufferView": 0, "componentType": 5121}
    accessor["sparse"] = {
        "count": 1,
        "indices": indices,
        "values": {"bufferView": 2, "byteOffset": 12},
    }
    assert read(document).tracks[0].values.tolist() == [[9, 9, 9], [4, 5, 6]]
    del accessor["bufferView"]
    assert read(document).tracks[0].values.tolist() == [[9, 9, 9], [0, 0, 0]]


def test_a_matrix_becomes_a_rest_pose(read):
    document = model([IDENTITY] * 2)
    document["nodes"].append(
        {"children": [0], "matrix": [0, 2, 0, 0, -3, 0, 0, 0, 0, 0, 4, 0, 7, 8, 9, 1]}
    )
    bone, root = read(document).joints
    assert (bone.parent, root.name, root.translation, root.scale) == (
        1,
        "node 1",
        (7, 8, 9),
        (2, 3, 4),
    )
    assert root.rotation == pytest.approx(QUARTER)


def test_a_uri_cannot_leave_the_models_folder(read, tmp_path):
    document = model([IDENTITY] * 2)
    data = base64.b64decode(document["buffers"][0]["uri"].partition(",")[2])
    (tmp_path / "model/sub").mkdir(parents=True)
    (tmp_path / "model/sub/a b.bin").write_bytes(data)
    (tmp_path / "outside.bin").write_bytes(data)
    (tmp_path / "model/link.bin").symlink_to(tmp_path / "outside.bin")
    document["buffers"][0]["uri"] = "sub/a%20b.bin"
    assert len(read(document).times) == 2
    for uri in (
        "../outside.bin",
        "%2e%2e/outside.bin",
        "..\\outside.bin",
        "link.bin",
        f"{tmp_path}/outside.bin",
        f"file://{tmp_path}/outside.bin",
    ):
        document["buffers"][0]["uri"] = uri
        with pytest.raises(DecodeError, match="the model's folder"):
            read(document)


@pytest.mark.parametrize(
    ("section", "change", "cause"),
    [
        (
            "bufferViews",
            {"extensions": {"EXT_meshopt_compression": {}}},
            "compressed with EXT_meshopt_compression",
        ),
        ("bufferViews", {"byteLength": 999}, "past the end"),
        ("accessors", {"count": 3}, "accessor 1: it reaches past"),
        ("accessors", {"count": 2**40}, "over the limit"),
        ("accessors", {"count": -1}, "'count' cannot be -1"),
        ("accessors", {"count": 1}, "2 times for values"),
        ("accessors", {"type": "VEC3"}, "VEC4 is needed"),
        ("buffers", {"uri": "gone.bin"}, "'gone.bin' is not beside"),
        ("nodes", {"children": [0]}, "do not lead to a root"),
        ("nodes", {"rotation": [0, 0, 0]}, "node 0: a joint's rotation"),
        ("animations", {"channels": []}, "no animation of rotation"),
    ],
)
def test_damage_is_named(read, section, change, cause):
    document = model([IDENTITY] * 2)
    document[section][-1] |= change
    with pytest.raises(DecodeError, match=cause):
        read(document)


def pointing(pointer):
    document = model([IDENTITY, QUARTER])
    target = {"path": "pointer", "extensions": {"KHR_animation_pointer": {"pointer": pointer}}}
    document["animations"][0]["channels"].append({"sampler": 0, "target": target})
    return document | {"nodes": [{"name": "bone"}, {"name": "other"}]}


def test_a_pointer_to_a_node_is_a_track_and_any_other_is_named(read):
    assert read(pointing("/nodes/1/rotation")).track("other").values[1] == pytest.approx(QUARTER)
    for pointer in ("/materials/0/emissiveFactor", "/nodes/1/extensions/X/rotation"):
        with pytest.warns(UserWarning, match=f"not kept: channels for '{pointer}'"):
            assert len(read(pointing(pointer)).tracks) == 1
    with pytest.raises(DecodeError, match="2"):
        read(pointing("/nodes/2/rotation"))


def test_extensions_that_are_dropped_or_unknown_are_named(read):
    document = model([IDENTITY, QUARTER])
    read(document | {"extensionsRequired": ["KHR_mesh_quantization", "KHR_texture_basisu"]})
    with pytest.warns(UserWarning, match="requires the extension 'ACME_x'"):
        read(document | {"extensionsRequired": ["ACME_x"]})
    with pytest.warns(UserWarning, match="not kept: the extension 'VRMC_vrm_animation'"):
        read(document | {"extensions": {"VRMC_vrm_animation": {}}})


@pytest.mark.parametrize("name", ["EXT_meshopt_compression", "KHR_meshopt_compression"])
def test_a_meshopt_view_is_read_from_its_fallback(read, name):
    document = model([IDENTITY, QUARTER])
    document["buffers"].append({"byteLength": 3, "uri": "data:;base64,AAAA"})
    document["bufferViews"][1]["extensions"] = {name: {"buffer": 1}}
    assert read(document).track("bone").values[1] == pytest.approx(QUARTER)
    document["buffers"].append({"byteLength": 40})
    for fallback in (1, 2):  # the compressed bytes themselves, and a buffer with no data
        document["bufferViews"][1]["buffer"] = fallback
        with pytest.raises(DecodeError, match="no fallback; decompress it with `npx"):
            read(document)


def full_turn(aside):
    """A spline from a quaternion to about its negative, which passes `aside` / 2 from zero."""
    zero = (0, 0, 0, 0)
    keys = [zero, IDENTITY, zero, zero, (aside, 0, 0, -1), zero]
    return model(keys, (1, 2), interpolation="CUBICSPLINE")


def test_a_spline_through_zero_says_where(read):
    with pytest.raises(DecodeError, match=r"channel 0: .* passes through zero.* at 1\.5 s"):
        read(full_turn(0))


def test_a_spline_too_sharp_to_follow_gives_its_real_error(read):
    with pytest.warns(UserWarning, match="spline") as caught:
        track = read(full_turn(0.01)).track("bone")
    times = np.linspace(1.49, 1.51, 20_001)
    curve = CubicHermiteSpline((1, 2), [IDENTITY, (0.01, 0, 0, -1)], np.zeros((2, 4)))(times)
    real = degrees_apart(track.sample(times), curve).max()
    assert real > 0.1
    assert f"up to {real:.2g}° off" in str(caught[0].message)


def test_end_sites_become_leaf_nodes(tmp_path):
    joints = [qpack.Joint("hips", ends=[(0, 30, 0)]), qpack.Joint("leg", 0)]
    track = qpack.Track(1, "rotation", [0, 1], [IDENTITY, QUARTER])
    qpack.save(tmp_path / "m.glb", qpack.Clip("c", joints, [track]))
    [clip] = qpack.load(tmp_path / "m.glb")
    assert clip.joints[1:] == (joints[1], qpack.Joint("hips_End", 0, (0, 30, 0)))


def test_the_ratio_counts_only_the_keys_that_were_packed(cli, tmp_path):
    document = model([IDENTITY, QUARTER] * 50, range(100)) | {"extras": "x" * 10**5}
    (tmp_path / "m.gltf").write_text(json.dumps(document))
    [result] = json.loads(cli("pack", tmp_path / "m.gltf", "--json").out)
    assert result["source_bytes"] > 10**5
    assert result["animation_bytes"] == 100 * (4 + 16)
    assert f"{2000 / result['summary']['bytes']:.1f} times" in cli("pack", tmp_path / "m.gltf").out


def test_unpack_replaces_a_model_with_meshes_only_by_force(cli, tmp_path):
    qpack.save(packed := tmp_path / "m.qpk", [IDENTITY, QUARTER])
    text = json.dumps(model([IDENTITY, QUARTER]) | {"meshes": [{}]}).encode()
    before = struct.pack("<4sIII4s", b"glTF", 2, 20 + len(text), len(text), b"JSON") + text
    (target := tmp_path / "m.glb").write_bytes(before)
    result = cli("unpack", packed, "-o", target)
    assert (result.status, "--force" in result.err, target.read_bytes()) == (2, True, before)
    assert cli("unpack", packed, "-o", target, "--force").status == 0
    assert cli("unpack", packed, "-o", target).status == 0
    assert target.read_bytes() != before


@pytest.mark.parametrize("by_pointer", [False, True])
def test_morph_weights_have_a_column_for_each_target(read, by_pointer):
    document = model([0, 0.25, 0.5, 1, 0.75, 0], path="weights")
    document["accessors"][1]["type"] = "SCALAR"
    if by_pointer:
        pointer = {"KHR_animation_pointer": {"pointer": "/nodes/0/weights"}}
        document["animations"][0]["channels"][0]["target"] = {
            "path": "pointer",
            "extensions": pointer,
        }
    assert read(document).track("bone", "weights").values.tolist() == [[0, 0.25, 0.5], [1, 0.75, 0]]
    document["accessors"][1]["count"] = 5
    with pytest.raises(DecodeError, match="5 weights cannot be shared among 2 keys"):
        read(document)
