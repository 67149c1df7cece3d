import dataclasses
import enum
import gc
import pickle
import sys
import tracemalloc
from collections import defaultdict
from contextlib import suppress
from types import MappingProxyType, SimpleNamespace

import numpy as np
import pytest

import qpack
from qpack import (
    Array,
    Bytes,
    DecodeError,
    Decoder,
    EncodeError,
    Encoder,
    Enum,
    Int,
    Optional,
    Schema,
    SchemaError,
)
from tests.schemas import ALICE, PLAYER, TEAM, damaged, one, samples

RECORD = Encoder(PLAYER).encode(ALICE)


@dataclasses.dataclass
class Player:
    id: int
    position: tuple
    rotation: tuple
    health: int
    grounded: bool

    def __post_init__(self):
        if self.health == 13:
            raise KeyError("unlucky")


class Mode(enum.Enum):
    solo = 1
    duo = 2


@dataclasses.dataclass
class Match:
    mode: Mode
    players: list[Player]
    winner: "Player | None"


def test_any_mapping_or_object_gives_the_same_record():
    rows = Decoder(PLAYER).decode_many(RECORD)
    forms = [dict(reversed(ALICE.items())), MappingProxyType(ALICE), Player(**ALICE), rows[0]]
    forms.append(SimpleNamespace(other=1, **ALICE))
    assert {Encoder(PLAYER).encode(values=form) for form in forms} == {RECORD}
    assert Decoder(PLAYER).decode(RECORD) == ALICE


def test_records_come_back_as_the_users_classes():
    fields = {"mode": Enum("solo", "duo"), "players": Array(PLAYER, 1), "winner": Optional(PLAYER)}
    schema, match = Schema("match", fields), Match(Mode.duo, [Player(**ALICE)], Player(**ALICE))
    data = pickle.loads(pickle.dumps(Encoder(schema))).encode(match)
    assert pickle.loads(pickle.dumps(Decoder(schema, Match))).decode(data) == match
    assert (
        Decoder(Schema("match", fields, version=2), Match, written_with=schema).decode(data)
        == match
    )
    with pytest.raises(SchemaError, match="Match cannot be made from the fields of player"):
        Decoder(PLAYER, Match)


def test_what_the_users_class_raises_becomes_a_decode_error():
    with pytest.raises(DecodeError, match="unlucky") as caught:
        Decoder(PLAYER, Player).decode(Encoder(PLAYER).encode(ALICE | {"health": 13}))
    assert isinstance(caught.value.__cause__, KeyError)


def test_defaults_fill_gaps_but_typos_and_missing_fields_are_errors():
    schema = Schema(
        "s", {"health": Int(0, 9, default=5), "tag": Optional(Bytes(2)), "n": Int(0, 1)}
    )
    encoder = Encoder(schema)
    assert Decoder(schema).decode(encoder.encode({"n": 1})) == {"health": 5, "tag": None, "n": 1}
    with pytest.raises(EncodeError, match=r"no field 'helth' \(did you mean 'health'"):
        encoder.encode({"n": 1, "helth": 2})
    for empty in ({}, defaultdict(int), SimpleNamespace(health=1)):
        with pytest.raises(EncodeError, match="'n' is missing"):
            encoder.encode(empty)


def test_an_error_gives_the_whole_path():
    players = [ALICE] * 17 + [ALICE | {"health": 101}]
    with pytest.raises(
        EncodeError, match=r"^players\[17\].health: 101 is not an integer from 0 to 100"
    ):
        Encoder(TEAM).encode({"name": "", "players": players})


def test_a_list_that_changes_while_it_is_encoded_does_no_harm():
    class Shrinking:
        def __index__(self):
            items.clear()
            return 1

    items = [Shrinking(), 2, 3]
    assert Encoder(one(Array(Int(0, 9), max_length=3))).encode({"x": items}) == b"\0"


