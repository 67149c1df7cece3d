"""``qpack info``: what a .qpk file holds, and where its bits go."""

import sys
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from qpack.analysis.contents import survey
from qpack.cli import console, options
from qpack.cli.pack_report import peak_errors
from qpack.errors import located


def info(
    file: Annotated[Path, typer.Argument(help="The .qpk file; - for standard input.")],
    tracks: Annotated[bool, typer.Option("--tracks", help="List every track.")] = False,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Check a .qpk file from end to end, and show what it holds."""
    with (
        located(file),
        nullcontext(sys.stdin.buffer) if str(file) == "-" else file.open("rb") as stream,
    ):
        found = survey(stream)
    options.check_input_ended(file)
    if plot:
        from qpack.analysis import plots

        plots.write(plots.tracks_figure(found, file.name), plot)
    if as_json:
        console.show_json(asdict(found))
        return
    coding = f"fixed size, {found.format}" if found.format else "bounded error"
    console.say(
        f"{file}: {found.bytes:,} bytes, {coding}; joints: {found.joints}, chunks: {found.chunks}, "
        f"version: {found.version}"
    )
    distance = found.max_distance, found.peak_distance
    for name, peak, bound in peak_errors(found.max_error, found.peak_error, distance):
        unit = "°" if name == "rotation" else ""
        console.say(f"{name}: peak error {peak}" + (f", bound {bound}{unit}" if bound else ""))
    console.show_table(
        ("clip", "tracks", "frames", "seconds", "bytes"),
        (
            (
                c.name,
                len(c.tracks),
                f"{c.frames:,}",
                f"{c.seconds:.2f}",
                f"{sum(t.bits for t in c.tracks) / 8:,.0f}",
            )
            for c in found.clips
        ),
    )
    if tracks:
        console.show_table(
            ("clip", "joint", "kind", "frames", "bytes", "bits a sample"),
            (
                (
                    c.name,
                    t.joint,
                    t.kind,
                    f"{t.frames:,}",
                    f"{t.bits / 8:,.0f}",
                    f"{t.bits / max(1, t.frames):.2f}",
                )
                for c in found.clips
                for t in c.tracks
            ),
            left=3,
        )
