"""Snapshot and SnapshotSender: the server's side."""

import sys
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from qpack._native import core
from qpack.common.arguments import check_whole
from qpack.common.arrays import AnyArray, as_array, as_bytes
from qpack.common.foreign import is_table
from qpack.errors import DecodeError, EncodeError, brief
from qpack.packets.encoder import encode_labelled
from qpack.packets.schema import Schema, check_schema
from qpack.snapshots.entities import DATAGRAM_OVERHEAD, MOST_MTU, Coders, coders_of

if TYPE_CHECKING:
    from qpack._native._core import Buffer

_INTEGERS = (int, np.integer)
_ACK_FAULTS = {
    "wrong-length": "the ack has the wrong length",
    "bad-checksum": "bad checksum: the ack is damaged, or the client's schema differs",
    "malformed": "the ack is malformed",
    "no-baseline": "the ack is for a datagram that was never sent",
}


class Snapshot:
    """A world of ``schema`` at one ``tick``, quantised once for any number of senders.

    ``ids`` are integers from 0, in any order, and ``columns`` are as for ``Encoder.encode_many``.
    A bad tick, id or value raises ``EncodeError``.
    """

    __slots__ = ("_coders", "_ids", "_order", "_records", "_tick")

    def __init__(self, schema: Schema, tick: int, ids: ArrayLike, columns: Any) -> None:
        self._fill(coders_of(check_schema(schema)), tick, ids, columns)

    def _fill(self, coders: Coders, tick: Any, ids: Any, columns: Any) -> None:
        if not isinstance(tick, _INTEGERS) or not 0 <= tick < 2**63 - 1:
            raise EncodeError(f"a tick must be an integer from 0, not {brief(tick)}")
        self._coders, self._tick = coders, int(tick)
        self._ids, self._order = coders.id_sorter.sort(ids)
        is_sized = isinstance(columns, dict) or is_table(columns)
        nothing = not len(self._ids) and is_sized and not len(columns)
        data = b"" if nothing else encode_labelled(coders.encoder, columns, self._label)
        size = coders.encoder.schema.max_bytes
        if len(data) != len(self._ids) * size:
            raise EncodeError(f"there are {len(self._ids)} ids for {len(data) // size} records")
        self._records = (
            data if self._order is None else np.frombuffer(data, f"V{size}")[self._order].tobytes()
        )

    def _label(self, record: int) -> str:
        """Name a record of the caller's columns in an error."""
        if record >= len(self._ids):
            return f"record {record}"
        place = record if self._order is None else np.argmax(self._order == record)
        return f"id {self._ids[place]}, record {record}"

    def _weights(self, priority: ArrayLike) -> AnyArray:
        weights = as_array(priority, "priorities", EncodeError)
        if (
            weights.shape != self._ids.shape
            or weights.dtype.kind not in "fiu"
            or not ((weights > 0) & (weights < np.inf)).all()
        ):
            raise EncodeError(
                f"priority must be a positive, finite number for each of the {len(self._ids)} ids"
            )
        return (weights if self._order is None else weights[self._order]).astype(np.float64)


class SnapshotSender:
    """Turns each tick's world of ``schema`` into datagrams for one client.

    No datagram exceeds ``mtu`` bytes. With ``budget``, a tick's datagrams take at most that many
    bytes together, and what does not fit waits, gaining priority.
    """

    __slots__ = ("__weakref__", "_budget", "_coders", "_least", "_native", "_tick")

    def __init__(self, schema: Schema, *, mtu: int = 1200, budget: int | None = None) -> None:
        self._coders = coders_of(check_schema(schema))
        self._least = schema.max_bytes + DATAGRAM_OVERHEAD
        mtu = check_whole(mtu, "for this schema, mtu", self._least, MOST_MTU)
        self._native = core.Sender(self._coders.native, mtu)
        self._tick, self.budget = -1, budget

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

        ``priority`` has a weight for each id: under a budget, an entity of weight 2 is sent about
        twice as often as one of weight 1. Bad input raises ``EncodeError``, and changes nothing.
        """
        if isinstance(tick, Snapshot):
            world = tick
            if world._coders.fingerprint != self._coders.fingerprint or ids is not None:
                raise EncodeError("a Snapshot goes alone, and must be of the sender's schema")
        else:
            world = Snapshot.__new__(Snapshot)  # which saves looking up the coders
            world._fill(self._coders, tick, ids, columns)
        if world._tick <= self._tick:
            raise EncodeError(f"ticks must rise, but {world._tick} follows {self._tick}")
        weights = b"" if priority is None else world._weights(priority)
        self._tick = world._tick
        return self._native.encode(
            world._tick, world._ids, world._records, weights, self._budget or sys.maxsize
        )

    def receive_ack(self, ack: "Buffer") -> None:
        """Take the client's ``ack``. A bad one raises ``DecodeError``, and changes nothing."""
        status = self._native.receive_ack(ack if type(ack) is bytes else as_bytes(ack))
        if status != "ok":
            raise DecodeError(_ACK_FAULTS[status])
