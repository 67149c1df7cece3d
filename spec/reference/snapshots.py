"""snapshots.md: datagrams and acks (section 1), reading a datagram (4), and the receiver (6)."""

import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Generic, Protocol, TypeVar

from . import records
from .bits import Refused
from .deltas import DeltaReader, parts_of
from .range_coder import Model, RangeDecoder
from .schemas import Nested, Schema, World, fingerprint, require

__all__ = ["Receiver", "Refused", "read_ack"]

# An entity's record, or None for a removal.
Version = bytes | None

T = TypeVar("T")

# Section 1: datagrams and acks

DATAGRAM = 1
ACK = 2


def write_varint(value: int) -> bytes:
    data = []
    while value >= 128:
        data.append(128 + value % 128)
        value //= 128
    return bytes([*data, value])


def read_varint(data: bytes) -> tuple[int, bytes]:
    """The varint that `data` starts with, and the bytes after it."""
    value = 0
    for index in range(8):
        require(index < len(data), "a varint is cut short")
        byte = data[index]
        require(index == 0 or byte != 0, "a varint ends in a zero")
        value += (byte % 128) * 128**index
        if byte < 128:
            return value, data[index + 1 :]
    raise Refused("a varint has more than 8 bytes")


def seal(schema: Schema | World, kind: int, body: bytes) -> bytes:
    """`body` and its checksum."""
    covered = (fingerprint(schema) ^ kind).to_bytes(8, "little") + body
    return body + zlib.crc32(covered).to_bytes(4, "little")


def unseal(schema: Schema | World, kind: int, data: bytes) -> bytes:
    require(len(data) >= 5, "there are fewer than 5 bytes")
    require(seal(schema, kind, data[:-4]) == data, "the checksum differs")
    return data[:-4]


def write_ack(schema: Schema | World, applied: set[int]) -> bytes:
    """The ack with as many runs as the rules allow."""
    newest = max(applied, default=0)
    window = range(newest, max(newest - 4096, 0), -1)
    runs = [len(list(run)) for _, run in groupby(window, lambda sequence: sequence in applied)]
    runs = runs[:31]
    if len(runs) % 2 == 0:
        runs = runs[:-1]
    return seal(schema, ACK, b"".join(write_varint(value) for value in [newest, *runs]))


def read_ack(schema: Schema | World, ack: bytes, last_sent: int) -> set[int]:
    """The sequences that an ack says were applied, for a sender that has sent 1 to `last_sent`."""
    newest, rest = read_varint(unseal(schema, ACK, ack))
    require(newest <= last_sent, "the newest sequence was not sent")
    runs = []
    while rest:
        run, rest = read_varint(rest)
        runs.append(run)
    if newest == 0:
        require(len(runs) == 0, "an ack of nothing has runs")
    else:
        require(len(runs) % 2 == 1, "the number of runs is even")
    require(len(runs) <= 31, "there are more than 31 runs")
    require(0 not in runs, "a run is empty")
    require(sum(runs) <= newest, "the runs sum to more than the newest")
    require(sum(runs) <= 4096, "the runs sum to more than 4096")
    sequences: set[int] = set()
    top = newest
    for index, run in enumerate(runs):
        if index % 2 == 0:
            sequences.update(range(top, top - run, -1))
        top -= run
    return sequences


# Section 4: reading a datagram


class LacksPast(Refused):
    """A refusal, unless the datagram is late."""


@dataclass(frozen=True)
class Reference:
    """What is kept of a datagram."""

    tick: int
    model: Model


def version_at(versions: Mapping[int, T], tick: int) -> T | None:
    """The newest version at or before `tick`. None if that is a removal, or there is none."""
    ticks = [t for t in versions if t <= tick]
    return versions[max(ticks)] if ticks else None


def read_back(coder: RangeDecoder, sequence: int, kept: Mapping[int, T]) -> T | None:
    """Step 1: what is kept of the reference, if there is one."""
    back = coder.small()
    require(back < sequence, "back is not less than the sequence")
    if back == 0:
        return None
    if sequence - back not in kept:
        raise LacksPast("the reference's model is not held")
    return kept[sequence - back]


class UpdateReader:
    """Takes step 5 when it is made, and reads what an update has in both versions."""

    def __init__(self, coder: RangeDecoder, model: Model, ids: list[int], usual: int) -> None:
        self.coder = coder
        self.model = model
        self.list = ids
        self.usual = usual
        self.place = self.next = self.last = self.was_listed = self.was_delta = 0

    def in_list(self) -> bool:
        return self.place < len(self.list)

    def more(self) -> bool:
        return self.coder.bit(self.model.more[1 if self.in_list() else 0]) == 1

    def read_id(self) -> int:
        listed = 0
        while self.in_list():
            if self.coder.bit(self.model.listed[self.was_listed]) == 1:
                listed = 1
                break
            if self.coder.bit(self.model.skipped) == 0:
                break
            self.next = self.list[self.place] + 1
            self.place += 1
        if listed:
            id = self.list[self.place]
            self.place += 1
        else:
            id = self.next + self.coder.number(self.model.id_gap)
        require(id < 2**63, "an id is 2^63 or more")
        require(not self.in_list() or id < self.list[self.place], "an id is not below the list's")
        self.next = id + 1
        self.was_listed = listed
        if len(self.model.ids) < 512:
            self.model.ids.append(id)
        return id

    def read_age(self) -> tuple[int, int]:
        """A and `steady`."""
        coder, model = self.coder, self.model
        is_usual = coder.bit(model.usual_age[self.was_listed])
        if is_usual == 0 and coder.bit(model.last_age) == 0:
            self.last = coder.number(model.age)
        A = self.usual if is_usual else self.last
        require(A != 0, "A is 0")
        steady = 1 if is_usual and self.was_listed else 0
        return A, steady


