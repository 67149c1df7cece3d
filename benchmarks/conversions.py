"""qpack.rotations against scipy's Rotation, whose objects are made before the clock starts."""

from functools import partial

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from benchmarks.harness import heading, race, target
from qpack import rotations

COUNT = 1_000_000


def main() -> None:
    heading(f"Conversions of {COUNT:,} float64 values: ns for qpack and scipy, and their ratio")
    a, b = rotations.random(COUNT, seed=0), rotations.random(COUNT, seed=1)
    turns, others, times = Rotation.from_quat(a), Rotation.from_quat(b), np.arange(COUNT - 1) + 0.3
    matrices, angles, vectors = turns.as_matrix(), turns.as_euler("ZYX"), turns.as_rotvec()
    pairs = {
        "to_matrix": (partial(rotations.to_matrix, a), turns.as_matrix),
        "from_matrix": (
            partial(rotations.from_matrix, matrices),
            partial(Rotation.from_matrix, matrices),
        ),
        "from_matrix, all elements": (
            partial(rotations.from_matrix, matrices, method="all-elements"),
            partial(Rotation.from_matrix, matrices),
        ),
        "to_euler": (partial(rotations.to_euler, "ZYX", a), partial(turns.as_euler, "ZYX")),
        "from_euler": (
            partial(rotations.from_euler, "ZYX", angles),
            partial(Rotation.from_euler, "ZYX", angles),
        ),
        "to_ball, exp-map": (partial(rotations.to_ball, "exp-map", a), turns.as_rotvec),
        "from_ball, exp-map": (
            partial(rotations.from_ball, "exp-map", vectors / np.pi),
            partial(Rotation.from_rotvec, vectors),
        ),
        "multiply": (partial(rotations.multiply, a, b), lambda: turns * others),
        "inverse": (partial(rotations.inverse, a), turns.inv),
        "sqrt": (partial(rotations.sqrt, a), lambda: turns**0.5),
        "slerp": (
            partial(rotations.slerp, a[:-1], a[1:], 0.3),
            partial(Slerp(np.arange(COUNT), turns), times),
        ),
        "angle_between": (
            partial(rotations.angle_between, a, b),
            lambda: (turns.inv() * others).magnitude(),
        ),
        "random": (partial(rotations.random, COUNT), partial(Rotation.random, COUNT)),
    }
    for name, (ours, theirs) in pairs.items():
        t = race({"qpack": ours, "scipy": theirs}, COUNT, rounds=3)
        most = 0.2 if name.startswith(("from_matrix", "from_euler")) else 1
        target(f"{name:<28}{t['qpack']:>9.1f}{t['scipy']:>9.1f}", t["qpack"] / t["scipy"], most)


if __name__ == "__main__":
    main()
