"""Schemas in TOML. A field's keys are its class's arguments, beside ``type``."""

import inspect
import os
import re
import tomllib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import tomli_w

from qpack.common.arguments import check_flag, check_whole
from qpack.common.text import decode_text
from qpack.errors import DecodeError, SchemaError, brief, located, suggestion
from qpack.packets import limits
from qpack.packets.containers import Array, Optional, Vec2, Vec3
from qpack.packets.enums import Enum
from qpack.packets.field import Field, arguments_of, structure_of
from qpack.packets.named_fields import NamedFields
from qpack.packets.names import check_name, quoted
from qpack.packets.scalars import Angle, Bool, Bytes, Float, Int, Rotation, String

_CLASSES = (Bool, Int, Float, Vec2, Vec3, Angle, Rotation, Enum, String, Bytes, Array, Optional)
_TYPES: dict[str, type[Field]] = {cls.__name__.lower(): cls for cls in _CLASSES} | {
    "schema": NamedFields
}

TomlTable = dict[str, Any]
#: ``Schema``, which passes itself in because it imports this module.
S = TypeVar("S", bound=NamedFields)


class WorldTable(NamedTuple, Generic[S]):
    """The arguments of a ``World``."""

    name: str
    kinds: list[S]
    stepped: list[str]


class Document(NamedTuple, Generic[S]):
    """A schema file. A schema without an id is only there for others to use."""

    schemas: list[tuple[S, int | None]]
    checksum: bool
    worlds: Sequence[WorldTable[S]] = ()

    def latest(self, name: str | None) -> S:
        """Return the latest version of a schema; without a name, of the only one."""
        chosen = [schema for schema, _ in self.schemas if name in (None, schema.name)]
        if len({schema.name for schema in chosen}) != 1:
            names = sorted({schema.name for schema, _ in self.schemas})
            raise SchemaError(f"the schemas are {brief(names)}; name one{suggestion(name, names)}")
        return max(chosen, key=lambda schema: schema.version)


def _check_table(table: object, known: Iterable[str], required: Iterable[str]) -> TomlTable:
    if not isinstance(table, dict):
        raise SchemaError(f"expected a table of keys, not {brief(table)}")
    known = list(known)
    for key in table:
        if key not in known:
            raise SchemaError(
                f"unknown key {brief(key)}{suggestion(key, known)}; the keys are {', '.join(known)}"
            )
    for key in required:
        if key not in table:
            raise SchemaError(f"the key {key!r} is missing")
    return table


def _recode(field: Field, value: Any, to_toml: bool) -> Any:
    """Convert a default to or from TOML, which has no bytes and no None."""
    if isinstance(field, Optional):
        if value is None:
            raise SchemaError("TOML cannot hold a default with None inside it")
        return _recode(field.item, value, to_toml)
    if isinstance(field, Bytes):
        try:
            return value.hex() if to_toml else bytes.fromhex(value)
        except (TypeError, ValueError):
            raise SchemaError(
                f"default: bytes are written in hexadecimal, not as {brief(value)}"
            ) from None
    if isinstance(field, Array) and isinstance(value, list):
        return [_recode(field.item, item, to_toml) for item in value]
    if isinstance(field, NamedFields) and isinstance(value, dict):
        return {
            key: _recode(field.fields[key], part, to_toml) if key in field.fields else part
            for key, part in value.items()
            if part is not None or field.fields[key].default is not None
        }
    return value


