"""What a world's sender and receiver promise, one promise at a time."""

import copy
import pickle
import random
from types import SimpleNamespace

import numpy as np
import pytest

import qpack
from qpack import (
    Array,
    Bytes,
    DecodeError,
    EncodeError,
    Float,
    Int,
    Optional,
    Rotation,
    Schema,
    SchemaError,
    String,
    World,
    WorldReceiver,
    WorldSender,
)
from tests.schemas import damaged, random_schema, random_value
from tests.support import around, slow_except

DOT = Schema("dot", {"x": Float(-1000, 1000, 0.25)})
NOTE = Schema("note", {"text": String(2000)})
DOTS = World("dots", [DOT, NOTE])


def dots(tick, places, jumped=()):
    columns = {"x": np.array(list(places.values()), float)}
    return DOTS.snapshot(tick, {"dot": (places.keys(), columns)}, jumped={"dot": jumped})


class Pair:
    """A sender and a receiver, with acks that come at once."""

    def __init__(self, world=DOTS, reliable=False, **options):
        self.sender = WorldSender(world, reliable=reliable, **options)
        self.receiver, self.reliable = WorldReceiver(world, reliable=reliable), reliable

    def send(self, snapshot, lost=False, **options):
        datagrams = self.sender.encode(snapshot, **options)
        for datagram in [] if lost else datagrams:
            assert self.receiver.receive(datagram)
        if not self.reliable:
            self.sender.receive_ack(self.receiver.ack())
        return datagrams

    def drawn(self, time):
        ids, state = self.receiver.sample(time)["dot"]
        return dict(zip(ids.tolist(), state["x"].tolist(), strict=True))

    def changes(self, start, end):
        found = vars(self.receiver.changes(start, end)["dot"])
        return {name: ids.tolist() for name, ids in found.items() if len(ids)}


@pytest.mark.parametrize("seed", slow_except(range(150), *range(40)))
def test_every_field_type_arrives_as_it_was_quantised(seed):
    rng = random.Random(seed)
    world = World("random", [random_schema(rng) for _ in range(3)])
    pair = Pair(world, reliable=seed % 3 == 0, mtu=65_507)
    rows = {name: {} for name in world.kinds}
    for tick in range(12):
        for name, kind in world.kinds.items():
            rows[name].pop(rng.randrange(8), None)
            rows[name][rng.randrange(8)] = random_value(rng, kind)
            for row in rows[name].values():
                field = rng.choice(list(kind.fields))
                row[field] = random_value(rng, kind.fields[field])
        given = {name: (list(kind), list(kind.values())) for name, kind in rows.items()}
        lost = tick < 10 and not pair.reliable and rng.random() < 0.3
        pair.send(world.snapshot(tick, given), lost)
    for tick in range(12, 30):
        pair.send(world.snapshot(tick, given))
    for name, (ids, state) in pair.receiver.state().items():
        kind = world.kinds[name]
        records = qpack.Encoder(kind).encode_many([rows[name][id] for id in sorted(rows[name])])
        assert ids.tolist() == sorted(rows[name])
        assert np.array_equal(state, qpack.Decoder(kind).decode_many(records))


def test_arrays_mappings_and_objects_give_the_same_bytes():
    world = World("w", [Schema("p", {"x": Float(0, 9, 1), "name": String(8)})])
    rows = [{"x": 1.0, "name": "Ada"}, {"x": 2.0, "name": "走"}]
    arrays = {"x": np.array([1.0, 2.0]), "name": ["Ada", "走"]}
    sent = [
        WorldSender(world).encode(world.snapshot(0, {"p": ([9, 4], columns)}))
        for columns in (rows, arrays, [SimpleNamespace(**row) for row in rows])
    ]
    assert sent[0] == sent[1] == sent[2] != []


