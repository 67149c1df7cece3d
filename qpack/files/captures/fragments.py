"""Puts the fragments of IP packets together again."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass

from qpack.files.captures.layers import Fragment, Layer

#: Seconds after which a host gives up (RFC 8200). By then the id may be in use again.
_PATIENCE = 60
#: Each takes up to 256 KiB, however small its fragments are.
_MOST_WAITING = 256


@dataclass(frozen=True)
class Piece:
    """Bytes that are still to be unwrapped: a frame, or a payload that was in fragments."""

    layer: Layer
    data: memoryview
    #: The number of the frame that it is reported at.
    number: int
    #: How many frames it came from.
    frames: int
    time: float | None
    #: Why the capture may lack its end, if so.
    lack: str | None
    #: Those of the IP header that its fragments had.
    addresses: bytes = b""


class _Assembly:
    """The fragments of one IP packet, so far."""

    def __init__(self, fragment: Fragment, source: Piece) -> None:
        self.layer, self.number, self.time = fragment.layer, source.number, source.time
        self.addresses = fragment.addresses
        self.frames = 0
        self.data = bytearray()
        #: 1 for each byte of the data that has arrived, and 0 for a gap.
        self.held = bytearray()
        #: Known once the last fragment has arrived.
        self.size: int | None = None
        self.lack = "fragments missing"

    def accepts(self, fragment: Fragment, time: float | None) -> bool:
        """Whether the fragment can be of this packet, and not of another with the same id."""
        if time is not None and self.time is not None and abs(time - self.time) > _PATIENCE:
            return False
        start, end = fragment.offset, fragment.offset + fragment.size
        if self.size is not None and (end > self.size or (fragment.last and end < self.size)):
            return False
        if fragment.last and end < len(self.data):
            return False
        if 1 not in self.held[start:end]:
            return True
        overlap = zip(self.held[start:end], self.data[start:end], fragment.data, strict=False)
        return all(old == new for held, old, new in overlap if held)

    def add(self, fragment: Fragment, source: Piece) -> None:
        """Take in a fragment that it accepts."""
        start, end = fragment.offset, fragment.offset + len(fragment.data)
        gap = bytes(max(0, start - len(self.data)))
        self.data += gap
        self.held += gap
        self.data[start:end] = fragment.data
        self.held[start:end] = b"\1" * len(fragment.data)
        self.frames += source.frames
        if start == 0:  # in IPv6, only the first fragment's protocol counts
            self.layer, self.number = fragment.layer, source.number
        if fragment.last:
            self.size = start + fragment.size
        if source.lack and len(fragment.data) < fragment.size:
            self.lack = source.lack

    def is_whole(self) -> bool:
        """Whether every byte has arrived."""
        return len(self.data) == self.size and 0 not in self.held

    def given_up(self) -> Piece:
        """Return the bytes before the first gap."""
        gap = self.held.find(0)
        data = memoryview(self.data if gap < 0 else self.data[:gap])
        return Piece(
            self.layer, data, self.number, self.frames, self.time, self.lack, self.addresses
        )


class Reassembler:
    """Holds fragments until their packet is whole, or cannot become so."""

    def __init__(self) -> None:
        self._waiting: dict[Hashable, _Assembly] = {}  # the oldest first

    def add(self, fragment: Fragment, source: Piece) -> Iterator[Piece]:
        """Take the fragment found in ``source``. Yield the payloads that it completes or ousts."""
        key, waiting = fragment.key, self._waiting
        if key in waiting and not waiting[key].accepts(fragment, source.time):
            yield waiting.pop(key).given_up()
        if key not in waiting:
            if len(waiting) == _MOST_WAITING:
                yield self._give_up_oldest()
            waiting[key] = _Assembly(fragment, source)
        assembly = waiting[key]
        assembly.add(fragment, source)
        if assembly.is_whole():
            del waiting[key]
            # As in Wireshark, it belongs to the frame that completes it.
            data = memoryview(assembly.data)
            yield Piece(
                assembly.layer,
                data,
                source.number,
                assembly.frames,
                source.time,
                None,
                assembly.addresses,
            )

    def drain(self) -> Iterator[Piece]:
        """Give up every packet that waits, and any that is added meanwhile."""
        while self._waiting:
            yield self._give_up_oldest()

    def _give_up_oldest(self) -> Piece:
        return self._waiting.pop(next(iter(self._waiting))).given_up()
