import copy
import pickle
import sys
import tracemalloc
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from qpack import DecodeError, EncodeError, RotationCodec, SchemaError
from tests.support import FAMILIES, degrees_apart, uniform

CUBE = RotationCodec()
REFUSED = 2**29 - 1  # digits worth more than 811**3


def test_one_value_is_an_int_and_a_tuple():
    code = CUBE.encode((1, 2, 3, 4))
    assert type(code) is int
    assert code == CUBE.encode([1.0, 2.0, 3.0, 4.0]) == CUBE.encode(np.array([1, 2, 3, 4]))
    assert CUBE.decode(code) == CUBE.decode(np.uint32(code)) == tuple(CUBE.decode([code])[0])
    assert type(CUBE.decode(np.uint32(code))) is tuple
    assert CUBE.decode(code, dtype=np.float32).dtype == np.float32


@pytest.mark.parametrize("shape", [(0,), (1,), (13,), (3, 0), (2, 3, 5)])
@pytest.mark.parametrize(("bits", "dtype"), [(32, np.uint32), (33, np.uint64)])
def test_arrays_keep_their_shape(shape, bits, dtype):
    codec, q = RotationCodec(f"cube:{bits}"), uniform(int(np.prod(shape))).reshape(*shape, 4)
    codes = codec.encode(q)
    assert (codes.shape, codes.dtype) == (shape, dtype)
    assert codes.ravel().tolist() == [codec.encode(tuple(row)) for row in q.reshape(-1, 4)]
    assert (codec.decode(codes).shape, codec.decode(codes).dtype) == (q.shape, np.float64)
    assert codec.is_valid(codes).shape == shape
    assert codec.unpack(codec.pack(q), codes.size).shape == (codes.size, 4)


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


LAYOUTS = [
    np.asfortranarray,
    unaligned,
    lambda a: a.astype(a.dtype.newbyteorder()),
    lambda a: np.repeat(a, 2, axis=0)[::2],
    lambda a: np.ascontiguousarray(a.swapaxes(0, 1)).swapaxes(0, 1),
    lambda a: a[::-1].copy()[::-1],
    lambda a: a.tolist(),
]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_memory_layout_does_not_matter(layout):
    codec, q = RotationCodec("cube:29"), uniform(18_003).reshape(3, -1, 4)
    codes = codec.encode(q)
    assert np.array_equal(codec.encode(layout(q)), codes)
    assert codec.pack(layout(q)) == codec.pack(q)
    assert np.array_equal(codec.decode(layout(codes)), codec.decode(codes))
    assert codec.is_valid(layout(codes)).all()


@pytest.mark.parametrize("dtype", ["f2", "f4", "g", "i1", "u2", "i8", object])
def test_any_real_dtype_is_widened(dtype):
    q = np.random.default_rng(0).integers(1, 100, (50, 4))
    assert np.array_equal(CUBE.encode(q.astype(dtype)), CUBE.encode(q.astype(float)))


def test_numbers_beyond_binary64_are_still_rotations():
    expected = CUBE.encode((1, 2, 3, 4))
    assert CUBE.encode([k * 10**400 for k in (1, 2, 3, 4)]) == expected
    assert CUBE.encode((Fraction(1), Decimal(2), 3, np.float32(4))) == expected
    assert CUBE.encode(np.array([1, 2, 3, 4], "g") * (np.finfo("g").max / 8)) == expected


@pytest.mark.parametrize("scalar_first", [False, True])
def test_objects_with_as_quat_are_always_xyzw(scalar_first):
    codec, q = RotationCodec(scalar_first=scalar_first), uniform(5)
    turns = Rotation.from_quat(q)
    assert codec.encode(turns).tolist() == codec.encode(list(turns)).tolist()
    assert codec.encode(turns).tolist() == CUBE.encode(q).tolist()
    assert codec.encode(turns[0]) == CUBE.encode(q[0])


def test_out_is_filled_and_returned_even_inside_a_structured_array():
    q, table = uniform(9000), np.zeros(9000, [("id", "u1"), ("code", ">u4"), ("q", "f4", 4)])
    codes, back = table["code"], table["q"]
    assert CUBE.encode(q, out=codes) is codes
    assert CUBE.decode(codes, out=back) is back
    assert np.array_equal(back, CUBE.decode(CUBE.encode(q)).astype("f4"))
    again = np.zeros((4, 9000), "f4").T
    assert np.array_equal(RotationCodec().unpack(CUBE.pack(q), 9000, out=again), back)


