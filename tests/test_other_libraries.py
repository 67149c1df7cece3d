"""A value that says what it is gets taken at its word, by every way in."""

import enum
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
    Bool,
    Bytes,
    Decoder,
    EncodeError,
    Encoder,
    Enum,
    Float,
    Int,
    Optional,
    Rotation,
    Schema,
    String,
    Vec2,
    Vec3,
    rotations,
)
from tests.support import degrees_apart

X, Y, Z, W = XYZW = tuple(np.array([1, 2, 3, 4]) / math.sqrt(30))
BY_NAME = {"w": W, "x": X, "y": Y, "z": Z}
TABLES = {"pandas": pd.DataFrame, "polars": pl.DataFrame, "pyarrow": pa.table}
COLUMNS = {"pandas": pd.Series, "polars": pl.Series, "pyarrow": pa.array}
tables = pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
columns = pytest.mark.parametrize("column", COLUMNS.values(), ids=COLUMNS)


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


def through(field, value):
    schema = Schema("s", {"f": field})
    return Decoder(schema).decode(Encoder(schema).encode({"f": value}))["f"]


def many(fields, given):
    schema = Schema("s", fields)
    data, decoder, records, at = Encoder(schema).encode_many(given), Decoder(schema), [], 0
    while at < len(data):
        record, size = decoder.decode_from(data, at)
        records.append(record)
        at += size
    return records


def column_through(field, column):
    return [record["f"] for record in many({"f": field}, {"f": column})]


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


def test_a_pandas_row_gives_its_own_values_and_not_its_attributes():
    fields = {"size": Int(0, 99), "name": String(9), "index": Int(0, 9, default=4)}
    schema, frame = Schema("s", fields), pd.DataFrame({"size": [50], "name": ["bob"]}, index=["i"])
    record = Decoder(schema).decode(Encoder(schema).encode(frame.iloc[0]))
    assert record == {"size": 50, "name": "bob", "index": 4}
    assert many(fields, [row for _, row in frame.iterrows()]) == [record]
    for wrong in (frame, pd.Series([50, "bob"])):
        with pytest.raises(EncodeError):
            Encoder(schema).encode(wrong)


def test_integers_that_pandas_made_floats_are_integers_unless_it_may_have_rounded_them():
    fields = {"id": Int(0, 2**62), "x": Float(bits=64)}
    [record] = many(fields, [pd.DataFrame({"id": [7], "x": [-0.0]}).iloc[0]])
    assert (record["id"], math.copysign(1, record["x"])) == (7, -1)
    with pytest.raises(EncodeError, match="not an integer"):
        many(fields, [pd.DataFrame({"id": [2**53 + 1], "x": [0.5]}).iloc[0]])


FIELDS = {
    "id": Int(0, 2**63),
    "name": String(9),
    "at": Vec2(0, 9, 1),
    "mood": Enum("calm", "cross"),
    "ammo": Optional(Int(0, 9)),
    "aim": Optional(Vec2(0, 9, 1)),
    "tags": Array(Int(0, 9), max_length=3),
    "owner": Schema("owner", {"team": Int(0, 3), "bot": Bool(default=False)}),
}
RECORDS = [
    {"id": 2**62 + 1, "name": "a\0", "at": (1, 2), "mood": "cross", "ammo": None, "aim": (5, 6)}
    | {"tags": [1], "owner": {"team": 2, "bot": False}},
    {"id": 5, "name": "", "at": (3, 4), "mood": "calm", "ammo": 3, "aim": None}
    | {"tags": [], "owner": {"team": 0, "bot": False}},
]


@tables
def test_a_table_gives_its_rows(table):
    whole = {name: [record[name] for record in RECORDS] for name in FIELDS}
    assert many(FIELDS, table(whole | {"unused": [1, 2]})) == RECORDS
    spread = {"at_y": [2, 4], "at_x": [1, 3], "aim.x": [5, None], "aim.y": [6, None]}
    spread |= {"owner_team": [2, 0]}
    spread |= {name: whole[name] for name in FIELDS if name not in ("at", "aim", "owner")}
    assert many(FIELDS, table(spread)) == RECORDS
    assert through(Array(Schema("s", FIELDS), max_length=2), table(spread)) == RECORDS


