"""Every frame of a capture is a packet, a part of one, or passed over for a stated reason.

The frames are built here from the protocols' layouts. The payloads that are expected are
those that tshark 4.0 shows, except where a test says that it differs.
"""

import bz2
import gzip
import json
import lzma
import random
import struct
import sys
from contextlib import suppress
from itertools import permutations

import pytest

from qpack import DecodeError, QpackError
from qpack.files.captures import Tally, compression, udp_packets
from tests.support import ROOT

GAME = ROOT / "examples/game.toml"
CASES = ROOT / "tests/data/captures"
HI = bytes.fromhex("030268690012fdab84")  # a chat packet of GAME
LONG = random.Random(0).randbytes(3000)


def udp(payload=HI, port=7777, size=None):
    return struct.pack(">HHHH", 50000, port, size or 8 + len(payload), 0) + payload


def ipv4(payload, protocol=17, *, id=1, offset=0, more=False, options=b"", host=1, size=None):
    size = 20 + len(options) + len(payload) if size is None else size
    first, flags = 0x45 + len(options) // 4, more << 13 | offset // 8
    header = struct.pack(">BxHHHBB2x", first, size, id, flags, 64, protocol)
    return header + bytes([10, 0, 0, host, 10, 0, 0, 99]) + options + payload


def ipv6(payload, protocol=17):
    header = struct.pack(">IHBB", 6 << 28, len(payload), protocol, 64)
    return header + (1).to_bytes(16) + (2).to_bytes(16) + payload


def ipv6_option(payload, protocol):
    return bytes([protocol, 1, 1, 12]) + bytes(12) + payload


def ethernet(payload, kind=0x0800):
    return bytes.fromhex("00005e005301 00005e005302") + kind.to_bytes(2) + payload


def vlan(payload, kind=0x0800, id=5):
    return struct.pack(">HH", id, kind) + payload


def cooked(payload, kind):
    return struct.pack(">HHH8xH", 0, 1, 6, kind) + payload


def cooked_2(payload, kind):
    return struct.pack(">H2xIHBB8x", kind, 1, 1, 0, 6) + payload


def pppoe(payload):
    return struct.pack(">BBHH", 0x11, 0, 1, len(payload)) + payload


def gre(payload, kind, flags=0, fields=b""):
    return ethernet(ipv4(struct.pack(">HH", flags, kind) + fields + payload, 47))


def vxlan(frame, network=1):
    return udp(struct.pack(">II", 8 << 24, network << 8) + frame, 4789)


def pcap(*frames, link=1, order="<", magic=0xA1B2C3D4, snap=65535, step=0):
    data = struct.pack(order + "IHH8xII", magic, 2, 4, snap, link)
    for number, frame in enumerate(frames):
        data += struct.pack(order + "I4xII", number * step, len(frame[:snap]), len(frame))
        data += bytes(8 if magic == 0xA1B2CD34 else 0) + frame[:snap]
    return data


def block(kind, body, order="<"):
    body += bytes(-len(body) % 4)
    size = struct.pack(order + "I", 12 + len(body))
    return struct.pack(order + "I", kind) + size + body + size


def section(*links, order="<", snap=0, options=b""):
    data = block(0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1), order)
    for link in links:
        data += block(1, struct.pack(order + "H2xI", link, snap) + options, order)
    return data


def enhanced(frame, interface=0, order="<", ticks=0, options=b""):
    header = struct.pack(order + "5I", interface, *divmod(ticks, 2**32), len(frame), len(frame))
    return block(6, header + frame + bytes(-len(frame) % 4) + options, order)


def fragments(payload, protocol=17, size=1480, **header):
    return [
        ipv4(payload[at : at + size], protocol, offset=at, more=at + size < len(payload), **header)
        for at in range(0, len(payload), size)
    ]


def fragments_6(payload, protocol=17, size=1232):
    packets = []
    for at in range(0, len(payload), size):
        header = struct.pack(">BxHI", protocol, at | (at + size < len(payload)), 7)
        packets.append(ipv6(ipv6_option(header + payload[at : at + size], 44), 0))
    return packets


