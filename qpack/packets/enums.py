"""Enum: a field that holds one of some names, which may be a Python enum's."""

import enum
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from qpack.common.arguments import check_whole
from qpack.common.arrays import AnyArray
from qpack.errors import EncodeError, SchemaError, brief, suggestion
from qpack.packets import limits
from qpack.packets.field import REQUIRED, Field
from qpack.packets.names import check_name, quoted

_NOT_INDICES = "are the members' values, but integers are read as indices"


class Enum(Field):
    """One of some names, in the fewest bits that tell them apart.

    Write ``Enum("idle", "run")`` or ``Enum(["idle", "run"])``, and names go in and come out. With
    ``Enum(State)``, for a Python enum, its members do. In arrays a value is its index in ``names``.
    ``default`` stands in where the value is left out. Any other name raises ``EncodeError``.
    """

    _type = "enum"

    def __init__(self, names: Iterable[Any] | str, *more: str, default: Any = REQUIRED) -> None:
        self._class = names if isinstance(names, enum.EnumType) and not more else None
        if self._class is not None:
            members: Any = self._class.__members__  # which lists aliases too
            listed = [name for name in members if members[name].name == name]
        elif isinstance(names, str) or more or not isinstance(names, Iterable):
            listed = [names, *more]
        elif isinstance(names, set | frozenset):
            raise SchemaError("an enum's names need an order; give a list, not a set")
        else:
            listed = list(islice(names, limits.ENUM_NAMES + 1))
        check_whole(len(listed), "the number of names", 1, limits.ENUM_NAMES)
        self.names = tuple(check_name(name, "an enum's name") for name in listed)
        self._index = {name: index for index, name in enumerate(self.names)}
        if len(self._index) < len(self.names):
            [(repeated, _)] = Counter(self.names).most_common(1)
            raise SchemaError(f"the name {brief(repeated)} is given twice")
        #: The members' integer values, if they are not simply their indices.
        self._other_values = _integer_values(self) if self._is_int_enum() else []
        self._define({"names": self.names}, default, (len(self.names) - 1).bit_length())

    def _is_int_enum(self) -> bool:
        return self._class is not None and issubclass(self._class, int)

    def _allowed(self) -> str:
        return f"one of {brief(list(self.names))}"

    def _parameters(self) -> list[object]:
        return list(map(quoted, self.names))

    def _coerce(self, value: Any) -> str:
        if isinstance(value, np.integer) and 0 <= as_indices(self, value) < len(self.names):
            return self.names[int(value)]
        if type(value) is int and self._is_int_enum():
            if self._other_values:
                as_indices(self, np.array(value))  # it raises if the number may be a member's
            elif 0 <= value < len(self.names):
                return self.names[value]
        name = value.name if isinstance(value, enum.Enum) and value.name in self._index else value
        if not isinstance(name, str):
            self._reject(value)
        if name not in self._index:
            raise EncodeError(
                f"{brief(value)} is not {self._allowed()}{suggestion(name, self.names)}"
            )
        return self.names[self._index[name]]

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Enum, default=self.default), (self._class or self.names,)


def indices_of(field: Enum) -> Mapping[str, int]:
    """Return the index of each name."""
    return field._index


def class_of(field: Enum) -> enum.EnumType | None:
    """Return the Python enum that the field was made from, if any."""
    return field._class


def has_other_values(field: Enum) -> bool:
    """Say whether the field is an ``IntEnum`` whose members' values are not their indices."""
    return bool(field._other_values)


def _values(field: Enum) -> list[Any]:
    """Return what other libraries make of the members. An integer's ``value`` may be another."""
    cls: Any = field._class
    members = [cls[name] for name in field.names] if cls else []
    return [int(member) if isinstance(member, int) else member.value for member in members]


def _integer_values(field: Enum) -> list[int]:
    """Return the members' values, if they are integers and are not simply their indices."""
    values = _values(field)
    are_integers = all(isinstance(value, int) for value in values)
    return values if are_integers and values != list(range(len(values))) else []


def _doubt(values: list[int], found: list[int]) -> str | None:
    """Say why numbers are ambiguous, if as values they would be other members than as indices."""
    if set(found) <= set(values) and found != [values.index(number) for number in found]:
        may_be_indices = 0 <= found[0] <= found[-1] < len(values)
        meaning = (
            "could be the members' values or their indices" if may_be_indices else _NOT_INDICES
        )
        return f"numbers such as {found[-1]} {meaning}; pass the members in a list, or their names"
    return None


def _names_for_values(field: Enum, cells: AnyArray) -> AnyArray:
    """Return a column with names in place of the members' values, where those are text."""
    pairs = zip(_values(field), field.names, strict=False)
    names = {value: name for value, name in pairs if isinstance(value, str) and value != name}
    if not names:
        return cells
    cells = cells.copy()
    for row, cell in enumerate(cells):
        if type(cell) is str and cell in names:
            if cell in field._index:
                raise EncodeError(
                    f"{brief(cell)} is one member's name and another's value; "
                    "pass the members themselves in a list"
                )
            cells[row] = names[cell]
    return cells


def from_table(field: Enum, cells: AnyArray, is_pandas: bool) -> AnyArray:
    """Return a column of a table, which may hold the members' values in place of the members.

    polars does that to every enum, and pandas only to those that are integers or text.
    """
    if cells.dtype.kind == "O":
        return _names_for_values(field, cells)
    if cells.dtype.kind not in "iu":
        return cells
    values = [] if field._is_int_enum() else _integer_values(field)
    if values and cells.dtype != _index_type(field):
        doubt = _doubt(values, np.unique(cells).tolist())
        if doubt and not is_pandas:
            raise EncodeError(doubt)
        if doubt:
            warnings.warn(f"taking a column as indices, though {doubt}", stacklevel=2)
    # Only decode_many's own arrays are sure to hold an IntEnum's indices, whatever their width.
    return cells.astype(np.int64) if cells.dtype.kind == "u" else cells


def _index_type(field: Enum) -> np.dtype[Any]:
    return np.min_scalar_type(len(field.names) - 1)


def as_indices(field: Enum, numbers: Any) -> Any:
    """Return numpy integers as indices, unless they could as well be members' values.

    numpy and pandas turn the members of an ``IntEnum`` into their values, and keep no sign of
    that. The type that ``decode_many`` gives always holds indices.
    """
    values, own = field._other_values, _index_type(field)
    if not values or numbers.dtype == own:
        return numbers
    found = np.unique(numbers).tolist()
    doubt = _doubt(values, found)
    if doubt:
        raise EncodeError(doubt)
    in_range = all(0 <= number < len(field.names) for number in found)
    return numbers.astype(own) if in_range else numbers