class DatagramReader(UpdateReader):
    """Takes steps 1 to 5 when it is made, and step 6 in `updates`. It changes nothing outside."""

    def __init__(self, sequence: int, data: bytes, receiver: "Receiver") -> None:
        self.receiver = receiver
        coder = RangeDecoder(data)
        found = read_back(coder, sequence, receiver.kept)
        reference = found or Reference(0, Model())

        self.tick = coder.small() + reference.tick
        require(self.tick < 2**63, "the tick is 2^63 or more")
        self.keep = coder.raw(1)
        self.purge = self.tick - coder.number() if coder.raw(1) == 1 else 0
        require(self.purge >= 0, "purge is negative")

        usual = 0 if found is None else self.tick - reference.tick
        super().__init__(coder, reference.model.successor(), reference.model.ids, usual)

    def updates(self) -> Iterator[tuple[int, Version]]:
        count = 0
        while self.more():
            count += 1
            require(count <= 4096, "there are more than 4096 updates")
            id = self.read_id()
            yield id, self.read_version(id)
        self.coder.finish()

    def read_version(self, id: int) -> Version:
        schema = self.receiver.schema
        self.was_delta = self.coder.bit(self.model.delta[self.was_delta])
        if self.was_delta == 1:
            record = self.read_delta(self.receiver.entities.get(id, {}))
        elif self.coder.bit(self.model.removed) == 1:
            return None
        else:
            self.coder.check_overrun()
            bits = records.fewest_bits(Nested(schema.fields))
            record = self.coder.raw(bits).to_bytes((bits + 7) // 8, "little")
        records.decode(schema, record)
        return record

    def read_delta(self, versions: dict[int, Version]) -> bytes:
        coder, model = self.coder, self.model
        A, steady = self.read_age()
        if A > 255 or coder.bit(model.no_gap[steady]) == 1:
            G = 0
        elif coder.bit(model.usual_gap[steady]) == 1:
            G = max(A // 2, 1)
        else:
            G = coder.number(model.gap)
        require(self.tick >= A + G, "A + G is above the tick")

        coder.check_overrun()
        baseline = version_at(versions, self.tick - A)
        if baseline is None:
            raise LacksPast("the baseline is missing or a removal")
        earlier = version_at(versions, self.tick - A - G)
        if earlier is None:
            raise LacksPast("the earlier version is missing or a removal")
        return DeltaReader(coder, model, A, G).record(self.receiver.parts, baseline, earlier)


# Section 6: the receiver


class Ticked(Protocol):
    tick: int


Reader = TypeVar("Reader", bound=Ticked)


class Link(ABC, Generic[Reader]):
    """What a receiver of either version does with sequences and ticks."""

    def __init__(self, sealed_by: Schema | World) -> None:
        self.sealed_by = sealed_by
        self.newest = 0
        self.newest_tick = 0
        self.horizon = 0
        self.applied: set[int] = set()

    @abstractmethod
    def start(self, sequence: int, data: bytes) -> Reader:
        """Read what comes before a datagram's updates."""

    @abstractmethod
    def finish(self, sequence: int, reader: Reader) -> None:
        """Read all the updates, and only then apply the datagram."""

    def receive(self, datagram: bytes) -> bool:
        """True if the datagram is applied, and False if it is ignored."""
        sequence, data = read_varint(unseal(self.sealed_by, DATAGRAM, datagram))
        require(sequence != 0, "the sequence is 0")
        late = sequence <= self.newest
        if late and (sequence in self.applied or self.newest - sequence >= 4096):
            return False
        try:
            reader = self.start(sequence, data)
            if late:
                require(reader.tick <= self.newest_tick, "a late tick is above the newest")
            else:
                require(reader.tick >= self.newest_tick, "the tick is below the newest")
            if reader.tick < self.horizon:
                return False
            self.finish(sequence, reader)
        except LacksPast:
            if late:
                return False
            raise
        return True

    def count_as_applied(self, sequence: int, tick: int) -> None:
        self.applied.add(sequence)
        if sequence > self.newest:
            self.newest = sequence
            self.newest_tick = tick

    def ack(self) -> bytes:
        return write_ack(self.sealed_by, self.applied)


class Receiver(Link[DatagramReader]):
    """The receiving end of one connection."""

    def __init__(self, schema: Schema) -> None:
        super().__init__(schema)
        self.schema = schema
        self.parts = parts_of(schema)
        self.entities: dict[int, dict[int, Version]] = {}
        self.kept: dict[int, Reference] = {}

    def start(self, sequence: int, data: bytes) -> DatagramReader:
        return DatagramReader(sequence, data, self)

    def finish(self, sequence: int, reader: DatagramReader) -> None:
        updates = dict(reader.updates())
        for id, version in updates.items():
            versions = self.entities.setdefault(id, {})
            versions.setdefault(reader.tick, version)
            if len(versions) > 32:
                del versions[min(versions)]

        self.count_as_applied(sequence, reader.tick)
        if reader.keep == 1:
            self.kept[sequence] = Reference(reader.tick, reader.model)
            if len(self.kept) > 32:
                del self.kept[min(self.kept)]

        for id, versions in list(self.entities.items()):
            if max(versions) < reader.purge:
                del self.entities[id]

        self.horizon = max(self.horizon, reader.purge, self.newest_tick - 64)

        for id, versions in list(self.entities.items()):
            if versions[max(versions)] is None and max(versions) <= self.horizon:
                del self.entities[id]

    def state(self) -> dict[int, bytes]:
        """The record of each entity that is not removed, in rising order of id."""
        newest = {id: versions[max(versions)] for id, versions in sorted(self.entities.items())}
        return {id: record for id, record in newest.items() if record is not None}