@tables
def test_a_table_of_numbers_feeds_a_snapshot(table):
    schema = Schema("s", {"at": Vec2(0, 9, 1), "hp": Int(0, 9)})
    given = table({"id": [8, 3], "hp": [1, 2], "at.x": [4.0, 5.0], "at.y": [6, 7]})
    receiver = qpack.SnapshotReceiver(schema)
    receiver.receive(*qpack.SnapshotSender(schema).encode(0, given["id"], given))
    ids, state = receiver.state()
    assert (ids.tolist(), state["at"].tolist()) == ([3, 8], [[5, 7], [4, 6]])


def test_a_field_takes_only_its_own_columns():
    place, old = Vec2(0, 9, 1), pd.DataFrame({"p_old_x": [1], "p_old_y": 2, "p_err_x": 0})
    fields = {"p": Optional(place), "p_old": place}
    assert many(fields, old) == [{"p": None, "p_old": (1, 2)}]
    both = old.assign(pX=3, pY=4)
    for given in (both, list(both.itertuples()), both.to_records()):
        assert many(fields, given) == [{"p": (3, 4), "p_old": (1, 2)}]


def test_a_field_with_a_default_is_not_dropped_for_its_name_or_place():
    fields, frame = {"a": Int(0, 9), "hp": Optional(Int(0, 9))}, pd.DataFrame({"a": [1], "hp": 2})
    for given in (frame.set_index("hp"), pd.read_csv(io.StringIO("a, hp\n1, 2"))):
        assert many(fields, given) == [{"a": 1, "hp": 2}]
    with pytest.raises(EncodeError, match="no 'hp', but there is 'HP'"):
        many(fields, frame.rename(columns={"hp": "HP"}))
    with pytest.raises(EncodeError, match="lost the name"):
        many(fields, list(frame.rename(columns={"hp": "h.p"}).itertuples()))


def test_a_pandas_column_holds_integers_after_its_gaps_are_gone():
    column = pd.Series([1, None])
    assert column_through(Int(-1, 9), column.fillna(-1)) == [1, -1]
    with pytest.raises(EncodeError, match=r"record 1: f: 0\.5 is not an integer"):
        column_through(Int(-1, 9), column.fillna(0.5))


def test_an_empty_table_is_an_empty_world():
    assert qpack.SnapshotSender(Schema("s", {"x": Bool()})).encode(0, [], pd.DataFrame([])) == []


def test_saving_a_table_says_that_its_times_are_not_read():
    with pytest.warns(UserWarning, match="give times or rate"):
        qpack.save(io.BytesIO(), pd.DataFrame(twice() | {"t": [0, 5]}))


@tables
def test_a_table_with_none_of_the_fields_is_refused(table):
    with pytest.raises(EncodeError, match="name none of the fields"):
        many({"count": Int(0, 9, default=1)}, table({"cuont": [5]}))


@columns
@pytest.mark.parametrize(
    ("field", "value"),
    [(Int(0, 9), 3), (Float(0, 9, 1), 3.0), (Bool(), True), (String(3), "a"), (Bytes(3), b"a")],
)
def test_a_null_is_none_or_an_error(column, field, value):
    assert column_through(Optional(field), column([value, None])) == [value, None]
    with pytest.raises(EncodeError, match="record 1: f"):
        column_through(field, column([value, None]))


@pytest.mark.parametrize(
    "missing", [np.ma.masked, np.ma.array(3, mask=True), pd.NA, pa.scalar(None, pa.int8())], ids=str
)
@pytest.mark.parametrize(
    "field", [Float(0, 9, 1), Int(0, 9), Bool(), qpack.Angle(8), Bytes(8), Vec2(0, 9, 1)], ids=repr
)
def test_a_missing_value_is_none_or_an_error(missing, field):
    assert through(Optional(field), missing) is None
    with pytest.raises(EncodeError, match="f: the value is missing"):
        through(field, missing)


