"""snapshots.md: the range decoder (section 2), and the model that it learns (3)."""

from copy import copy
from dataclasses import dataclass
from typing import Any, Self

from .schemas import require

# Section 2: the range decoder


@dataclass
class Chance:
    zero: int = 32768
    seen: int = 0

    def rate(self) -> int:
        for rate, below in ((2, 2), (3, 6), (4, 14), (5, 31)):
            if self.seen < below:
                return rate
        return 6

    def learn(self, result: int) -> None:
        if result == 0:
            self.zero += (65535 - self.zero) // 2 ** self.rate()
        else:
            self.zero -= self.zero // 2 ** self.rate()
        self.seen = min(self.seen + 1, 31)


class RangeDecoder:
    """Reads the bytes between a datagram's sequence and its checksum."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._read = 0
        self.range = 2**32 - 1
        self.code = 0
        for _ in range(4):
            self.code = self.code * 256 + self._next_byte()

    def _next_byte(self) -> int:
        byte = self._data[self._read] if self._read < len(self._data) else 0
        self._read += 1
        return byte

    def normalise(self) -> None:
        while self.range < 2**24:
            self.range *= 256
            self.code = (self.code * 256 + self._next_byte()) % 2**32

    def bit(self, chance: Chance) -> int:
        bound = (self.range // 2**16) * chance.zero
        if self.code < bound:
            result = 0
            self.range = bound
        else:
            result = 1
            self.code -= bound
            self.range -= bound
        chance.learn(result)
        self.normalise()
        return result

    def raw(self, w: int) -> int:
        value = 0
        for done in range(0, w, 8):
            p = min(w - done, 8)
            self.range //= 2**p
            piece = (self.code // self.range) % 2**p
            self.code -= piece * self.range
            self.normalise()
            value += piece * 2**done
        return value

    def number(self, tree: list[Chance] | None = None) -> int:
        if tree is None:
            w = self.raw(6)
        else:
            node = 1
            for _ in range(6):
                node = 2 * node + self.bit(tree[node])
            w = node - 64
        return 0 if w == 0 else 2 ** (w - 1) + self.raw(w - 1)

    def small(self) -> int:
        v = self.raw(4)
        return v if v < 15 else 15 + self.number()

    def finish(self) -> None:
        require(self._read >= len(self._data), "the decoder leaves bytes unread")
        self.check_overrun()

    def check_overrun(self) -> None:
        require(self._read <= len(self._data) + 4, "the decoder reads more than four extra bytes")


# Section 3: the model


def chances(count: int) -> list[Chance]:
    return [Chance() for _ in range(count)]


def copied(part: Any) -> Any:
    """A deep copy of a part of a model."""
    if isinstance(part, list):
        return [copied(item) for item in part]
    if isinstance(part, Chance):
        return Chance(part.zero, part.seen)
    return part


class Model:
    """What the coder has learnt."""

    def __init__(self) -> None:
        self.more = chances(2)
        self.listed = chances(2)
        self.skipped = Chance()
        self.delta = chances(2)
        self.removed = Chance()
        self.usual_age = chances(2)
        self.last_age = Chance()
        self.no_gap = chances(2)
        self.usual_gap = chances(2)
        self.id_gap = chances(64)
        self.age = chances(64)
        self.gap = chances(64)
        self.face = [chances(3) for _ in range(8)]
        self.length = [chances(12) for _ in range(24)]
        self.mantissa = chances(4)
        self.sign = [chances(3) for _ in range(64)]
        self.weights = [[2**14] * 5 for _ in range(64)]
        self.damping = [0] * 64
        self.ids: list[int] = []

    def successor(self) -> Self:
        """The model that a datagram starts with, if this is its reference's."""
        model = copy(self)
        for name, part in vars(self).items():
            setattr(model, name, copied(part))
        model.ids = []
        return model
