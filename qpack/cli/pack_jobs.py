"""Packs files for ``qpack pack``: one here, or many on every core."""

import os
import signal
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, field, replace
from enum import StrEnum
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import track

from qpack.cli import console
from qpack.common.replacing import replacing
from qpack.errors import DecodeError, QpackError, located
from qpack.files.animation import kind_of, read_clips, reading
from qpack.files.gltf.reader import animation_bytes
from qpack.streams.clip import KINDS
from qpack.streams.output import Settings, Summary, write_clips

_MOST_WORKERS = 61  # the limit on Windows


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
    #: What the ratio counts: of a model only the keys that were packed, and otherwise all.
    animation_bytes: int = 0


def _pack(job: Job, result: Result) -> Summary:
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
    result.source_bytes = result.animation_bytes = len(data)
    if kind_of(job.source, data) == "gltf":
        result.animation_bytes = animation_bytes(data, job.source.parent, job.only or KINDS)
    with located(job.source):
        if str(job.target) == "-":
            return write_clips(sys.stdout.buffer, clips, job.how)
        job.target.parent.mkdir(parents=True, exist_ok=True)
        with replacing(job.target) as file:
            return write_clips(file, clips, job.how)


def run(job: Job) -> Result:
    """Pack one file, and catch what goes wrong with it."""
    result = Result(str(job.source), str(job.target))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            result.summary = _pack(job, result)
        except (QpackError, OSError, MemoryError) as error:
            result.error = console.describe(error)
    result.warnings = [str(warning.message) for warning in caught]
    return result


def _ignore_interrupts() -> None:
    """Leave Ctrl-C to the parent, which lets each worker finish its file."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _count_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_all(jobs: list[Job]) -> Iterator[Result]:
    """Yield each job's result as it ends."""
    if len(jobs) == 1:
        yield run(jobs[0])
        return
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers already take every core
    workers = min(_count_cores(), len(jobs), _MOST_WORKERS)
    pool = ProcessPoolExecutor(workers, get_context("spawn"), _ignore_interrupts)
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
