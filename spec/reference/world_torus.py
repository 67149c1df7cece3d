"""Section 6 of worlds.md: the cells of a torus part, and the code that is predicted."""

from dataclasses import dataclass

from . import rotations
from .bits import Refused
from .torus import table


@dataclass(frozen=True)
class Cell:
    row: int
    i: int
    j: int


def centred(n: int, p: int) -> int:
    return n - ((n + p // 2) // p) * p


class Torus:
    """The cells of payloads of P bits."""

    def __init__(self, P: int) -> None:
        self.format = f"torus:{P}"
        h, self.bands, self.start = table(P)
        self.layers = 2 * h + 1
        self.rows = len(self.bands) * self.layers

    def shape(self, row: int) -> tuple[int, int, int]:
        """A row's A, B and `odd`."""
        k, layer = divmod(row, self.layers)
        A, B = self.bands[k]
        return A, B, layer % 2

    def cell(self, payload: int) -> Cell:
        k = max(n for n in range(len(self.bands)) if self.start[n] <= payload)
        A, B = self.bands[k]
        line, j = divmod(payload - self.start[k], B)
        layer, i = divmod(line, A)
        return Cell(k * self.layers + layer, i, j)

    def payload(self, row: int, i: int, j: int) -> int:
        k, layer = divmod(row, self.layers)
        A, B = self.bands[k]
        return self.start[k] + (layer * A + i % A) * B + j % B

    def turns(self, n: int, row: int) -> int:
        A, B, _ = self.shape(row)
        return ((n // A) % 2) * (B // 2)

    def seen(self, cell: Cell, row: int) -> Cell:
        A, B, odd = self.shape(cell.row)
        A_prime, B_prime, odd_prime = self.shape(row)
        i = ((2 * cell.i + odd) * A_prime + (1 - odd_prime) * A) // (2 * A)
        j = ((2 * cell.j + odd) * B_prime + (1 - odd_prime) * B) // (2 * B)
        return Cell(row, i, j)

    def step(self, p: Cell, q: Cell, row: int) -> tuple[int, int]:
        A, B, _ = self.shape(row)
        p = self.seen(p, row)
        q = self.seen(q, row)
        di = centred(q.i - p.i, A)
        dj = centred(q.j - p.j - self.turns(p.i + di - q.i, row), B)
        return di, dj

    def predicted(self, base: int, earlier: int, ratio: int) -> int:
        if base == earlier:
            return base
        b = rotations.decode(self.format, base)
        e = rotations.decode(self.format, earlier)
        dot = b[0] * e[0] + b[1] * e[1] + b[2] * e[2] + b[3] * e[3]
        if dot < 0:
            e = tuple(-component for component in e)
        q = [b[n] + (b[n] - e[n]) * (min(ratio, 65536) / 256) for n in range(4)]
        try:
            return rotations.encode(self.format, q)
        except Refused:
            return base