def test_a_mask_hides_its_values_in_every_kind_of_column():
    fields = {"n": Int(0, 9), "s": String(3), "v": Vec2(0, 9, 1)}
    optional = {name: Optional(field) for name, field in fields.items()}
    plain = np.array([(1, "a", (2, 3)), (4, "b", (5, 6))], Decoder(Schema("s", fields)).dtype)
    first, second = {"n": 1, "s": "a", "v": (2, 3)}, {"n": 4, "s": "b", "v": (5, 6)}
    assert many(fields, np.ma.array(plain)) == [first, second]
    for name in fields:
        rows = np.ma.array(plain)
        rows[name][1] = np.ma.masked
        for given in (rows, list(rows), {key: rows[key] for key in fields}):
            assert many(optional, given) == [first, second | {name: None}]
            with pytest.raises(EncodeError, match=f"record 1: {name}: the value is missing"):
                many(fields, given)
    for field in (Optional(Vec2(0, 9, 1)), Bytes(2)):
        with pytest.raises(EncodeError, match="masked"):
            through(field, np.ma.array([1, 2], np.uint8, mask=[0, 1]))


def test_a_mask_holds_in_the_layout_of_decode_many():
    fields = {"o": Optional(Int(0, 9)), "a": Array(Int(0, 9), max_length=2), "b": Bytes(2)}
    schema, record = Schema("s", fields), {"o": 1, "a": [2], "b": b"x"}
    rows = Decoder(schema).decode_many(Encoder(schema).encode(record))
    assert many(fields, list(rows)) == [record]
    masked = np.ma.array(rows)
    masked["o"]["value"][0] = masked["a"]["items"][0, 1] = np.ma.masked
    assert many(fields, masked) == [record | {"o": None}]
    masked["a"]["length"][0] = np.ma.masked
    with pytest.raises(EncodeError, match="length"):
        many(fields, masked)


class State(enum.IntEnum):
    idle = 1
    run = 2
    dead = 3


def test_int_enum_members_are_never_taken_for_indices():
    members, field = [State.idle, State.run], Enum(State)
    for safe in (members, np.array(members, object), np.array([0, 1]), np.uint8([0, 1])):
        assert column_through(field, safe) == members
    assert column_through(field, np.uint8([1, 2])) == [State.run, State.dead]
    narrow = pl.Series([1, 2], dtype=pl.UInt8)
    for unsafe in (np.array(members), pd.Series(members), list(np.array(members)), narrow, [1, 2]):
        for kind in (field, Optional(field)):
            with pytest.raises(EncodeError, match="values or their indices"):
                column_through(kind, unsafe)
    with pytest.raises(EncodeError, match="values or their indices"):
        through(Array(field, 2), np.array(members))
    from_zero = enum.IntEnum("FromZero", "a b", start=0)
    assert column_through(Enum(from_zero), np.array(list(from_zero))) == list(from_zero)
    assert column_through(Optional(Enum(from_zero)), pl.Series([1, None])) == [from_zero.b, None]


def test_an_int_enum_is_known_by_its_integers_whatever_its_values_are():
    class Level(int, enum.Enum):
        def __new__(cls, number, label):
            member = int.__new__(cls, number)
            member._value_ = label
            return member

        low, middle, high = (1, "l"), (2, "m"), (3, "h")

    with pytest.raises(EncodeError, match="values or their indices"):
        column_through(Enum(Level), np.array([Level.low, Level.middle]))


class Colour(enum.Enum):
    red = 1
    green = 2
    blue = 3


def test_a_plain_enums_values_in_a_table_are_never_taken_for_indices_in_silence():
    field, members = Enum(Colour), [Colour.red, Colour.green]
    assert column_through(field, pd.Series(members)) == members
    for indices in (np.array([1, 2]), pd.Series(np.uint8([1, 2])), pl.Series(np.uint8([1, 2]))):
        assert column_through(field, indices) == [Colour.green, Colour.blue]
    assert column_through(field, pl.Series([0, 1])) == members
    for values in (pl.Series([1, 2]), pa.array([1, 2])):
        with pytest.raises(EncodeError, match="values or their indices"):
            column_through(field, values)
    with pytest.warns(UserWarning, match="taking a column as indices"):
        assert column_through(field, pd.Series([1, 2])) == [Colour.green, Colour.blue]


