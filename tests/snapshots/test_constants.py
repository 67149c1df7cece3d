"""Below, at and above the constants of the coder that a small game does not reach."""

import numpy as np
import pytest

from qpack import Array, Bool, DecodeError, Float, Int, Schema, SnapshotReceiver, SnapshotSender
from tests.support import around

DOT = Schema("dot", {"x": Float(0, 2**20, 1)})
FLAG = Schema("flag", {"x": Bool()})


class Pair:
    def __init__(self, schema=DOT, max_entities=2**20, **options):
        self.sender = SnapshotSender(schema, **options)
        self.receiver = SnapshotReceiver(schema, max_entities=max_entities)
        self.tick = -1

    def send(self, ids, xs, stride=1):
        self.tick += stride
        return self.sender.encode(self.tick, np.array(ids, int), {"x": np.array(xs)})

    def deliver(self, datagrams):
        assert all(map(self.receiver.receive, datagrams))

    def ack(self):
        self.sender.receive_ack(self.receiver.ack())

    def relay(self, ids, xs, stride=1):
        self.deliver(datagrams := self.send(ids, xs, stride))
        self.ack()
        return datagrams

    def holds(self, ids, xs):
        found, state = self.receiver.state()
        return np.array_equal(found, ids) and np.array_equal(state["x"], xs)

    def drawn(self, time):
        ids, state = self.receiver.sample(time)
        return dict(zip(ids.tolist(), state["x"].tolist(), strict=True))


