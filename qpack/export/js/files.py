"""The files of an export to JavaScript."""

import json

from qpack.errors import SchemaError
from qpack.export import MARK
from qpack.export.catalog import Catalog, owner_of
from qpack.export.description import laid_out, schema_bytes, world_bytes
from qpack.export.js.bundle import bundle, joined
from qpack.export.js.fields import column_type, table, text, value_type
from qpack.export.names import Scope, word
from qpack.packets.schema import Schema
from qpack.packets.world import World

_NOTICE = f"// {MARK}. Do not edit.\n"
_SHARED = ("QpackError", "EncodeError", "DecodeError", "RotationCodec", "RenderClock")
_PACKAGE = {"package.json": json.dumps({"description": MARK, "type": "module"}) + "\n"}
#: A module may export keywords, such as `class`, but not these.
_RESERVED = {"default", "then", "manifest", "compare", "decodePacket", *_SHARED}

_MODULE = """\
{notice}import {{ Schema, comparer, field, fromHex, packetDecoder, world }}
  from "./qpack-runtime.js";

export {shared} from "./qpack-runtime.js";

{body}
export const manifest = fromHex("{manifest}");
export const compare = comparer(manifest);
export const decodePacket = packetDecoder([{packets}]);
"""
_DECLARATIONS = """{notice}import type * as qpack from "./qpack-runtime.js";

export {shared} from "./qpack-runtime.js";

{body}
/** What Registry.manifest() gives for these schemas. */
export declare const manifest: Uint8Array<ArrayBuffer>;
/** Lists how a peer's manifest differs from ours. */
export declare function compare(manifest: qpack.Bytes): string[];
export declare function decodePacket(packet: qpack.Bytes): {packets};
"""


def _schema(catalog: Catalog, schema: Schema) -> str:
    facts = (
        f"name: {text(schema.name)}, version: {schema.version}, "
        f"id: {json.dumps(catalog.ids[schema])}, maxSize: {schema.max_bytes}, "
        f"fingerprint: {schema.fingerprint:#x}n"
    )
    fields, description = table(laid_out(schema), indent="  "), schema_bytes(catalog, schema).hex()
    return f'new Schema(\n  {{ {facts} }},\n  {fields},\n  "{description}",\n)'


def _identifier(scope: Scope, name: str, owner: str) -> str:
    return scope.claim("_" + name if name[0].isdigit() else name, owner)


def world_name(catalog: Catalog, world: World) -> str:
    """Return a world's name, with World after it if a schema has the same."""
    is_taken = any(word(schema.name) == word(world.name) for schema in catalog.ids)
    return word(world.name) + "World" * is_taken


def js_files(prefix: str, catalog: Catalog) -> dict[str, str]:
    """Return the text of each file for some schemas, by its name."""
    scope, source, types, packets = Scope("JavaScript", _RESERVED), [], [], {}
    own_names = {schema: f"schema{number}" for number, schema in enumerate(catalog.ids)}

    def add(own: str, name: str, value: str, declared: str) -> None:
        source.append(f"const {own} = {value};\nexport {{ {own} as {name} }};\n")
        types.append(f"declare const {own}: {declared};\nexport {{ {own} as {name} }};\n")

    for schema, own in own_names.items():
        name = _identifier(scope, word(schema.name) + catalog.suffix(schema), owner_of(schema))
        given, found = value_type(schema, is_input=True), value_type(schema, is_input=False)
        has_id = catalog.ids[schema] is not None
        declared = f"qpack.{'PacketSchema' if has_id else 'Schema'}<\n  {given},\n  {found}\n>"
        add(own, name, _schema(catalog, schema), declared)
        if has_id:
            packets[own] = (
                f"\n  | {{ name: {text(schema.name)}; version: {schema.version}; "
                f"values: ReturnType<typeof {own}.decode> }}"
            )
    for number, world in enumerate(catalog.worlds):
        for kind in world.kinds.values():
            if "ids" in kind.fields:
                raise SchemaError(
                    f"{owner_of(kind)} has a field called ids, which in JavaScript is the name of "
                    "its entities' ids; rename it"
                )
        kinds = ", ".join(own_names[kind] for kind in world.kinds.values())
        columns = (
            f"  {text(k)}: {column_type(laid_out(own))};\n" for k, own in world.kinds.items()
        )
        add(
            f"world{number}",
            _identifier(scope, world_name(catalog, world), f"the world {world.name!r}"),
            f'world({text(world.name)}, [{kinds}], "{world_bytes(world).hex()}")',
            f"qpack.World<{{\n{''.join(columns)}}}>",
        )
    shared = {"notice": _NOTICE, "shared": f"{{ {', '.join(_SHARED)} }}"}
    runtime = bundle("netcode", "values.js", "records.js", "manifest.js", "world.js")
    manifest = catalog.manifest().hex()
    return {
        f"{prefix}.js": _MODULE.format(
            body="\n".join(source), manifest=manifest, packets=", ".join(packets), **shared
        ),
        f"{prefix}.d.ts": _DECLARATIONS.format(
            body="\n".join(types), packets="".join(packets.values()) or "never", **shared
        ),
        "qpack-runtime.js": _NOTICE + runtime,
        "qpack-runtime.d.ts": _NOTICE + joined("core-types.d.ts", "netcode-types.d.ts"),
    } | _PACKAGE


def js_player_files() -> dict[str, str]:
    """Return the text of each of the player's files."""
    return {
        "qpack-player.js": _NOTICE + bundle("player", "player.js", "three.js"),
        "qpack-player.d.ts": _NOTICE + joined("core-types.d.ts", "player-types.d.ts"),
    } | _PACKAGE
