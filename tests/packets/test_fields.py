import enum
import math
import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import transform

from qpack import (
    Angle,
    Array,
    Bool,
    Bytes,
    EncodeError,
    Encoder,
    Enum,
    Float,
    Int,
    Optional,
    Rotation,
    Schema,
    SchemaError,
    String,
    Vec2,
    Vec3,
)
from tests.schemas import PLAYER, TEAM, one, round_trip, samples


class Colour(enum.Enum):
    RED = 5
    GREEN = 9


def test_a_schema_gives_its_size_and_errors():
    assert (PLAYER.bits, PLAYER.max_bytes) == (110, 14)
    assert (TEAM.bits, TEAM.min_bits, TEAM.max_bits) == (None, 9, 9 + 96 + 2200)
    errors = TEAM.max_errors
    assert errors["players[].position"] == pytest.approx(0.002)
    assert (errors["players[].health"], errors["players[].rotation"]) == (
        0,
        pytest.approx(0.1315, abs=1e-4),
    )


def test_bits_fill_from_the_least_significant_end():
    schema = Schema("s", {"a": Int(0, 7), "b": Int(0, 127), "c": Int(0, 63)})
    assert Encoder(schema).encode({"a": 1, "b": 2, "c": 3}) == b"\x11\x0c"


def test_a_value_on_a_half_step_gets_the_specifications_code():
    assert Encoder(one(Float(0, 10, 0.01))).encode({"x": 0.005}) == b"\x01\x00"


@pytest.mark.parametrize(
    ("low", "high"), [(0, 2**64 - 1), (-(2**63), 2**63 - 1), (-3, -3), (2**63, 2**63 + 1)]
)
def test_an_int_takes_exactly_its_range(low, high):
    for value in (low, high):
        assert round_trip(Int(low, high), value) == value
    for value in (low - 1, high + 1, low + 2**64, high - 2**64, 10**40):
        with pytest.raises(EncodeError, match=f"x: {value} is not an integer from {low} to {high}"):
            round_trip(Int(low, high), value)
        assert round_trip(Int(low, high, clamp=True), value) == min(max(value, low), high)


@given(st.floats(-1e6, 1e6), st.floats(0, 1e6), st.floats(1e-6, 1e3), st.floats(0, 1))
def test_a_float_stays_in_range_within_its_error_and_does_not_drift(low, span, step, fraction):
    field, value = Float(low, low + span, step), low + span * fraction
    back = round_trip(field, value)
    assert low <= back <= low + span
    assert abs(back - value) <= field.max_error
    assert round_trip(field, back) == back
    assert not low <= 0 <= low + span or round_trip(field, 0) == 0


def test_half_floats_round_as_numpy_does():
    halves = np.arange(0x7C00, dtype=np.uint16).view(np.float16).astype(float)
    middles = (halves[:-1] + halves[1:]) / 2
    values = np.concatenate(
        [halves, -middles, np.nextafter(middles, 0), np.nextafter(middles, 1e9), [65519.9, 1e-300]]
    )
    assert Encoder(one(Float(bits=16))).encode_many({"x": values}) == values.astype("<f2").tobytes()
    assert [round_trip(Float(bits=16), v) for v in halves[::97]] == halves[::97].tolist()


@given(st.floats(-1e12, 1e12), st.integers(1, 48), st.booleans())
def test_an_angle_wraps_within_its_error(value, bits, degrees):
    field, turn = Angle(bits, degrees=degrees), 360 if degrees else math.tau
    back = round_trip(field, value)
    assert -turn / 2 <= back < turn / 2
    assert abs(math.remainder(back - math.fmod(value, turn), turn)) <= field.max_error


