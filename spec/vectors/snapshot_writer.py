"""Writes datagrams as it is told to, valid or not, for snapshot_cases.py. It is not a sender."""

from collections.abc import Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass

from ..reference.bits import Refused
from ..reference.deltas import DeltaReader, parts_of
from ..reference.range_coder import Chance, Model, RangeDecoder
from ..reference.records import width
from ..reference.schemas import Schema
from ..reference.snapshots import DATAGRAM, Reference, Version, seal, version_at, write_varint


class RangeEncoder:
    """`low` is an integer of any size, so there are no carries to look after."""

    def __init__(self) -> None:
        self.low = 0
        self.range = 2**32 - 1
        self.size = 4

    def normalise(self) -> None:
        while self.range < 2**24:
            self.low *= 256
            self.range *= 256
            self.size += 1

    def bit(self, chance: Chance, result: int) -> None:
        bound = (self.range // 2**16) * chance.zero
        if result == 0:
            self.range = bound
        else:
            self.low += bound
            self.range -= bound
        chance.learn(result)
        self.normalise()

    def raw(self, w: int, value: int) -> None:
        assert 0 <= value < 2**w
        for done in range(0, w, 8):
            p = min(w - done, 8)
            self.range //= 2**p
            self.low += ((value >> done) % 2**p) * self.range
            self.normalise()

    def number(self, value: int, tree: list[Chance] | None = None) -> None:
        w = width(value)
        assert 0 <= value < 2**63
        if tree is None:
            self.raw(6, w)
        else:
            for below in range(5, -1, -1):
                self.bit(tree[(64 + w) >> (below + 1)], (w >> below) % 2)
        if w > 0:
            self.raw(w - 1, value - 2 ** (w - 1))

    def small(self, value: int) -> None:
        self.raw(4, min(value, 15))
        if value >= 15:
            self.number(value - 15)

    def to_bytes(self) -> bytes:
        # `range` is at least 2^24, so the last three bytes can be zeros, which need not be sent.
        return ((self.low + 2**24 - 1) // 2**24).to_bytes(self.size - 3, "big")


@dataclass(frozen=True)
class Removal:
    id: int


@dataclass(frozen=True)
class Whole:
    """A record as a little-endian integer. `unlisted` passes over the reference's `ids`."""

    id: int
    record: int
    unlisted: bool = False


@dataclass(frozen=True)
class Delta:
    """Residuals that are not given are 0. `faces` counts each cube part's changes of face."""

    id: int
    A: int
    G: int = 0
    residuals: Sequence[int] = ()
    faces: Sequence[int] = ()


Update = Removal | Whole | Delta


class DeltaWriter(DeltaReader):
    """Writes where the reader would read, and so learns what the reader will."""

    def __init__(self, encoder: RangeEncoder, model: Model, delta: Delta) -> None:
        super().__init__(RangeDecoder(b""), model, delta.A, delta.G)
        self.encoder = encoder
        self.residuals = iter(delta.residuals)
        self.faces = iter(delta.faces)

    def changes_of_face(self, by_rank: list[Chance]) -> int:
        changes = next(self.faces, 0)
        for rank in range(min(changes + 1, 3)):
            self.encoder.bit(by_rank[rank], rank < changes)
        return changes

    def size_and_sign(self, level: int, L: list[Chance], sign: Chance) -> tuple[int, bool]:
        residual = next(self.residuals, 0)
        size, w, middle = abs(residual), width(abs(residual)), level // 2
        self.encoder.bit(L[0], w > middle)
        if w > middle:
            for k, passed in enumerate(range(middle + 1, min(w + 1, 64))):
                self.encoder.bit(L[1 + min(k, 5)], passed < w)
        else:
            for k, passed in enumerate(range(middle, max(w - 1, 0), -1)):
                self.encoder.bit(L[7 + min(k, 4)], passed > w)
        if w >= 2:
            self.encoder.bit(self.model.mantissa[min(max(w - middle, 0), 3)], (size >> (w - 2)) % 2)
            self.encoder.raw(w - 2, size % 2 ** (w - 2))
        if size > 0:
            self.encoder.bit(sign, residual < 0)
        return size, residual < 0


class UpdateWriter:
    """Step 6 of section 4, for one datagram."""

    def __init__(self, encoder: RangeEncoder, reference: Reference, usual: int) -> None:
        self.encoder = encoder
        self.model = deepcopy(reference.model)
        self.list = list(reference.model.ids)
        self.usual = usual
        self.next = self.last = self.was_listed = self.was_delta = 0

    def more(self, result: int) -> None:
        self.encoder.bit(self.model.more[1 if self.list else 0], result)

    def id(self, id: int, unlisted: bool) -> None:
        listed = False
        while self.list:
            listed = self.list[0] == id and not unlisted
            self.encoder.bit(self.model.listed[self.was_listed], listed)
            if listed:
                self.list.pop(0)
                break
            skipped = self.list[0] < id and not unlisted
            self.encoder.bit(self.model.skipped, skipped)
            if not skipped:
                break
            self.next = self.list.pop(0) + 1
        if not listed:
            self.encoder.number(id - self.next, self.model.id_gap)
        self.next, self.was_listed = id + 1, listed

    def kind(self, update: Update) -> None:
        self.encoder.bit(self.model.delta[self.was_delta], isinstance(update, Delta))
        self.was_delta = isinstance(update, Delta)
        if not self.was_delta:
            self.encoder.bit(self.model.removed, isinstance(update, Removal))

    def ages(self, A: int, G: int) -> None:
        encoder, model = self.encoder, self.model
        is_usual = self.usual == A
        encoder.bit(model.usual_age[self.was_listed], is_usual)
        if not is_usual:
            encoder.bit(model.last_age, self.last == A)
            if self.last != A:
                encoder.number(A, model.age)
            self.last = A
        if A > 255:
            assert G == 0
            return
        steady = is_usual and self.was_listed
        encoder.bit(model.no_gap[steady], G == 0)
        if G > 0:
            is_usual_gap = max(A // 2, 1) == G
            encoder.bit(model.usual_gap[steady], is_usual_gap)
            if not is_usual_gap:
                encoder.number(G, model.gap)


class Writer:
    """Remembers the model of each datagram that it writes, whether or not that arrives."""

    def __init__(self, schema: Schema) -> None:
        self.schema = schema
        self.parts = parts_of(schema)
        self.bits = sum(sum(part.widths) for part in self.parts)
        self.written: dict[int, Reference] = {}

    def datagram(
        self,
        entities: dict[int, dict[int, Version]],
        sequence: int,
        tick: int,
        updates: Sequence[Update],
        back: int = 0,
        keep: int = 1,
        purge: int | None = None,
    ) -> bytes:
        """`entities` gives the baselines. What is missing is made up, so the datagram is whole."""
        reference = Reference(0, Model())
        if back > 0:
            reference = self.written.get(sequence - back, reference)
        encoder = RangeEncoder()
        encoder.small(back)
        encoder.small(tick - reference.tick)
        encoder.raw(1, keep)
        encoder.raw(1, purge is not None)
        if purge is not None:
            encoder.number(tick - purge)

        writer = UpdateWriter(encoder, reference, tick - reference.tick if back > 0 else 0)
        for update in updates:
            writer.more(1)
            writer.id(update.id, isinstance(update, Whole) and update.unlisted)
            writer.kind(update)
            if isinstance(update, Whole):
                encoder.raw(self.bits, update.record)
            elif isinstance(update, Delta):
                writer.ages(update.A, update.G)
                versions, zeros = entities.get(update.id, {}), bytes((self.bits + 7) // 8)
                baseline = version_at(versions, tick - update.A) or zeros
                earlier = version_at(versions, tick - update.A - update.G) or zeros
                # A delta that leaves the cube is refused only after its residuals are written.
                with suppress(Refused):
                    DeltaWriter(encoder, writer.model, update).record(self.parts, baseline, earlier)
        writer.more(0)

        writer.model.ids = [update.id for update in updates[:512]]
        self.written[sequence] = Reference(tick, writer.model)
        return seal(self.schema, DATAGRAM, write_varint(sequence) + encoder.to_bytes())
