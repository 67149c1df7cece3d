"""Other engines' formats, against vectors that those engines computed."""

import csv

import numpy as np
import pytest

from qpack import DecodeError, Decoder, Encoder, Rotation, RotationCodec, SchemaError
from qpack.analysis.measure import errors, search_peak
from tests.schemas import one
from tests.support import ENGINES, ROOT, awkward, degrees_apart, uniform

pytestmark = pytest.mark.parametrize("name", ENGINES)


def engine_vectors(name):
    with open(ROOT / f"tests/data/{name}.csv") as file:
        rows = list(csv.reader(file))[1:]
    assert len(rows) == 300
    floats = np.array([row[:4] + row[5:] for row in rows]).astype(np.float32)
    return floats[:, :4], bytes.fromhex("".join(row[4] for row in rows)), floats[:, 4:]


def test_every_path_gives_the_engines_bytes_and_floats(name, path):
    q, wire, decoded = engine_vectors(name)
    codec = RotationCodec(name)
    assert codec.pack(q) == codec.pack(q.astype(float)) == wire
    assert np.array_equal(codec.unpack(wire, 300), decoded)


def test_one_value_and_a_field_give_them_too(name):
    q, wire, decoded = engine_vectors(name)
    schema = one(Rotation(name))
    assert [RotationCodec(name).encode(row) for row in q.tolist()] == list(
        np.frombuffer(wire, "<u4")
    )
    assert Encoder(schema).encode_many({"x": q}) == wire
    assert np.array_equal(Decoder(schema).decode_many(wire)["x"], decoded)


def test_the_guarantee_holds_and_is_within_5_percent(name):
    codec = RotationCodec(name)
    assert codec.max_error / 1.05 <= search_peak(codec) <= codec.max_error


@pytest.mark.parametrize(
    "length", [1e-300, 1e-20, 0.5, 1 - 7.5e-6, 1, 1 + 7.5e-6, 1.002, 1e20, 1e300]
)
def test_any_length_encodes_the_right_rotation(name, length):
    q = awkward()
    q = np.concatenate([q, uniform(20_000) * 0.003 + 0.5])
    q *= length / np.linalg.norm(q, axis=1, keepdims=True)
    assert errors(RotationCodec(name), q).max() <= RotationCodec(name).max_error


def test_codes_that_an_engine_turns_into_nan_are_refused(name):
    codec, codes = RotationCodec(name), np.random.default_rng(0).integers(0, 2**32, 100_000)
    valid = codec.is_valid(codes)
    assert 1 - valid.mean() == pytest.approx(0.035, abs=0.003)
    assert np.abs(np.linalg.norm(codec.decode(codes[valid]), axis=1) - 1).max() < 1e-6
    with pytest.raises(DecodeError):
        codec.decode(2**32 - 1)


def test_negative_zero_is_normal_traffic(name):
    codec = RotationCodec(name)
    code = codec.encode((0, 0, 0, -1))
    assert code == (0xDFF7FDFF if name == "mirror" else 0xE0080200)
    assert degrees_apart(codec.decode(code), (0, 0, 0, 1)) <= 0.14 * (name == "mirror")


def test_it_has_one_width(name):
    assert (
        RotationCodec(f"{name}:32")
        == RotationCodec(name)
        == RotationCodec.for_error(1, family=name)
    )
    for spelling in (":31", ":10,10,10", "+zero", "+sign", ":33+sign"):
        with pytest.raises(SchemaError, match=name):
            RotationCodec(name + spelling)
