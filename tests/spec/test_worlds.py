"""The vectors, the reference receiver and the library agree on worlds."""

import json
import random
from collections import deque
from contextlib import nullcontext, suppress

import msgpack
import numpy as np
import pytest

import qpack
from spec.reference import schemas, snapshots, world_drawing, world_manifests, worlds
from spec.reference.bits import Refused
from spec.reference.world_parts import most_bits
from spec.vectors import world_cases, world_sessions
from tests.schemas import ROTATIONS, damaged, random_schema, random_value
from tests.spec.library import records_of, schema_of
from tests.support import ROOT, vectors


def world_of(name, forms):
    return qpack.World(name, [schema_of(form) for form in forms])


class Library(qpack.WorldReceiver):
    def __init__(self, name, forms, reliable):
        world = world_of(name, forms)
        super().__init__(world, reliable=reliable)
        self.schemas, self.has_acks = world.kinds, not reliable

    def records(self):
        kinds = enumerate(self.schemas.items())
        return {name: records_of(self._native, n, schema) for n, (name, schema) in kinds}

    def check_drawing(self, time, expected):
        """Of a moving entity, this checks the outermost floats and vectors, and what steps."""
        for name, (ids, rows) in self.sample(time).items():
            assert list(map(str, ids)) == list(expected[name]), (time, name)
            schema = self.schemas[name]
            decode = qpack.Decoder(schema).decode_many
            for row, (id, drawn) in zip(rows, expected[name].items(), strict=True):
                start = decode(bytes.fromhex(drawn["record"]))[0]
                end = decode(bytes.fromhex(drawn.get("toward", drawn["record"])))[0]
                for key, field in schema.fields.items():
                    where = (time, name, id, key)
                    if "toward" not in drawn or isinstance(field, STEPPING):
                        assert np.array_equal(row[key], start[key]), where
                    elif isinstance(field, qpack.Float | qpack.Vec2 | qpack.Vec3):
                        a, b = np.float64(start[key]), np.float64(end[key])
                        error = abs(row[key] - (a + (b - a) * drawn["fraction"]))
                        precision = np.finfo(row[key].dtype)
                        allowed = 4 * float(precision.eps) * (abs(a) + abs(b))
                        assert np.all(error <= allowed + precision.smallest_subnormal), where


STEPPING = qpack.Bool | qpack.Int | qpack.Enum | qpack.String | qpack.Bytes


class Reference(worlds.Receiver):
    def __init__(self, name, forms, reliable):
        super().__init__(worlds.world_of(name, forms), reliable)
        self.has_acks = not reliable

    def records(self):
        return self.state()

    def check_drawing(self, time, expected):
        assert world_cases.drawing(self, time) == expected


def play(receiver, datagram):
    try:
        result = "applied" if receiver.receive(datagram) else "ignored"
    except (qpack.DecodeError, Refused):
        result = "refused"
    got = {"result": result, "state": world_cases.in_hex(receiver.records())}
    return got | ({"ack": receiver.ack().hex()} if receiver.has_acks else {})


# The vectors

CASES = vectors("worlds")
SESSIONS = {case["session"]: case for case in CASES if "session" in case}
MANIFESTS = [case for case in CASES if "manifest" in case]


@pytest.mark.parametrize("make", [Library, Reference])
def test_receivers_apply_ignore_refuse_and_draw_as_the_vectors_say(make):
    for label, case in SESSIONS.items():
        receiver = make(case["world"], case["kinds"], case["reliable"])
        for index, step in enumerate(case["steps"]):
            got = play(receiver, bytes.fromhex(step["datagram"]))
            assert got == {key: step[key] for key in got}, (label, index)
            for drawn in step.get("drawn", []):
                receiver.check_drawing(drawn["time"], drawn["entities"])


def test_worlds_have_the_vectors_fingerprints_or_are_refused():
    for case in (case for case in CASES if "world" in case and "session" not in case):
        definition = case["world"], case["kinds"]
        if "refused" in case:
            with pytest.raises(qpack.SchemaError):
                world_of(*definition)
            with pytest.raises(Refused):
                worlds.world_of(*definition)
            continue
        world, tree = world_of(*definition), worlds.world_of(*definition)
        assert world.canonical == schemas.canonical(tree) == case["canonical"]
        assert world.fingerprint == schemas.fingerprint(tree) == int(case["fingerprint"], 16)


