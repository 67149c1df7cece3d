"""From a frame's link layer down to UDP.

Each layer is a function that takes off one header, and returns the next layer with its bytes.
dpkt's classes are not used for this, as each one unpacks all the layers below it: they take later
IPv6 fragments for UDP, misread some GRE options, and do not say why they stopped.
"""

import struct
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial

from dpkt import ethernet, ip

NOT_UDP = "not UDP"
MALFORMED = "malformed"
#: The bytes ended inside a header. The caller knows whether the sender or the capture is to blame.
TOO_SHORT = "too short"


@dataclass(frozen=True)
class Datagram:
    """A UDP datagram."""

    ports: tuple[int, int]
    payload: memoryview
    #: What the header declares, which is more than the payload if that was cut.
    size: int
    #: Those of the innermost IP header.
    addresses: bytes = b""


@dataclass(frozen=True)
class Fragment:
    """A part of an IP packet's payload."""

    #: Equal for the fragments of one IP packet.
    key: Hashable
    #: The layer that the whole payload starts with.
    layer: "Layer"
    offset: int
    data: memoryview
    #: What the header declares, which is more than the data if that was cut.
    size: int
    last: bool
    addresses: bytes = b""


@dataclass(frozen=True)
class Inner:
    """The next layer, and its bytes."""

    layer: "Layer"
    data: memoryview
    #: The VLAN or virtual network that the header named. Addresses may repeat between those.
    network: int | None = None


#: A string is the reason for passing a frame over.
Outcome = Datagram | Fragment | str
Layer = Callable[[memoryview], Inner | Outcome]


def unwrap(layer: Layer, data: memoryview, port: int | None, addresses: bytes = b"") -> Outcome:
    """Take off headers, starting at ``layer``. A tunnel on UDP port ``port`` is left closed.

    ``addresses`` are those of any IP header that has been taken off already.
    """
    networks: list[int] = []
    while True:
        if layer in (_ipv4, _ipv6):
            addresses = bytes(data[12:20] if bytes(data[:1]) < b"\x60" else data[8:40])
        try:
            step = layer(data)
        except struct.error:
            return TOO_SHORT
        if isinstance(step, Datagram) and step.ports[1] != port:
            step = _udp_tunnel(step) or step
        if isinstance(step, Fragment):
            return replace(step, key=(step.key, *networks), addresses=addresses)
        if isinstance(step, Datagram):
            return replace(step, addresses=addresses)
        if not isinstance(step, Inner):
            return step
        if step.network is not None:
            networks.append(step.network)
        layer, data = step.layer, step.data


def link_layer(link: int | None) -> Layer:
    """Return the first layer of a frame with this link type."""
    if link is None:
        return lambda _: "not a network frame"
    return _LINKS.get(link, lambda _: f"link type {link} not read")


# Links


def _by_ethertype(kind: int, data: memoryview) -> Inner | str:
    if kind <= 1500:  # in IEEE 802.3 it is a length
        return Inner(_llc, data)
    if kind in _ETHERTYPES:
        return Inner(_ETHERTYPES[kind], data)
    return NOT_UDP if kind in _ETHERTYPES_WITHOUT_IP else f"EtherType {kind:#06x} not read"


def _typed_header(layout: str, data: memoryview) -> Inner | str:
    """Take off a header of a fixed size, whose one field of interest is an EtherType."""
    (kind,) = struct.unpack_from(layout, data)
    return _by_ethertype(kind, data[struct.calcsize(layout) :])


def _ethernet(data: memoryview) -> Inner | str:
    if bytes(data[:5]) in (b"\x01\x00\x0c\x00\x00", b"\x03\x00\x0c\x00\x00"):  # Cisco's ISL
        return Inner(_ethernet, data[26:])
    return _typed_header(">12xH", data)


def _llc(data: memoryview) -> Inner | str:
    if bytes(data[:6]) == b"\xaa\xaa\x03\x00\x00\x00":  # SNAP, with an EtherType
        return _typed_header(">6xH", data)
    return NOT_UDP


def _vlan(data: memoryview) -> Inner | str:
    tag, kind = struct.unpack_from(">HH", data)
    inner = _by_ethertype(kind, data[4:])
    return replace(inner, network=tag & 0xFFF) if isinstance(inner, Inner) else inner


def _loopback(data: memoryview) -> Inner | str:
    # The family is in the capturing host's byte order, and each system has its own for IPv6.
    (field,) = struct.unpack_from("4s", data)
    family = min(int.from_bytes(field, "little"), int.from_bytes(field, "big"))
    return Inner(_ip, data[4:]) if family in (2, 10, 23, 24, 28, 30) else NOT_UDP


def _pppoe(data: memoryview) -> Inner | str:
    (code,) = struct.unpack_from(">xB4x", data)
    return NOT_UDP if code else Inner(_ppp, data[6:])  # only discovery has codes


