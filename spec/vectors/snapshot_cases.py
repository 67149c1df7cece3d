"""The cases of snapshots.jsonl.

The result of each built step, and the reason for each refusal, are written out here and compared
with the reference implementation's, so that a step cannot pass for a reason that was not meant.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..reference import records, schemas
from ..reference.snapshots import ACK, DATAGRAM, Receiver, read_ack, seal, write_varint
from .snapshot_writer import Delta, Removal, Update, Whole, Writer
from .steps import Steps
from .subjects import refusal

Case = dict[str, Any]

RECORDED = ("steady", "lossy", "wide", "others")

BALL = "schema ball 1\nx: float 0 100 0.5\nturn: rotation cube:12\n"
DOT = "schema dot 1\nx: angle 8\n"
KINDS = """schema kinds 1
one: int 5 5
mode: enum idle walk run
flat: vec2
flat.x: float raw 16
flat.y: float raw 16
limbs: array 2 2
limbs[]: schema
limbs[].on: bool
limbs[].bend: angle 48
plain: rotation euler-zyx:5,6,7
signed: rotation smallest-three:6,6,6+sign
"""


def ball(x: int, turn: int = 0xCAB) -> int:
    """The record with these two codes."""
    return x + (turn << 8)


class Session(Steps):
    """A receiver, and the steps that it has taken."""

    def __init__(self, label: str, canonical: str) -> None:
        self.schema = schemas.parse(canonical)
        self.receiver = Receiver(self.schema)
        self.writer = Writer(self.schema)
        self.steps: list[Case] = []
        self.case = {"session": label, "canonical": canonical, "steps": self.steps}

    def write(self, sequence: int, tick: int, *updates: Update, **header: int) -> bytes:
        return self.writer.datagram(self.receiver.entities, sequence, tick, updates, **header)

    def sealed(self, body: str) -> bytes:
        return seal(self.schema, DATAGRAM, bytes.fromhex(body))

    def _note(self, datagram: bytes, result: str, about: str) -> None:
        state = {str(id): record.hex() for id, record in self.receiver.state().items()}
        ack = self.receiver.ack().hex()
        step = {"datagram": datagram.hex(), "result": result, "ack": ack, "state": state}
        self.steps.append({**step, "about": about} if about else step)


def recorded(label: str) -> Case:
    content = json.loads((Path(__file__).with_name("snapshots") / f"{label}.json").read_text())
    s = Session(label, content["canonical"])
    for datagram in content["datagrams"]:
        s.recorded(bytes.fromhex(datagram))
    return s.case


def example() -> Case:
    s = Session("example", BALL)
    s.applied(bytes.fromhex("01 0a a1 df aa de f1 e0 0a 0c"))
    s.applied(bytes.fromhex("02 11 bf a0 ee b7 7d 87 bc"))
    s.applied(bytes.fromhex("03 11 b9 b5 1a 02 a8 e6 bf ed"))
    s.applied(bytes.fromhex("04 12 a8 32 8f a5 39"))
    assert [step["ack"] for step in s.steps] == [
        *("0101f58ea8bb", "02028c8c8c09", "03035b8d9067", "04043f8eb5b6")
    ]
    return s.case


# What a receiver holds and forgets


def purge() -> Case:
    s = Session("purge", DOT)
    s.applied(s.write(1, 10, Whole(1, 1), Whole(2, 2), Whole(3, 3)))
    s.applied(s.write(4, 12, Whole(2, 20)))
    s.applied(s.write(7, 14, Whole(3, 30), purge=12), "id 1 is before purge, and id 2 is at it")
    s.ignored(s.write(2, 11, Whole(1, 10)), "purge raised the horizon")
    s.applied(s.write(3, 12, Whole(4, 40)), "the tick is at the horizon")
    s.refused(s.write(8, 15, Delta(1, 5)), "the baseline is missing or a removal", "it was purged")
    s.applied(s.write(8, 15, Delta(2, 5, 0, [1])), "an entity that stays keeps its old versions")
    s.applied(s.write(6, 13, purge=13), "a late datagram purges too")
    s.applied(s.write(9, 16, purge=0), "a lower purge")
    s.ignored(s.write(5, 12, Whole(5, 50)), "the horizon did not fall")
    s.applied(s.write(10, 17, Whole(3, 31), purge=17), "updates are added before the purge")
    return s.case


def horizon() -> Case:
    s = Session("horizon", DOT)
    s.applied(s.write(1, 10, Whole(1, 1), Whole(2, 2), Whole(3, 3)))
    s.applied(s.write(6, 20, Removal(1)))
    s.applied(s.write(7, 21, Removal(2)))
    s.applied(s.write(2, 15, Whole(1, 10)), "a version before a removal does not undo it")
    s.applied(s.write(8, 84), "the horizon is 20, so id 1 is forgotten and id 2 is not")
    s.ignored(s.write(3, 19, Whole(1, 11)), "the tick is below the horizon")
    s.ignored(s.write(3, 19, Delta(3, 0)), "the horizon is tested before the updates are read")
    s.ignored(s.write(4, 20, Delta(1, 10)), "the baseline is forgotten")
    s.applied(s.write(4, 20, Delta(2, 10, 0, [5])), "the baseline is held, behind a removal")
    s.applied(s.write(9, 200, Delta(3, 190, 0, [1])), "a baseline may be below the horizon")
    return s.case


def late() -> Case:
    s = Session("late", BALL)
    first = s.write(1, 10, Whole(7, ball(6)))
    second = s.write(2, 11, Whole(7, ball(8)), Whole(8, ball(9)), back=1)
    s.applied(s.write(9, 20, Whole(7, ball(50))))
    s.ignored(second, "the reference's model is not held")
    s.ignored(s.write(3, 30, back=2), "the missing model is met before the tick above the newest")
    s.ignored(s.write(3, 12, Whole(6, ball(1)), Delta(7, 2)), "the baseline is missing")
    s.applied(first, "an older version does not change the state")
    s.applied(second, "what was ignored may be applied later")
    s.ignored(second, "it was applied already")
    s.ignored(s.sealed("02 ff ff"), "a repeat is not read past its sequence")
    s.ignored(s.write(3, 12, Delta(8, 1, 1)), "the earlier version is missing")
    s.ignored(s.write(3, 12, Delta(6, 1), Whole(7, ball(201))), "the past is met before a fault")
    s.refused(s.write(3, 12, Whole(5, ball(201)), Delta(6, 1)), "out-of-range at bit 0", "late")
    overrun = "the decoder reads more than four extra bytes"
    s.refused(s.sealed("030aacd1dd1d41"), overrun, "before it meets a missing baseline")
    s.refused(s.write(3, 21), "a late tick is above the newest")
    s.applied(s.write(8, 20, Whole(7, ball(51)), Whole(9, ball(3))), "id 7 has a version at 20")
    s.applied(s.write(10, 20, Removal(7), back=1), "nor does a newer datagram replace it")
    return s.case


def thirty_two() -> Case:
    s = Session("thirty-two", DOT)
    for sequence in range(2, 35):
        s.applied(s.write(sequence, sequence, Whole(0, sequence)))
    s.applied(s.write(1, 1, Whole(0, 1)), "too old to displace a version or a model")
    s.refused(s.write(35, 35, back=34), "the reference's model is not held", "the 34th newest")
    s.refused(s.write(35, 35, back=33), "the reference's model is not held", "the 33rd newest")
    s.refused(s.write(35, 35, Delta(0, 33)), "the baseline is missing or a removal", "the 33rd")
    s.applied(s.write(35, 35, Delta(0, 32), back=32, keep=0), "the 32nd version and model")
    s.applied(s.write(36, 36, back=33), "a datagram that is not kept displaces no model")
    return s.case


def runs() -> Case:
    s = Session("runs", DOT)
    for sequence in range(1, 35, 2):
        s.applied(s.write(sequence, 0))
    s.applied(s.write(32, 0), "two runs join, so the oldest fits again")
    s.applied(s.write(4127, 0), "an applied run is cut short at 4096")
    s.ignored(s.write(30, 0), "4097 behind")
    s.applied(s.write(5000, 0), "a last run that was not applied is left out")
    s.ignored(s.write(904, 0), "4096 behind")
    s.applied(s.write(905, 0), "4095 behind")
    s.applied(s.write(2**56 - 1, 2**63 - 1, Whole(2**63 - 1, 1)), "the highest of everything")
    return s.case


# Reading


def many() -> Case:
    s = Session("many", DOT)
    removals = [Removal(id) for id in range(4097)]
    s.refused(s.write(1, 1, *removals), "there are more than 4096 updates")
    s.applied(s.write(1, 1, *removals[:4096]), "4096 updates")
    s.applied(s.write(2, 2, Whole(511, 1), Whole(512, 2), back=1), "only 512 ids are listed")
    return s.case


def ages() -> Case:
    s = Session("ages", "schema dial 1\nx: angle 48\n")
    s.applied(s.write(1, 1, Whole(0, 2**48 - 5), Whole(1, 2**40), Whole(2, 0)))
    s.applied(s.write(2, 2, Whole(0, 7), Whole(1, 0), Whole(2, 2**29), back=1))
    s.applied(s.write(3, 5, Delta(0, 3, 1), Delta(1, 3, 1), back=1), "a wrap, and d at its limit")
    s.applied(s.write(4, 6, Delta(0, 1, 3, [-2]), Delta(1, 1, 4), back=2), "the last age, and gaps")
    s.applied(s.write(5, 257, Delta(2, 255, 1)), "A is 255, and v is at its limit")
    s.applied(s.write(6, 258, Delta(2, 256, 0, [12345])), "A is 256, so G is not read")
    s.applied(s.write(7, 259, Delta(0, 1, 257, [3])), "ratio is 0 though G is not")
    return s.case


def kinds() -> Case:
    s = Session("kinds", KINDS)
    for tick in (0, 1):
        turn = (0.1 + 0.2 * tick, -0.3, 0.2, -1.0)
        limbs = [{"on": tick == 1, "bend": 0.5 * tick}, {"on": True, "bend": -1e-9 * tick}]
        values = {"one": 5, "mode": ("idle", "walk")[tick], "flat": (1.5 + tick, -2.0)}
        record = records.encode(s.schema, {**values, "limbs": limbs, "plain": turn, "signed": turn})
        s.applied(s.write(tick + 1, tick, Whole(0, int.from_bytes(record, "little"))))
    residuals = [1, -3, 2, 1, -(2**20), -1, 5, 1, -1, 2, -2, 0, 1, 3]
    s.applied(s.write(3, 2, Delta(0, 1, 1, residuals), back=1), "a part of each kind")
    s.applied(s.write(4, 3, Delta(0, 2, 0, [0, 2**64 - 1, -(2**63)]), back=1), "the widest sizes")
    s.refused(s.write(5, 4, Delta(0, 4, 0, [3])), "out-of-range at bit 0", "no name has the code")
    s.refused(s.write(5, 4, Delta(0, 4, 0, [0, 0x3E00])), "out-of-range at bit 2", "infinity")
    return s.case


def faces() -> Case:
    s = Session("faces", BALL)
    # In cube:12 n is 6. These are the points (-4, 4, 2, 6), (0, 0, 0, 6) and (6, -6, 6, 6).
    turns = (0xC00 + 49 + 5 * 7 + 4, 0xCAB, 6 * 7 + 6)
    s.applied(s.write(1, 1, *(Whole(id, ball(0, turn)) for id, turn in enumerate(turns))))
    moves = {1: [0, 1, 0, 2], 2: [0, 0, -2, 0], 3: [0, -8, 2, -2]}
    for changes, residuals in moves.items():
        delta = Delta(0, changes, 0, residuals, [changes])
        s.applied(s.write(1 + changes, 1 + changes, delta, back=1), f"changes of face: {changes}")
    s.applied(s.write(5, 5, Delta(1, 4, 0, [0, 0, 0, -4], [1]), back=1), "P[face] is 0")
    s.applied(s.write(6, 6, Delta(2, 5, 0, [0, 1, 0, 0], [1]), back=1), "from a corner")
    s.applied(s.write(7, 7, Delta(1, 6, 0, [0, 1 - 2**64]), back=1), "a residual wraps to 1")
    return s.case


def rooms() -> Case:
    s = Session("rooms", "schema top 1\nturn: rotation cube:32\n")
    # In cube:32 m is 811. Each point is (n - gap, 0, 0, n), on face 0 if the gap is 0.
    gaps = (2, 4, 8, 16, 32, 64, 128, 256, 512)
    turns = [((810 - gap // 2) * 811 + 405) * 811 + 405 + (3 << 30) for gap in gaps]
    turns.append((405 * 811 + 405) * 811 + 810)
    s.applied(s.write(1, 1, *(Whole(id, turn) for id, turn in enumerate(turns))))
    for tick in (2, 3):
        deltas = [Delta(id, tick - 1, 0, [0, 9, -9]) for id in range(9)]
        s.applied(s.write(tick, tick, *deltas, Delta(9, tick - 1), back=1), "each room")
    return s.case


def limits() -> Case:
    s = Session("limits", DOT)
    # It takes many updates to reach a limit. A newer removal keeps all but one out of `state`.
    ids, fewer = range(1100), range(800, 1100)
    s.applied(s.write(9, 9, *(Removal(id) for id in ids[:-1])))
    s.applied(s.write(1, 1, *(Whole(id, 0) for id in ids)))
    s.applied(s.write(2, 2, *(Whole(id, 50) for id in fewer)))
    s.applied(s.write(3, 3, *(Delta(id, 1, 1, [1]) for id in fewer)), "damping reaches 256")
    s.applied(s.write(4, 4, *(Delta(id, 3, 0, [2**20 + 1]) for id in ids)), "a weight reaches 2^18")
    return s.case


# Refusals


def framing() -> Case:
    s = Session("framing", BALL)
    good = s.write(1, 0, Whole(7, ball(6)))
    s.refused(b"", "there are fewer than 5 bytes")
    s.refused(s.sealed(""), "there are fewer than 5 bytes", "only a checksum")
    s.refused(good[:-1] + bytes([good[-1] ^ 1]), "the checksum differs")
    s.refused(seal(s.schema, ACK, good[:-4]), "the checksum differs", "it is an ack's")
    s.refused(seal(s.schema, 0, good[:-4]), "the checksum differs", "it is a packet's")
    s.refused(s.sealed("81"), "a varint is cut short")
    s.refused(s.sealed("81 00 00"), "a varint ends in a zero")
    s.refused(s.sealed("80 80 80 80 80 80 80 80 01 00"), "a varint has more than 8 bytes")
    s.refused(s.sealed("00 00"), "the sequence is 0")
    # Zeros are a datagram with no updates, of which the decoder reads five bytes.
    s.refused(s.sealed("01"), "the decoder reads more than four extra bytes")
    s.refused(s.sealed("01 00 00 00 00 00 00"), "the decoder leaves bytes unread")
    s.applied(good)
    s.applied(s.sealed("02 00"), "the decoder reads four extra bytes")
    s.applied(s.sealed("03 00 00 00 00 00"), "the decoder reads no extra bytes")
    return s.case


def faults() -> Case:
    s = Session("faults", BALL)
    s.refused(s.write(1, 10, back=1), "back is not less than the sequence")
    s.applied(s.write(1, 10, Whole(5, ball(6)), Whole(7, ball(200)), Whole(9, ball(0))))
    s.applied(s.write(2, 11, Removal(9), keep=0))
    s.applied(s.write(4, 12, Whole(9, ball(1))))
    s.write(3, 11)

    s.refused(s.write(5, 13, back=2), "the reference's model is not held", "it did not arrive")
    s.refused(s.write(5, 13, back=3), "the reference's model is not held", "it was not kept")
    s.refused(s.write(5, 2**63), "the tick is 2^63 or more")
    s.refused(s.write(5, 2**63, back=1), "the tick is 2^63 or more", "with the reference's")
    s.refused(s.write(5, 13, purge=-1), "purge is negative")
    s.refused(s.write(5, 11), "the tick is below the newest")

    s.refused(s.write(5, 13, Removal(5), Removal(2**63)), "an id is 2^63 or more")
    for id in (5, 6):
        datagram = s.write(5, 13, Whole(id, ball(1), unlisted=True), back=4)
        s.refused(datagram, "an id is not below the list's", f"{id}, with 5 next in the list")

    s.refused(s.write(5, 13, Delta(7, 0)), "A is 0", "the usual age, with no reference")
    s.refused(s.write(5, 13, Delta(7, 0), back=1), "A is 0", "the last age, with none before")
    s.refused(s.write(5, 13, Delta(7, 14)), "A + G is above the tick")
    s.refused(s.write(5, 13, Delta(7, 3, 11)), "A + G is above the tick", "A alone is not")
    for delta, detail in (
        (Delta(8, 1), "an unknown id"),
        (Delta(7, 4), "before the first"),
        (Delta(9, 2), "a removal"),
    ):
        s.refused(s.write(5, 13, delta), "the baseline is missing or a removal", detail)
    for delta, detail in ((Delta(7, 3, 1), "before the first"), (Delta(9, 1, 1), "a removal")):
        s.refused(s.write(5, 13, delta), "the earlier version is missing or a removal", detail)

    s.refused(s.write(5, 13, Whole(7, ball(201))), "out-of-range at bit 0", "a whole record")
    s.refused(s.write(5, 13, Whole(7, ball(0, 0xFFF))), "bad-rotation at bit 8", "a whole record")
    s.refused(s.write(5, 13, Delta(7, 3, 0, [1])), "out-of-range at bit 0", "a delta")
    s.refused(s.write(5, 13, Delta(7, 3, 0, [0, 6])), "bad-rotation at bit 8", "a lower face's")
    for residuals, detail in (
        ([0, 7], "u[0] is n + 1"),
        ([0, 0, 0, -5], "u[2] is -n - 4, and a borrow would hide it"),
        ([0, 0, -(2**63)], "twice the residual is 0 modulo 2^64"),
    ):
        s.refused(s.write(5, 13, Delta(7, 3, 0, residuals)), "a delta leaves the cube", detail)

    spoiled = s.write(5, 99, Removal(5), Delta(7, 89, 0, [-9]), Delta(8, 1), back=4, purge=99)
    s.refused(spoiled, "the baseline is missing or a removal", "after updates that are good")
    s.applied(s.write(5, 13, Delta(7, 3, 0, [-1, 1]), back=4), "no refusal changed anything")
    return s.case


# Acks


def acks() -> Iterator[Case]:
    schema = schemas.parse(DOT)

    def sealed(*values: int, more: str = "", kind: int = ACK) -> bytes:
        return seal(schema, kind, b"".join(map(write_varint, values)) + bytes.fromhex(more))

    for ack, last_sent in (
        (sealed(0), 0),
        (sealed(0), 9),
        (sealed(5, 5), 5),
        (sealed(5, 2), 9),
        (sealed(300, 2, 200, 3), 300),
        (sealed(40, *[1] * 31), 40),
        (sealed(5000, 1, 4094, 1), 5000),
        (sealed(2**56 - 1, 2), 2**56 - 1),
    ):
        sequences = sorted(read_ack(schema, ack, last_sent))
        yield {"canonical": DOT, "ack": ack.hex(), "last_sent": last_sent, "sequences": sequences}

    for reason, ack in (
        ("there are fewer than 5 bytes", sealed()),
        ("the checksum differs", sealed(5, 5, kind=DATAGRAM)),
        ("a varint is cut short", sealed(5, more="81")),
        ("a varint ends in a zero", sealed(more="85 00 01")),
        ("a varint ends in a zero", sealed(5, more="81 00")),
        ("a varint has more than 8 bytes", sealed(more="80 80 80 80 80 80 80 80 01 01")),
        ("the newest sequence was not sent", sealed(5001, 1)),
        ("an ack of nothing has runs", sealed(0, 1)),
        ("the number of runs is even", sealed(5)),
        ("the number of runs is even", sealed(5, 1, 1)),
        ("there are more than 31 runs", sealed(40, *[1] * 33)),
        ("a run is empty", sealed(5, 0)),
        ("a run is empty", sealed(5, 1, 0, 1)),
        ("the runs sum to more than the newest", sealed(5, 2, 2, 2)),
        ("the runs sum to more than 4096", sealed(5000, 1, 4095, 1)),
    ):
        found = refusal(read_ack, schema, ack, 5000)
        assert str(found) == reason, f"{found}, not {reason}"
        yield {"canonical": DOT, "ack": ack.hex(), "last_sent": 5000, "refused": reason}


def cases() -> Iterator[Case]:
    for label in RECORDED:
        yield recorded(label)
    for session in (
        *(example, purge, horizon, late, thirty_two, runs),
        *(many, ages, kinds, faces, rooms, limits, framing, faults),
    ):
        yield session()
    yield from acks()
