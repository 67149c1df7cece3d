"""The frames of a pcap or pcapng file.

dpkt's two readers are not used. One returns a last record that is cut short as if it were whole.
The other gives every interface the first one's link type, and drops two kinds of packet block.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

from dpkt import NeedData, pcap, pcapng

from qpack.errors import DecodeError

_LARGEST_FRAME = 262_144  # libpcap's bound, unless the file declares a longer snap length
_BYTE_ORDERS = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
#: Blocks that Wireshark numbers as frames: journal entries, system calls and custom blocks.
_OTHER_RECORDS = {0x9, 0x204, 0x216, 0x221, 0xBAD, 0x40000BAD}
#: Interface, the time's high and low words, bytes captured and bytes sent.
_PACKET_HEADERS = {pcapng.PCAPNG_BT_EPB: "IIIII", pcapng.PCAPNG_BT_PB: "H2xIIII"}


@dataclass(frozen=True)
class Frame:
    """One record of a capture."""

    #: None for a record that did not come from a network.
    link: int | None
    data: memoryview
    #: Whether the snap length left out its end.
    snapped: bool = False
    #: In seconds, if the record has one.
    time: float | None = None


class BadRecord(DecodeError):
    """The file cannot be followed any further. The message completes "the capture is ..."."""


def pcap_frames(data: bytes) -> Iterator[Frame]:
    """Yield the frames of a pcap file."""
    try:
        magic = pcap.FileHdr(data[:24]).magic
        header = (pcap.FileHdr if data[0] == 0xA1 else pcap.LEFileHdr)(data[:24])
    except NeedData:
        raise BadRecord("cut short") from None
    record_header = pcap.MAGIC_TO_PKT_HDR[magic]
    link = header.linktype & 0xFFFF  # the upper bits describe the frame check sequence
    at, view = header.__hdr_len__, memoryview(data)
    while at < len(data):
        start = at + record_header.__hdr_len__
        if start > len(data):
            raise BadRecord("cut short")
        record = record_header(data[at:start])
        if record.caplen > max(header.snaplen, _LARGEST_FRAME):
            raise BadRecord(f"damaged (a frame claims {record.caplen:,} bytes)")
        at = start + record.caplen
        if at > len(data):
            raise BadRecord("cut short")
        yield Frame(link, view[start:at], record.caplen < record.len, record.tv_sec)


@dataclass(frozen=True)
class _Interface:
    link: int
    #: Zero if there is none.
    snap_length: int
    ticks_per_second: int


def _blocks(data: bytes) -> Iterator[tuple[str, int, memoryview]]:
    """Yield the byte order, type and body of each block of a pcapng file."""
    at, order, view = 0, "<", memoryview(data)
    while at < len(data):
        if at + 12 > len(data):
            raise BadRecord("cut short")
        # A section header's type reads the same in both byte orders.
        if int.from_bytes(data[at : at + 4]) == pcapng.PCAPNG_BT_SHB:
            mark = data[at + 8 : at + 12]
            if mark not in _BYTE_ORDERS:
                raise BadRecord("damaged (a section has no byte-order mark)")
            order = _BYTE_ORDERS[mark]
        kind, size = struct.unpack_from(order + "II", data, at)
        end = at + size + -size % 4  # some writers leave the padding out of the size
        if end > len(data):
            raise BadRecord("cut short")
        if size < 12 or struct.unpack_from(order + "I", data, end - 4)[0] not in (size, end - at):
            raise BadRecord("damaged (a block's two lengths differ)")
        yield order, kind, view[at + 8 : end - 4]
        at = end


def _fields(layout: str, body: memoryview) -> tuple[int, ...]:
    if len(body) < struct.calcsize(layout):
        raise BadRecord("damaged (a block is too short for its type)")
    return struct.unpack_from(layout, body)


def _interface(order: str, body: memoryview) -> _Interface:
    link, snap_length = _fields(order + "H2xI", body)
    ticks_per_second, options = 10**6, body[8:]
    while len(options) > 4:
        code, size = _fields(order + "HH", options)
        if code == pcapng.PCAPNG_OPT_IF_TSRESOL:
            base = 2 if options[4] & 0x80 else 10
            ticks_per_second = base ** (options[4] & 0x7F)
        options = options[4 + size + -size % 4 :]
    return _Interface(link, snap_length, ticks_per_second)


def _numbered(interfaces: list[_Interface], number: int) -> _Interface:
    if number >= len(interfaces):
        raise BadRecord(f"damaged (interface {number} is not declared)")
    return interfaces[number]


def _captured(rest: memoryview, size: int) -> memoryview:
    if size > len(rest):
        raise BadRecord("damaged (a frame is longer than its block)")
    return rest[:size]


def pcapng_frames(data: bytes) -> Iterator[Frame]:
    """Yield the frames of a pcapng file."""
    interfaces: list[_Interface] = []
    for order, kind, body in _blocks(data):
        if kind == pcapng.PCAPNG_BT_SHB:
            major, minor = _fields(order + "4xHH", body)
            if major != 1:
                raise BadRecord(f"of an unknown pcapng version ({major}.{minor})")
            interfaces = []  # each section numbers its own
        elif kind == pcapng.PCAPNG_BT_IDB:
            interfaces.append(_interface(order, body))
        elif kind in _PACKET_HEADERS:
            number, high, low, size, sent = _fields(order + _PACKET_HEADERS[kind], body)
            interface = _numbered(interfaces, number)
            time = (high << 32 | low) / interface.ticks_per_second
            yield Frame(interface.link, _captured(body[20:], size), size < sent, time)
        elif kind == pcapng.PCAPNG_BT_SPB:
            (sent,) = _fields(order + "I", body)
            interface = _numbered(interfaces, 0)
            size = min(sent, interface.snap_length or sent)
            yield Frame(interface.link, _captured(body[4:], size), size < sent)
        elif kind in _OTHER_RECORDS:
            yield Frame(None, body)
