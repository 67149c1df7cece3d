"""The part of a C header that has a world: its tables, and functions for each kind's structs."""

from collections.abc import Mapping
from typing import NamedTuple

from qpack.export.c.initialisers import initialiser, listed
from qpack.export.catalog import stepped_flags
from qpack.export.names import Scope, word
from qpack.packets.schema import Schema
from qpack.packets.world import World
from qpack.snapshots.parts import parts_of

_KIND = """
static inline bool {next}(const qpack_receiver *receiver, double time,
        size_t *cursor, uint64_t *id, {type} *entity) {{
    {type} spare;
    return qpack_next_drawn(receiver, &{world}, {number}, time, cursor, id, entity, &spare);
}}

static inline qpack_status {pack}(const {type} *entities, size_t count,
        uint8_t *records, size_t *bad, qpack_fault *fault) {{
    return qpack_entities_pack({kinds} + {number}, entities, count, records, bad, fault);
}}
"""


class Declared(NamedTuple):
    """The names of a schema's struct, and of its table of fields."""

    type: str
    fields: str


def entity_schema(schema: Schema, fields: str, parts: str, is_world: bool) -> tuple[str, str]:
    """Return the definition of a schema's parts, and the initialiser of its entity's schema."""
    rows = [initialiser("qpack_part", part.members()) for part in parts_of(schema, is_world)]
    members = {
        "fields": fields,
        "parts": parts,
        "part_count": len(rows),
        "record_size": schema.max_bytes,
        "fingerprint": f"UINT64_C({schema.fingerprint:#x})",
    }
    table = f"static const qpack_part {parts}[] = {{\n{listed(rows)}}};\n"
    return table, initialiser("qpack_entity_schema", members)


def world_text(world: World, prefix: str, scope: Scope, declared: Mapping[Schema, Declared]) -> str:
    """Return all that a world adds to a header."""
    title, owner = f"{prefix}_{word(world.name)}", f"the world {world.name!r}"
    name, kinds, stepped = (
        scope.claim(f"{title}_{part}", owner) for part in ("world", "qpack_kinds", "qpack_stepped")
    )
    text = f"#define {scope.claim(f'{title}_kinds'.upper(), owner)} {len(world.kinds)}\n"
    tables, entities, flags, functions = "", [], [], ""
    for number, schema in enumerate(world.kinds.values()):
        own, kind_owner = word(schema.name), f"the kind {schema.name!r} of {owner}"
        text += f"#define {scope.claim(f'{title}_{own}'.upper(), kind_owner)} {number}\n"
        parts = scope.claim(f"{title}_qpack_parts{number}", kind_owner)
        table, entity = entity_schema(schema, declared[schema].fields, parts, is_world=True)
        entities.append(entity)
        flags.append(scope.claim(f"{title}_qpack_stepped{number}", kind_owner))
        steps = listed(map(int, stepped_flags(world, schema)))
        tables += f"{table}static const uint8_t {flags[-1]}[] = {{\n{steps}}};\n"
        verbs = {
            verb: scope.claim(f"{title}_{verb}_{own}", kind_owner) for verb in ("next", "pack")
        }
        functions += _KIND.format(
            type=declared[schema].type, world=name, kinds=kinds, number=number, **verbs
        )
    return (
        f"{text}\n{tables}"
        f"static const qpack_entity_schema {kinds}[] = {{\n{listed(entities)}}};\n"
        f"static const uint8_t *const {stepped}[] = {{\n{listed(flags)}}};\n"
        f"static const qpack_world {name} = {{\n"
        f"    {kinds}, {len(entities)}, UINT64_C({world.fingerprint:#x}), {stepped}}};\n{functions}"
    )
