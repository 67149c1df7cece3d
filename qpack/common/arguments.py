"""Checks of single arguments, each of which returns the value that passed."""

import io
import math
import numbers
import os
import sys
from collections.abc import Hashable, Iterable, Iterator
from typing import Any, BinaryIO, TypeVar

import numpy as np

from qpack.common import foreign
from qpack.errors import EncodeError, SchemaError, TooLargeError, WrongTypeError, brief

T = TypeVar("T")


def check_whole(value: object, what: str, least: int, most: int) -> int:
    """Return an argument that is an integer within limits."""
    if (
        not isinstance(value, numbers.Integral)
        or isinstance(value, bool)
        or not least <= int(value) <= most
    ):
        raise SchemaError(
            f"{what} must be an integer from {least:,} to {most:,}, not {brief(value)}"
        )
    return int(value)


def check_real(value: object, what: str) -> float:
    """Return an argument that is a finite number."""
    number = None if isinstance(value, bool) else finite(value)
    if number is None:
        raise SchemaError(f"{what} must be a finite number, not {brief(value)}")
    return number + 0.0


def check_flag(value: object, what: str) -> bool:
    """Return an argument that is true or false."""
    if not isinstance(value, bool):
        raise SchemaError(f"{what} must be true or false, not {brief(value)}")
    return value


def finite(value: Any) -> float | None:
    """Return any real number as a float, or None if it is something else or not finite."""
    value = foreign.unwrapped(value)
    if getattr(value, "shape", None) == () and hasattr(value, "item"):
        value = value.item()
    if not isinstance(value, numbers.Number) or isinstance(value, complex):
        return None
    try:
        number = float(value)  # type: ignore[arg-type]
    except (OverflowError, ValueError, TypeError):
        return None
    return number if math.isfinite(number) else None


def check_choice(value: object, what: str, choices: Iterable[str]) -> None:
    """Raise ``EncodeError`` unless a value is one of some words."""
    if not isinstance(value, str) or value not in choices:
        raise EncodeError(f"{what} must be one of {', '.join(choices)}, not {brief(value)}")


def check_positive(value: Any, what: str) -> float:
    """Return an argument that is a positive, finite number."""
    if isinstance(value, int) and value > sys.float_info.max:
        raise TooLargeError(f"{what} must be a number that a float holds, not {brief(value)}")
    is_real = isinstance(value, int | float | np.integer | np.floating)
    if isinstance(value, bool) or not is_real or not 0 < value < math.inf:
        raise EncodeError(f"{what} must be a positive number, not {brief(value)}")
    return float(value)


def as_flag(value: object, what: str) -> bool:
    """Return the truth of an argument, which an array of several values lacks."""
    try:
        return bool(value)
    except (TypeError, ValueError):
        raise WrongTypeError(f"{what} must be true or false, not {brief(value)}") from None


def check_iterable(value: Any, what: str) -> Iterator[Any]:
    """Return an iterator over an argument that is a list or the like."""
    try:
        items: Iterator[Any] = iter(value)
    except TypeError:
        raise WrongTypeError(f"{what} must be a list, not {brief(value)}") from None
    return items


def check_key(value: T, what: str) -> T:
    """Return an argument that could be a name or a number: not a list or an array."""
    if not isinstance(value, Hashable):
        raise WrongTypeError(f"{what} must be one name or number, not {brief(value)}")
    return value


def check_path(value: Any) -> str:
    """Return an argument that is a path, as text."""
    if not isinstance(value, str | bytes | os.PathLike):
        raise WrongTypeError(f"expected a path, not {brief(value)}")
    path = os.fsdecode(value)
    if "\0" in path:
        raise EncodeError(f"the path {brief(path)} holds U+0000")
    return path


def check_readable(file: Any) -> BinaryIO:
    """Return an argument that is a file open for reading bytes."""
    return _check_file(file, "read")


def check_writable(file: Any) -> BinaryIO:
    """Return an argument that is a file open for writing bytes."""
    return _check_file(file, "write")


def _check_file(file: Any, method: str) -> BinaryIO:
    if isinstance(file, io.TextIOBase):
        raise WrongTypeError(f"the file is open for text; open it with mode '{method[0]}b'")
    if not hasattr(file, method):
        hint = (
            "; wrap data in io.BytesIO" if isinstance(file, bytes | bytearray | memoryview) else ""
        )
        raise WrongTypeError(f"expected a path or an open file, not {type(file).__name__}{hint}")
    if getattr(file, "closed", False) is True:
        raise EncodeError("the file is closed")
    binary: BinaryIO = file
    return binary
