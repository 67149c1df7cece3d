"""A schema that cases are about, and the helpers that write them."""

from collections.abc import Callable, Iterator
from math import inf, isfinite, nextafter
from typing import Any

from ..reference import packets, records, schemas
from ..reference.bits import BitWriter, Refused
from ..reference.records import Malformed

Case = dict[str, Any]
Values = dict[str, Any]


def plain(value: Any) -> Any:
    """A value as JSON can hold it."""
    if isinstance(value, dict):
        return {name: plain(part) for name, part in value.items()}
    if isinstance(value, list | tuple):
        return [plain(part) for part in value]
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, float) and not isfinite(value):
        return str(value)
    return value


def run(*fields: tuple[int, int]) -> bytes:
    """The bytes of (code, width) pairs."""
    writer = BitWriter()
    for code, width in fields:
        writer.write(code, width)
    return writer.to_bytes()


def refusal(action: Callable[..., Any], *arguments: Any) -> Refused:
    try:
        action(*arguments)
    except Refused as reason:
        return reason
    raise AssertionError(f"not refused: {arguments}")


def expect(found: Refused, cause: str, bit_offset: int) -> Case:
    assert isinstance(found, Malformed)
    assert (found.cause, found.bit_offset) == (cause, bit_offset), f"{found}, not {cause}"
    return {"refused": cause, "bit_offset": bit_offset}


def around(x: float) -> list[float]:
    return [nextafter(x, -inf), x, nextafter(x, inf)]


class Subject:
    """A labelled schema, and each shape of case about it."""

    def __init__(self, label: str, *lines: str, heading: str = "") -> None:
        self.label = label
        self.text = "".join(f"{line}\n" for line in (heading or f"schema {label} 1", *lines))
        self.schema = schemas.parse(self.text)

    def define(self) -> Case:
        fingerprint = f"{schemas.fingerprint(self.schema):016x}"
        return {"schema": self.label, "canonical": self.text, "fingerprint": fingerprint}

    def record(self, about: str, values: Values) -> Case:
        data = records.encode(self.schema, values)
        decoded = records.decode(self.schema, data)
        case = {"schema": self.label, "about": about, "values": values}
        return plain(case | {"record": data, "decoded": decoded})

    def bad_values(self, values: Values) -> Case:
        reason = refusal(records.encode, self.schema, values)
        return plain({"schema": self.label, "values": values, "refused": str(reason)})

    def bad_record(self, data: bytes, cause: str, bit_offset: int) -> Case:
        found = refusal(records.decode, self.schema, data)
        return {"schema": self.label, "record": data.hex()} | expect(found, cause, bit_offset)

    def packet(self, about: str, values: Values, id: int, checksum: bool) -> Case:
        data = packets.encode(id, self.schema, values, checksum)
        _, decoded = packets.decode({id: self.schema}, data, checksum)
        case = {"schema": self.label, "about": about, "values": values, "id": id}
        return plain(case | {"checksum": checksum, "packet": data, "decoded": decoded})

    def bad_packet(self, id: int, checksum: bool, data: bytes, cause: str, bit_offset: int) -> Case:
        found = refusal(packets.decode, {id: self.schema}, data, checksum)
        case = {"schema": self.label, "id": id, "checksum": checksum, "packet": data.hex()}
        return case | expect(found, cause, bit_offset)

    def each(self, about: str, *values: Any) -> Iterator[Case]:
        """Records of a schema whose one field is v."""
        return (self.record(about, {"v": value}) for value in values)

    def none_of(self, *values: Any) -> Iterator[Case]:
        """Refused values of a schema whose one field is v."""
        return (self.bad_values({"v": value}) for value in values)


# Section 7: worked examples

PLAYER = Subject(
    "player",
    "id: int 0 65535",
    "position: vec3",
    *(f"position.{axis}: float -500 500 0.004" for axis in "xyz"),
    "rotation: rotation cube:32",
    "health: int 0 100",
    "grounded: bool",
)
PLAYER_VALUES = {
    "id": 4242,
    "position": (12.5, -3.25, 100.0),
    "rotation": (1.0, -2.0, 3.0, -4.0),
    "health": 87,
    "grounded": True,
}
CHAT = Subject(
    "chat",
    "to: optional",
    "to?: int 0 7",
    "text: string 20",
    "marks: array 0 3",
    'marks[]: enum red "dark blue"',
    heading="schema chat 2",
)
CHAT_VALUES = {"to": 5, "text": "né", "marks": ["dark blue"]}
PING = Subject("ping")
