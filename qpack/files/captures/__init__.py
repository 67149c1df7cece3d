"""Packets from files: raw bytes, lines of hex, or the UDP payloads of a capture."""

from qpack.files.captures.found import Found, Tally
from qpack.files.captures.hex_lines import hex_packets, parse_hex
from qpack.files.captures.reader import kind_of, udp_packets

__all__ = ["Found", "Tally", "hex_packets", "kind_of", "parse_hex", "udp_packets"]
