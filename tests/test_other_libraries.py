"""A value that says what it is gets taken at its word, by every way in."""

import gc
import io
import math
import subprocess
import sys
from collections import deque, namedtuple
from dataclasses import dataclass
from types import SimpleNamespace

import msgpack
import numpy as np
import panda3d.core as panda
import pandas as pd
import polars as pl
import pyarrow as pa
import pyquaternion
import pytest
import quaternion
from pyglm import glm
from scipy.spatial.transform import Rotation as ScipyRotation

import qpack
from qpack import (
    Array,
    Decoder,
    EncodeError,
    Encoder,
    Int,
    Optional,
    Rotation,
    Schema,
    Vec2,
    Vec3,
    rotations,
)
from tests.foreign import TABLES, column_through, through
from tests.support import degrees_apart

X, Y, Z, W = XYZW = tuple(np.array([1, 2, 3, 4]) / math.sqrt(30))
BY_NAME = {"w": W, "x": X, "y": Y, "z": Z}


def twice(prefix=""):
    return {prefix + name: [value] * 2 for name, value in BY_NAME.items()}


ONE = {
    "PyGLM": glm.quat(W, X, Y, Z),
    "PyGLM double": glm.dquat(W, X, Y, Z),
    "Panda3D": panda.LQuaternion(W, X, Y, Z),
    "Panda3D rotation": panda.LRotationd(W, X, Y, Z),
    "pyquaternion": pyquaternion.Quaternion(W, X, Y, Z),
    "numpy-quaternion": quaternion.quaternion(W, X, Y, Z),
    "scipy": ScipyRotation.from_quat(XYZW),
    "attributes": SimpleNamespace(**BY_NAME),
    "named tuple": namedtuple("Q", "w x y z")(W, X, Y, Z),
    "dict": BY_NAME,
    "pandas row": pd.Series(BY_NAME),
    "pandas row, i j k": pd.Series({"real": W, "i": X, "j": Y, "k": Z}),
    "pyarrow struct": pa.scalar(BY_NAME),
    "numpy row": np.array([(W, X, Y, Z)], [(name, float) for name in "wxyz"])[0],
}
TWO = {
    **{f"list of {name}": [one, one] for name, one in ONE.items()},
    **{name: table(twice()) for name, table in TABLES.items()},
    "prefixes, among others": pd.DataFrame({"x": [7, 8], "t": [0, 1]} | twice("Rot_")),
    "deque": deque([ONE["PyGLM"]] * 2),
    "PyGLM array": glm.array([ONE["PyGLM"]] * 2),
    "numpy-quaternion array": np.array([ONE["numpy-quaternion"]] * 2),
    "object array": np.array([ONE["pyquaternion"]] * 2),
    "scipy": ScipyRotation.from_quat([XYZW] * 2),
    "Series of objects": pd.Series([ONE["pyquaternion"]] * 2, index=["a", "b"]),
    "polars struct": pl.DataFrame(twice()).to_struct(),
    "pyarrow struct": pa.array([BY_NAME] * 2),
    "structured": np.array([(W, X, Y, Z)] * 2, [(name, float) for name in "wxyz"]),
}


def saved(write):
    write(file := io.BytesIO())
    return qpack.load(io.BytesIO(file.getvalue()))[0]


@pytest.mark.parametrize("first", [False, True])
@pytest.mark.parametrize("name", ONE)
def test_one_quaternion_is_read_by_its_names(name, first):
    q, codec = ONE[name], qpack.RotationCodec("cube:48", scalar_first=first)
    field = Rotation("cube:48", scalar_first=first)
    in_callers_order = [
        codec.decode(codec.encode(q)),
        codec.unpack(codec.pack(q), 1)[0],
        through(field, q),
        through(Optional(field), q),
        Rotation("cube:48", scalar_first=first, default=q).default,
        rotations.slerp(q, q, 0.5, scalar_first=first),
    ]
    found = [np.roll(one, -first) for one in in_callers_order]
    found += [qpack.Joint("j", rotation=q).rotation, rotations.normalize(q)]
    found.append(rotations.from_matrix(rotations.to_matrix(q, scalar_first=first)))
    assert degrees_apart(found, XYZW).max() < 0.01


@pytest.mark.parametrize("first", [False, True])
@pytest.mark.parametrize("name", TWO)
def test_many_quaternions_are_read_by_their_names(name, first):
    qs, codec = TWO[name], qpack.RotationCodec("cube:48", scalar_first=first)
    field = Rotation("cube:48", scalar_first=first)

    def stream(file):
        with qpack.StreamWriter(file, rate=1, max_error=0.001) as writer:
            writer.write(qs)

    in_callers_order = [
        codec.decode(codec.encode(qs)),
        column_through(field, qs),
        column_through(Optional(field), qs),
        through(Array(field, 2), qs),
    ]
    found = [np.roll(two, -first, axis=1) for two in in_callers_order]
    found.append(qpack.Track(0, "rotation", [0, 1], qs).values)
    found.append(saved(lambda file: qpack.save(file, qs, rate=1, max_error=0.001)).rotations[:, 0])
    found.append(saved(stream).rotations[:, 0])
    assert degrees_apart(np.reshape(found, (14, 4)), XYZW).max() < 0.01


