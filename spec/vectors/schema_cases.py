"""The cases of schemas.jsonl: declarations, and records that lie end to end.

Each canonical line and each refusal is written out here, so that they check the reference
implementation and do not merely repeat it.
"""

from collections.abc import Iterator
from math import nextafter
from typing import Any

from ..reference import records, schemas
from .subjects import CHAT, CHAT_VALUES, PING, PLAYER, PLAYER_VALUES, Case, Subject, plain, refusal

BOOL = ["bool"]
UNIT = ["float", 0.0, 1.0, 0.5]
LEAVES = {
    "bool": schemas.Bool,
    "int": schemas.Int,
    "enum": schemas.Enum,
    "rotation": schemas.Rotation,
    "float": schemas.Float,
    "raw": schemas.RawFloat,
    "angle": schemas.Angle,
    "string": schemas.String,
    "bytes": schemas.Bytes,
}


def fields_of(pairs: list[Any]) -> dict[str, schemas.Field]:
    fields = {name: field_of(field) for name, field in pairs}
    schemas.require(len(fields) == len(pairs), "two fields have one name")
    return fields


def field_of(declared: list[Any]) -> schemas.Field:
    match declared:
        case ["array", least, most, item]:
            return schemas.Array(least, most, field_of(item))
        case ["optional", item]:
            return schemas.Optional(field_of(item))
        case ["vector", *axes]:
            return schemas.Vector(list(map(field_of, axes)))
        case ["schema", pairs]:
            return schemas.Nested(fields_of(pairs))
    return LEAVES[declared[0]](*declared[1:])


def schema_of(declared: dict[str, Any]) -> schemas.Schema:
    """The tree of a declaration, not yet checked."""
    return schemas.Schema(declared["name"], declared["version"], fields_of(declared["fields"]))


def canonical_of(declared: dict[str, Any]) -> str:
    """Refuses a declaration that the specification does not allow."""
    return schemas.canonical(schemas.parse(schemas.canonical(schema_of(declared))))


def declare(*fields: list[Any], name: str = "s", version: int = 1) -> dict[str, Any]:
    return {"name": name, "version": version, "fields": list(fields)}


def accepted(about: str, declared: dict[str, Any], text: str) -> Case:
    assert canonical_of(declared) == text, canonical_of(declared)
    fingerprint = f"{schemas.fingerprint(schemas.parse(text)):016x}"
    return {"about": about, "declared": declared, "canonical": text, "fingerprint": fingerprint}


def written(about: str, field: list[Any], *lines: str) -> Case:
    """A schema whose one field is v, and that field's lines."""
    return accepted(about, declare(["v", field]), "\n".join(["schema s 1", *lines, ""]))


def reals() -> Iterator[Case]:
    for about, parameters, text in [
        ("whole reals have no point", (-500.0, 1e3, 1.0), "-500 1000 1"),
        ("minus zero", (-0.0, -0.0, 1.0), "0 0 1"),
        ("no exponent", (0.0, 1e-5, 1.5e-10), "0 0.00001 0.00000000015"),
        ("zeros after the fewest digits", (0.0, 1e23, 1e22), f"0 {10**23} {10**22}"),
        (
            "zeros, and not the exact digits",
            (0.0, 2.0**70, 2.0**60),
            "0 1180591620717411300000 1152921504606847000",
        ),
        (
            "all the digits that it needs",
            (0.1 + 0.2, 2 / 3, 1 / 512),
            "0.30000000000000004 0.6666666666666666 0.001953125",
        ),
        ("a widened binary32", (0.0, 1.0, 0.10000000149011612), "0 1 0.10000000149011612"),
        ("the nearest of equally short ones", (5e-324, 1.0, 1.0), f"0.{'0' * 323}5 1 1"),
        ("ends stay where they are", (0.004, 0.996, 0.01), "0.004 0.996 0.01"),
    ]:
        yield written(about, ["float", *parameters], f"v: float {text}")


def formats() -> Iterator[Case]:
    for name, text in [
        ("cube:32", "cube:32"),
        ("torus:32+sign", "torus:32+sign"),
        ("smallest-three:32", "smallest-three:10,10,10"),
        ("smallest-three:33+sign", "smallest-three:10,10,10+sign"),
        ("exp-map:30+zero", "exp-map:10,10,10+zero"),
        ("cayley:7,12,9+sign+zero", "cayley:7,12,9+sign+zero"),
        ("spz", "spz:32"),
    ]:
        yield written("a format's name", ["rotation", name], f"v: rotation {text}")
    for family in ("smallest-three", "half-angle", "euler-zyx", "euler-zxz"):
        for bits in (30, 31, 32):  # each remainder of the split into three
            declared = declare(["v", ["rotation", f"{family}:{bits}"]])
            yield accepted("a whole width is split", declared, canonical_of(declared))


