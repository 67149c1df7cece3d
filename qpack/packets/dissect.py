"""Takes a packet apart field by field, as far as it can be read."""

from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from bitstring import Bits

from qpack._native import core
from qpack.errors import DecodeError
from qpack.packets.containers import Array, Optional, Vector
from qpack.packets.decoder import Decoder
from qpack.packets.field import Field, children_of, structure_of
from qpack.packets.framing import CHECKSUM_SIZE, id_size
from qpack.packets.registry import Registry
from qpack.packets.scalars import Bytes, String
from qpack.packets.schema import Schema


@dataclass(frozen=True)
class Piece:
    """A run of a packet's bits."""

    path: str
    bit_offset: int
    #: Most significant first, as the code would be written.
    bits: str
    code: int | None
    #: None if it could not be read.
    value: Any


class _Dissector:
    def __init__(self, data: bytes, start: int) -> None:
        # The wire is one little-endian integer, so reversed bytes read from the right.
        self._bits, self.at = Bits(data[::-1]), start
        self._decoders: dict[Field, Decoder[Any]] = {}

    def take(self, width: int) -> Bits:
        end = len(self._bits) - self.at
        if width > end:
            raise EOFError
        self.at += width
        return self._bits[end - width : end]

    def number(self, path: str, width: int, value: Any = ...) -> Piece:
        start, bits = self.at, self.take(width)
        code = None if width > 64 else bits.uint if bits else 0
        return Piece(path.lstrip("."), start, bits.bin, code, code if value is ... else value)

    def _value(self, field: Field, bits: Bits) -> Any:
        if field not in self._decoders:
            self._decoders[field] = Decoder(Schema("part", {"value": field}))
        try:
            data = (bits.uint if bits else 0).to_bytes((len(bits) + 7) // 8, "little")
            return self._decoders[field].decode(data)["value"]
        except DecodeError:
            return None

    def _count(self, field: Field, path: str, most: int) -> Generator[Piece, None, Piece]:
        """Yield and return a count or a flag. Nothing can be read after one that is too large."""
        head = self.number(path, structure_of(field).own_bits)
        yield head
        if head.value > most:
            raise EOFError
        return head

    def parts(self, field: Field, path: str) -> Iterator[Piece]:
        if isinstance(field, Optional):
            present = yield from self._count(field, f"{path} (present)", 1)
            if present.value:
                yield from self.parts(field.item, path)
        elif isinstance(field, Array):
            count = field.length
            if count is None:
                length = yield from self._count(field, f"{path} (length)", field.max_length)
                count = length.value
            for index in range(count):
                yield from self.parts(field.item, f"{path}[{index}]")
        elif isinstance(field, String | Bytes):
            length = yield from self._count(field, f"{path} (length)", field.max_bytes)
            start, text = self.at, self.take(8 * length.value)
            value = self._value(field, text + Bits(bin=length.bits))
            yield Piece(path.lstrip("."), start, text.bin, None, value)
        elif isinstance(field, Schema | Vector):
            for label, child in children_of(field).items():
                yield from self.parts(child, path + label)
        else:
            start, bits = self.at, self.take(field.max_bits)
            code = bits.uint if bits else 0
            yield Piece(path.lstrip("."), start, bits.bin, code, self._value(field, bits))


def dissect_record(schema: Schema, data: bytes, start: int = 0) -> list[Piece]:
    """Return the parts of the record that begins at bit ``start``."""
    reader, parts = _Dissector(data, start), []
    with suppress(EOFError):
        for part in reader.parts(schema, ""):
            parts.append(part)
        for name, width in (
            ("(padding)", -reader.at % 8),
            ("(left over)", (8 * len(data) - reader.at) // 8 * 8),
        ):
            if width:
                parts.append(reader.number(name, width, ""))
    return parts


def dissect_packet(registry: Registry, packet: bytes) -> list[Piece]:
    """Return a packet's id, the parts of its record, and its checksum."""
    id = core.packet_id(packet)
    if isinstance(id, str):
        return []
    schema, head = registry.schemas.get(id), id_size(id)
    parts = [Piece("(id)", 0, Bits(packet[head - 1 :: -1]).bin, id, schema and schema.name)]
    end = len(packet) - CHECKSUM_SIZE * registry.checksum
    if schema is not None and end >= head:
        parts += dissect_record(schema, packet[:end], 8 * head)
        read = parts[-1].bit_offset + len(parts[-1].bits)
        if read < 8 * end:  # the record broke off, so nothing says where a checksum would be
            parts.append(_Dissector(packet, read).number("(unread)", 8 * len(packet) - read, ""))
        elif registry.checksum:
            parts.append(_Dissector(packet, 8 * end).number("(checksum)", 32, ""))
    return parts
