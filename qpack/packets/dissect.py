"""Takes a packet apart field by field, as far as it can be read."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from bitstring import Bits

from qpack._native import core
from qpack.errors import DecodeError
from qpack.packets.containers import Array, Optional
from qpack.packets.decoder import Decoder
from qpack.packets.encoder import id_size
from qpack.packets.field import Field
from qpack.packets.registry import Registry
from qpack.packets.scalars import Bytes, String
from qpack.packets.schema import Schema


@dataclass(frozen=True)
class Part:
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

    def plain(self, path: str, width: int, value: Any = ...) -> Part:
        start, bits = self.at, self.take(width)
        code = bits.uint if bits else 0
        return Part(path.lstrip("."), start, bits.bin, code, code if value is ... else value)

    def _value(self, field: Field, bits: Bits) -> Any:
        if field not in self._decoders:
            self._decoders[field] = Decoder(Schema("part", {"value": field}))
        try:
            data = (bits.uint if bits else 0).to_bytes((len(bits) + 7) // 8, "little")
            return self._decoders[field].decode(data)["value"]
        except DecodeError:
            return None

    def parts(self, field: Field, path: str) -> Iterator[Part]:
        start = self.at
        if isinstance(field, Array | Optional):
            count, most = (
                (field.length, field.max_length) if isinstance(field, Array) else (None, 1)
            )
            if count is None:
                head = self.plain(
                    f"{path} ({'length' if isinstance(field, Array) else 'present'})",
                    field._own_bits,
                )
                yield head
                if (count := head.value) > most:
                    raise EOFError
            for index in range(count):
                yield from self.parts(
                    field.item, f"{path}[{index}]" if isinstance(field, Array) else path
                )
        elif isinstance(field, String | Bytes):
            yield (head := self.plain(f"{path} (length)", field._own_bits))
            if head.value > field.max_bytes:
                raise EOFError
            text = self.take(8 * head.value)
            value = self._value(field, text + Bits(bin=head.bits))
            yield Part(path.lstrip("."), start + field._own_bits, text.bin, None, value)
        elif field._children or isinstance(field, Schema):
            for label, child in field._children.items():
                yield from self.parts(child, path + label)
        else:
            bits = self.take(field._own_bits)
            yield Part(
                path.lstrip("."),
                start,
                bits.bin,
                bits.uint if bits else 0,
                self._value(field, bits),
            )


def dissect_record(schema: Schema, data: bytes, start: int = 0) -> list[Part]:
    """Return the parts of the record that begins at bit ``start``."""
    reader, parts = _Dissector(data, start), []
    with suppress(EOFError):
        for part in reader.parts(schema, ""):
            parts.append(part)
        for name, width in (
            ("(padding)", -reader.at % 8),
            ("(left over)", 8 * len(data) - reader.at & ~7),
        ):
            if width:
                parts.append(reader.plain(name, width, ""))
    return parts


def dissect_packet(registry: Registry, packet: bytes) -> list[Part]:
    """Return a packet's id, the parts of its record, and its checksum."""
    id = core.packet_id(packet)
    if isinstance(id, str):
        return []
    schema, head = registry.schemas.get(id), id_size(id)
    parts = [Part("(id)", 0, Bits(packet[head - 1 :: -1]).bin, id, schema and schema.name)]
    end = len(packet) - 4 * registry.checksum
    if schema is not None and end >= head:
        parts += dissect_record(schema, packet[:end], 8 * head)
        if registry.checksum:
            parts.append(_Dissector(packet, 8 * end).plain("(checksum)", 32, ""))
    return parts
