"""worlds.md: datagrams (section 1), reading one (3), the story (4), and the receiver (7)."""

from dataclasses import dataclass, field

from . import records, schemas
from .range_coder import Chance, RangeDecoder
from .schemas import Nested, Schema, World, fingerprint, require
from .snapshots import LacksPast, Link, UpdateReader, read_back, read_varint, version_at
from .world_parts import Content, most_bits, parts_of, record_of
from .world_records import KindModel, RecordReader


def world_of(name: str, forms: list[str]) -> World:
    """The world whose kinds have these canonical forms."""
    schemas.write_name(name)
    kinds = [schemas.parse(form) for form in forms]
    require(1 <= len(kinds) <= 64, "a world has 1 to 64 kinds")
    require(len({kind.name for kind in kinds}) == len(kinds), "two kinds have the same name")
    for kind in kinds:
        bits = most_bits(Nested(kind.fields))
        require(1 <= bits <= 8 * 65411, "a kind's largest record takes 1 bit to 65,411 bytes")
    return World(name, kinds)


@dataclass
class Story:
    since: int
    born: int
    jumped: int = 0
    rested: int = 0


@dataclass
class Version:
    """`record` is None for a removal. `contents` is the record as it is cut into parts."""

    story: Story
    until: int
    anchor: int
    record: bytes | None = None
    contents: list[Content] = field(default_factory=list)


# An entity's versions, by tick.
Versions = dict[int, Version]


class Kind:
    """What a receiver holds of one kind."""

    def __init__(self, schema: Schema) -> None:
        self.schema = schema
        self.parts = parts_of(schema)
        self.entities: dict[int, Versions] = {}


@dataclass(frozen=True)
class Update:
    """A delta has a `baseline`, and A."""

    kind: Kind
    id: int
    version: Version
    baseline: Version | None = None
    A: int = 0


@dataclass(frozen=True)
class Reference:
    """What is kept of a datagram."""

    tick: int
    models: list[KindModel]


# Section 3: reading a datagram


@dataclass
class Header:
    """What comes before the updates, and the coder that has read it."""

    coder: RangeDecoder
    reference: Reference | None
    tick: int
    keep: int
    anchor: int


DELTA = 0
WHOLE = 1
REMOVAL = 2


