"""SnapshotReceiver: the client's side."""

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from qpack._native import core
from qpack.errors import DecodeError, EncodeError, brief
from qpack.packets.field import check_whole, finite
from qpack.packets.schema import Schema, check_schema
from qpack.rotations.arrays import Array, as_bytes
from qpack.snapshots.entities import coders_of
from qpack.snapshots.interpolation import blend

if TYPE_CHECKING:
    from qpack._native._core import Buffer

_FAULTS = {
    "wrong-length": "the datagram is too short",
    "bad-checksum": "bad checksum: the datagram is damaged, or the server's schema differs",
    "malformed": "the datagram is malformed",
    "no-baseline": "the datagram builds on state that this receiver never had; start a new sender",
    "out-of-range": "the datagram holds a value that is out of range",
    "bad-rotation": "the datagram holds a code that stands for no rotation",
    "no-room": "the datagram would bring the world over max_entities",
}


class SnapshotReceiver:
    """Rebuilds the world from one sender's datagrams, in whatever order they come."""

    def __init__(self, schema: Schema, *, max_entities: int = 65_536) -> None:
        self._coders = coders_of(check_schema(schema))
        self._size = schema.max_bytes
        self._native = core.Receiver(
            self._coders.tables, check_whole(max_entities, "max_entities", 1, 2**24)
        )

    @property
    def tick(self) -> int | None:
        """The newest tick that any datagram has come from."""
        return self._native.tick()

    def receive(self, datagram: "Buffer") -> bool:
        """Apply a datagram. False if it is a duplicate, or too late to be of use.

        A damaged or senseless one raises ``DecodeError``, and changes nothing.
        """
        status = self._native.receive(datagram if type(datagram) is bytes else as_bytes(datagram))
        if status in _FAULTS:
            raise DecodeError(_FAULTS[status])
        return status == "ok"

    def ack(self) -> bytes:
        """Say what has arrived. Send one back about once a tick; any may be lost."""
        return self._native.ack()

    def _decode(self, records: bytearray, count: int) -> Array:
        return self._coders.decoder.decode_many(memoryview(records)[: count * self._size])

    def state(self) -> tuple[NDArray[np.int64], Array]:
        """Return the ids in rising order, and each one's newest value in a structured array."""
        count, (ids, _, _, records, _) = self._native.entities(math.inf)
        return np.frombuffer(ids, np.int64, count), self._decode(records, count)

    def ticks(self) -> NDArray[np.int64]:
        """Return, for each row of ``state()``, a tick at which the server had exactly that
        value.
        """
        count, columns = self._native.entities(math.inf)
        return np.frombuffer(columns[1], np.int64, count)

    def sample(self, time: float) -> tuple[NDArray[np.int64], Array]:
        """Return ids and smooth state at a render time, which is in ticks and may be fractional.

        Floats and vectors move linearly, rotations and angles along the short arc, and other
        fields step. Past an entity's newest value, that value holds.
        """
        if (when := finite(time)) is None:
            raise EncodeError(f"a render time must be a finite number of ticks, not {brief(time)}")
        count, (ids, _, shares, starts, ends) = self._native.entities(when)
        state, fractions = self._decode(starts, count), np.frombuffer(shares, np.float64, count)
        if len(moving := np.flatnonzero(fractions > 0)):
            rows = state[moving]
            blend(
                self._coders.decoder.schema,
                rows,
                self._decode(ends, len(moving)),
                fractions[moving],
            )
            state[moving] = rows
        return np.frombuffer(ids, np.int64, count), state
