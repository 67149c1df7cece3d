"""Writes datagrams as it is told to, valid or not, for world_cases.py. It is not a sender."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from ..reference import snapshots
from ..reference.bits import Refused
from ..reference.range_coder import Chance
from ..reference.schemas import fingerprint
from ..reference.snapshots import DATAGRAM, seal, version_at, write_varint
from ..reference.world_records import KindModel, RecordReader
from ..reference.worlds import DELTA, REMOVAL, WHOLE, Kind, Receiver, Reference
from .snapshot_writer import DeltaWriter, RangeEncoder, UpdateWriter


@dataclass(frozen=True)
class Update:
    """Ticks of the story that are None are not written.

    `results` has what each `raw`, `bit` and `residual` of the record gives, in order.
    Those that are not given are 0.
    """

    form: int
    id: int
    results: Sequence[int] = ()
    A: int = 0
    G: int = 0
    kind: int = 0
    since: int | None = None
    born: int | None = None
    jumped: int | None = None
    rested: int | None = None


def removal(id: int, **more: int) -> Update:
    return Update(REMOVAL, id, **more)


def whole(id: int, *results: int, **more: int) -> Update:
    return Update(WHOLE, id, results, **more)


def delta(id: int, *results: int, **more: int) -> Update:
    return Update(DELTA, id, results, **more)


class Dictation:
    """Stands in for a decoder: it gives the results that it is told to, and writes them."""

    def __init__(self, encoder: RangeEncoder, results: Iterator[int]) -> None:
        self.encoder = encoder
        self.results = results

    def bit(self, chance: Chance) -> int:
        result = next(self.results, 0)
        self.encoder.bit(chance, result)
        return result

    def raw(self, w: int) -> int:
        result = next(self.results, 0) if w > 0 else 0
        self.encoder.raw(w, result)
        return result


class RecordWriter(RecordReader):
    """Writes where the reader would read, and so learns what the reader will."""

    size_and_sign = DeltaWriter.size_and_sign

    def __init__(self, encoder: RangeEncoder, model: KindModel, update: Update) -> None:
        self.encoder = encoder
        self.residuals = iter(update.results)
        super().__init__(Dictation(encoder, self.residuals), model, update.A, update.G)


class KindWriter(UpdateWriter):
    """The updates of one kind in one datagram."""

    def __init__(self, encoder: RangeEncoder, model: KindModel, tick: int, usual: int) -> None:
        super().__init__(encoder, snapshots.Reference(0, model), usual)
        self.tick = tick
        self.last_gap = 0

    def updates(self, kind: Kind, updates: list[Update], use_list: int) -> None:
        if self.list:
            self.encoder.bit(self.model.use_list, use_list)
        if use_list == 0:
            self.list = []
        for update in updates:
            self.more(1)
            self.id(update.id, unlisted=False)
            self.encoder.bit(self.model.delta[self.was_delta], update.form == DELTA)
            self.was_delta = update.form == DELTA
            if update.form == DELTA:
                self.ages(update.A, update.G)
            else:
                self.encoder.bit(self.model.removed, update.form == REMOVAL)
            self.story(update)
            # A record is refused only after what is wrong with it is written.
            with suppress(Refused):
                self.record(kind, update)
        self.more(0)
        self.model.ids = [update.id for update in updates[:512]]

    def ages(self, A: int, G: int) -> None:
        encoder, model = self.encoder, self.model
        is_usual = self.usual == A
        encoder.bit(model.usual_age[self.was_listed], is_usual)
        if not is_usual:
            encoder.bit(model.last_age, self.last == A)
            if self.last != A:
                encoder.number(A, model.age)
            self.last = A
        if A > 2**24:
            assert G == 0
            return
        steady = is_usual and self.was_listed
        encoder.bit(model.no_gap[steady], G == 0)
        if G == 0:
            return
        is_usual_gap = max(A // 2, 1) == G
        encoder.bit(model.usual_gap[steady], is_usual_gap)
        if not is_usual_gap:
            encoder.bit(model.last_gap, self.last_gap == G)
            if self.last_gap != G:
                encoder.number(G, model.gap)
            self.last_gap = G

    def before(self, chance: Chance, tree: list[Chance], t: int, value: int | None) -> None:
        self.encoder.bit(chance, value is not None)
        if value is not None:
            self.encoder.number(t - value, tree)

    def story(self, update: Update) -> None:
        model = self.model
        noted = {update.since, update.born, update.jumped, update.rested} != {None}
        self.encoder.bit(model.noted[update.form], noted)
        if not noted:
            return
        self.before(model.held, model.held_for, self.tick, update.since)
        since = self.tick if update.since is None else update.since
        if update.form == WHOLE:
            self.encoder.number(0 if update.born is None else since - update.born, model.lived_for)
        if update.form != REMOVAL:
            self.before(model.jumped, model.jumped_before, since, update.jumped)
            self.before(model.rested, model.rested_before, since, update.rested)

    def record(self, kind: Kind, update: Update) -> None:
        writer = RecordWriter(self.encoder, self.model, update)
        if update.form == WHOLE:
            writer.whole(kind.parts)
        elif update.form == DELTA:
            versions = kind.entities.get(update.id, {})
            baseline = version_at(versions, self.tick - update.A)
            earlier = version_at(versions, self.tick - update.A - update.G)
            if baseline and baseline.record and earlier and earlier.record:
                writer.against(kind.parts, baseline.contents, earlier.contents)


class Writer:
    """Takes baselines from `receiver`. It remembers each datagram, whether or not that arrives."""

    def __init__(self, receiver: Receiver) -> None:
        self.receiver = receiver
        self.written: dict[int, Reference] = {}

    def datagram(
        self,
        sequence: int,
        tick: int,
        updates: Sequence[Update],
        back: int = 0,
        keep: int = 1,
        anchor: int = 0,
        use_list: int = 1,
    ) -> bytes:
        """On a reliable link too, `back` names the model that the datagram is written with."""
        receiver = self.receiver
        reference = Reference(0, [KindModel() for _ in receiver.kinds])
        if back > 0:
            reference = self.written.get(sequence - back, reference)
        encoder = RangeEncoder()
        if receiver.reliable:
            encoder.small(tick - receiver.newest_tick)
            encoder.raw(1, keep)
            encoder.raw(1, back > 0)
        else:
            encoder.small(back)
            encoder.small(tick - reference.tick)
            encoder.raw(1, keep)
            encoder.raw(1, anchor)

        usual = tick - reference.tick if back > 0 else 0
        models = []
        for number, kind in enumerate(receiver.kinds):
            writer = KindWriter(encoder, reference.models[number], tick, usual)
            writer.updates(kind, [u for u in updates if u.kind == number], use_list)
            models.append(writer.model)
        self.written[sequence] = Reference(tick, models)

        start = write_varint(sequence)
        if not receiver.reliable:
            return seal(receiver.world, DATAGRAM, start + encoder.to_bytes())
        if sequence == 1:
            start += fingerprint(receiver.world).to_bytes(8, "little")
        return start + encoder.to_bytes()
