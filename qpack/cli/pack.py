"""``qpack pack``: animation to .qpk, one file or many."""

import sys
from contextlib import redirect_stdout
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from qpack.cli import console, options
from qpack.cli.pack_jobs import Job, Only, Result, run_all
from qpack.cli.pack_paths import sources_and_targets
from qpack.errors import QpackError
from qpack.files.animation import SOURCE_SUFFIXES
from qpack.streams.output import Summary, settings


def _line(result: Result, summary: Summary) -> str:
    peaks = []
    for kind, peak in summary.peak_error.items():
        unit = "°" if kind == "rotation" else ""
        peaks.append(f"{kind} {peak:.4g}{unit} (bound {summary.max_error[kind]:.4g})")
    ratio, bits = result.animation_bytes / summary.bytes, 8 * summary.bytes / summary.samples
    return (
        f"{result.target}: {summary.bytes:,} bytes, {ratio:.1f} times smaller, "
        f"{bits:.2f} bits a sample; peak error: {', '.join(peaks)}"
    )


def _bound(what: str) -> Any:
    return options.positive(
        "DISTANCE", f"The bound for {what}, if not one that suits the clip's size."
    )


def pack(
    files: Annotated[
        list[Path],
        typer.Argument(help="BVH, glTF, GLB, pose tables, .npz or .npy; or folders of them."),
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="The .qpk file, or for several a folder.  [default: beside each]"
        ),
    ] = None,
    max_error: Annotated[
        float | None,
        options.positive("DEGREES", "The bound for rotations.  [default: 0.1]"),
    ] = None,
    format: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Store every rotation in this format, such as cube:32."),
    ] = None,
    only: Annotated[
        list[Only] | None,
        typer.Option(
            case_sensitive=False, help="Keep just this kind of track. It may be repeated."
        ),
    ] = None,
    max_translation_error: Annotated[float | None, _bound("translations")] = None,
    max_scale_error: Annotated[float | None, _bound("scales")] = None,
    order: options.OrderOption = None,
    columns: options.Columns = None,
    rate: Annotated[
        float | None,
        options.positive("HZ", "Frames a second of a table or array, in place of any times."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Pack animation into small, seekable files, within a guaranteed error."""
    try:
        how = settings(max_error, format, max_translation_error, max_scale_error)
    except QpackError as error:
        raise typer.BadParameter(
            str(error).replace("max_error", "--max-error").replace("or format", "or --format")
        ) from None
    if output is not None and options.is_standard_output(output):
        output = Path("-")
    hints = {"order": order, "columns": options.split_columns(columns), "rate": rate}
    jobs = [
        Job(source, target, how, only or [], hints)
        for source, target in sources_and_targets(files, output)
    ]
    for job in jobs:
        options.check_distinct(job.source, job.target)
        if job.target.suffix.lower() in SOURCE_SUFFIXES:
            raise typer.BadParameter(
                f"pack writes .qpk, not {job.target.suffix}", param_hint="--output"
            )
    results = sorted(run_all(jobs), key=lambda result: result.source)

    with redirect_stdout(sys.stderr if str(output) == "-" else sys.stdout):
        for result in results:
            for text in result.warnings:
                console.complain("warning", f"{result.source}: {text}")
            if result.summary and not as_json:
                console.say(_line(result, result.summary))
        if as_json:
            console.show_json(list(map(asdict, results)))
    failed = [result.error for result in results if result.error]
    if failed and len(results) > 1:
        console.complain("failed", f"{len(failed)} of {len(results)} files")
    for text in failed:
        console.complain("error", text)
    raise typer.Exit(bool(failed))
