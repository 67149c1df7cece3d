"""The reference receiver and the library's play the vectors' sessions alike."""

from contextlib import nullcontext

import pytest

import qpack
from spec.reference import schemas, snapshots
from spec.reference.bits import Refused
from tests.spec.library import schema_of
from tests.support import sessions, vectors


class Library(qpack.SnapshotReceiver):
    def __init__(self, canonical):
        super().__init__(schema_of(canonical))

    def state(self):
        count, (_, _, _, records, _) = self._native.entities(float("inf"))
        ids, size = super().state()[0].tolist(), self._size
        return {ids[i]: records[i * size : (i + 1) * size] for i in range(count)}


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
