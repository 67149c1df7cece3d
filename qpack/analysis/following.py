"""Follows the links of worlds through recorded traffic, as their clients would have."""

import zlib
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from qpack._native import core
from qpack.common.arrays import AnyArray
from qpack.packets import limits
from qpack.packets.framing import CHECKSUM_SIZE
from qpack.packets.report import Report
from qpack.packets.world import World, compiled_kinds
from qpack.snapshots.links import SPARE_REMOVED, world_link
from qpack.snapshots.world_receiver import WORLD_FAULTS

_DATAGRAM, _ACK = 1, 2  # what each one's checksum mixes into the fingerprint
_MOST_ENTITIES = 2**20
_OVERTAKEN = 64  # ticks into a link at which its first datagram may still come
_MID_STREAM = (
    "the datagram builds on earlier ones that are not here; record from before the client joins"
)
_AFTER_A_GAP = "the datagram may be sound, but builds on one that is missing or damaged here"
_IS_RELIABLE = "the datagram starts a reliable link, which has no checksums; pass --reliable"


class Link:
    """One server's datagrams to one client."""

    def __init__(self, world: World, first: bytes, reliable: bool) -> None:
        self.world, self.first = world, first
        self.receiver = core.Receiver(
            world_link(world),
            most_present=_MOST_ENTITIES,
            most_removed=SPARE_REMOVED,
            reliable=reliable,
            counts_costs=True,
        )
        self.first_tick: int | None = None

    @property
    def ticks(self) -> int:
        """How many ticks it has run for."""
        newest = self.receiver.tick()
        return 0 if newest is None or self.first_tick is None else newest - self.first_tick + 1

    def updates(self) -> list[dict[str, Any]]:
        """Return what the datagram that was just applied said of each entity."""
        found = []
        for number, kind in enumerate(compiled_kinds(self.world)):
            for update in sorted(self.receiver.updates(number), key=lambda update: update["id"]):
                record = update.pop("record")
                values = None if record is None else kind.decoder.decode(record)
                found.append({"kind": kind.schema.name, **update, "values": values})
        return found

    def costs(self, number: int) -> AnyArray:
        """Return that datagram's bits for each part of one kind, and last for the whole kind."""
        return np.frombuffer(self.receiver.costs(number), np.uint64) / 256


@dataclass(frozen=True)
class Seen:
    """A datagram or an ack of a world."""

    world: World
    sort: Literal["datagram", "ack"]
    report: Report
    #: The link, if this datagram was applied to it. A duplicate or a late one is valid without.
    link: Link | None = None


def _is_sealed(world: World, sort: int, data: bytes) -> bool:
    key = (world.fingerprint ^ sort).to_bytes(8, "little")
    checksum = zlib.crc32(data[:-CHECKSUM_SIZE], zlib.crc32(key))
    return data[-CHECKSUM_SIZE:] == checksum.to_bytes(CHECKSUM_SIZE, "little")


def _starts_reliable_link(world: World, data: bytes) -> bool:
    return data.startswith(b"\1" + world.fingerprint.to_bytes(8, "little"))


class Follower:
    """Tells the traffic of worlds from any other by its checksums, and keeps its links apart."""

    def __init__(self, worlds: Iterable[World], reliable: bool) -> None:
        self._worlds, self._reliable = list(worlds), reliable
        self._current: dict[tuple[Hashable, World], Link] = {}
        #: Every link so far, in order of its start.
        self.links: list[Link] = []
        # A sender that has sent nothing still says whether an ack is well formed.
        self._ack_readers = {w: core.Sender(world_link(w), limits.MTU) for w in self._worlds}

    def has_link(self, flow: Hashable) -> bool:
        """Say whether datagrams of a world have come this way."""
        return any((flow, world) in self._current for world in self._worlds)

    def take(self, data: bytes, flow: Hashable) -> Seen | None:
        """Return what some bytes are to a world, or None if they are nothing to any."""
        if self._reliable:
            return self._take_reliable(data, flow)
        for world in self._worlds:
            if _is_sealed(world, _DATAGRAM, data):
                return self._receive(world, data, flow)
            if _is_sealed(world, _ACK, data):
                status = self._ack_readers[world].receive_ack(data)
                if status in ("ok", "no-baseline"):
                    return Seen(world, "ack", Report())
                return Seen(world, "ack", Report("malformed", "the ack is malformed"))
            if _starts_reliable_link(world, data):
                return Seen(world, "datagram", Report("bad-checksum", _IS_RELIABLE))
        return None

    def _take_reliable(self, data: bytes, flow: Hashable) -> Seen | None:
        for world in self._worlds:
            if _starts_reliable_link(world, data):
                for other in self._worlds:  # nothing tells their later datagrams apart
                    self._current.pop((flow, other), None)
                return self._receive(world, data, flow)
        for world in self._worlds:
            if (flow, world) in self._current:
                return self._receive(world, data, flow)
        return None

    def _receive(self, world: World, data: bytes, flow: Hashable) -> Seen:
        link = self._current.get((flow, world))
        is_first = _starts_reliable_link(world, data) if self._reliable else data[:1] == b"\1"
        if link is not None and is_first and link.first[0] != 1 and 0 < link.ticks <= _OVERTAKEN:
            link.first = data  # the link's first datagram was overtaken
        if link is None or (is_first and data != link.first):  # the client joined again
            link = Link(world, data, self._reliable)
            self._current[flow, world] = link
            self.links.append(link)
        status = link.receiver.receive(data)
        if status in WORLD_FAULTS:
            message = WORLD_FAULTS[status]
            if status == "no-baseline":
                message = _AFTER_A_GAP if link.first[0] == 1 else _MID_STREAM
            return Seen(world, "datagram", Report(status, message))
        if link.first_tick is None:
            link.first_tick = link.receiver.tick()
        return Seen(world, "datagram", Report(), link if status == "ok" else None)
