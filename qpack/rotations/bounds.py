"""The guaranteed error of each format. docs/error-bounds.md derives what is computed here.

Inside this module an error is an arc on the sphere of unit quaternions, in radians. The 3D
rotation between two quaternions is twice the arc between them.
"""

import heapq
import math
from collections.abc import Callable
from functools import lru_cache

from qpack.rotations import torus
from qpack.rotations.formats import Format

Triple = tuple[float, ...]

#: The most that cube's decoding stretches a corner of a lattice cell, as degrees of rotation
#: times n. The true maximum is 106.448; a test proves this bound by interval subdivision.
CUBE_DEGREES = 106.49

#: Rounding the output to float32 turns it by less than this many degrees (2^-23 radians).
FLOAT32_DEGREES = 6.9e-6

#: Blocks of cells are split until they span no more than this. Finer is tighter and slower.
_RESOLUTION = 1 / 256


@lru_cache(maxsize=1024)
def max_error(form: Format) -> float:
    """Return the degrees of 3D rotation that encoding and decoding never exceed."""
    if form.family == "cube":
        degrees = CUBE_DEGREES / (form.sizes[0] - 1)
    else:
        degrees = math.degrees(2 * _ARCS[form.family](form))
    # The allowance is far above binary64 rounding. Where it is not capped it covers float32 too.
    return min(180.0, degrees + min(FLOAT32_DEGREES, degrees / 1000))


def least_error(bits: int) -> float:
    """Return the peak error, in degrees, below which no code of this width can go."""
    return math.degrees((6 * math.pi / 2**bits) ** (1 / 3))


def _half_cells(form: Format) -> Triple:
    """Return half the width of a cell along each component, whose range is -1 to 1."""
    return tuple(1 / (2**size - form.zero) for size in form.sizes)


def _half_diagonal(form: Format) -> float:
    return math.hypot(*_half_cells(form))


def _euler(form: Format) -> float:
    tilt = _half_cells(form)[0] * math.pi / 4
    outer = (2.0 ** -form.sizes[1] + 2.0 ** -form.sizes[2]) * math.pi / 2
    # acos(cos(outer) cos(tilt)), in a form that keeps its precision for small angles
    return math.asin(math.hypot(math.sin(outer), math.cos(outer) * math.sin(tilt)))


def _half_angle_stretch(form: Format, steps: int = 64) -> float:
    """Sum, along the way from a cell's centre to its edge, the fastest that the arc can grow."""
    halves, diagonal = _half_cells(form), _half_diagonal(form)

    def squared_speed(half: float, progress: float) -> float:
        sideways = ((diagonal + _root(diagonal**2 - half**2)) / 2) ** 2
        reach = 1 - half * (1 - progress)
        return max(4 * half**2 / s2 + s2 * sideways for s2 in (2, 2 - reach**2))

    speeds = (max(squared_speed(half, (i + 1) / steps) for half in halves) for i in range(steps))
    return sum(map(math.sqrt, speeds)) / steps


class _Block:
    """Cells whose centres lie between two corners, and the squared radii that they reach."""

    def __init__(self, low: Triple, high: Triple, halves: Triple) -> None:
        inner = [max(0.0, c - h) ** 2 for c, h in zip(low, halves, strict=True)]
        self.least = sum(c * c for c in low)  # of a centre
        self.most = sum(c * c for c in high)
        self.innermost = sum(inner)  # of any point in the cells
        self.largest_part = max(inner)  # a point has a component whose square is at least this
        self.outer = sorted((c + h) ** 2 for c, h in zip(high, halves, strict=True))
        self.offset = sum(h * h for h in halves)  # the squared distance from centre to corner
        # How far a point's squared radius can lie above or below that of its cell's centre.
        self.rise = sum(2 * c * h for c, h in zip(high, halves, strict=True)) + self.offset
        self.fall = sum(2 * c * h - h * h for c, h in zip(high, halves, strict=True) if c)

    def steps(
        self, rim: float, height: Callable[[float], float], steepest: float
    ) -> tuple[float, float]:
        """Bound how far ``height`` moves from a centre to a point: outward to ``rim``, and inward.

        ``height`` falls with the squared radius, fastest at ``steepest``.
        """
        top = min(self.most + self.rise, rim)
        outward = height(max(top - self.rise, self.least)) - height(top)
        top = min(max(steepest, self.least), self.most)
        inward = height(max(top - self.fall, self.innermost)) - height(top)
        return max(0.0, outward), inward


