"""Format names, and the bit allocation that each stands for."""

import re
from dataclasses import dataclass, field

from qpack._native import FAMILIES
from qpack.errors import SchemaError, brief, located, suggestion
from qpack.rotations import torus

MOST_BITS = 64
COMPONENT_BITS = range(2, 33)
#: Other engines' formats, which have one width.
ENGINES = ("mirror", "unity-ngo", "crazyflie", "spz")
#: Families that have no three fields to share bits between, and whose identity is always exact.
LATTICES = ("cube", "torus")
_OPTIONS = ("sign", "zero")


@dataclass(frozen=True)
class Format:
    """A rotation format. Two spellings of one format compare equal."""

    name: str = field(compare=False)
    family: str
    bits: int
    sign: bool
    zero: bool
    #: Each component's bits; or cube's radix m, or torus's bands and their depth, and then zeros.
    sizes: tuple[int, int, int]

    @property
    def table(self) -> bytes:
        """The numbers that the core looks up."""
        return torus.table(self.bits - self.sign) if self.family == "torus" else b""

    @property
    def canonical(self) -> str:
        """The one spelling that fingerprints use."""
        width = self.bits if self.family in LATTICES + ENGINES else ",".join(map(str, self.sizes))
        return f"{self.family}:{width}{'+sign' * self.sign}{'+zero' * self.zero}"


def widths_of(family: str, sign: bool = False) -> range:
    """Return the whole widths that a family offers."""
    if family in ENGINES:
        return range(32, 33)
    if family == "torus":
        return range(torus.WIDTHS.start + sign, torus.WIDTHS.stop + sign)
    return range(12 if family == "cube" else 9, MOST_BITS + 1)


def check_family(family: object) -> None:
    """Raise ``SchemaError`` unless this is the name of a family."""
    if not isinstance(family, str) or family not in FAMILIES:
        raise SchemaError(
            f"unknown rotation format {brief(family)}{suggestion(family, FAMILIES)}; "
            f"the families are {', '.join(FAMILIES)}"
        )


def parse(name: str) -> Format:
    """Read ``family:bits`` or ``family:a,b,c``, followed by any options."""
    if not isinstance(name, str):
        raise SchemaError(f"a rotation format is a name such as 'cube:32', not {brief(name)}")
    head, *options = name.split("+")
    family, _, width = head.partition(":")
    check_family(family)
    with located(f"rotation format {brief(name)}"):
        if family == head and family in ENGINES:
            width = "32"
        return _allocate(family, _read_widths(family, width), _read_options(family, options))


def _read_widths(family: str, text: str) -> list[int]:
    if not re.fullmatch(r"\d{1,9}(,\d{1,9},\d{1,9})?", text, re.ASCII):
        split = (
            ""
            if family in LATTICES + ENGINES
            else f", or each component's, as in '{family}:10,11,11'"
        )
        raise SchemaError(f"give the width in bits, before any option, as in '{family}:32'{split}")
    return [int(part) for part in text.split(",")]


def _read_options(family: str, options: list[str]) -> list[str]:
    for option in options:
        if option not in _OPTIONS:
            raise SchemaError(f"unknown option {brief('+' + option)}; there are +sign and +zero")
        if options.count(option) > 1:
            raise SchemaError(f"+{option} is given twice")
    if family in ENGINES and options:
        raise SchemaError(f"{family} takes no options, because its bytes are the engine's")
    if family in LATTICES and "zero" in options:
        raise SchemaError(f"{family} has no +zero, because its identity is always exact")
    return sorted(options)


def _allocate(family: str, widths: list[int], options: list[str]) -> Format:
    sign = "sign" in options
    overhead = sign + (2 if family == "smallest-three" else 0)
    split = len(widths) == 3
    if split and family in LATTICES + ENGINES:
        raise SchemaError(f"{family} takes one whole width, as in '{family}:32'")
    if split and not all(width in COMPONENT_BITS for width in widths):
        raise SchemaError(f"a component takes {COMPONENT_BITS[0]} to {COMPONENT_BITS[-1]} bits")
    bits = sum(widths) + overhead if split else widths[0]
    allowed = widths_of(family, sign)
    if bits not in allowed:
        span = f"{allowed[0]} to {allowed[-1]}" if len(allowed) > 1 else allowed[0]
        raise SchemaError(f"{family}{'+sign' * sign} takes {span} bits in all, not {bits}")

    shared = bits - overhead
    if family == "cube":
        sizes = (_cube_radix(shared), 0, 0)
    elif family == "torus":
        depth, cells, _ = torus.bands(shared)
        sizes = (len(cells), depth, 0)
    elif family in ENGINES:
        sizes = (10, 10, 10)
    elif split:
        sizes = (widths[0], widths[1], widths[2])
    else:
        sizes = (shared // 3, (shared + 1) // 3, (shared + 2) // 3)
    head = family if family in ENGINES else f"{family}:{','.join(map(str, widths))}"
    name = "+".join([head, *options])
    return Format(name, family, bits, sign, "zero" in options, sizes)


def _cube_radix(bits: int) -> int:
    """Return the largest odd m whose cube fits beside the index and the lattice bit."""
    room: int = 2 ** (bits - 3)
    radix = int(room ** (1 / 3) + 2) | 1
    while radix**3 > room:
        radix -= 2
    return radix