def test_any_buffer_is_read():
    array = np.frombuffer(RECORD, np.uint8)
    for data in (bytearray(RECORD), memoryview(RECORD), array.view("u2"), np.repeat(array, 2)[::2]):
        assert Decoder(PLAYER).decode(data) == ALICE
    with pytest.raises(DecodeError, match="bytes or a buffer, not str"):
        Decoder(PLAYER).decode("text")


def test_a_record_goes_into_the_callers_buffer_or_leaves_it_alone():
    encoder, buffer = Encoder(PLAYER), bytearray(b"\xff" * 17)
    for values, target, offset, cause in [
        (ALICE, buffer, 4, "does not fit"),
        (ALICE, buffer, -1, "does not fit"),
        (ALICE, bytes(20), 0, "read-only"),
        (ALICE | {"grounded": None}, buffer, 0, "grounded"),
    ]:
        with pytest.raises(EncodeError, match=cause):
            encoder.encode_into(values, target, offset)
    assert buffer == b"\xff" * 17
    assert encoder.encode_into(ALICE, buffer, 2) == 14
    assert buffer == b"\xff\xff" + RECORD + b"\xff"
    assert Decoder(PLAYER).decode_from(buffer, 2) == (ALICE, 14)


@pytest.mark.parametrize("field", [Array(Int(0, 2**32), max_length=2**20), Bytes(2**24 - 1)])
@pytest.mark.parametrize("count", [2**31 - 1, 2**20])
def test_a_huge_count_is_refused_before_anything_is_allocated(field, count):
    decoder, data = Decoder(one(field)), count.to_bytes(64, "little")
    tracemalloc.start()
    for call in (decoder.decode, decoder.decode_many):
        with pytest.raises(DecodeError, match=r"out of range|wrong length"):
            call(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100_000


@pytest.mark.parametrize("seed", range(60))
def test_bad_bytes_raise_only_decode_error_and_validation_agrees(seed):
    schema, values, rng = samples(seed, 20, fixed=seed % 2)
    encoder, decoder = Encoder(schema), Decoder(schema)
    records = [damaged(rng, encoder.encode(value)) for value in values for _ in range(5)]
    for data, valid in zip(records, decoder.validate_many(records), strict=True):
        if valid:
            assert list(decoder.decode(data)) == list(schema.fields)
        else:
            with pytest.raises(DecodeError, match="bit offset"):
                decoder.decode(data)


def test_nothing_leaks_on_success_or_on_error():
    schema, values, rng = samples(7, 30)
    registry = qpack.Registry()
    registry.register(schema, 1)
    registry.register(TEAM, 2)
    encoder, decoder, typed = Encoder(schema), Decoder(schema), Decoder(PLAYER, Player)
    records = [encoder.encode(value) for value in values]
    bad, unlucky = (
        [damaged(rng, data) for data in records],
        Encoder(PLAYER).encode(ALICE | {"health": 13}),
    )
    held = np.float32(200.5)
    team = {"name": "é", "players": [Player(**ALICE), ALICE | {"health": held}]}

    def work():
        calls = [(encoder.encode, v) for v in values] + [(decoder.decode, d) for d in records + bad]
        calls += [
            (call, b"".join(d))
            for call in (decoder.decode_many, registry.validate)
            for d in (records, bad)
        ]
        calls += [
            (typed.decode, RECORD),
            (typed.decode, unlucky),
            (Encoder, TEAM),
            (Encoder(TEAM).encode, team),
        ]
        calls += [(encoder.encode_many, decoder.decode_many(b"".join(records)))]
        calls += [
            (Encoder(PLAYER).encode_many, {k: np.array([v]) * n for k, v in ALICE.items()})
            for n in (1, 9)
        ]
        for call, argument in calls:
            with suppress(qpack.QpackError):
                call(argument)

    def measure(rounds):
        for _ in range(rounds):
            work()
        gc.collect()
        sys._clear_type_cache()  # it keeps the names of methods that C has looked up
        return (
            sys.getallocatedblocks(),
            sys.getrefcount(held),
            sys.getrefcount(ALICE),
            sys.getrefcount(bad[0]),
        )

    before, after = measure(100), measure(200)
    assert after[0] - before[0] < 100
    assert after[1:] == before[1:]
