"""The options with which a user says what a table or an array holds."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any

from qpack.common.arguments import check_choice, check_iterable, check_positive
from qpack.errors import EncodeError, WrongTypeError, brief
from qpack.files.forms import Form, parse_form

TIME_UNITS = ("s", "ms", "us", "ns", "min", "h", "days")
_TICK = re.compile(r"([1-9][0-9]{0,5})([mun]s)")
AXES = ("clips", "frames", "joints")
#: In place of a column, it says that there is none.
NONE = "none"

Columns = Sequence[str | int]
#: It is told how many bytes have been read.
Progress = Callable[[int], None]


@dataclass(frozen=True)
class Hints:
    """Each is None unless it was given."""

    order: str | None = None
    columns: Columns | None = None
    rate: float | None = None
    rotation: Form | None = None
    position: Columns | None = None
    time: Columns | None = None
    time_unit: str | None = None
    by: str | int | None = None
    skip_gaps: bool | None = None
    axes: Sequence[str] | None = None

    def given(self) -> list[str]:
        """Return the names of those that were given."""
        return [own.name for own in fields(self) if getattr(self, own.name) is not None]


def unit_and_tick(time_unit: str) -> tuple[str, int]:
    """Return a unit, and how many of it one count is: "100ns" gives "ns" and 100."""
    found = _TICK.fullmatch(time_unit)
    return (found[2], int(found[1])) if found else (time_unit, 1)


def _listed(value: Any, name: str) -> list[Any] | None:
    """Take one column, a list of them, or text with commas between them."""
    if value is None:
        return None
    if isinstance(value, str):
        return [value] if name == "time" else value.split(",")
    return [value] if type(value) is int else list(check_iterable(value, name))


def hints_of(
    *,
    order: str | None = None,
    columns: Columns | None = None,
    rate: float | None = None,
    rotation: str | None = None,
    position: Columns | None = None,
    time: str | int | Columns | None = None,
    time_unit: str | None = None,
    by: str | int | None = None,
    skip_gaps: bool = False,
    axes: Sequence[str] | None = None,
) -> Hints:
    """Check the options."""
    if order is not None:
        check_choice(order, "order", ("xyzw", "wxyz"))
    if time_unit is not None and not (isinstance(time_unit, str) and _TICK.fullmatch(time_unit)):
        check_choice(time_unit, "time_unit", (*TIME_UNITS, "100ns"))
    if not isinstance(by, str | int | None):
        raise WrongTypeError(f"by must be a column's name or number, not {brief(by)}")
    if not isinstance(skip_gaps, bool):
        raise WrongTypeError(f"skip_gaps must be True or False, not {brief(skip_gaps)}")
    names = _listed(axes, "axes")
    if names is not None:
        for name in names:
            check_choice(name, "each of axes", AXES)
        if "frames" not in names or len(set(names)) < len(names):
            raise EncodeError(f"axes must name frames, and no axis twice; not {brief(axes)}")
    form = None if rotation is None else parse_form(rotation)
    if order is not None and form is not None and form.count != 4:
        raise EncodeError(f"order is for quaternions, and not for {form}")
    if rate is not None and time_unit is not None:
        raise EncodeError("give rate or time_unit, not both")
    return Hints(
        order=order,
        columns=_listed(columns, "columns"),
        rate=None if rate is None else check_positive(rate, "rate"),
        rotation=form,
        position=_listed(position, "position"),
        time=_listed(time, "time"),
        time_unit=time_unit,
        by=by,
        skip_gaps=skip_gaps or None,
        axes=names,
    )
