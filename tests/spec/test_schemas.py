"""The reference and the library agree with the vectors on declarations, and records end to end."""

import pytest

import qpack
from spec.reference import records, schemas
from spec.reference.bits import Refused
from spec.vectors import schema_cases
from tests.spec.library import field_of, from_json, schema_of
from tests.support import vectors

DECLARED = [case for case in vectors("schemas") if "declared" in case]
RUNS = [case for case in vectors("schemas") if "records" in case]
#: The library's constructors have no way to say these.
UNSAYABLE = (
    "two fields have one name",
    "least must be 0 or equal most",
    "axes are floats, all raw of one width or none raw",
)


def test_the_reference_normalises_and_refuses_declarations():
    for case in DECLARED:
        if "refused" in case:
            with pytest.raises(Refused):
                schema_cases.canonical_of(case["declared"])
        else:
            assert schema_cases.canonical_of(case["declared"]) == case["canonical"]


def test_the_library_normalises_and_refuses_declarations():
    for case in (case for case in DECLARED if case.get("refused") not in UNSAYABLE):
        tree = schema_cases.schema_of(case["declared"])
        if "refused" in case:
            with pytest.raises(qpack.SchemaError):
                field_of(tree)
        else:
            schema = field_of(tree)
            assert schema.canonical == case["canonical"]
            assert schema.fingerprint == int(case["fingerprint"], 16)
            assert qpack.Schema.from_toml(schema.to_toml()).canonical == case["canonical"]


@pytest.mark.parametrize("case", RUNS, ids=range(len(RUNS)))
def test_records_end_to_end(case):
    schema, tree = schema_of(case["canonical"]), schemas.parse(case["canonical"])
    data, decoder = bytes.fromhex(case["records"]), qpack.Decoder(schema)
    if "refused" in case:
        with pytest.raises(Refused):
            records.decode_many(tree, data)
        with pytest.raises(qpack.QpackError):
            decoder.decode_many(data)
        return
    values, decoded = (
        [from_json(schema, own) for own in case[key]] for key in ("values", "decoded")
    )
    assert repr(records.decode_many(tree, data)) == repr(decoded)
    assert b"".join(map(qpack.Encoder(schema).encode, values)) == data
    assert qpack.Encoder(schema).encode_many(decoder.decode_many(data)) == data
    at = 0
    for expected in decoded:
        found, size = decoder.decode_from(data, at)
        assert repr(found) == repr(expected)
        at += size
