"""The cases of worlds.jsonl.

The result of each built step, and the reason for each refusal, are written out here and compared
with the reference implementation's, so that a step cannot pass for a reason that was not meant.
"""

import json
from collections.abc import Iterator
from pathlib import Path

from ..reference import rotations, schemas
from ..reference.snapshots import DATAGRAM, seal
from ..reference.world_drawing import draw, is_settled
from ..reference.world_torus import Torus
from ..reference.worlds import Receiver, world_of
from . import world_manifest_cases
from .steps import Steps
from .subjects import Case, refusal
from .world_writer import Update, Writer, delta, removal, whole

RECORDED = (
    *("example-checked", "example-reliable", "fields", "lists", "poles", "channels", "lives"),
    *("lossy", "slow-acks", "strides", "skips", "reliable", "reliable-mtu", "kinds"),
)

DOT = "schema dot 1\nx: float 0 255 1\n"
FLAG = "schema flag 1\non: bool\n"
DIAL = "schema dial 1\nx: angle 48\n"
NOTE = "schema note 1\ntext: string 5\nblob: bytes 2\nmarks: array 0 2\nmarks[]: int 0 5\n"
TOP = "schema top 1\nturn: rotation torus:24\n"

NO_BASELINE = "the baseline is missing or a removal"
OVERRUN = "the decoder reads more than four extra bytes"


def in_hex(state: dict[str, dict[int, bytes]]) -> Case:
    return {name: {str(id): r.hex() for id, r in kind.items()} for name, kind in state.items()}


def drawing(receiver: Receiver, time: float) -> Case:
    found: Case = {}
    for name, kind in draw(receiver, time).items():
        found[name] = {}
        for id, drawn in kind.items():
            entity: Case = {"record": drawn.record.hex()}
            if drawn.toward is not None:
                entity |= {"toward": drawn.toward.hex(), "fraction": drawn.fraction}
            found[name][str(id)] = entity
    return found


class Session(Steps):
    """A receiver, and the steps that it has taken."""

    def __init__(self, label: str, *kinds: str, name: str = "w", reliable: bool = False) -> None:
        self.receiver = Receiver(world_of(name, list(kinds)), reliable)
        self.writer = Writer(self.receiver)
        self.steps: list[Case] = []
        world = {"world": name, "kinds": kinds, "reliable": reliable}
        self.case = {"session": label, **world, "steps": self.steps}

    def write(self, sequence: int, tick: int, *updates: Update, **header: int) -> bytes:
        return self.writer.datagram(sequence, tick, updates, **header)

    def _note(self, datagram: bytes, result: str, about: str) -> None:
        step: Case = {"datagram": datagram.hex(), "result": result}
        if not self.receiver.reliable:
            step["ack"] = self.receiver.ack().hex()
        step["state"] = in_hex(self.receiver.state())
        if about:
            step["about"] = about
        self.steps.append(step)

    def draw(self, *times: float) -> None:
        assert all(is_settled(self.receiver, time) for time in times)
        drawn = [{"time": time, "entities": drawing(self.receiver, time)} for time in times]
        self.steps[-1]["drawn"] = drawn


def recorded(label: str) -> Case:
    content = json.loads((Path(__file__).with_name("worlds") / f"{label}.json").read_text())
    s = Session(label, *content["kinds"], name=content["world"], reliable=content["reliable"])
    tells_stories = content["world"] == "park"
    for index, datagram in enumerate(content["datagrams"]):
        s.recorded(bytes.fromhex(datagram))
        if tells_stories or index % 8 == 7:
            delay = (0.5, 1.25, 2, 0.75, 3.5)[index % 5]
            s.draw(max(s.receiver.newest_tick - delay, 0))
    return s.case


# What a receiver holds, forgets and draws


def anchors() -> Case:
    s = Session("anchors", DOT)
    for tick in range(1, 52):
        s.applied(s.write(tick, tick, whole(0, tick, born=1), anchor=tick not in (10, 19, 20)))
    s.refused(s.write(52, 51, delta(0, 1, A=50)), NO_BASELINE, "the 17th anchor of the older ones")
    s.applied(s.write(52, 52, delta(0, 1, A=50)), "the 16th anchor of the older ones")
    s.applied(s.write(53, 53, delta(0, 1, A=33)), "the 33rd version is gone, so an anchor serves")
    s.refused(s.write(54, 54, delta(0, 1, A=52)), NO_BASELINE, "a newer anchor has displaced it")
    s.applied(s.write(54, 54, delta(0, 1, A=44)), "tick 10 was no anchor, so tick 9 serves")
    s.refused(s.write(55, 55, back=33), "the reference's model is not held", "the 33rd newest")
    s.applied(s.write(55, 55, back=32), "the 32nd model")
    s.draw(23, 30.5)
    return s.case