class _Reader(Generic[S]):
    """Builds the schemas of one file, each once, in whatever order they refer to each other."""

    def __init__(self, tables: list[Any], schema_class: type[S]) -> None:
        self._schema_class = schema_class
        self.tables: dict[tuple[str, int], TomlTable] = {}
        self._built: dict[tuple[str, int], S | None] = {}
        check_whole(len(tables), "the number of schemas", 1, limits.SCHEMAS)
        for number, table in enumerate(tables, 1):
            with located(f"[[schema]] number {number}"):
                _check_table(table, ("name", "version", "id", "fields"), ("name", "fields"))
                name = check_name(table["name"], "name")
                key = name, check_whole(table.get("version", 1), "version", 0, limits.VERSION)
                if key in self.tables:
                    raise SchemaError(f"{quoted(name)} version {key[1]} is defined twice")
                self.tables[key] = table

    def named(self, key: tuple[str, int], depth: int = 0) -> S:
        if key not in self._built:
            self._built[key] = None
            self._built[key] = self._schema(self.tables[key], depth)
        schema = self._built[key]
        if schema is None:
            raise SchemaError(f"{quoted(key[0])} contains itself")
        return schema

    def _schema(self, table: TomlTable, depth: int) -> S:
        if not isinstance(table["fields"], dict):
            raise SchemaError(f"fields must be a table, not {brief(table['fields'])}")
        fields = {}
        for key, definition in table["fields"].items():
            with located(f"{quoted(check_name(table['name'], 'name'))}.{quoted(key)}"):
                fields[key] = self._field(definition, depth + 1)
        return self._schema_class(table["name"], fields, version=table.get("version", 1))

    def _reference(self, table: TomlTable, depth: int) -> S:
        name, version = table["name"], table.get("version")
        keys = [key for key in self.tables if key[0] == name and version in (None, key[1])]
        if len(keys) > 1:
            raise SchemaError(
                f"there are several versions of {brief(name)}; say which with version"
            )
        if not keys:
            hint = (
                suggestion(name, (key[0] for key in self.tables))
                if version is None
                else f" of version {brief(version)}"
            )
            raise SchemaError(f"there is no schema {brief(name)}{hint}")
        return self.named(keys[0], depth)

    def world(self, table: Any, number: int) -> WorldTable[S]:
        with located(f"[[world]] number {number}"):
            _check_table(table, ("name", "kinds", "stepped"), ("name", "kinds"))
            for key in ("kinds", "stepped"):
                if not isinstance(table.get(key, []), list):
                    raise SchemaError(f"{key} must be a list, not {brief(table[key])}")
            kinds = []
            for kind in table["kinds"]:
                reference = {"name": kind} if isinstance(kind, str) else kind
                _check_table(reference, ("name", "version"), ["name"])
                kinds.append(self._reference(reference, 0))
            return WorldTable(check_name(table["name"], "name"), kinds, table.get("stepped", []))

    def _field(self, table: Any, depth: int) -> Field:
        if depth > limits.DEPTH:
            raise SchemaError(f"there are more than {limits.DEPTH} levels of nesting")
        if not isinstance(table, dict):
            raise SchemaError(f'a field is a table such as {{ type = "bool" }}, not {brief(table)}')
        if "type" not in table:
            near = next((f" (is {brief(k)} meant?)" for k in table if suggestion(k, ["type"])), "")
            raise SchemaError(f"the key 'type' is missing{near}")
        cls = _TYPES.get(str(table["type"]).lower())
        if cls is None:
            hint = suggestion(table["type"], _TYPES)
            raise SchemaError(
                f"unknown type {brief(table['type'])}{hint}; the types are {', '.join(_TYPES)}"
            )
        if cls is NamedFields:
            _check_table(table, ("type", "name", "version", "fields"), ["name"])
            is_inline = "fields" in table
            return self._schema(table, depth) if is_inline else self._reference(table, depth)
        return self._construct(cls, table, depth)

    def _construct(self, cls: type[Field], table: TomlTable, depth: int) -> Field:
        takes = [
            p for p in inspect.signature(cls).parameters.values() if p.kind != p.VAR_POSITIONAL
        ]
        _check_table(
            table,
            ["type", *(p.name for p in takes)],
            (p.name for p in takes if p.default is p.empty),
        )
        arguments = {key: value for key, value in table.items() if key not in ("type", "default")}
        if "item" in arguments:
            with located("item"):
                arguments["item"] = self._field(arguments["item"], depth + 1)
        if not isinstance(arguments.get("names", []), list):
            raise SchemaError(f"names must be a list, not {brief(arguments['names'])}")
        make: Any = cls
        field: Field = make(**arguments)
        if "default" in table:
            field = make(**arguments, default=_recode(field, table["default"], to_toml=False))
        return field


