"""``qpack pack``: animation to .qpk, one file or many."""

import os
import signal
import sys
import warnings
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import redirect_stdout
from dataclasses import asdict, dataclass, field, replace
from enum import StrEnum
from multiprocessing import get_context
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.progress import track

from qpack.cli import console, options
from qpack.common.replacing import replacing
from qpack.errors import DecodeError, QpackError, located
from qpack.files.animation import SOURCE_SUFFIXES, read_clips, reading
from qpack.streams.output import Settings, Summary, settings, write_clips


class Only(StrEnum):
    """A kind of track."""

    rotation = "rotation"
    translation = "translation"
    scale = "scale"


@dataclass(frozen=True)
class Job:
    """One file to pack. The path ``-`` is standard input or output."""

    source: Path
    target: Path
    how: Settings
    only: list[Only]
    hints: dict[str, Any]


@dataclass
class Result:
    """What came of a job."""

    source: str
    target: str
    source_bytes: int = 0
    summary: Summary | None = None
    error: str | None = None
    warnings: list[str] = field(default_factory=list)


def _pack(job: Job) -> tuple[int, Summary]:
    data = sys.stdin.buffer.read() if str(job.source) == "-" else job.source.read_bytes()
    with reading(job.source):
        clips = read_clips(job.source, data, **job.hints)
        if job.only:
            clips = [
                replace(c, tracks=tuple(t for t in c.tracks if t.kind in job.only)) for c in clips
            ]
        if not any(len(track.times) for clip in clips for track in clip.tracks):
            kinds = f" of {' or '.join(job.only)}" if job.only else ""
            raise DecodeError(f"there are no frames{kinds} in it")
    with located(job.source):
        if str(job.target) == "-":
            return len(data), write_clips(sys.stdout.buffer, clips, job.how)
        job.target.parent.mkdir(parents=True, exist_ok=True)
        with replacing(job.target) as file:
            return len(data), write_clips(file, clips, job.how)


def run(job: Job) -> Result:
    """Pack one file, and catch what goes wrong with it."""
    result = Result(str(job.source), str(job.target))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            result.source_bytes, result.summary = _pack(job)
        except (QpackError, OSError, MemoryError) as error:
            result.error = console.describe(error)
    result.warnings = [str(warning.message) for warning in caught]
    return result


def _run_all(jobs: list[Job]) -> Iterator[Result]:
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers already take every core
    deaf = {"initializer": signal.signal, "initargs": (signal.SIGINT, signal.SIG_IGN)}
    pool = ProcessPoolExecutor(min(cores, len(jobs), 61), get_context("spawn"), **deaf)  # type: ignore[call-overload, arg-type, unused-ignore]
    try:
        futures = {pool.submit(run, job): job for job in jobs}
        screen = Console(stderr=True)
        done = track(
            as_completed(futures),
            "packing",
            len(jobs),
            console=screen,
            transient=True,
            disable=not screen.is_terminal,
        )
        for number, future in enumerate(done, 1):
            job = futures[future]
            if not screen.is_terminal:
                console.complain(f"{number}/{len(jobs)}", job.source)
            try:
                yield future.result()
            except BrokenProcessPool:
                yield Result(
                    str(job.source), str(job.target), error=f"{job.source}: a worker was killed"
                )
    finally:
        pool.shutdown(cancel_futures=True)


def _sources_in(folder: Path) -> Iterator[Path]:
    """Yield the files to pack at any depth, leaving out hidden files and folders."""
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        for path in (Path(parent, name) for name in names if not name.startswith(".")):
            if path.suffix.lower() in SOURCE_SUFFIXES and path.is_file():
                yield path


def _pairs(files: list[Path], output: Path | None) -> list[tuple[Path, Path]]:
    """Return each source with its target. In an output folder, subfolders are kept."""
    if len(files) == 1 and not files[0].is_dir() and output and not output.is_dir():
        return [(files[0], output)]
    if output and (
        output.is_file() or str(output) == "-" or (output.suffix == ".qpk" and not output.is_dir())
    ):
        raise typer.BadParameter("with several files, it must be a folder", param_hint="--output")
    if Path("-") in files:
        raise typer.BadParameter("standard input goes alone, and needs --output FILE")
    places: dict[Path, Path] = {}
    for file in files:
        if not file.is_dir():
            places[file] = (output or file.parent) / file.name
            continue
        found = sorted(_sources_in(file))
        if not found:
            raise DecodeError(f"{file}: no file in it ends in {', '.join(SOURCE_SUFFIXES)}")
        places |= {path: (output or file) / path.relative_to(file) for path in found}
    uses = Counter(str(place.with_suffix("")).lower() for place in places.values())
    pairs = [
        (
            source,
            place.with_suffix(
                (place.suffix if uses[str(place.with_suffix("")).lower()] > 1 else "") + ".qpk"
            ),
        )
        for source, place in places.items()
    ]
    for target, count in Counter(target for _, target in pairs).most_common(1):
        if count > 1:
            raise typer.BadParameter(f"{count} files would be written to {target}")
    return pairs


def _line(result: Result, summary: Summary) -> str:
    peaks = (
        f"{kind} {peak:.4g}{'°' * (kind == 'rotation')} (bound {summary.max_error[kind]:.4g})"
        for kind, peak in summary.peak_error.items()
    )
    return (
        f"{result.target}: {summary.bytes:,} bytes, {result.source_bytes / summary.bytes:.1f} "
        "times smaller, "
        f"{8 * summary.bytes / summary.samples:.2f} bits a sample; peak error: {', '.join(peaks)}"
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
    jobs = [Job(source, target, how, only or [], hints) for source, target in _pairs(files, output)]
    for job in jobs:
        options.check_distinct(job.source, job.target)
        if job.target.suffix.lower() in SOURCE_SUFFIXES:
            raise typer.BadParameter(
                f"pack writes .qpk, not {job.target.suffix}", param_hint="--output"
            )
    results = sorted(
        _run_all(jobs) if len(jobs) > 1 else map(run, jobs), key=lambda result: result.source
    )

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
