"""The reference receiver and the library's play the vectors' sessions alike."""

import json
from contextlib import nullcontext

import pytest

import qpack
from spec.reference import schemas, snapshots
from spec.reference.bits import Refused
from spec.vectors import snapshot_sessions
from tests.spec.library import records_of, schema_of
from tests.support import ROOT, sessions, vectors


class Library(qpack.SnapshotReceiver):
    def __init__(self, canonical):
        super().__init__(schema_of(canonical))

    def state(self):
        return records_of(self._native, 0, self._kind.schema)


def reference(canonical):
    return snapshots.Receiver(schemas.parse(canonical))


def play(receiver, datagram):
    try:
        result = "applied" if receiver.receive(bytes.fromhex(datagram)) else "ignored"
    except (qpack.DecodeError, Refused):
        result = "refused"
    state = {str(id): record.hex() for id, record in receiver.state().items()}
    return {"result": result, "ack": receiver.ack().hex(), "state": state}


@pytest.mark.parametrize("make", [Library, reference])
def test_receivers_pass_the_vectors(make):
    for case in sessions():
        receiver = make(case["canonical"])
        for index, step in enumerate(case["steps"]):
            got = play(receiver, step["datagram"])
            assert got == {key: step[key] for key in got}, (case["session"], index)


ACKS = [case for case in vectors("snapshots") if "ack" in case]


def test_the_reference_reads_the_vectors_acks():
    for case in ACKS:
        schema, ack = schemas.parse(case["canonical"]), bytes.fromhex(case["ack"])
        try:
            sequences = sorted(snapshots.read_ack(schema, ack, case["last_sent"]))
        except Refused:
            sequences = None
        assert sequences == case.get("sequences"), case


def test_a_sender_takes_and_refuses_the_same_acks():
    for case in (case for case in ACKS if case["last_sent"] <= 5000):
        sender, sent, tick = qpack.SnapshotSender(schema_of(case["canonical"])), 0, 0
        while sent < case["last_sent"]:
            sent += len(sender.encode(tick := tick + 1, [0], {"x": [0.0]}))
        assert sent == case["last_sent"]
        with pytest.raises(qpack.DecodeError) if "refused" in case else nullcontext():
            sender.receive_ack(bytes.fromhex(case["ack"]))


def test_the_sender_still_writes_the_recorded_sessions():
    for name, content in snapshot_sessions.record().items():
        assert content == json.loads((ROOT / f"spec/vectors/snapshots/{name}.json").read_text())