def _ppp(data: memoryview) -> Inner | str:
    if bytes(data[:2]) == b"\xff\x03":  # HDLC's address and control
        data = data[2:]
    (first,) = struct.unpack_from("B", data)
    size = 1 if first & 1 else 2  # a protocol ends with its first odd byte
    (field,) = struct.unpack_from(f"{size}s", data)
    protocol = int.from_bytes(field)
    if protocol in _PPP_PROTOCOLS:
        return Inner(_PPP_PROTOCOLS[protocol], data[size:])
    is_control = protocol >= 0x8000
    return NOT_UDP if is_control else f"PPP protocol {protocol:#06x} not read"


def _serial(data: memoryview) -> Inner:
    """Tell PPP from Cisco's HDLC, which share a link type."""
    return Inner(_cisco_hdlc if bytes(data[:1]) in (b"\x0f", b"\x8f") else _ppp, data)


def _cisco_hdlc(data: memoryview) -> Inner | str:
    return _typed_header(">2xH", data)


def _mpls(data: memoryview) -> Inner | str:
    label, following = struct.unpack_from(">IB", data)
    if not label & 0x100:  # not the bottom of the stack
        return Inner(_mpls, data[4:])
    # MPLS does not name its payload. By RFC 4385, the first four bits tell.
    if following >> 4 in (4, 6):
        return Inner(_ip, data[4:])
    if following >> 4 == 0:  # a control word
        return Inner(_ethernet, data[8:])
    return "MPLS payload not read"


# IP


def _protocol_layer(protocol: int) -> Layer:
    if protocol in _PROTOCOLS:
        return _PROTOCOLS[protocol]
    known = protocol in _PROTOCOLS_WITHOUT_UDP
    return lambda _: NOT_UDP if known else f"IP protocol {protocol} not read"


def _ip(data: memoryview) -> Inner | str:
    (first,) = struct.unpack_from("B", data)
    version = first >> 4
    if version not in (4, 6):
        return MALFORMED
    return Inner(_ipv4 if version == 4 else _ipv6, data)


def _ipv4(data: memoryview) -> Inner | Outcome:
    first, size, id, flags, protocol, addresses = struct.unpack_from(">BxHHHxB2x8s", data)
    header_size = 4 * (first & 15)
    size = size or len(data)  # zero where the network card was left to fill it in
    if not 20 <= header_size <= size:
        return MALFORMED
    layer, payload = _protocol_layer(protocol), data[header_size:size]
    offset, more = 8 * (flags & ip.IP_OFFMASK), flags & ip.IP_MF
    if offset or more:
        key = (addresses, id, protocol)
        return Fragment(key, layer, offset, payload, size - header_size, last=not more)
    return Inner(layer, payload)


def _ipv6(data: memoryview) -> Inner | Outcome:
    size, protocol, addresses = struct.unpack_from(">4xHBx32s", data)
    end = 40 + size if size else len(data)  # zero in a jumbogram
    data, at = data[:end], 40
    while protocol in _IPV6_OPTIONS:
        protocol, extra_words = struct.unpack_from("BB", data, at)
        at += 8 + 8 * extra_words
    if protocol == ip.IP_PROTO_FRAGMENT:
        protocol, flags, id = struct.unpack_from(">BxHI", data, at)
        at += 8
        offset, more = flags & ~7, flags & 1
        if offset or more:
            layer = _protocol_layer(protocol)
            return Fragment((addresses, id), layer, offset, data[at:], end - at, last=not more)
    return Inner(_protocol_layer(protocol), data[at:])


def _ipv6_options(data: memoryview) -> Inner:
    protocol, extra_words = struct.unpack_from("BB", data)
    return Inner(_protocol_layer(protocol), data[8 + 8 * extra_words :])


def _authentication(data: memoryview) -> Inner:
    protocol, extra_words = struct.unpack_from("BB", data)
    return Inner(_protocol_layer(protocol), data[8 + 4 * extra_words :])


def _icmp(errors: tuple[int, ...], data: memoryview) -> str:
    """An error quotes the start of a datagram. That is a copy, and not a packet that was sent."""
    (kind,) = struct.unpack_from("B", data)
    return "ICMP error" if kind in errors else NOT_UDP


# Tunnels


def _skip(size: int, layer: Layer, data: memoryview) -> Inner:
    return Inner(layer, data[size:])


def _gre(data: memoryview) -> Inner | str:
    flags, kind = struct.unpack_from(">HH", data)
    checksum, routing, key, sequence = (bool(flags & 0x8000 >> bit) for bit in range(4))
    is_pptp = flags & 7 == 1
    acknowledgement = is_pptp and bool(flags & 0x80)
    if routing:
        return "GRE with source routing not read"
    if is_pptp and not sequence:  # an acknowledgement alone
        return NOT_UDP
    payload = data[4 + 4 * (checksum + key + sequence + acknowledgement) :]
    if kind == 0x88BE:  # ERSPAN: type II has sequence numbers and a header, and type I neither
        return Inner(_ethernet, payload[8:] if sequence else payload)
    return _by_ethertype(kind, payload)


