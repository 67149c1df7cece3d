"""The C header for some schemas: their structs, their tables for the core, and their functions."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from qpack.errors import brief
from qpack.export import MARK
from qpack.export.names import Scope, word
from qpack.packets.containers import Array, Optional, Vector
from qpack.packets.encoder import id_size
from qpack.packets.field import Field
from qpack.packets.layout import dtype_of
from qpack.packets.manifest import write_manifest
from qpack.packets.program import coding_of, storage_of
from qpack.packets.scalars import Bool, Bytes, Enum, Rotation, String
from qpack.packets.schema import Schema
from qpack.rotations.formats import Format
from qpack.snapshots.entities import Part, can_be_entity, parts_of

_RECORD = """
static inline qpack_status {encode}(const {type} *record,
        uint8_t *bytes, size_t capacity, size_t *size, qpack_fault *fault) {{
    return qpack_record_encode({fields}, record, bytes, capacity, size, fault);
}}

static inline qpack_status {decode}({type} *record,
        const uint8_t *bytes, size_t size, qpack_fault *fault) {{
    return qpack_record_decode({fields}, bytes, size, record, NULL, fault);
}}
"""
_PACKET = """
static inline qpack_status {encode_packet}(const {type} *record,
        uint8_t *packet, size_t capacity, size_t *size, qpack_fault *fault) {{
    return qpack_packet_encode(&{frame}, {fields}, record, packet, capacity, size, fault);
}}

