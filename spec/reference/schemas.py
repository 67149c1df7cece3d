"""packets.md: fields (section 1), the canonical form and fingerprint (3), and limits (6)."""

import hashlib
import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from . import names
from .bits import Refused

# Section 1: fields


@dataclass
class Bool:
    pass


@dataclass
class Int:
    min: int
    max: int


@dataclass
class Enum:
    names: list[str]


@dataclass
class Rotation:
    format: str


@dataclass
class Float:
    min: float
    max: float
    step: float


@dataclass
class Angle:
    bits: int


@dataclass
class RawFloat:
    bits: int


@dataclass
class String:
    most: int


@dataclass
class Bytes:
    most: int


@dataclass
class Array:
    least: int
    most: int
    item: "Field"


@dataclass
class Optional:
    item: "Field"


@dataclass
class Vector:
    axes: list["Field"]


# Dictionaries compare equal in any order, but the order of fields matters.
@dataclass(eq=False)
class Nested:
    fields: dict[str, "Field"]


@dataclass(eq=False)
class Schema:
    name: str
    version: int
    fields: dict[str, "Field"]


@dataclass(eq=False)
class World:
    """As in worlds.md."""

    name: str
    kinds: list[Schema]


Number = Bool | Int | Enum | Rotation | Float | Angle | RawFloat
Field = Number | String | Bytes | Array | Optional | Vector | Nested


def require(condition: bool, reason: str) -> None:
    if not condition:
        raise Refused(reason)


def check_parameters(field: Field) -> None:
    """Refuse a field that section 1 or its own limit in section 6 does not allow."""
    match field:
        case Int(low, high):
            require(low <= high, "min is above max")
            signed = low >= -(2**63) and high < 2**63
            unsigned = low >= 0 and high < 2**64
            require(signed or unsigned, "the range fits no 64-bit integer")
        case Enum(choices):
            require(1 <= len(choices) <= 65536, "an enum has 1 to 65,536 names")
            require(len(set(choices)) == len(choices), "an enum has a name twice")
        case Float(low, high, step):
            require(low <= high, "min is above max")
            require(1e-100 <= step <= 1e100, "the step must be from 1e-100 to 1e100")
            require(max(-low, high) / step <= 2**48, "an end is more than 2^48 steps from zero")
        case Angle(bits):
            require(1 <= bits <= 48, "an angle has 1 to 48 bits")
        case RawFloat(bits):
            require(bits in (16, 32, 64), "a raw float has 16, 32 or 64 bits")
        case String(most) | Bytes(most):
            require(1 <= most < 2**24, "most must be from 1 to 2^24 - 1")
        case Array(least, most):
            require(1 <= most <= 2**20, "most must be from 1 to 2^20")
            require(least in (0, most), "least must be 0 or equal most")
        case Optional(item):
            require(not isinstance(item, Optional), "an optional's item is an optional")
        case Vector(axes):
            none_raw = all(isinstance(axis, Float) for axis in axes)
            all_raw = all(isinstance(axis, RawFloat) and axis == axes[0] for axis in axes)
            require(none_raw or all_raw, "axes are floats, all raw of one width or none raw")


# Section 3: writing the canonical form

BARE = r"[A-Za-z0-9_-]+"
ESCAPED = r'["\\\x00-\x1f\x7f-\x9f]'


def write_name(name: str) -> str:
    require(re.search(r"[\ud800-\udfff]", name) is None, "a name is not UTF-8")
    require(1 <= len(name.encode()) <= 255, "a name has 1 to 255 bytes")
    if re.fullmatch(BARE, name):
        return name
    return '"' + re.sub(ESCAPED, lambda found: f"\\x{ord(found[0]):02x}", name) + '"'


def write_real(x: float) -> str:
    if x == 0:
        return "0"
    # repr has the fewest digits, and Decimal drops its exponent without adding any but zeros.
    return format(Decimal(repr(x)), "f").removesuffix(".0")


def write_format(name: str) -> str:
    fmt = names.parse(name)
    size = (
        str(fmt.bits)
        if fmt.family in ("cube", "torus", *names.ENGINES)
        else ",".join(str(k) for k in fmt.widths)
    )
    return f"{fmt.family}:{size}" + ("+sign" if fmt.sign else "") + ("+zero" if fmt.zero else "")


def write_field(path: str, field: Field) -> Iterator[str]:
    """A field's line, and then those of its parts."""
    match field:
        case Bool():
            yield f"{path}: bool"
        case Int(low, high):
            yield f"{path}: int {low} {high}"
        case Enum(choices):
            yield f"{path}: enum " + " ".join(write_name(name) for name in choices)
        case Rotation(name):
            yield f"{path}: rotation {write_format(name)}"
        case Float(low, high, step):
            yield f"{path}: float {write_real(low)} {write_real(high)} {write_real(step)}"
        case Angle(bits):
            yield f"{path}: angle {bits}"
        case RawFloat(bits):
            yield f"{path}: float raw {bits}"
        case String(most):
            yield f"{path}: string {most}"
        case Bytes(most):
            yield f"{path}: bytes {most}"
        case Array(least, most, item):
            yield f"{path}: array {least} {most}"
            yield from write_field(f"{path}[]", item)
        case Optional(item):
            yield f"{path}: optional"
            yield from write_field(f"{path}?", item)
        case Vector(axes):
            yield f"{path}: vec{len(axes)}"
            for name, axis in zip("xyz", axes, strict=False):
                yield from write_field(f"{path}.{name}", axis)
        case Nested(fields):
            yield f"{path}: schema"
            for name, part in fields.items():
                yield from write_field(f"{path}.{write_name(name)}", part)


