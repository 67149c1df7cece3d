"""What makes a record a packet: its schema's id before it, and a checksum after."""

from typing import NamedTuple

CHECKSUM_SIZE = 4


def id_size(id: int) -> int:
    """Return the bytes that an id takes in a packet."""
    return max(1, (id.bit_length() + 6) // 7)


class Framing(NamedTuple):
    """The members of the core's ``qpack_frame``."""

    id: int
    fingerprint: int
    checksum: bool

    @property
    def size(self) -> int:
        """The bytes of a packet besides its record."""
        return id_size(self.id) + (CHECKSUM_SIZE if self.checksum else 0)