@pytest.mark.parametrize(
    ("out", "cause"),
    [
        ([0, 0], "numpy array"),
        (np.zeros(3, "u4"), r"shape \(3,\)"),
        (np.zeros(2, "u2"), "dtype uint16"),
        (np.broadcast_to(np.uint32(0), 2), "read-only"),
        (np.lib.stride_tricks.as_strided(np.zeros(2, "u4"), (2,), (0,)), "items overlap"),
        (np.lib.stride_tricks.as_strided(np.zeros(2, "u4"), (2,), (3,)), "items overlap"),
        (np.ma.masked_all(2, "u4"), "masked"),
    ],
)
def test_an_unsuitable_out_is_refused(out, cause):
    with pytest.raises(EncodeError, match=cause):
        CUBE.encode(uniform(2), out=out)


def test_out_must_suit_the_width_the_dtype_and_the_input():
    q = uniform(2)
    with pytest.raises(EncodeError, match="uint64"):
        RotationCodec("cube:33").encode(q, out=np.zeros(2, "u4"))
    with pytest.raises(EncodeError, match="overlaps"):
        CUBE.encode(q, out=q.view("u4")[0, :2])
    with pytest.raises(EncodeError, match="must be float32"):
        CUBE.decode(CUBE.encode(q), dtype=np.float32, out=q)
    with pytest.raises(EncodeError, match="float32 or float64"):
        CUBE.decode(CUBE.encode(q), dtype=np.float16)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    ("bad", "cause"),
    [((0, -0.0, 0, 0), "is zero"), ((1, np.nan, 0, 0), "NaN"), ((0, 0, -np.inf, 1), "infinity")],
)
def test_what_is_no_rotation_is_refused_by_index(path, family, bad, cause):
    codec = RotationCodec(f"{family}:32")
    with pytest.raises(EncodeError, match=cause):
        codec.encode(bad)
    for index in (0, 5, 8192, 8202):
        q = uniform(8203)
        q[index:] = bad
        for call, source in ((codec.encode, q), (codec.pack, q), (codec.pack, q.astype(">f4"))):
            with pytest.raises(EncodeError, match=f"index {index} .*{cause}"):
                call(source)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ((1, 2, 3), r"shape \(3,\)"),
        (np.ones((4, 3)), r"shape \(4, 3\)"),
        (None, "not None"),
        ([(1, 2, 3, 4), (1, 2)], "one shape"),
        (("1", "0", "0", "0"), "real numbers"),
        ((1j, 0, 0, 1), "real numbers"),
        ([(0, 0, 0, 1), (None, 0, 0, 1)], "index 1 holds None"),
        (np.ma.array(np.ones((2, 4)), mask=np.eye(2, 4)), "masked"),
        (np.eye(4)[[[0, 1], [2, 3]]] * [1, 1, 0, 1], r"index \(1, 0\) is zero"),
    ],
)
def test_other_bad_input_names_its_cause(value, cause):
    with pytest.raises(EncodeError, match=cause):
        CUBE.encode(value)


@pytest.mark.parametrize("code", [-1, 2**32, 2**64, 2**64 - 1, REFUSED])
def test_bad_codes_are_refused_by_index(path, code):
    codec, good = RotationCodec(), CUBE.encode((0, 0, 0, 1))
    with pytest.raises(DecodeError, match=r"out of range|no rotation"):
        codec.decode(code)
    codes = [good] * 11 + [code] + [good] * 8
    with pytest.raises(DecodeError, match="index 11"):
        codec.decode(codes)
    assert codec.is_valid(code) is False
    assert codec.is_valid(codes).tolist() == [c == good for c in codes]


def test_a_negative_code_does_not_wrap_at_64_bits():
    codec = RotationCodec("euler-zxz:64")
    assert codec.is_valid(np.array([-1, 1])).tolist() == [False, True]
    assert codec.decode([1, 2**64 - 1])[1].tolist() == list(codec.decode(2**64 - 1))


@pytest.mark.parametrize("code", [1.0, [1.5], np.ones(2), "1", b"1234", None, True])
def test_codes_must_be_integers(code):
    with pytest.raises(DecodeError, match="integer"):
        CUBE.decode(code)