def test_unchanged_text_and_lists_cost_next_to_nothing():
    extras = {"name": String(200), "key": Bytes(64), "bag": Array(Int(0, 999), max_length=40)}
    values = {"name": "n" * 200, "key": bytes(range(64)), "bag": list(range(40)), "pet": 3}
    sizes = []
    for more in ({}, extras | {"pet": Optional(Int(0, 9))}):
        world = World("w", [Schema("p", {"x": Float(0, 9000, 1)} | more)])
        pair, rng = Pair(world), random.Random(0)
        for tick in range(40):
            rows = [{"x": rng.randrange(9000)} | {k: values[k] for k in more} for _ in range(20)]
            sent = pair.send(world.snapshot(tick, {"p": (range(20), rows)}))
        sizes.append(len(sent[0]))
    assert sizes[1] <= sizes[0] + 2


def turning(format, joints, tick):
    """Sixty rotations that each turn smoothly, as records of `joints` each."""
    rng = np.random.default_rng(0)
    vectors = rng.normal(size=(60, 3)) + np.sin(tick / 20 + rng.normal(size=(60, 3))) / 2
    world = World("w", [Schema("p", {"joints": Array(Rotation(format), joints)})])
    columns = {"joints": qpack.rotations.from_euler("XYZ", vectors).reshape(-1, joints, 4)}
    return world.snapshot(tick, {"p": (range(60 // joints), columns)})


def test_poses_and_torus_rotations_are_predicted_as_well_as_a_lone_cube():
    def size(format, joints):
        pair = Pair(turning(format, joints, 0).world)
        return sum(len(pair.send(turning(format, joints, tick))[0]) for tick in range(80))

    lone = size("cube:29", 1)
    assert lone < 0.4 * 80 * 60 * 29 / 8
    assert max(size("cube:29", 60), size("torus:29", 1), size("torus:29", 60)) < 1.08 * lone


@pytest.mark.parametrize("limit", ["mtu", "budget"])
def test_a_record_that_is_too_large_is_refused_and_nothing_is_lost(limit):
    def notes(size):
        return DOTS.snapshot(1, {"note": ([3, 8], [{"text": "a"}, {"text": "x" * size}])})

    pair, most = Pair(**{limit: 500}), 500 - 96 - 2
    with pytest.raises(EncodeError, match=f"note: id 8 takes 405 bytes, but an? {limit} of 500"):
        pair.send(notes(most + 1))
    assert WorldSender(DOTS, **{limit: 500}).encode(notes(2000), visible={"note": [True, False]})
    assert max(map(len, pair.send(notes(most)))) <= 500
    assert pair.receiver.state()["note"][1]["text"].tolist() == ["a", "x" * most]


@pytest.mark.parametrize("kinds", [1, 63, 64])
def test_the_largest_record_fits_beside_any_number_of_kinds(kinds):
    schemas = [Schema(f"k{i}", {"data": Bytes(104)}) for i in range(kinds)]
    world, rng = World("w", schemas), random.Random(0)
    pair = Pair(world, mtu=105 + 96)
    for tick in range(2**62, 2**62 + 4):
        given = {s.name: ([2**63 - 1 - tick % 2], [{"data": rng.randbytes(104)}]) for s in schemas}
        assert max(map(len, pair.send(world.snapshot(tick, given)))) <= 201
        assert pair.sender.stats.waiting == 0
        assert all(ids.tolist() == given[k][0] for k, (ids, _) in pair.receiver.state().items())


@pytest.mark.parametrize("lost", [(), (2,), (1, 2), (2, 3), (1, 2, 3, 4)])
def test_a_jump_is_never_blended_whatever_is_lost(lost):
    pair = Pair()
    for tick, x in enumerate([0, 1, 900, 901, 902, 903]):
        pair.send(dots(tick, {7: x}, [7] * (tick == 2)), tick in lost)
    assert not any(1 < pair.drawn(time)[7] < 900 for time in np.arange(0, 5, 0.125))
    assert pair.changes(0, 5) == {"jumped": [7]}


def test_a_jump_to_the_same_place_and_one_in_a_skipped_tick_are_told():
    pair = Pair()
    pair.send(dots(0, {1: 5, 2: 0}))
    pair.sender.skip(dots(1, {1: 5, 2: 900}, jumped={1, 2}))
    pair.send(dots(2, {1: 5, 2: 901}))
    assert pair.changes(0, 2) == {"jumped": [1, 2]}
    assert pair.drawn(0.5) == {1: 5, 2: 0}


def test_an_id_that_changes_hands_is_not_blended_though_its_removal_is_lost():
    pair = Pair()
    for tick, places in enumerate([{7: 0}, {}, {7: 900}, {7: 901}]):
        pair.send(dots(tick, places), lost=tick in (1, 2))
    assert [pair.drawn(time) for time in (0.5, 1.5, 2.5, 3)] == [{7: 0}, {7: 0}, {}, {7: 901}]
    assert pair.changes(0, 3) == {"spawned": [7], "removed": [7]}


@pytest.mark.parametrize("lost", [False, True])
def test_a_short_life_is_fleeting_unless_all_of_it_is_lost(lost):
    pair = Pair()
    for tick, places in enumerate([{1: 0}, {1: 0, 2: 5}, {1: 0}, {1: 1}]):
        pair.send(dots(tick, places), lost and tick == 1)
    assert pair.changes(0, 3) == ({} if lost else {"fleeting": [2]})


def test_a_spawn_that_comes_too_late_for_its_time_is_still_told_once():
    pair = Pair()
    late = pair.send(dots(0, {1: 0}), lost=True)
    assert pair.changes(-1, 5) == {}
    pair.receiver.receive(late[0])
    assert [pair.changes(5, 6), pair.changes(6, 7)] == [{"spawned": [1]}, {}]


def test_changes_may_be_asked_backwards():
    pair = Pair()
    for tick, places in enumerate([{1: 0, 3: 0}, {2: 0, 3: 9}]):
        pair.send(dots(tick, places, [3] * tick))
    assert pair.changes(-1, 50) == {"spawned": [2, 3], "fleeting": [1]}
    assert pair.changes(50, 1) == {}
    assert pair.changes(1, 0) == {"spawned": [1], "removed": [2], "jumped": [3]}


def test_what_blends_and_what_steps():
    real = Float(0, 100, 1)
    fields = {"x": real, "ammo": real, "n": Int(0, 99), "aim": Optional(real)}
    fields |= {"path": Array(real, max_length=3), "gun": Schema("gun", {"a": real, "b": real})}
    world = World("w", [Schema("p", fields)], stepped=["p.ammo", "p.gun.b"])
    pair = Pair(world)
    for tick, v in enumerate([10, 20]):
        both = {"x": v, "ammo": v, "n": v, "aim": v, "path": [v], "gun": {"a": v, "b": v}}
        reshaped = both | {"aim": None if tick else v, "path": [v] * (tick + 1)}
        pair.send(world.snapshot(tick, {"p": ([0, 1], [both, reshaped])}))
    state = pair.receiver.sample(0.5)["p"][1]
    assert state[["x", "ammo", "n", "gun"]].tolist() == [(15, 10, 10, (15, 10))] * 2
    assert state["aim"]["value"].tolist() == state["path"]["items"][:, 0].tolist() == [15, 10]


def test_what_leaves_view_is_removed_and_what_returns_is_right_at_once():
    pair = Pair()
    for tick, seen in enumerate([True, False, False, True]):
        pair.send(dots(tick, {5: 100 * tick, 2: 1}), visible={"dot": [seen, True]})
        assert pair.drawn(tick) == {2: 1} | ({5: 100 * tick} if seen else {})


@pytest.mark.parametrize("options", [{}, {"budget": 110}, {"reliable": True}])
def test_a_hidden_entity_leaves_no_trace(options):
    with_hidden, without, rng = Pair(**options), Pair(**options), random.Random(0)
    for tick in range(80):
        shown = {2 * i: rng.randrange(-900, 900) for i in rng.sample(range(90), 80)}
        hidden = {2 * i + 1: rng.randrange(-900, 900) for i in rng.sample(range(999), tick)}
        everything, lost = hidden | shown, not without.reliable and rng.random() < 0.2
        mask = {"dot": [id in shown for id in everything]}
        sent = with_hidden.send(dots(tick, everything, list(hidden)), lost, visible=mask)
        assert sent == without.send(dots(tick, shown), lost)


def test_one_budget_is_shared_between_kinds_by_priority():
    world = World("w", [Schema(name, {"n": Int(0, 2**32)}) for name in "ab"])
    pair, rng, fresh = Pair(world, budget=150), np.random.default_rng(0), {"a": 0, "b": 0}
    sizes = []
    for tick in range(200):
        given = {name: (range(100), {"n": rng.integers(0, 2**32, 100)}) for name in "ab"}
        sent = pair.send(world.snapshot(tick, given), priority={"a": 2, "b": np.full(100, 6)})
        sizes.append(sum(map(len, sent)))
        assert pair.sender.stats.waiting > 150
        for name, (ids, state) in pair.receiver.state().items():
            fresh[name] += np.count_nonzero(state["n"] == given[name][1]["n"][ids])
    assert max(sizes) <= 150
    assert np.mean(sizes) > 130
    assert 2.5 < fresh["b"] / fresh["a"] < 3.5


def test_a_reliable_link_refuses_a_gap_a_repeat_and_another_world():
    sender, receiver = WorldSender(DOTS, reliable=True), WorldReceiver(DOTS, reliable=True)
    first, second, third = (sender.encode(dots(tick, {1: tick}))[0] for tick in range(3))
    for wrong, right in ((second, first), (third, second), (second, third)):
        with pytest.raises(DecodeError, match="not the next one"):
            receiver.receive(wrong)
        assert receiver.receive(right)
    assert receiver.state()["dot"][1]["x"].tolist() == [2]
    for other in (WorldReceiver(World("other", [DOT, NOTE]), reliable=True), WorldReceiver(DOTS)):
        with pytest.raises(DecodeError, match="world or reliable= differs"):
            other.receive(first)
    for use_acks in (receiver.ack, lambda: sender.receive_ack(b"")):
        with pytest.raises(EncodeError, match="no acks"):
            use_acks()


@pytest.mark.parametrize("count", [*around(4096), 20_000])
@pytest.mark.parametrize("reliable", [False, True])
def test_only_a_checked_datagram_has_a_most_updates(reliable, count):
    pair = Pair(reliable=reliable, mtu=None if reliable else 65_507)
    for tick, places in enumerate([dict.fromkeys(range(count), 1), {}]):
        assert len(pair.send(dots(tick, places))) == (1 if reliable else -(-count // 4096))
        assert pair.drawn(tick) == places


@pytest.mark.parametrize("reliable", [False, True])
def test_a_refusal_changes_nothing(reliable):
    pair, rng, refused = Pair(reliable=reliable), random.Random(0), 0
    for tick in range(60):
        texts = [{"text": "é" * rng.randrange(9)}]
        given = {"dot": ([tick // 9, 50], {"x": [tick, 3]}), "note": ([1], texts)}
        (datagram,) = pair.sender.encode(DOTS.snapshot(tick, given))
        for bad in (
            datagram + b"\1" * 9,
            b"\xff" + datagram,
            damaged(rng, datagram) * (not reliable),
        ):
            if bad != datagram:
                with pytest.raises(DecodeError):
                    pair.receiver.receive(bad)
                refused += 1
        assert pair.receiver.tick == (tick - 1 if tick else None)
        assert pair.receiver.receive(datagram)
        assert pair.drawn(tick) == {tick // 9: tick, 50: 3}
        if not reliable:
            pair.sender.receive_ack(pair.receiver.ack())
    assert refused > 150


def test_max_entities_counts_each_kind():
    receiver = WorldReceiver(DOTS, max_entities=2)
    full = {"dot": ([1, 2], {"x": [0, 0]}), "note": ([1, 2], {"text": ["a", "b"]})}
    sender = WorldSender(DOTS)
    assert receiver.receive(*sender.encode(DOTS.snapshot(0, full)))
    with pytest.raises(DecodeError, match="over max_entities"):
        receiver.receive(*sender.encode(dots(1, {1: 0, 2: 0, 3: 0})))
    assert [len(ids) for ids, _ in receiver.state().values()] == [2, 2]


@pytest.mark.parametrize("overtaken_by", [0, 1, 2, 5, 9])
@pytest.mark.parametrize("silence", range(29, 41))
def test_a_late_delta_is_not_built_on_the_anchor_before_its_baseline(silence, overtaken_by):
    pair, rng = Pair(), random.Random(0)
    xs = [rng.randrange(-99, 99) for _ in range(70)]
    for tick in range(12):
        pair.send(dots(tick, {1: xs[tick]}))
    ticks = range(12, 12 + silence + overtaken_by)
    sent = {tick: pair.sender.encode(dots(tick, {1: xs[tick]})) for tick in ticks}
    late = 12 + silence - 1
    for tick in sorted(sent, key=lambda tick: tick == late):
        if sum(map(pair.receiver.receive, sent[tick])):
            assert pair.drawn(tick) == {1: xs[tick]}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([],), "from 1 to 64 kinds, not 0"),
        (([Schema(f"k{i}", DOT.fields) for i in range(65)],), "not 65"),
        (([DOT, DOT],), "two kinds are called dot"),
        ((DOT,), "kinds must be a list"),
        (([Schema("k", {"x": Int(3, 3)})],), "from 1 bit"),
        (([Schema("k", {"x": Bytes(65_410)})],), "to 65,411 bytes"),
    ],
)
def test_a_bad_world_is_refused(arguments, message):
    with pytest.raises(SchemaError, match=message):
        World("w", *arguments)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: DOTS.snapshot(5, {"dots": ([], {})}), "no kind 'dots'.*dot"),
        (lambda s: DOTS.snapshot(5, {"dot": {"x": [1]}}), r"dot: expected \(ids, columns\)"),
        (lambda s: dots(5, {4: 0, 2: 5000}), "dot: id 2, record 1.*5000"),
        (lambda s: dots(5, {4: 0}, [3]), "id 3 is in jumped"),
        (lambda s: dots(5, {0: 0, 1: 0}, [True, False]), "jumped must list ids"),
        (lambda s: DOTS.snapshot(5, {"note": ([1], {"text": ["a\0"]})}), "U.0000"),
        (lambda s: s.encode(dots(4, {})), "ticks must rise"),
        (lambda s: s.encode(World("w", [DOT]).snapshot(5, {})), "another world"),
        (lambda s: s.encode(dots(5, {0: 0, 1: 0}), visible={"dot": [0, 1]}), "True or False"),
        (lambda s: s.encode(dots(5, {0: 0}), visible=[True]), "must map the names"),
        (lambda s: s.encode(dots(5, {0: 0}), priority={"dot": [0]}), "dot: priority must be"),
    ],
)
def test_a_bad_call_is_refused_and_changes_nothing(call, message):
    pair = Pair()
    pair.send(dots(4, {9: 1}))
    with pytest.raises(EncodeError, match=message):
        call(pair.sender)
    assert pair.send(dots(5, {9: 1})) == []


def test_a_world_is_a_value():
    world = World("w", [DOT, NOTE], stepped=["dot.x"])
    for same in (pickle.loads(pickle.dumps(world)), copy.deepcopy(world)):
        assert (same, hash(same), same.stepped) == (world, hash(world), ("dot.x",))
    plain = World("w", [DOT, NOTE])
    assert plain != world
    assert plain.fingerprint == world.fingerprint
    assert World("w", [NOTE, DOT]).fingerprint != world.fingerprint
    with pytest.raises(SchemaError, match=r"no field 'dot\.y'"):
        World("w", [DOT], stepped=["dot.y"])


@pytest.mark.parametrize("lost", [(), (100,), (100, 101, 102)])
@pytest.mark.parametrize(("stop", "delay"), [(0, 9), (93, 0), (93, 9), (81, 30)])
@pytest.mark.parametrize("every", [1, 3])
def test_a_rest_is_drawn_as_one_though_the_first_move_is_lost_or_skipped(every, stop, delay, lost):
    pair, acks = Pair(), []
    for tick in range(110):
        snapshot = dots(tick, {1: max(0, stop - tick) + 10 * max(0, tick - 99)})
        if tick % every:
            pair.sender.skip(snapshot)
        for datagram in [] if tick % every else pair.sender.encode(snapshot):
            assert tick in lost or pair.receiver.receive(datagram)
        acks.append(pair.receiver.ack())
        pair.sender.receive_ack(acks[max(0, tick - delay)])
    assert [pair.drawn(time)[1] for time in (94, 99, 101, 108)] == pytest.approx([0, 0, 20, 90])
