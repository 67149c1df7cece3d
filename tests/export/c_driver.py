"""Builds driver.c around a program's schemas and worlds, and runs its requests."""

import os
import subprocess

import qpack
from qpack.export.c.header import Header
from qpack.export.core import core_files
from qpack.export.names import Scope, word
from qpack.packets.layout import dtype_of
from qpack.snapshots.links import can_be_entity
from tests.hosts.builds import write_files
from tests.support import ROOT

WARNINGS = ["-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Wconversion", "-Werror"]
C_TYPES = {"float64": "double", "float32": "float", "bool": "bool"}
RECORDS = """
static void visit{n}(void *r) {{ {title} *s = ({title} *)r; (void)s; {body} }}
static qpack_status e{n}(const void *r, uint8_t *b, size_t c, size_t *s) {{
    return {title}_encode((const {title} *)r, b, c, s, NULL); }}
static qpack_status d{n}(void *r, const uint8_t *b, size_t s, qpack_fault *f) {{
    return {title}_decode(({title} *)r, b, s, f); }}
static qpack_status E{n}(const void *r, uint8_t *b, size_t c, size_t *s) {{
    return {title}_encode_packet((const {title} *)r, b, c, s, NULL); }}
static qpack_status D{n}(void *r, const uint8_t *b, size_t s, qpack_fault *f) {{
    return {title}_decode_packet(({title} *)r, b, s, f); }}
"""
ENTRY = """{{sizeof({title}), {{{upper}_MAX_SIZE, {upper}_MAX_PACKET_SIZE}}, {{e{n}, E{n}}},
    {{d{n}, D{n}}}, visit{n}, {init}, {title}_qpack_fields}},
"""
KIND = """
static bool next{n}(const qpack_receiver *r, double t, size_t *c, uint64_t *id, void *e) {{
    return {world}_next_{kind}(r, t, c, id, ({title} *)e); }}
static qpack_status pack{n}(const void *e, size_t count, uint8_t *records) {{
    return {world}_pack_{kind}((const {title} *)e, count, records, NULL, NULL); }}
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
                visit(child, f"{place}.{scope.member(name, 'u', '')}", depth)
                for name, child in field.fields.items()
            )
        case qpack.Optional():
            return (
                number(f"{place}.present", "bool")
                + f"if ({place}.present) {{ {visit(field.item, f'{place}.value', depth)} }}"
            )
        case qpack.Array() if field.length:
            return f"whole({field.length});" + each(
                field.length, visit(field.item, f"{place}[{i}]", depth + 1)
            )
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
    if isinstance(field, qpack.Rotation):
        return each(4, number(f"{place}[({i} + {field.codec.scalar_first:d}) % 4]", kind))
    return (
        each(dtype.shape[0], number(f"{place}[{i}]", kind)) if dtype.shape else number(place, kind)
    )


def sources(program):
    files = {f"{u.prefix}.h": Header(u.prefix, u.catalog()).text() for u in program.units}
    text = "".join(f'#include "{name}"\n' for name in files)
    entries = kinds = worlds = ""
    for n, (unit, schema) in enumerate(program.schemas):
        title = f"{unit.prefix}_{word(schema.name)}"
        init = f"{title}_init_receiver" if can_be_entity(schema) else "NULL"
        text += RECORDS.format(n=n, title=title, body=visit(schema, "(*s)"))
        entries += ENTRY.format(n=n, title=title, upper=title.upper(), init=init)
    for unit, world in program.worlds:
        name = f"{unit.prefix}_{word(world.name)}"
        worlds += f"{{&{name}_world, {kinds.count(';')}}},\n"
        for schema in world.kinds.values():
            n, kind = program.schemas.index((unit, schema)), word(schema.name)
            text += KIND.format(n=n, world=name, kind=kind, title=f"{unit.prefix}_{kind}")
            kinds += f"{{entries + {n}, next{n}, pack{n}}};"
    text += f"static const entry entries[] = {{\n{entries}}};\n"
    text += f"static const kind_entry kinds[] = {{{kinds.replace(';', ',')} {{0, 0, 0}}}};\n"
    text += f"static const world_entry worlds[] = {{\n{worlds} {{0, 0}}}};\n"
    return files | core_files() | {"visits.h": text}


def answers(folder, compiler, names, requests):
    """Compiles a driver with an exported source, and runs it, under QEMU or Wine if need be."""
    driver = ROOT / "tests/export" / names[0]
    build = [*compiler, *WARNINGS, "-I.", driver, *names[1:], "-lm", "-o", "driver.exe"]
    subprocess.run(build, cwd=folder, check=True)
    runner = runner_of(compiler[0])
    environment = os.environ | {"WINEDEBUG": "-all", "WINEPREFIX": str(folder.parent / "wine")}
    run = subprocess.run(
        [*runner, folder / "driver.exe"],
        input="\n".join(requests),
        capture_output=True,
        text=True,
        env=environment,
    )
    assert run.returncode == 0, run.stderr
    assert runner == ["wine"] or not run.stderr
    return run.stdout.splitlines()


def runner_of(compiler):
    if "mingw" in compiler:
        return ["wine"]
    return [f"qemu-{compiler.split('-')[0]}"] * ("linux-gnu" in compiler)


def disagreements(program, folder, compiler):
    write_files(folder, sources(program))
    return program.differences(
        lambda asked: answers(folder, compiler, ["driver.c", "qpack.c"], asked)
    )