def canonical(schema: Schema | World) -> str:
    """The canonical form."""
    if isinstance(schema, World):
        forms = [canonical(kind) for kind in schema.kinds]
        return f"world {write_name(schema.name)}\n" + "".join(forms)
    lines = [f"schema {write_name(schema.name)} {schema.version}"]
    for name, field in schema.fields.items():
        lines.extend(write_field(write_name(name), field))
    return "".join(line + "\n" for line in lines)


def fingerprint(schema: Schema | World) -> int:
    return int.from_bytes(hashlib.sha256(canonical(schema).encode()).digest()[:8], "little")


# Section 3: reading the canonical form

NAME = rf'(?:{BARE}|"[^"]+")'
PATH = rf"{NAME}(?:\.{NAME}|\[\]|\?)*"

Lines = deque[tuple[str, str]]


def read_name(word: str) -> str:
    name = word.removeprefix('"').removesuffix('"')
    name = re.sub(r"\\x([0-9a-f]{2})", lambda found: chr(int(found[1], 16)), name)
    require(write_name(name) == word, f"{word!r} is not how that name is written")
    return name


def read_integer(word: str) -> int:
    # No valid integer has more digits, and int() has an error of its own for very long ones.
    require(re.fullmatch(r"-?[0-9]{1,20}", word) is not None, f"{word!r} is not an integer")
    return int(word)


def read_real(word: str) -> float:
    require(re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", word) is not None, f"{word!r} is not a real")
    return float(word)


def split(text: str) -> tuple[str, str, Lines]:
    """The name, the version's digits, and each PATH and TEXT: all that section 5 asks for."""
    require(text.endswith("\n"), "the last line has no line feed")
    # splitlines() would also break at U+2028, which a name may hold.
    first, *others = text[:-1].split("\n")
    heading = re.fullmatch(rf"schema ({NAME}) ([0-9]+)", first)
    if heading is None:
        raise Refused("the first line is not `schema NAME DIGITS`")
    lines: Lines = deque()
    for line in others:
        found = re.fullmatch(rf"({PATH}): (.+)", line)
        if found is None:
            raise Refused(f"{line!r} is not `PATH: TEXT`")
        for word in re.findall(NAME, found[1]):
            read_name(word)
        lines.append((found[1], found[2]))
    require(len({path for path, _ in lines}) == len(lines), "a path appears twice")
    return read_name(heading[1]), heading[2], lines


def read_field(lines: Lines, path: str, depth: int) -> Field:
    """Take a field and its parts off the front of `lines`. It is inside `depth` containers."""
    require(len(lines) > 0 and lines[0][0] == path, f"the line for {path} is missing")
    _, text = lines.popleft()
    words = re.findall(r'"[^"]*"|[^ ]+', text)
    if text.split(" ")[0] in ("array", "optional", "vec2", "vec3", "schema"):
        depth += 1
        require(depth <= 32, "more than 32 containers are inside one another")
    field: Field
    match words:
        case ["bool"]:
            field = Bool()
        case ["int", low, high]:
            field = Int(read_integer(low), read_integer(high))
        case ["enum", *choices]:
            field = Enum([read_name(word) for word in choices])
        case ["rotation", name]:
            field = Rotation(name)
        case ["float", low, high, step]:
            field = Float(read_real(low), read_real(high), read_real(step))
        case ["angle", bits]:
            field = Angle(read_integer(bits))
        case ["float", "raw", bits]:
            field = RawFloat(read_integer(bits))
        case ["string", most]:
            field = String(read_integer(most))
        case ["bytes", most]:
            field = Bytes(read_integer(most))
        case ["array", least, most]:
            item = read_field(lines, f"{path}[]", depth)
            field = Array(read_integer(least), read_integer(most), item)
        case ["optional"]:
            field = Optional(read_field(lines, f"{path}?", depth))
        case ["vec2"]:
            field = Vector([read_field(lines, f"{path}.{name}", depth) for name in "xy"])
        case ["vec3"]:
            field = Vector([read_field(lines, f"{path}.{name}", depth) for name in "xyz"])
        case ["schema"]:
            field = Nested(read_fields(lines, f"{path}.", depth))
        case _:
            raise Refused(f"{text!r} is not a field type")
    check_parameters(field)
    return field


def read_fields(lines: Lines, prefix: str, depth: int) -> dict[str, Field]:
    """Take the fields of a schema, whose paths all start with `prefix`."""
    fields = {}
    while lines and lines[0][0].startswith(prefix):
        path = lines[0][0]
        name = read_name(path.removeprefix(prefix))
        fields[name] = read_field(lines, path, depth)
    require(len(fields) <= 4096, "a schema has more than 4,096 fields")
    return fields


def most_values(field: Field) -> int:
    """One for the field itself, and one for each part, item and byte that it can have."""
    match field:
        case String(most) | Bytes(most):
            return 1 + most
        case Array(_, most, item):
            return 1 + most * most_values(item)
        case Optional(item):
            return 1 + most_values(item)
        case Vector(axes):
            return 1 + len(axes)
        case Nested(fields):
            return 1 + sum(most_values(part) for part in fields.values())
        case _:
            return 1


def parse(text: str) -> Schema:
    """The schema that has this canonical form. Any other spelling of it is refused."""
    name, digits, lines = split(text)
    require(len(lines) <= 65536, "there are more than 65,536 lines after the first")
    schema = Schema(name, read_integer(digits), read_fields(lines, "", depth=1))
    require(schema.version < 2**32, "the version is above 2^32 - 1")
    values = sum(most_values(field) for field in schema.fields.values())
    require(values <= 2**24, "a record could have more than 2^24 values")
    require(canonical(schema) == text, "the text is not in canonical form")
    return schema
