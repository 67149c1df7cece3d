"""Fields that hold one value."""

import builtins
import enum
import math
import operator
import sys
from collections import Counter
from collections.abc import Iterable
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from qpack.common import foreign
from qpack.common.arguments import check_flag, check_real, check_whole, finite
from qpack.errors import EncodeError, SchemaError, brief, suggestion
from qpack.packets import limits
from qpack.packets.field import REQUIRED, Field, check_name, quoted
from qpack.rotations.blocks import float_block
from qpack.rotations.codec import RotationCodec
from qpack.rotations.inputs import as_quaternions

#: For each raw width: the largest magnitude that stays finite, and half the widest gap.
RAW_FLOATS = {
    16: (math.nextafter(65520, 0), 16.0),
    32: (math.nextafter(2.0**128 - 2.0**103, 0), 2.0**103),
    64: (sys.float_info.max, 0.0),
}


def _rounding(step: float, largest: float) -> float:
    """Return half a step, and what binary64's own rounding can add at this magnitude."""
    return step / 2 + 2.0**-51 * (largest + step)


class Bool(Field):
    """True or false, in one bit."""

    _type = "bool"

    def __init__(self, *, default: bool = REQUIRED) -> None:
        self._define({}, default, 1)

    def _allowed(self) -> str:
        return "True or False"

    def _coerce(self, value: Any) -> bool:
        if not isinstance(value, int | np.integer | np.bool_) or value not in (0, 1):
            self._reject(value)
        return bool(value)


class Int(Field):
    """An integer from ``min`` to ``max``, both included, which fit int64 or uint64.

    A value outside the range is an error, or with ``clamp=True`` becomes the nearest end.
    """

    _type = "int"

    def __init__(self, min: int, max: int, *, clamp: bool = False, default: int = REQUIRED) -> None:
        self.min = check_whole(min, "min", -(2**63), 2**64 - 1)
        self.max = check_whole(max, "max", self.min, 2 ** (63 if self.min < 0 else 64) - 1)
        self.clamp = check_flag(clamp, "clamp")
        arguments = {"min": self.min, "max": self.max, "clamp": clamp}
        self._define(arguments, default, (self.max - self.min).bit_length())

    def _allowed(self) -> str:
        return f"an integer from {self.min} to {self.max}"

    def _parameters(self) -> list[object]:
        return [self.min, self.max]

    def _coerce(self, value: Any) -> int:
        try:
            number = operator.index(value)
        except TypeError:
            self._reject(value)
        if not self.clamp and not self.min <= number <= self.max:
            self._reject(value)
        return min(max(int(number), self.min), self.max)


class Float(Field):
    """A finite number: from ``min`` to ``max`` in whole multiples of ``step``, so that zero is
    exact; or a raw IEEE float of 16, 32 or 64 ``bits``.

    A value outside the range is an error, or with ``clamp=True`` becomes the nearest end.
    """

    _type = "float"
    #: None for a raw float.
    step: float | None

    def __init__(
        self,
        min: float | None = None,
        max: float | None = None,
        step: float | None = None,
        *,
        bits: int | None = None,
        clamp: bool = False,
        default: float = REQUIRED,
    ) -> None:
        self.clamp = check_flag(clamp, "clamp")
        given = [part is not None for part in (min, max, step)]
        if (any(given) or clamp) if bits is not None else not all(given):
            raise SchemaError("give min, max and step, or for a raw float only bits")
        if bits is not None:
            if (bits := check_whole(bits, "bits", 16, 64)) not in RAW_FLOATS:
                raise SchemaError(f"a raw float has 16, 32 or 64 bits, not {bits}")
            self.max, error = RAW_FLOATS[bits]
            self.min, self.step = -self.max, None
            self._define({"bits": bits}, default, bits, error=error)
            return
        self.min, self.max = check_real(min, "min"), check_real(max, "max")
        self.step = step = check_real(step, "step")
        largest = builtins.max(-self.min, self.max)
        if self.min > self.max:
            raise SchemaError(f"min {self.min} is above max {self.max}")
        if not 1e-100 <= step <= 1e100:
            raise SchemaError(f"step must be positive, from 1e-100 to 1e100, not {step}")
        if largest / step > limits.STEPS:
            raise SchemaError(f"step {step} is too fine: {largest} is over 2**48 steps from zero")
        low, high = (int(end / step + math.copysign(0.5, end)) for end in (self.min, self.max))
        self._levels = range(low, high + 1)
        arguments = {"min": self.min, "max": self.max, "step": step, "clamp": clamp}
        self._define(arguments, default, (high - low).bit_length(), error=_rounding(step, largest))

    def _allowed(self) -> str:
        if self.step is None:
            return f"a finite number that {self.bits} bits can hold"
        return f"a number from {self.min} to {self.max}"

    def _parameters(self) -> list[object]:
        return ["raw", self._own_bits] if self.step is None else [self.min, self.max, self.step]

    def _coerce(self, value: Any) -> float:
        number = finite(value)
        if number is None or not (self.clamp or self.min <= number <= self.max):
            self._reject(value)
        return min(max(number, self.min), self.max)


