"""Snapshot and SnapshotSender: the server's side, for one kind of entity."""

import sys
from typing import TYPE_CHECKING, Any, overload

from numpy.typing import ArrayLike

from qpack._native import core
from qpack.common.arguments import check_whole
from qpack.errors import EncodeError
from qpack.packets import limits
from qpack.packets.entities import Entities, check_tick
from qpack.packets.schema import Schema, check_schema
from qpack.snapshots.links import entity_kind, pass_ack, schema_link

if TYPE_CHECKING:
    from qpack._native._core import Buffer


class Snapshot:
    """A world of ``schema`` at one ``tick``, quantised once for any number of senders.

    ``ids`` are integers from 0, in any order, and ``columns`` are as for ``Encoder.encode_many``.
    An id that is left out is removed. A bad tick, id or value raises ``EncodeError``.
    """

    __slots__ = ("_entities", "_fingerprint", "_tick")

    def __init__(self, schema: Schema, tick: int, ids: ArrayLike, columns: Any) -> None:
        kind = entity_kind(check_schema(schema))
        self._fingerprint = schema.fingerprint
        self._tick = check_tick(tick)
        self._entities = Entities(kind, ids, columns)


class SnapshotSender:
    """Turns each tick's world of ``schema`` into datagrams for one client.

    No datagram exceeds ``mtu`` bytes. With ``budget``, a tick's datagrams take at most that many
    bytes together, and what does not fit waits, gaining priority. Both must hold a record and 48
    bytes more, and the schema must have a fixed size; otherwise this raises ``SchemaError``.
    ``WorldSender`` carries any schemas, and several at once.
    """

    __slots__ = ("__weakref__", "_budget", "_kind", "_least", "_native", "_tick")

    def __init__(self, schema: Schema, *, mtu: int = 1200, budget: int | None = None) -> None:
        self._kind = entity_kind(check_schema(schema))
        self._least = schema.max_bytes + limits.SNAPSHOT_OVERHEAD
        mtu = check_whole(mtu, "for this schema, mtu", self._least, limits.MTU)
        self._native = core.Sender(schema_link(schema), mtu)
        self._tick = -1
        self.budget = budget

    @property
    def budget(self) -> int | None:
        """The most bytes for one tick. It may be changed at any time."""
        return self._budget

    @budget.setter
    def budget(self, size: int | None) -> None:
        if size is not None:
            size = check_whole(size, "for this schema, budget", self._least, sys.maxsize)
        self._budget = size

    @overload
    def encode(
        self, tick: int, ids: ArrayLike, columns: Any, *, priority: ArrayLike | None = None
    ) -> list[bytes]: ...
    @overload
    def encode(self, tick: Snapshot, /, *, priority: ArrayLike | None = None) -> list[bytes]: ...
    def encode(
        self,
        tick: int | Snapshot,
        ids: Any = None,
        columns: Any = None,
        *,
        priority: ArrayLike | None = None,
    ) -> list[bytes]:
        """Take the whole world, and return datagrams that hold what the client may lack.

        Give ``tick``, ``ids`` and ``columns`` as for ``Snapshot``, or a ``Snapshot`` alone. Ticks
        must rise, by any amount. An empty list means that the client has everything.

        ``priority`` has a weight for each id, in the order of ``ids``: under a budget, an entity of
        weight 2 is sent about twice as often as one of weight 1. Bad input raises ``EncodeError``,
        and changes nothing.
        """
        if isinstance(tick, Snapshot):
            if tick._fingerprint != self._kind.schema.fingerprint or ids is not None:
                raise EncodeError("a Snapshot goes alone, and must be of the sender's schema")
            now, entities = tick._tick, tick._entities
        else:
            now, entities = check_tick(tick), Entities(self._kind, ids, columns)
        if now <= self._tick:
            raise EncodeError(f"ticks must rise, but {now} follows {self._tick}")
        given = entities.columns
        if priority is not None:
            given = given._replace(weights=entities.weights(priority))
        self._tick = now
        return self._native.encode(now, (given,), self._budget or sys.maxsize)

    def receive_ack(self, ack: "Buffer") -> None:
        """Take the client's ``ack``. A bad one raises ``DecodeError``, and changes nothing."""
        pass_ack(self._native, ack)
