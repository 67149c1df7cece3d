"""The ``qpack`` command."""

from typing import Annotated

import typer

import qpack
from qpack.cli import compare, export, info, inspect, pack, profile, schema, unpack, validate, view
from qpack.cli.console import reporting

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    compare.compare,
    pack.pack,
    unpack.unpack,
    info.info,
    view.view,
    validate.validate,
    inspect.inspect,
    profile.profile,
    export.export_player,
):
    app.command()(_command)

_schema = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Work with schema files.")
for _action in (schema.check, schema.diff, export.export_c, export.export_js, export.export_csharp):
    _schema.command()(_action)
app.add_typer(_schema, name="schema")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"qpack {qpack.__version__} ({qpack._native.PATH} path)")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """3D rotations, and the state around them, in the fewest bits for a guaranteed error."""


def main() -> None:
    """Run the command line. Exit 0 is success, 1 bad data and 2 bad usage."""
    with reporting():
        app(prog_name="qpack")
