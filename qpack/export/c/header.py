"""The C header for some schemas: their structs, their tables for the core, and their functions."""

from collections.abc import Iterable, Iterator

import numpy as np

from qpack.errors import brief
from qpack.export import FIRST_MARK, MARK
from qpack.export.c.initialisers import initialiser, listed
from qpack.export.c.worlds import Declared, entity_schema, world_text
from qpack.export.catalog import Catalog, owner_of
from qpack.export.names import Scope, word
from qpack.packets.containers import Array, Optional, Vector
from qpack.packets.enums import Enum
from qpack.packets.field import Field, children_of
from qpack.packets.framing import Framing
from qpack.packets.layout import dtype_of
from qpack.packets.program import storage_of, wire_members
from qpack.packets.scalars import Bool, Bytes, Rotation, String
from qpack.packets.schema import Schema
from qpack.rotations.codec import format_of
from qpack.rotations.formats import Format
from qpack.snapshots.links import can_be_entity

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


class Header:
    """Collects a header's text. Every identifier in it goes through one scope."""

    def __init__(self, prefix: str, catalog: Catalog) -> None:
        self._prefix, self._scope = prefix, Scope()
        self._parts: list[str] = []
        self._tables: dict[bytes, str] = {}
        self._guard = self._scope.claim(f"{prefix.upper()}_H_INCLUDED", "the header's guard")
        self._titles = {s: f"{prefix}_{word(s.name)}{catalog.suffix(s)}" for s in catalog.ids}
        self._made: dict[tuple[str, str], str] = {}
        self._structs: dict[str, list[tuple[str, CType]]] = {}
        declared = {s: self._add_schema(s, catalog.framing(s)) for s in catalog.ids}
        self._parts += [world_text(own, prefix, self._scope, declared) for own in catalog.worlds]
        manifest = self._scope.claim(f"{prefix}_manifest", "the manifest")
        self._parts.append(
            "/* What Registry.manifest() gives for these schemas. */\n"
            f"static const uint8_t {manifest}[] = "
            f"{{\n{listed(catalog.manifest())}}};\n"
        )

    def text(self) -> str:
        """Return the whole header."""
        notice = f"/* {MARK}, with {FIRST_MARK}. Do not edit. */"
        start = f"{notice}\n#ifndef {self._guard}\n#define {self._guard}\n"
        return "\n".join([start, '#include "qpack.h"\n', *self._parts, "#endif\n"])

    def _constants(self, title: str, owner: str, values: Iterable[tuple[str, object]]) -> None:
        lines = []
        for key, value in values:
            name = self._scope.claim(f"{title}_{word(key)}".upper(), f"{brief(key)} of {owner}")
            lines.append(f"#define {name} {value}\n")
        self._parts.append("".join(lines))

    def _members(
        self, field: Schema | Array | Optional | String | Bytes, title: str, owner: str
    ) -> list[tuple[str, CType]]:
        if isinstance(field, Schema):
            scope, members = Scope(), []
            for name, child in field.fields.items():
                inner = f"{brief(name)} in {owner}"
                member = scope.member(name, self._prefix, inner)
                members.append((member, self._type(child, f"{title}_{word(name)}", inner)))
            return members
        if isinstance(field, Optional):
            inner = title if isinstance(field.item, Enum) else f"{title}_value"
            return [("present", ("bool", "")), ("value", self._type(field.item, inner, owner))]
        length = ("length", ("uint32_t", ""))
        if isinstance(field, Array):
            base, bounds = self._type(field.item, f"{title}_item", owner)
            return [length, ("items", (base, f"[{field.max_length}]{bounds}"))]
        if isinstance(field, String):
            return [length, ("text", ("char", f"[{field.max_bytes + 1}]"))]
        return [length, ("items", ("uint8_t", f"[{field.max_bytes}]"))]

    def _type(self, field: Field, title: str, owner: str) -> CType:
        """Return a field's C type, after writing any struct or constants that it needs."""
        if isinstance(field, Array) and field.length:
            base, bounds = self._type(field.item, title, owner)
            return base, f"[{field.length}]{bounds}"
        if isinstance(field, Schema) and field in self._titles:
            title, owner = self._titles[field], owner_of(field)
        if not isinstance(field, Schema | Array | Optional | String | Bytes):
            if isinstance(field, Enum):
                self._constants(
                    title, owner, ((name, index) for index, name in enumerate(field.names))
                )
            return _number_type(field), "".join(f"[{size}]" for size in dtype_of(field).shape)
        key = title, owner
        if key not in self._made:
            members = self._members(field, title, owner)
            name = self._scope.claim(title, owner)
            self._made[key] = name
            self._structs[name] = members
            shown = members or [("unused", ("char", ""))]  # C has no empty struct
            lines = "".join(f"    {base} {member}{bounds};\n" for member, (base, bounds) in shown)
            self._parts.append(f"typedef struct {{\n{lines}}} {name};\n")
        return self._made[key], ""

    def _format(self, form: Format | None) -> str:
        if form is None:
            return "QPACK_NO_FORMAT"
        if form.table and form.table not in self._tables:
            name = self._scope.claim(f"{self._prefix}_bands{len(self._tables)}", "a table")
            self._tables[form.table] = name
            numbers = listed(np.frombuffer(form.table).tolist())
            self._parts.append(f"static const double {name}[] = {{\n{numbers}}};\n")
        members = {
            "family": "QPACK_" + form.family.upper().replace("-", "_"),
            "bits": form.bits,
            "sign": form.sign,
            "zero": form.zero,
            "size": form.sizes,
            "table": self._tables.get(form.table, "NULL"),
        }
        return initialiser("qpack_format", members)

    def _rows(self, field: Field, ctype: CType, offset: str) -> Iterator[str]:
        """Yield the ``qpack_field`` initialisers of a field and its children."""
        base, bounds = ctype
        members = wire_members(field) | {
            "storage": "QPACK_U32" if isinstance(field, String) else storage_of(field),
            "offset": offset,
            "size": f"sizeof({base}{bounds})",
            "format": self._format(format_of(field.codec) if isinstance(field, Rotation) else None),
        }
        yield listed([initialiser("qpack_field", members)]) + ",\n"
        inner = base, bounds.partition("]")[2]
        if isinstance(field, Schema):
            for child, (member, own) in zip(
                field.fields.values(), self._structs[base], strict=True
            ):
                yield from self._rows(child, own, f"offsetof({base}, {member})")
        elif isinstance(field, Vector):
            for axis, child in enumerate(children_of(field).values()):
                yield from self._rows(child, inner, f"{axis} * sizeof({base})")
        elif isinstance(field, Array) and field.length:
            yield from self._rows(field.item, inner, "0")
        elif isinstance(field, Array | Optional):
            member, (held, shape) = self._structs[base][1]
            item = held, shape.partition("]")[2] if isinstance(field, Array) else shape
            yield from self._rows(field.item, item, f"offsetof({base}, {member})")

    def _add_schema(self, schema: Schema, framing: Framing | None) -> Declared:
        title, owner = self._titles[schema], owner_of(schema)
        ctype = self._type(schema, title, owner)
        fingerprint = f"UINT64_C({schema.fingerprint:#x})"
        constants: dict[str, object] = {
            "version": f"{schema.version}u",
            "fingerprint": fingerprint,
            "min_bits": schema.min_bits,
            "max_bits": schema.max_bits,
            "max_size": schema.max_bytes,
        }
        if framing:
            constants |= {"id": framing.id, "max_packet_size": schema.max_bytes + framing.size}
        self._constants(title, owner, constants.items())

        words = ("encode", "decode", "encode_packet", "decode_packet", "init_receiver")
        names = {w: self._scope.claim(f"{title}_{w}", f"a function of {owner}") for w in words}
        names |= {
            w: self._scope.claim(f"{title}_qpack_{w}", f"a table of {owner}")
            for w in ("fields", "frame", "parts", "entity")
        }
        rows = "".join(self._rows(schema, ctype, "0"))
        text = f"static const qpack_field {names['fields']}[] = {{\n{rows}}};\n"
        text += _RECORD.format(type=ctype[0], **names)
        if framing:
            frame = initialiser("qpack_frame", framing._asdict() | {"fingerprint": fingerprint})
            text += f"\nstatic const qpack_frame {names['frame']} =\n    {frame};\n"
            text += _PACKET.format(type=ctype[0], **names)
        if can_be_entity(schema):
            table, entity = entity_schema(schema, names["fields"], names["parts"], is_world=False)
            text += f"\n{table}"
            text += f"static const qpack_entity_schema {names['entity']} =\n    {entity};\n"
            text += _RECEIVER.format(**names)
        self._parts.append(text)
        return Declared(ctype[0], names["fields"])
