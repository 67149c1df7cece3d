"""Fields that hold one number, rotation or string."""

import builtins
import math
import operator
import sys
from typing import Any

import numpy as np

from qpack.common import foreign
from qpack.common.arguments import check_flag, check_real, check_whole, finite
from qpack.errors import EncodeError, SchemaError, brief
from qpack.packets import limits
from qpack.packets.field import REQUIRED, Field
from qpack.rotations.blocks import float_block
from qpack.rotations.codec import RotationCodec, format_of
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


def nearest_step(value: float, step: float) -> int:
    """Return the whole number nearest to ``value / step``, halves away from zero."""
    return int(value / step + math.copysign(0.5, value))


class Bool(Field):
    """True or false, in one bit. ``default`` stands in where the value is left out.

    0 and 1 are taken too; anything else raises ``EncodeError``.
    """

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

    It takes the fewest bits that hold the range. A value outside it raises ``EncodeError``, or with
    ``clamp=True`` becomes the nearest end. ``default`` stands in where the value is left out.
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
    """A finite number, rounded to a step or kept as an IEEE float.

    ``Float(min, max, step)`` rounds to whole multiples of ``step``, so zero is exact and the error
    is at most half a step. A value outside the range raises ``EncodeError``, or with ``clamp=True``
    becomes the nearest end. ``Float(bits=32)`` is a raw float of 16, 32 or 64 bits.

    NaN and infinity raise ``EncodeError``. ``default`` stands in where the value is left out.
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
        is_stepped = bits is None and all(given)
        is_raw = bits is not None and not any(given) and not clamp
        if not is_stepped and not is_raw:
            raise SchemaError("give min, max and step, or for a raw float only bits")
        if is_raw:
            bits = check_whole(bits, "bits", 16, 64)
            if bits not in RAW_FLOATS:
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
        low, high = nearest_step(self.min, step), nearest_step(self.max, step)
        arguments = {"min": self.min, "max": self.max, "step": step, "clamp": clamp}
        self._define(arguments, default, (high - low).bit_length(), error=_rounding(step, largest))

    def _allowed(self) -> str:
        if self.step is None:
            return f"a finite number that {self.bits} bits can hold"
        return f"a number from {self.min} to {self.max}"

    def _parameters(self) -> list[object]:
        return ["raw", self.max_bits] if self.step is None else [self.min, self.max, self.step]

    def _coerce(self, value: Any) -> float:
        number = finite(value)
        if number is None or not (self.clamp or self.min <= number <= self.max):
            self._reject(value)
        return min(max(number, self.min), self.max)


class Angle(Field):
    """A direction in the plane, in radians or with ``degrees=True`` in degrees.

    A turn is cut into ``2**bits`` steps, for 1 to 48 bits. Any finite angle is taken, and comes
    back wrapped: from minus half a turn to just under half. ``default`` stands in where the value
    is left out.
    """

    _type = "angle"

    def __init__(self, bits: int, *, degrees: bool = False, default: float = REQUIRED) -> None:
        bits = check_whole(bits, "bits", 1, 48)
        self.degrees = check_flag(degrees, "degrees")
        error = _rounding(whole_turn(self) / 2**bits, whole_turn(self))
        self._define({"bits": bits, "degrees": degrees}, default, bits, error=error)

    def _allowed(self) -> str:
        return "a finite angle"

    def _parameters(self) -> list[object]:
        return [self.max_bits]

    def _coerce(self, value: Any) -> float:
        number = finite(value)
        return self._reject(value) if number is None else number


def whole_turn(field: Angle) -> float:
    """Return a whole turn in an angle's own unit."""
    return 360.0 if field.degrees else math.tau


class Rotation(Field):
    """A quaternion in ``format``, which is any of ``RotationCodec``'s, such as ``"cube:32"``.

    Components are x, y, z, w, or w, x, y, z with ``scalar_first=True``. Any length is taken, and a
    unit quaternion comes back, within ``max_error`` degrees. Zero, NaN and infinity raise
    ``EncodeError``. ``default`` stands in where the value is left out.
    """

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
        return [format_of(self.codec).canonical]

    def _coerce(self, value: Any) -> tuple[float, ...]:
        q = as_quaternions(value, self.codec.scalar_first)
        if q.shape != (4,):
            self._reject(value)
        self.codec.encode(q)  # it raises for what is no rotation
        return tuple(float_block(q).tolist())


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
    """Text that takes at most ``max_bytes`` in UTF-8. Only its length and its own bytes are sent.

    Longer text raises ``EncodeError``. ``default`` stands in where the value is left out.
    """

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
    """Up to ``max_bytes`` of anything. Only the length and the bytes in use are sent.

    More raise ``EncodeError``. ``default`` stands in where the value is left out.
    """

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
