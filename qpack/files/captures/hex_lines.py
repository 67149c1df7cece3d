"""Packets as lines of hexadecimal text."""

import re
from collections.abc import Iterator
from itertools import islice

from qpack.errors import DecodeError, brief
from qpack.files.captures.found import Found
from qpack.text import decode_text


def parse_hex(text: str) -> bytes | None:
    """Read bytes such as ``01ff``, ``01 FF``, ``01:ff`` or ``0x01, 0xff``; None for other text."""
    words = re.split(r"[\s,;:\"'-]+", re.sub(r"(?i)\b0x|\\x", " ", text))
    if not all(re.fullmatch(r"(?:[0-9a-fA-F]{2})*+", word) for word in words):
        return None
    return bytes.fromhex("".join(words))


def _lines(data: bytes) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(decode_text(data)[0].split("\n"), 1):
        content = re.split(r"#|//|```", line)[0].strip()
        if content:
            yield number, content


def looks_like_hex(data: bytes) -> bool:
    """Tell lines of hex from raw bytes."""
    try:
        lines = [line for _, line in islice(_lines(data), 100)]
    except DecodeError:
        return False
    # One bad line among good ones is a mistake in a hex file, and is reported as one.
    good = sum(bool(parse_hex(line)) for line in lines)
    return good > 0 and good >= len(lines) / 2


def hex_packets(data: bytes) -> Iterator[Found]:
    """Yield a packet for each line that is not blank or a comment."""
    for number, line in _lines(data):
        packet = parse_hex(line)
        if packet is None:
            raise DecodeError(f"line {number}: {brief(line)} is not whole bytes in hexadecimal")
        yield Found(f"line {number}", packet)
