"""Pack a folder of motion on a Dask cluster, and train on windows that worker processes read.

    python examples/dataset.py [FOLDER] [--scheduler ADDRESS]

It needs `pip install distributed`. Without a folder it makes up some takes, and without a
scheduler it starts a local cluster. A cluster's workers must be able to read the folder.
"""

import argparse
import io
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from distributed import Client

import qpack

WINDOW, BATCH, STEPS = 64, 16, 40


def make_takes(folder: Path) -> None:
    """Write BVH files of an arm that swings."""
    joints = [qpack.Joint(f"bone{j}", j - 1 if j else None, (0, 10, 0)) for j in range(5)]
    rng = np.random.default_rng(0)
    for take in range(12):
        times = np.arange(rng.integers(100, 400)) / 60
        angles = np.sin(times[:, None] * rng.uniform(1, 9, (len(joints), 1, 3)))
        turns = qpack.rotations.from_euler("ZXY", angles)
        tracks = [qpack.Track(j, "rotation", times, own) for j, own in enumerate(turns)]
        qpack.save(folder / f"take{take}.bvh", qpack.Clip("take", joints, tracks))


def pack_one(path: Path) -> bytes:
    """Run on a worker. Chunks as long as a window keep random reads cheap."""
    file = io.BytesIO()
    qpack.save(file, qpack.load(path), max_distance="0.01%", chunk_frames=WINDOW)
    return file.getvalue()


def pack_folder(client: Client, folder: Path, archive: Path) -> None:
    """Only the packed bytes travel back, and merging them codes nothing again."""
    paths = sorted(folder.resolve().rglob("*.bvh"))
    names = [path.relative_to(folder.resolve()).with_suffix("").as_posix() for path in paths]
    packed = client.gather(client.map(pack_one, paths))
    summary = qpack.merge(archive, dict(zip(names, map(io.BytesIO, packed), strict=True)))
    print(f"{len(paths)} clips in {summary.bytes:,} bytes")


class Windows:
    """Random batches. It pickles, as a PyTorch `Dataset` must, because its reader does."""

    def __init__(self, archive: Path) -> None:
        self.reader = qpack.StreamReader(archive)
        self.starts = np.array([max(0, clip.frames - WINDOW + 1) for clip in self.reader.clips])

    def __getitem__(self, seed: int) -> np.ndarray:
        """Return (frames, tracks, 4): the rotations of some windows, side by side."""
        rng, windows = np.random.default_rng(seed), []
        for clip in rng.choice(len(self.starts), BATCH, p=self.starts / self.starts.sum()):
            start = rng.integers(self.starts[clip])
            windows.append(self.reader.read(start, start + WINDOW, dtype=np.float32, clip=clip))
        return np.hstack([window.rotations for window in windows])


windows: Windows  # each worker process's own


def start_worker(given: Windows) -> None:
    """Keep the dataset, so that it is sent and opened only once."""
    global windows
    windows = given


def read_batch(seed: int) -> np.ndarray:
    """Run in a worker process."""
    return windows[seed]


def train(archive: Path) -> None:
    """Learn how much of a joint's last change of rotation carries on into the next."""
    carry = 0.0
    with ProcessPoolExecutor(2, get_context("spawn"), start_worker, (Windows(archive),)) as pool:
        for step, batch in enumerate(pool.map(read_batch, range(STEPS))):
            changes = np.diff(batch, axis=0)
            last, misses = changes[:-1], changes[1:] - carry * changes[:-1]
            carry += 0.2 * float(np.vdot(misses, last) / np.vdot(last, last))
            if step in (0, STEPS - 1):
                print(f"step {step}: loss {np.vdot(misses, misses) / np.vdot(last, last):.3f}")


def main() -> None:
    """Pack, and then train."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, help="BVH files, at any depth")
    parser.add_argument("--scheduler", help="a Dask scheduler's address")
    options = parser.parse_args()
    local = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with tempfile.TemporaryDirectory() as scratch:
        if options.folder is None:
            make_takes(Path(scratch))
        archive = Path(scratch, "all.qpk")
        with Client(options.scheduler) if options.scheduler else Client(**local) as client:
            pack_folder(client, options.folder or Path(scratch), archive)
        train(archive)


if __name__ == "__main__":
    main()