def late_anchors() -> Case:
    s = Session("late-anchors", DOT)
    s.applied(s.write(2, 2, whole(0, 2), anchor=1))
    s.applied(s.write(10, 10, whole(0, 10, born=2), anchor=1))
    for tick in range(20, 84, 2):
        s.applied(s.write(tick, tick, whole(0, tick, born=2), keep=0))
    s.applied(s.write(99, 99))
    no_earlier = s.write(81, 81, delta(0, 1, A=71, G=7))
    s.ignored(s.write(81, 81, delta(0, 1, A=70)), "a newer version is held, and 11 is no anchor's")
    s.ignored(no_earlier, "the same holds for the earlier version")
    s.applied(s.write(83, 82, delta(0, 1, A=71)), "the datagram is late, but no version is newer")
    s.applied(s.write(81, 81, delta(0, 1, A=71, G=8)), "both ticks are anchors' own")
    return s.case


def horizon() -> Case:
    s = Session("horizon", DOT)
    s.applied(s.write(10, 100, whole(1, 1), whole(2, 2)))
    s.applied(s.write(11, 200, removal(1)))
    s.applied(s.write(12, 300, removal(2)))
    for n in range(4, 63):
        s.applied(s.write(10 + n, 100 * n, keep=0))
    s.applied(s.write(80, 6200), "a tick that is applied twice counts once")
    s.applied(s.write(1, 5), "a late tick counts, and is the 63rd")
    s.applied(s.write(2, 4), "the 64th tick, which becomes the horizon")
    s.ignored(s.write(3, 3), "the tick is below the horizon")
    s.applied(s.write(3, 4), "the tick is at the horizon")
    s.applied(s.write(4, 50), "a late tick raises the horizon to 5")
    s.ignored(s.write(5, 4), "the tick is below the horizon")
    for n in (81, 82, 83):
        s.applied(s.write(n, 100 * n))
    s.refused(s.write(84, 8300, delta(1, 1, A=8200)), NO_BASELINE, "forgotten at a horizon of 200")
    s.applied(s.write(84, 8300, delta(2, 1, A=8200)), "the baseline is held, behind a removal")
    return s.case


def stories() -> Case:
    s = Session("stories", DOT)
    s.applied(s.write(1, 10, *(whole(id, 10 * id) for id in range(9))))
    updates = [
        delta(0, 0, 8, A=10),
        delta(1, 0, 8, A=6),
        delta(2, 0, 8, A=10, since=18, rested=12),
        delta(3, 0, 8, A=10, jumped=15),
        whole(4, 48, born=10),
        whole(5, 58, since=18, born=14),
        removal(6, since=16),
        whole(7, 78, born=10, jumped=20),
        whole(8, 88),
        whole(9, 98, since=16, born=12),
    ]
    s.applied(s.write(3, 20, *updates), "moves, a rest, jumps, new lives and a removal")
    s.draw(9.5, 10, 12, 13, 14, 15.5, 16, 18, 19.75, 20, 99)
    s.applied(s.write(2, 13, delta(0, 0, 1, A=1), whole(5, 51, born=10)), "late versions")
    s.draw(11.5, 12.5, 13.5, 16.5)
    later = [delta(3, 0, 4, A=4), whole(7, 70, born=10, jumped=20), whole(9, 98, since=16, born=12)]
    s.applied(s.write(4, 24, *later), "a delta has its baseline's jump")
    s.draw(17, 21)
    s.applied(s.write(5, 24, delta(3, 0, 9, A=2)), "a second update for a tick still raises until")
    s.draw(21, 23)
    spoiled = s.write(6, 30, delta(3, 1, A=7), delta(10, A=1))
    s.refused(spoiled, NO_BASELINE, "until does not rise")
    s.draw(23)
    s.applied(s.write(8, 40, delta(4, 0, 8, A=6)), "until rises to 34")
    s.applied(s.write(7, 31, whole(4, 48, since=20, born=10)), "a late version takes that until")
    s.draw(33, 37)
    return s.case


# Reading


def gaps() -> Case:
    s = Session("gaps", DIAL, FLAG)
    s.applied(s.write(1, 1, *(whole(id, 0) for id in range(4)), whole(0, 1, kind=1)))
    s.applied(s.write(2, 4, *(whole(id, 300 * id) for id in range(4)), back=1))
    deltas = [delta(0, A=1, G=3), delta(1, A=1, G=3), delta(2, A=1, G=1), delta(3, A=1, G=3)]
    s.applied(s.write(3, 5, *deltas, back=1), "the last gap outlasts a usual one")
    s.applied(s.write(4, 6, delta(1, A=2, G=3), back=1, use_list=0), "the list is not used")
    s.applied(s.write(5, 2**24 + 4, delta(2, A=2**24, G=3)), "A is 2^24, so G is read")
    s.applied(s.write(6, 2**24 + 5, delta(3, 0, 77, A=2**24 + 1)), "A is above 2^24")
    return s.case