class Angle(Field):
    """A direction in the plane, in radians or with ``degrees=True`` in degrees.

    Any finite angle is taken, and comes back wrapped: from minus half a turn to just under half.
    """

    _type = "angle"

    def __init__(self, bits: int, *, degrees: bool = False, default: float = REQUIRED) -> None:
        bits = check_whole(bits, "bits", 1, 48)
        self.degrees = check_flag(degrees, "degrees")
        self._turn = 360.0 if degrees else math.tau
        error = _rounding(self._turn / 2**bits, self._turn)
        self._define({"bits": bits, "degrees": degrees}, default, bits, error=error)

    def _allowed(self) -> str:
        return "a finite angle"

    def _parameters(self) -> list[object]:
        return [self._own_bits]

    def _coerce(self, value: Any) -> float:
        number = finite(value)
        return self._reject(value) if number is None else number


class Rotation(Field):
    """A quaternion, in any of ``RotationCodec``'s formats."""

    _type = "rotation"

    def __init__(
        self, format: str = "cube:32", *, scalar_first: bool = False, default: Any = REQUIRED
    ) -> None:
        self.codec = RotationCodec(format, scalar_first=check_flag(scalar_first, "scalar_first"))
        arguments = {"format": self.codec.name, "scalar_first": scalar_first}
        self._define(arguments, default, self.codec.bits, error=self.codec.max_error)

    def _allowed(self) -> str:
        return "one quaternion"

    def _parameters(self) -> list[object]:
        return [self.codec._format.canonical]

    def _coerce(self, value: Any) -> tuple[float, ...]:
        q = as_quaternions(value, self.codec.scalar_first)
        if q.shape != (4,):
            self._reject(value)
        self.codec.encode(q)  # it raises for what is no rotation
        return tuple(float_block(q).tolist())


class Enum(Field):
    """One of some names: ``Enum("idle", "run")``, ``Enum(["idle", "run"])``, or ``Enum(State)``
    for a Python enum, whose members then go in and come out.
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
            raise SchemaError(
                f"the name {brief(Counter(self.names).most_common(1)[0][0])} is given twice"
            )
        #: The members' integer values, if they are not simply their indices.
        self._other_values = self._integer_values()
        self._define({"names": self.names}, default, (len(self.names) - 1).bit_length())

    def _is_int_enum(self) -> bool:
        return self._class is not None and issubclass(self._class, int)

    def _integer_values(self) -> list[int]:
        if not self._is_int_enum():
            return []
        members: Any = self._class
        values = [int(members[name]) for name in self.names]
        return [] if values == list(range(len(values))) else values

    def _as_indices(self, numbers: Any) -> Any:
        """Return numpy integers as indices, unless they could as well be members' values.

        numpy and pandas turn the members of an ``IntEnum`` into their values, and keep no sign of
        that. The type that ``decode_many`` gives always holds indices.
        """
        own = np.min_scalar_type(len(self.names) - 1)
        if not self._other_values or numbers.dtype == own:
            return numbers
        found = np.unique(numbers).tolist()
        may_be_values = set(found) <= set(self._other_values)
        if may_be_values and found != [self._other_values.index(number) for number in found]:
            raise EncodeError(
                f"numbers such as {found[-1]} could be the members' values or their indices; "
                "pass the members themselves in a list, or their names"
            )
        in_range = all(0 <= number < len(self.names) for number in found)
        return numbers.astype(own) if in_range else numbers

    def _allowed(self) -> str:
        return f"one of {brief(list(self.names))}"

    def _parameters(self) -> list[object]:
        return list(map(quoted, self.names))

    def _coerce(self, value: Any) -> str:
        if isinstance(value, np.integer) and 0 <= self._as_indices(value) < len(self.names):
            return self.names[int(value)]
        if type(value) is int and self._is_int_enum():
            if self._other_values:
                self._as_indices(np.array(value))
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


class _Text(Field):
    def __init__(self, max_bytes: int, *, default: Any = REQUIRED) -> None:
        self.max_bytes = most = check_whole(max_bytes, "max_bytes", 1, limits.TEXT_BYTES)
        self._define({"max_bytes": most}, default, most.bit_length(), text_bytes=most)

    def _parameters(self) -> list[object]:
        return [self.max_bytes]

    def _check_size(self, size: int, value: object) -> None:
        if size > self.max_bytes:
            raise EncodeError(
                f"{brief(value)} takes {size} bytes, but the most is {self.max_bytes}"
            )


class String(_Text):
    """Text that takes at most ``max_bytes`` in UTF-8."""

    _type = "string"

    def _allowed(self) -> str:
        return f"text of up to {self.max_bytes} bytes in UTF-8"

    def _coerce(self, value: Any) -> str:
        try:
            encoded = str.encode(value)
        except (TypeError, UnicodeEncodeError):
            self._reject(value)
        self._check_size(len(encoded), value)
        return encoded.decode()


class Bytes(_Text):
    """Up to ``max_bytes`` of anything."""

    _type = "bytes"

    def _allowed(self) -> str:
        return f"up to {self.max_bytes} bytes"

    def _coerce(self, value: Any) -> bytes:
        value = self._used_items(value)
        if foreign.has_masked(value):
            raise EncodeError("some of the bytes are masked")
        try:
            view = memoryview(value)
        except (TypeError, ValueError):
            self._reject(value)
        if view.itemsize != 1:
            self._reject(value)
        self._check_size(view.nbytes, value)
        return view.tobytes()