def read(data, port=None):
    """Return each packet's frame number and bytes or lack, and the frames passed over."""
    tally = Tally()
    found = list(udp_packets(data, port, tally))
    assert tally.frames == tally.in_packets + tally.passed_over.total()
    packets = [(int(f.place.removeprefix("frame ")), f.incomplete or f.data) for f in found]
    return packets, tally.passed_over


V4, V6 = ipv4(udp()), ipv6(udp())
FRAME = ethernet(V4)
LABEL, LAST_LABEL = bytes.fromhex("00010040"), bytes.fromhex("00011140")
WRAPPED = {
    "padding and FCS": (0x24000001, FRAME + bytes(9) + b"abcd"),
    "IPv4 options": (1, ethernet(ipv4(udp(), options=b"\1" * 8))),
    "IPv4 with no length": (1, ethernet(ipv4(udp(), size=0))),
    "SNAP": (1, ethernet(bytes.fromhex("aaaa03 000000 0800") + V4, 8 + len(V4))),
    "ISL": (1, bytes.fromhex("01000c000000 020000000003 0043 aaaa03 00000c") + bytes(6) + FRAME),
    "backbone bridge": (1, ethernet(bytes(4) + FRAME, 0x88E7)),
    "three VLANs": (1, ethernet(vlan(vlan(vlan(V6, 0x86DD), 0x8100), 0x9100), 0x88A8)),
    "cooked VLANs": (113, cooked(vlan(vlan(V4), 0x8100), 0x88A8)),
    "cooked 2 VLANs": (276, cooked_2(vlan(vlan(V4), 0x8100), 0x8100)),
    "loopback": (0, b"\2\0\0\0" + V4),
    "big-endian loopback": (0, b"\0\0\0\x1e" + V6),
    "OpenBSD loopback": (108, b"\0\0\0\x18" + V6),
    "raw": (101, V6),
    "raw IPv4": (228, V4),
    "raw IPv6": (229, V6),
    "PPP": (9, b"\xff\x03\x00\x21" + V4),
    "PPP, short": (9, b"\x57" + V6),
    "serial PPP": (50, b"\xff\x03\x00\x21" + V4),
    "serial HDLC": (50, b"\x0f\x00\x08\x00" + V4),
    "HDLC": (104, b"\x0f\x00\x08\x00" + V4),
    "PPPoE link": (51, pppoe(b"\x00\x21" + V4)),
    "PPPoE in a VLAN": (1, ethernet(vlan(pppoe(b"\x00\x57" + V6), 0x8864), 0x8100)),
    "MPLS": (1, ethernet(LABEL + LAST_LABEL + V4, 0x8847)),
    "cooked MPLS": (113, cooked(LAST_LABEL + V6, 0x8847)),
    "MPLS pseudowire": (1, ethernet(LAST_LABEL + bytes(4) + FRAME, 0x8847)),
    "MPLS in IP": (101, ipv4(LAST_LABEL + V4, 137)),
    "GRE key": (1, gre(V6, 0x86DD, 0x2000, bytes(4))),
    "GRE checksum, key, sequence": (1, gre(V4, 0x0800, 0xB000, bytes(12))),
    "GRE Ethernet": (1, gre(ethernet(vlan(V4), 0x8100), 0x6558)),
    "PPTP": (1, gre(b"\x21" + V4, 0x880B, 0x3081, (1 + len(V4)).to_bytes(2) + bytes(10))),
    "ERSPAN I": (1, gre(FRAME, 0x88BE)),
    "ERSPAN II": (1, gre(b"\x10" + bytes(7) + FRAME, 0x88BE, 0x1000, bytes(4))),
    "ERSPAN III": (1, gre(b"\x20" + bytes(11) + FRAME, 0x22EB, 0x1000, bytes(4))),
    "ERSPAN III, long": (1, gre(b"\x20" + bytes(10) + b"\1" + bytes(8) + FRAME, 0x22EB)),
    "IP in IP": (101, ipv4(V4, 4)),
    "6in4": (101, ipv4(V6, 41)),
    "4in6": (101, ipv6(V4, 4)),
    "EtherIP": (101, ipv4(b"\x30\0" + FRAME, 97)),
    "Ethernet in IPv6": (101, ipv6(FRAME, 143)),
    "IPv6 options": (101, ipv6(ipv6_option(ipv6_option(ipv6_option(udp(), 17), 60), 43), 0)),
    "IPv6, a lone fragment": (101, fragments_6(udp())[0]),
    "authentication": (101, ipv4(bytes([17, 4]) + bytes(22) + udp(), 51)),
    "VXLAN": (101, ipv4(vxlan(FRAME))),
    "Geneve": (101, ipv6(udp(bytes.fromhex("01006558 00000100 00000000") + FRAME, 6081))),
}
PASSED_OVER = {
    "TCP": (1, ethernet(ipv4(bytes(20), 6)), "not UDP"),
    "ARP": (1, ethernet(bytes(28), 0x0806), "not UDP"),
    "spanning tree": (1, ethernet(b"\x42\x42\x03" + bytes(35), 38), "not UDP"),
    "ping": (101, ipv4(b"\x08" + bytes(7) + V4, 1), "not UDP"),
    "PPP control": (9, b"\xc0\x21\x09\x01\x00\x08" + bytes(4), "not UDP"),
    "TCP in VXLAN": (101, ipv4(vxlan(ethernet(ipv4(bytes(20), 6)))), "not UDP"),
    # tshark shows the datagram that an error quotes, but that is no second packet.
    "unreachable": (101, ipv4(b"\3\3" + bytes(6) + V4, 1), "ICMP error"),
    "unreachable 6": (101, ipv6(b"\1\4" + bytes(6) + V6, 58), "ICMP error"),
    "ESP": (101, ipv4(bytes(32), 50), "IP protocol 50 not read"),
    "MACsec": (1, ethernet(bytes(40), 0x88E5), "EtherType 0x88e5 not read"),
    "Wi-Fi": (127, bytes(40), "link type 127 not read"),
    "empty": (1, b"", "malformed"),
    "IP version 5": (1, ethernet(b"\x55" + V4[1:]), "malformed"),
    "IP header of 16 bytes": (1, ethernet(b"\x44" + V4[1:]), "malformed"),
    "UDP length of 7": (101, ipv4(udp(size=7)), "malformed"),
}


