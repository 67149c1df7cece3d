"""Section 10 of rotations.md: torus."""

from functools import cache
from math import copysign, floor, sqrt
from pathlib import Path

from .bits import Refused
from .grid import Vector, upper_half
from .names import Format
from .trig import angle, quadrant_angle, turn


@cache
def table(P: int) -> tuple[int, list[tuple[int, int]], list[int]]:
    """The depth h, each band's A and B, and start(0) to start(K)."""
    lines = (Path(__file__).parent.parent / "torus-bands.txt").read_text("ascii").splitlines()
    _, depth, *pairs = next(line.split() for line in lines if line.split()[0] == str(P))
    h = int(depth)
    bands = [(int(pair.split(",")[0]), int(pair.split(",")[1])) for pair in pairs]
    start = [0]
    for A, B in bands:
        start.append(start[-1] + (2 * h + 1) * A * B)
    return h, bands, start


def sine(t: float) -> float:
    return 4 * (t * (2 - t)) / (5 - t * (2 - t))


def encode_torus(fmt: Format, q: Vector) -> tuple[int, bool]:
    h, bands, start = table(fmt.P)
    K = len(bands)
    (x, y, z, w), negated = upper_half(q)
    height = quadrant_angle(sqrt(x * x + y * y), sqrt(z * z + w * w)) * (2 * K)
    k = min(floor(height), K - 1)
    A, B = bands[k]
    a = sine((K - 0.5 - k) / K) * (2 * K * h) / A
    b = sine((k + 0.5) / K) * (4 * K * h) / B
    wa, wb = a * a, b * b
    u = (angle(z, w) * A, angle(y, x) * (B / 2), (height - k) * h)
    e = [floor(u[n] + 0.5) for n in range(3)]
    far = wa * abs(u[0] - e[0]) + wb * abs(u[1] - e[1]) + abs(u[2] - e[2]) > (wa + wb + 1) * 0.25
    if far and (x, y, z).count(0) <= 1:
        i, j, layer = floor(u[0]), floor(u[1]), 2 * min(floor(u[2]), h - 1) + 1
    else:
        i, j, layer = e[0], e[1], 2 * e[2]
    if k == K - 1 and layer == 2 * h:
        i = 0
        if j < 0 or j >= B // 2:
            j, negated = j + B // 2, not negated
    elif i < 0:
        i, j, negated = i + A, j + B // 2, not negated
    j = 0 if k == 0 and layer == 0 else j % B
    return start[k] + (layer * A + i) * B + j, negated


def decode_torus(fmt: Format, payload: int) -> Vector:
    h, bands, start = table(fmt.P)
    K = len(bands)
    if payload >= start[K]:
        raise Refused("the code is past the last band")
    k = max(n for n in range(K) if start[n] <= payload)
    A, B = bands[k]
    row, j = divmod(payload - start[k], B)
    layer, i = divmod(row, A)
    bottom, top = k == 0 and layer == 0, k == K - 1 and layer == 2 * h
    if (bottom and j > 0) or (top and (i > 0 or j >= B // 2)):
        raise Refused("the point repeats another at a pole")
    shift = layer % 2 / 2
    cells = layer / 2
    if layer == 0 and not bottom:
        cells += 1 / 256
    if layer == 2 * h and not top:
        cells -= 1 / 256
    eta, alpha, beta = (k * h + cells) / (2 * K * h), (i + shift) / A, 2 * (j + shift) / B
    (c, s), (ca, sa), (cb, sb) = turn(eta), turn(alpha), turn(beta)
    q = (s * cb, s * sb, c * sa, c * ca)
    if all((4 * t).is_integer() for t in (eta, alpha, beta)):
        return [copysign(sqrt(floor(v * v * 4 + 0.5) * 0.25), v) for v in q]
    return q