def test_valid_manifests_are_read_and_written_as_the_vectors_say():
    for case in (case for case in MANIFESTS if "refused" not in case):
        data, checksum = bytes.fromhex(case["manifest"]), case["checksum"]
        forms = {int(id): form for id, form in case["schemas"].items()}
        expected = world_manifests.Manifest(checksum, forms, case["worlds"])
        assert world_manifests.read_manifest(data) == expected
        registry = qpack.Registry(checksum=checksum)
        for id, form in forms.items():
            registry.register(schema_of(form), id)
        for definition in reversed(case["worlds"].items()):
            registry.register_world(world_of(*definition))
        assert registry.compare(data) == []
        if "about" not in case:
            by_id = {id: schemas.parse(form) for id, form in forms.items()}
            trees = [worlds.world_of(*definition) for definition in case["worlds"].items()]
            assert world_manifests.write_manifest(by_id, checksum, trees) == data
            assert registry.manifest() == data


@pytest.mark.parametrize("read", [qpack.Registry().compare, world_manifests.read_manifest])
def test_bad_manifests_and_those_of_more_than_4096_worlds_are_refused(read):
    def with_worlds(count):
        entries = [[str(n), ["schema s 1\non: bool\n"]] for n in range(count)]
        return msgpack.packb({"qpack": 1, "checksum": True, "schemas": [], "worlds": entries})

    read(with_worlds(4096))
    bad = [bytes.fromhex(case["manifest"]) for case in MANIFESTS if "refused" in case]
    for data in [*bad, with_worlds(4097)]:
        with pytest.raises((qpack.DecodeError, Refused)):
            read(data)


def test_peers_agree_only_on_the_same_kinds_in_the_same_order():
    def registry(name, *kinds):
        made = qpack.Registry()
        made.register_world(qpack.World(name, kinds))
        return made

    ball, sign = world_sessions.BALL, world_sessions.SIGN
    ours, read = registry("w", ball, sign), world_manifests.read_manifest
    for other in registry("w", sign, ball), registry("w", ball), registry("v", ball, sign):
        assert ours.compare(other.manifest()) != []
        assert read(ours.manifest()) != read(other.manifest())


def test_the_sender_still_writes_the_recorded_sessions():
    for name, content in world_sessions.record().items():
        assert content == json.loads((ROOT / f"spec/vectors/worlds/{name}.json").read_text())


def test_the_worked_example_is_right():
    text = (ROOT / "spec/worlds.md").read_text().partition("Worked example")[2]
    checked, reliable = SESSIONS["example-checked"], SESSIONS["example-reliable"]
    world = world_of(checked["world"], checked["kinds"])
    assert world.canonical in text
    assert f"`0x{world.fingerprint:016x}`" in text
    for step, other in zip(checked["steps"], reliable["steps"], strict=True):
        cells = (step["datagram"], step["ack"], other["datagram"])
        assert " | ".join(f"`{bytes.fromhex(cell).hex(' ')}`" for cell in cells) in text
    receiver = Library(checked["world"], checked["kinds"], reliable=False)
    for step in checked["steps"]:
        receiver.receive(bytes.fromhex(step["datagram"]))
    for time, x in (11.5, 5), (12, 5), (13, 7):
        assert receiver.sample(time)["ball"][1]["x"].tolist() == [x]


# Random worlds


def nudged(rng, field, value):
    """A value that is much like the last, as in a game."""
    if rng.random() < 0.08:
        return random_value(rng, field)
    match field:
        case qpack.Schema():
            return {key: nudged(rng, part, value[key]) for key, part in field.fields.items()}
        case qpack.Array():
            return [nudged(rng, field.item, item) for item in value]
        case qpack.Optional() if value is not None:
            return nudged(rng, field.item, value)
        case qpack.Rotation():
            x, y, z, w = value
            return (x + 0.1 * y, y - 0.1 * x, z + 0.03 * w + 0.02 * x, w - 0.03 * z)
        case qpack.Angle():
            return value + 0.1
        case qpack.Float() if field.step:
            return min(field.max, value + 3 * field.step)
        case qpack.Bytes():
            return bytes(byte ^ (rng.random() < 0.2) for byte in value)
    return value


