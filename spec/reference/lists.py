"""Section 2 of streams-2.md: varints and lists."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from math import isfinite
from typing import TypeVar

from .bits import BitReader, Refused
from .bounded import binary32, binary64, wrap
from .schemas import require

Items = TypeVar("Items", bytes, list[int], list[float])


class ByteReader:
    """Takes a chunk's payload apart. `rest` is what has not been read."""

    def __init__(self, data: bytes) -> None:
        self.rest = data

    def take(self, size: int) -> bytes:
        require(size <= len(self.rest), "a chunk is cut short")
        taken, self.rest = self.rest[:size], self.rest[size:]
        return taken

    def byte(self) -> int:
        return self.take(1)[0]

    def real(self) -> float:
        return binary64(int.from_bytes(self.take(8), "little"))

    def varint(self) -> int:
        found = [self.byte()]
        while found[-1] >= 128:
            found.append(self.byte())
        require(len(found) == 1 or found[-1] != 0, "a varint ends with a needless 0")
        v = sum(byte % 128 * 128**i for i, byte in enumerate(found))
        require(v < 2**64, "a varint is 2^64 or more")
        return v


def signed(v: int) -> int:
    return v // 2 if v % 2 == 0 else -(v + 1) // 2


def divide(items: Items, sizes: list[int], what: str) -> list[Items]:
    """Consecutive parts of these sizes."""
    require(all(size >= 0 for size in sizes), f"a size of {what} is negative")
    require(sum(sizes) == len(items), f"the sizes of {what} do not add up")
    return [items[start:end] for start, end in pairwise([0, *accumulate(sizes)])]


class Run(BitReader):
    """A run of lists."""

    def __init__(self, data: bytes) -> None:
        super().__init__(data)
        self._items = 0
        self._places = 0

    def bits(self, w: int) -> int:
        require(w <= self._unread, "a run of lists needs more bits")
        return self.read(w)

    def wide(self, k: int) -> int:
        w = k
        while w < 64 and self.bits(1) == 1:
            w += 1
        return (self.bits(w) + 2**w - 2**k) % 2**64

    def _count(self) -> int:
        count = self.wide(0)
        self._items += count
        require(self._items <= 2**23, "a run has more than 2^23 items")
        return count

    def integers(self) -> list[int]:
        count = self._count()
        if count == 0:
            return []
        centre = signed(self.wide(0))
        k = self.wide(1)
        require(k <= 63, "a list's k is above 63")
        items: list[int] = []
        while len(items) < count:
            n = self.wide(1)
            require(len(items) + n <= count, "new items pass a list's count")
            items += [wrap(centre + signed(self.wide(k))) for _ in range(n)]
            if len(items) < count:
                distance = 1 + self.wide(4)
                length = 1 + self.wide(2)
                require(distance <= len(items), "a copy is of an item that does not exist")
                require(len(items) + length <= count, "copies pass a list's count")
                for _ in range(length):
                    items.append(items[-distance])
        return items

    def reals(self, defaults: Sequence[float]) -> list[float]:
        self._places = 0
        items: list[float] = []
        for i in range(self._count()):
            if self.bits(1) == 0:
                items.append(defaults[i % len(defaults)])
            else:
                negative = self.bits(1)
                magnitude = self._magnitude(items)
                require(isfinite(magnitude), "a real is not finite")
                items.append(-magnitude if negative == 1 else magnitude)
        return items

    def _magnitude(self, earlier: list[float]) -> float:
        form = self.bits(2)
        if form == 0:
            distance = 1 + self.wide(5)
            require(distance <= len(earlier), "a magnitude is of an item that does not exist")
            return abs(earlier[-distance])
        if form == 1:
            if self.bits(1) == 1:
                self._places = self.bits(5)
                require(self._places <= 22, "a decimal has more than 22 places")
            w = self.wide(4)
            require(w <= 53, "a decimal's digits have more than 53 bits")
            digits = 0 if w == 0 else 2 ** (w - 1) + self.bits(w - 1)
            return float(digits) / float(10**self._places)
        return binary32(self.bits(31)) if form == 2 else binary64(self.bits(63))

    def texts(self) -> list[str]:
        sizes = self.integers()
        content = self.integers()
        require(all(0 <= byte <= 255 for byte in content), "a text's byte is not from 0 to 255")
        try:
            return [text.decode("utf-8") for text in divide(bytes(content), sizes, "texts")]
        except UnicodeDecodeError as error:
            raise Refused("a text is not UTF-8") from error
