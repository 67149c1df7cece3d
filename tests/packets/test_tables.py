"""Rows, tables, masks and enums from other libraries keep their meaning in a schema's fields."""

import enum
import io
import math
from collections import namedtuple

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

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
)
from tests.foreign import column_through, columns, many, tables, through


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


@columns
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
