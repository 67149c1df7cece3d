"""What reading a file of packets gives."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Found:
    """A packet, and where it was: "line 3", "frame 7" or "byte 120"."""

    place: str
    data: bytes
    #: Why the capture holds only a part of it, if so.
    incomplete: str | None = None
