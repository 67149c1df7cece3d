"""Section 1 of rotations.md: names."""

import re
from dataclasses import dataclass

from .bits import Refused

ENGINES = ("mirror", "unity-ngo", "crazyflie", "spz")
FAMILIES = (
    "cube",
    "smallest-three",
    "drop-scalar",
    "half-angle",
    "half-angle-stretch",
    "cayley",
    "harmonic-mean",
    "exp-map",
    "euler-zyx",
    "euler-zxz",
    "torus",
    *ENGINES,
)

NUMBER = r"([0-9]{1,9})"
NAME = re.compile(rf"([a-z-]+)(?::{NUMBER}|:{NUMBER},{NUMBER},{NUMBER})?((?:\+sign|\+zero)*)")


@dataclass(frozen=True)
class Format:
    """What a name comes to. Two names for the same format give equal values."""

    family: str
    bits: int
    widths: tuple[int, ...]
    sign: bool
    zero: bool

    @property
    def P(self) -> int:
        """The width of the payload."""
        return self.bits - 1 if self.sign else self.bits


def parse(name: str) -> Format:
    """The format that a name stands for. `widths` is empty for `cube` and `torus`."""
    match = NAME.fullmatch(name)
    if match is None:
        raise Refused(f"{name!r} is not the name of a format")
    family, total, a, b, c, options = match.groups()
    if family not in FAMILIES:
        raise Refused(f"{name!r}: unknown family")
    if options.count("+sign") > 1 or options.count("+zero") > 1:
        raise Refused(f"{name!r}: an option is repeated")
    sign = "+sign" in options
    zero = "+zero" in options

    if family in ENGINES and sign:
        raise Refused(f"{name!r}: an engine's format takes no +sign")
    if total is None and a is None:
        if family not in ENGINES:
            raise Refused(f"{name!r}: the width is missing")
        total = 32
    if family in ("cube", "torus", *ENGINES):
        if total is None or zero:
            raise Refused(f"{name!r}: {family} takes neither widths nor +zero")
        least, most = {"cube": (12, 64), "torus": (24 + sign, 48 + sign)}.get(family, (32, 32))
        if not least <= int(total) <= most:
            raise Refused(f"{name!r}: bits must be from {least} to {most}")
        return Format(family, int(total), (10, 10, 10) if family in ENGINES else (), sign, zero)

    outside_fields = (1 if sign else 0) + (2 if family == "smallest-three" else 0)
    if total is not None:
        bits = int(total)
        S = bits - outside_fields
        widths = (S // 3, (S + 1) // 3, (S + 2) // 3)
    else:
        widths = (int(a), int(b), int(c))
        if not all(2 <= k <= 32 for k in widths):
            raise Refused(f"{name!r}: each width must be from 2 to 32")
        bits = sum(widths) + outside_fields
    if not 9 <= bits <= 64:
        raise Refused(f"{name!r}: bits must be from 9 to 64")
    return Format(family, bits, widths, sign, zero)
