"""On every link, an honest world is never refused, it converges, and what is drawn is true.

`WorldSimulation.run` asserts all three. The cases sit below, at and above the coder's constants.
"""

import random

import pytest

from tests.snapshots.test_simulation import STRIDES
from tests.snapshots.world_simulation import LEAST_MTU, WorldScenario, WorldSimulation
from tests.support import around, slow_except

DEPTH, LINGER, ANCHOR_REACH, SENDS = 32, 64, 160, 256


def run(patience=None, **settings):
    return WorldSimulation(WorldScenario(**settings)).run(patience)


@pytest.mark.parametrize("delay", slow_except(range(131), 0, 1, 6, *around(DEPTH - 1), 64, 120))
def test_every_ack_delay_on_a_perfect_link(delay):
    link = run(seed=delay, ack_delay=delay, rounds=delay + 50, mtu=(LEAST_MTU, 1200)[delay % 2])
    assert link.is_exact
    assert link.ignored == 0


@pytest.mark.parametrize("delay", slow_except(around(ANCHOR_REACH - 8, ANCHOR_REACH, SENDS), 160))
def test_acks_too_slow_for_any_baseline(delay):
    run(patience=3 * delay, seed=delay, ack_delay=delay, rounds=2 * delay)


@pytest.mark.parametrize("delay", slow_except([0, 6, *around(DEPTH - 1, LINGER), 130], 0, 6, 32))
def test_loss_with_jumps_and_reused_ids(delay):
    run(seed=delay, ack_delay=delay, rounds=delay + 90, loss=0.25, churn=0.05, jumps=0.1)


@pytest.mark.parametrize("length", slow_except(around(DEPTH, LINGER, ANCHOR_REACH, SENDS), 32, 65))
@pytest.mark.parametrize("fault", ["pause", "no_datagrams", "no_acks"])
def test_pauses_and_outages(fault, length):
    run(patience=100, seed=length, rounds=length + 30, **{fault: range(20, 20 + length)})


@pytest.mark.parametrize("length", slow_except(around(DEPTH, LINGER, ANCHOR_REACH, SENDS), 33))
@pytest.mark.parametrize("reliable", [False, True])
def test_a_world_rests_and_moves_again(reliable, length):
    rest = range(20, 20 + length)
    link = run(seed=length, rounds=length + 50, rest=rest, ack_delay=4, reliable=reliable)
    assert link.is_exact
    assert not any(link.sent[30 : rest.stop])


@pytest.mark.parametrize("strides", STRIDES, ids=str)
@pytest.mark.parametrize(("first_tick", "reliable"), [(0, True), (1_800_000_000 * 10**9, False)])
def test_tick_strides(strides, first_tick, reliable):
    settings = {"strides": strides, "first_tick": first_tick, "reliable": reliable}
    assert run(rounds=60, ack_delay=5, churn=0.05, **settings).is_exact


@pytest.mark.parametrize("skips", [0, 0.3, 0.95])
@pytest.mark.parametrize(("mtu", "budget"), [(None, None), (LEAST_MTU, None), (None, LEAST_MTU)])
def test_a_reliable_link(mtu, budget, skips):
    link = run(patience=50, reliable=True, mtu=mtu, budget=budget, skips=skips, entities=15)
    assert link.ignored == 0
    assert max(map(len, link.sent)) == 1 or mtu


@pytest.mark.parametrize("spare", [0, 1])
@pytest.mark.parametrize("delay", [0, 40])
def test_a_world_at_max_entities_is_replaced_at_once(spare, delay):
    levels = {"pool": 60, "new_levels": (10, 11, 12, 50), "churn": 0.1, "refill": 1, "rounds": 60}
    assert run(max_entities=12 + spare, ack_delay=delay, **levels).ignored == 0


@pytest.mark.parametrize("seed", slow_except(range(60), *range(12)))
def test_everything_at_once(seed):
    rng = random.Random(seed)
    entities, start = rng.choice([1, 5, 30]), rng.randrange(60)
    fault = rng.choice(["pause", "no_datagrams", "no_acks"])
    run(
        patience=3000,
        seed=seed,
        rounds=130,
        entities=entities,
        pool=entities * rng.choice([1, 2, 9]),
        churn=rng.choice([0, 0.02, 0.3]),
        jumps=rng.choice([0, 0.02, 0.3]),
        blinks=rng.choice([0, 0.02, 0.3]),
        skips=rng.choice([0, 0, 0.5]),
        new_levels=(rng.randrange(130),),
        strides=rng.choice(STRIDES),
        ack_delay=rng.choice([0, 3, rng.randrange(131)]),
        loss=rng.choice([0, 0.05, 0.4]),
        jitter=rng.choice([0, 0, 2, 40]),
        mtu=rng.choice([LEAST_MTU, 200, 1200]),
        budget=rng.choice([None, None, LEAST_MTU, 300]),
        **{fault: range(start, start + rng.randrange(70))},
    )


@pytest.mark.slow
@pytest.mark.parametrize("delay", [0, 40])
def test_a_client_heals_after_a_long_outage_with_heavy_churn(delay):
    outage = range(50, 50 + SENDS + 60)
    world = {"entities": 40, "immortal": 5, "pool": 5000, "churn": 0.7, "refill": 1}
    run(patience=400, rounds=outage.stop, no_datagrams=outage, ack_delay=delay, **world)