def test_names_hold_at_any_place_in_nested_lists():
    nested = [[XYZW, ONE["Panda3D"]], [ONE["PyGLM"], np.array(XYZW)]]
    assert np.allclose(rotations.normalize(nested), XYZW)


def test_msgpack_wraps_any_quaternion_object():
    hooks = qpack.MsgpackHooks()
    data = msgpack.packb([ONE["Panda3D"], ONE["pyquaternion"]], default=hooks.default)
    assert degrees_apart(msgpack.unpackb(data, ext_hook=hooks.ext_hook), XYZW).max() < 0.14


@pytest.mark.parametrize(
    "given",
    [
        glm.vec4(W, X, Y, Z),
        panda.LVecBase4(W, X, Y, Z),
        pd.DataFrame([[W, X, Y, Z]], columns=["q0", "q1", "q2", "q3"]),
        pd.DataFrame([[W, X, Y, Z]], columns=["cosine", "x", "y", "z"]),
        pd.Series([W, X, Y, Z], index=[3, 2, 1, 0]),
    ],
)
def test_what_does_not_name_its_components_is_read_by_position(given):
    found = rotations.to_matrix(given, scalar_first=True)
    assert np.allclose(found, ScipyRotation.from_quat(XYZW).as_matrix(), atol=1e-6)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (pd.DataFrame([XYZW], columns=["cosine", "x", "y", "z"]), "none is named w"),
        (pd.DataFrame(twice("a") | twice("b")), "several sets"),
        (pd.DataFrame([XYZW], columns=list("xyzz")), "two columns"),
        (pl.DataFrame(twice() | {"z": [Z, None]}), r"missing or masked value at index \(1, 2\)"),
        ([np.ma.array(XYZW, mask=[0, 1, 0, 0]), XYZW], "missing or masked"),
        ([X, np.ma.masked, Z, W], "missing or masked"),
        (pa.array([XYZW, None]), "missing or masked"),
        (pl.LazyFrame(twice()), "must be quaternions"),
    ],
)
def test_rotations_that_cannot_be_read_safely_are_refused(given, cause):
    for call in (qpack.RotationCodec().encode, rotations.to_matrix):
        with pytest.raises(EncodeError, match=cause):
            call(given)


def test_vectors_are_read_by_name_if_they_have_names_and_otherwise_by_position():
    field, named = Vec3(0, 99, 1), {"z": 10, "y": 20, "x": 30}
    ordered = pd.Series([10, 20, 30]).sort_values(ascending=False)
    for given in (ordered, pd.Series(named), named, glm.vec3(30, 20, 10), pa.array([30, 20, 10])):
        assert through(field, given) == qpack.Joint("j", translation=given).translation
        assert through(field, given) == (30, 20, 10)
    assert through(Array(Int(0, 99), 3), ordered) == [30, 20, 10]
    frame = pd.DataFrame([named])
    assert column_through(field, frame) == [(30, 20, 10)]
    assert qpack.Track(0, "scale", [0], frame).values.tolist() == [[30, 20, 10]]
    for wrong_field, given in ((field, ONE["pyquaternion"]), (Vec2(0, 99, 1), named)):
        with pytest.raises(EncodeError, match="numbers"):
            through(wrong_field, given)


def test_saving_a_table_says_that_its_times_are_not_read():
    with pytest.warns(UserWarning, match="give times or rate"):
        qpack.save(io.BytesIO(), pd.DataFrame(twice() | {"t": [0, 5]}))


def test_a_table_whose_rows_are_the_components_is_refused():
    table, codec = pd.DataFrame(np.eye(4), index=list("wxyz")), qpack.RotationCodec()
    with pytest.raises(EncodeError, match="transpose it"):
        codec.encode(table)
    assert codec.encode(table.T)[0] == codec.encode([0, 0, 0, 1])


def test_a_users_class_never_finds_a_list_with_empty_places():
    @dataclass
    class Item:
        n: int

        def __post_init__(self):
            young = [one for one in gc.get_objects() if type(one) is list and len(one) == 23]
            assert all(len(gc.get_referents(one)) == 23 for one in young)

    @dataclass
    class Bag:
        items: list[Item]

    schema = Schema("bag", {"items": Array(Schema("item", {"n": Int(0, 9)}), 23)})
    bag = Decoder(schema, Bag).decode(Encoder(schema).encode({"items": [{"n": 1}] * 23}))
    assert (len(bag.items), gc.is_tracked(bag.items)) == (23, True)


def test_none_of_these_libraries_is_imported():
    code = (
        "import sys, qpack.cli; qpack.RotationCodec().encode([[0, 0, 0, 1]]); print(*sys.modules)"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "qpack.common.foreign" in loaded
    assert not loaded & {"pandas", "polars", "pyarrow", "pyglm", "panda3d", "quaternion", "scipy"}
