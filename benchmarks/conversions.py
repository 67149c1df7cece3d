"""qpack.rotations against scipy's Rotation, whose objects are made before the clock starts."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.harness import heading, race, target
from qpack import rotations

#: A count that is too large for the cache and one that fits, with the rounds for each.
SIZES = ((1_000_000, 3), (10_000, 30))
FRACTION = 0.3

Calls = dict[str, Callable[[], object]]


def with_qpack(a: np.ndarray, b: np.ndarray) -> Calls:
    matrices, angles = rotations.to_matrix(a), rotations.to_euler("ZYX", a)
    points = rotations.to_ball("exp-map", a)
    return {
        "to_matrix": partial(rotations.to_matrix, a),
        "from_matrix": partial(rotations.from_matrix, matrices),
        "from_matrix, all elements": partial(
            rotations.from_matrix, matrices, method="all-elements"
        ),
        "to_euler": partial(rotations.to_euler, "ZYX", a),
        "from_euler": partial(rotations.from_euler, "ZYX", angles),
        "to_ball, exp-map": partial(rotations.to_ball, "exp-map", a),
        "from_ball, exp-map": partial(rotations.from_ball, "exp-map", points),
        "multiply": partial(rotations.multiply, a, b),
        "inverse": partial(rotations.inverse, a),
        "sqrt": partial(rotations.sqrt, a),
        "slerp": partial(rotations.slerp, a, b, FRACTION),
        "angle_between": partial(rotations.angle_between, a, b),
        "random": partial(rotations.random, len(a), seed=np.random.default_rng(0)),
    }


def with_scipy(a: np.ndarray, b: np.ndarray) -> Calls:
    turns, others = Rotation.from_quat(a), Rotation.from_quat(b)
    matrices, angles, vectors = turns.as_matrix(), turns.as_euler("ZYX"), turns.as_rotvec()
    # Unless told that the matrices are valid, scipy checks each, which takes most of its time.
    from_matrix = partial(Rotation.from_matrix, matrices, assume_valid=True)
    # Slerp takes only rotations of one dimension. Like it, this finds the arcs beforehand.
    arcs = (turns.inv() * others).as_rotvec()
    return {
        "to_matrix": turns.as_matrix,
        "from_matrix": from_matrix,
        "from_matrix, all elements": from_matrix,
        "to_euler": partial(turns.as_euler, "ZYX"),
        "from_euler": partial(Rotation.from_euler, "ZYX", angles),
        "to_ball, exp-map": turns.as_rotvec,
        "from_ball, exp-map": partial(Rotation.from_rotvec, vectors),
        "multiply": lambda: turns * others,
        "inverse": turns.inv,
        "sqrt": lambda: turns**0.5,
        "slerp": lambda: turns * Rotation.from_rotvec(arcs * FRACTION),
        "angle_between": lambda: (turns.inv() * others).magnitude(),
        "random": partial(Rotation.random, shape=turns.shape, rng=np.random.default_rng(0)),
    }


def compare(count: int, rounds: int) -> None:
    heading(f"{count:,} float64 values: ns for qpack, scipy on (n,), scipy on (1, n); ratio")
    a, b = rotations.random(count, seed=0), rotations.random(count, seed=1)
    # scipy gives one dimension to Cython and more to numpy, and neither is always the faster.
    forms = {
        "qpack": with_qpack(a, b),
        "flat": with_scipy(a, b),
        "nested": with_scipy(a[None], b[None]),
    }
    for name in forms["qpack"]:
        t = race({form: calls[name] for form, calls in forms.items()}, count, rounds)
        most = 0.2 if name.startswith(("from_matrix", "from_euler")) else 1
        row = f"{name:<28}{t['qpack']:>9.1f}{t['flat']:>9.1f}{t['nested']:>9.1f}"
        target(row, t["qpack"] / min(t["flat"], t["nested"]), most)


def main() -> None:
    for count, rounds in SIZES:
        compare(count, rounds)


if __name__ == "__main__":
    main()
