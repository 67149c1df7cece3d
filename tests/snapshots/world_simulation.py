"""A seeded world over a seeded link, which holds the client to what the server let it see.

Rounds are as in simulation.py. Nothing here is settled by one round alone, as a world's sender does
not repeat what is in flight: the client is *exact* only while no datagram has been lost or held.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from qpack import (
    Array,
    Float,
    Int,
    Optional,
    Schema,
    String,
    World,
    WorldReceiver,
    WorldSender,
)
from tests.snapshots.simulation import Game, Scenario

#: `life` names a life, and `leg` counts its jumps, so either would show a forbidden blend.
MARKS = {"x": Float(0, 2**20, 1), "life": Float(0, 2**24, 1), "leg": Float(0, 2**24, 1)}
THING = Schema("thing", MARKS | {"n": Int(0, 2**32)})
LABEL = Schema(
    "label",
    MARKS
    | {"text": String(12), "owner": Optional(Int(0, 255)), "bag": Array(Int(0, 9), max_length=4)},
)
WORLD = World("test", [THING, LABEL])
LEAST_MTU = LABEL.max_bytes + 96
REACH = 24  # rounds by which the client draws behind, at most


@dataclass(frozen=True)
class WorldScenario(Scenario):
    #: The chance each round that an entity jumps, and that it enters or leaves the client's view.
    jumps: float = 0.02
    blinks: float = 0.02
    #: The chance that the server skips a round for this client.
    skips: float = 0
    reliable: bool = False
    #: Rounds in which the game stands still.
    rest: range = range(0)


class KindGame(Game):
    def __init__(self, scenario, number):
        super().__init__(scenario)
        self.rng = np.random.default_rng([scenario.seed, number])
        self.leg, self.seen = np.zeros(scenario.pool, np.int64), np.ones(scenario.pool, bool)
        self.jumped = np.zeros(scenario.pool, bool)

    def step(self, round):
        super().step(round)
        scenario, draws = self.scenario, self.rng.random((2, self.scenario.pool))
        self.jumped = (draws[0] < scenario.jumps) & (self.life > 0)
        self.leg += self.jumped * 7919
        self.x = np.where(self.jumped, self.rng.integers(0, 2**19, scenario.pool), self.x)
        self.seen ^= draws[1] < scenario.blinks

    def records(self, name, ids):
        rows = [
            {"x": float(self.x[i]), "life": float(self.life[i]), "leg": float(self.leg[i])}
            for i in ids
        ]
        for row, n in zip(rows, self.n[ids].tolist(), strict=True):
            if name == "thing":
                row["n"] = n
            else:
                row["text"] = f"é{n}"[: n % 7]
                row["owner"] = n % 256 if n % 3 else None
                row["bag"] = [int(digit) for digit in str(n)[: n % 5]]
        return rows


def plain(name, row):
    """A row of a receiver's state, as `KindGame.records` gives one."""
    record = {field: row[field].item() for field in MARKS}
    if name == "thing":
        return record | {"n": row["n"].item()}
    owner = row["owner"]["value"].item() if row["owner"]["present"] else None
    bag = row["bag"]["items"][: row["bag"]["length"]].tolist()
    return record | {"text": str(row["text"]), "owner": owner, "bag": bag}


