"""What all fields share: immutability, sizes, defaults, and paths to the values inside them."""

import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, ClassVar, NoReturn

import numpy as np

from qpack.common import foreign
from qpack.errors import EncodeError, SchemaError, brief
from qpack.packets import limits

#: The value of ``default`` where there is none.
REQUIRED: Any = ...

#: Leads from a schema to a value: at each level, which child, or which item.
Trail = Sequence[int]


class Field:
    """The base of every field type. Fields are immutable, hashable and picklable."""

    #: The type's name in TOML and in the canonical form.
    _type: ClassVar[str]

    #: The fewest and the most bits that a value takes.
    min_bits: int
    max_bits: int
    #: The most that a decoded value differs from the original, in its own unit. For a rotation,
    #: degrees; for a container, the largest of its parts.
    max_error: float

    _arguments: dict[str, Any]  # what rebuilds the field, without those left at their defaults
    _children: Mapping[str, "Field"]  # keyed by their part of a path: ".x", "[]" or "?"
    _own_bits: int  # of its own code or count
    _flat: bool  # whether every value has the same parts: no text, counts or flags
    _depth: int
    _nodes: int
    _values: int

    def _define(
        self,
        arguments: Mapping[str, Any],
        default: Any,
        bits: int,
        *,
        error: float = 0.0,
        children: Mapping[str, "Field"] | None = None,
        repeats: tuple[int, int] = (1, 1),
        text_bytes: int = 0,
    ) -> None:
        """End a constructor: work out the sizes, check the limits and the default, and freeze."""
        parts = list((children or {}).values())
        self._children, self._own_bits = children or {}, bits
        self.min_bits = bits + repeats[0] * sum(part.min_bits for part in parts)
        self.max_bits = bits + repeats[1] * sum(part.max_bits for part in parts) + 8 * text_bytes
        self.max_error = max([error, *(part.max_error for part in parts)])
        self._flat = not text_bytes and repeats[0] == repeats[1] and all(p._flat for p in parts)
        self._depth = max((1 + part._depth for part in parts), default=0)
        self._nodes = 1 + sum(part._nodes for part in parts)
        self._values = 1 + text_bytes + repeats[1] * sum(part._values for part in parts)
        for found, most, what in (
            (self._depth, limits.DEPTH, "levels of nesting"),
            (self._nodes - 1, limits.TOTAL_FIELDS, "fields in all"),
            (self._values - 1, limits.VALUES, "values in a record"),
        ):
            if found > most:
                raise SchemaError(f"{found:,} {what} is over the limit of {most:,}")
        kept = {k: v for k, v in arguments.items() if v is not None and v is not False}
        if default is not REQUIRED:
            try:
                kept["default"] = self._plain(default)
            except EncodeError as error:
                raise SchemaError(f"default: {error}") from None
        self._arguments = kept

    @property
    def bits(self) -> int | None:
        """The exact size in bits, or None if it varies from ``min_bits`` to ``max_bits``."""
        return self.min_bits if self.min_bits == self.max_bits else None

    @property
    def default(self) -> Any:
        """What stands in where the value is left out. ``...`` if it is required."""
        return self._plain(self._arguments["default"]) if "default" in self._arguments else REQUIRED

    def _allowed(self) -> str:
        """Describe the values that the field takes, to follow "is not"."""
        raise NotImplementedError

    def _parameters(self) -> list[object]:
        """Return what gives the bits their meaning, in the order of the canonical form."""
        return []

    def _coerce(self, value: Any) -> Any:
        """Return a value as the built-in type that C reads, leaving any parts as they are."""
        raise NotImplementedError

    def _take(self, value: Any) -> Any:
        """Return ``_coerce`` of a value that may be another library's, and may be missing."""
        own = foreign.unwrapped(value)
        if own is None and value is not None:
            raise EncodeError(f"the value is missing or masked, but must be {self._allowed()}")
        return self._coerce(own)

    def _plain(self, value: Any, path: str = "") -> Any:
        """Return a checked copy of a value that is made of built-in types throughout."""
        try:
            value = self._take(value)
        except EncodeError as error:
            raise EncodeError(at_path(path, error)) from None
        return self._plain_parts(value, path)

    def _plain_parts(self, value: Any, path: str) -> Any:
        return value

    def _used_items(self, value: Any) -> Any:
        """Return the items in use of a row's ``length`` and ``items``; any other value as it is."""
        if layout_names(value) != ("length", "items"):
            return value
        length = foreign.unwrapped(value["length"])
        if length is None or not 0 <= length <= np.size(value["items"], 0):
            raise EncodeError(f"a length of {length} is out of range for {self._allowed()}")
        return value["items"][:length]

    def _reject(self, value: object) -> NoReturn:
        shown = (
            value.tolist() if hasattr(value, "tolist") and getattr(value, "size", 0) < 99 else value
        )
        raise EncodeError(f"{brief(shown)} is not {self._allowed()}")

    def __setattr__(self, name: str, value: object) -> None:
        if "_arguments" in vars(self):
            raise AttributeError(f"a {type(self).__name__} cannot be changed")
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"a {type(self).__name__} cannot be changed")

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **self._arguments), ()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Field):
            return NotImplemented
        same = type(self) is type(other) and self._arguments == other._arguments
        return same and list(self._children) == list(other._children)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash(
            (self._type, self.min_bits, self.max_bits, *self._parameters(), *self._children)
        )

    def __repr__(self) -> str:
        arguments = ", ".join(f"{key}={value!r}" for key, value in self._arguments.items())
        return f"{type(self).__name__}({arguments})"


def layout_names(value: object) -> tuple[str, ...] | None:
    """Return the names in one row of a structured array, which may be masked."""
    if isinstance(value, np.void | np.ndarray) and value.ndim == 0:
        return value.dtype.names
    return None


def at_path(path: str, message: object) -> str:
    """Start a message with the path of its field, if it has one."""
    return f"{path.lstrip('.')}: {message}" if path else str(message)


def walk(field: Field, path: str = "") -> Iterator[tuple[str, Field]]:
    """Yield every field inside this one, in the order of the wire, with its path."""
    for label, child in field._children.items():
        yield (path + label).lstrip("."), child
        yield from walk(child, path + label)


def follow(field: Field, trail: Trail) -> tuple[str, Field]:
    """Return the path that a trail takes, such as ``players[17].health``, and the field there."""
    path = ""
    for step in trail:
        labels = list(field._children)
        label = labels[step if len(labels) > 1 else 0]
        path += {"[]": f"[{step}]", "?": ""}.get(label, label)
        field = field._children[label]
    return path.lstrip("."), field


def quoted(name: str) -> str:
    """Write a name so that it cannot be mistaken for the text around it."""
    if re.fullmatch(r"[A-Za-z0-9_-]+", name):
        return name
    escaped = re.sub(r'[\x00-\x1f"\\\x7f-\x9f]', lambda found: f"\\x{ord(found[0]):02x}", name)
    return f'"{escaped}"'


def check_name(name: Any, what: str) -> str:
    """Return a name of a schema, a field or an enum's value."""
    is_text = isinstance(name, str) and not re.search("[\ud800-\udfff]", name)
    if is_text and 0 < len(encoded := str.encode(name)) <= limits.NAME_BYTES:
        return sys.intern(encoded.decode())  # C finds an interned key by its address
    raise SchemaError(f"{what} must be text of 1 to {limits.NAME_BYTES} bytes, not {brief(name)}")
