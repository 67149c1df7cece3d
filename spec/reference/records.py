"""packets.md: numbers (section 1.1), text and containers (1.2), and records (2).

Values are dicts for schemas, lists for arrays, tuples for vectors and (x, y, z, w) rotations, None
for absent optionals, and str for an enum's names. `turn` is a whole turn in the caller's unit.
"""

import struct
from math import floor, fmod, isfinite
from typing import Any

from . import rotations
from .bits import BitReader, BitWriter, Refused
from .schemas import (
    Angle,
    Array,
    Bool,
    Bytes,
    Enum,
    Field,
    Float,
    Int,
    Nested,
    Number,
    Optional,
    RawFloat,
    Rotation,
    Schema,
    String,
    Vector,
    require,
)

RADIANS = 6.283185307179586

BINARY = {16: "<e", 32: "<f", 64: "<d"}


class Malformed(Refused):
    """A decoder's refusal, with the cause and bit offset that the specification gives it."""

    def __init__(self, cause: str, bit_offset: int) -> None:
        super().__init__(f"{cause} at bit {bit_offset}")
        self.cause = cause
        self.bit_offset = bit_offset


def width(n: int) -> int:
    return n.bit_length()


# Section 1.1: numbers


def steps(x: float, step: float) -> int:
    count = floor(abs(x / step) + 0.5)
    return -count if x < 0 else count


def finite_real(value: Any) -> float:
    require(isinstance(value, int | float) and not isinstance(value, bool), "not a real number")
    try:
        x = float(value)
    except OverflowError:
        raise Refused("too large for binary64") from None
    require(isfinite(x), "NaN or infinite")
    return x


def number_bits(field: Number) -> int:
    """The width of a number's code."""
    match field:
        case Bool():
            return 1
        case Int():
            return width(field.max - field.min)
        case Enum():
            return width(len(field.names) - 1)
        case Rotation():
            return rotations.parse(field.format).bits
        case Float():
            return width(steps(field.max, field.step) - steps(field.min, field.step))
        case Angle() | RawFloat():
            return field.bits


def number_code(field: Number, value: Any, *, turn: float = RADIANS) -> int:
    """The code of a number."""
    match field:
        case Bool():
            require(isinstance(value, bool), "not a boolean")
            return 1 if value else 0
        case Int():
            require(isinstance(value, int) and not isinstance(value, bool), "not an integer")
            require(field.min <= value <= field.max, "outside the range")
            return value - field.min
        case Enum():
            require(value in field.names, "not one of the names")
            return field.names.index(value)
        case Rotation():
            require(isinstance(value, tuple | list), "not a quaternion")
            return rotations.encode(field.format, [finite_real(part) for part in value])
        case Float():
            x = finite_real(value)
            require(field.min <= x <= field.max, "outside the range")
            return steps(x, field.step) - steps(field.min, field.step)
        case Angle():
            r = fmod(finite_real(value), turn)
            return steps(r, turn / 2**field.bits) % 2**field.bits
        case RawFloat():
            try:
                return int.from_bytes(struct.pack(BINARY[field.bits], finite_real(value)), "little")
            except OverflowError:
                raise Refused("rounds to infinity") from None


