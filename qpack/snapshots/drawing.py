"""Turns what a receiver holds of one kind into arrays, at a render time or as the newest."""

import math
from collections.abc import Set
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qpack._native import core
from qpack.common.arguments import finite
from qpack.common.arrays import AnyArray
from qpack.errors import EncodeError, brief
from qpack.packets.entities import Kind
from qpack.packets.names import quoted
from qpack.snapshots.interpolation import interpolate

#: Ids in rising order, and a structured array with a row for each.
State = tuple[NDArray[np.int64], AnyArray]


class Time(NamedTuple):
    """A render time. The tick is -1 for any time before the first."""

    tick: int
    fraction: float = 0.0


#: Later than any tick, so that sampling there gives the newest state.
NEWEST = Time(2**63)


def split_time(time: object) -> Time:
    """Return a render time as a tick and a fraction. An integer is exact, however large."""
    if isinstance(time, int | np.integer):
        tick, fraction = int(time), 0.0
    else:
        number = finite(time)
        if number is None:
            raise EncodeError(f"a render time must be a finite number of ticks, not {brief(time)}")
        tick, fraction = math.floor(number), number % 1
    return Time(min(max(tick, -1), NEWEST.tick), fraction)


class Sampled(NamedTuple):
    """The bytes of the entities at one time."""

    ids: bytearray
    #: For each, the last tick at which the server is known to have had its record in ``starts``.
    ticks: bytearray
    #: How far each is from that record.
    fractions: bytearray
    starts: bytearray
    #: The records that they move toward, for those whose fraction is not 0.
    ends: bytearray


def sampled(receiver: core.Receiver, number: int, time: Time) -> Sampled:
    """Return the entities of the kind with this number."""
    if time.tick < 0:
        return Sampled(*(bytearray() for _ in Sampled._fields))
    return Sampled(**receiver.sample(number, time.tick, time.fraction))


def state_at(
    receiver: core.Receiver, number: int, kind: Kind, time: Time, stepped: Set[str] = frozenset()
) -> State:
    """Return one kind's entities, each blended between its two versions around a time."""
    found = sampled(receiver, number, time)
    state = kind.decoder.decode_many(found.starts)
    if found.ends:
        fractions = np.frombuffer(found.fractions)
        moving = np.flatnonzero(fractions > 0)
        rows, ends = state[moving], kind.decoder.decode_many(found.ends)
        interpolate(kind.schema, rows, ends, fractions[moving], quoted(kind.schema.name), stepped)
        state[moving] = rows
    return np.frombuffer(found.ids, np.int64), state
