"""Checks of single arguments, each of which returns the value that passed."""

import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

from qpack.common import foreign
from qpack.errors import EncodeError, SchemaError, brief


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
    if (
        isinstance(value, bool)
        or not isinstance(value, int | float | np.number)
        or not 0 < value < math.inf
    ):
        raise EncodeError(f"{what} must be a positive number, not {brief(value)}")
    return float(value)
