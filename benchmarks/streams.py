""".qpk against meshoptimizer with xz, and the BVH reader against pybvh."""

import csv
import ctypes
import io
import lzma
import subprocess
import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pybvh

import qpack
from benchmarks.harness import corpus, heading, meshoptimizer, race, show, target

PEER = "meshopt-per-track-bits+xz"


def packed(clip: qpack.Clip, degrees: float) -> bytes:
    qpack.save(file := io.BytesIO(), clip, max_error=degrees)
    return file.getvalue()


def sizes(folder: Path, clips: dict[str, qpack.Clip]) -> None:
    with open(folder / "peers.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["peer"] == PEER]
    for degrees, most in ((0.1, 0.70), (0.01, 0.76)):
        heading(f"Whole files of rotations at {degrees} degrees: bytes, and against {PEER}")
        peer = {r["file"]: int(r["bytes"]) for r in rows if float(r["tolerance_deg"]) == degrees}
        ours = {name: len(packed(clip, degrees)) for name, clip in clips.items()}
        for name, size in ours.items():
            print(
                f"  {name:<28}{len(clips[name].times):>6} "
                f"frames{size:>10,}{size / peer[name]:>8.2f}"
            )
        target(
            f"total, {sum(ours.values()):,} bytes", sum(ours.values()) / sum(peer.values()), most
        )
        long = [name for name in clips if len(clips[name].times) >= 200]
        target("worst clip of 200 frames or more", max(ours[n] / peer[n] for n in long), 1)


class Peer:
    """The moving tracks, through meshoptimizer's filter and vertex codec, and then xz -9e."""

    def __init__(self, library: ctypes.CDLL, clip: qpack.Clip) -> None:
        self.library, rotations = library, clip.rotations
        moving = (
            qpack.rotations.angle_between(rotations, rotations[0], degrees=True).max(axis=0) > 0.1
        )
        self.tracks = np.ascontiguousarray(rotations[:, moving].swapaxes(0, 1), np.float32)
        self.count = ctypes.c_size_t(self.tracks.size // 4)
        self.data = self.encode()

    def call(self, name: str, *arguments: object) -> int:
        def native(a: object) -> object:
            return a.ctypes.data_as(ctypes.c_void_p) if isinstance(a, np.ndarray) else a

        return getattr(self.library, f"meshopt_{name}")(*map(native, arguments))

    def encode(self, trimmed: bool = False) -> bytes:
        size, filtered = ctypes.c_size_t, np.empty(self.tracks.shape, np.int16)
        room = np.empty(self.tracks.nbytes + 1024, np.uint8)
        self.call("encodeFilterQuat", filtered, self.count, size(8), 11, self.tracks)
        used = self.call("encodeVertexBuffer", room, size(len(room)), filtered, self.count, size(8))
        if not trimmed:
            return lzma.compress(room[:used], preset=9 | lzma.PRESET_EXTREME)
        # A dictionary no larger than the data spares xz the cost of setting up 64 MiB.
        filters = [
            {
                "id": lzma.FILTER_LZMA2,
                "preset": 9 | lzma.PRESET_EXTREME,
                "dict_size": max(used, 4096),
            }
        ]
        return lzma.compress(room[:used], filters=filters)

    def decode(self) -> np.ndarray:
        size, raw, filtered = (
            ctypes.c_size_t,
            lzma.decompress(self.data),
            np.empty(self.tracks.shape, np.int16),
        )
        if self.call("decodeVertexBuffer", filtered, self.count, size(8), raw, size(len(raw))):
            raise RuntimeError("meshoptimizer refused its own bytes")
        self.call("decodeFilterQuat", filtered, self.count, size(8))
        return filtered * np.float32(1 / 32767)


def speed(clips: list[qpack.Clip]) -> None:
    heading("All the clips at 0.1 degrees, ns a rotation")
    if not (library := meshoptimizer()):
        return
    peers, files = [Peer(library, clip) for clip in clips], [packed(clip, 0.1) for clip in clips]
    entrants = {
        "qpack encode": lambda: [len(packed(clip, 0.1)) for clip in clips],
        "peer encode": lambda: [len(peer.encode()) for peer in peers],
        "peer encode, xz's dictionary cut to fit": lambda: [len(p.encode(True)) for p in peers],
        "qpack decode": lambda: [len(qpack.load(io.BytesIO(data))) for data in files],
        "peer decode": lambda: [len(peer.decode()) for peer in peers],
    }
    show(t := race(entrants, sum(clip.rotations.size // 4 for clip in clips)))
    for way in ("encode", "decode"):
        target(f"{way} / meshoptimizer with xz", t[f"qpack {way}"] / t[f"peer {way}"], 1)


def reading(paths: list[Path]) -> None:
    heading("Reading BVH, ns a byte")
    readable = []
    with warnings.catch_warnings(action="ignore"):
        for path in paths:
            try:
                pybvh.read_bvh_file(path)
                readable.append(path)
            except ValueError:
                print(f"  {path.name} is left out, as pybvh cannot read it")
        entrants = {
            "qpack, to quaternions": lambda: [len(qpack.load(path)) for path in readable],
            "pybvh, to Euler angles": lambda: [bool(pybvh.read_bvh_file(p)) for p in readable],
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
print(written - start, time.perf_counter() - written, int(peak) / 1024)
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
    if folder := corpus():
        paths = sorted((folder / "bvh").glob("*.bvh"))
        clips = {path.name: qpack.load(path)[0] for path in paths}
        clips = {
            n: replace(c, tracks=[t for t in c.tracks if t.kind == "rotation"])
            for n, c in clips.items()
        }
        sizes(folder, clips)
        speed(list(clips.values()))
        reading(paths)
    an_hour()


if __name__ == "__main__":
    main()