@pytest.mark.parametrize("bits", range(9, 65))
def test_packing_is_one_little_endian_integer(path, bits):
    codec = RotationCodec(f"euler-zyx:{bits}")
    for count in (0, 1, 7, 8, 9, 256, 257, 700):
        q = uniform(count)
        codes = codec.encode(q)
        number = sum(code << i * bits for i, code in enumerate(codes.tolist()))
        assert codec.pack(q) == number.to_bytes((count * bits + 7) // 8, "little")
        assert np.array_equal(codec.unpack(bytearray(codec.pack(q)), count), codec.decode(codes))


def test_unpack_checks_length_padding_and_codes():
    codec = RotationCodec("cube:29")
    data = codec.pack(uniform(3))
    for bad, count, cause in [
        (data[:-1], 3, "too few bytes: 3 codes of cube:29 take 11, but there are 10"),
        (data + b"\0", 3, "too many bytes"),
        (data, 10**18, "too few bytes"),
        (data, -1, "count"),
        (data, 3.0, "count"),
        ("text", 3, "bytes or a buffer"),
        (data[:-1] + bytes([data[-1] | 0x80]), 3, "padding from bit offset 87"),
        (data[:7] + b"\xff\xff\xff\x7f", 3, r"index [12] \(bit offset"),
    ]:
        with pytest.raises(DecodeError, match=cause):
            codec.unpack(bad, count)


def test_a_refused_code_is_shown_as_it_was_packed():
    codec = RotationCodec("cube:29")
    number = codec.encode((0, 0, 0, 1)) | (2**26 - 1) << 29
    with pytest.raises(DecodeError, match="code 0x3ffffff at index 1"):
        codec.unpack(number.to_bytes(8, "little"), 2)


@pytest.mark.parametrize(
    ("name", "bits"),
    [("cube:32+sign", 32), ("smallest-three:9,9,9", 29), ("cayley:2,30,31+zero+sign", 64)],
)
def test_names_give_the_whole_width(name, bits):
    codec = RotationCodec(name)
    assert codec.bits == bits
    assert RotationCodec(codec.name) == codec


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("cueb:32", "did you mean 'cube'"),
        ("cube", "give the width"),
        ("cube:11", "12 to 64 bits in all, not 11"),
        ("cube:65", "12 to 64"),
        ("cayley:8", "9 to 64"),
        ("cayley:1,8,8", "2 to 32"),
        ("cayley:8,8", "give the width"),
        ("smallest-three:21,21,21", "not 65"),
        ("cube:10,10,10", "one whole width"),
        ("cube:32+zero", "no \\+zero"),
        ("cube:32+sing", "unknown option"),
        ("cube:32+sign+sign", "twice"),
        (32, "a name such as"),
    ],
)
def test_bad_names_say_what_is_allowed(name, cause):
    with pytest.raises(SchemaError, match=cause):
        RotationCodec(name)


@pytest.mark.parametrize("degrees", [15, 1, 0.1, 0.001])
def test_for_error_takes_the_fewest_bits(degrees):
    codec = RotationCodec.for_error(degrees)
    assert codec.max_error <= degrees < RotationCodec(f"cube:{codec.bits - 1}").max_error
    assert degrees_apart(uniform(500), codec.decode(codec.encode(uniform(500)))).max() <= degrees


@pytest.mark.parametrize("degrees", [0, -1, float("nan"), "0.1", 1e-9])
def test_for_error_refuses_what_it_cannot_meet(degrees):
    with pytest.raises(SchemaError, match=r"positive number|the finest"):
        RotationCodec.for_error(degrees)


def test_codecs_are_immutable_values():
    codec = RotationCodec("smallest-three:9,9,9", scalar_first=True)
    same = [pickle.loads(pickle.dumps(codec)), copy.deepcopy(codec)]
    assert {codec, *same, RotationCodec("smallest-three:29", scalar_first=True)} == {codec}
    assert codec != RotationCodec("smallest-three:29")
    for attribute in ("bits", "anything"):
        with pytest.raises(AttributeError):
            setattr(codec, attribute, 1)


def test_strided_input_is_not_copied_whole():
    q = uniform(400_000).reshape(400, -1, 4).swapaxes(0, 1)
    codes = np.empty(q.shape[:-1], "u4")
    tracemalloc.start()
    CUBE.encode(q, out=codes)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < q.nbytes / 10


def test_calls_keep_no_references():
    q, bad = uniform(9), np.zeros((9, 4))
    before = sys.getrefcount(q), sys.getrefcount(bad)
    for _ in range(5):
        CUBE.unpack(CUBE.pack(q), 9, out=q)
        with pytest.raises(EncodeError):
            CUBE.pack(bad)
    assert (sys.getrefcount(q), sys.getrefcount(bad)) == before


def test_for_error_keeps_a_familys_options():
    assert RotationCodec.for_error(0.1, family="cube+sign").name == "cube:35+sign"
    assert RotationCodec.for_error(9, family="torus+sign").name == "torus:25+sign"
    with pytest.raises(SchemaError, match="unknown option"):
        RotationCodec.for_error(0.1, family="cube+sine")
