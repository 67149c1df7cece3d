"""Builds driver.c around exported schemas, and writes its requests with Python's answers."""

import struct
import subprocess

import numpy as np

import qpack
from qpack.export.core import core_files
from qpack.export.header import Header
from qpack.export.names import Scope
from qpack.packets.decoder import report_on
from qpack.packets.layout import dtype_of
from qpack.snapshots.links import can_be_entity
from tests.support import ROOT

WARNINGS = ["-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Wconversion", "-Werror"]
C_TYPES = {"float64": "double", "float32": "float", "bool": "bool"}
FUNCTIONS = """
static void visit{n}(void *r) {{ {title} *s = ({title} *)r; (void)s; {body} }}
static qpack_status e{n}(const void *r, uint8_t *b, size_t c, size_t *s) {{
    return {title}_encode((const {title} *)r, b, c, s, NULL); }}
static qpack_status E{n}(const void *r, uint8_t *b, size_t c, size_t *s) {{
    return {title}_encode_packet((const {title} *)r, b, c, s, NULL); }}
static qpack_status d{n}(void *r, const uint8_t *b, size_t s, qpack_fault *f) {{
    return {title}_decode(({title} *)r, b, s, f); }}
static qpack_status D{n}(void *r, const uint8_t *b, size_t s, qpack_fault *f) {{
    return {title}_decode_packet(({title} *)r, b, s, f); }}
"""
ENTRY = """{{sizeof({title}), {{{upper}_MAX_SIZE, {upper}_MAX_PACKET_SIZE}}, {{e{n}, E{n}}},
    {{d{n}, D{n}}}, visit{n}, {init}, {title}_qpack_fields}},
"""


def visit(field, place, depth=0):
    """C that reads or prints each number of a value, in the order of numbers()."""

    def number(where, kind):
        passed = f"real({where})" if kind in ("double", "float") else f"whole((uint64_t){where})"
        return f"{where} = ({kind}){passed};"

    def each(count, body):
        return f"for (uint32_t {i} = 0; {i} < {count}; {i}++) {{ {body} }}"

    i, length = f"i{depth}", f"{place}.length"
    match field:
        case qpack.Schema():
            scope = Scope()
            return "\n".join(
                visit(child, f"{place}.{scope.member(name, 'test', '')}", depth)
                for name, child in field.fields.items()
            )
        case qpack.Optional():
            return (
                number(f"{place}.present", "bool")
                + f"if ({place}.present) {{ {visit(field.item, f'{place}.value', depth)} }}"
            )
        case qpack.Array() if field.length:
            return each(field.length, visit(field.item, f"{place}[{i}]", depth + 1))
        case qpack.Array():
            return number(length, "uint32_t") + each(
                length, visit(field.item, f"{place}.items[{i}]", depth + 1)
            )
        case qpack.String():
            return number(length, "uint32_t") + each(
                length, f"{place}.text[{i}] = (char)whole((uint8_t){place}.text[{i}]);"
            )
        case qpack.Bytes():
            return number(length, "uint32_t") + each(
                length, number(f"{place}.items[{i}]", "uint8_t")
            )
    dtype = dtype_of(field)
    kind = C_TYPES.get(dtype.base.name, f"{dtype.base.name}_t")
    return (
        each(dtype.shape[0], number(f"{place}[{i}]", kind)) if dtype.shape else number(place, kind)
    )


def bits_of(real):
    return int.from_bytes(struct.pack("<d", real), "little")


def numbers(field, value):
    match field:
        case qpack.Schema():
            return [n for name, child in field.fields.items() for n in numbers(child, value[name])]
        case qpack.Optional():
            return [0] if value is None else [1, *numbers(field.item, value)]
        case qpack.Array():
            items = [n for item in value for n in numbers(field.item, item)]
            return items if field.length else [len(value), *items]
        case qpack.String() | qpack.Bytes():
            data = value.encode() if isinstance(value, str) else value
            return [len(data), *data]
        case qpack.Enum():
            return [field.names.index(value)]
        case qpack.Bool() | qpack.Int():
            return [value % 2**64]
    return [bits_of(real) for real in np.ravel(value)]


def as_held(field, value):
    """A value as its struct holds it, which for some fields is in float32."""
    match field:
        case qpack.Schema():
            return {name: as_held(child, value[name]) for name, child in field.fields.items()}
        case qpack.Optional():
            return None if value is None else as_held(field.item, value)
        case qpack.Array():
            return [as_held(field.item, item) for item in value]
    with np.errstate(over="ignore"):
        return np.float32(value).tolist() if dtype_of(field).base == "f4" else value


def hexes(values):
    return "".join(f" {value:x}" for value in values)


class Program:
    """Schemas, and requests about them beside the answers that Python gives."""

    def __init__(self, checksum=True):
        self.registry, self.checksum = qpack.Registry(checksum=checksum), checksum
        self.schemas, self.requests, self.answers = [], [], []

    def add(self, schema, id=None):
        """Returns the index by which requests name the schema."""
        id = 100 + 7 * len(self.schemas) if id is None else id
        self.registry.register(schema, id)
        self.schemas.append((schema, id))
        return len(self.schemas) - 1

    def ask(self, verb, index, values, answer):
        self.requests.append(f"{verb} {index:x}{hexes(values)}")
        self.answers.append(answer)

    def encode(self, index, value):
        schema = self.schemas[index][0]
        value = as_held(schema, value)
        for verb, call in (
            ("e", qpack.Encoder(schema).encode),
            ("E", lambda v: self.registry.encode(schema.name, v)),
        ):
            try:
                answer = f"ok ={call(value).hex()}"
            except qpack.EncodeError:
                answer = "refused"
            self.ask(verb, index, numbers(schema, value), answer)

    def decode(self, index, data, framed):
        schema, id = self.schemas[index]
        alone = qpack.Registry(checksum=self.checksum)
        alone.register(schema, id)
        report = alone.validate(data) if framed else report_on(qpack.Decoder(schema), data)
        if report.ok:
            value = alone.decode(data).values if framed else qpack.Decoder(schema).decode(data)
            answer = "ok" + hexes(numbers(schema, value))
        else:
            answer = f"{report.cause} {report.bit_offset:x}"
        self.ask("dD"[framed], index, [len(data), *data], answer)

    def write(self, folder):
        functions, entries = "", ""
        for n, (schema, _) in enumerate(self.schemas):
            title = f"test_{schema.name}"
            init = f"{title}_init_receiver" if can_be_entity(schema) else "NULL"
            functions += FUNCTIONS.format(n=n, title=title, body=visit(schema, "(*s)"))
            entries += ENTRY.format(n=n, title=title, upper=title.upper(), init=init)
        files = core_files() | {
            "test.h": Header("test", self.schemas, self.checksum).text(),
            "visits.h": f"{functions}static const entry entries[] = {{\n{entries}}};\n",
            "driver.c": (ROOT / "tests/export/driver.c").read_text(),
        }
        for name, text in files.items():
            (folder / name).write_text(text)

    def disagreements(self, folder, compiler, runner=()):
        self.write(folder)
        build = [*compiler, *WARNINGS, "driver.c", "qpack.c", "-lm", "-o", "driver"]
        subprocess.run(build, cwd=folder, check=True)
        run = subprocess.run(
            [*runner, folder / "driver"],
            input="\n".join(self.requests),
            capture_output=True,
            text=True,
        )
        assert (run.returncode, run.stderr) == (0, "")
        rows = zip(self.requests, self.answers, run.stdout.splitlines(), strict=True)
        return [row for row in rows if row[1] != row[2]]
