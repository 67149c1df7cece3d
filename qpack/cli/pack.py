"""``qpack pack``: animation to .qpk, one file or many."""

import sys
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from qpack.cli import console, options
from qpack.cli.pack_jobs import Job, Only, Result, run_all, run_into_archive
from qpack.cli.pack_paths import (
    names_archive,
    output_path,
    passed_over,
    sources_and_names,
    sources_and_targets,
)
from qpack.cli.pack_report import report
from qpack.files.loading import SOURCE_SUFFIXES
from qpack.streams.settings import settings


def _check_targets(jobs: list[Job], strip_to: Path | None) -> None:
    for job in jobs:
        options.check_distinct(job.source, job.target)
        if job.target.suffix.lower() in SOURCE_SUFFIXES:
            raise typer.BadParameter(
                f"pack writes .qpk, not {job.target.suffix}", param_hint="--output"
            )
    if strip_to is None:
        return
    if len(jobs) > 1 or strip_to.suffix.lower() != ".glb":
        raise typer.BadParameter("it is for one model, and ends in .glb", param_hint="--strip-to")
    options.check_distinct(jobs[0].source, strip_to, "--strip-to")


def _finish(results: list[Result], sources: int, to_standard_output: bool, as_json: bool) -> None:
    with redirect_stdout(sys.stderr if to_standard_output else sys.stdout):
        report(results, as_json)
    failed = [result.error for result in results if result.error]
    if failed and sources > 1:
        console.complain("failed", f"{len(failed)} of {sources} files")
    for text in failed:
        console.complain("error", text)
    raise typer.Exit(bool(failed))


def _bound(what: str) -> Any:
    return options.positive(
        "DISTANCE", f"The bound for {what}, if not one that suits the clip's size."
    )


def pack(
    files: Annotated[
        list[Path],
        typer.Argument(help="BVH, glTF, GLB, pose tables, .npz or .npy; or folders of them."),
    ],
    out: Annotated[
        str | None,
        typer.Option(
            "--output",
            "-o",
            metavar="PATH",
            help="A .qpk file, which holds all that is given, or a folder.  [default: beside each]",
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
    rate: options.Rate = None,
    as_json: options.Json = False,
    max_distance: Annotated[
        str | None,
        typer.Option(
            metavar="D|P%",
            help="Bound how far any joint's shell moves: a length, or a share of the skeleton.",
        ),
    ] = None,
    shell: Annotated[
        str | None,
        typer.Option(metavar="D|P%", help="How far the skin is from each joint.  [default: 3%]"),
    ] = None,
    max_weight_error: Annotated[float | None, _bound("morph weights")] = None,
    strip_to: Annotated[
        Path | None,
        typer.Option(metavar="MODEL.glb", help="Also write the model without what was packed."),
    ] = None,
    chunk_frames: Annotated[
        int | None, typer.Option(metavar="N", help="Frames that decode together.  [default: 1024]")
    ] = None,
    fast: Annotated[
        bool, typer.Option("--fast", help="Encode sooner, into a few percent more bytes.")
    ] = False,
    rotation: options.Rotation = None,
    position: options.Position = None,
    time: options.Time = None,
    time_unit: options.TimeUnit = None,
    by: options.By = None,
    skip_gaps: options.SkipGaps = False,
    axes: options.Axes = None,
    recover: options.Recover = False,
) -> None:
    """Pack animation into small, seekable files, within a guaranteed error.

    A .qpk file is copied without loss, as today's version, unless an option says how to code it.
    """
    asked = {
        "max_error": max_error,
        "format": format,
        "max_translation_error": max_translation_error,
        "max_scale_error": max_scale_error,
        "max_weight_error": max_weight_error,
        "max_distance": max_distance,
        "shell": shell,
        "chunk_frames": chunk_frames,
    }
    given = {name: value for name, value in asked.items() if value is not None}
    make_job = partial(
        Job,
        how=replace(options.checked(settings, **given, fast=fast), measures=True),
        only=only or [],
        hints=options.hints(
            order=order,
            columns=columns,
            rate=rate,
            rotation=rotation,
            position=position,
            time=time,
            time_unit=time_unit,
            by=by,
            skip_gaps=skip_gaps,
            axes=axes,
        ),
        copies=not given and not only,
        strip_to=strip_to,
        recover=recover,
    )
    output = None if out is None else output_path(out)
    if others := passed_over(files):
        console.complain("warning", others)
    if output is not None and names_archive(files, output):
        named = sources_and_names(files, output)
        jobs = [make_job(source, output) for source, _ in named]
        _check_targets(jobs, strip_to)
        results = run_into_archive(jobs, [name for _, name in named], output)
    else:
        jobs = [make_job(source, target) for source, target in sources_and_targets(files, output)]
        _check_targets(jobs, strip_to)
        results = sorted(run_all(jobs), key=lambda result: result.source)
    _finish(results, len(jobs), str(output) == "-", as_json)
