""".qpk against meshoptimizer with xz, and the BVH reader against pybvh."""

import io
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pybvh

import qpack
from benchmarks import data, meshopt, stream_peer
from benchmarks.harness import against_fastest, check_error, heading, race, show, target


def rotations_of(path: Path) -> qpack.Clip:
    clip = qpack.load(path)[0]
    return replace(clip, tracks=[track for track in clip.tracks if track.kind == "rotation"])


def packed(clip: qpack.Clip, degrees: float, fast: bool = False) -> bytes:
    file = io.BytesIO()
    qpack.save(file, clip, max_error=degrees, fast=fast)
    return file.getvalue()


def unpacked(file: bytes) -> qpack.Clip:
    return qpack.load(io.BytesIO(file))[0]


def sizes(library: meshopt.Meshoptimizer, clips: dict[str, qpack.Clip]) -> None:
    for degrees, most in ((0.1, 0.70), (0.01, 0.76)):
        heading(f"Bytes at {degrees} degrees: whole .qpk files, {library.name} with xz, and ratio")
        ours, peer = {}, {}
        for name, clip in clips.items():
            file = packed(clip, degrees)
            check_error("qpack", clip.rotations, unpacked(file).rotations, degrees)
            ours[name], peer[name] = len(file), stream_peer.smallest_size(library, clip, degrees)
            print(
                f"  {name:<28}{len(clip.times):>6} frames"
                f"{ours[name]:>10,}{peer[name]:>10,}{ours[name] / peer[name]:>8.2f}"
            )
        total, peer_total = sum(ours.values()), sum(peer.values())
        target(f"total, {total:,} bytes / {peer_total:,}", total / peer_total, most)
        long = [name for name in clips if len(clips[name].times) >= 200]
        target("worst clip of 200 frames or more", max(ours[n] / peer[n] for n in long), 1)
        show({"worst clip of all": max(ours[n] / peer[n] for n in clips)}, "")


def each(call: Callable[[Any], object], items: list[Any]) -> None:
    for item in items:
        call(item)


def speed(libraries: list[meshopt.Meshoptimizer], clips: list[qpack.Clip]) -> None:
    degrees = 0.1
    heading(f"All the clips at {degrees} degrees: bytes, and ns a rotation to encode and to decode")
    size, encoders, decoders = {}, {}, {}
    for name, fast in (("qpack", False), ("qpack, fast", True)):
        files = [packed(clip, degrees, fast) for clip in clips]
        size[name] = sum(map(len, files))
        encoders[name] = partial(each, partial(packed, degrees=degrees, fast=fast), clips)
        decoders[name] = partial(each, unpacked, files)
    for library in libraries:
        for name, with_xz in ((f"{library.name}, xz", True), (f"{library.name}, alone", False)):
            peers = [stream_peer.TimedClip(library, clip, degrees, with_xz) for clip in clips]
            size[name] = sum(len(peer.data) for peer in peers)
            encoders[name] = partial(each, stream_peer.TimedClip.encode, peers)
            decoders[name] = partial(each, stream_peer.TimedClip.decode, peers)

    count = sum(clip.rotations.size // 4 for clip in clips)
    encode, decode = race(encoders, count), race(decoders, count)
    for name in size:
        print(f"  {name:<44}{size[name]:>10,}{encode[name]:>10.1f}{decode[name]:>10.1f}")
    for way, times, ours, most in (
        ("fast encoding", encode, "qpack, fast", 1),
        ("decoding", decode, "qpack", 0.4),
    ):
        with_xz = {name: time for name, time in times.items() if name.endswith("xz")}
        against_fastest(way, times[ours], with_xz, most)
    target("bytes when fast / by default", size["qpack, fast"] / size["qpack"], 1.08)


def reading(paths: list[Path]) -> None:
    heading("Reading BVH, ns a byte")
    # Told which way is up, pybvh does not work it out from the motion. qpack never does.
    read_with_pybvh, readable = partial(pybvh.read_bvh_file, world_up="+y"), []
    with warnings.catch_warnings(action="ignore"):
        for path in paths:
            try:
                read_with_pybvh(path)
                readable.append(path)
            except ValueError:
                print(f"  {path.name} is left out, as pybvh cannot read it")
        entrants = {
            "qpack, to quaternions": partial(each, qpack.load, readable),
            "pybvh, to Euler angles": partial(each, read_with_pybvh, readable),
        }
        show(t := race(entrants, sum(path.stat().st_size for path in readable)))
    target("qpack / pybvh", t["qpack, to quaternions"] / t["pybvh, to Euler angles"], 1)


RECORDING = """
import sys, time
import numpy as np, qpack

minutes, path, rng = int(sys.argv[1]), sys.argv[2], np.random.default_rng(0)
pace, start = rng.uniform(1, 6, (60, 3)), time.perf_counter()
with qpack.StreamWriter(path, 60, rate=120) as writer:
    for second in range(60 * minutes):
        t = second + np.arange(120)[:, None, None] / 120
        angles = np.sin(pace * t) + rng.normal(0, 1e-3, (120, 60, 3))
        writer.write(qpack.rotations.from_euler("ZXY", angles))
written = time.perf_counter()
with qpack.StreamReader(path) as reader:
    assert sum(1 for _ in reader) == 7200 * minutes
peak = next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(written - start, time.perf_counter() - written, int(peak) * 1024 / 1e6)
"""


def an_hour() -> None:
    heading("60 joints at 120 Hz, made, written, and read back frame by frame")
    if not Path("/proc/self/status").exists():
        print("  skipped: memory is measured through /proc")
        return
    found = {}
    for minutes in (6, 60):
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-c", RECORDING, str(minutes), f"{folder}/long.qpk"]
            found[minutes] = write, read, memory = list(
                map(float, subprocess.check_output(command).split())
            )
        print(
            f"  {minutes} minutes: {write:.1f} s to write, {read:.2f} s to read, {memory:.0f} "
            "MB at most"
        )
    target("memory of the whole process for an hour, MB", found[60][2], 200)
    target("time for 60 minutes / 6 minutes", sum(found[60][:2]) / sum(found[6][:2]), 11)


def main() -> None:
    heading("Animation streams")
    paths = data.find(*(clip.name for clip in data.CLIPS))
    if paths:
        clips = {path.name: rotations_of(path) for path in paths}
        libraries = meshopt.native_builds()
        if libraries:
            sizes(libraries[0], clips)
            speed(libraries, list(clips.values()))
        reading(paths)
    an_hour()


if __name__ == "__main__":
    main()