@pytest.mark.parametrize(
    ("name", "valid", "passed_over"),
    [
        ("sll_vlan", 2, {}),
        ("pppoe", 2, {}),
        ("gre", 2, {}),
        ("gz", 2, {}),
        ("fcs_flag", 1, {}),
        ("ng_other_link", 2, {"link type 239 not read": 1}),
    ],
)
def test_sample_captures_are_valid(cli, name, valid, passed_over):
    result = cli("validate", GAME, CASES / f"{name}.cap", "--json")
    assert result.status == 0
    assert json.loads(result.out) == {
        "packets": valid,
        "valid": valid,
        "causes": {},
        "problems": [],
        "frames": valid + len(passed_over),
        "frames_in_packets": valid,
        "passed_over": passed_over,
    }


@pytest.mark.parametrize("name", WRAPPED)
def test_udp_is_found_under_its_headers(name):
    link, frame = WRAPPED[name]
    assert read(pcap(frame, link=link), 7777) == ([(1, HI)], {})


@pytest.mark.parametrize("name", WRAPPED)
def test_a_frame_cut_by_the_snap_length_is_never_taken_as_whole(name):
    link, frame = WRAPPED[name]
    start = frame.index(HI)
    for snap in range(1, start):
        packets, passed_over = read(pcap(frame, link=link, snap=snap), 7777)
        assert (packets, passed_over.total()) == ([], 1)
    assert passed_over == {"cut by the snap length": 1}
    lack = "the capture holds 8 of its 9 bytes (cut by the snap length)"
    assert read(pcap(frame, link=link, snap=start + 8)) == ([(1, lack)], {})