def emptied() -> Case:
    s = Session("emptied", DOT, FLAG)
    s.applied(s.write(1, 1, whole(0, 1), *(whole(id, 1, kind=1) for id in (3, 5))))
    s.applied(s.write(2, 2, whole(0, 2), back=1), "the flags have no updates, so no ids are listed")
    s.applied(s.write(3, 3, whole(0, 3), whole(5, 0, kind=1), back=1), "the empty list is used")
    return s.case


def torus() -> Case:
    s = Session("torus", TOP)
    cells = Torus(24)
    bottom, top = cells.payload(0, 5, 0), cells.payload(cells.rows - 1, 0, 3)
    middle = rotations.encode("torus:24", (0.5, 0.1, -0.6, 0.02))
    s.applied(s.write(1, 1, whole(0, bottom), whole(1, top), whole(2, middle)))
    s.refused(s.write(2, 2, whole(3, 2**24 - 1)), "bad-rotation at bit 0", "past the last band")
    s.refused(s.write(2, 2, delta(0, 0, -1, A=1)), "a delta leaves the torus", "below row 0")
    s.refused(s.write(2, 2, delta(1, 0, 1, A=1)), "a delta leaves the torus", "above the top")
    s.refused(s.write(2, 2, delta(0, 0, 0, 0, 1, A=1)), "bad-rotation at bit 0", "the bottom's j")
    s.refused(s.write(2, 2, delta(1, 0, 0, 1, A=1)), "bad-rotation at bit 0", "the top's i")
    deltas = [delta(0, 0, 10, -9, 2, A=1), delta(1, 0, -12, 40, 0, A=1), delta(2, 0, 1, 1, A=1)]
    s.applied(s.write(2, 2, *deltas), "other bands, and i wraps each way")
    s.applied(s.write(3, 3, delta(2, 0, 0, 2**40, -(2**63), A=1)), "residuals are limited")
    s.applied(s.write(4, 302, *(delta(id, A=300, G=1) for id in range(3))), "ratio is limited")
    return s.case


def many(reliable: bool) -> Case:
    s = Session("many-reliable" if reliable else "many", DOT, FLAG, reliable=reliable)
    removals = [removal(id, kind=id % 2) for id in range(4097)]
    if reliable:
        s.applied(s.write(1, 1, *removals), "4097 updates")
    else:
        s.refused(s.write(1, 1, *removals), "there are more than 4096 updates", "of two kinds")
        s.applied(s.write(1, 1, *removals[:4096]), "4096 updates")
    updates = [whole(1022, 1), whole(1024, 2), whole(1023, 1, kind=1), whole(1025, 0, kind=1)]
    s.applied(s.write(2, 2, *updates, back=1), "512 ids of each kind are listed")
    return s.case


# Refusals


def faults() -> Case:
    s = Session("faults", NOTE, DOT)
    good = s.write(1, 10, whole(0, 2, 97, 98, 1, 0, 1, 5), whole(1, 7, kind=1))
    kinds_checksum = seal(schemas.parse(NOTE), DATAGRAM, good[:-4])
    s.refused(kinds_checksum, "the checksum differs", "it has a kind's fingerprint")
    s.applied(good, "bytes may end in 0")

    for update, detail in (
        (removal(0, since=-1), "a removal's since"),
        (whole(0, since=-1), "since"),
        (whole(0, since=5, born=-1), "born"),
        (whole(0, since=5, jumped=-1), "jumped"),
        (delta(0, A=1, since=5, rested=-1), "rested"),
    ):
        s.refused(s.write(3, 11, update), "a tick of the story is negative", detail)
    for update, reason, detail in (
        (whole(0, 6), "a text's count is above its largest", "a string"),
        (whole(0, 0, 3), "a text's count is above its largest", "bytes"),
        (delta(0, 0, 7, A=1), "a text's count is above its largest", "a delta"),
        (whole(0, 2, 97, 0), "a string's last byte is 0", "a whole record"),
        (delta(0, 0, 3, 1, 1, 0, A=1), "a string's last byte is 0", "a delta"),
        (whole(0, 1, 255), "bad-utf8 at bit 3", "a whole record"),
        (delta(0, 0, 2, 1, 0, 0xC3, 1, 1, A=1), "bad-utf8 at bit 11", "a delta"),
        (whole(0, 0, 0, 3), "a list's count is above its largest", "a whole record"),
        (delta(0, 1, 1, 0, 3, A=1), "a list's count is above its largest", "a delta"),
        (delta(0, 1, 1, 0, 1, 0, 1, A=1), "out-of-range at bit 31", "an item"),
        (delta(0, A=1, kind=1), NO_BASELINE, "the id is another kind's"),
        (delta(0, A=0), "A is 0", ""),
        (delta(0, A=1, G=11), "A + G is above the tick", ""),
    ):
        s.refused(s.write(3, 11, update), reason, detail)
    s.refused(s.write(3, 2**63), "the tick is 2^63 or more")
    s.refused(s.write(3, 9), "the tick is below the newest")
    cut_short = s.write(3, 11, removal(2**40))[:4]
    s.refused(seal(s.receiver.world, DATAGRAM, cut_short), OVERRUN, "in a removal")
    zeros = {"since": 0, "born": 0, "jumped": 0, "rested": 0}
    s.applied(s.write(3, 11, whole(5, 2, 0, 97, **zeros)), "a story of zeros, and an inner 0")
    s.ignored(s.write(2, 11, delta(9, A=1, since=0)), "it is late and lacks its past")
    negative = s.write(2, 11, delta(9, A=1, since=-1))
    s.refused(negative, "a tick of the story is negative", "before the baseline is looked for")
    return s.case


