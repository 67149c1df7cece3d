"""Section 1 of streams.md and of streams-2.md: the blocks of a .qpk file."""

import re
import zlib
from dataclasses import dataclass

from .schemas import require

SIGNATURES = {
    version: bytes.fromhex("89 51 50 4b 0d 0a 1a") + bytes([version]) for version in (1, 2)
}
MARKER = bytes.fromhex("f1 51 4b")


@dataclass
class Block:
    offset: int
    type: bytes
    payload: bytes


def crc(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4, "little")


def read_block(data: bytes, offset: int) -> Block:
    start = offset + 12
    require(start <= len(data), "a block is cut short")
    head = data[offset:start]
    require(head[:3] == MARKER, "a block's marker is wrong")
    require(head[8:] == crc(head[:8]), "the CRC of a block's type and size is wrong")
    size = int.from_bytes(head[4:8], "little")
    require(size <= 2**26, "a payload has more than 2^26 bytes")
    end = start + size
    require(end + 4 <= len(data), "a block is cut short")
    require(data[end : end + 4] == crc(data[start:end]), "the CRC of a payload is wrong")
    return Block(offset, head[3:4], data[start:end])


def read_blocks(data: bytes, version: int) -> list[Block]:
    require(data[:8] == SIGNATURES[version], "the signature or version is wrong")
    blocks, offset = [], 8
    while offset < len(data):
        blocks.append(read_block(data, offset))
        offset += 16 + len(blocks[-1].payload)
    types = b"".join(block.type for block in blocks)
    require(re.fullmatch(b"HC*I", types) is not None, "the blocks are not header, chunks, index")
    return blocks


def index_content(block: Block) -> bytes:
    """The index's payload, up to the offset that ends it."""
    offset = int.from_bytes(block.payload[-8:], "little")
    require(len(block.payload) >= 8 and offset == block.offset, "the index's own offset is wrong")
    return block.payload[:-8]