@pytest.mark.parametrize("name", PASSED_OVER)
def test_a_frame_without_a_packet_is_counted_by_reason(name):
    link, frame, reason = PASSED_OVER[name]
    assert read(pcap(frame, link=link)) == ([], {reason: 1})


def test_a_game_may_use_the_port_of_a_tunnel():
    assert read(pcap(ipv4(udp(HI, 4789)), ipv4(udp(HI, 6081)), link=101))[0] == [(1, HI), (2, HI)]
    tunnel = vxlan(FRAME)
    assert read(pcap(ipv4(tunnel), link=101), 4789) == ([(1, tunnel[8:])], {})


def test_headers_may_nest_deeper_than_the_stack():
    frame = ethernet(vlan(b"", 0x8100) * 5000 + vlan(V4), 0x8100)
    assert read(pcap(frame)) == ([(1, HI)], {})


@pytest.mark.parametrize("split", [fragments, fragments_6])
def test_fragments_are_joined_in_any_order(split):
    for frames in permutations(split(udp(LONG))):
        assert read(pcap(*frames, link=101)) == ([(3, LONG)], {})
        assert read(pcap(*frames, link=101), 53) == ([], {"other port": 3})


def test_fragments_may_repeat_and_overlap():
    first, second, last = fragments(udp(LONG))
    across = fragments(udp(LONG), size=1000)[1]
    assert read(pcap(first, first, across, last, second, link=101)) == ([(5, LONG)], {})


def test_fragments_of_other_ids_hosts_and_networks_are_kept_apart():
    """tshark tells VLANs apart, but not the networks of VXLAN."""
    payloads = [LONG[n : n + 2000] for n in range(5)]
    datagrams = [
        map(ethernet, fragments(udp(payloads[0]))),
        map(ethernet, fragments(udp(payloads[1]), id=2)),
        map(ethernet, fragments(udp(payloads[2]), host=2)),
        (ethernet(vlan(part), 0x8100) for part in fragments(udp(payloads[3]))),
        (ethernet(ipv4(vxlan(ethernet(part)))) for part in fragments(udp(payloads[4]))),
    ]
    firsts, lasts = zip(*datagrams, strict=True)
    assert read(pcap(*firsts, *lasts)) == (list(enumerate(payloads, 6)), {})


def test_fragments_inside_fragments_are_joined():
    inner = fragments(udp(LONG))
    frames = [part for id in range(3) for part in fragments(inner[id], 4, size=1000, id=id)]
    assert read(pcap(*frames, link=101)) == ([(5, LONG)], {})


def test_a_datagram_that_lacks_fragments_is_reported():
    """tshark shows no UDP at all when a fragment is missing."""
    first, second, last = fragments(udp(LONG))
    lack = "the capture holds 1472 of its 3000 bytes (fragments missing)"
    assert read(pcap(last, first, link=101)) == ([(2, lack)], {})
    assert read(pcap(second, last, link=101)) == ([], {"fragments missing": 2})
    lack = "the capture holds 72 of its 3000 bytes (cut by the snap length)"
    assert read(pcap(first, second, last, link=101, snap=100)) == ([(1, lack)], {})


def test_an_id_that_is_used_again_does_not_mix_two_datagrams():
    """tshark joins the old fragment to the new ones."""
    old, new = fragments(udp(LONG[::-1])), fragments(udp(LONG))
    lack = "the capture holds 1472 of its 3000 bytes (fragments missing)"
    assert read(pcap(old[0], *new, link=101)) == ([(1, lack), (4, LONG)], {})

    nanoseconds = struct.pack("<HHB3x", 9, 1, 9)
    data = section(101, options=nanoseconds) + enhanced(old[2])
    for seconds, frame in enumerate(new, 100):
        data += enhanced(frame, ticks=seconds * 10**9)
    assert read(data) == ([(4, LONG)], {"fragments missing": 1})
    assert read(pcap(*new, link=101, step=61))[1] == {"fragments missing": 2}


