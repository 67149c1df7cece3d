import math
import random
import tracemalloc
import zlib
from collections import Counter, deque

import numpy as np
import pytest

import qpack
from qpack import (
    Angle,
    DecodeError,
    EncodeError,
    Float,
    Int,
    Rotation,
    Schema,
    SchemaError,
    Snapshot,
    SnapshotReceiver,
    SnapshotSender,
    Vec3,
)
from tests.schemas import PLAYER, TEAM, damaged
from tests.support import degrees_apart

DOT = Schema("dot", {"x": Float(-1000, 1000, 0.004)})


def pair(schema=DOT, **options):
    return SnapshotSender(schema, **options), SnapshotReceiver(schema)


def relay(sender, receiver, tick, xs, ids=None, **options):
    datagrams = sender.encode(
        tick, range(len(xs)) if ids is None else ids, {"x": np.array(xs, float)}, **options
    )
    for datagram in datagrams:
        receiver.receive(datagram)
    sender.receive_ack(receiver.ack())
    return datagrams


def test_an_entity_at_rest_is_constant_and_costs_nothing():
    sender, receiver = pair()
    assert (receiver.tick, len(receiver.state()[0])) == (None, 0)
    sizes, seen = [], set()
    for tick, x in enumerate([10, 20, *[30.01] * 100]):
        sizes.append(len(relay(sender, receiver, tick, [x])))
        seen |= {receiver.state()[1]["x"][0]} if tick > 1 else set()
    assert (sizes, len(seen)) == ([1, 1, 1] + [0] * 99, 1)


def test_a_delta_against_a_tick_that_arrived_with_a_later_one_decodes():
    sender, receiver = pair()
    [seven], [ten] = (sender.encode(tick, [0], {"x": [tick]}) for tick in (7, 10))
    receiver.receive(seven)
    ack = receiver.ack()
    receiver.receive(ten)
    sender.receive_ack(ack)
    assert receiver.receive(*sender.encode(11, [0], {"x": [11]}))
    assert (receiver.state()[1]["x"].tolist(), receiver.ticks().tolist()) == ([11], [11])


@pytest.mark.parametrize("gap", [1, 2**15, 2**16, 2**31, 2**32, 2**62])
def test_newer_state_wins_after_any_silence(gap):
    sender, receiver = pair()
    relay(sender, receiver, 65_534, [0])
    [old] = sender.encode(65_535, [0], {"x": [1]})
    relay(sender, receiver, 65_535 + gap, [2])
    receiver.receive(old)
    assert (receiver.state()[1]["x"].tolist(), receiver.tick) == ([2], 65_535 + gap)


def test_each_datagram_is_usable_alone():
    sender, xs = SnapshotSender(DOT, mtu=100), np.arange(500.0)
    found = []
    for datagram in sender.encode(0, np.arange(500)[::-1], {"x": xs[::-1]}):
        receiver = SnapshotReceiver(DOT)
        assert (len(datagram) <= 100, receiver.receive(datagram), receiver.receive(datagram)) == (
            True,
            True,
            False,
        )
        found += receiver.state()[1]["x"].tolist()
    assert found == xs.tolist()


def test_under_a_budget_entities_go_by_priority_and_none_starves():
    (sender, receiver), rng, sent = pair(budget=120), np.random.default_rng(0), Counter()
    priority, sizes = np.repeat([1, 4], 100), []
    for tick in range(300):
        sizes.append(
            sum(
                map(
                    len,
                    relay(sender, receiver, tick, rng.uniform(-900, 900, 200), priority=priority),
                )
            )
        )
        sent.update(receiver.state()[0][receiver.ticks() == tick].tolist())
        assert tick < 40 or (len(receiver.ticks()), receiver.ticks().min() > tick - 40) == (
            200,
            True,
        )
    assert 95 < np.mean(sizes) <= max(sizes) <= 120
    assert 3 < sum(sent[id] for id in range(100, 200)) / sum(sent[id] for id in range(100)) < 5


@pytest.mark.slow
def test_history_is_bounded_for_a_peer_that_never_answers():
    sender, receiver = pair()

    def peak(ticks):
        tracemalloc.reset_peak()
        for tick in ticks:
            for datagram in sender.encode(
                tick, np.arange(50) + 20 * tick, {"x": np.full(50, tick % 900.0)}
            ):
                receiver.receive(datagram)
        return tracemalloc.get_traced_memory()[1]

    tracemalloc.start()
    early, late = peak(range(500)), peak(range(500, 3000))
    tracemalloc.stop()
    assert late < 1.1 * early


def test_one_snapshot_serves_many_senders():
    world = Snapshot(DOT, 5, [9, 2], {"x": np.array([1.0, 2.0])})
    assert SnapshotSender(DOT).encode(world) == SnapshotSender(DOT).encode(5, [2, 9], {"x": [2, 1]})
    with pytest.raises(EncodeError, match="sender's schema"):
        SnapshotSender(PLAYER).encode(world)


