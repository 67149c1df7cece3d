"""``qpack schema export-c`` and its kin, and ``qpack export-player``: source for clients."""

import warnings
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from qpack.cli import console, options
from qpack.cli.schema import read_schemas
from qpack.common.replacing import replacing
from qpack.errors import located
from qpack.export import FIRST_MARK, MARK
from qpack.export.c.files import c_files, c_player_files
from qpack.export.catalog import Catalog
from qpack.export.csharp.files import csharp_files, csharp_player_files
from qpack.export.js.files import js_files, js_player_files
from qpack.export.names import prefix_of

Schemas = Annotated[Path, typer.Argument(help="A TOML file of schemas.")]
Output = Annotated[Path, typer.Option("--output", "-o", help="The folder to write to.")]
Prefix = Annotated[
    str | None,
    typer.Option(
        help="Names the file for the schemas, and in C starts every name in it.  "
        "[default: the file's name]"
    ),
]

#: A project may have its own files of these names, which then need this.
_SHARED = {
    "CMakeLists.txt": "add qpack's .c files to it",
    "package.json": 'Node needs "type": "module" in it',
}
_BUILD_FOR_CSHARP = "Add the .cs files to your project, and build the library with CMake."


class Host(StrEnum):
    """A language that a client may be in."""

    c = "c"
    js = "js"
    csharp = "csharp"


def _is_foreign(path: Path) -> bool:
    if not path.is_file():
        return False
    first_line = path.read_bytes().partition(b"\n")[0]
    return not any(mark.encode() in first_line for mark in (MARK, FIRST_MARK))


def _write(files: dict[str, str], output: Path, as_json: bool, advice: str) -> None:
    if output.is_file():
        raise typer.BadParameter(f"{output} is a file, not a folder", param_hint="--output")
    for title in [title for title in files if _is_foreign(output / title)]:
        if title not in _SHARED:
            raise typer.BadParameter(
                f"qpack did not write {output / title}, so it will not replace it",
                param_hint="--output",
            )
        warnings.warn(f"{output / title} is left as it is; {_SHARED[title]}", stacklevel=2)
        del files[title]
    output.mkdir(parents=True, exist_ok=True)
    for title, text in files.items():
        with replacing(output / title) as stream:
            stream.write(text.encode())
    if as_json:
        console.show_json([str(output / title) for title in files])
    else:
        console.say(f"{output}: {', '.join(files)}. {advice}")


def _emitted(
    file: Path, prefix: str | None, emit: Callable[[str, Catalog], dict[str, str]]
) -> tuple[str, dict[str, str]]:
    document = read_schemas(file)
    with located(file):
        name = prefix_of(file.stem if prefix is None else prefix)
        return name, emit(name, Catalog(*document))


def export_c(
    file: Schemas, output: Output, prefix: Prefix = None, as_json: options.Json = False
) -> None:
    """Write a C header for the schemas and worlds, beside the core that it needs."""
    name, files = _emitted(file, prefix, c_files)
    _write(files, output, as_json, f"Include {name}.h, and compile qpack.c with your program.")


def export_js(
    file: Schemas, output: Output, prefix: Prefix = None, as_json: options.Json = False
) -> None:
    """Write an ES module for the schemas and worlds, with TypeScript declarations."""
    name, files = _emitted(file, prefix, js_files)
    _write(files, output, as_json, f"Import {name}.js.")


def export_csharp(
    file: Schemas, output: Output, prefix: Prefix = None, as_json: options.Json = False
) -> None:
    """Write C# for the schemas and worlds, beside the C library that it calls."""
    _write(_emitted(file, prefix, csharp_files)[1], output, as_json, _BUILD_FOR_CSHARP)


def export_player(
    host: Annotated[Host, typer.Argument(help="The language.")],
    output: Output,
    as_json: options.Json = False,
) -> None:
    """Write the source of a player of .qpk files. It needs no schema."""
    emit, advice = {
        Host.c: (c_player_files, "Include qpack_player.h, and compile qpack_player.c."),
        Host.js: (js_player_files, "Import qpack-player.js."),
        Host.csharp: (csharp_player_files, _BUILD_FOR_CSHARP),
    }[host]
    _write(emit(), output, as_json, advice)
