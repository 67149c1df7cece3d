"""Packets as lines of hexadecimal text."""

import re
from collections.abc import Iterator
from itertools import islice

from qpack.common.text import decode_text
from qpack.errors import DecodeError, brief
from qpack.files.captures.found import Found

_SEPARATORS = re.compile(r"[\s,;:\"'-]+")
#: How xxd, hexdump -C, tcpdump -x and Wireshark start a dump: an offset of zero, set apart.
_DUMP = re.compile(r"(?:0x)?0{4,8}(?::\s+|\s{2,})[0-9a-fA-F]{2}")


def parse_hex(text: str) -> bytes | None:
    """Read bytes such as ``01ff``, ``01 FF``, ``01:ff`` or ``0x01, 0xff``; None for other text."""
    words = _SEPARATORS.split(re.sub(r"(?i)\b0x|\\x", " ", text))
    if not all(re.fullmatch(r"(?:[0-9a-fA-F]{2})*+", word) for word in words):
        return None
    return bytes.fromhex("".join(words))


def _lines(data: bytes) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(decode_text(data)[0].split("\n"), 1):
        content = re.split(r"#|//|```", line)[0].strip()
        # A rule of dashes or a spreadsheet's empty row is no packet of zero bytes.
        if content and not _SEPARATORS.fullmatch(content):
            yield number, content


def looks_like_hex(data: bytes) -> bool:
    """Tell lines of hex from raw bytes."""
    try:
        lines = [line for _, line in islice(_lines(data), 100)]
    except DecodeError:
        return False
    if lines and _DUMP.match(lines[0]):
        return True
    # One bad line among good ones is a mistake in a hex file, and is reported as one.
    good = sum(bool(parse_hex(line)) for line in lines)
    return good > 0 and good >= len(lines) / 2


def hex_packets(data: bytes) -> Iterator[Found]:
    """Yield a packet for each line that is not blank or a comment."""
    for index, (number, line) in enumerate(_lines(data)):
        if index == 0 and _DUMP.match(line):
            raise DecodeError(
                f"line {number}: {brief(line)} starts with an offset, as in a hex dump; "
                "give the bytes alone, a packet a line"
            )
        packet = parse_hex(line)
        if packet is None:
            raise DecodeError(f"line {number}: {brief(line)} is not whole bytes in hexadecimal")
        yield Found(f"line {number}", packet)
