"""The vectors, the reference implementation and the library agree on records and packets."""

import pytest

import qpack
from qpack.packets import manifest
from qpack.packets.decoder import report_on
from spec.reference import packets, records, schemas
from spec.reference.bits import Refused
from tests.schemas import PLAYER, damaged, samples
from tests.spec.library import from_json, schema_of
from tests.support import ROOT, vectors

CASES = vectors("packets")
FORMS = {case["schema"]: case["canonical"] for case in CASES if "canonical" in case}


class Library:
    def __init__(self, canonical, id=None, checksum=True):
        self.schema, self.registry = schema_of(canonical), None
        if id is not None:
            self.registry = qpack.Registry(checksum=checksum)
            self.registry.register(self.schema, id)

    def encode(self, values):
        if self.registry:
            return self.registry.encode(self.schema.name, values)
        return qpack.Encoder(self.schema).encode(values)

    def decode(self, data):
        """The values, or the cause and bit offset of the refusal."""
        decoder = qpack.Decoder(self.schema)
        report = self.registry.validate(data) if self.registry else report_on(decoder, data)
        try:
            values = self.registry.decode(data).values if self.registry else decoder.decode(data)
        except qpack.DecodeError:
            return report.cause, report.bit_offset
        assert report.ok
        return values


class Reference:
    def __init__(self, canonical, id=None, checksum=True):
        self.schema, self.id, self.checksum = schemas.parse(canonical), id, checksum

    def encode(self, values):
        if self.id is None:
            return records.encode(self.schema, values)
        return packets.encode(self.id, self.schema, values, self.checksum)

    def decode(self, data):
        try:
            if self.id is None:
                return records.decode(self.schema, data)
            return packets.decode({self.id: self.schema}, data, self.checksum)[1]
        except records.Malformed as refusal:
            return refusal.cause, refusal.bit_offset


def passes(implementation, case):
    coder = implementation(FORMS[case["schema"]], case.get("id"), case.get("checksum", True))
    schema, data = schema_of(FORMS[case["schema"]]), case.get("record", case.get("packet"))
    if "values" not in case:
        return coder.decode(bytes.fromhex(data)) == (case["refused"], case["bit_offset"])
    try:
        encoded = coder.encode(from_json(schema, case["values"]))
    except (qpack.EncodeError, Refused):
        return "refused" in case
    return encoded.hex() == data and repr(coder.decode(encoded)) == repr(
        from_json(schema, case["decoded"])
    )


RECORD_CASES = [case for case in CASES if "schema" in case and "canonical" not in case]


@pytest.mark.parametrize("implementation", [Library, Reference])
def test_the_vectors_pass(implementation):
    assert [case for case in RECORD_CASES if not passes(implementation, case)] == []


def test_canonical_forms_and_fingerprints_match_the_vectors():
    for case in (case for case in CASES if "canonical" in case):
        schema, tree = schema_of(case["canonical"]), schemas.parse(case["canonical"])
        assert schema.canonical == schemas.canonical(tree) == case["canonical"]
        assert schema.fingerprint == schemas.fingerprint(tree) == int(case["fingerprint"], 16)


@pytest.mark.parametrize("read", [manifest.read, packets.read_manifest])
def test_manifests_match_the_vectors(read):
    for case in (case for case in CASES if "manifest" in case):
        data = bytes.fromhex(case["manifest"])
        if "refused" in case:
            with pytest.raises((qpack.DecodeError, Refused)):
                read(data)
            continue
        forms = {int(id): FORMS[label] for id, label in case["schemas"].items()}
        assert read(data)[:2] == (case["checksum"], forms)
        assert manifest.write_manifest(manifest.Manifest(case["checksum"], forms, {})) == data


def test_the_worked_example_is_right():
    text = (ROOT / "spec/packets.md").read_text()
    values = dict(
        zip(PLAYER.fields, [4242, (12.5, -3.25, 100), (1, -2, 3, -4), 87, True], strict=True)
    )
    assert PLAYER.canonical in text
    assert Reference(PLAYER.canonical, 1).encode(values).hex(" ") in text


@pytest.mark.parametrize("seed", range(60))
def test_both_agree_on_random_schemas_and_on_damage(seed):
    schema, values, rng = samples(seed, 6)
    framing = [(None, True), (200, True), (3, False)][seed % 3]
    library, reference = Library(schema.canonical, *framing), Reference(schema.canonical, *framing)
    for value in values:
        data = library.encode(value)
        assert data == reference.encode(value)
        for variant in [data, *(damaged(rng, data) for _ in range(6))]:
            assert repr(library.decode(variant)) == repr(reference.decode(variant))
