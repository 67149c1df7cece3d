"""Identifiers for users' names. Any other text of a user's reaches source only escaped."""

import re
from collections.abc import Set

from qpack.errors import SchemaError, brief

_KEYWORDS = """
    alignas alignof and and_eq asm auto bitand bitor bool break case catch char class co_await
    co_return co_yield compl concept const const_cast consteval constexpr constinit continue
    decltype default delete do double dynamic_cast else enum explicit export extern false float for
    friend goto if inline int long mutable namespace new noexcept not not_eq nullptr operator or
    or_eq private protected public register reinterpret_cast requires restrict return short signed
    sizeof static static_assert static_cast struct switch template this thread_local throw true try
    typedef typeid typename typeof typeof_unqual union unsigned using virtual void volatile while
    xor xor_eq
"""
# Macros of compilers and their standard libraries, and of Windows, that are not in capitals.
_MACROS = """
    complex errno far i386 imaginary interface linux math_errhandling mips near noreturn pascal
    powerpc small sparc stderr stdin stdout sun unix I
"""
_RESERVED = frozenset((_KEYWORDS + _MACROS).split())
# A header with one of these names would hide the real one.
_HEADERS = """
    assert ctype endian errno features float inttypes limits locale math qpack signal stdarg stdbool
    stddef stdint stdio stdlib string strings time unistd wchar
"""


def word(name: str) -> str:
    """Return a name in letters, digits and single underscores. Other scripts become code points."""
    spelled = re.sub(r"[^\x00-\x7f]", lambda found: f"_u{ord(found[0]):04x}_", name)
    return re.sub(r"[^A-Za-z0-9]+", "_", spelled).strip("_") or "unnamed"


def prefix_of(name: str) -> str:
    """Return what every name in a header starts with, and the header is called."""
    prefix = word(name).lower()
    if prefix in _HEADERS.split() or prefix.startswith("qpack_") or prefix[0].isdigit():
        raise SchemaError(
            f"{brief(name)} cannot name the exported files; choose another with --prefix"
        )
    return prefix


class Scope:
    """Identifiers that must differ, and what each stands for."""

    def __init__(self, language: str = "C", reserved: Set[str] = _RESERVED) -> None:
        self._language, self._reserved = language, reserved
        self._owners: dict[str, str] = {}

    def claim(self, identifier: str, owner: str) -> str:
        """Return an identifier, with an underscore added if the language may have taken it."""
        if identifier in self._reserved or (self._language == "C" and identifier.endswith("_t")):
            identifier += "_"
        if identifier in self._owners:
            raise SchemaError(
                f"{self._owners[identifier]} and {owner} would both be {identifier} in "
                f"{self._language}; rename one"
            )
        self._owners[identifier] = owner
        return identifier

    def member(self, name: str, prefix: str, owner: str) -> str:
        """Return the identifier for a struct's member."""
        identifier = word(name)
        if identifier[0].isdigit():
            identifier = "n" + identifier
        # Capitals could be anyone's macro, and the prefixes could be a type's name.
        looks_taken = re.fullmatch(
            rf"[A-Z][A-Z0-9]+|[A-Z]+[0-9]*_\w*|(PRI|SCN)\w*|({prefix}|qpack)_\w*", identifier
        )
        return self.claim(f"{identifier}_" if looks_taken else identifier, owner)
