"""How much a world's sender sends over time, and what it says of its link."""

import tracemalloc
from collections import deque

import numpy as np
import pytest

from qpack import Schema, Vec3, World, WorldReceiver, WorldSender

WORLD = World("w", [Schema("body", {"position": Vec3(-500, 500, 0.002)})])
START = np.random.default_rng(0).uniform(-400, 400, (2000, 3))


def bodies(tick, count=60, moving=True):
    positions = START[:count] + moving * np.sin(tick / 90 + START[:count]) * 9
    return WORLD.snapshot(tick, {"body": (range(count), {"position": positions})})


def play(ticks, delay, snapshot_at=bodies, loss=0, silence=range(0), stride=1):
    """Returns each round's bytes, and the sender. An ack is taken `delay` rounds after its send."""
    sender, receiver, rng = WorldSender(WORLD), WorldReceiver(WORLD), np.random.default_rng(0)
    acks, sizes = deque([None] * delay), []
    for round in range(ticks):
        if ack := acks.popleft():
            sender.receive_ack(ack)
        datagrams = sender.encode(snapshot_at(round * stride))
        for datagram in datagrams:
            if round not in silence and rng.random() >= loss:
                receiver.receive(datagram)
        acks.append(None if round in silence else receiver.ack())
        sizes.append(sum(map(len, datagrams)))
    return np.array(sizes), sender


@pytest.mark.parametrize("delay", [1, 15, 120, 200])
def test_a_lossless_join_costs_little_more_than_the_world(delay):
    sizes, sender = play(delay + 20, delay, lambda tick: bodies(tick, 2000, moving=False))
    assert sizes.sum() < 1.1 * 2000 * 57 / 8
    assert not sizes[delay:].any()
    assert sender.stats.waiting == sender.stats.in_flight == 0


def test_a_lossy_join_sends_again_only_what_was_lost():
    sizes, sender = play(200, 15, lambda tick: bodies(tick, 2000, moving=False), loss=0.2)
    assert sizes.sum() < 1.7 * 2000 * 57 / 8
    assert sender.stats.in_flight == 0


def test_silence_backs_off_and_an_ack_ends_it():
    assert not play(50 + 30, 6, silence=range(50, 999))[1].stats.silent
    assert play(50 + 42, 6, silence=range(50, 999))[1].stats.silent
    sizes, sender = play(700, 6, silence=range(50, 600))
    assert np.count_nonzero(sizes[200:600]) <= 400 // 64 + 1
    assert sizes[606:].all()
    assert not sender.stats.silent


def test_cost_rises_smoothly_with_the_ack_delay():
    delays = [6, 15, 16, 17, 30, 31, 32, 33, 48, 64, 90, 120]
    cost = {delay: play(2 * delay + 110, delay)[0][-48:].mean() for delay in delays}
    assert cost[33] < 1.25 * cost[30]
    assert cost[17] < 1.25 * cost[15]
    assert cost[64] < 2 * cost[30]
    assert cost[120] < 60 * 57 / 8


@pytest.mark.parametrize(("delay", "loss", "stride"), [(1, 0, 1), (12, 0.25, 1), (40, 0, 3)])
def test_stats_give_the_round_trip_in_ticks_and_the_loss(delay, loss, stride):
    assert WorldSender(WORLD).stats.round_trip is None
    stats = play(300, delay, loss=loss, stride=stride)[1].stats
    assert stats.round_trip == pytest.approx(delay * stride, abs=0.5)
    assert stats.loss == pytest.approx(loss, rel=0.5)
    assert (stats.waiting, stats.in_flight) == (0, 60)


def test_memory_is_bounded_if_the_peer_never_answers():
    def held_after(ticks):
        for tick in ticks:
            ids = np.arange(40) + 20 * tick
            sender.encode(WORLD.snapshot(tick, {"body": (ids, {"position": START[:40]})}))
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        sender = WorldSender(WORLD)
        early, late = held_after(range(700)), held_after(range(700, 3000))
    finally:
        tracemalloc.stop()
    assert 10**6 < late < 1.05 * early