def parse(text: str, schema_class: type[S]) -> Document[S]:
    """Read a schema file."""
    if not isinstance(text, str):
        raise SchemaError(f"expected TOML as text, not {type(text).__name__}")
    # tomllib takes time and memory by the square of a key's length.
    if re.search(
        r"""^[ \t\[]*(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){100}""", text, re.M
    ):
        raise SchemaError(f"there are more than {limits.DEPTH} levels of nesting")
    try:
        top = tomllib.loads(text.removeprefix("\ufeff"))
    except RecursionError:
        raise SchemaError(f"there are more than {limits.DEPTH} levels of nesting") from None
    except ValueError as error:
        raise SchemaError(f"not valid TOML: {error}") from None
    tables = _check_table(top, ("checksum", "schema", "world"), ()).get("schema")
    if not tables:
        raise SchemaError("there is no [[schema]] table")
    reader = _Reader(tables if isinstance(tables, list) else [tables], schema_class)
    schemas = [(reader.named(key), table.get("id")) for key, table in reader.tables.items()]
    listed = top.get("world", [])
    listed = listed if isinstance(listed, list) else [listed]
    check_whole(len(listed), "the number of worlds", 0, limits.WORLDS)
    worlds = [reader.world(table, number) for number, table in enumerate(listed, 1)]
    return Document(schemas, check_flag(top.get("checksum", True), "checksum"), worlds)


def read(path: str | os.PathLike[str], schema_class: type[S]) -> Document[S]:
    """Read a schema file from disk."""
    with open(path, "rb") as file:
        data = file.read(limits.MANIFEST_BYTES + 1)
    if len(data) > limits.MANIFEST_BYTES:
        raise SchemaError(f"a schema file is limited to {limits.MANIFEST_BYTES:,} bytes")
    try:
        text, guessed = decode_text(data)
    except DecodeError as error:
        raise SchemaError(str(error)) from None
    document = parse(text, schema_class)
    # A wrong guess would change a name, and with it the fingerprint. In a comment it is harmless.
    if guessed and not dump(*document).isascii():
        raise SchemaError("a name is not ASCII and the file is not Unicode; save it as UTF-8")
    return document


def _table_of(field: Field) -> TomlTable:
    table: TomlTable = {"type": structure_of(field).type_name}
    for key, value in arguments_of(field).items():
        if key == "default":
            table[key] = _recode(field, value, to_toml=True)
        elif isinstance(value, Mapping):
            table[key] = {name: _table_of(child) for name, child in value.items()}
        else:
            table[key] = _table_of(value) if isinstance(value, Field) else value
    return table


def _array_table(key: str, table: TomlTable) -> str:
    # As a list of one, a short table would be written inline and could not be joined to others.
    return "[" + tomli_w.dumps({key: table}).replace("]\n", "]]\n", 1)


def dump(
    schemas: Iterable[tuple[NamedFields, int | None]],
    checksum: bool = True,
    worlds: Iterable[WorldTable[Any]] = (),
) -> str:
    """Write a schema file. The worlds' kinds must be among the schemas."""
    parts = [] if checksum else ["checksum = false\n"]
    versions: Counter[str] = Counter()
    for schema, id in schemas:
        table = _table_of(schema) | ({} if id is None else {"id": id})
        del table["type"]
        parts.append(_array_table("schema", table))
        versions[schema.name] += 1
    for name, kinds, stepped in worlds:
        listed: list[Any] = [kind.name for kind in kinds]
        if any(versions[kind.name] > 1 for kind in kinds):
            listed = [{"name": kind.name, "version": kind.version} for kind in kinds]
        table = {"name": name} | ({"stepped": stepped} if stepped else {}) | {"kinds": listed}
        parts.append(_array_table("world", table))
    return "\n".join(parts)
