"""On every link, an honest sender is never refused, the worlds converge, and what is drawn is true.

`Simulation.run` asserts all three. The cases sit below, at and above the coder's own constants.
"""

import random

import pytest

from qpack import DecodeError, SnapshotReceiver, _native
from qpack.snapshots.links import schema_link
from tests.snapshots.simulation import LEAST_MTU, Scenario, Simulation
from tests.support import around, slow_except

DEPTH, LINGER = 32, 64
STRIDES = [(1,), (2,), (50,), (1, 1, 63, 64, 65), (255, 256), (16_666_667,)]


def run(patience=None, **settings):
    return Simulation(Scenario(**settings)).run(patience)


@pytest.mark.parametrize("first", slow_except(range(0, 131, 22), 0, 22, 44))
def test_every_ack_delay_on_a_perfect_link(first):
    for delay in range(first, min(first + 22, 131)):
        link = run(seed=delay, ack_delay=delay, rounds=delay + 45, mtu=(70, 1200)[delay % 5 == 4])
        assert link.ignored == 0


@pytest.mark.parametrize("delay", [0, 6, *around(DEPTH - 1, LINGER), 130])
def test_loss_and_reused_ids(delay):
    run(seed=delay, ack_delay=delay, rounds=delay + 90, loss=0.25, churn=0.05, mtu=90)


@pytest.mark.parametrize("length", around(DEPTH - 1, DEPTH + 1, LINGER))
@pytest.mark.parametrize("fault", ["pause", "no_datagrams", "no_acks"])
def test_pauses_and_outages(fault, length):
    link = run(seed=length, rounds=length + 30, mtu=70, **{fault: range(20, 20 + length)})
    assert link.ignored == 0


@pytest.mark.parametrize("strides", STRIDES, ids=str)
@pytest.mark.parametrize("first_tick", [0, 1_800_000_000 * 10**9 + 1])
def test_tick_strides(strides, first_tick):
    run(strides=strides, first_tick=first_tick, ack_delay=5, churn=0.05)


@pytest.mark.parametrize("spare", [0, 1, 12])
@pytest.mark.parametrize("mtu", [70, 1200])
@pytest.mark.parametrize("delay", [0, 40])
def test_a_world_at_max_entities_is_replaced_at_once(spare, mtu, delay):
    levels = {"pool": 60, "new_levels": (10, 11, 12, 70), "churn": 0.1, "refill": 1}
    assert run(max_entities=12 + spare, mtu=mtu, ack_delay=delay, **levels).ignored == 0
    run(max_entities=12 + spare, mtu=mtu, ack_delay=delay, loss=0.3, **levels)


@pytest.mark.parametrize("seed", range(40))
def test_everything_at_once(seed):
    rng = random.Random(seed)
    entities, start = rng.choice([1, 5, 30]), rng.randrange(60)
    fault = rng.choice(["pause", "no_datagrams", "no_acks"])
    budget = rng.choice([None, None, LEAST_MTU, 150])
    run(
        patience=3000,
        seed=seed,
        rounds=130,
        entities=entities,
        pool=entities * rng.choice([1, 2, 9]),
        churn=rng.choice([0, 0.02, 0.3]),
        new_levels=(rng.randrange(130),),
        strides=rng.choice(STRIDES),
        ack_delay=rng.choice([0, 3, rng.randrange(131)]),
        loss=rng.choice([0, 0.05, 0.4]),
        jitter=rng.choice([0, 0, 2, 40]),
        mtu=rng.choice([LEAST_MTU, 90, 1200]),
        budget=budget,
        max_entities=entities + rng.choice([0, 1, 1000]),
        **{fault: range(start, start + rng.randrange(70))},
    )


def test_heavy_churn_with_slow_acks_loses_no_removal():
    run(entities=60, pool=4000, churn=0.5, refill=1, ack_delay=130, rounds=170)


@pytest.mark.parametrize("spare", [0, 5000])
@pytest.mark.parametrize("delay", slow_except([0, 40], 0))
def test_a_full_client_heals_after_the_sender_had_to_forget_removals(spare, delay):
    """Over 1,024 removals wait for over 256 rounds, while some entities outlive the outage."""
    outage = range(50, 50 + 256 + 60)
    world = {"entities": 40, "immortal": 5, "pool": 5000, "churn": 0.7, "refill": 1}
    link = {"no_datagrams": outage, "ack_delay": delay, "max_entities": 40 + spare}
    run(patience=200, rounds=outage.stop, **world, **link)


class FixedMemory(SnapshotReceiver):
    """As a C client is: with no room beyond its capacity, so that it may have to refuse."""

    def __init__(self, schema, max_entities):
        super().__init__(schema)
        self._native = _native.core.Receiver(schema_link(schema), max_entities, 0)

    def receive(self, datagram):
        try:
            return super().receive(datagram)
        except DecodeError as error:
            if "max_entities" not in str(error):
                raise
            return False


@pytest.mark.parametrize(("outage", "loss"), [(0, 0), (0, 0.3), (256 + 60, 0), (256 + 60, 0.3)])
def test_a_client_with_no_room_to_spare_always_heals(outage, loss):
    world = {"entities": 40, "immortal": 5, "pool": 5000, "churn": 0.7, "refill": 1}
    link = {"no_datagrams": range(50, 50 + outage), "ack_delay": 3, "loss": loss, "mtu": 150}
    scenario = Scenario(rounds=50 + outage, max_entities=40, **world, **link)
    simulation = Simulation(scenario, receiver=FixedMemory)
    simulation.check_sample = lambda: None  # it drops removed entities at once
    assert simulation.run(patience=200).ignored > 0
