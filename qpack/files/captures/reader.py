"""Tells what a file holds, and opens a capture."""

import struct
from collections.abc import Iterator
from io import BytesIO
from typing import Any

from qpack.errors import DecodeError, QpackError
from qpack.files.captures.found import Found
from qpack.files.captures.hex_lines import looks_like_hex

_PCAP = (b"\xa1\xb2\xc3\xd4", b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\x3c\x4d", b"\x4d\x3c\xb2\xa1")
_PCAPNG = b"\x0a\x0d\x0d\x0a"


def kind_of(data: bytes) -> str:
    """Tell a capture, lines of hex and raw bytes apart."""
    if data[:4] in (*_PCAP, _PCAPNG):
        return "pcap"
    return "hex" if looks_like_hex(data) else "raw"


def _pcapng_frames(data: bytes, dpkt: Any) -> Iterator[tuple[int, bytes]]:
    """Walk the blocks here, as dpkt's reader gives every interface the first one's link type."""
    at, order = 0, "<"
    links: list[int] = []
    while at < len(data):
        if data[at : at + 4] == _PCAPNG:
            order, links = "<" if data[at + 8 : at + 9] == b"\x4d" else ">", []
        kind, size = struct.unpack_from(order + "II", data, at)
        if size < 12 or at + size > len(data):
            raise ValueError
        if kind == dpkt.pcapng.PCAPNG_BT_IDB:
            links.append(struct.unpack_from(order + "H", data, at + 8)[0])
        elif kind == dpkt.pcapng.PCAPNG_BT_EPB:
            block = (
                dpkt.pcapng.EnhancedPacketBlockLE
                if order == "<"
                else dpkt.pcapng.EnhancedPacketBlock
            )
            packet = block(data[at : at + size])
            yield links[packet.iface_id], packet.pkt_data
        elif kind == dpkt.pcapng.PCAPNG_BT_SPB:
            yield links[0], data[at + 12 : at + size - 4]
        at += size


def _frames(data: bytes, dpkt: Any) -> Iterator[tuple[int, bytes]]:
    """Yield each frame's link type and bytes."""
    count = 0
    try:
        if data[:4] == _PCAPNG:
            frames = _pcapng_frames(data, dpkt)
        else:
            reader = dpkt.pcap.Reader(BytesIO(data))
            frames = ((reader.datalink(), frame) for _, frame in reader)
        for frame in frames:
            yield frame
            count += 1
    except (ValueError, IndexError, struct.error, dpkt.Error):
        raise DecodeError(f"the capture is damaged or cut short after frame {count}") from None


def _ip_packet(link: int, frame: bytes, dpkt: Any) -> Any:
    """Return the IP packet in a frame, or whatever else it holds."""
    wrappers = {1: dpkt.ethernet.Ethernet, 113: dpkt.sll.SLL, 276: dpkt.sll2.SLL2}
    headers = {0: 4, 108: 4, 12: 0, 14: 0, 101: 0, 228: 0, 229: 0}  # loopback, then bare IP
    if link not in wrappers and link not in headers:
        raise DecodeError(
            f"the capture has link type {link}; "
            "qpack reads Ethernet, loopback, Linux cooked and raw IP"
        )
    try:
        if link in wrappers:
            return wrappers[link](frame).data
        bare = frame[headers[link] :]
        return dpkt.ip6.IP6(bare) if bare[0] >> 4 == 6 else dpkt.ip.IP(bare)
    except Exception:  # dpkt lets out errors of many kinds on a malformed frame
        return None


def udp_packets(data: bytes, port: int | None = None) -> Iterator[Found]:
    """Yield the UDP payloads of a pcap or pcapng capture: all, or those to or from ``port``."""
    try:
        import dpkt
    except ImportError:
        raise QpackError("reading a capture needs dpkt: install qpack's pcap extra") from None
    for number, (link, frame) in enumerate(_frames(data, dpkt), 1):
        ip = _ip_packet(link, frame, dpkt)
        udp = getattr(ip, "data", None)
        fragment = getattr(ip, "extension_hdrs", {}).get(44)
        if not isinstance(udp, dpkt.udp.UDP) or (fragment and fragment.frag_off):
            continue
        if port in (None, udp.sport, udp.dport):
            size, payload = max(0, udp.ulen - 8), bytes(udp.data)
            short = f"the capture holds {len(payload)} of its {size} bytes (cut or fragmented)"
            yield Found(f"frame {number}", payload[:size], short if len(payload) < size else None)
