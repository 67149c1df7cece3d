"""A schema's fields, and how their values are found in a mapping, a row or an object.

``Schema`` adds what is public. This stands below it so that toml.py, which ``Schema`` uses, can
know a schema when it meets one.
"""

from collections.abc import Mapping
from types import BuiltinMethodType, MappingProxyType
from typing import Any

import numpy as np

from qpack.common import foreign
from qpack.common.arguments import check_whole
from qpack.errors import EncodeError, SchemaError, brief, located, suggestion
from qpack.packets import limits
from qpack.packets.containers import check_field
from qpack.packets.field import REQUIRED, Field, children_of, layout_names, plain
from qpack.packets.matching import match_labels
from qpack.packets.names import check_name, quoted


class NamedFields(Field):
    """Named fields, in the order of the wire."""

    _type = "schema"

    def __init__(self, name: str, fields: Mapping[str, Field], *, version: int = 1) -> None:
        self.name = check_name(name, "a schema's name")
        with located(f"schema {quoted(self.name)}"):
            self.version = check_whole(version, "version", 0, limits.VERSION)
            if not isinstance(fields, Mapping):
                raise SchemaError(f"fields must map names to fields, not be {brief(fields)}")
            check_whole(len(fields), "the number of fields", 0, limits.FIELDS)
            own = {
                check_name(key, "a field's name"): check_field(field, brief(key))
                for key, field in fields.items()
            }
            self.fields: Mapping[str, Field] = MappingProxyType(own)
            children = {f".{quoted(key)}": field for key, field in own.items()}
            arguments = {"name": self.name, "version": self.version, "fields": own}
            self._define(arguments, REQUIRED, 0, children=children)

    @property
    def default(self) -> Any:
        """Every field's default, or ``...`` if any field is required."""
        values = {name: field.default for name, field in self.fields.items()}
        return REQUIRED if any(value is REQUIRED for value in values.values()) else values

    def _allowed(self) -> str:
        return f"a mapping or object with the fields of {quoted(self.name)}"

    def _coerce(self, value: Any) -> dict[str, Any]:
        if isinstance(value, Mapping) or layout_names(value) or foreign.is_series(value):
            given = own_values(self, value)
        elif isinstance(value, np.ndarray) or foreign.is_table(value) or foreign.is_column(value):
            self._reject(value)
        else:
            given = {key: getattr(value, key) for key in self.fields if hasattr(value, key)}
            if isinstance(value, tuple):  # a named one may be a row of a table
                given = {k: v for k, v in given.items() if not isinstance(v, BuiltinMethodType)}
                given |= _under_other_labels(self, value, given)
            if not given and (self.fields or not hasattr(value, "__dict__")):
                self._reject(value)
        return {key: given[key] if key in given else default_of(self, key) for key in self.fields}

    def _plain_parts(self, value: Any, path: str) -> dict[str, Any]:
        labelled = zip(self.fields.items(), children_of(self), strict=True)
        return {key: plain(field, value[key], path + label) for (key, field), label in labelled}


def _under_other_labels(schema: NamedFields, row: Any, given: dict[str, Any]) -> dict[str, Any]:
    """Return what a named tuple holds for the fields that it does not name outright."""
    missing = {key: field for key, field in schema.fields.items() if key not in given}
    if not missing:
        return {}
    parts = foreign.labelled(row) or {}
    return match_labels(missing, {key: part for key, part in parts.items() if key not in given})


def own_values(schema: NamedFields, value: Any) -> dict[str, Any]:
    """Return what a mapping, a row or a table has for the fields, in its own order.

    A mapping that the caller wrote may hold nothing else.
    """
    if isinstance(value, Mapping) and not isinstance(value, foreign.Row):
        _check_keys(schema, value)
        return dict(value)
    parts = foreign.labelled(value) or {}
    if isinstance(value, np.ndarray | np.void) and parts.keys() >= schema.fields.keys():
        return {key: part for key, part in parts.items() if key in schema.fields}
    own = match_labels(schema.fields, foreign.index_columns(value) | parts)
    if schema.fields and not own and not isinstance(value, np.ndarray | np.void):
        raise EncodeError(f"{brief(list(parts))} name none of the fields of {quoted(schema.name)}")
    return own


def _check_keys(schema: NamedFields, given: Mapping[Any, Any]) -> None:
    for key in given:
        if key not in schema.fields:
            hint = suggestion(key, schema.fields)
            raise EncodeError(f"{quoted(schema.name)} has no field {brief(key)}{hint}")


def default_of(schema: NamedFields, key: str) -> Any:
    """Return what stands in for a field that is left out."""
    default = schema.fields[key].default
    if default is REQUIRED:
        raise EncodeError(f"the field {brief(key)} is missing, and has no default")
    return default
