"""``qpack schema export-c``: schemas as C source."""

from pathlib import Path
from typing import Annotated

import typer

from qpack.cli import console, options
from qpack.cli.schema import read_schemas
from qpack.common.replacing import replacing
from qpack.errors import located
from qpack.export import MARK
from qpack.export.core import core_files
from qpack.export.header import Header
from qpack.export.names import prefix_of


def export_c(
    file: Annotated[Path, typer.Argument(help="A TOML file of schemas.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder to write to.")],
    prefix: Annotated[
        str | None,
        typer.Option(
            help="Names the header, and starts every name in it.  [default: the file's name]"
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Write a C header for the schemas, beside the core that it needs."""
    document = read_schemas(file)
    with located(file):
        name = prefix_of(file.stem if prefix is None else prefix)
        files = {f"{name}.h": Header(name, *document).text()} | core_files()
    if output.is_file():
        raise typer.BadParameter(f"{output} is a file, not a folder", param_hint="--output")
    for path in (output / title for title in files):
        if path.is_file() and MARK.encode() not in path.read_bytes().partition(b"\n")[0]:
            raise typer.BadParameter(
                f"qpack did not write {path}, so it will not replace it", param_hint="--output"
            )
    output.mkdir(parents=True, exist_ok=True)
    for title, text in files.items():
        with replacing(output / title) as stream:
            stream.write(text.encode())
    if as_json:
        console.show_json([str(output / title) for title in files])
    else:
        console.say(
            f"{output}: {', '.join(files)}. Include {name}.h, and compile qpack.c with your "
            "program."
        )
