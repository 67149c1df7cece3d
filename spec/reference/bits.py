"""Refusal, and runs of fields: "Terms" and "Bits and bytes" in README.md.

A run is one little-endian integer, and bitstring puts the most significant bit first. Its lsb0
option would change that for the whole process, so the order of bytes and fields is reversed here.
"""

from bitstring import Bits


class Refused(ValueError):
    """The specification gives no value for this input."""


class BitWriter:
    """Builds a run of fields."""

    def __init__(self) -> None:
        self._fields: list[Bits] = []

    def write(self, value: int, width: int) -> None:
        """Append an unsigned field."""
        if width < 0 or not 0 <= value < 2**width:
            raise Refused(f"the value does not fit in {width} bits")
        # bitstring has no integer of length zero.
        if width > 0:
            self._fields.append(Bits(uint=value, length=width))

    def to_bytes(self) -> bytes:
        """The fields so far, padded with zeros to whole bytes."""
        run = Bits().join(reversed(self._fields))
        padding = Bits(bin="0" * (-len(run) % 8))
        return (padding + run).tobytes()[::-1]


class BitReader:
    """Takes a run of fields apart."""

    def __init__(self, data: bytes) -> None:
        self._run = Bits(bytes(data)[::-1])
        self._unread = len(self._run)

    def read(self, width: int) -> int:
        """The next unsigned field."""
        if not 0 <= width <= self._unread:
            raise Refused(f"cannot read {width} bits when {self._unread} are left")
        # bitstring has no integer of length zero.
        if width == 0:
            return 0
        field = self._run[self._unread - width : self._unread]
        self._unread -= width
        return field.uint

    def finish(self) -> None:
        """Refuse the data unless all that is left is padding of zeros."""
        if self._unread >= 8:
            raise Refused("bytes are left over")
        if self.read(self._unread) != 0:
            raise Refused("the padding is not zero")

    def rest(self) -> bytes:
        """End the run at its padding, and give the bytes that follow it."""
        if self.read(self._unread % 8) != 0:
            raise Refused("the padding is not zero")
        return self._run[: self._unread].tobytes()[::-1]