def random_world(rng):
    rotations = [*ROTATIONS, "torus:24", "torus:33+sign", "torus:49+sign"]
    kinds = [random_schema(rng, rotations=rotations) for _ in range(rng.randint(1, 3))]
    # An outermost float shows the fraction by which an entity is drawn.
    more = {"x": qpack.Float(0, 1000, 0.5)}
    return qpack.World("w", [qpack.Schema(kind.name, {**kind.fields, **more}) for kind in kinds])


def random_snapshots(rng, world, count):
    """Entities come, move, rest, jump and go, and their ids are used again."""
    ids = [0, 1, 2, rng.randrange(3, 2**63)]
    alive = {name: {} for name in world.kinds}
    tick, strides = (
        rng.choice([0, 0, 1000, 2**40]),
        rng.choice([[1], [3], [1, 1, 2, 7], [1, 2**24]]),
    )
    churn, busy = rng.choice([0.01, 0.1]), rng.choice([0.2, 0.7, 1])
    for _ in range(count):
        for name, kind in world.kinds.items():
            for id in ids:
                if id not in alive[name]:
                    if rng.random() < 0.3:
                        alive[name][id] = random_value(rng, kind)
                elif rng.random() < churn:
                    del alive[name][id]
                elif rng.random() < busy:
                    alive[name][id] = nudged(rng, kind, alive[name][id])
        entities = {name: (list(rows), list(rows.values())) for name, rows in alive.items() if rows}
        jumped = {name: [id for id in alive[name] if rng.random() < churn] for name in entities}
        visible = {name: [rng.random() > churn for _ in alive[name]] for name in entities}
        yield tick, world.snapshot(tick, entities, jumped=jumped), visible
        tick += rng.choice(strides)


def spoiled(rng, world, reliable, datagram):
    """A damaged datagram whose checksum is right."""
    if reliable:
        return damaged(rng, datagram)
    return snapshots.seal(world, snapshots.DATAGRAM, damaged(rng, datagram[:-4]))


def compare(seed, ticks, damage):
    """Play a random world to both receivers, and give the results that they agreed on."""
    rng = random.Random(seed)
    world, reliable = random_world(rng), seed % 3 == 2
    forms = [kind.canonical for kind in world.kinds.values()]
    library, reference = Library("w", forms, reliable), Reference("w", forms, reliable)
    largest = max(most_bits(schemas.Nested(kind.fields)) for kind in reference.world.kinds) // 8
    mtu = rng.choice([None if largest < 500 else 65507, 2 * largest + 120])
    sender = qpack.WorldSender(world, mtu=mtu, budget=rng.choice([None, mtu]), reliable=reliable)
    loss = 0 if reliable else rng.choice([0, 0.1, 0.3])
    acks, flying, results = deque([None] * rng.choice([1, 1, 3, ticks // 3])), [], []

    def deliver(datagram):
        got = play(reference, datagram)
        assert play(library, datagram) == got, datagram.hex()
        results.append(got["result"])

    for tick, snapshot, visible in random_snapshots(rng, world, ticks):
        ack = acks.popleft()
        if ack is not None and rng.random() >= loss:
            # Damage can make the receiver acknowledge what was never sent.
            with suppress(qpack.DecodeError) if damage else nullcontext():
                sender.receive_ack(ack)
        if rng.random() < 0.1:
            sender.skip(snapshot, visible=visible)
        else:
            for datagram in sender.encode(snapshot, visible=visible):
                flying += [datagram] * ((rng.random() >= loss) + (rng.random() < loss / 3))
        arriving, flying = flying, []
        for datagram in arriving:
            if rng.random() < 1.5 * loss:
                flying.append(datagram)
                continue
            while rng.random() < damage:
                deliver(spoiled(rng, reference.world, reliable, datagram))
            deliver(datagram)
        acks.append(None if reliable else library.ack())
        time = tick - rng.choice([0, 0.5, 1, 1.25, 2.75, rng.uniform(0, 40)])
        if world_drawing.is_settled(reference, time):
            library.check_drawing(time, world_cases.drawing(reference, time))
    return results


@pytest.mark.parametrize("seed", range(4))
def test_both_hold_and_draw_the_same_of_a_random_world_over_a_lossy_link(seed):
    results = compare(seed, ticks=24, damage=0)
    assert "applied" in results
    assert "refused" not in results


@pytest.mark.parametrize("seed", range(6, 10))
def test_both_treat_damaged_datagrams_alike(seed):
    assert "refused" in compare(seed, ticks=12, damage=0.6)
