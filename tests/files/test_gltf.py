import base64
import json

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


def test_a_matrix_becomes_a_rest_pose_and_morph_weights_a_warning(read):
    document = model([IDENTITY] * 2)
    document["nodes"].append(
        {"children": [0], "matrix": [0, 2, 0, 0, -3, 0, 0, 0, 0, 0, 4, 0, 7, 8, 9, 1]}
    )
    document["animations"][0]["channels"].append(
        {"sampler": 0, "target": {"node": 0, "path": "weights"}}
    )
    with pytest.warns(UserWarning, match="not kept: morph weights"):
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
