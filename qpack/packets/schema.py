"""Schema: a named, versioned list of fields, with its canonical form and fingerprint."""

from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

from qpack.common import foreign
from qpack.common.arguments import check_whole
from qpack.errors import EncodeError, SchemaError, brief, located, suggestion
from qpack.packets import limits
from qpack.packets.containers import check_field
from qpack.packets.field import REQUIRED, Field, check_name, layout_names, quoted, walk
from qpack.packets.matching import match_labels


class Schema(Field):
    """A record's fields, in the order of the wire. A schema is also a field of another."""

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
    def max_bytes(self) -> int:
        """The most bytes that a record takes: exactly this many, unless ``bits`` is None."""
        return (self.max_bits + 7) // 8

    @property
    def max_errors(self) -> dict[str, float]:
        """Each field's guaranteed error by path, at every depth."""
        return {path: field.max_error for path, field in walk(self)}

    @property
    def default(self) -> Any:
        """Every field's default, or ``...`` if any field is required."""
        values = {name: field.default for name, field in self.fields.items()}
        return REQUIRED if any(value is REQUIRED for value in values.values()) else values

    @cached_property
    def canonical(self) -> str:
        """All that gives the bits their meaning, and nothing else, as text."""
        lines = [f"schema {quoted(self.name)} {self.version}"]
        lines += [f"{path}: {signature(field)}" for path, field in walk(self)]
        return "".join(line + "\n" for line in lines)

    @cached_property
    def fingerprint(self) -> int:
        """A 64-bit hash of ``canonical``."""
        return fingerprint_of(self.canonical)

    def to_toml(self) -> str:
        """Write the schema as TOML, which ``from_toml`` and ``Registry.load`` read."""
        from qpack.packets import toml

        return toml.dump([(self, None)])

    @staticmethod
    def from_toml(text: str, name: str | None = None) -> "Schema":
        """Read a schema from TOML text. If there are several, ``name`` picks its latest version."""
        from qpack.packets import toml

        if not isinstance(name, str | None):
            raise SchemaError(f"a schema's name must be text, not {brief(name)}")
        return toml.parse(text).latest(name)

    def _allowed(self) -> str:
        return f"a mapping or object with the fields of {quoted(self.name)}"

    def _coerce(self, value: Any) -> dict[str, Any]:
        if isinstance(value, Mapping) or layout_names(value) or foreign.is_series(value):
            given = self._own_values(value)
        elif isinstance(value, np.ndarray) or foreign.is_table(value) or foreign.is_column(value):
            self._reject(value)
        else:
            given = {key: getattr(value, key) for key in self.fields if hasattr(value, key)}
            if isinstance(value, tuple):  # a named one may be a row of a table
                given = match_labels(self.fields, (foreign.labelled(value) or {}) | given)
            if not given and (self.fields or not hasattr(value, "__dict__")):
                self._reject(value)
        return {key: given[key] if key in given else self._default_of(key) for key in self.fields}

    def _own_values(self, value: Any) -> dict[str, Any]:
        """Return what a mapping, a row or a table has for these fields, in its own order.

        A mapping that the caller wrote may hold nothing else.
        """
        if isinstance(value, Mapping) and not isinstance(value, foreign.Row):
            self._check_keys(value)
            return dict(value)
        parts = foreign.labelled(value) or {}
        if isinstance(value, np.ndarray | np.void) and parts.keys() >= self.fields.keys():
            return {key: part for key, part in parts.items() if key in self.fields}
        own = match_labels(self.fields, foreign.index_columns(value) | parts)
        if self.fields and not own and not isinstance(value, np.ndarray | np.void):
            raise EncodeError(
                f"{brief(list(parts))} name none of the fields of {quoted(self.name)}"
            )
        return own

    def _check_keys(self, given: Mapping[Any, Any]) -> None:
        for key in given:
            if key not in self.fields:
                hint = suggestion(key, self.fields)
                raise EncodeError(f"{quoted(self.name)} has no field {brief(key)}{hint}")

    def _default_of(self, key: str) -> Any:
        if (default := self.fields[key].default) is REQUIRED:
            raise EncodeError(f"the field {brief(key)} is missing, and has no default")
        return default

    def _plain_parts(self, value: Any, path: str) -> dict[str, Any]:
        labelled = zip(self.fields.items(), self._children, strict=True)
        return {key: field._plain(value[key], path + label) for (key, field), label in labelled}


def signature(field: Field) -> str:
    """Return a field's type and parameters, as the canonical form gives them."""
    words = (
        np.format_float_positional(part, trim="-") if isinstance(part, float) else str(part)
        for part in field._parameters()
    )
    return " ".join([field._type, *words])


def fingerprint_of(canonical: str) -> int:
    """Hash a canonical form."""
    from hashlib import sha256

    return int.from_bytes(sha256(canonical.encode()).digest()[:8], "little")


def check_schema(schema: object) -> Schema:
    """Return an argument that is a schema."""
    if not isinstance(schema, Schema):
        raise SchemaError(f"expected a Schema, not {brief(schema)}")
    return schema