@pytest.mark.parametrize(
    ("field", "value", "expected"),
    [
        (Bool(), np.True_, True),
        (Int(0, 9), np.uint8(4), 4),
        (Float(0, 1, 0.25, clamp=True), 7, 1.0),
        (Float(bits=32), np.float32(0.1), float(np.float32(0.1))),
        (Vec2(0, (1, 100), (0.5, 10)), np.array([0.4, 33]), (0.5, 30.0)),
        (Vec3(bits=64), SimpleNamespace(x=1, y=2, z=3), (1.0, 2.0, 3.0)),
        (Rotation(scalar_first=True), transform.Rotation.identity(), (1.0, 0.0, 0.0, 0.0)),
        (Enum(Colour), "GREEN", Colour.GREEN),
        (Enum("RED", "GREEN"), Colour.GREEN, "GREEN"),
        (String(6), "a\0😀", "a\0😀"),
        (Bytes(3), bytearray(b"a\0\0"), b"a\0\0"),
        (Array(Int(0, 9), 3), np.arange(3), [0, 1, 2]),
        (Array(Optional(Bool()), max_length=3), (None, False), [None, False]),
    ],
)
def test_values_of_other_types_are_taken(field, value, expected):
    assert repr(round_trip(field, value)) == repr(expected)


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        (Int(0, 255), 256, "x: 256 is not an integer from 0 to 255"),
        (Int(0, 9), 3.0, "3.0 is not an integer"),
        (Bool(), 2, "True or False"),
        (Bool(), "no", "True or False"),
        (Float(0, 1, 0.1), 1.01, "a number from 0.0 to 1.0"),
        (Float(0, 1, 0.1, clamp=True), math.nan, "nan is not"),
        (Float(0, 1, 0.1), "0.5", "is not a number"),
        (Float(bits=16), 65520, "16 bits can hold"),
        (Float(bits=32), 1e39, "32 bits can hold"),
        (Float(bits=64), math.inf, "finite"),
        (Angle(8), math.inf, "finite angle"),
        (Vec3(0, 1, 0.1), (0, 0), "3 numbers"),
        (Vec3(0, 1, 0.1), (0, 2, 0), r"x\.y: 2 is not"),
        (Rotation(), (0, 0, 0, 0), "x: the rotation is zero"),
        (Rotation(), np.ones((2, 4)), "one quaternion"),
        (Enum("idle", "run"), "rum", "did you mean 'run'"),
        (Enum("idle", "run"), 1, "not one of"),
        (String(3), "éé", "takes 4 bytes, but the most is 3"),
        (String(3), "\ud800", "UTF-8"),
        (String(3), b"a", "is not text"),
        (Bytes(3), "a", "is not up to 3 bytes"),
        (Bytes(3), 2, "is not up to 3 bytes"),
        (Array(Bool(), 2), [True], "1 items is not a list of 2"),
        (Array(String(1), max_length=2), "ab", "not a list"),
        (Array(Optional(Vec2(0, 1, 1)), 2), [None, (0, 5)], r"x\[1\]\.y: 5"),
        (PLAYER, 5, "not a mapping or object"),
    ],
)
def test_a_bad_value_names_its_field_and_what_is_allowed(field, value, cause):
    with pytest.raises(EncodeError, match=cause):
        round_trip(field, value)


def nested(levels):
    field = Bool()
    for _ in range(levels):
        field = one(field)
    return field


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Int(5, 4), "max must be an integer from 5"),
        (lambda: Int(0, 2**64), "max must be"),
        (lambda: Int(0.0, 1), "min must be an integer"),
        (lambda: Int(0, 1, default=2), "default: 2 is not"),
        (lambda: Float(0, 1), "give min, max and step"),
        (lambda: Float(0, 1, 0), "step must be positive"),
        (lambda: Float(1, 0, 1), "above max"),
        (lambda: Float(0, 1e9, 1e-9), "too fine"),
        (lambda: Float(bits=24), "16, 32 or 64"),
        (lambda: Vec3((0, 0), 1, 1), "one number or 3"),
        (lambda: Enum("a", "a"), "twice"),
        (lambda: Enum([]), "number of names"),
        (lambda: Enum({"a", "b"}), "need an order"),
        (lambda: Array(Bool, 2), r"write Bool\(...\)"),
        (lambda: Array(Bool()), "either length or max_length"),
        (lambda: Optional(Optional(Bool())), "cannot hold another"),
        (lambda: Schema("", {}), "name must be text"),
        (lambda: Schema("s", {"x": int}), "must be a field"),
        (lambda: Array(Bool(), max_length=2**31 - 1), "1,048,576"),
        (lambda: Array(Array(Int(1, 1), 2**20), 2**20), "values in a record"),
        (lambda: Schema("s", {f"f{i}": Bool() for i in range(4097)}), "4,096"),
        (lambda: nested(33), "33 levels of nesting"),
    ],
)
def test_a_bad_definition_is_refused(make, cause):
    with pytest.raises(SchemaError, match=cause):
        make()


def test_the_deepest_schema_works_and_reports_its_whole_path():
    value = 3
    for _ in range(32):
        value = {"x": value}
    with pytest.raises(EncodeError, match=r"^x(\.x){31}: 3"):
        Encoder(nested(32)).encode(value)


@pytest.mark.parametrize("seed", range(20))
def test_schemas_are_immutable_values(seed):
    schema = samples(seed, 0)[0]
    assert {schema, pickle.loads(pickle.dumps(schema)), samples(seed, 0)[0]} == {schema}
    assert schema != Schema(schema.name, dict(reversed(schema.fields.items())))
    with pytest.raises(AttributeError):
        schema.version = 2
    with pytest.raises(TypeError):
        schema.fields["more"] = Bool()


def test_a_default_cannot_be_changed_through_what_it_gives():
    field = Array(Int(0, 9), max_length=3, default=[1])
    field.default.append(2)
    assert field.default == [1]
    assert round_trip(pickle.loads(pickle.dumps(Enum(Colour))), "RED") is Colour.RED
