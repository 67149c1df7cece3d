"""What reading a file of packets gives."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Found:
    """A packet, and where it was: "line 3", "frame 7" or "byte 120"."""

    place: str
    data: bytes
    #: Why the capture holds only a part of it, if so.
    incomplete: str | None = None
    #: In a capture: both addresses and both ports, which tell one conversation from another.
    flow: Hashable = None


@dataclass
class Tally:
    """What became of a capture's frames.

    Once the capture is read, ``frames == in_packets + passed_over.total()``.
    """

    frames: int = 0
    #: The frames that held a packet, or a fragment of one.
    in_packets: int = 0
    #: The others, by reason.
    passed_over: Counter[str] = field(default_factory=Counter)
