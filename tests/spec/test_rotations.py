"""The vectors, the reference implementation and every path of the C core agree bit for bit."""

import json
import re
from types import SimpleNamespace

import numpy as np
import pytest

from qpack import QpackError, RotationCodec, _native
from spec.reference import rotations as reference
from spec.reference.bits import Refused
from tests.support import ENGINES, GRID_FAMILIES, ROOT, awkward, options_of, vectors

LIBRARY = SimpleNamespace(
    parse=RotationCodec,
    encode=lambda name, q: RotationCodec(name).encode(np.tile(q, (8, 1)))[0],
    decode=lambda name, code: RotationCodec(name).decode([code] * 8)[0],
    pack=lambda name, qs: RotationCodec(name).pack(qs),
    unpack=lambda name, data, count: RotationCodec(name).unpack(data, count),
)


def same_bits(a, b):
    return np.array(a, float).tobytes() == np.array(b, float).tobytes()


def passes(implementation, case):
    name = case["format"]
    try:
        if "rotation" in case:
            code = implementation.encode(name, tuple(map(float, case["rotation"])))
            return f"{code:x}" == case.get("code") and same_bits(
                implementation.decode(name, int(code)), case["decoded"]
            )
        if "rotations" in case:
            return implementation.pack(name, case["rotations"]).hex() == case["bytes"]
        if "code" in case:
            implementation.decode(name, int(case["code"], 16))
        elif "bytes" in case:
            implementation.unpack(name, bytes.fromhex(case["bytes"]), case["count"])
        else:
            implementation.parse(name)
    except (QpackError, Refused):
        return "refused" in case
    return False


def test_the_reference_passes_the_vectors():
    assert [case for case in vectors("rotations") if not passes(reference, case)] == []


def test_every_path_passes_the_vectors(path):
    assert [case for case in vectors("rotations") if not passes(LIBRARY, case)] == []


def test_the_worked_examples_are_right():
    rows = re.findall(
        r"^\| `(\S+)` \|.*\| `(0x\w+)` \| (.*) \|$", (ROOT / "spec/rotations.md").read_text(), re.M
    )
    assert {name.split(":")[0] for name, _, _ in rows} == set(_native.FAMILIES)
    for name, code, decoded in rows:
        assert reference.encode(name, (1.0, -2.0, 3.0, -4.0)) == int(code, 16)
        assert same_bits(reference.decode(name, int(code, 16)), json.loads(f"[{decoded}]"))


def names_of(family, widths):
    if family in ENGINES:
        return [family]
    if family == "torus":
        widths = [25, 32, 33, 48]
    return [f"{family}:{width}{option}" for width in widths for option in options_of(family)]


def decoded_or_none(name, code):
    try:
        return reference.decode(name, code)
    except Refused:
        return None


@pytest.mark.parametrize("family", _native.FAMILIES)
def test_the_core_agrees_with_the_reference(family):
    rng = np.random.default_rng(0)
    widths = [13, 32, 52, 64] + (["2,32,9"] if family in GRID_FAMILIES else [12, 53, 54])
    for name in names_of(family, widths):
        codec = RotationCodec(name)
        q = rng.permutation(awkward())[:100] * 10.0 ** rng.choice([0, 0, -300, 300], (100, 1))
        codes = [reference.encode(name, row) for row in q.tolist()]
        assert [codec.encode(row) for row in q.tolist()] == codes, name
        for code in codes + rng.integers(0, 2**codec.bits, 50, np.uint64).tolist():
            expected = decoded_or_none(name, code)
            assert codec.is_valid(code) == (expected is not None), (name, code)
            assert expected is None or same_bits(codec.decode(code), expected), (name, code)


@pytest.mark.parametrize("family", _native.FAMILIES)
def test_every_path_agrees_with_the_scalar_one(family, path, monkeypatch):
    rng = np.random.default_rng(1)
    q = rng.permutation(awkward(1500))
    extreme = q * 10.0 ** rng.choice([0, 0, 0, -310, 300], (len(q), 1))
    for name in names_of(family, [12, 20, 32, 33, 52, 53, 64]):
        monkeypatch.setattr(_native, "PATH", path)
        codec = RotationCodec(name, scalar_first="sign" in name)
        monkeypatch.setattr(_native, "PATH", "scalar")
        scalar = RotationCodec(name, scalar_first="sign" in name)
        assert np.array_equal(codec.encode(extreme), scalar.encode(extreme)), name
        single = q.astype("f4")
        assert np.array_equal(codec.encode(single), scalar.encode(single.astype("f8"))), name
        codes = np.concatenate([codec.encode(q), rng.integers(0, 2**codec.bits, 2001, np.uint64)])
        assert np.array_equal(codec.is_valid(codes), scalar.is_valid(codes)), name
        codes = codes[codec.is_valid(codes)]
        expected = scalar.decode(codes)
        assert codec.decode(codes).tobytes() == expected.tobytes(), name
        assert codec.decode(codes, dtype="f4").tobytes() == expected.astype("f4").tobytes(), name
