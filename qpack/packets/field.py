"""What all fields share: immutability, sizes, defaults, and paths to the values inside them.

A field's public attributes are for users. Its private methods are what a field type overrides. The
rest of qpack goes through the functions at the end of this module.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, ClassVar, NoReturn

import numpy as np

from qpack.common import foreign
from qpack.errors import EncodeError, SchemaError, brief
from qpack.packets import limits
from qpack.packets.names import at_path

#: The value of ``default`` where there is none.
REQUIRED: Any = ...

#: Leads from a schema to a value: at each level, which child, or which item.
Trail = Sequence[int]


@dataclass(frozen=True)
class Structure:
    """How a field is put together."""

    #: The type's name in TOML and in the canonical form.
    type_name: str
    #: Keyed by their part of a path: ".x", "[]" or "?".
    children: Mapping[str, "Field"]
    #: The width of its own code or count.
    own_bits: int
    #: Whether every value has the same parts: no text, counts or flags.
    is_flat: bool
    #: Levels of nesting below it.
    depth: int
    #: Itself and the fields inside it, an array's item counted once.
    nodes: int
    #: The same, but counting each item of an array and each byte of text.
    values: int

    def check_limits(self) -> None:
        """Refuse a field that is too large."""
        for found, most, what in (
            (self.depth, limits.DEPTH, "levels of nesting"),
            (self.nodes - 1, limits.TOTAL_FIELDS, "fields in all"),
            (self.values - 1, limits.VALUES, "values in a record"),
        ):
            if found > most:
                raise SchemaError(f"{found:,} {what} is over the limit of {most:,}")


class Field:
    """The base of every field type. Fields are immutable, hashable and picklable.

    Each has ``min_bits`` and ``max_bits``, its size on the wire; ``max_error``, the most that a
    decoded value differs from the original, in the value's own unit (degrees for a rotation); and
    ``default``. A constructor raises ``SchemaError`` for a bad argument.
    """

    _type: ClassVar[str]

    #: The fewest and the most bits that a value takes.
    min_bits: int
    max_bits: int
    #: The most that a decoded value differs from the original, in its own unit. For a rotation,
    #: degrees; for a container, the largest of its parts.
    max_error: float

    _arguments: dict[str, Any]  # what rebuilds the field, without those left at their defaults
    _structure: Structure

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
        fewest, most = repeats
        self.min_bits = bits + fewest * sum(part.min_bits for part in parts)
        self.max_bits = bits + most * sum(part.max_bits for part in parts) + 8 * text_bytes
        self.max_error = max([error, *(part.max_error for part in parts)])
        inner = [part._structure for part in parts]
        self._structure = Structure(
            type_name=self._type,
            children=children or {},
            own_bits=bits,
            is_flat=not text_bytes and fewest == most and all(part.is_flat for part in inner),
            depth=max((1 + part.depth for part in inner), default=0),
            nodes=1 + sum(part.nodes for part in inner),
            values=1 + text_bytes + most * sum(part.values for part in inner),
        )
        self._structure.check_limits()
        kept = {k: v for k, v in arguments.items() if v is not None and v is not False}
        if default is not REQUIRED:
            try:
                kept["default"] = plain(self, default)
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
        return plain(self, self._arguments["default"]) if "default" in self._arguments else REQUIRED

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

    def _plain_parts(self, value: Any, path: str) -> Any:
        """Return ``_take``'s result with ``plain`` applied to each of its parts."""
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
        return same and list(children_of(self)) == list(children_of(other))

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash(
            (self._type, self.min_bits, self.max_bits, *self._parameters(), *children_of(self))
        )

    def __repr__(self) -> str:
        arguments = ", ".join(f"{key}={value!r}" for key, value in self._arguments.items())
        return f"{type(self).__name__}({arguments})"


def layout_names(value: object) -> tuple[str, ...] | None:
    """Return the names in one row of a structured array, which may be masked."""
    if isinstance(value, np.void | np.ndarray) and value.ndim == 0:
        return value.dtype.names
    return None


def structure_of(field: Field) -> Structure:
    """Return how a field is put together."""
    return field._structure


def children_of(field: Field) -> Mapping[str, Field]:
    """Return the fields directly inside a field, keyed by their part of a path."""
    return field._structure.children


def arguments_of(field: Field) -> Mapping[str, Any]:
    """Return the arguments that rebuild a field, without those left at their defaults."""
    return field._arguments


def signature(field: Field) -> str:
    """Return a field's type and parameters, as the canonical form gives them."""
    words = (
        np.format_float_positional(part, trim="-") if isinstance(part, float) else str(part)
        for part in field._parameters()
    )
    return " ".join([field._type, *words])


def allowed(field: Field) -> str:
    """Describe the values that a field takes, to follow "is not"."""
    return field._allowed()


def coercer(field: Field) -> Callable[[Any], Any]:
    """Return what turns any value into the built-in type that C reads, or raises ``EncodeError``.

    A container's parts are left as they are.
    """
    return field._take


def plain(field: Field, value: Any, path: str = "") -> Any:
    """Return a checked copy of a value that is made of built-in types throughout."""
    try:
        value = field._take(value)
    except EncodeError as error:
        raise EncodeError(at_path(path, error)) from None
    return field._plain_parts(value, path)


def reject(field: Field, value: object) -> NoReturn:
    """Raise the error for a value that the core refused."""
    field._coerce(value)  # it may know more about the cause
    field._reject(value)


def walk(field: Field, path: str = "") -> Iterator[tuple[str, Field]]:
    """Yield every field inside this one, in the order of the wire, with its path."""
    for label, child in children_of(field).items():
        yield (path + label).lstrip("."), child
        yield from walk(child, path + label)


def follow(field: Field, trail: Trail) -> tuple[str, Field]:
    """Return the path that a trail takes, such as ``players[17].health``, and the field there."""
    path = ""
    for step in trail:
        labels = list(children_of(field))
        label = labels[step if len(labels) > 1 else 0]
        path += {"[]": f"[{step}]", "?": ""}.get(label, label)
        field = children_of(field)[label]
    return path.lstrip("."), field
