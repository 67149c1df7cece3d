"""Packs files for ``qpack pack``: one here, or many on every core."""

import math
import os
import signal
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass, field, replace
from enum import StrEnum
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO

import numpy as np
from rich.console import Console
from rich.progress import track

from qpack.cli import console
from qpack.common.replacing import replacing
from qpack.errors import DecodeError, QpackError, brief, located
from qpack.files.gltf.binding import strip
from qpack.files.gltf.reader import animation_bytes
from qpack.files.gltf.skin import skin_reach
from qpack.files.hints import Hints
from qpack.files.loading import kind_of, read_file, reading, seekable
from qpack.files.merging import qpk_part
from qpack.streams.clip import KINDS, Clip
from qpack.streams.hierarchy import DEFAULT_SHELL
from qpack.streams.merging import merge_files
from qpack.streams.output import Summary, write_clips
from qpack.streams.settings import Settings
from qpack.streams.skeleton import Skeleton

_MOST_WORKERS = 61  # the limit on Windows
_THICK_SKIN = 2  # shells from the bones, beyond which a mesh is warned of
_GROWN = 1.01  # times a bone's length or scale at rest


class Only(StrEnum):
    """A kind of track."""

    rotation = "rotation"
    translation = "translation"
    scale = "scale"
    weights = "weights"


@dataclass(frozen=True)
class Job:
    """One file to pack. The path ``-`` is standard input or output."""

    source: Path
    target: Path
    how: Settings
    only: list[Only]
    hints: Hints
    #: Whether a source that is already .qpk is copied, and not coded again.
    copies: bool = False
    strip_to: Path | None = None
    recover: bool = False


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
    stripped: str | None = None
    #: How a table or arrays were read.
    description: dict[str, Any] | None = None


def writing(target: Path) -> AbstractContextManager[BinaryIO]:
    """Open a target, which is replaced only if all goes well."""
    if str(target) == "-":
        return nullcontext(sys.stdout.buffer)
    target.parent.mkdir(parents=True, exist_ok=True)
    return replacing(target)


def _check_left_out(clips: list[Clip], only: list[Only]) -> None:
    """Warn if a track that is not packed makes the errors of those that are move joints farther."""
    for clip in clips:
        for own in clip.tracks:
            joint = clip.joints[own.joint]
            if own.kind in only or not len(own.times):
                continue
            if own.kind == "scale":
                grows = bool((np.abs(own.values) > _GROWN * np.abs(joint.scale)).any())
            elif own.kind == "translation" and joint.parent is not None:
                is_turned = any(other.joint == joint.parent for other in clip.tracks)
                longest = np.linalg.norm(own.values, axis=1).max()
                grows = is_turned and longest > _GROWN * math.hypot(*joint.translation)
            else:
                continue
            if grows:
                warnings.warn(
                    f"--only leaves out the {own.kind} of {brief(joint.name)}, which makes errors "
                    "move joints farther than --max-distance; pack that kind too",
                    stacklevel=2,
                )
                return


def _clips(job: Job, source: BinaryIO, result: Result, is_alone: bool) -> list[Clip]:
    watching = console.progress(job.source, result.source_bytes) if is_alone else nullcontext()
    with reading(job.source), watching as progress:
        keeps_model = job.strip_to is not None
        clips, result.description = read_file(
            job.source, source, job.hints, keeps_model, job.how, progress
        )
        if job.only and job.how.distance:
            _check_left_out(clips, job.only)
        if job.only:
            clips = [
                replace(c, tracks=tuple(t for t in c.tracks if t.kind in job.only)) for c in clips
            ]
        if not any(len(track.times) for clip in clips for track in clip.tracks):
            kinds = f" of {' or '.join(job.only)}" if job.only else ""
            raise DecodeError(f"there are no frames{kinds} in it")
    return clips


def _check_shell(data: bytes, folder: Path, clips: list[Clip]) -> None:
    """Warn if the default shell lies far inside a model's surface."""
    skeleton = Skeleton(clips[0].joints)
    animated = {track.joint for clip in clips for track in clip.tracks if track.kind != "weights"}
    shell, reach = DEFAULT_SHELL * skeleton.size, skin_reach(data, folder, skeleton, animated)
    if 0 < _THICK_SKIN * shell < reach < math.inf:
        warnings.warn(
            f"the distance is bounded at {shell:.2g} from each joint, but the mesh reaches "
            f"{reach:.2g} from its bones, and may move {reach / shell:.0f} times as far; to bound "
            f"it too, pass --shell {reach:.2g}",
            stacklevel=2,
        )


def _pack(job: Job, source: BinaryIO, result: Result, is_alone: bool) -> Summary:
    kind, folder = kind_of(job.source, source.read(256)), job.source.parent
    result.source_bytes = result.animation_bytes = source.seek(0, 2)
    source.seek(0)
    if job.strip_to and kind != "gltf":
        raise DecodeError(f"{job.source}: --strip-to needs a glTF or GLB model")
    if job.copies and kind == "qpk":
        with located(job.source), writing(job.target) as file:
            return merge_files(file, [qpk_part(source)], job.recover)
    if job.recover:
        raise DecodeError(
            f"{job.source}: --recover copies a .qpk file, and takes no bound or format"
        )
    clips = _clips(job, source, result, is_alone)
    if kind == "gltf":
        source.seek(0)
        data = source.read()
        result.animation_bytes = animation_bytes(data, folder, job.only or KINDS)
        if job.how.distance and not job.how.shell:
            _check_shell(data, folder, clips)
    with located(job.source), ExitStack() as stack:  # neither is replaced unless both are whole
        if job.strip_to:
            strip(stack.enter_context(writing(job.strip_to)), data, folder, job.only or KINDS)
        summary = write_clips(stack.enter_context(writing(job.target)), clips, job.how)
    result.stripped = str(job.strip_to) if job.strip_to else None
    return summary


def run(job: Job, is_alone: bool = False) -> Result:
    """Pack one file, and catch what goes wrong with it. One that ``is_alone`` shows progress."""
    result = Result(str(job.source), str(job.target))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            is_piped = str(job.source) == "-"
            with nullcontext(sys.stdin.buffer) if is_piped else job.source.open("rb") as source:
                result.summary = _pack(job, seekable(source), result, is_alone)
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
        yield run(jobs[0], is_alone=True)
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


def run_into_archive(jobs: list[Job], names: list[str], archive: Path) -> list[Result]:
    """Pack each file on its own, and then merge them. The last result is the archive's, if any.

    If a file fails, an archive that exists is kept: it may hold the only good copy of that file.
    """
    with TemporaryDirectory(prefix="qpack-") as folder:
        jobs = [replace(job, target=Path(folder, f"{n}.qpk")) for n, job in enumerate(jobs)]
        by_target = {result.target: result for result in run_all(jobs)}
        results = [by_target[str(job.target)] for job in jobs]
        packed = [(own, name) for own, name in zip(results, names, strict=True) if own.summary]
        total = Result(str(archive), str(archive))
        if len(packed) < len(jobs) and str(archive) != "-" and archive.is_file():
            console.complain(
                "warning",
                f"{archive} is left as it was; mend or move the files that failed, or delete it",
            )
            packed = []
        if packed:
            with writing(archive) as file:
                parts = [qpk_part(own.target, name) for own, name in packed]
                total.summary = merge_files(file, parts)
    total.source_bytes = sum(own.source_bytes for own, _ in packed)
    total.animation_bytes = sum(own.animation_bytes for own, _ in packed)
    noted = [
        replace(own, target=str(archive), summary=None)
        for own in results
        if own.error or own.warnings
    ]
    return [*noted, total] if packed else noted
