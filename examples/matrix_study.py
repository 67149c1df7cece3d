"""What each way from a matrix to a quaternion loses in float32, after Marc B. Reynolds's study.

The library has only the two best, in `from_matrix`.
"""

import argparse

import numpy as np

from qpack import rotations

CUTS = [1e-5, *(1e-4 * 2**k for k in range(11))]


def to_matrix(q, reduced):
    x, y, z, w = q.T
    if reduced:
        diagonal = 1 - 2 * (y * y + z * z), 1 - 2 * (x * x + z * z), 1 - 2 * (x * x + y * y)
    else:
        a, b, c, d = w * w - z * z, x * x - y * y, w * w + z * z, x * x + y * y
        diagonal = a + b, a - b, c - d
    return np.array(
        [
            [diagonal[0], 2 * (x * y - w * z), 2 * (x * z + w * y)],
            [2 * (x * y + w * z), diagonal[1], 2 * (y * z - w * x)],
            [2 * (x * z - w * y), 2 * (y * z + w * x), diagonal[2]],
        ]
    )


def products(m):
    """Element (i, j) is 4 q[i] q[j], so that every row is a multiple of the quaternion."""
    xy, xz, yz = m[1, 0] + m[0, 1], m[0, 2] + m[2, 0], m[2, 1] + m[1, 2]
    wx, wy, wz = m[2, 1] - m[1, 2], m[0, 2] - m[2, 0], m[1, 0] - m[0, 1]
    low, high, less, more = 1 - m[2, 2], 1 + m[2, 2], m[0, 0] - m[1, 1], m[0, 0] + m[1, 1]
    return np.array(
        [
            [low + less, xy, xz, wx],
            [xy, low - less, yz, wy],
            [xz, yz, high - more, wz],
            [wx, wy, wz, high + more],
        ]
    )


def from_row(table, row):
    every = np.arange(table.shape[-1])
    return (
        table[row, :, every] * (0.5 / np.sqrt(np.maximum(table[row, row, every], 1e-30)))[:, None]
    )


def standard(m):
    """The first of w, x, y and z that is at least a half."""
    p = products(m)
    return from_row(p, np.select([p[3, 3] >= 1, p[0, 0] >= 1, p[1, 1] >= 1], [3, 0, 1], 2))


def day(m):
    """Two tests of the diagonal find a component that is at least a half."""
    row = np.where(
        m[2, 2] < 0, np.where(m[0, 0] > m[1, 1], 0, 1), np.where(m[0, 0] < -m[1, 1], 2, 3)
    )
    return from_row(products(m), row)


def branch_free(m):
    """Day's choice, made by multiplying with signs and then permuting."""
    first = np.copysign(np.float32(1), m[2, 2])
    second = np.copysign(np.float32(1), mixed := m[0, 0] + first * m[1, 1])
    parts = np.array(
        [
            m[2, 1] - second * m[1, 2],
            m[0, 2] - first * second * m[2, 0],
            m[1, 0] - first * m[0, 1],
            1 + abs(m[2, 2]) + abs(mixed),
        ]
    )
    order = np.arange(4)[:, None] ^ (2 * (first < 0) + (first != second))
    return (np.take_along_axis(parts, order, 0) * (0.5 / np.sqrt(parts[3]))).T


def magnitudes_and_signs(m):
    p = products(m)
    return np.copysign(0.5 * np.sqrt(np.maximum(np.diagonal(p), 0)), [1, 1, 1, 0] * p[3].T).astype(
        "f4"
    )


def small_angle(m):
    """Always w's row, which vanishes at a half turn."""
    return from_row(products(m), np.full(m.shape[-1], 3))


def almost_branch_free(m, cut=CUTS[-1]):
    return np.where((products(m)[3, 3] > cut)[:, None], small_angle(m), day(m))


def all_elements(m):
    """Each magnitude is the length of a row, and the signs are those of the longest row."""
    p = products(m)
    sizes = 0.25 * np.sqrt((p * p).sum(axis=1)).T
    return np.copysign(sizes, from_row(p, sizes.argmax(axis=1)))


def library(m):
    return rotations.from_matrix(m.transpose(2, 0, 1))


METHODS = [
    standard,
    day,
    branch_free,
    magnitudes_and_signs,
    small_angle,
    almost_branch_free,
    all_elements,
    library,
]


def draw(path, angles, errors):
    from matplotlib.figure import Figure

    figure, bins = (
        Figure(figsize=(11, 4.6), layout="constrained"),
        np.minimum(angles // 4, 44).astype(int),
    )
    for axes, reduced in zip(figure.subplots(1, 2, sharey=True), (True, False), strict=True):
        for method in METHODS:
            peaks = np.zeros(45)
            np.maximum.at(peaks, bins, errors[method, reduced])
            axes.semilogy(
                np.arange(45) * 4 + 2,
                peaks,
                ":" if method is branch_free else "-",
                label=method.__name__.replace("_", " "),
            )
        axes.set(
            title=f"{'Reduced' if reduced else 'Unreduced'} diagonal",
            xlabel="rotation, degrees",
            ylim=(2e-6, 0.2),
        )
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("peak error of a round trip, degrees")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")
    figure.savefig(path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1_000_000)
    parser.add_argument("--plot", metavar="FILE")
    options = parser.parse_args()

    # Every angle equally often, so that the picture has as many small turns as large ones.
    rng = np.random.default_rng(0)
    angles, axes = rng.uniform(0, 180, options.count), rng.standard_normal((options.count, 3))
    q = rotations.from_ball(
        "exp-map", axes * (angles / 180 / np.linalg.norm(axes, axis=1))[:, None]
    ).astype("f4")

    def error(q, back):
        back = np.where(
            back.any(axis=1, keepdims=True), back, [0, 0, 0, 1]
        )  # small_angle can give 0
        return rotations.angle_between(q.astype(float), back, degrees=True)

    errors = {
        (method, r): error(q, method(to_matrix(q, r))) for method in METHODS for r in (True, False)
    }
    print(f"{'peak error, degrees':24}{'reduced':>12}{'unreduced':>12}")
    for method in METHODS:
        print(
            f"{method.__name__:24}"
            + "".join(f"{errors[method, r].max():12.6f}" for r in (True, False))
        )

    q = rotations.random(options.count, seed=0).astype("f4")
    m = to_matrix(q, reduced=True)
    print(
        f"\nalmost_branch_free, on uniform rotations\n{'cut':>8}{'fast path':>12}{'peak error':>12}"
    )
    for cut in CUTS:
        share, peak = (products(m)[3, 3] > cut).mean(), error(q, almost_branch_free(m, cut)).max()
        print(f"{cut:8.5f}{share:12.4f}{peak:12.6f}")
    if options.plot:
        draw(options.plot, angles, errors)


if __name__ == "__main__":
    main()
