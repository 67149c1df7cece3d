"""C initialisers for the core's structs. They are positional, as C++ before C++20 needs."""

import textwrap
from collections.abc import Iterable, Mapping

from qpack._native.structs import struct_dtype


def listed(items: Iterable[object]) -> str:
    """Return items between commas, as indented lines."""
    text = ", ".join(map(str, items))
    return textwrap.fill(
        text,
        100,
        initial_indent="    ",
        subsequent_indent="    ",
        break_on_hyphens=False,
        break_long_words=False,
    )


def _literal(value: object, kind: str) -> str:
    if isinstance(value, tuple):
        return "{" + ", ".join(_literal(item, kind) for item in value) + "}"
    if isinstance(value, int):
        return f"{value:d}u" if kind == "u" else f"{value:d}"
    return str(value)


def initialiser(struct: str, members: Mapping[str, object]) -> str:
    """Return the initialiser of a struct, given each member: a number, a tuple, or C source."""
    dtype = struct_dtype(struct)
    literals = [_literal(members[name], dtype[name].base.kind) for name in dtype.names or ()]
    return "{" + ", ".join(literals) + "}"
