"""Reading parts of .qpk files: windows, single times, and one clip of a large archive."""

import io
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import qpack
from benchmarks import data
from benchmarks.harness import heading, race, show, target

WINDOW, WINDOWS, ARCHIVED = 64, 200, 10_000


def windows(clip: qpack.Clip, path: Path) -> None:
    qpack.save(path, clip, chunk_frames=WINDOW)
    frames = len(clip.times)
    starts = np.random.default_rng(0).integers(frames - WINDOW, size=WINDOWS).tolist()
    with qpack.StreamReader(path) as reader:

        def read_windows() -> None:
            for start in starts:
                reader.read(start, start + WINDOW, dtype=np.float32)

        times = race({"windows": read_windows, "whole": lambda: qpack.load(path)}, 1000, rounds=25)
    window, share = times["windows"] / WINDOWS, times["whole"] * WINDOW / frames
    show({f"a random window of {WINDOW} frames, as float32": window}, "µs")
    target("that / those frames' share of a whole load", window / share, 3)


def sampling(clip: qpack.Clip, path: Path) -> None:
    qpack.save(path, clip)
    times = np.linspace(0.1, 2, 1000).tolist()
    with qpack.StreamReader(path) as reader:
        name = f"a sample of {len(clip.tracks)} tracks, in a decoded chunk"
        show(race({name: lambda: [reader.sample(time).time for time in times]}, 10**6), "µs")


def archive(clip: qpack.Clip, path: Path) -> None:
    """Every clip has its own skeleton, which is the worst case for the header."""
    tracks = [replace(t, times=t.times[:WINDOW], values=t.values[:WINDOW]) for t in clip.tracks]
    sources = {}
    for number in range(ARCHIVED):
        root = replace(clip.joints[0], translation=(number, 0, 0))
        qpack.save(
            file := io.BytesIO(), qpack.Clip("", (root, *clip.joints[1:]), tracks), fast=True
        )
        sources[f"take {number}"] = io.BytesIO(file.getvalue())
    size = qpack.merge(path, sources).bytes
    entrants = {
        f"open {ARCHIVED:,} clips of {size / 1e6:.0f} MB, and read the last": lambda: (
            qpack.StreamReader(path, ARCHIVED - 1).read()
        ),
        "open them, and list their lengths": lambda: qpack.StreamReader(path).clips,
    }
    show(race(entrants, 10**6), "ms")


def main() -> None:
    heading("Datasets")
    for source in data.find("bvh/cmu_01_01_jumps.bvh"):
        with tempfile.TemporaryDirectory() as folder:
            for measure in (windows, sampling, archive):
                measure(qpack.load(source)[0], Path(folder, "clips.qpk"))


if __name__ == "__main__":
    main()
