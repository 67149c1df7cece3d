"""Decoding a .qpk file of either version. A damaged file is refused, not recovered."""

from typing import Any

from . import streams_1, streams_2
from .blocks import SIGNATURES


def decode(data: bytes) -> dict[str, Any]:
    """A file's content, in the form of `decoded` in vectors/README.md."""
    if data[:8] == SIGNATURES[2]:
        return streams_2.decode(data)
    return streams_1.decode(data)
