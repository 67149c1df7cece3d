"""Matches the labels of a table or a row to a schema's fields.

Unlike a mapping that the caller wrote, a table may hold more than the schema, and may spread one
field over several columns, such as ``position_x`` or ``owner.name``.
"""

import re
import warnings
from collections.abc import Mapping
from typing import Any

from qpack.common.foreign import Row, gaps_in
from qpack.errors import EncodeError, brief
from qpack.packets.containers import Array, Optional, Vector, axes_of
from qpack.packets.field import REQUIRED, Field
from qpack.packets.scalars import Rotation


def _letters(label: str) -> str:
    return re.sub(r"[\W_]", "", label.lower())


def _when_present(field: Field) -> Field:
    return field.item if isinstance(field, Optional) else field


def _part_of(name: str, field: Field, label: str) -> str | None:
    """Return the part of a field that a label names, such as ``x``; or None."""
    field = _when_present(field)
    if isinstance(field, Vector | Rotation):
        parts = "[wxyz]" if isinstance(field, Vector) else "q?[wxyzijk]|real"
        found = re.fullmatch(rf"(?i){re.escape(name)}[._ ]?({parts})", label)
        return found[1] if found else None
    if not label.startswith((f"{name}.", f"{name}_")):
        return None
    rest = label[len(name) + 1 :]
    children: Mapping[str, Field] = getattr(field, "fields", {})
    is_inside = rest in children or any(_part_of(k, child, rest) for k, child in children.items())
    return rest if is_inside else None


def _looks_like_part(name: str, field: Field, label: str) -> bool:
    """Say whether a label such as ``pos[x]`` or ``x_pos`` seems to be of a field that is spread."""
    field = _when_present(field)
    if isinstance(field, Vector | Rotation):
        parts = "q?[wxyzijk0-4](?:[mc]?m)?|real"
    elif isinstance(field, Array):
        parts = r"\d+[wxyz]?"
    else:
        parts = "|".join(map(_letters, getattr(field, "fields", ())))
    own = _letters(name)
    pattern = f"{own}(?:{parts})|(?:{parts}){own}"
    return bool(own and parts and re.fullmatch(pattern, _letters(label)))


def _whole_or_parts(name: str, whole: Any, spread: Row, are_dotted: bool) -> Any:
    """Choose between a field's own column and its parts, where a table has both.

    pandas' ``json_normalize`` leaves an empty column beside the parts if any record had None.
    """
    gaps = gaps_in(whole)
    if are_dotted and gaps.size and gaps.all():
        return spread
    for part in spread.values() if gaps.any() else ():
        if (gaps & ~gaps_in(part)).any():
            raise EncodeError(
                f"{brief(name)} is missing in rows where columns of its parts have values; "
                "drop one or the other"
            )
    return whole


def _check_left_out(name: str, field: Field, labels: list[str]) -> None:
    """Refuse a label that seems meant for a missing field, whose default would be used unseen."""
    for label in labels:
        if _letters(label) == _letters(name):
            raise EncodeError(f"there is no {brief(name)}, but there is {brief(label)}")
        if _looks_like_part(name, field, label):
            raise EncodeError(
                f"there is no {brief(name)}, but there is {brief(label)}; give it as one "
                "column, or name its parts as in position_x or owner.team"
            )
        if re.fullmatch(r"_\d+", label):
            raise EncodeError(
                f"there is no {brief(name)}, and the row has lost the name of {brief(label)}; "
                "pass the table itself, or rows from iloc"
            )


def _warn_of_namesakes(name: str, field: Field, labels: list[str]) -> None:
    """Warn if a field is left out beside a set such as ``position_x`` for ``pos``."""
    inner = _when_present(field)
    if field.default is REQUIRED or not isinstance(inner, Vector | Rotation):
        return
    axes = axes_of(inner) if isinstance(inner, Vector) else "xyzw"
    known = {_letters(label): label for label in labels}
    for stem in (own[:-1] for own in known if own.startswith(_letters(name)) and own[-1:] == "x"):
        if all(stem + axis in known for axis in axes):
            warnings.warn(
                f"there is no {brief(name)}, so it gets its default; if it is in columns such as "
                f"{brief(known[stem + 'x'])}, rename them",
                stacklevel=2,
            )


def match_labels(fields: Mapping[str, Field], parts: Mapping[str, Any]) -> dict[str, Any]:
    """Return what labelled parts hold for each field that they name."""
    own = {label: part for label, part in parts.items() if label in fields}
    others = [label for label in parts if label not in fields]
    for name in sorted(fields if others else (), key=lambda name: (-len(name), name)):
        found = {label: _part_of(name, fields[name], label) for label in others}
        spread = Row({part: parts[label] for label, part in found.items() if part})
        if spread and name in own:
            are_dotted = all(label.startswith(f"{name}.") for label in others if found[label])
            own[name] = _whole_or_parts(name, own[name], spread, are_dotted)
        elif spread:
            own[name] = spread
        others = [label for label in others if not found[label]]
    for name, field in fields.items():
        if name not in own:
            _check_left_out(name, field, others)
            _warn_of_namesakes(name, field, others)
    return own