class WorldSimulation:
    def __init__(self, scenario):
        self.scenario, self.rng = scenario, np.random.default_rng(scenario.seed + 1)
        self.games = {name: KindGame(scenario, n) for n, name in enumerate(WORLD.kinds)}
        self.sender = WorldSender(
            WORLD, mtu=scenario.mtu, budget=scenario.budget, reliable=scenario.reliable
        )
        self.receiver = WorldReceiver(
            WORLD, reliable=scenario.reliable, max_entities=scenario.max_entities
        )
        self.down, self.up, self.inbox = defaultdict(list), defaultdict(list), []
        self.ticks, self.sent = [], []
        #: By kind and round: the life, leg and x of each id, with life 0 if it is out of view.
        self.seen = {name: [] for name in WORLD.kinds}
        #: By kind: the life and leg of each id, as `changes` has told them.
        self.scene = {name: {} for name in WORLD.kinds}
        self.drawn_round, self.drawn_time, self.ignored = 0, -1, 0
        self.is_exact, self.has_skipped = not scenario.budget, False

    def post(self, queue, item, round, delay, outage):
        """Returns whether it arrives on time."""
        if round in outage or self.rng.random() < self.scenario.loss:
            return False
        late = self.rng.integers(self.scenario.jitter + 1)
        queue[round + delay + late].append(item)
        return not late

    def serve(self, round):
        scenario, entities, jumped, visible = self.scenario, {}, {}, {}
        is_playing = round < scenario.rounds and round not in scenario.rest
        for name, game in self.games.items():
            if is_playing:
                game.step(round)
                jumped[name] = np.flatnonzero(game.jumped)
            ids = self.rng.permutation(np.flatnonzero(game.life))
            entities[name], visible[name] = (ids, game.records(name, ids)), game.seen[ids]
            self.seen[name].append(np.array([game.life * game.seen, game.leg, game.x]))
        snapshot = WORLD.snapshot(self.ticks[-1], entities, jumped=jumped)
        self.is_skipped = is_playing and self.rng.random() < scenario.skips
        if self.is_skipped:
            self.has_skipped = True
            self.sender.skip(snapshot, visible=visible)
            return []
        return self.sender.encode(snapshot, visible=visible)

    def play(self):
        """One round. A refusal raises."""
        scenario, round = self.scenario, len(self.ticks)
        stride = scenario.strides[self.rng.integers(len(scenario.strides))]
        self.ticks.append(self.ticks[-1] + stride if round else scenario.first_tick)
        datagrams = self.serve(round)
        assert max(map(len, datagrams), default=0) <= (scenario.mtu or np.inf)
        assert sum(map(len, datagrams)) <= (scenario.budget or np.inf)
        self.sent.append(datagrams)
        for datagram in datagrams:
            self.is_exact &= self.post(self.down, datagram, round, 0, scenario.no_datagrams)
        self.is_exact &= round not in scenario.pause
        self.is_exact &= self.is_skipped or not self.sender.stats.waiting

        self.inbox += self.down.pop(round, [])
        if round not in scenario.pause:
            self.ignored += sum(not self.receiver.receive(datagram) for datagram in self.inbox)
            self.inbox.clear()
            if not scenario.reliable:
                self.post(self.up, self.receiver.ack(), round, scenario.ack_delay, scenario.no_acks)
        for ack in self.up.pop(round, []):
            self.sender.receive_ack(ack)

    def is_settled(self):
        stats = self.sender.stats
        return not (stats.waiting or stats.in_flight or self.is_skipped)

    def check_state(self):
        for name, (ids, state) in self.receiver.state().items():
            game = self.games[name]
            assert ids.tolist() == np.flatnonzero(game.life * game.seen).tolist()
            assert [plain(name, row) for row in state] == game.records(name, ids)

    def check_drawing(self):
        """Draws one frame, at a time that never goes back."""
        now = len(self.ticks) - 1
        round = self.drawn_round = max(self.drawn_round, now - self.rng.integers(1, REACH + 1))
        start, end = self.ticks[round : round + 2]
        time = start + int(self.rng.integers(end - start))
        time = max(self.drawn_time, time + (self.rng.choice([0, 0.5]).item() if end < 2**50 else 0))
        changes = self.receiver.changes(self.drawn_time, time)
        self.drawn_time = time
        for name, (ids, state) in self.receiver.sample(time).items():
            self.check_places(name, ids, state, round, (time - start) / (end - start))
            self.check_changes(self.scene[name], changes[name], ids, state)

    def check_places(self, name, ids, state, round, share):
        lives, legs, xs = np.array(self.seen[name])[:, :, ids].transpose(1, 0, 2)
        own = (lives == state["life"]) & (legs == state["leg"])
        assert own.any(axis=0).all(), "between two lives, or two ends of a jump"
        assert (lives[: round + 1] == state["life"]).any(axis=0).all(), "before its life"
        low, high = np.where(own, xs, np.inf).min(axis=0), np.where(own, xs, 0).max(axis=0)
        assert ((low - 1e-6 <= state["x"]) & (state["x"] <= high + 1e-6)).all(), "off its path"
        if self.is_exact and not self.has_skipped:
            assert ids.tolist() == np.flatnonzero(self.seen[name][round][0]).tolist()
            true_x = xs[round] + (xs[round + 1] - xs[round]) * share * own[round + 1]
            assert np.allclose(state["x"], true_x, 0, 1e-6), "not blended"

    def check_changes(self, scene, changes, ids, state):
        for id in changes.removed.tolist():
            assert scene.pop(id, None), "removed, but not there"
        drawn = dict(zip(ids.tolist(), state[["life", "leg"]].tolist(), strict=True))
        for id in changes.spawned.tolist():
            assert id not in scene, "spawned twice"
            scene[id] = drawn[id]
        for id in changes.jumped.tolist():
            scene[id] = scene[id][0], drawn[id][1]
        assert scene == drawn, "a change was not told"

    def run(self, patience=None):
        """Plays the game, and then lets it rest until the client has everything."""
        scenario = self.scenario
        if patience is None:
            trip = scenario.ack_delay + 2 * scenario.jitter + 2
            patience = 30 * trip + 200 if scenario.loss else trip + 2
        while len(self.ticks) < scenario.rounds or not self.is_settled():
            assert len(self.ticks) <= scenario.rounds + patience, "it does not settle"
            self.play()
            if self.is_settled() or (self.is_exact and not self.is_skipped):
                self.check_state()
            if len(self.ticks) > 1:
                self.check_drawing()
        return self