def _root(value: float) -> float:
    return math.sqrt(max(0.0, value))


def _drop_scalar_chord(block: _Block) -> float:
    if block.innermost > 1 + 1e-12:
        return 0.0
    return block.offset + max(block.steps(1, lambda d: _root(1 - d), 1)) ** 2


def _smallest_three_chord(block: _Block) -> float:
    if block.innermost + block.largest_part > 2 + 1e-12:
        return 0.0
    # An encoded point has |p|^2 + max p_i^2 <= 2. The largest part is at least the mean of any.
    least, middle, _ = block.outer
    rim = min(1.5, (4 + least) / 3, 1 + (least + middle) / 2, 2 - block.largest_part)
    return block.offset / 2 + max(block.steps(rim, lambda d: _root(1 - d / 2), 2)) ** 2


def _half_angle_chord(block: _Block) -> float:
    if block.innermost > 1 + 1e-12:
        return 0.0
    outward, inward = block.steps(1, lambda d: _root(2 - d), 2)
    centre = _root(2 - block.least)
    # The squared chord is convex in the step, so it is largest at one end or the other.
    products = (centre * (centre - outward), centre * (centre + inward))
    return max(
        step**2 * (2 + product) + product * block.offset
        for step, product in zip((outward, inward), products, strict=True)
    )


def _worst_cell(form: Format, squared_chord: Callable[[_Block], float]) -> float:
    """Bound the arc over every cell, always splitting the block with the largest bound.

    The blocks cover one octant at all times, which is enough by symmetry.
    """
    halves = _half_cells(form)
    Cells = tuple[int, ...]

    def centre(cell: Cells) -> Triple:
        return tuple((2 * i + (not form.zero)) * h for i, h in zip(cell, halves, strict=True))

    def entry(low: Cells, high: Cells) -> tuple[float, Cells, Cells]:
        return -squared_chord(_Block(centre(low), centre(high), halves)), low, high

    blocks = [entry((0, 0, 0), tuple(2 ** (size - 1) - 1 for size in form.sizes))]
    while True:
        bound, low, high = heapq.heappop(blocks)
        span, i = max((2 * halves[i] * (high[i] - low[i]), i) for i in range(3))
        if span <= _RESOLUTION:
            return 2 * math.asin(min(1.0, math.sqrt(-bound) / 2))
        middle = (low[i] + high[i]) // 2
        heapq.heappush(blocks, entry(low, (*high[:i], middle, *high[i + 1 :])))
        heapq.heappush(blocks, entry((*low[:i], middle + 1, *low[i + 1 :]), high))


def _engine(offset: float) -> float:
    """Bound the arc when each of the smallest three is off by at most ``offset``."""
    # The engines take lengths up to 2^-17 from 1 as they are, and compute in float32.
    miss, rim = math.sqrt(3) * offset + 1e-5, math.sqrt(0.75)
    return 2 * math.asin(math.hypot(miss, 0.5 - _root(1 - (rim + miss) ** 2)) / 2)


_ARCS: dict[str, Callable[[Format], float]] = {
    "smallest-three": lambda form: _worst_cell(form, _smallest_three_chord),
    "drop-scalar": lambda form: _worst_cell(form, _drop_scalar_chord),
    "half-angle": lambda form: _worst_cell(form, _half_angle_chord),
    "half-angle-stretch": _half_angle_stretch,
    "cayley": lambda form: 2 * math.atan(_half_diagonal(form)),
    "harmonic-mean": lambda form: 4 * math.atan((math.sqrt(2) - 1) * _half_diagonal(form)),
    "exp-map": lambda form: math.pi / 2 * _half_diagonal(form),
    "euler-zyx": _euler,
    "euler-zxz": _euler,
    "torus": lambda form: torus.max_arc(form.bits - form.sign),
    "mirror": lambda _: _engine(2 * 0.707107 / 1023),  # it truncates, so by a whole step
    **dict.fromkeys(("unity-ngo", "crazyflie", "spz"), lambda _: _engine(math.sqrt(0.5) / 1022)),
}