def test_lost_fragments_do_not_crowd_out_later_ones():
    strays = [ipv4(bytes(8), id=id, offset=65000) for id in range(2, 1002)]
    data = pcap(*strays, *fragments(udp(LONG)), link=101)
    assert read(data) == ([(1003, LONG)], {"fragments missing": 1000})


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("magic", [0xA1B2C3D4, 0xA1B23C4D, 0xA1B2CD34])
def test_every_kind_of_pcap_is_read(order, magic):
    assert read(pcap(FRAME, FRAME, order=order, magic=magic)) == ([(1, HI), (2, HI)], {})


def mixed_pcapng():
    latin_comment = struct.pack("<HH4s4x", 1, 4, b"caf\xe9")
    return b"".join(
        [
            section(1, 101),
            enhanced(V6, 1),
            block(4, bytes(4)),  # names of hosts, which is no frame
            enhanced(FRAME, options=latin_comment),
            block(0xBAD, (32473).to_bytes(4, "little") + b"note"),
            section(101, 1, order=">"),
            block(3, len(V4).to_bytes(4) + V4, ">"),
            block(2, struct.pack(">HH8xII", 1, 3, len(FRAME), len(FRAME)) + FRAME, ">"),
            enhanced(FRAME, 1, ">"),
        ]
    )


def test_pcapng_may_mix_sections_interfaces_and_blocks():
    packets = [(number, HI) for number in (1, 2, 4, 5, 6)]
    assert read(mixed_pcapng()) == (packets, {"not a network frame": 1})


def test_the_padding_of_a_simple_block_is_not_taken_for_data():
    data = section(101, snap=34) + block(3, len(V4).to_bytes(4, "little") + V4[:34])
    assert read(data)[0] == [(1, "the capture holds 6 of its 9 bytes (cut by the snap length)")]


