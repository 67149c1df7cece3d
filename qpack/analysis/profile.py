"""Where the bytes of a world's datagrams go: by kind, and by field."""

from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from qpack.analysis.following import Link, Seen
from qpack.packets.world import World
from qpack.snapshots.parts import Part, parts_of

#: What an update takes besides its record, and what belongs to no kind.
UPDATES, FRAMING, UNUSED = (
    "(ids, baselines and lives)",
    "(headers and checksums)",
    "(late or repeated)",
)


@dataclass(frozen=True)
class Share:
    """The bytes a tick of one field. The kind is empty for what belongs to none."""

    kind: str
    field: str
    bytes: float


@dataclass(frozen=True)
class Profile:
    """One world's traffic. Bytes are a mean over all ticks of all links, so for one client."""

    world: str
    links: int
    ticks: int
    datagrams: int
    bytes: float
    ack_bytes: float
    #: Updates a tick, by kind.
    updates: dict[str, float]
    shares: list[Share]


def _own_bits(parts: list[Part], bits: list[float]) -> dict[str, float]:
    """Return each field's bits. A list's bits, as counted, include those of its items."""
    own: dict[str, float] = defaultdict(float)
    inside: list[int] = []
    for place, part in enumerate(parts):
        while inside and place >= inside[-1] + parts[inside[-1]].span:
            inside.pop()
        own[part.path] += bits[place]
        own[parts[inside[-1]].path if inside else UPDATES] -= bits[place]
        inside.append(place)
    own[UPDATES] += bits[-1]
    return own


class Profiler:
    """Adds up what is seen of one world."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._parts = [parts_of(kind, is_world=True) for kind in world.kinds.values()]
        self._bits = [np.zeros(len(parts) + 1) for parts in self._parts]
        self._updates = [0] * len(self._parts)
        self._links: set[Link] = set()
        self._datagrams = self._refused = 0
        self._bytes: Counter[str] = Counter()

    def add(self, seen: Seen, size: int) -> None:
        """Count a datagram or an ack of ``size`` bytes."""
        if seen.sort == "ack":
            self._bytes["acks"] += size
            return
        if not seen.report:  # its tick is unknown, so its bytes would swell the mean of the others
            self._refused += 1
            return
        self._datagrams += 1
        self._bytes["unused" if seen.link is None else "applied"] += size
        if seen.link is not None:
            self._links.add(seen.link)
            for number, bits in enumerate(self._bits):
                bits += seen.link.costs(number)
                self._updates[number] += len(seen.link.receiver.updates(number))

    def profile(self) -> Profile | None:
        """Return the means, or None if no datagram was applied."""
        ticks = sum(link.ticks for link in self._links)
        if not ticks:
            return None
        shares = []
        for kind, parts, bits in zip(self._world.kinds, self._parts, self._bits, strict=True):
            own = _own_bits(parts, bits.tolist())
            fields = [*(path for path in own if path != UPDATES), UPDATES]
            shares += [Share(kind, field, own[field] / 8 / ticks) for field in fields]
        in_kinds = sum(share.bytes for share in shares)
        shares.append(Share("", FRAMING, self._bytes["applied"] / ticks - in_kinds))
        if self._bytes["unused"]:
            shares.append(Share("", UNUSED, self._bytes["unused"] / ticks))
        readable = self._datagrams / (self._datagrams + self._refused)
        return Profile(
            world=self._world.name,
            links=len(self._links),
            ticks=ticks,
            datagrams=self._datagrams,
            bytes=(self._bytes["applied"] + self._bytes["unused"]) / ticks,
            ack_bytes=self._bytes["acks"] * readable / ticks,
            updates={
                kind: count / ticks
                for kind, count in zip(self._world.kinds, self._updates, strict=True)
            },
            shares=shares,
        )
