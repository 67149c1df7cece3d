"""The band tables of the ``torus`` format, and the error that they guarantee."""

import itertools
import os
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.float64]

WIDTHS = range(24, 49)
RUNS, B_SCALE = 512, 2**20  # as in core/rotations/torus_table.h


@cache
def bands(bits: int) -> tuple[int, Numbers, Numbers]:
    """Return a width's depth of a band in cells, and each band's cells along its two angles."""
    with open(os.path.join(os.path.dirname(__file__), "torus-bands.txt"), encoding="ascii") as file:
        _, depth, *pairs = next(line for line in file if line.startswith(f"{bits} ")).split()
    a, b = np.array([pair.split(",") for pair in pairs], np.float64).T
    return int(depth), a, b


def _weights(count: int, depth: int, band: Any, a: Any, b: Any) -> tuple[Any, Any]:
    """Return the squared sides of a band's cells, in depths, by which an encoder picks a layer."""

    def sine(t: Any) -> Any:  # of t quarter turns, by Bhaskara's rule: it needs no polynomial
        return 4 * (t * (2 - t)) / (5 - t * (2 - t))

    across = sine((count - 0.5 - band) / count) * (2 * count * depth) / a
    around = sine((band + 0.5) / count) * (4 * count * depth) / b
    return across * across, around * around


def squared_reach(count: int, depth: int, band: Any, a: Any, b: Any) -> Any:
    """Bound the squared chord from any point of a band to its code, in depths of a cell.

    docs/error-bounds.md has the argument.
    """
    weights = (*_weights(count, depth, band, a, b), 1.0)
    sides = (2 * count * depth / a) ** 2, (4 * count * depth / b) ** 2
    edges = [np.sin((band + side) * np.pi / 2 / count) ** 2 for side in (0, 1)]
    worst = np.where(band == 0, sides[0] / 4, 0.25)  # turns about an axis keep to even layers
    for free, (u, v) in itertools.product(range(3), itertools.product((0, 0.5), repeat=2)):
        left = sum(weights) / 4 - u * weights[free - 2] - v * weights[free - 1]
        corner = [np.minimum(left / weights[free], 0.5), u, v]
        x, y, z = corner[-free:] + corner[:-free]
        for edge in edges:
            reach = sides[0] * (1 - edge) * x * x + sides[1] * edge * y * y + z * z
            worst = np.maximum(worst, np.where(left >= 0, reach, 0))
    return worst


def max_arc(bits: int) -> float:
    """Return the guaranteed arc, in radians on the sphere of unit quaternions."""
    depth, a, b = bands(bits)
    reach = squared_reach(len(a), depth, np.arange(len(a)), a, b).max() + 256.0**-2
    return float(2 * np.arcsin(np.sqrt(reach) * np.pi / (4 * len(a) * depth)))


@cache
def table(bits: int) -> bytes:
    """Return the doubles that core/rotations/torus_table.h describes."""
    depth, a, b = bands(bits)
    starts = np.concatenate([[0], np.cumsum(a * b * (2 * depth + 1))])
    in_runs, runs = starts * RUNS / 2**bits, np.arange(RUNS)
    first = np.searchsorted(in_runs[:-1], runs, "right") - 1
    entries = first + np.clip(in_runs[first + 1] - runs, 0, 1) / 2
    weights = _weights(len(a), depth, np.arange(len(a)), a, b)
    rows = np.stack([starts[:-1], a + b / B_SCALE, *weights], axis=1)
    return np.concatenate([entries, rows.ravel(), starts[-1:]]).tobytes()
