"""Reading a record of one version as another: whether it can be done, and doing it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from qpack.errors import DecodeError, EncodeError, SchemaError, brief
from qpack.packets.containers import Array, Optional
from qpack.packets.enums import Enum, indices_of
from qpack.packets.field import REQUIRED, Field, allowed, children_of, plain, structure_of
from qpack.packets.names import at_path
from qpack.packets.scalars import Angle, Bytes, Float, Int, Rotation, String, whole_turn
from qpack.packets.schema import Schema


@dataclass(frozen=True)
class Obstacle:
    """Why records of one version cannot be read as another."""

    path: str
    reason: str
    #: Whether it stops every record, or only those that hold certain values.
    always: bool = False

    def __str__(self) -> str:
        return at_path(
            self.path, self.reason + ("" if self.always else ", so some records are refused")
        )


def _narrowed(writer: Field, reader: Field) -> str | None:
    """Say how a reader's field takes fewer values than a writer's of the same kind."""
    if isinstance(writer, Int | Float) and isinstance(reader, Int | Float):
        fits = reader.clamp or (reader.min <= writer.min and writer.max <= reader.max)
    elif isinstance(writer, Enum) and isinstance(reader, Enum):
        missing = [name for name in writer.names if name not in indices_of(reader)]
        return f"the reader lacks the names {brief(missing)}" if missing else None
    elif isinstance(writer, String | Bytes) and isinstance(reader, String | Bytes):
        fits = writer.max_bytes <= reader.max_bytes
    elif isinstance(writer, Array) and isinstance(reader, Array):
        may_be_short = (writer.length or 0) < (reader.length or 0)
        fits = not may_be_short and writer.max_length <= reader.max_length
    else:
        fits = True
    return None if fits else f"{allowed(writer)} must become {allowed(reader)}"


def obstacles(writer: Field, reader: Field, path: str = "") -> Iterator[Obstacle]:
    """Yield all that keeps some or all of a writer's values from being the reader's."""
    if isinstance(reader, Optional):
        yield from obstacles(
            writer.item if isinstance(writer, Optional) else writer, reader.item, path
        )
    elif isinstance(writer, Optional):
        yield Obstacle(path, "it may be None, and the reader requires it")
        yield from obstacles(writer.item, reader, path)
    elif type(writer) is not type(reader) and (type(writer), type(reader)) != (Int, Float):
        written, wanted = structure_of(writer).type_name, structure_of(reader).type_name
        yield Obstacle(path, f"{written} cannot be read as {wanted}", always=True)
    else:
        reason = _narrowed(writer, reader)
        if reason:
            yield Obstacle(path, reason)
        for label, child in children_of(reader).items():
            if label in children_of(writer):
                yield from obstacles(children_of(writer)[label], child, path + label)
            elif child.default is REQUIRED:
                yield Obstacle(
                    path + label, "the writer lacks it, and it has no default", always=True
                )


def _adapt(writer: Field, reader: Field, value: Any) -> Any:
    """Put a decoded value into the reader's terms, leaving defaults and checks to the reader."""
    if value is None:
        return None
    writer, reader = (f.item if isinstance(f, Optional) else f for f in (writer, reader))
    if isinstance(writer, Schema) and isinstance(reader, Schema):
        shared = (name for name in reader.fields if name in writer.fields)
        return {k: _adapt(writer.fields[k], reader.fields[k], value[k]) for k in shared}
    if isinstance(writer, Array) and isinstance(reader, Array):
        return [_adapt(writer.item, reader.item, item) for item in value]
    if isinstance(writer, Rotation) and isinstance(reader, Rotation):
        shift = writer.codec.scalar_first - reader.codec.scalar_first
        return value[shift:] + value[:shift]
    if isinstance(writer, Angle) and isinstance(reader, Angle) and writer.degrees != reader.degrees:
        return value / whole_turn(writer) * whole_turn(reader)
    return plain(writer, value) if isinstance(writer, Enum) else value


def converter(writer: Schema, reader: Schema) -> Callable[[Any], Any]:
    """Return what turns a writer's decoded record into the reader's plain values."""
    versions = f"{writer.name} version {writer.version} cannot be read as version {reader.version}"
    for obstacle in obstacles(writer, reader):
        if obstacle.always:
            raise SchemaError(f"{versions}: {obstacle}")

    def convert(values: Any) -> Any:
        try:
            return plain(reader, _adapt(writer, reader, values))
        except EncodeError as error:
            raise DecodeError(f"this record of {versions}: {error}") from None

    return convert
