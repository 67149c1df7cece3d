"""Decodes the chunks of one group in any order, with signs that stay continuous between them."""

from contextlib import suppress

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.errors import DecodeError
from qpack.streams.archive import Archive
from qpack.streams.catalog import Entry
from qpack.streams.layout import Values

#: A chunk's signs follow from every chunk before it. A seek reads up to this many more to get them.
CATCH_UP = 4


def signs_toward(neighbours: AnyArray, rotations: AnyArray) -> AnyArray:
    """Return 1 or -1 for each track, whichever brings its rotation nearer to its neighbour."""
    return np.where(np.einsum("ij,ij->i", neighbours, rotations) < 0, -1, 1).astype(np.int8)


class Seeker:
    """Holds the last two chunks of a group, as a time between two needs both."""

    def __init__(self, archive: Archive, group: int) -> None:
        self._archive, self._group = archive, group
        self._recent: dict[int, Values] = {}
        #: The signs that ``load`` gives to each of the first chunks, and the last one's last frame.
        self._signs: list[AnyArray] = []
        self._frontier: AnyArray | None = None

    @property
    def entries(self) -> list[Entry]:
        """The group's chunks, of which there is at least one."""
        entries = self._archive.entries(self._group)
        if not entries:
            raise DecodeError("the clip has a track with no frames")
        return entries

    def values(self, number: int) -> Values:
        """Return a chunk by its place in ``entries``."""
        values = self._recent.pop(number, None)
        if values is None:
            values = self._decode(number)
            if len(values.rotations) and not self._archive.keeps_signs(self._group):
                values.rotations[self._signs_for(number, values.rotations) < 0] *= -1
        self._recent[number] = values
        if len(self._recent) > 2:
            del self._recent[next(iter(self._recent))]
        return values

    def _decode(self, number: int) -> Values:
        return self._archive.values(self._archive.fetch(self.entries[number]))

    def _extend_signs(self, rotations: AnyArray) -> None:
        first = rotations[:, 0]
        signs = signs_toward(first if self._frontier is None else self._frontier, first)
        self._signs.append(signs)
        self._frontier = rotations[:, -1] * signs[:, None]

    def _signs_for(self, number: int, rotations: AnyArray) -> AnyArray:
        if number - len(self._signs) <= CATCH_UP:
            with suppress(DecodeError):  # damage elsewhere does not spoil this chunk
                for earlier in range(len(self._signs), number):
                    self._extend_signs(self._decode(earlier).rotations)
        if number == len(self._signs):
            self._extend_signs(rotations)

        # Playing on from a long seek must not flip, even where that differs from ``load``.
        last = next(reversed(self._recent), None)
        if last == number - 1:
            return signs_toward(self._recent[last].rotations[:, -1], rotations[:, 0])
        if last == number + 1:
            return signs_toward(self._recent[last].rotations[:, 0], rotations[:, -1])
        return self._signs[number] if number < len(self._signs) else np.ones(len(rotations))
