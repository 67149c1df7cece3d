"""SnapshotReceiver: the client's side, for one kind of entity."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from qpack._native import core
from qpack.common.arguments import check_whole
from qpack.common.arrays import as_bytes
from qpack.errors import DecodeError
from qpack.packets.schema import Schema, check_schema
from qpack.snapshots.drawing import NEWEST, State, sampled, split_time, state_at
from qpack.snapshots.links import DATAGRAM_FAULTS, SPARE_REMOVED, entity_kind, schema_link

if TYPE_CHECKING:
    from qpack._native._core import Buffer


class SnapshotReceiver:
    """Rebuilds a world of ``schema`` from one sender's datagrams, in whatever order they come.

    ``max_entities`` bounds its memory: a datagram that would pass it is refused. A schema whose
    size varies raises ``SchemaError``; ``WorldReceiver`` takes any.
    """

    def __init__(self, schema: Schema, *, max_entities: int = 65_536) -> None:
        self._kind = entity_kind(check_schema(schema))
        most = check_whole(max_entities, "max_entities", 1, 2**24)
        self._native = core.Receiver(
            schema_link(schema), most_present=most, most_removed=most + SPARE_REMOVED
        )

    @property
    def tick(self) -> int | None:
        """The newest tick that any datagram has come from, or None before the first."""
        return self._native.tick()

    def receive(self, datagram: "Buffer") -> bool:
        """Apply ``datagram``, and return True; or False if it is a duplicate, or too late.

        A damaged or senseless one raises ``DecodeError``, and changes nothing.
        """
        status = self._native.receive(datagram if type(datagram) is bytes else as_bytes(datagram))
        if status in DATAGRAM_FAULTS:
            raise DecodeError(DATAGRAM_FAULTS[status])
        return status == "ok"

    def ack(self) -> bytes:
        """Return bytes that say what has arrived. Send one back each tick; any may be lost."""
        return self._native.ack()

    def state(self) -> State:
        """Return the ids in rising order, and each one's newest value in a structured array."""
        return state_at(self._native, 0, self._kind, NEWEST)

    def ticks(self) -> NDArray[np.int64]:
        """Return, for each row of ``state()``, a tick at which the server had that value."""
        return np.frombuffer(sampled(self._native, 0, NEWEST).ticks, np.int64)

    def sample(self, time: float) -> State:
        """Return ids and smooth state, as ``state`` does, at a ``time`` in fractional ticks.

        Floats and vectors move linearly, rotations and angles along the short arc, and other fields
        step. Past an entity's newest value, that value holds, and before its first it is left out.
        An entity that is sent whole, as it is until acks come, holds over a loss and then steps.
        A time that is not finite raises ``EncodeError``.
        """
        return state_at(self._native, 0, self._kind, split_time(time))
