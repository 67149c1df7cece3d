"""A seeded game over a seeded link, which holds the client to what the server really had.

A *round* is one call of `encode`. A round is *whole* once all its datagrams have been applied: the
client then knows that round's world exactly, so the whole rounds around a render time bound what
may be drawn there.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from qpack import Float, Int, Schema, SnapshotReceiver, SnapshotSender

#: `x` never falls during a life. `life` names the life, and would show any blend of two.
THING = Schema("thing", {"x": Float(0, 2**20, 1), "life": Float(0, 2**24, 1), "n": Int(0, 2**32)})
LEAST_MTU = THING.max_bytes + 48
REACH = 31  # rounds that `sample` must reach back


@dataclass(frozen=True)
class Scenario:
    seed: int = 0
    rounds: int = 100
    entities: int = 12
    #: Ids are drawn from this many, so a small pool reuses them at once.
    pool: int = 16
    #: The chance each round that an entity dies, and that a free place is filled.
    churn: float = 0.02
    refill: float = 0.5
    #: The lowest ids, once alive, never die.
    immortal: int = 0
    #: Rounds at which every entity is replaced.
    new_levels: tuple = ()
    #: Ticks from one round to the next, of which one is picked each time.
    strides: tuple = (1,)
    first_tick: int = 0
    ack_delay: int = 0
    loss: float = 0
    #: The most rounds by which a datagram or an ack is held up.
    jitter: int = 0
    #: Rounds in which the client is frozen, and those in which nothing gets down, or up.
    pause: range = range(0)
    no_datagrams: range = range(0)
    no_acks: range = range(0)
    mtu: int = 1200
    budget: int | None = None
    max_entities: int = 65_536


class Game:
    """Entities that move, rest, die and hand on their ids. Arrays have a row for each id."""

    def __init__(self, scenario):
        self.scenario, self.rng = scenario, np.random.default_rng(scenario.seed)
        self.life, self.x, self.n = np.zeros((3, scenario.pool), np.int64)  # life 0 is none
        self.moving, self.lives = np.zeros(scenario.pool, bool), 0

    def step(self, round):
        rng, scenario = self.rng, self.scenario
        free = rng.permutation(np.flatnonzero(self.life == 0))  # an id rests for a round at least
        new_level = round == 0 or round in scenario.new_levels
        dying = rng.random(scenario.pool) < (1 if new_level else scenario.churn)
        dying[: scenario.immortal] = False
        self.life[dying] = 0
        free = free[np.argsort(free >= scenario.immortal, kind="stable")]
        room = scenario.entities - np.count_nonzero(self.life)
        born = free[: room if new_level else rng.binomial(room, scenario.refill)]
        self.life[born] = (self.lives + np.arange(len(born))) * 7919 % 2**24 + 1
        self.x[born] = rng.integers(0, 2**19, len(born))
        self.lives += len(born)
        self.moving ^= rng.random(scenario.pool) < 0.03
        self.moving[born] = rng.random(len(born)) < 0.6
        self.x += self.moving * rng.integers(1, 9, scenario.pool)
        self.n = np.where(self.moving, rng.integers(0, 2**32, scenario.pool), self.n)

    def world(self):
        ids = np.flatnonzero(self.life)
        return ids, {"x": self.x[ids], "life": self.life[ids], "n": self.n[ids]}


class Simulation:
    def __init__(self, scenario, sender=SnapshotSender, receiver=SnapshotReceiver):
        self.scenario, self.game = scenario, Game(scenario)
        self.rng = np.random.default_rng(scenario.seed + 1)
        self.sender = sender(THING, mtu=scenario.mtu, budget=scenario.budget)
        self.receiver = receiver(THING, max_entities=scenario.max_entities)
        self.down, self.up, self.inbox = defaultdict(list), defaultdict(list), []
        #: By round.
        self.ticks, self.lives, self.xs, self.sent, self.missing = [], [], [], [], []
        self.ignored = 0

    def post(self, queue, item, round, delay, outage):
        if round not in outage and self.rng.random() >= self.scenario.loss:
            queue[round + delay + self.rng.integers(self.scenario.jitter + 1)].append(item)

    def play(self):
        """One round. A refusal raises."""
        scenario, round = self.scenario, len(self.ticks)
        if round < scenario.rounds:
            self.game.step(round)
        stride = scenario.strides[self.rng.integers(len(scenario.strides))]
        self.ticks.append(self.ticks[-1] + stride if round else scenario.first_tick)
        self.lives.append(self.game.life.copy())
        self.xs.append(self.game.x.copy())

        datagrams = self.sender.encode(self.ticks[-1], *self.game.world())
        assert max(map(len, datagrams), default=0) <= scenario.mtu
        assert sum(map(len, datagrams)) <= (scenario.budget or np.inf)
        self.sent.append(datagrams)
        self.missing.append(len(datagrams))
        for datagram in datagrams:
            self.post(self.down, (round, datagram), round, 0, scenario.no_datagrams)

        self.inbox += self.down.pop(round, [])
        if round not in scenario.pause:
            for sent_in, datagram in self.inbox:
                applied = self.receiver.receive(datagram)
                self.missing[sent_in] -= applied
                self.ignored += not applied
            self.inbox.clear()
            self.post(self.up, self.receiver.ack(), round, scenario.ack_delay, scenario.no_acks)
        for ack in self.up.pop(round, []):
            self.sender.receive_ack(ack)

    def is_whole(self, round):
        return not self.sent[round] or (self.missing[round] == 0 and not self.scenario.budget)

    def check_state(self):
        ids, state = self.receiver.state()
        if self.is_whole(-1) and not self.may_hold_forgotten():
            true_ids, columns = self.game.world()
            assert np.array_equal(ids, true_ids)
            assert all(np.array_equal(state[name], columns[name]) for name in columns)

    def may_hold_forgotten(self):
        """After a long outage, the removals in it reach the client by a purge, rounds later."""
        return len(self.scenario.no_datagrams) > 256 and bool(self.sent[-1])

    def check_sample(self):
        now = len(self.ticks) - 1
        if now == 0:
            return
        round = max(0, now - self.rng.integers(1, REACH + 1))
        start, end = self.ticks[round : round + 2]
        offset = int(self.rng.integers(end - start))
        offset += self.rng.choice([0, 0.5]).item() if end < 2**50 else 0
        ids, state = self.receiver.sample(start + offset)

        before = next((r for r in range(round, -1, -1) if self.is_whole(r)), None)
        after = next((r for r in range(round + 1, now) if self.is_whole(r)), now)
        exact = before is not None and not self.may_hold_forgotten()
        first = before if exact else 0
        lives, xs = np.array(self.lives[first : after + 1]), np.array(self.xs[first : after + 1])
        life = state["life"].round(6)

        # Each is drawn as one life, which had begun, and which the client cannot know has ended.
        own = lives[:, ids] == life
        assert own[: round - first + 1].any(axis=0).all(), "outside its life"
        low = np.where(own, xs[:, ids], np.inf).min(axis=0)
        high = np.where(own, xs[:, ids], 0).max(axis=0)
        assert ((low - 1e-6 <= state["x"]) & (state["x"] <= high + 1e-6)).all(), "off its path"
        if not exact:
            return
        lasting = (lives[: round - first + 1] == lives[0]).all(axis=0) & (lives[0] > 0)
        assert np.isin(np.flatnonzero(lasting), ids).all(), "dropped while alive"
        if (before, after) == (round, round + 1) and self.is_whole(after):
            share = offset / (end - start) * own[1]
            true_x = xs[0, ids] + (xs[1, ids] - xs[0, ids]) * share
            held = np.isclose(state["x"], xs[0, ids], 0, 1e-6) & (self.scenario.mtu == LEAST_MTU)
            assert (np.isclose(state["x"], true_x, 0, 1e-6) | held).all(), "not blended"

    def run(self, patience=None):
        """Plays the game, and then lets it rest until the sender falls silent."""
        scenario = self.scenario
        if patience is None:
            trip = scenario.ack_delay + 2 * scenario.jitter + 2
            patience = 30 * trip + 100 if scenario.loss else trip
        while len(self.ticks) < scenario.rounds or self.sent[-1]:
            assert len(self.ticks) <= scenario.rounds + patience, "it does not settle"
            self.play()
            self.check_state()
            self.check_sample()
        return self
