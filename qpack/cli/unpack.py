"""``qpack unpack``: .qpk to a file that other tools open."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from qpack.cli import console, options
from qpack.errors import EncodeError
from qpack.files.gltf.reader import has_meshes
from qpack.files.loading import load
from qpack.files.saving import EXPORT_SUFFIXES, save
from qpack.streams.clip import choose_clip

_MOST_NAMED = 10


def unpack(
    file: Annotated[Path, typer.Argument(help="The .qpk file; - for standard input.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="A name that ends in .bvh, .glb, .csv or .npz.")
    ],
    clip: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Only this clip, by name or by number from 0."),
    ] = None,
    recover: options.Recover = False,
    max_bytes: Annotated[
        int | None, typer.Option(min=1, help="The most memory that decoding may take.")
    ] = None,
    as_json: options.Json = False,
    force: Annotated[
        bool, typer.Option("--force", help="Replace the output even if it is a model with meshes.")
    ] = False,
    into: Annotated[
        Path | None,
        typer.Option(metavar="MODEL", help="A glTF or GLB model to put the clips into."),
    ] = None,
) -> None:
    """Unpack a .qpk file to BVH, GLB, CSV or .npz, or back into its model."""
    if output.suffix.lower() not in EXPORT_SUFFIXES:
        raise typer.BadParameter(
            f"it must end in {', '.join(EXPORT_SUFFIXES)}", param_hint="--output"
        )
    options.check_distinct(file, output)
    is_model = output.suffix.lower() == ".glb"
    if into and not is_model:
        raise typer.BadParameter("with --into, it must end in .glb", param_hint="--output")
    if not force and is_model and has_meshes(output) and not (into and has_meshes(into)):
        raise typer.BadParameter(
            f"{output} has meshes, and its replacement would not; give another name, "
            "--into a model, or --force",
            param_hint="--output",
        )
    clips = load(
        sys.stdin.buffer if str(file) == "-" else file, recover=recover, max_bytes=max_bytes
    )
    if not recover:
        options.check_input_ended(file)
    if clip is not None:
        numbered = clip.isdecimal() and len(clip) < 9 and all(clip != known.name for known in clips)
        try:
            clips = [
                clips[choose_clip([known.name for known in clips], int(clip) if numbered else clip)]
            ]
        except EncodeError as error:
            raise typer.BadParameter(str(error), param_hint="--clip") from None
    save(output, clips, into=into)
    if options.is_standard_output(output):  # through a link; nothing may follow the data
        return
    size, names = output.stat().st_size, [known.name for known in clips]
    if as_json:
        console.show_json({"target": str(output), "bytes": size, "clips": names})
    else:
        shown = ", ".join(names) if len(names) <= _MOST_NAMED else f"{len(names):,} clips"
        console.say(f"{output}: {size:,} bytes, {shown}")