@pytest.mark.parametrize("column", [pd.Series, pl.Series, pa.array])
def test_a_table_may_hold_an_enums_values_if_they_are_text(column):
    gait = enum.StrEnum("Gait", "WALK RUN")
    cells = column(["run", "WALK", None])
    assert column_through(Optional(Enum(gait)), cells) == [gait.RUN, gait.WALK, None]
    assert list(cells)[:1] == list(column(["run"]))
    crossed = enum.StrEnum("Crossed", {"a": "b", "b": "c"})
    with pytest.raises(EncodeError, match="one member's name and another's value"):
        column_through(Enum(crossed), column(["b"]))


@pytest.mark.parametrize(
    ("field", "labels"),
    [
        *(
            (Vec2(bits=32), [own.format(axis) for axis in "xy"])
            for own in ("at[{}]", "{}_at", "at_{}_mm")
        ),
        (Rotation(), ["at_0", "at_1", "at_2", "at_3"]),
        (Array(Int(0, 9), 2), ["at_0", "at_1"]),
        (Schema("at", {"team": Int(0, 9)}), ["at/team"]),
    ],
)
def test_parts_that_are_named_another_way_do_not_make_a_field_missing(field, labels):
    fields = {"n": Int(0, 9), "at": Optional(field)}
    with pytest.raises(EncodeError, match="there is no 'at', but there is"):
        many(fields, pd.DataFrame({label: [1] for label in ("n", *labels)}))
    assert many(fields, pd.DataFrame({"n": [1], "attack": [1]})) == [{"n": 1, "at": None}]


def test_a_longer_name_for_a_missing_field_is_warned_of():
    fields = {"n": Int(0, 9), "rot": Optional(Rotation())}
    table = pd.DataFrame({label: [1] for label in ("n", "rot_quat_x", "rot_quat_y", "rot_quat_z")})
    assert many(fields, table) == [{"n": 1, "rot": None}]
    with pytest.warns(UserWarning, match="columns such as 'rot_quat_x'"):
        many(fields, table.assign(rot_quat_w=1))


def test_an_empty_column_beside_a_fields_parts_does_not_hide_them():
    owner = Schema("owner", {"id": Int(0, 9)})
    fields = {"pos": Optional(Vec2(bits=32)), "owner": Optional(owner)}
    table = pd.json_normalize(
        [{"pos": {"x": 1, "y": 2}, "owner": {"id": 3}}, dict.fromkeys(fields)]
    )
    records = [{"pos": (1, 2), "owner": {"id": 3}}, dict.fromkeys(fields)]
    assert many(fields, table) == many(fields, [table.iloc[0], table.iloc[1]]) == records
    nulls = pl.DataFrame({"pos": [None], "pos.x": [1], "pos.y": [2]})
    assert many(fields, nulls) == [{"pos": (1, 2), "owner": None}]
    assert many(fields, table.assign(pos=[(5, 6), None]))[0]["pos"] == (5, 6)
    with pytest.raises(EncodeError, match="'pos' is missing in rows where"):
        many(fields, table.assign(pos=[None, (5, 6)]))


def test_a_column_that_may_be_something_else_never_fills_a_missing_field():
    fields = {"owner": Optional(Schema("owner", {"id": Int(0, 9)}))}
    row = namedtuple("Row", "owner owner_id")(None, 5)
    assert many(fields, [row]) == [{"owner": None}]
    with pytest.raises(EncodeError, match="drop one or the other"):
        many(fields, pd.DataFrame([row]))


def test_a_row_with_text_keeps_the_integers_that_a_gap_made_floats():
    table = pd.DataFrame({"name": ["a", "b"], "kills": [3, None]})
    fields = {"name": String(1), "kills": Optional(Int(0, 9))}
    assert many(fields, [table.iloc[0], table.iloc[1]]) == many(fields, table)


def test_values_that_cannot_be_indices_are_called_values():
    with pytest.raises(EncodeError, match="such as 3 are the members' values, but"):
        column_through(Enum(State), pd.Series(list(State)))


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
