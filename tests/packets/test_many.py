import tracemalloc

import numpy as np
import pytest

from qpack import (
    Array,
    Bool,
    Bytes,
    DecodeError,
    Decoder,
    EncodeError,
    Encoder,
    Enum,
    Float,
    Int,
    Optional,
    Schema,
    SchemaError,
    String,
)
from tests.schemas import ALICE, PLAYER, TEAM, damaged, one, samples


def row_values(field, cell):
    """Reads a row as the manual describes it."""
    match field:
        case Schema():
            return {name: row_values(part, cell[name]) for name, part in field.fields.items()}
        case Optional():
            return row_values(field.item, cell["value"]) if cell["present"] else None
        case Array():
            return [
                row_values(field.item, x)
                for x in (cell if field.length else cell["items"][: cell["length"]])
            ]
        case Bytes():
            return cell["items"][: cell["length"]].tobytes()
        case Enum():
            return field.names[cell]
    return tuple(cell.tolist()) if cell.shape else cell.item()


@pytest.mark.parametrize("seed", range(80))
def test_many_records_are_the_single_ones_end_to_end(seed):
    schema, values, _ = samples(seed, 131 if seed % 2 else 9, fixed=seed % 2)
    encoder, decoder = Encoder(schema), Decoder(schema)
    records = [encoder.encode(value) for value in values]
    lists = {name: [value[name] for value in values] for name in schema.fields}
    assert encoder.encode_many(values) == encoder.encode_many(lists) == b"".join(records)

    rows, decoded = decoder.decode_many(b"".join(records)), list(map(decoder.decode, records))
    assert [row_values(schema, row) for row in rows] == decoded
    again = b"".join(map(encoder.encode, decoded))
    columns = {name: rows[name].copy() for name in schema.fields}
    assert encoder.encode_many(rows) == encoder.encode_many(columns) == again
    assert encoder.encode_many(columns | {"last": lists["last"]}) == again
    assert encoder.encode_many(rows[::-1]) == b"".join(map(encoder.encode, decoded[::-1]))
    assert encoder.encode_many(rows[:0]) == b""
    assert decoder.decode_many(b"").shape == (0,)


@pytest.mark.parametrize("seed", range(30))
def test_the_mask_and_the_first_refusal_match_single_records(seed, path):
    schema, values, rng = samples(seed, 300, fixed=True)
    encoder, decoder = Encoder(schema), Decoder(schema)
    records = [encoder.encode(value) for value in values]
    records[140:] = [damaged(rng, data).ljust(len(data))[: len(data)] for data in records[140:]]
    expected = decoder.validate_many(records)
    assert np.array_equal(decoder.validate_many(b"".join(records)), expected)
    if not expected.all():
        with pytest.raises(DecodeError, match=f"^record {expected.argmin()}: "):
            decoder.decode_many(b"".join(records))


def players(count):
    return {name: np.array([value] * count) for name, value in ALICE.items()}


@pytest.mark.parametrize("dtype", ["i1", "u2", ">i4", "u8", object])
def test_columns_may_have_any_suitable_dtype(dtype):
    columns = {name: column.astype(dtype) for name, column in players(3).items()}
    columns["position"] = np.asfortranarray(players(3)["position"], "f2")
    assert Encoder(PLAYER).encode_many(columns) == Encoder(PLAYER).encode(ALICE) * 3


@pytest.mark.parametrize("extra", [{}, {"text": String(4, default="ab")}])
def test_enum_names_and_defaults_work_as_columns(extra):
    schema = Schema(
        "s", {"e": Enum("z", "a"), "v": Array(Float(0, 1, 0.5), 2, default=[1, 0]), **extra}
    )
    encoder = Encoder(schema)
    assert encoder.encode_many({"e": np.array(["a", "z"])}) == encoder.encode_many(
        [{"e": "a"}, {"e": "z"}]
    )
    with pytest.raises(EncodeError, match=r"record 1: e: .*'b'.* is not one of"):
        encoder.encode_many({"e": np.array(["a", "b"])})


