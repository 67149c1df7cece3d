"""Report: the verdict on some bytes, put into words."""

from dataclasses import dataclass
from typing import NamedTuple

from qpack.errors import DecodeError
from qpack.packets.containers import Array
from qpack.packets.field import Field, Trail, allowed, follow
from qpack.packets.scalars import Bytes, Float, Int, Rotation, String, nearest_step
from qpack.packets.schema import Schema


class Fault(NamedTuple):
    """Where the core stopped, and why."""

    cause: str
    bit: int
    #: What the field held.
    code: int
    trail: Trail


@dataclass(frozen=True)
class Report:
    """Whether a packet is valid, and if not, why and where. It is true when ``ok``.

    ``cause`` is a fixed word for programs, such as ``"bad-checksum"``, and ``message`` a sentence
    for people. ``path`` names the field, and ``bit_offset`` counts from the start of the packet.
    ``schema`` is the one that its id stands for, if that is known.
    """

    #: None, or one of "unknown-id", "wrong-length", "bad-checksum", "bad-padding",
    #: "out-of-range", "bad-rotation" and "bad-utf8".
    cause: str | None = None
    message: str = "valid"
    #: The field, such as "players[17].health". Empty if the fault is not in one.
    path: str = ""
    #: From the start of the packet.
    bit_offset: int | None = None
    #: None if the id is unknown.
    schema: Schema | None = None

    @property
    def ok(self) -> bool:
        """Whether the packet is valid."""
        return self.cause is None

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        if self.ok or self.bit_offset is None:
            return self.message
        return (
            f"{self.path}{' at ' if self.path else ''}bit offset {self.bit_offset}: {self.message}"
        )


def _out_of_range(field: Field, code: int) -> str:
    if isinstance(field, Array | String | Bytes):
        found = f"a length of {code}"
    elif isinstance(field, Int):
        found = str(field.min + code)
    elif isinstance(field, Float) and field.step:
        found = f"{(nearest_step(field.min, field.step) + code) * field.step:.15g}"
    else:
        found = "NaN or infinity" if isinstance(field, Float) else f"index {code}"
    return f"{found} is out of range for {allowed(field)}"


def _wrong_length(schema: Schema, path: str, size: int, overhead: int) -> str:
    least, most = (schema.min_bits + 7) // 8 + overhead, schema.max_bytes + overhead
    usual = f"{schema.name} takes {least if least == most else f'{least} to {most}'}"
    problem = "it ends too soon" if path or size < least else "bytes are left over"
    return f"wrong length, {problem}: there are {size} bytes, and {usual}"


def report_fault(schema: Schema, fault: Fault, size: int, overhead: int = 0) -> Report:
    """Describe what the core found in ``size`` bytes, of which ``overhead`` are framing."""
    cause, bit, code, trail = fault
    path, field = follow(schema, trail)
    if cause == "out-of-range":
        message = _out_of_range(field, code)
    elif cause == "wrong-length":
        message = _wrong_length(schema, path, size, overhead)
    elif isinstance(field, Rotation):
        message = f"code {code:#x} stands for no rotation in {field.codec.name}"
    else:
        message = {
            "bad-utf8": "the text is not valid UTF-8",
            "bad-padding": "the padding is not zero",
            "bad-checksum": "bad checksum: the packet is damaged, or the sender's schema differs",
        }[cause]
    return Report(cause, message, path, bit, schema)


def refusal(report: Report, record: int | None = None) -> DecodeError:
    """Return the error for a report, on one record of many if its index is given."""
    return DecodeError(str(report) if record is None else f"record {record}: {report}")