def names_and_containers() -> Iterator[Case]:
    yield accepted("no fields", declare(name="a b", version=0), 'schema "a b" 0\n')
    yield accepted(
        "fields keep their order, and names are not normalised",
        declare(["z", BOOL], ["\xe9", BOOL], ["e\u0301", BOOL], ["Z", BOOL]),
        'schema s 1\nz: bool\n"\xe9": bool\n"e\u0301": bool\nZ: bool\n',
    )
    yield written("escapes", ["enum", ["b", 'a"\\\n']], r'v: enum b "a\x22\x5c\x0a"')
    yield written(
        "one width",
        ["vector", ["raw", 16], ["raw", 16]],
        "v: vec2",
        "v.x: float raw 16",
        "v.y: float raw 16",
    )
    yield written(
        "paths",
        ["array", 2, 2, ["optional", ["schema", [["a.b", ["int", -0, 2**64 - 1]]]]]],
        *("v: array 2 2", "v[]: optional", "v[]?: schema", f'v[]?."a.b": int 0 {2**64 - 1}'),
    )
    yield written("the most values", ["string", 2**24 - 1], f"v: string {2**24 - 1}")


def nested(depth: int, innermost: list[Any]) -> list[Any]:
    return ["array", 0, 1, nested(depth - 1, innermost)] if depth else innermost


def refused_declarations() -> Iterator[Case]:
    fields = [
        *(["int", 1, 0], ["int", -1, 2**63], ["int", 0, 2**64], ["int", -(2**63) - 1, 0]),
        *(["enum", []], ["enum", ["a", "a"]], ["enum", [""]], ["enum", ["n" * 256]]),
        *(["rotation", name] for name in ("cube:11", "cube:65", "sphere:32", "cube:10,10,10")),
        *(["float", 1.0, 0.0, 0.5], ["float", 0.0, 1.0, 0.0], ["float", 0.0, 1.0, -0.5]),
        *(["float", 0.0, 0.0, nextafter(1e-100, 0)], ["float", 0.0, 1.0, nextafter(1e100, 1e101)]),
        *(["float", 0.0, 2.0**48 + 1, 1.0], ["float", -(2.0**48) - 1, 0.0, 1.0]),
        *(["raw", 8], ["raw", 24], ["angle", 0], ["angle", 49]),
        *(["string", 0], ["string", 2**24], ["bytes", 0], ["bytes", 2**24]),
        *(["array", 0, 0, BOOL], ["array", 0, 2**20 + 1, BOOL], ["array", 1, 2, BOOL]),
        *(["optional", ["optional", BOOL]], ["array", 0, 2**20, ["string", 15]]),
        *(["vector", UNIT, ["raw", 16]], ["vector", ["raw", 16], ["raw", 32]]),
        *(nested(32, BOOL), nested(31, ["vector", UNIT, UNIT])),
    ]
    for declared in [
        *(declare(["v", field]) for field in fields),
        *(declare(name=""), declare(name="€" * 85 + "!"), declare(version=-1)),
        *(declare(version=2**32), declare(["", BOOL]), declare(["a", BOOL], ["a", BOOL])),
        declare(["a", ["string", 2**24 - 1]], ["b", BOOL]),
    ]:
        yield {"declared": declared, "refused": str(refusal(canonical_of, declared))}


def end_to_end() -> Iterator[Case]:
    def good(subject: Subject, *values: Any) -> Case:
        data = b"".join(records.encode(subject.schema, own) for own in values)
        decoded = records.decode_many(subject.schema, data)
        assert len(decoded) == len(values)
        return plain(
            {"canonical": subject.text, "values": values, "records": data, "decoded": decoded}
        )

    def bad(subject: Subject, data: bytes) -> Case:
        reason = refusal(records.decode_many, subject.schema, data)
        return {"canonical": subject.text, "records": data.hex(), "refused": str(reason)}

    bit, silent = Subject("bit", "v: bool"), {"to": None, "text": "", "marks": []}
    yield good(PLAYER)
    yield good(PLAYER, *(PLAYER_VALUES | {"id": id, "health": 25 * id} for id in range(5)))
    yield good(CHAT, CHAT_VALUES, silent, silent | {"text": "€" * 6, "marks": ["red"] * 3}, silent)
    yield good(bit, {"v": True}, {"v": False}, {"v": True})

    player, chat = (
        records.encode(PLAYER.schema, PLAYER_VALUES),
        records.encode(CHAT.schema, CHAT_VALUES),
    )
    yield bad(PLAYER, player + player[:-1])
    yield bad(PLAYER, player + b"\0")
    yield bad(PLAYER, player[:-1] + bytes([player[-1] | 0x80]) + player)
    yield bad(CHAT, chat + chat[:-1])
    yield bad(CHAT, chat[:-1] + bytes([chat[-1] | 0x80]) + chat)
    yield bad(bit, b"\1\3")
    yield bad(PING, b"")


def cases() -> Iterator[Case]:
    for group in (reals, formats, names_and_containers, refused_declarations, end_to_end):
        yield from group()
