"""The search that chose torus-bands.txt. That file is released, so this only prints.

For each width it tries band counts and depths, gives each band the fewest cells that keep it within
a radius, and finds the least radius at which all the bands fit the codes.
"""

import numpy as np

from qpack.rotations.torus import squared_reach


def bands_within(count: int, depth: int, radius: float) -> tuple[np.ndarray, np.ndarray]:
    band = np.arange(count, dtype=float)[:, None]
    middle, last = band == count // 2, band == count - 1
    # Right angles and turns about an axis need points at certain eighths of a turn.
    a_step, b_step = np.where(middle | (band == 0), 4, 1), np.where(middle | last, 8, 4)
    square = 2 * count * depth * np.cos(band * np.pi / 2 / count)
    a = np.ceil(square * (112 + np.arange(96)) / 128 / a_step) * a_step
    low, high = np.zeros_like(a), np.full_like(a, 2**16)
    for _ in range(16):
        guess = (low + high) / 2
        fits = squared_reach(count, depth, band, a, guess * b_step) <= radius
        low, high = np.where(fits, low, guess), np.where(fits, guess, high)
    best = np.arange(count), (a * high).argmin(axis=1)
    return a[best].astype(int), (high * b_step)[best].astype(int)


def design(bits: int, count: int, depth: int) -> tuple[float, int, int, np.ndarray, np.ndarray]:
    low, high = 0.27, 0.40
    for _ in range(12):
        a, b = bands_within(count, depth, radius := (low + high) / 2)
        low, high = (low, radius) if (a * b).sum() * (2 * depth + 1) <= 2**bits else (radius, high)
    return np.sqrt(high) / count / depth, count, depth, *bands_within(count, depth, high)


def main() -> None:
    for bits in range(24, 49):
        cells = 0.56 * 2 ** (bits / 3)  # about count * depth
        usual = 2 ** (bits / 5.5 - 2.4)
        depths = sorted({2 * max(2, round(usual * share / 2)) for share in (0.7, 0.85, 1, 1.2)})
        tries = [
            (int(cells / depth * s) | 1, depth) for depth in depths for s in (0.96, 0.98, 1, 1.02)
        ]
        _, _, depth, a, b = min(
            (design(bits, *one) for one in sorted(set(tries))), key=lambda d: d[0]
        )
        print(bits, depth, *(f"{x},{y}" for x, y in zip(a, b, strict=True)), flush=True)


if __name__ == "__main__":
    main()
