"""Schema: a named, versioned list of fields, with its canonical form and fingerprint."""

import os
from functools import cached_property
from typing import TYPE_CHECKING

from qpack.errors import SchemaError, brief
from qpack.packets.field import signature, walk
from qpack.packets.named_fields import NamedFields
from qpack.packets.names import quoted

if TYPE_CHECKING:
    from qpack.packets.toml import Document


class Schema(NamedFields):
    """A record's fields, in the order of the wire. A schema is also a field of another.

    ``fields`` maps each name to a field, such as ``{"health": Int(0, 100)}``. Give a changed schema
    a higher ``version``. ``bits`` is a record's size, or None if it varies. A bad definition raises
    ``SchemaError``.
    """

    @property
    def max_bytes(self) -> int:
        """The most bytes that a record takes: exactly this many, unless ``bits`` is None."""
        return (self.max_bits + 7) // 8

    @property
    def max_errors(self) -> dict[str, float]:
        """Each field's guaranteed error by path, at every depth."""
        return {path: field.max_error for path, field in walk(self)}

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
        """Return the schema as TOML text, which ``from_toml`` and ``Registry.load`` read."""
        from qpack.packets import toml

        return toml.dump([(self, None)])

    @staticmethod
    def from_toml(text: str, name: str | None = None) -> "Schema":
        """Return the schema that TOML ``text`` defines; of several, the latest one called ``name``.

        Bad TOML or a bad definition raises ``SchemaError``, which names the field.
        """
        from qpack.packets import toml

        if not isinstance(name, str | None):
            raise SchemaError(f"a schema's name must be text, not {brief(name)}")
        return toml.parse(text, Schema).latest(name)


def fingerprint_of(canonical: str) -> int:
    """Hash a canonical form."""
    from hashlib import sha256

    return int.from_bytes(sha256(canonical.encode()).digest()[:8], "little")


def check_schema(schema: object) -> Schema:
    """Return an argument that is a schema."""
    if not isinstance(schema, Schema):
        raise SchemaError(f"expected a Schema, not {brief(schema)}")
    return schema


def read_schema_file(path: str | os.PathLike[str]) -> "Document[Schema]":
    """Read a TOML file of schemas."""
    from qpack.packets import toml  # slow to import, and many programs never need it

    return toml.read(path, Schema)
