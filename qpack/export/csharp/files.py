"""The files of an export to C#."""

from base64 import b64encode
from collections.abc import Iterator
from pathlib import Path

from qpack.export import MARK
from qpack.export.c.files import cmake_file
from qpack.export.catalog import Catalog, owner_of
from qpack.export.core import core_files, player_files
from qpack.export.csharp.fields import (
    OBJECT_MEMBERS,
    Typed,
    Types,
    block,
    identifier,
    reading,
    text,
    writing,
)
from qpack.export.description import laid_out, schema_bytes, world_bytes
from qpack.export.names import Scope
from qpack.packets.field import Field, children_of, structure_of
from qpack.packets.schema import Schema
from qpack.packets.world import World

_RUNTIME = Path(__file__).with_name("runtime")
_NOTICE = f"// {MARK}. Do not edit.\n"
_RESERVED = {"Qpack", "System", "Schemas"}
_RECEIVER_MEMBERS = OBJECT_MEMBERS | {
    *("Tick", "Receive", "TryReceive", "Ack", "MaxAckSize", "State", "Sample", "Changes"),
    *("Dispose", "Start"),
}


def _runtime(*names: str) -> dict[str, str]:
    titles = [f"Qpack{name}.cs" for name in ("Common", *names)]
    return {title: _NOTICE + (_RUNTIME / title).read_text("utf-8") for title in titles}


def _encoded(data: bytes) -> str:
    return f'"{b64encode(data).decode()}"'


def _labelled(field: Field, label: str) -> Iterator[tuple[str, int]]:
    """Yield each field's part of a path, and the entries that it spans in the core's table."""
    yield text(label), structure_of(field).nodes
    for own, child in children_of(field).items():
        yield from _labelled(child, own)


def _schema_class(catalog: Catalog, schema: Schema, typed: Typed) -> list[str]:
    """Return the class that reads and writes a schema's struct. No user's name has its suffix."""
    name, id = f"{typed.type}_Schema", catalog.ids[schema]
    labels, spans = zip(*_labelled(schema, schema.name), strict=True)
    layout = f"int at, ref {typed.type} value"
    members = [
        f"internal {name}() : base({-1 if id is None else id}, {schema.max_bytes}, "
        f"{typed.node.size},",
        f"    new[] {{ {', '.join(labels)} }},",
        f"    new[] {{ {', '.join(map(str, spans))} }},",
        f"    {_encoded(schema_bytes(catalog, schema))}) {{ }}",
        "",
        *block(
            f"internal override void Read(Qpack.Layout from, {layout})",
            reading(typed, "value", "at"),
        ),
        "",
        *block(
            f"internal override void Write(Qpack.Layout to, {layout})",
            writing(typed, "value", "at", schema.name),
        ),
    ]
    return [*block(f"internal sealed class {name} : Qpack.Schema<{typed.type}>", members), ""]


def _receiver_class(world: World, scope: Scope, made: dict[Schema, tuple[str, str]]) -> list[str]:
    owner = f"the world {world.name!r}"
    name = scope.claim(f"{identifier(world.name)}Receiver", owner)
    members, lines, kinds = Scope("C#", _RECEIVER_MEMBERS | {name}), [], []
    for key, schema in world.kinds.items():
        kinds.append(members.claim(identifier(key), f"the kind {key!r} of {owner}"))
        struct, member = made[schema]
        own = f"global::Qpack.Entities<{struct}>"
        lines.append(f"public readonly {own} {kinds[-1]} = new {own}({member});")
    start = (
        f"Start(new global::Qpack.Entities[] {{ {', '.join(kinds)} }}, "
        f"{_encoded(world_bytes(world))}, reliable, maxEntities);"
    )
    lines += ["", *block(f"public {name}(bool reliable = false, int maxEntities = 65536)", [start])]
    return [*block(f"public sealed class {name} : global::Qpack.WorldReceiver", lines), ""]


def csharp_files(prefix: str, catalog: Catalog) -> dict[str, str]:
    """Return the text of each file for some schemas, by its name."""
    scope = Scope("C#", _RESERVED)
    space = Scope("C#", _RESERVED).claim(identifier(prefix), "the namespace")
    titles = {own: identifier(own.name + catalog.suffix(own)) for own in catalog.ids}
    types, members = Types(scope, titles), Scope("C#", OBJECT_MEMBERS | _RESERVED | {"Manifest"})
    classes, listed, made = [], [], {}
    for schema, title in titles.items():
        typed = types.typed(laid_out(schema), title, owner_of(schema))
        classes += _schema_class(catalog, schema, typed)
        member = members.claim(title, owner_of(schema))
        listed.append(
            f"public static readonly Qpack.Schema<{typed.type}> {member} = "
            f"new {typed.type}_Schema();"
        )
        made[schema] = typed.type, f"global::{space}.Schemas.{member}"
    listed += [
        "",
        "/// <summary>What Registry.manifest() gives, for the server to compare.</summary>",
        "public static readonly byte[] Manifest =",
        f"    System.Convert.FromBase64String({_encoded(catalog.manifest())});",
    ]
    receivers = [line for world in catalog.worlds for line in _receiver_class(world, scope, made)]
    lines = [*types.lines, *block("public static class Schemas", listed), "", *receivers, *classes]
    source = _NOTICE + "\n".join(block(f"namespace {space}", lines[:-1])) + "\n"
    runtime = _runtime("Native", "Values", "Records", "Worlds")
    return {f"{space}.Schemas.cs": source} | runtime | core_files(for_hosts=True) | cmake_file()


def csharp_player_files() -> dict[str, str]:
    """Return the text of each of the player's files."""
    return _runtime("Player") | player_files(for_hosts=True) | cmake_file()