static inline qpack_status {decode_packet}({type} *record,
        const uint8_t *packet, size_t size, qpack_fault *fault) {{
    return qpack_packet_decode(&{frame}, {fields}, packet, size, record, fault);
}}
"""
_RECEIVER = """
static inline void {init_receiver}(qpack_receiver *receiver, void *memory, size_t capacity) {{
    qpack_receiver_init(receiver, &{entity}, memory, capacity);
}}
"""

#: A C type, and the array bounds that follow a declared name.
CType = tuple[str, str]


def _number_type(field: Field) -> str:
    dtype = dtype_of(field).base
    if dtype.kind == "f":
        return "float" if dtype.itemsize == 4 else "double"
    return "bool" if isinstance(field, Bool) else f"{dtype.name}_t"


def _owner(schema: Schema) -> str:
    return f"the schema {schema.name!r}, version {schema.version}"


def _listed(items: Iterable[object]) -> str:
    return textwrap.fill(
        ", ".join(map(str, items)), 100, initial_indent="    ", subsequent_indent="    "
    )


def _part(part: Part) -> str:
    widths = ", ".join(map(str, part.widths))
    return f"{{{part.radix}, {len(part.widths)}, {{{widths}}}, {part.moves:d}, {{0}}}}"


class Header:
    """Collects a header's text. Every identifier in it goes through one scope."""

    def __init__(
        self, prefix: str, schemas: Sequence[tuple[Schema, int | None]], checksum: bool
    ) -> None:
        self._prefix, self._checksum, self._scope = prefix, checksum, Scope()
        self._parts: list[str] = []
        self._tables: dict[bytes, str] = {}
        self._guard = self._scope.claim(f"{prefix.upper()}_H_INCLUDED", "the header's guard")
        latest = {
            schema.name: schema.version for schema, _ in sorted(schemas, key=lambda e: e[0].version)
        }
        self._titles = {
            schema: f"{prefix}_{word(schema.name)}"
            + f"_v{schema.version}" * (schema.version != latest[schema.name])
            for schema, _ in schemas
        }
        self._made: dict[tuple[str, str], str] = {}
        self._structs: dict[str, list[tuple[str, CType]]] = {}
        for schema, id in schemas:
            self._add_schema(schema, id)
        forms = {id: schema.canonical for schema, id in schemas if id is not None}
        manifest = self._scope.claim(f"{prefix}_manifest", "the manifest")
        self._parts.append(
            "/* What Registry.manifest() gives for these schemas. */\n"
            f"static const uint8_t {manifest}[] = "
            f"{{\n{_listed(write_manifest(checksum, forms))}}};\n"
        )

    def text(self) -> str:
        """Return the whole header."""
        notice = f"/* Written by {MARK}. Do not edit. */"
        start = f"{notice}\n#ifndef {self._guard}\n#define {self._guard}\n"
        return "\n".join([start, '#include "qpack.h"\n', *self._parts, "#endif\n"])

    def _constants(self, title: str, owner: str, values: Iterable[tuple[str, object]]) -> None:
        lines = (
            "#define "
            f"{self._scope.claim(f'{title}_{word(key)}'.upper(), f'{brief(key)} of {owner}')} "
            f"{value}\n"
            for key, value in values
        )
        self._parts.append("".join(lines))

    def _members(self, field: Field, title: str, owner: str) -> list[tuple[str, CType]]:
        if isinstance(field, Schema):
            scope, members = Scope(), []
            for name, child in field.fields.items():
                inner = f"{brief(name)} in {owner}"
                member = scope.member(name, self._prefix, inner)
                members.append((member, self._type(child, f"{title}_{word(name)}", inner)))
            return members
        if isinstance(field, Optional):
            return [
                ("present", ("bool", "")),
                (
                    "value",
                    self._type(
                        field.item,
                        title if isinstance(field.item, Enum) else f"{title}_value",
                        owner,
                    ),
                ),
            ]
        length = ("length", ("uint32_t", ""))
        if isinstance(field, Array):
            base, bounds = self._type(field.item, f"{title}_item", owner)
            return [length, ("items", (base, f"[{field.max_length}]{bounds}"))]
        most = field._values - 1
        return [
            length,
            ("text", ("char", f"[{most + 1}]"))
            if isinstance(field, String)
            else ("items", ("uint8_t", f"[{most}]")),
        ]

    def _type(self, field: Field, title: str, owner: str) -> CType:
        """Return a field's C type, after writing any struct or constants that it needs."""
        if isinstance(field, Array) and field.length:
            base, bounds = self._type(field.item, title, owner)
            return base, f"[{field.length}]{bounds}"
        if isinstance(field, Schema) and field in self._titles:
            title, owner = self._titles[field], _owner(field)
        if not isinstance(field, Schema | Array | Optional | String | Bytes):
            if isinstance(field, Enum):
                self._constants(
                    title, owner, ((name, index) for index, name in enumerate(field.names))
                )
            return _number_type(field), "".join(f"[{size}]" for size in dtype_of(field).shape)
        if (key := (title, owner)) not in self._made:
            members = self._members(field, title, owner)
            self._made[key] = name = self._scope.claim(title, owner)
            self._structs[name] = members
            shown = members or [("unused", ("char", ""))]  # C has no empty struct
            lines = "".join(f"    {base} {member}{bounds};\n" for member, (base, bounds) in shown)
            self._parts.append(f"typedef struct {{\n{lines}}} {name};\n")
        return self._made[key], ""

    def _format(self, form: Format | None) -> str:
        if form is None:
            return "QPACK_NO_FORMAT"
        if form.table and form.table not in self._tables:
            self._tables[form.table] = name = self._scope.claim(
                f"{self._prefix}_bands{len(self._tables)}", "a table"
            )
            self._parts.append(
                f"static const double {name}[] = "
                f"{{\n{_listed(np.frombuffer(form.table).tolist())}}};\n"
            )
        family = form.family.upper().replace("-", "_")
        sizes, table = ", ".join(map(str, form.sizes)), self._tables.get(form.table, "NULL")
        return (
            f"{{QPACK_{family}, {form.bits}, {form.sign:d}, {form.zero:d}, {{{sizes}}}, {table}}}"
        )

    def _rows(self, field: Field, ctype: CType, offset: str) -> Iterator[str]:
        """Yield the ``qpack_field`` initialisers of a field and its children."""
        (base, bounds), coding = ctype, coding_of(field)
        storage = "U32" if isinstance(field, String) else storage_of(field)
        form = self._format(field.codec._format if isinstance(field, Rotation) else None)
        flags = f"{coding.clamp:d}, {isinstance(field, Rotation) and field.codec.scalar_first:d}"
        kind = f"QPACK_{coding.kind}, QPACK_{storage}, {field._own_bits}, {flags}"
        place = f"{field._nodes}, {offset}, sizeof({base}{bounds})"
        codes = f"{field.min_bits}u, {coding.base}u, {coding.top}u"
        reals = f"{coding.min!r}, {coding.max!r}, {coding.step!r}"
        yield f"    {{{kind}, {place},\n     {codes}, {reals}, {form}}},\n"
        inner = base, bounds.partition("]")[2]
        if isinstance(field, Schema):
            for child, (member, own) in zip(
                field.fields.values(), self._structs[base], strict=True
            ):
                yield from self._rows(child, own, f"offsetof({base}, {member})")
        elif isinstance(field, Vector):
            for axis, child in enumerate(field._children.values()):
                yield from self._rows(child, inner, f"{axis} * sizeof({base})")
        elif isinstance(field, Array) and field.length:
            yield from self._rows(field.item, inner, "0")
        elif isinstance(field, Array | Optional):
            member, (held, shape) = self._structs[base][1]
            item = held, shape.partition("]")[2] if isinstance(field, Array) else shape
            yield from self._rows(field.item, item, f"offsetof({base}, {member})")

    def _add_schema(self, schema: Schema, id: int | None) -> None:
        title, owner = self._titles[schema], _owner(schema)
        ctype = self._type(schema, title, owner)
        constants: dict[str, object] = {
            "version": f"{schema.version}u",
            "fingerprint": f"UINT64_C({schema.fingerprint:#x})",
        }
        constants |= {
            "min_bits": schema.min_bits,
            "max_bits": schema.max_bits,
            "max_size": schema.max_bytes,
        }
        if id is not None:
            constants |= {
                "id": id,
                "max_packet_size": id_size(id) + schema.max_bytes + 4 * self._checksum,
            }
        self._constants(title, owner, constants.items())

        words = ("encode", "decode", "encode_packet", "decode_packet", "init_receiver")
        names = {w: self._scope.claim(f"{title}_{w}", f"a function of {owner}") for w in words}
        names |= {
            w: self._scope.claim(f"{title}_qpack_{w}", f"a table of {owner}")
            for w in ("fields", "frame", "parts", "entity")
        }
        rows = "".join(self._rows(schema, ctype, "0"))
        text = f"static const qpack_field {names['fields']}[] = {{\n{rows}}};\n" + _RECORD.format(
            type=ctype[0], **names
        )
        if id is not None:
            frame = id, constants["fingerprint"], int(self._checksum)
            text += f"\nstatic const qpack_frame {names['frame']} = {{\n{_listed(frame)}}};\n"
            text += _PACKET.format(type=ctype[0], **names)
        if can_be_entity(schema):
            parts = [_part(part) for part in parts_of(schema)]
            text += f"\nstatic const qpack_part {names['parts']}[] = {{\n{_listed(parts)}}};\n"
            entity = (
                names["fields"],
                names["parts"],
                len(parts),
                schema.max_bytes,
                constants["fingerprint"],
            )
            text += (
                f"static const qpack_entity_schema {names['entity']} = {{\n{_listed(entity)}}};\n"
            )
            text += _RECEIVER.format(**names)
        self._parts.append(text)