@pytest.mark.parametrize("count", around(512, 4096, 8192))
def test_ids_that_a_model_lists_and_updates_in_a_datagram(count):
    link, ids = Pair(FLAG, max_entities=count, mtu=65_507), np.arange(count)
    for round in range(4):
        assert len(link.relay(ids, (ids + round) % 2)) == -(-count // 4096)
        assert link.holds(ids, (ids + round) % 2)
    link.relay(ids + count, ids % 2)
    assert link.holds(ids + count, ids % 2)


@pytest.mark.parametrize("channels", around(64))
def test_numbers_that_share_a_channel(channels):
    link = Pair(Schema("s", {"x": Array(Int(0, 999), channels)}))
    for round in range(5):
        link.relay([0], xs := [np.arange(channels) * round])
        assert link.holds([0], xs)


@pytest.mark.parametrize("stride", around(15, 128, 255))
def test_the_age_of_a_baseline(stride):
    link = Pair()
    for round in range(6):
        link.relay([0], [round * 1000], stride)
        assert link.holds([0], [round * 1000])


@pytest.mark.parametrize("count", around(4096))
def test_more_datagrams_than_an_ack_can_name(count):
    link = Pair(Schema("s", {"x": Array(Int(0, 255), 60)}), mtu=60 + 48)
    ids, xs = np.arange(count), np.ones((count, 60), int)
    assert [len(link.relay(ids, xs)) for _ in range(3)] == [count, max(0, count - 4096), 0]


@pytest.mark.parametrize("losses", around(15))
def test_more_losses_than_an_ack_can_name(losses):
    link, count = Pair(Schema("s", {"x": Array(Int(0, 255), 60)}), mtu=60 + 48), 2 * losses + 1
    ids, xs = np.arange(count), np.ones((count, 60), int)
    link.deliver(link.send(ids, xs)[::2])
    link.ack()
    assert len(link.relay(ids, xs)) == losses + max(0, losses - 15)
    assert (link.holds(ids, xs), link.send(ids, xs)) == (True, [])


@pytest.mark.parametrize("later", around(65_535))
def test_an_ack_at_the_edge_of_the_senders_window_confirms_nothing_else(later):
    link = Pair(Schema("s", {"x": Array(Int(0, 255), 60)}), mtu=60 + 48)
    ids, xs = np.arange(later + 1), np.ones((later + 1, 60), int)
    link.deliver(link.send(ids, xs)[:1])
    link.ack()
    assert len(link.send(ids, xs)) == later + (later >= 65_536)


@pytest.mark.parametrize("age", around(64))
def test_a_late_datagram_never_brings_back_what_was_removed(age):
    link = Pair()
    [late] = link.send([0, 1], [5, 0])
    for round in range(age):
        link.relay([1], [round + 1])
    assert link.receiver.receive(late) == (age <= 64)
    assert link.holds([1], [age])


@pytest.mark.parametrize("stride", [1, 50])
@pytest.mark.parametrize("rounds", [1, 31, 32, 33, 62, 63])
def test_a_removed_entity_is_drawn_until_its_removal_for_63_more_rounds(rounds, stride):
    link = Pair()
    link.relay([0, 1], [5, 0], stride)
    born = link.tick
    for round in range(rounds + 1):
        link.relay([1], [round + 1], stride)
    assert link.drawn(born + stride - 0.5)[0] == 5
    assert 0 not in link.drawn(born + stride)


@pytest.mark.parametrize("versions", around(32, 64))
def test_an_entity_is_not_drawn_before_its_present_life_once_that_is_dropped(versions):
    link = Pair()
    link.relay([], [])
    link.relay([0], [999])
    link.relay([], [])
    for round in range(versions):
        link.relay([0], [round])
    assert (link.drawn(-0.5), link.drawn(0), link.drawn(2.5)) == ({}, {}, {})
    assert link.drawn(1) in ({}, {0: 999})
    assert link.drawn(3) == {0: max(0, versions - 32)}


@pytest.mark.parametrize("removed", around(1024))
@pytest.mark.parametrize("silence", [*around(257), 400])
def test_removals_reach_the_client_whether_or_not_the_sender_forgot_them(removed, silence):
    link, ids = Pair(), np.arange(removed + 1)
    link.relay(ids, ids)
    for _ in range(silence):
        assert link.send([0], [0])
    assert any(not link.relay([0], [0]) for _ in range(4))
    assert link.holds([0], [0])


@pytest.mark.parametrize("limit", [1, *around(64)])
@pytest.mark.parametrize("direction", [1, -1])
def test_one_entity_over_the_limit_is_refused_at_every_tick_and_then_heals(limit, direction):
    link, ids = Pair(max_entities=limit), 500 + direction * np.arange(limit + 1)
    for count in range(1, limit + 1):
        link.relay(ids[:count], ids[:count])
    for _ in range(3):
        with pytest.raises(DecodeError, match="max_entities"):
            link.relay(ids, ids)
        assert link.holds(np.sort(ids[:-1]), np.sort(ids[:-1]))
    link.relay(ids[1:], ids[1:])
    assert link.holds(np.sort(ids[1:]), np.sort(ids[1:]))


def test_when_removed_entities_fill_the_spare_room_the_oldest_go_first():
    link, ids, late = Pair(max_entities=500), np.arange(500), None
    for round in range(40):
        datagrams = link.send(ids + 500 * round, ids)
        if round == 20:
            late = datagrams.pop()
        link.deliver(datagrams)
        link.ack()
    assert list(link.drawn(link.tick - 2)) == list(ids + 500 * 37)
    assert not link.receiver.receive(late)
    assert link.holds(ids + 500 * 39, ids)


def test_a_reused_id_is_not_blended_when_a_budget_held_back_the_removal():
    link, others = Pair(budget=DOT.max_bytes + 48), np.arange(1, 100)
    for _ in range(20):
        link.relay([0, *others], [0, *others])
    for round in range(1, 30):
        noise = list(np.random.default_rng(round).integers(0, 2**20, 99))
        ids, xs = (others, noise) if round == 5 else ([0, *others], [1000 * (round > 5), *noise])
        priority = [1e-9 if id == 0 and round < 6 else 1 for id in ids]
        link.tick += 1
        link.deliver(link.sender.encode(link.tick, ids, {"x": xs}, priority=priority))
        link.ack()
    assert {link.drawn(time).get(0) for time in np.arange(10, 49, 0.5)} == {0, None, 1000}


def test_a_rest_is_not_lost_when_a_delta_is_too_large_for_a_datagram():
    link = Pair(Schema("s", {"x": Array(Float(0, 255, 1), 2000)}), mtu=2000 + 48)
    noise = np.random.default_rng(0).integers(0, 256, (1, 2000))
    for _ in range(20):
        link.relay([0], noise * 0)
    [datagram] = link.relay([0], noise)
    assert 2000 < len(datagram) < 2015  # the whole record
    assert link.drawn(18) == {0: [0] * 2000}


def test_a_rest_is_not_lost_when_a_repeat_of_its_value_comes_late():
    link = Pair()
    link.deliver(link.send([0], [0]))
    repeat = link.send([0], [0])
    link.ack()
    link.relay([0], [0], stride=20)
    link.relay([0], [100])
    link.deliver(repeat)
    assert (link.drawn(15), link.drawn(21.5)) == ({0: 0}, {0: 50})
