"""Pack rotations into 32 bits each, measure what changed, and then pack a whole animation."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import qpack
from animation import record

codec = qpack.RotationCodec("cube:32")
print(f"{codec.name} guarantees an error of at most {codec.max_error:.4f} degrees.\n")

rotation = (0.1, -0.7, 0.5, 0.5)
code = codec.encode(rotation)
print(f"{rotation} -> {code:#010x} -> {tuple(round(part, 4) for part in codec.decode(code))}\n")

rotations = np.random.default_rng(1).standard_normal((1_000_000, 4)).astype(np.float32)
data = codec.pack(rotations)
decoded = codec.unpack(data, len(rotations))
cosines = np.abs((decoded * rotations).sum(axis=1)) / np.linalg.norm(
    rotations.astype(float), axis=1
)
errors = np.degrees(2 * np.arccos(np.minimum(cosines, 1)))
print(f"{len(rotations):,} rotations: {rotations.nbytes:,} bytes as float32, {len(data):,} packed.")
print(f"Measured error: peak {errors.max():.4f} degrees, mean {errors.mean():.4f}.")


def command(*arguments: str, folder: str | None = None) -> None:
    print("\n$ qpack", *arguments, flush=True)
    subprocess.run([sys.executable, "-m", "qpack", *arguments], check=True, cwd=folder)


command("compare")

print("\nA generated walk of ten seconds at 120 Hz, saved as BVH:")
with tempfile.TemporaryDirectory() as folder:
    record(exact := Path(folder, "exact.qpk"), max_error=1e-5)
    qpack.save(Path(folder, "walk.bvh"), qpack.load(exact))
    command("pack", "walk.bvh", "-o", "walk.qpk", "--max-error", "0.1", folder=folder)
    command("info", "walk.qpk", folder=folder)
    command("unpack", "walk.qpk", "-o", "walk.glb", folder=folder)
    page = Path(__file__).resolve().parents[1] / "build/demo.html"
    page.parent.mkdir(exist_ok=True)
    command("view", "walk.qpk", "walk.bvh", "-o", str(page), folder=folder)
