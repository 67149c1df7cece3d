"""packets.md: packets (section 4) and manifests (5)."""

import zlib
from collections.abc import Mapping
from typing import Any

import msgpack

from . import records
from .bits import Refused
from .records import RADIANS, Malformed
from .schemas import Schema, canonical, fingerprint, require, split

# Section 4: packets


def check_id(id: Any) -> None:
    # isinstance would let True pass as 1.
    require(type(id) is int and 0 <= id < 2**28, "an id is an integer from 0 to 2^28 - 1")


def write_id(id: int) -> bytes:
    check_id(id)
    data = []
    while id >= 128:
        data.append(128 + id % 128)
        id //= 128
    return bytes([*data, id])


def read_id(packet: bytes) -> tuple[int, int]:
    """The id, and the number of its bytes."""
    id = 0
    for index in range(4):
        if index == len(packet):
            raise Malformed("wrong-length", 0)
        byte = packet[index]
        if index > 0 and byte == 0:
            raise Malformed("unknown-id", 0)
        id += (byte % 128) * 128**index
        if byte < 128:
            return id, index + 1
    raise Malformed("unknown-id", 0)


def crc(schema: Schema, id_and_record: bytes) -> bytes:
    covered = fingerprint(schema).to_bytes(8, "little") + id_and_record
    return zlib.crc32(covered).to_bytes(4, "little")


def encode(
    id: int, schema: Schema, values: dict[str, Any], checksum: bool = True, *, turn: float = RADIANS
) -> bytes:
    """The packet of one value for each field."""
    data = write_id(id) + records.encode(schema, values, turn=turn)
    return data + crc(schema, data) if checksum else data


def decode(
    schemas_by_id: Mapping[int, Schema],
    packet: bytes,
    checksum: bool = True,
    *,
    turn: float = RADIANS,
) -> tuple[int, dict[str, Any]]:
    """A packet's id and values."""
    id, start = read_id(packet)
    if id not in schemas_by_id:
        raise Malformed("unknown-id", 0)
    schema = schemas_by_id[id]
    end = len(packet) - 4 if checksum else len(packet)
    if end < start:
        raise Malformed("wrong-length", 0)
    checksum_differs = checksum and packet[end:] != crc(schema, packet[:end])
    try:
        values = records.decode(schema, packet[start:end], turn=turn)
    except Malformed as refusal:
        if checksum_differs and refusal.cause != "wrong-length":
            raise Malformed("bad-checksum", 8 * end) from None
        raise Malformed(refusal.cause, 8 * start + refusal.bit_offset) from None
    if checksum_differs:
        raise Malformed("bad-checksum", 8 * end)
    return id, values


# Section 5: manifests

KEYS = ("qpack", "checksum", "schemas")


def write_manifest(schemas_by_id: Mapping[int, Schema], checksum: bool) -> bytes:
    require(len(schemas_by_id) <= 65536, "there are more than 65,536 schemas")
    for id in schemas_by_id:
        check_id(id)
    entries = [[id, canonical(schemas_by_id[id])] for id in sorted(schemas_by_id)]
    data = msgpack.packb({"qpack": 1, "checksum": checksum, "schemas": entries})
    require(len(data) <= 2**24, "the manifest has more than 2^24 bytes")
    return data


def read_keys(data: bytes, keys: tuple[str, ...] = KEYS) -> dict[str, Any]:
    """The values of the known keys of the one map that fills `data`."""
    # Key by key, because a dict would hide a repeat, and a skipped value need not suit Python.
    unpacker = msgpack.Unpacker()
    unpacker.feed(data)
    found = {}
    try:
        for _ in range(unpacker.read_map_header()):
            key = unpacker.unpack()
            require(type(key) is str, "a key is not a string")
            require(key not in found, f"{key} appears twice")
            if key in keys:
                found[key] = unpacker.unpack()
            else:
                unpacker.skip()
    except Refused:
        raise
    except (ValueError, msgpack.UnpackException) as error:
        raise Refused("not a MessagePack map") from error
    require(unpacker.tell() == len(data), "bytes are left over")
    return found


def read_manifest(data: bytes) -> tuple[bool, dict[int, str]]:
    """Whether packets have a checksum, and the canonical form for each id."""
    require(len(data) <= 2**24, "the manifest has more than 2^24 bytes")
    found = read_keys(data)
    for key in KEYS:
        require(key in found, f"{key} is missing")
    require(type(found["qpack"]) is int and found["qpack"] == 1, "qpack is not the integer 1")
    require(type(found["checksum"]) is bool, "checksum is not a boolean")
    require(type(found["schemas"]) is list, "schemas is not an array")
    require(len(found["schemas"]) <= 65536, "there are more than 65,536 schemas")
    forms: dict[int, str] = {}
    for entry in found["schemas"]:
        require(type(entry) is list and len(entry) == 2, "an entry is not an array of two")
        id, text = entry
        check_id(id)
        require(id not in forms, "an id appears twice")
        require(type(text) is str, "a canonical form is not a string")
        split(text)
        forms[id] = text
    return found["checksum"], forms
