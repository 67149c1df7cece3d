"""WorldReceiver: the client's side of a world."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from qpack._native import core
from qpack._native.structs import struct_dtype
from qpack.common.arguments import check_flag, check_whole
from qpack.common.arrays import as_bytes
from qpack.errors import DecodeError, EncodeError
from qpack.packets.world import World, check_world, compiled_kinds
from qpack.snapshots.drawing import NEWEST, State, Time, split_time, state_at
from qpack.snapshots.links import DATAGRAM_FAULTS, SPARE_REMOVED, world_link

if TYPE_CHECKING:
    from qpack._native._core import Buffer

WORLD_FAULTS = DATAGRAM_FAULTS | {
    "bad-checksum": "the datagram is damaged, or the sender's world or reliable= differs",
    "no-room": "the datagram would bring a kind over max_entities",
}


@dataclass(frozen=True, eq=False)
class Changes:
    """What happened to one kind between two render times, as arrays of ids in rising order.

    ``spawned`` were not drawn at the first time and are at the second, and ``removed`` the other
    way round. An id that changed hands is in both, so deal with ``removed`` first. ``jumped`` are
    drawn at both, and jumped between. ``fleeting`` had a whole life between, and are never drawn.
    """

    spawned: NDArray[np.int64]
    removed: NDArray[np.int64]
    jumped: NDArray[np.int64]
    fleeting: NDArray[np.int64]


class WorldReceiver:
    """Rebuilds ``world`` from one sender's datagrams, in whatever order they come.

    ``reliable`` must be as for the sender. ``max_entities`` bounds the memory: a datagram that
    would leave more than that of one kind is refused, counting any whose removals are still on
    their way.
    """

    def __init__(self, world: World, *, reliable: bool = False, max_entities: int = 65_536) -> None:
        self._kinds = compiled_kinds(check_world(world))
        self._stepped = frozenset(world.stepped)
        self._reliable = check_flag(reliable, "reliable")
        most = check_whole(max_entities, "max_entities", 1, 2**24)
        self._native = core.Receiver(
            world_link(world),
            most_present=most,
            most_removed=most + SPARE_REMOVED,
            reliable=reliable,
        )

    @property
    def tick(self) -> int | None:
        """The newest tick that any datagram has come from, or None before the first."""
        return self._native.tick()

    def receive(self, datagram: "Buffer") -> bool:
        """Apply ``datagram``, and return True; or False if it is a duplicate, or too late.

        A damaged or senseless one raises ``DecodeError``, and changes nothing. So does any but the
        next one, on a reliable link.
        """
        status = self._native.receive(datagram if type(datagram) is bytes else as_bytes(datagram))
        if status in WORLD_FAULTS:
            raise DecodeError(WORLD_FAULTS[status])
        return status == "ok"

    def ack(self) -> bytes:
        """Return bytes that say what has arrived. Send one back each tick; any may be lost."""
        if self._reliable:
            raise EncodeError("a reliable link has no acks")
        return self._native.ack()

    def _at(self, time: Time) -> dict[str, State]:
        return {
            kind.schema.name: state_at(self._native, number, kind, time, self._stepped)
            for number, kind in enumerate(self._kinds)
        }

    def state(self) -> dict[str, State]:
        """Return, for each kind's name, its ids in rising order and their newest values.

        The values are a structured array, as from ``Decoder.decode_many``.
        """
        return self._at(NEWEST)

    def sample(self, time: float) -> dict[str, State]:
        """Return the world for drawing, as ``state`` does, at a ``time`` in fractional ticks.

        Floats and vectors move linearly, and rotations and angles along the short arc. Other fields
        step, as do the world's ``stepped`` ones and an entity that jumped. Past an entity's newest
        value, that value holds. A time that is not finite raises ``EncodeError``.
        """
        return self._at(split_time(time))

    def changes(self, start: float, end: float) -> dict[str, Changes]:
        """Return, for each kind's name, what differs between ``sample(start)`` and ``sample(end)``.

        Call it each frame with the last call's ``end`` as ``start``, beginning from -1. Then every
        change is told exactly once, even if its datagram came too late for its own time.
        ``end`` may be the earlier. A time that is not finite raises ``EncodeError``.
        """
        first, last = split_time(start), split_time(end)
        found = {}
        for number, kind in enumerate(self._kinds):
            data = self._native.changes(number, first.tick + 1, last.tick + 1)
            rows = np.frombuffer(data, struct_dtype("qpack_change"))
            ids = rows["id"]
            found[kind.schema.name] = Changes(
                ids[rows["spawned"]],
                ids[rows["removed"]],
                ids[rows["jumped"]],
                ids[rows["fleeting"]],
            )
        return found
