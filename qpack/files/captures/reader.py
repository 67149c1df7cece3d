"""Tells what a file holds, and opens a capture."""

from collections.abc import Iterator

from qpack.errors import DecodeError, QpackError
from qpack.files.captures.found import Found, Tally
from qpack.files.captures.hex_lines import looks_like_hex

#: Times in microseconds, in nanoseconds, and the longer records of some routers; in both orders.
_PCAP = tuple(
    magic.to_bytes(4, order)
    for magic in (0xA1B2C3D4, 0xA1B23C4D, 0xA1B2CD34)
    for order in ("big", "little")
)
_PCAPNG = b"\x0a\x0d\x0d\x0a"


def kind_of(data: bytes) -> str:
    """Tell a capture, lines of hex and raw bytes apart."""
    if data.startswith((*_PCAP, _PCAPNG)):
        return "pcap"
    return "hex" if looks_like_hex(data) else "raw"


def udp_packets(
    data: bytes, port: int | None = None, tally: Tally | None = None
) -> Iterator[Found]:
    """Yield the UDP payloads of a pcap or pcapng capture: all, or those to or from ``port``.

    Frames are counted in ``tally`` as they are read.
    """
    try:
        import dpkt  # noqa: F401
    except ImportError:
        raise QpackError("reading a capture needs dpkt: install qpack's pcap extra") from None
    from qpack.files.captures import containers, datagrams

    if data.startswith(_PCAP):
        frames = containers.pcap_frames(data)
    elif data.startswith(_PCAPNG):
        frames = containers.pcapng_frames(data)
    else:
        raise DecodeError("this is not a pcap or pcapng capture")
    yield from datagrams.packets_in(frames, port, tally or Tally())