@pytest.mark.parametrize(
    "schema", [PLAYER, Schema("p", {**PLAYER.fields, "note": Optional(Bool())})]
)
@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("health", 356, "record 200: health: 356 is not an integer from 0 to 100"),
        ("health", 101, "record 200: health.* not an integer from 0 to 100"),
        ("id", -1, "record 200: id: -1 is not"),
        ("position", (0, np.nan, 0), r"record 200: position\.y.* not a number"),
        ("rotation", 0, "record 200: rotation"),
    ],
)
def test_a_bad_value_names_its_record(schema, name, value, cause):
    columns = players(300)
    columns[name][200] = value
    columns["id"][201] = -5
    with pytest.raises(EncodeError, match=cause):
        Encoder(schema).encode_many(columns)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"health": np.zeros(2, int)}, r"health: the column has shape \(2,\), but needs \(3,\)"),
        ({"health": [1, 2]}, "health: the column has 2 values"),
        ({"health": np.zeros(3)}, "health: a column of float64 cannot hold an integer"),
        ({"health": np.ma.array([1, 2, 3], mask=[0, 1, 0])}, "masked"),
        ({"grounded": np.array([0, 1, 2])}, "record 2: grounded"),
        ({"helth": np.zeros(3, int)}, "did you mean 'health'"),
    ],
)
def test_a_bad_column_is_named(change, cause):
    with pytest.raises(EncodeError, match=cause):
        Encoder(PLAYER).encode_many(players(3) | change)


def test_text_is_never_cut_to_fit():
    encoder = Encoder(one(String(3)))
    for text in ("abcd", "éé"):
        with pytest.raises(EncodeError, match="record 1: x"):
            encoder.encode_many({"x": np.array(["a", text])})
    with pytest.raises(DecodeError, match=r"record 0: x ends in U\+0000"):
        Decoder(one(String(3))).decode_many(encoder.encode({"x": "a\0"}))


def test_lengths_that_make_no_sense_are_refused():
    with pytest.raises(DecodeError, match="not a whole number of records"):
        Decoder(PLAYER).decode_many(bytes(15))
    with pytest.raises(DecodeError, match="decode fewer at a time"):
        Decoder(one(Optional(Bytes(2**20)))).decode_many(bytes(10_000))
    with pytest.raises(SchemaError, match="take no bits"):
        Decoder(one(Int(1, 1))).decode_many(b"")
    with pytest.raises(SchemaError, match="vary in size"):
        Decoder(TEAM).validate_many(bytes(9))


def test_a_very_wide_record_takes_the_row_by_row_route():
    schema, bits = one(Array(Bool(), 20_001)), np.random.default_rng(0).random((3, 20_001)) < 0.5
    data = Encoder(schema).encode_many({"x": bits})
    assert data == np.packbits(bits, axis=1, bitorder="little").tobytes()
    assert np.array_equal(Decoder(schema).decode_many(data)["x"], bits)
    assert Decoder(schema).validate_many(data[:-1] + b"\x02").tolist() == [True, True, False]


def test_short_text_in_a_long_field_takes_little_memory():
    encoder, names = Encoder(Schema("chat", {"text": String(65_535)})), np.array(["a"] * 20_000)
    tracemalloc.start()
    data = encoder.encode_many({"text": names})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (data, peak < 2**23) == (b"\x01\x00a" * 20_000, True)


@pytest.mark.parametrize("count", [2**20 // 401 + step for step in (-1, 0, 1)])
def test_rows_are_staged_a_block_at_a_time(count):
    encoder = Encoder(Schema("s", {"text": String(100), "n": Int(0, 255)}))
    columns = {"text": np.arange(count).astype(str), "n": np.arange(count) % 256}
    assert encoder.encode_many(columns) == encoder.encode_many(
        {name: column.tolist() for name, column in columns.items()}
    )
    columns["n"][-1] = 256
    with pytest.raises(EncodeError, match=f"record {count - 1}: n: 256"):
        encoder.encode_many(columns)


def test_a_default_that_ends_in_a_zero_is_not_cut():
    schema = Schema("s", {"n": Int(0, 9), "text": String(3, default="a\0")})
    assert (
        Decoder(schema).decode(Encoder(schema).encode_many({"n": np.ones(1, int)}))["text"] == "a\0"
    )


def test_validating_and_decoding_agree_between_versions():
    def versions(old, new):
        written = Schema("s", {"f": old})
        return Encoder(written), Decoder(Schema("s", {"f": new}, version=2), written_with=written)

    encoder, decoder = versions(Int(0, 255), Int(0, 100))
    records = [encoder.encode({"f": value}) for value in (99, 100, 101)]
    for given in (records, b"".join(records)):
        assert decoder.validate_many(given).tolist() == [True, True, False]
    encoder, decoder = versions(Array(String(8), 1), Array(String(9), 1))
    with pytest.raises(DecodeError, match=r"record 0: f\[0\] ends in U\+0000"):
        decoder.decode_many(encoder.encode({"f": ["a\0"]}))