def reliable_faults() -> Case:
    s = Session("reliable-faults", DOT, reliable=True)
    no_model, not_next = "no model from before the tick is held", "the sequence is not the next"
    s.refused(s.write(1, 10, back=1), no_model, "at the start")
    first = s.write(1, 10, whole(0, 1))
    s.refused(b"", "a varint is cut short")
    s.refused(b"\0" + first[1:], not_next, "0")
    s.refused(s.write(2, 10), not_next, "2 at the start")
    s.refused(first[:8], "the fingerprint is cut short")
    s.refused(first[:8] + bytes([first[8] ^ 1]) + first[9:], "the fingerprint is another")
    s.refused(s.write(1, 10, whole(2**40, 1))[:12], OVERRUN)
    s.refused(first + bytes(4), "the decoder leaves bytes unread")
    s.applied(s.write(1, 10, whole(0, 1)))
    s.refused(first, not_next, "a repeat is not ignored")
    s.refused(s.write(3, 11), not_next, "one is missing")
    s.refused(s.write(2, 2**63), "the tick is 2^63 or more")
    s.refused(s.write(2, 10, back=1), no_model, "its tick is this one")
    s.refused(s.write(2, 11, delta(1, A=1)), NO_BASELINE)
    s.applied(s.write(2, 11, delta(0, 0, 3, A=1), back=1))
    s.applied(s.write(3, 11, whole(1, 5), back=2, keep=0), "the reference is the older model")
    s.applied(s.write(4, 12, delta(0, 0, 3, A=1), back=2), "what is not kept is no reference")
    s.applied(s.write(5, 12, whole(2, 6), back=3), "a second model of one tick")
    s.refused(s.write(6, 12, back=4), no_model, "only two are held")
    s.applied(s.write(6, 13, delta(2, 0, -1, A=1), back=1), "the higher sequence of the two")
    s.applied(b"\x07", "the range coder has no bytes")
    s.applied(s.write(8, 2**63 - 1, whole(2**63 - 1, 1)), "the highest tick and id")
    return s.case


# Worlds


def worlds() -> Iterator[Case]:
    flags = [f"schema flag{n} 1\non: bool\n" for n in range(65)]
    largest = "schema large 1\nblob: bytes 65409\n"
    for name, kinds in (
        ("w", [DOT]),
        ("w", [DOT, NOTE]),
        ("w", [NOTE, DOT]),
        ('é "w"\n', [FLAG]),
        ("w", flags[:64]),
        ("w", [largest]),
    ):
        world = world_of(name, kinds)
        case = {"world": name, "kinds": kinds, "canonical": schemas.canonical(world)}
        yield case | {"fingerprint": f"{schemas.fingerprint(world):016x}"}
    for name, kinds in (
        ("", [DOT]),
        ("w", []),
        ("w", flags),
        ("w", [DOT, DOT.replace("dot 1", "dot 2")]),
        ("w", ["schema none 1\nx: int 5 5\n"]),
        ("w", [largest + "on: bool\n"]),
    ):
        yield {"world": name, "kinds": kinds, "refused": str(refusal(world_of, name, kinds))}


def cases() -> Iterator[Case]:
    yield from worlds()
    for label in RECORDED:
        yield recorded(label)
    for session in (anchors, late_anchors, horizon, stories, gaps, torus, faults, reliable_faults):
        yield session()
    yield emptied()
    yield many(reliable=False)
    yield many(reliable=True)
    yield from world_manifest_cases.cases()