class KindReader(UpdateReader):
    """Takes a kind's steps 1 and 2 when it is made. It changes nothing outside."""

    model: KindModel

    def __init__(self, header: Header, number: int, kind: Kind) -> None:
        if header.reference is None:
            super().__init__(header.coder, KindModel(), [], 0)
        else:
            model = header.reference.models[number]
            usual = header.tick - header.reference.tick
            super().__init__(header.coder, model.successor(), model.ids, usual)
        self.kind = kind
        self.tick = header.tick
        self.anchor = header.anchor
        if self.list and self.coder.bit(self.model.use_list) == 0:
            self.list = []
        self.last_gap = 0

    def read_update(self) -> Update:
        id = self.read_id()
        self.was_delta = self.coder.bit(self.model.delta[self.was_delta])
        if self.was_delta == 1:
            return self.read_delta(id)
        if self.coder.bit(self.model.removed) == 1:
            return self.read_removal(id)
        return self.read_whole(id)

    def read_removal(self, id: int) -> Update:
        story = self.read_story(REMOVAL)
        self.coder.check_overrun()
        return Update(self.kind, id, Version(story, self.tick, self.anchor))

    def read_whole(self, id: int) -> Update:
        story = self.read_story(WHOLE)
        self.coder.check_overrun()
        if story.jumped == 0:
            story.jumped = story.born
        contents = RecordReader(self.coder, self.model, 0, 0).whole(self.kind.parts)
        return Update(self.kind, id, self.version(story, contents))

    def read_delta(self, id: int) -> Update:
        A, steady = self.read_age()
        G = self.read_gap(A, steady)
        story = self.read_story(DELTA)
        require(self.tick >= A + G, "A + G is above the tick")
        self.coder.check_overrun()

        versions = self.kind.entities.get(id, {})
        baseline = self.find(versions, self.tick - A)
        if baseline is None or baseline.record is None:
            raise LacksPast("the baseline is missing or a removal")
        earlier = self.find(versions, self.tick - A - G)
        if earlier is None or earlier.record is None:
            raise LacksPast("the earlier version is missing or a removal")

        story.born = baseline.story.born
        if story.jumped == 0:
            story.jumped = baseline.story.jumped
        reader = RecordReader(self.coder, self.model, A, G)
        contents = reader.against(self.kind.parts, baseline.contents, earlier.contents)
        return Update(self.kind, id, self.version(story, contents), baseline, A)

    def find(self, versions: Versions, tick: int) -> Version | None:
        """The baseline or earlier version that `tick` names, by the rule of section 7."""
        newest = sorted(versions)[-32:]
        if newest and newest[-1] > self.tick and tick < newest[0]:
            return versions.get(tick)
        return version_at(versions, tick)

    def read_gap(self, A: int, steady: int) -> int:
        if A > 2**24:
            return 0
        if self.coder.bit(self.model.no_gap[steady]) == 1:
            return 0
        if self.coder.bit(self.model.usual_gap[steady]) == 1:
            return max(A // 2, 1)
        if self.coder.bit(self.model.last_gap) == 0:
            self.last_gap = self.coder.number(self.model.gap)
        return self.last_gap

    def version(self, story: Story, contents: list[Content]) -> Version:
        record = record_of(self.kind.parts, contents)
        records.decode(self.kind.schema, record)
        return Version(story, self.tick, self.anchor, record, contents)

    # Section 4: the story

    def before(self, tree: list[Chance], t: int) -> int:
        result = t - self.coder.number(tree)
        require(result >= 0, "a tick of the story is negative")
        return result

    def read_story(self, form: int) -> Story:
        coder, model = self.coder, self.model
        story = Story(since=self.tick, born=self.tick)
        if coder.bit(model.noted[form]) == 0:
            return story
        if coder.bit(model.held) == 1:
            story.since = self.before(model.held_for, self.tick)
        if form == REMOVAL:
            return story
        if form == WHOLE:
            story.born = self.before(model.lived_for, story.since)
        if coder.bit(model.jumped) == 1:
            story.jumped = self.before(model.jumped_before, story.since)
        if coder.bit(model.rested) == 1:
            story.rested = self.before(model.rested_before, story.since)
        return story


# Section 7: the receiver


def add(versions: Versions, tick: int, version: Version) -> None:
    previous = version_at(versions, tick)
    if previous is not None:
        version.until = max(version.until, previous.until)
    versions[tick] = version
    drop_old(versions)


def drop_old(versions: Versions) -> None:
    """Leave the 32 newest, and of the older ones the 16 newest anchors."""
    older = sorted(versions)[:-32]
    anchors = [tick for tick in older if versions[tick].anchor == 1]
    for tick in older:
        if tick not in anchors[-16:]:
            del versions[tick]


class Receiver(Link[Header]):
    """The receiving end of one link."""

    def __init__(self, world: World, reliable: bool = False) -> None:
        super().__init__(world)
        self.world = world
        self.reliable = reliable
        self.kinds = [Kind(schema) for schema in world.kinds]
        self.kept: dict[int, Reference] = {}
        self.ticks: set[int] = set()

    def receive(self, datagram: bytes) -> bool:
        """True if the datagram is applied, and False if it is ignored."""
        if not self.reliable:
            return super().receive(datagram)
        sequence, data = read_varint(datagram)
        require(sequence == self.newest + 1, "the sequence is not the next")
        if sequence == 1:
            require(len(data) >= 8, "the fingerprint is cut short")
            found = int.from_bytes(data[:8], "little")
            require(found == fingerprint(self.world), "the fingerprint is another")
            data = data[8:]
        self.finish(sequence, self.start_reliable(data))
        return True

    def start(self, sequence: int, data: bytes) -> Header:
        coder = RangeDecoder(data)
        reference = read_back(coder, sequence, self.kept)
        tick = coder.small()
        if reference is not None:
            tick += reference.tick
        require(tick < 2**63, "the tick is 2^63 or more")
        keep = coder.raw(1)
        anchor = coder.raw(1)
        return Header(coder, reference, tick, keep, anchor)

    def start_reliable(self, data: bytes) -> Header:
        coder = RangeDecoder(data)
        tick = coder.small() + self.newest_tick
        require(tick < 2**63, "the tick is 2^63 or more")
        keep = coder.raw(1)
        reference = None
        if coder.raw(1) == 1:
            sequences = [sequence for sequence, kept in self.kept.items() if kept.tick < tick]
            require(len(sequences) > 0, "no model from before the tick is held")
            reference = self.kept[max(sequences)]
        return Header(coder, reference, tick, keep, anchor=0)

    def finish(self, sequence: int, header: Header) -> None:
        updates = []
        models = []
        for number, kind in enumerate(self.kinds):
            reader = KindReader(header, number, kind)
            while reader.more():
                require(self.reliable or len(updates) < 4096, "there are more than 4096 updates")
                updates.append(reader.read_update())
            models.append(reader.model)
        header.coder.finish()
        self.apply(sequence, header, updates, models)

    def apply(
        self, sequence: int, header: Header, updates: list[Update], models: list[KindModel]
    ) -> None:
        for update in updates:
            if update.baseline is not None:
                update.baseline.until = max(update.baseline.until, header.tick - update.A)
            versions = update.kind.entities.setdefault(update.id, {})
            if header.tick not in versions:
                add(versions, header.tick, update.version)

        self.count_as_applied(sequence, header.tick)
        if header.keep == 1:
            self.kept[sequence] = Reference(header.tick, models)
            if len(self.kept) > (2 if self.reliable else 32):
                del self.kept[min(self.kept)]

        self.ticks.add(header.tick)
        if len(self.ticks) >= 64:
            self.horizon = max(self.horizon, sorted(self.ticks)[-64])

        for kind in self.kinds:
            for id, versions in list(kind.entities.items()):
                if versions[max(versions)].record is None and max(versions) <= self.horizon:
                    del kind.entities[id]

    def state(self) -> dict[str, dict[int, bytes]]:
        """For each kind's name, the record of each entity that is not removed, by rising id."""
        state: dict[str, dict[int, bytes]] = {}
        for kind in self.kinds:
            state[kind.schema.name] = {}
            for id, versions in sorted(kind.entities.items()):
                record = versions[max(versions)].record
                if record is not None:
                    state[kind.schema.name][id] = record
        return state