def test_interpolation_is_smooth_takes_short_arcs_and_steps_the_rest():
    fields = {
        "p": Vec3(-9, 9, 0.5),
        "q": Rotation(scalar_first=True),
        "a": Angle(12, degrees=True),
        "hp": Int(0, 9),
    }
    sender, receiver = pair(Schema("s", fields))
    rest = {
        "p": (0, 0, 0),
        "q": qpack.rotations.from_euler("z", 170, degrees=True, scalar_first=True),
        "a": 170,
        "hp": 1,
    }
    moved = {"p": (4, 0, -8), "q": rest["q"] * [1, 1, 1, -1], "a": -170, "hp": 9}
    for tick, world in [
        (0, {1: rest}),
        (100, {1: rest}),
        (104, {1: moved, 2: rest}),
        (108, {2: rest}),
    ]:
        for datagram in sender.encode(tick, list(world), list(world.values())):
            receiver.receive(datagram)
        sender.receive_ack(receiver.ack())
    assert [receiver.sample(t)[0].tolist() for t in (50, 103.9, 104, 107.9, 108, 1e30)] == [
        [1],
        [1],
        [1, 2],
        [1, 2],
        [2],
        [2],
    ]
    assert receiver.sample(99.5)[1]["p"].tolist() == [[0, 0, 0]]  # it rested until tick 100
    [row] = receiver.sample(103)[1]
    assert (row["p"].tolist(), row["hp"], row["a"]) == ([3, 0, -6], 1, pytest.approx(-175, abs=0.1))
    assert (
        degrees_apart(np.roll(row["q"], -1), qpack.rotations.from_euler("z", 185, degrees=True))
        < 0.14
    )


def resealed(data, schema, key):
    return data + zlib.crc32((schema.fingerprint ^ key).to_bytes(8, "little") + data).to_bytes(
        4, "little"
    )


def test_nonsense_behind_a_good_checksum_is_refused_without_a_trace_or_gives_valid_values():
    rng, refused = random.Random(0), 0
    schema = Schema("s", {"p": Vec3(-9, 9, 0.01), "q": Rotation("cube:20")})
    (sender, receiver), log = pair(schema), []
    for tick in range(6):
        log += sender.encode(
            tick, [1, 2, 7], {"p": np.sin(np.eye(3) * tick), "q": np.eye(3, 4) + tick / 9}
        )
        receiver.receive(log[-1])
        sender.receive_ack(receiver.ack())
    for _ in range(3000):
        receiver = SnapshotReceiver(schema)
        for datagram in log[: (count := rng.randrange(6))]:
            receiver.receive(datagram)
        try:
            receiver.receive(resealed(damaged(rng, log[count][:-4]), schema, 1))
            assert np.abs(receiver.sample(3.5)[1]["p"]).max(initial=0) <= 9
        except DecodeError:
            refused += 1
            assert all(map(receiver.receive, log[count:]))
    assert refused > 1500


def test_what_makes_no_sense_is_refused_with_the_reason():
    sender, receiver = pair()
    relay(sender, receiver, 0, [1, 2, 3])
    [delta] = sender.encode(1, [0], {"x": [2]})
    for call, data, cause in [
        (SnapshotReceiver(DOT).receive, delta, "never had"),
        (SnapshotReceiver(PLAYER).receive, delta, "schema differs"),
        (receiver.receive, receiver.ack(), "bad checksum"),
        (receiver.receive, b"", "too short"),
        (
            SnapshotReceiver(DOT, max_entities=2).receive,
            *SnapshotSender(DOT).encode(0, [0, 1, 2], {"x": [0] * 3}),
            "max_entities",
        ),
        (SnapshotSender(DOT).receive_ack, receiver.ack(), "never sent"),
        (sender.receive_ack, resealed(b"\x01\x05", DOT, 2), "malformed"),
    ]:
        with pytest.raises(DecodeError, match=cause):
            call(data)


def test_the_callers_mistakes_are_named_and_change_nothing():
    sender, receiver = pair()
    relay(sender, receiver, 5, [1])
    for tick, ids, xs, options, cause in [
        (5, [0], [1], {}, "ticks must rise"),
        (6.0, [0], [1], {}, "a tick must be"),
        (6, [3, 0, 3], [1, 1, 1], {}, "id 3 is given twice"),
        (6, [2, -1], [1, 1], {}, "not -1"),
        (6, [0.5], [1], {}, "integers"),
        (6, [0], [1, 2], {}, "1 ids for 2 records"),
        (6, [0], [math.nan], {}, "record 0: x"),
        (6, [0], [1], {"priority": [0]}, "positive"),
    ]:
        with pytest.raises(EncodeError, match=cause):
            relay(sender, receiver, tick, xs, ids, **options)
    assert relay(sender, receiver, 6, [1]) == []
    for make, cause in [
        (lambda: pair(TEAM), "size of name varies"),
        (lambda: pair(mtu=50), "mtu must be"),
        (lambda: pair(budget=9), "budget"),
    ]:
        with pytest.raises(SchemaError, match=cause):
            make()


def test_the_physics_recording_fits_245_bytes_a_tick(corpus):
    schema = Schema(
        "cube", {"position": Vec3(-64, 64, step=1 / 512), "rotation": Rotation("cube:26")}
    )
    with np.load(corpus / "physics/cubes.npz") as file:
        recording = dict(file)
    (sender, receiver), sizes = pair(schema), []
    acks, encoder, decoder = (
        deque([receiver.ack()] * 6),
        qpack.Encoder(schema),
        qpack.Decoder(schema),
    )
    for tick in range(900):
        sender.receive_ack(acks.popleft())
        columns = {name: values[tick] for name, values in recording.items()}
        datagrams = sender.encode(tick, np.arange(901), columns)
        assert all(map(receiver.receive, datagrams))
        assert np.array_equal(
            receiver.state()[1], decoder.decode_many(encoder.encode_many(columns))
        )
        acks.append(receiver.ack())
        sizes.append(sum(map(len, datagrams)))
    assert np.mean(sizes[7:]) <= 245


@pytest.mark.parametrize("column", [list, np.array])
def test_a_bad_value_is_reported_by_its_id(column):
    with pytest.raises(EncodeError, match=r"id 9042, record 1: x: 1001\.0"):
        SnapshotSender(DOT).encode(0, [70, 9042, 12], {"x": column([1.0, 1001.0, 2.0])})
