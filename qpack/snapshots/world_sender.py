"""WorldSender: the server's side of a world."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from qpack._native import core
from qpack.common.arguments import check_flag, check_whole
from qpack.errors import EncodeError
from qpack.packets import limits
from qpack.packets.entities import Columns
from qpack.packets.names import quoted
from qpack.packets.world import (
    Contents,
    World,
    WorldSnapshot,
    check_kind_names,
    check_world,
    contents_of,
)
from qpack.snapshots.links import pass_ack, world_link

if TYPE_CHECKING:
    from qpack._native._core import Buffer

DEFAULT_MTU = 1200
ByKind = Mapping[str, ArrayLike] | None
ByNumber = tuple[Columns, ...]


@dataclass(frozen=True)
class LinkStats:
    """A sender's link, as of its last ``encode`` or ``skip``.

    ``round_trip`` is in ticks, and None until an ack has come. ``loss`` is the share of about the
    last 64 datagrams that did not arrive. ``waiting`` counts entities that should be sent and were
    held back, and ``in_flight`` those that were sent and are not yet acknowledged; when both are 0,
    the client has everything. ``silent`` says that acks have stopped, and sending is backing off.
    """

    round_trip: float | None
    loss: float
    waiting: int
    in_flight: int
    silent: bool


class WorldSender:
    """Turns snapshots of ``world`` into datagrams for one client.

    No datagram exceeds ``mtu`` bytes, 1200 by default. With ``budget``, a tick's datagrams take at
    most that many bytes together, and what does not fit waits, gaining priority.

    ``reliable=True`` is for a transport that delivers everything in order, such as a WebSocket or a
    file. It needs no acks, and gives at most one datagram a tick unless ``mtu`` is set.
    A bad argument raises ``SchemaError``.
    """

    def __init__(
        self,
        world: World,
        *,
        mtu: int | None = None,
        budget: int | None = None,
        reliable: bool = False,
    ) -> None:
        self._world = check_world(world)
        self._names = list(world.kinds)
        self._reliable = check_flag(reliable, "reliable")
        smallest_records = ((kind.min_bits + 7) // 8 for kind in world.kinds.values())
        self._least = max(smallest_records) + limits.WORLD_OVERHEAD
        if mtu is None and reliable:
            self._mtu = sys.maxsize
        else:
            most = sys.maxsize if reliable else limits.MTU
            given = DEFAULT_MTU if mtu is None else mtu
            self._mtu = check_whole(given, "for this world, mtu", self._least, most)
        self._native = core.Sender(world_link(world), self._mtu, reliable=reliable)
        self._tick = -1
        self.budget = budget

    @property
    def budget(self) -> int | None:
        """The most bytes for one tick. It may be changed at any time."""
        return self._budget

    @budget.setter
    def budget(self, size: int | None) -> None:
        if size is not None:
            size = check_whole(size, "for this world, budget", self._least, sys.maxsize)
        self._budget = size
        self._room = min(self._mtu, size or sys.maxsize) - limits.WORLD_OVERHEAD

    @property
    def stats(self) -> LinkStats:
        """The round trip, the loss and what is waiting, by which to steer ``budget``."""
        stats = self._native.stats()
        stats["round_trip"] = stats["round_trip"] or None
        return LinkStats(**stats)

    def encode(
        self, snapshot: WorldSnapshot, *, visible: ByKind = None, priority: ByKind = None
    ) -> list[bytes]:
        """Return datagrams with what the client lacks of ``snapshot``. Ticks must rise.

        ``visible`` maps a kind's name to True or False for each of its ids, or one for all; a kind
        that is left out is all visible. ``priority`` maps a kind's name to weights in the same way:
        under a budget, an entity of weight 2 is sent about twice as often as one of weight 1. Both
        go by position, in the order of the ids that the snapshot was given.

        Bad input raises ``EncodeError`` and changes nothing, as does a record too large to send.
        """
        contents = contents_of(snapshot)
        kinds = self._columns(contents, visible, priority)
        if contents.largest > self._room:
            self._check_sizes(contents, kinds)
        self._tick = contents.tick
        return self._native.encode(contents.tick, kinds, self._budget or sys.maxsize)

    def skip(self, snapshot: WorldSnapshot, *, visible: ByKind = None) -> None:
        """Take in a ``snapshot`` and send nothing, for a client that is slow or gets fewer ticks.

        The next ``encode`` still tells of its jumps, and of ids that changed hands; a snapshot that
        the sender is never given cannot. ``visible`` is as for ``encode``.
        """
        kinds = self._columns(contents_of(snapshot), visible, None)
        self._tick = snapshot.tick
        self._native.encode(snapshot.tick, kinds, 0)

    def receive_ack(self, ack: "Buffer") -> None:
        """Take the client's ``ack``. A bad one raises ``DecodeError``, and changes nothing."""
        if self._reliable:
            raise EncodeError("a reliable link has no acks")
        pass_ack(self._native, ack)

    def _columns(self, contents: Contents, visible: ByKind, priority: ByKind) -> ByNumber:
        world = contents.world
        if world is not self._world and world.fingerprint != self._world.fingerprint:
            raise EncodeError(f"the snapshot is of another world than the sender's {self._world!r}")
        if contents.tick <= self._tick:
            raise EncodeError(f"ticks must rise, but {contents.tick} follows {self._tick}")
        if visible is None and priority is None:
            return contents.columns

        masks = {} if visible is None else check_kind_names(self._world, visible, "visible")
        weights = {} if priority is None else check_kind_names(self._world, priority, "priority")
        kinds = []
        for name, entities in zip(self._names, contents.entities, strict=True):
            ids, records, jumped, *_ = entities.columns
            try:
                mask = entities.mask(masks[name]) if name in masks else None
                shares = entities.weights(weights[name]) if name in weights else None
            except EncodeError as error:
                raise EncodeError(f"{quoted(name)}: {error}") from None
            kinds.append(Columns(ids, records, jumped, weights=shares, visible=mask))
        return tuple(kinds)

    def _check_sizes(self, contents: Contents, kinds: ByNumber) -> None:
        most = self._room + limits.WORLD_OVERHEAD
        for name, entities, columns in zip(self._names, contents.entities, kinds, strict=True):
            found = entities.over(self._room, columns.visible)
            if found is not None:
                id, size = found
                raise EncodeError(
                    f"{quoted(name)}: id {id} takes {size:,} bytes, but "
                    f"{'an mtu' if most == self._mtu else 'a budget'} of {most:,} has room for "
                    f"{self._room:,}"
                )
