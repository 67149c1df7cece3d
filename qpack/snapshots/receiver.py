"""SnapshotReceiver: the client's side."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qpack._native import core
from qpack.common.arguments import check_whole, finite
from qpack.common.arrays import AnyArray, as_bytes
from qpack.errors import DecodeError, EncodeError, brief
from qpack.packets.schema import Schema, check_schema
from qpack.snapshots.entities import coders_of
from qpack.snapshots.interpolation import interpolate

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
#: Later than any tick, so that sampling there gives the newest state.
_AFTER_ALL_TICKS = 2**63
#: Removed entities are kept to be drawn: as many as ``max_entities``, and this many more.
_SPARE_REMOVED = 4096


class _Sampled(NamedTuple):
    """The entities at one time, a row each."""

    ids: NDArray[np.int64]
    ticks: NDArray[np.int64]
    #: How far each is from its record in ``starts``.
    fractions: NDArray[np.float64]
    starts: NDArray[np.uint8]
    #: The records that they move toward, from the first row, for those whose fraction is not 0.
    ends: NDArray[np.uint8]


def _split_time(time: object) -> tuple[int, float]:
    """Return a render time as a tick and a fraction. An integer is exact, however large."""
    if isinstance(time, int | np.integer):
        return int(time), 0.0
    number = finite(time)
    if number is None:
        raise EncodeError(f"a render time must be a finite number of ticks, not {brief(time)}")
    return math.floor(number), number % 1


class SnapshotReceiver:
    """Rebuilds a world of ``schema`` from one sender's datagrams, in whatever order they come.

    ``max_entities`` bounds its memory: a datagram that would pass it is refused.
    """

    def __init__(self, schema: Schema, *, max_entities: int = 65_536) -> None:
        self._coders = coders_of(check_schema(schema))
        self._size = schema.max_bytes
        most = check_whole(max_entities, "max_entities", 1, 2**24)
        self._native = core.Receiver(
            self._coders.native, most_present=most, most_removed=most + _SPARE_REMOVED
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
        if status in _FAULTS:
            raise DecodeError(_FAULTS[status])
        return status == "ok"

    def ack(self) -> bytes:
        """Return bytes that say what has arrived. Send one back each tick; any may be lost."""
        return self._native.ack()

    def _sample(self, tick: int, fraction: float = 0.0) -> _Sampled:
        rows = self._native.count() if tick >= 0 else 0
        ids, ticks, fractions = np.empty(rows, np.int64), np.empty(rows, np.int64), np.empty(rows)
        starts, ends = (
            np.empty((rows, self._size), np.uint8),
            np.empty((rows, self._size), np.uint8),
        )
        tick = min(max(tick, 0), _AFTER_ALL_TICKS)
        count = self._native.sample(tick, fraction, ids, ticks, fractions, starts, ends)
        return _Sampled(ids[:count], ticks[:count], fractions[:count], starts[:count], ends)

    def _decode(self, records: NDArray[np.uint8]) -> AnyArray:
        return self._coders.decoder.decode_many(records.reshape(-1))

    def state(self) -> tuple[NDArray[np.int64], AnyArray]:
        """Return the ids in rising order, and each one's newest value in a structured array."""
        newest = self._sample(_AFTER_ALL_TICKS)
        return newest.ids, self._decode(newest.starts)

    def ticks(self) -> NDArray[np.int64]:
        """Return, for each row of ``state()``, a tick at which the server had that value."""
        return self._sample(_AFTER_ALL_TICKS).ticks

    def sample(self, time: float) -> tuple[NDArray[np.int64], AnyArray]:
        """Return ids and smooth state, as ``state`` does, at a ``time`` in fractional ticks.

        Floats and vectors move linearly, rotations and angles along the short arc, and other
        fields step. Past an entity's newest value, that value holds.
        """
        found = self._sample(*_split_time(time))
        state = self._decode(found.starts)
        moving = np.flatnonzero(found.fractions > 0)
        if len(moving):
            rows, ends = state[moving], self._decode(found.ends[: len(moving)])
            interpolate(self._coders.decoder.schema, rows, ends, found.fractions[moving])
            state[moving] = rows
        return found.ids, state