def number_value(field: Number, code: int, *, turn: float = RADIANS) -> Any:
    """The number that a code of `number_bits(field)` bits stands for."""
    match field:
        case Bool():
            return code == 1
        case Int():
            require(code <= field.max - field.min, "the code is above the range")
            return field.min + code
        case Enum():
            require(code < len(field.names), "no name has the code")
            return field.names[code]
        case Rotation():
            return rotations.decode(field.format, code)
        case Float():
            low, high = steps(field.min, field.step), steps(field.max, field.step)
            require(code <= high - low, "the code is above the range")
            x = (low + code) * field.step
            if x < field.min:
                return field.min
            if x > field.max:
                return field.max
            return x
        case Angle():
            k = code - 2**field.bits if code >= 2 ** (field.bits - 1) else code
            return k * (turn / 2**field.bits)
        case RawFloat():
            (x,) = struct.unpack(BINARY[field.bits], code.to_bytes(field.bits // 8, "little"))
            require(isfinite(x), "the code is NaN or infinite")
            return x


# Section 1.2: text and containers


def write_bytes(writer: BitWriter, most: int, data: bytes) -> None:
    require(len(data) <= most, "too many bytes")
    writer.write(len(data), width(most))
    for byte in data:
        writer.write(byte, 8)


def write_field(writer: BitWriter, field: Field, value: Any, turn: float) -> None:
    match field:
        case String(most):
            require(isinstance(value, str), "not a string")
            try:
                write_bytes(writer, most, value.encode())
            except UnicodeEncodeError:
                raise Refused("the string has a surrogate") from None
        case Bytes(most):
            require(isinstance(value, bytes), "not bytes")
            write_bytes(writer, most, value)
        case Array(least, most, item):
            require(isinstance(value, tuple | list), "not an array")
            require(least <= len(value) <= most, "too few or too many items")
            writer.write(len(value) - least, width(most - least))
            for part in value:
                write_field(writer, item, part, turn)
        case Optional(item):
            writer.write(0 if value is None else 1, 1)
            if value is not None:
                write_field(writer, item, value, turn)
        case Vector(axes):
            require(isinstance(value, tuple | list), "not a vector")
            require(len(value) == len(axes), "not one value for each axis")
            for axis, part in zip(axes, value, strict=True):
                write_field(writer, axis, part, turn)
        case Nested(fields):
            require(isinstance(value, dict), "not a dict")
            require(value.keys() == fields.keys(), "not one value for each field")
            for name, part in fields.items():
                write_field(writer, part, value[name], turn)
        case _:
            writer.write(number_code(field, value, turn=turn), number_bits(field))


# Section 2: records


class Cursor:
    """A BitReader that knows where it is, since each refusal has a bit offset."""

    def __init__(self, data: bytes) -> None:
        self._reader = BitReader(data)
        self.offset = 0
        self.left = 8 * len(data)

    def read(self, bits: int) -> int:
        if bits > self.left:
            raise Malformed("wrong-length", self.offset)
        self.offset += bits
        self.left -= bits
        return self._reader.read(bits)


def fewest_bits(field: Field) -> int:
    match field:
        case String(most) | Bytes(most):
            return width(most)
        case Array(least, most, item):
            return width(most - least) + least * fewest_bits(item)
        case Optional():
            return 1
        case Vector(axes):
            return sum(fewest_bits(axis) for axis in axes)
        case Nested(fields):
            return sum(fewest_bits(part) for part in fields.values())
        case _:
            return number_bits(field)


def read_count(cursor: Cursor, highest: int, item_bits: int) -> int:
    """The code of a length, count or flag, whose items have at least `item_bits` each."""
    start = cursor.offset
    code = cursor.read(width(highest))
    if code > highest:
        raise Malformed("out-of-range", start)
    if code * item_bits > cursor.left:
        raise Malformed("wrong-length", start)
    return code


def read_bytes(cursor: Cursor, most: int) -> bytes:
    length = read_count(cursor, most, 8)
    return bytes(cursor.read(8) for _ in range(length))


def read_field(cursor: Cursor, field: Field, turn: float) -> Any:
    start = cursor.offset
    match field:
        case String(most):
            data = read_bytes(cursor, most)
            try:
                return data.decode()
            except UnicodeDecodeError as error:
                raise Malformed("bad-utf8", start + width(most) + 8 * error.start) from None
        case Bytes(most):
            return read_bytes(cursor, most)
        case Array(least, most, item):
            count = least + read_count(cursor, most - least, fewest_bits(item))
            return [read_field(cursor, item, turn) for _ in range(count)]
        case Optional(item):
            flag = read_count(cursor, 1, fewest_bits(item))
            return read_field(cursor, item, turn) if flag == 1 else None
        case Vector(axes):
            return tuple(read_field(cursor, axis, turn) for axis in axes)
        case Nested(fields):
            return {name: read_field(cursor, part, turn) for name, part in fields.items()}
        case _:
            code = cursor.read(number_bits(field))
            try:
                return number_value(field, code, turn=turn)
            except Refused as reason:
                cause = "bad-rotation" if isinstance(field, Rotation) else "out-of-range"
                raise Malformed(cause, start) from reason


def encode(schema: Schema, values: dict[str, Any], *, turn: float = RADIANS) -> bytes:
    """The record of one value for each field."""
    writer = BitWriter()
    write_field(writer, Nested(schema.fields), values, turn)
    return writer.to_bytes()


def decode(schema: Schema, data: bytes, *, turn: float = RADIANS) -> dict[str, Any]:
    """The values of the one record that fills `data`."""
    cursor = Cursor(data)
    values = read_field(cursor, Nested(schema.fields), turn)
    end = cursor.offset
    if cursor.left >= 8:
        raise Malformed("wrong-length", end)
    if cursor.read(cursor.left) != 0:
        raise Malformed("bad-padding", end)
    return values


def decode_many(schema: Schema, data: bytes, *, turn: float = RADIANS) -> list[dict[str, Any]]:
    """The values of records that lie end to end."""
    if fewest_bits(Nested(schema.fields)) == 0:
        raise Refused("records of no bits cannot be stored end to end")
    cursor, found = Cursor(data), []
    while cursor.left:
        found.append(read_field(cursor, Nested(schema.fields), turn))
        end = cursor.offset
        if cursor.read(-end % 8) != 0:
            raise Malformed("bad-padding", end)
    return found
