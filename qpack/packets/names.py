"""The names that users give to schemas, fields and enums' values, and the paths made of them."""

import re
import sys
from typing import Any

from qpack.errors import SchemaError, brief
from qpack.packets import limits


def at_path(path: str, message: object) -> str:
    """Start a message with the path of its field, if it has one."""
    return f"{path.lstrip('.')}: {message}" if path else str(message)


def quoted(name: str) -> str:
    """Write a name so that it cannot be mistaken for the text around it."""
    if re.fullmatch(r"[A-Za-z0-9_-]+", name):
        return name
    escaped = re.sub(r'[\x00-\x1f"\\\x7f-\x9f]', lambda found: f"\\x{ord(found[0]):02x}", name)
    return f'"{escaped}"'


def check_name(name: Any, what: str) -> str:
    """Return a name of a schema, a field or an enum's value."""
    is_text = isinstance(name, str) and not re.search("[\ud800-\udfff]", name)
    encoded = str.encode(name) if is_text else b""
    if 0 < len(encoded) <= limits.NAME_BYTES:
        return sys.intern(encoded.decode())  # C finds an interned key by its address
    raise SchemaError(f"{what} must be text of 1 to {limits.NAME_BYTES} bytes, not {brief(name)}")
