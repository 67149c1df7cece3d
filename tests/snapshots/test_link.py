"""Sender and receiver over a faulty link, against a plain model: every world that there has
been.
"""

import random
from collections import deque

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from qpack import (
    DecodeError,
    Decoder,
    Encoder,
    Int,
    Rotation,
    Schema,
    SnapshotReceiver,
    SnapshotSender,
)
from tests.schemas import random_value, samples

THING = Schema("thing", {"n": Int(0, 2**40), "turn": Rotation("cube:14")})


class Link:
    """Records what the server had at every tick, and holds the client to it."""

    def __init__(self, schema=THING, **options):
        self.sender, self.receiver = SnapshotSender(schema, **options), SnapshotReceiver(schema)
        self.encoder, self.decoder, self.options = Encoder(schema), Decoder(schema), options
        self.world, self.past, self.tick, self.known, self.gone = {}, {}, -1, {}, {}

    def send(self, step=1):
        self.tick += step
        values = list(self.world.values())
        rows = self.decoder.decode_many(self.encoder.encode_many(values))
        self.past[self.tick] = {id: row.tobytes() for id, row in zip(self.world, rows, strict=True)}
        datagrams = self.sender.encode(self.tick, list(self.world), values)
        assert all(len(d) <= self.options.get("mtu", 1200) for d in datagrams)
        assert sum(map(len, datagrams)) <= (self.sender.budget or np.inf)
        return datagrams

    def held(self):
        ids, state = self.receiver.state()
        return {id: row.tobytes() for id, row in zip(ids.tolist(), state, strict=True)}

    def check(self):
        held = self.held()
        ticks = dict(zip(held, self.receiver.ticks().tolist(), strict=True))
        for id in (
            self.known.keys() - held.keys()
        ):  # it may come back only from after a real removal
            self.gone[id] = next(
                t for t in self.past if t > self.known[id] and id not in self.past[t]
            )
        for id, tick in ticks.items():
            assert held[id] == self.past[tick][id]
            assert tick >= self.known.get(id, 0)
            assert tick > self.gone.get(id, -1)
        self.known = ticks

    def settle(self, most=4):
        """With a clear link the two sides soon agree, and then fall silent."""
        self.sender.budget = None
        for _ in range(most):
            for datagram in self.send():
                self.receiver.receive(datagram)
            self.sender.receive_ack(self.receiver.ack())
            self.check()
        assert self.send() == []
        assert self.held() == self.past[self.tick]


class FaultyLink(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.link, self.down, self.up = Link(mtu=64), [], []

    @rule(
        changes=st.dictionaries(
            st.sampled_from([0, 1, 2, 3, 50, 2**62]), st.none() | st.integers(0, 3)
        )
    )
    def change(self, changes):
        for id, value in changes.items():
            self.link.world.pop(id, None)
            if value is not None:
                self.link.world[id] = {"n": value**20, "turn": (value, 1, -2, 1.5)}
        self.down += self.link.send()

    @rule(
        step=st.sampled_from([1, 1, 70, 2**16, 2**32]),
        count=st.sampled_from([1, 2, 40]),
        budget=st.sampled_from([None, 55]),
    )
    def tick(self, step, count, budget):
        self.link.sender.budget = budget
        for _ in range(count):
            self.down += self.link.send(step)

    @precondition(lambda self: self.down)
    @rule(first=st.integers(), count=st.sampled_from([1, 1, 3, 99]), answer=st.booleans())
    def deliver(self, first, count, answer):
        for datagram in self.down[~(first % len(self.down)) :][:count]:  # any may come again
            self.link.receiver.receive(datagram)
            self.link.check()
        self.up.append(self.link.receiver.ack())
        if answer:
            self.link.sender.receive_ack(self.up[-1])

    @precondition(lambda self: self.up)
    @rule(which=st.integers())
    def answer_late(self, which):
        self.link.sender.receive_ack(self.up[which % len(self.up)])

    @precondition(lambda self: self.down and self.up)
    @rule(bit=st.integers(0, 39))
    def damage(self, bit):
        before = self.link.held(), self.link.receiver.ack()
        for call, data in (
            (self.link.receiver.receive, self.down[-1]),
            (self.link.sender.receive_ack, self.up[-1]),
        ):
            with pytest.raises(DecodeError):
                call((int.from_bytes(data, "little") ^ 1 << bit).to_bytes(len(data), "little"))
        assert (self.link.held(), self.link.receiver.ack()) == before

    @invariant()
    def never_wrong(self):
        self.link.check()

    def teardown(self):
        self.link.settle()


TestFaultyLink = FaultyLink.TestCase
TestFaultyLink.settings = settings(max_examples=150, stateful_step_count=40)


@pytest.mark.slow
def test_a_long_soak_over_a_bad_link_never_gives_a_wrong_value():
    link, rng, down, up = Link(mtu=64), random.Random(0), deque(), deque()

    def post(queue, items):
        for item in items:
            for _ in range((rng.random() > 0.3) + (rng.random() < 0.1)):
                delay = rng.choice([0, 1, 2, 3, 9, 9, 100 * (rng.random() < 0.05)])
                queue += ([] for _ in range(delay + 1 - len(queue)))
                queue[delay].append(item)
        return queue.popleft() if queue else []

    for tick in range(67_000):
        for id in rng.sample(range(8), 2):
            link.world[id] = {
                "n": tick * id + rng.randrange(3),
                "turn": (np.sin(tick / 9), id, 1, np.cos(tick / 9)),
            }
        if rng.random() < 0.2:
            link.world.pop(rng.randrange(8), None)
        silent = tick % 20_000 > 19_500
        for datagram in post(down, link.send()):
            silent or link.receiver.receive(datagram)
        for ack in post(up, [link.receiver.ack()]):
            link.sender.receive_ack(ack)
        link.check()
        link.past.pop(tick - 2000, None)
    link.settle()


@pytest.mark.parametrize("seed", range(40))
def test_any_fixed_size_schema_arrives_exactly(seed):
    schema, values, rng = samples(seed, 12, fixed=True)
    link = Link(schema, mtu=schema.max_bytes + rng.choice([48, 200]))
    link.world = dict(enumerate(values))
    for _ in range(25):
        for id in rng.sample(range(12), 5):
            name = rng.choice(list(schema.fields))
            link.world[id] = link.world[id] | {name: random_value(rng, schema.fields[name])}
        for datagram in link.send():
            rng.random() < 0.2 or link.receiver.receive(datagram)
        link.sender.receive_ack(link.receiver.ack())
        link.check()
    link.settle()


def test_removals_that_the_sender_had_to_forget_still_reach_the_client():
    link = Link()
    link.world = {id: {"n": id, "turn": (0, 0, 0, 1)} for id in range(50)}
    link.settle()
    delayed = []
    for tick in range(120):  # nothing gets through, while thousands come and go
        link.world = {
            id: {"n": id, "turn": (0, 0, 0, 1)}
            for id in [*range(25), *range(40 * tick, 40 * tick + 40)]
        }
        delayed += (last := link.send())
    assert sum(map(len, last)) < 3000
    link.settle()
    for datagram in delayed:
        link.receiver.receive(datagram)
    assert link.held() == link.past[link.tick]
