"""worlds.md: the model (section 2), and reading a record's parts (5 and 6)."""

from . import deltas
from .deltas import DeltaReader, limit, loudness
from .range_coder import Chance, Model, RangeDecoder, chances
from .schemas import require
from .world_parts import Content, Part
from .world_torus import Torus


class KindModel(Model):
    """What the coder has learnt of one kind."""

    def __init__(self) -> None:
        super().__init__()
        self.use_list = Chance()
        self.last_gap = Chance()
        self.noted = chances(3)
        self.held = Chance()
        self.jumped = Chance()
        self.rested = Chance()
        self.same_byte = chances(2)
        self.same = [chances(3) for _ in range(64)]
        self.held_for = chances(64)
        self.lived_for = chances(64)
        self.jumped_before = chances(64)
        self.rested_before = chances(64)


class RecordReader(DeltaReader):
    """Reads one record, and so is made anew for each. A whole record has A and G of 0."""

    model: KindModel

    def __init__(self, coder: RangeDecoder, model: KindModel, A: int, G: int) -> None:
        super().__init__(coder, model, A, G)
        self.G = G
        self.channel = 0
        self.count_before_part = 0

    @property
    def c(self) -> int:
        return (self.channel + self.count - self.count_before_part) % 64

    def whole(self, parts: list[Part]) -> list[Content]:
        return [self.part_whole(part) for part in parts]

    def against(self, parts: list[Part], B: list[Content], E: list[Content]) -> list[Content]:
        return [self.part_against(part, B[n], E[n]) for n, part in enumerate(parts)]

    def part_whole(self, part: Part) -> Content:
        if part.sort == "text":
            return self.text_part(part, b"")
        if part.sort == "list":
            return self.list_part(part, [], [])
        return [self.coder.raw(w) for w in part.widths]

    def part_against(self, part: Part, B: Content, E: Content) -> Content:
        s = 0 if self.G == 0 else 1 if B == E else 2
        if self.coder.bit(self.model.same[part.channel][s]) == 1:
            return B
        self.channel = part.channel
        self.count_before_part = self.count
        match part.sort:
            case "numbers":
                return self.part_of_numbers(deltas.Part(part.widths, part.moves), B, E)
            case "cube":
                return [self.cube_part(deltas.Part(part.widths, part.moves), B[0], E[0])]
            case "torus":
                return [self.torus_part(part, B[0], E[0])]
            case "text":
                return self.text_part(part, B)
            case "list":
                return self.list_part(part, B, E)

    def text_part(self, part: Part, B: bytes) -> bytes:
        count = self.coder.raw(part.widths[0])
        require(count <= part.most, "a text's count is above its largest")
        text = bytearray()
        was = 1
        for i in range(count):
            was = self.coder.bit(self.model.same_byte[was]) if i < len(B) else 0
            text.append(B[i] if was == 1 else self.coder.raw(8))
        require(not (part.is_string and text.endswith(b"\0")), "a string's last byte is 0")
        return bytes(text)

    def list_part(
        self, part: Part, B: list[list[Content]], E: list[list[Content]]
    ) -> list[list[Content]]:
        count = part.least + self.coder.raw(part.widths[0])
        require(count <= part.most, "a list's count is above its largest")
        items = []
        for i in range(count):
            if i >= len(B):
                items.append(self.whole(part.item))
            else:
                items.append(self.against(part.item, B[i], E[i] if i < len(E) else B[i]))
        return items

    def torus_part(self, part: Part, base: int, earlier: int) -> int:
        torus = Torus(part.widths[0])
        ahead = torus.cell(torus.predicted(base, earlier, self.ratio))
        from_ = torus.cell(base)

        v = ahead.row - from_.row
        di, dj = torus.step(from_, ahead, from_.row)
        speed = loudness(abs(v) + abs(di) + abs(dj))

        row = from_.row + self.move(v, part.moves)
        row += self.r(v, speed)
        require(0 <= row < torus.rows, "a delta leaves the torus")

        di, dj = torus.step(from_, ahead, row)
        p = torus.seen(from_, row)
        i = p.i + self.move(di, part.moves)
        i += self.r(di, speed)
        j = p.j + self.move(dj, part.moves) + torus.turns(i, row)
        j += self.r(dj, speed)
        return torus.payload(row, i, j)

    def r(self, v: int, speed: int) -> int:
        return limit(self.residual(v, speed), 2**30)
