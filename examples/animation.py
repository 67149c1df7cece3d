"""Record a walk frame by frame, then sample it at any time."""

import sys
import tempfile
from pathlib import Path

import numpy as np

import qpack
from qpack import Joint, rotations

RATE = 120
SKELETON = [
    Joint("hips", None, (0, 0.95, 0)),
    Joint("chest", 0, (0, 0.3, 0)),
    Joint("head", 1, (0, 0.3, 0)),
    *(
        Joint(f"{side}_{part}", parent, offset)
        for side, x, first in (("left", 1, 3), ("right", -1, 8))
        for part, parent, offset in (
            ("thigh", 0, (0.1 * x, -0.05, 0)),
            ("shin", first, (0, -0.42, 0)),
            ("foot", first + 1, (0, -0.42, 0)),
            ("arm", 1, (0.2 * x, 0.2, 0)),
            ("forearm", first + 3, (0, -0.3, 0)),
        )
    ),
]


def pose(time: float, rng: np.random.Generator) -> tuple[np.ndarray, tuple[float, ...]]:
    """Return every joint's rotation, with a capture rig's noise, and where the hips are."""
    stride = 5.5 * time + 0.4 * np.sin(0.7 * time)
    angles = [
        (3 * np.sin(stride), 4, 6 * np.cos(stride)),
        (0, 3, -8 * np.cos(stride)),
        (0, -5, 20 * np.sin(time)),
    ]
    for phase in (stride, stride + np.pi):
        swing, lift = np.sin(phase), np.cos(phase + 0.8)
        angles += [(2 * lift, -28 * swing, 0), (0, 30 + 28 * lift, 0), (0, 12 * swing * lift, 0)]
        angles += [(4 * lift, 22 * swing, 0), (0, -25 + 10 * swing, 0)]
    noisy = angles + rng.normal(0, 0.03, (len(angles), 3))
    return rotations.from_euler("ZXY", noisy, degrees=True), (
        0,
        0.95 + 0.02 * np.cos(2 * stride),
        1.3 * time,
    )


def record(path: Path, seconds: int = 10, max_error: float = 0.1) -> qpack.Summary:
    rng = np.random.default_rng(0)
    with qpack.StreamWriter(
        path, SKELETON, rate=RATE, translations=["hips"], name="walk", max_error=max_error
    ) as writer:
        for frame in range(seconds * RATE):
            turns, hips = pose(frame / RATE, rng)
            writer.write(turns, translations=hips)
        return writer.close()


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        summary = record(path := Path(sys.argv[1] if sys.argv[1:] else f"{folder}/walk.qpk"))
        print(
            f"{summary.samples:,} samples in {summary.bytes:,} bytes; peak errors: "
            f"{summary.peak_error}"
        )
        with qpack.StreamReader(path) as reader:
            print("hips at 4.321 s:", reader.sample(4.321).translations[0].round(3))


if __name__ == "__main__":
    main()
