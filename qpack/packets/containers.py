"""Fields that hold other fields."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from qpack.common import foreign
from qpack.common.arguments import check_whole
from qpack.common.components import is_quaternion, named_components
from qpack.errors import EncodeError, SchemaError, brief, located
from qpack.packets import limits
from qpack.packets.field import (
    REQUIRED,
    Field,
    allowed,
    arguments_of,
    children_of,
    layout_names,
    plain,
)
from qpack.packets.scalars import Float

PerAxis = float | Sequence[float] | None


def check_field(field: object, what: str) -> Field:
    """Return an argument that is a field."""
    if isinstance(field, type) and issubclass(field, Field):
        raise SchemaError(f"{what} is the class {field.__name__}; write {field.__name__}(...)")
    if not isinstance(field, Field):
        raise SchemaError(f"{what} must be a field such as Int(0, 9), not {brief(field)}")
    return field


def _items(value: Any, most: int) -> list[Any] | None:
    """Return the items of a sequence or array by position, or None if it is neither or too long."""
    if foreign.is_column(value):
        value = foreign.column_items(value)
    if foreign.is_table(value):
        columns = foreign.table_columns(value)
        rows = zip(*map(foreign.column_items, columns.values()), strict=True)
        value = [foreign.Row(zip(columns, row, strict=True)) for row in rows]
    if isinstance(value, np.ndarray):
        return list(value) if value.ndim and len(value) <= most else None
    if isinstance(value, str | Mapping) or not hasattr(value, "__getitem__"):
        return None
    try:
        return [value[i] for i in range(len(value))] if len(value) <= most else None
    except (TypeError, LookupError):
        return None


class Vector(Field):
    """The base of ``Vec2`` and ``Vec3``."""

    _axes: ClassVar[str]

    def __init__(
        self,
        min: PerAxis = None,
        max: PerAxis = None,
        step: PerAxis = None,
        *,
        bits: int | None = None,
        clamp: bool = False,
        default: Sequence[float] = REQUIRED,
    ) -> None:
        count, per_axis = len(self._axes), []
        for name, given in (("min", min), ("max", max), ("step", step)):
            parts = list(given) if isinstance(given, list | tuple | np.ndarray) else [given] * count
            if len(parts) != count:
                raise SchemaError(f"{name} must be one number or {count}, not {brief(given)}")
            per_axis.append(parts)
        children = {}
        for axis, *ends in zip(self._axes, *per_axis, strict=True):
            with located(f"axis {axis}"):
                children[f".{axis}"] = Float(*ends, bits=bits, clamp=clamp)
        arguments = {}
        for key in arguments_of(children[".x"]):
            values = tuple(arguments_of(child)[key] for child in children.values())
            arguments[key] = values if len(set(values)) > 1 else values[0]
        self._define(arguments, default, 0, children=children)

    def _allowed(self) -> str:
        return f"{len(self._axes)} numbers"

    def _coerce(self, value: Any) -> list[Any]:
        if isinstance(value, np.ndarray) and value.dtype.kind in "fiu":
            items = _items(value, len(self._axes))
        elif is_quaternion(value):
            self._reject(value)
        else:
            items = named_components(value, self._axes) or _items(value, len(self._axes))
        if items is None and not hasattr(value, "__len__"):
            items = [getattr(value, axis) for axis in self._axes if hasattr(value, axis)]
        return items if items and len(items) == len(self._axes) else self._reject(value)

    def _plain_parts(self, value: Any, path: str) -> tuple[Any, ...]:
        parts = zip(children_of(self).items(), value, strict=True)
        return tuple(plain(axis, part, path + label) for (label, axis), part in parts)


def axes_of(field: Vector) -> str:
    """Return the letters of a vector's axes, in order."""
    return field._axes


class Vec2(Vector):
    """Two ``Float`` values, which come back as a tuple.

    ``min``, ``max`` and ``step`` are each one number for all axes, or a sequence with one for each.
    ``bits``, ``clamp``, ``default`` and the errors are as for ``Float``.
    """

    _type, _axes = "vec2", "xy"


class Vec3(Vector):
    """Three ``Float`` values, which come back as a tuple.

    ``min``, ``max`` and ``step`` are each one number for all axes, or a sequence with one for each.
    ``bits``, ``clamp``, ``default`` and the errors are as for ``Float``.
    """

    _type, _axes = "vec3", "xyz"


class Array(Field):
    """A list of values of the field ``item``: exactly ``length``, or up to ``max_length``.

    With ``max_length``, only the count and the items in use are sent. A list of the wrong length
    raises ``EncodeError``. ``default`` stands in where the value is left out.
    """

    _type = "array"

    def __init__(
        self,
        item: Field,
        length: int | None = None,
        *,
        max_length: int | None = None,
        default: Sequence[Any] = REQUIRED,
    ) -> None:
        self.item = check_field(item, "item")
        if (length is None) == (max_length is None):
            raise SchemaError("give an array either length or max_length")
        key = "max_length" if length is None else "length"
        most = check_whole(max_length if length is None else length, key, 1, limits.LENGTH)
        #: None unless every value has the same length.
        self.length = None if length is None else most
        self.max_length = most
        self._define(
            {"item": item, key: most},
            default,
            0 if self.length else most.bit_length(),
            children={"[]": item},
            repeats=(self.length or 0, most),
        )

    def _allowed(self) -> str:
        return f"a list of {'' if self.length else 'up to '}{self.max_length} items"

    def _parameters(self) -> list[object]:
        return [self.length or 0, self.max_length]

    def _coerce(self, value: Any) -> list[Any]:
        value = self._used_items(value)
        items = _items(value, self.max_length)
        if items is not None and len(items) >= (self.length or 0):
            return items
        if isinstance(value, list | tuple):
            raise EncodeError(f"a list of {len(value)} items is not {self._allowed()}")
        self._reject(value)

    def _plain_parts(self, value: Any, path: str) -> list[Any]:
        return [plain(self.item, item, f"{path}[{i}]") for i, item in enumerate(value)]


class Optional(Field):
    """A value of the field ``item``, or None, for one more bit. Left out, it is ``default``."""

    _type = "optional"

    def __init__(self, item: Field, *, default: Any = None) -> None:
        self.item = check_field(item, "item")
        if isinstance(item, Optional):
            raise SchemaError("an Optional cannot hold another: None would mean two things")
        given = REQUIRED if default is None else default
        self._define({"item": item}, given, 1, children={"?": item}, repeats=(0, 1))

    @property
    def default(self) -> Any:
        """What stands in where the value is left out."""
        return plain(self, self._arguments.get("default"))

    def _allowed(self) -> str:
        return f"None or {allowed(self.item)}"

    def _take(self, value: Any) -> Any:
        value = foreign.unwrapped(value)
        if isinstance(value, foreign.Row) and foreign.is_blank(value):
            return None
        if layout_names(value) != ("present", "value"):
            return value
        is_present = foreign.unwrapped(value["present"])
        return foreign.unwrapped(value["value"]) if is_present else None

    def _coerce(self, value: Any) -> Any:
        return value

    def _plain_parts(self, value: Any, path: str) -> Any:
        return None if value is None else plain(self.item, value, path)