def _erspan_3(data: memoryview) -> Inner | str:
    (flags,) = struct.unpack_from(">10xH", data)
    frame_type, has_subheader = flags >> 10 & 31, flags & 1
    payload = data[20 if has_subheader else 12 :]
    if frame_type not in (0, 2):
        return f"ERSPAN frame type {frame_type} not read"
    return Inner(_ip if frame_type else _ethernet, payload)


# UDP


def _udp(data: memoryview) -> Datagram | str:
    source, destination, size = struct.unpack_from(">HHH2x", data)
    if size == 0 and len(data) > 0xFFFF:  # a jumbogram (RFC 2675)
        size = len(data)
    if size < 8:
        return MALFORMED
    # Padding and a frame check sequence may follow.
    return Datagram((source, destination), data[8:size], size - 8)


def _udp_tunnel(datagram: Datagram) -> Inner | None:
    """Open VXLAN or Geneve. The header must fit too, as any program may use their ports."""
    header, destination = datagram.payload[:8], datagram.ports[1]
    if len(header) < 8 or header[7]:  # both end with a reserved byte
        return None
    data, network = datagram.payload, int.from_bytes(header[4:7])
    if destination == 4789 and header[0] & 0x7F == 0x08:
        return Inner(_ethernet, data[8:], network)
    kind, version, option_words = int.from_bytes(header[2:4]), header[0] >> 6, header[0] & 63
    if destination == 6081 and version == 0 and kind in _ETHERTYPES:
        return Inner(_ETHERTYPES[kind], data[8 + 4 * option_words :], network)
    return None


#: By the LINKTYPE_ numbers of the file formats. dpkt's DLT_ numbers vary with the platform.
_LINKS: dict[int, Layer] = {
    0: _loopback,
    1: _ethernet,
    9: _serial,
    12: _ip,  # raw IP, as most systems once numbered it
    14: _ip,  # the same on OpenBSD
    50: _serial,
    51: _pppoe,
    101: _ip,
    104: _cisco_hdlc,
    108: _loopback,
    113: partial(_typed_header, ">14xH"),  # Linux cooked
    228: _ip,
    229: _ip,
    276: partial(_typed_header, ">H18x"),  # Linux cooked, version 2
}
_ETHERTYPES: dict[int, Layer] = {
    ethernet.ETH_TYPE_IP: _ip,
    ethernet.ETH_TYPE_IP6: _ip,
    ethernet.ETH_TYPE_8021Q: _vlan,
    ethernet.ETH_TYPE_8021AD: _vlan,
    ethernet.ETH_TYPE_QINQ1: _vlan,
    ethernet.ETH_TYPE_QINQ2: _vlan,
    ethernet.ETH_TYPE_MPLS: _mpls,
    ethernet.ETH_TYPE_MPLS_MCAST: _mpls,
    ethernet.ETH_TYPE_PPPoE: _pppoe,
    ethernet.ETH_TYPE_PPP: _ppp,
    ethernet.ETH_TYPE_TEB: _ethernet,  # transparent Ethernet bridging
    0x22EB: _erspan_3,
    0x88E7: partial(_skip, 4, _ethernet),  # provider backbone bridging
}
_ETHERTYPES_WITHOUT_IP = {
    ethernet.ETH_TYPE_ARP,
    ethernet.ETH_TYPE_REVARP,
    ethernet.ETH_TYPE_LLDP,
    ethernet.ETH_TYPE_PPPoE_DISC,
    0x8809,  # link aggregation
    0x888E,  # 802.1X
}
_PPP_PROTOCOLS: dict[int, Layer] = {0x21: _ip, 0x57: _ip, 0x281: _mpls, 0x283: _mpls}
_IPV6_OPTIONS = (ip.IP_PROTO_HOPOPTS, ip.IP_PROTO_ROUTING, ip.IP_PROTO_DSTOPTS)
_PROTOCOLS: dict[int, Layer] = {
    ip.IP_PROTO_UDP: _udp,
    ip.IP_PROTO_ICMP: partial(_icmp, (3, 4, 5, 11, 12)),
    ip.IP_PROTO_ICMP6: partial(_icmp, (1, 2, 3, 4)),
    ip.IP_PROTO_AH: _authentication,
    ip.IP_PROTO_GRE: _gre,
    ip.IP_PROTO_IP6: _ip,
    ip.IP_PROTO_ETHERIP: partial(_skip, 2, _ethernet),
    4: _ip,  # IPv4 in IP
    137: _mpls,
    143: _ethernet,
    **dict.fromkeys(_IPV6_OPTIONS, _ipv6_options),
}
_PROTOCOLS_WITHOUT_UDP = {
    ip.IP_PROTO_TCP,
    ip.IP_PROTO_IGMP,
    ip.IP_PROTO_NONE,
    ip.IP_PROTO_OSPF,
    ip.IP_PROTO_VRRP,
    ip.IP_PROTO_SCTP,
}