@pytest.mark.parametrize(
    ("data", "problem"),
    [
        (pcap(FRAME, FRAME)[:-1], "cut short"),
        (pcap(FRAME) + bytes(5), "cut short"),
        (pcap(FRAME) + struct.pack("<8xII", 10**6, 10**6), "claims 1,000,000 bytes"),
        (section(1) + enhanced(FRAME) + enhanced(FRAME)[:-1], "cut short"),
        (section(1) + enhanced(FRAME) + enhanced(FRAME)[:-1] + b"\1", "lengths differ"),
        (section(1) + enhanced(FRAME) + enhanced(FRAME, 1), "interface 1 is not declared"),
        (section(1) + enhanced(FRAME) + block(6, struct.pack("<12xII", 9, 9)), "longer than"),
        (gzip.compress(pcap(FRAME))[:-3], "gzip data is cut short"),
        (gzip.compress(pcap(FRAME, FRAME), compresslevel=0)[:-20], "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damage_is_an_error_after_the_frames_before_it(cli, tmp_path, data, problem):
    (tmp_path / "cut.cap").write_bytes(data)
    result = cli("validate", GAME, tmp_path / "cut.cap")
    assert (result.status, result.out.splitlines()[0]) == (1, "1 packets: 1 valid, 0 invalid")
    assert problem in result.err
    assert "after frame 1" in result.err


def test_gzip_may_have_several_members_and_padding():
    data = section(1) + enhanced(FRAME) * 2
    members = gzip.compress(data[:2]) + gzip.compress(data[2:99]) + gzip.compress(data[99:])
    assert read(members + bytes(100)) == ([(1, HI), (2, HI)], {})


def test_nothing_is_taken_from_gzip_that_fails_its_checksum():
    data = gzip.compress(pcap(FRAME), compresslevel=0).replace(b"hi", b"ho")
    with pytest.raises(DecodeError, match="gzip data is damaged"):
        next(udp_packets(data))


def test_gzip_that_is_cut_anywhere_is_an_error():
    data = gzip.compress(pcap(*fragments(udp(LONG[:40]), size=16), link=101))
    for size in range(3, len(data)):
        with pytest.raises(DecodeError, match="cut short"):
            read(data[:size])


def test_a_gzip_bomb_is_refused(monkeypatch):
    monkeypatch.setattr(compression, "_MOST_BYTES", 1 << 20)
    with pytest.raises(DecodeError, match="limit of 1,048,576 bytes"):
        read(gzip.compress(pcap()) + gzip.compress(bytes(1 << 19)) * 3)


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("xz", lzma.compress(pcap(FRAME), preset=0)),
        ("bzip2", bz2.compress(pcap(FRAME))),
        ("zstd", bytes.fromhex("28b52ffd 2000 010000")),
        ("snoop", b"snoop\0\0\0" + struct.pack(">II", 2, 4)),
        ("gzip", gzip.compress(HI.hex().encode())),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_named(cli, tmp_path, name, data):
    (tmp_path / "file").write_bytes(data)
    result = cli("validate", GAME, tmp_path / "file")
    assert (result.status, result.out) == (1, "")
    assert f" {name} " in result.err
    assert "invalid" in cli("validate", GAME, tmp_path / "file", "--input", "raw").out


def test_any_bytes_are_accounted_for_or_refused():
    rng = random.Random(1)
    seeds = [pcap(frame, link=link) for link, frame in WRAPPED.values()]
    seeds += [mixed_pcapng(), pcap(*fragments(udp(), size=8), *fragments_6(udp(), size=8), link=12)]
    for seed in [*seeds, gzip.compress(mixed_pcapng(), mtime=0)]:
        for _ in range(len(seed) // 2):
            data = bytearray(seed)
            data[rng.randrange(len(data))] = rng.choice([0, 1, 255, rng.randrange(256)])
            with suppress(DecodeError):
                read(bytes(data[: rng.choice([None, None, rng.randrange(len(data))])]))


def test_both_commands_say_what_was_passed_over(cli, tmp_path):
    file, tcp, dns = tmp_path / "game.cap", ipv4(bytes(20), 6), ipv4(udp(port=53))
    file.write_bytes(pcap(tcp, dns, *fragments(udp(), size=16), tcp, link=101))
    account = "5 frames: 2 in packets, 3 passed over (not UDP: 2, other port: 1)"
    assert account in cli("validate", GAME, file, "--port", 7777).out
    assert account in cli("inspect", GAME, file, "--port", 7777, "--number", 2).err
    assert "frame 2, after 1 passed over (not UDP: 1)" in cli("inspect", GAME, file).out
    shown = json.loads(cli("inspect", GAME, file, "--json").out)
    assert (shown["place"], shown["passed_over"]) == ("frame 2", {"not UDP": 1})

    result = cli("validate", GAME, file, "--port", 1)
    assert (result.status, result.out) == (1, "")
    assert "no packets in it; 5 frames: 0 in packets, 5 passed over (other port: 3" in result.err


def test_a_line_of_separators_is_no_packet(cli, tmp_path):
    (tmp_path / "dump.csv").write_text(f'{HI.hex(",")}\n,,,,\n-----\n""\n{HI.hex(",")}\n')
    assert cli("validate", GAME, tmp_path / "dump.csv").out == "2 packets: 2 valid, 0 invalid\n"


@pytest.mark.parametrize(
    "dump",
    [
        "0000   03 02 68 69 00 12 fd ab 84",
        "00000000: 0302 6869 0012 fdab 84                   ..hi.....",
        "\t0x0000:  0302 6869 0012 fdab 84",
    ],
)
def test_the_offsets_of_a_hex_dump_are_not_taken_for_bytes(cli, tmp_path, dump):
    (tmp_path / "dump.txt").write_text(dump)
    result = cli("validate", GAME, tmp_path / "dump.txt")
    assert (result.status, result.out) == (1, "")
    assert "starts with an offset" in result.err


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "dpkt", None)
    with pytest.raises(QpackError, match="pcap extra"):
        read(pcap(FRAME))
