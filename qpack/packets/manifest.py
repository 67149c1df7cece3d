"""Manifests, which peers exchange to learn exactly how their registries differ."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import msgpack

from qpack.common.text import printable
from qpack.errors import DecodeError, SchemaError
from qpack.packets import limits

_FORMAT = 1
#: The first bytes of msgpack's maps and arrays.
_CONTAINER_STARTS = {bytes([first]) for first in (*range(0x80, 0xA0), *range(0xDC, 0xE0))}
_NAME = r'(?:[A-Za-z0-9_-]++|"[^"\n]*+")'
_LINE = re.compile(rf"({_NAME}(?:\.{_NAME}|\[\]|\?)*+): ([^\n]++)")


@dataclass(frozen=True)
class Difference:
    """One way in which a peer's registry differs from ours. ``str()`` puts it into a sentence.

    ``id`` and ``path`` name the schema and the field. ``ours`` and ``theirs`` say what each side
    has there, and are None for a side that lacks it.
    """

    #: The schema's id; None for the registry's checksum setting.
    id: int | None
    #: A field's path. Empty if the difference is in the schema as a whole.
    path: str
    ours: str | None
    theirs: str | None

    def __str__(self) -> str:
        place = "packets" if self.id is None else f"id {self.id} {self.path}".rstrip()
        ours, theirs = (side or "nothing" for side in (self.ours, self.theirs))
        return printable(f"{place}: we have {ours}; they have {theirs}")


def write_manifest(checksum: bool, forms: Mapping[int, str]) -> bytes:
    """Return the manifest of canonical forms by id."""
    content = {"qpack": _FORMAT, "checksum": checksum, "schemas": sorted(forms.items())}
    data: bytes = msgpack.packb(content)
    if len(data) > limits.MANIFEST_BYTES:
        raise SchemaError(
            f"the manifest takes {len(data):,} bytes; the limit is {limits.MANIFEST_BYTES:,}"
        )
    return data


def _is_entry(entry: Any) -> bool:
    shaped = type(entry) is list and [type(part) for part in entry] == [int, str]
    return shaped and 0 <= entry[0] <= limits.ID


def _read_content(data: bytes) -> dict[str, Any]:
    """Unpack piece by piece, so that nothing is built that a manifest could not hold."""
    most = 2**32 - 1  # msgpack's pure-Python build holds even the headers read here to these
    reader = msgpack.Unpacker(max_buffer_size=len(data) + 1, max_array_len=most, max_map_len=most)
    reader.feed(data)

    def single_value() -> Any:
        if data[reader.tell() : reader.tell() + 1] in _CONTAINER_STARTS:
            raise ValueError("it has a list or a map where one value belongs")
        return reader.unpack()

    content: dict[str, Any] = {}
    for _ in range(reader.read_map_header()):
        key = single_value()
        if not isinstance(key, str) or key in content:
            raise ValueError("a key is repeated, or is not a string")
        if key == "schemas":
            count = reader.read_array_header()
            if count > limits.SCHEMAS:
                raise ValueError(f"it lists {count:,} schemas; the limit is {limits.SCHEMAS:,}")
            content[key] = [
                [single_value() for _ in range(min(reader.read_array_header(), 3))]
                for _ in range(count)
            ]
        elif key in ("qpack", "checksum"):
            content[key] = single_value()
        else:
            reader.skip()
    if reader.tell() != len(data):
        raise ValueError("bytes are left over")
    return content


def read(data: bytes) -> tuple[bool, dict[int, str]]:
    """Return a manifest's checksum setting, and its canonical forms by id."""
    if len(data) > limits.MANIFEST_BYTES:
        raise DecodeError(
            f"a manifest of {len(data):,} bytes is over the limit of {limits.MANIFEST_BYTES:,}"
        )
    try:
        content = _read_content(data)
    except (ValueError, RecursionError, msgpack.UnpackException) as error:
        raise DecodeError(f"not a qpack manifest: {error or 'it is damaged'}") from None
    if type(content.get("qpack")) is not int or content["qpack"] != _FORMAT:
        raise DecodeError(f"not a qpack manifest of format {_FORMAT}")
    checksum, entries = content.get("checksum"), content.get("schemas")
    if type(checksum) is not bool or entries is None or not all(map(_is_entry, entries)):
        raise DecodeError("the manifest's checksum setting or list of schemas is malformed")
    forms = dict(entries)
    if len(forms) != len(entries):
        raise DecodeError("the manifest lists an id twice")
    for form in forms.values():
        split(form)
    return checksum, forms


def split(canonical: str) -> tuple[str, dict[str, str]]:
    """Return a canonical form's heading, and each field's signature by path."""
    if canonical.count("\n") <= limits.TOTAL_FIELDS + 1 and canonical.endswith("\n"):
        heading, *lines = canonical[:-1].split("\n")
        fields = {found[1]: found[2] for found in map(_LINE.fullmatch, lines) if found}
        if len(fields) == len(lines) and re.fullmatch(rf"schema {_NAME} [0-9]+", heading):
            return heading, fields
    raise DecodeError("the manifest holds a malformed canonical form")


def field_differences(ours: str, theirs: str) -> Iterator[tuple[str, str | None, str | None]]:
    """Yield a path and both sides, for each way in which two canonical forms' fields differ."""
    mine, other = split(ours)[1], split(theirs)[1]
    for path in mine | other:
        if mine.get(path) != other.get(path):
            yield path, mine.get(path), other.get(path)
    orders = [[path for path in a if path in b] for a, b in ((mine, other), (other, mine))]
    for first, second in zip(*orders, strict=True):
        if first != second:
            yield first, f"it before {second}", f"it after {second}"
            return


def compare_manifest(checksum: bool, forms: Mapping[int, str], data: bytes) -> list[Difference]:
    """Return every way in which a manifest differs from our own."""
    their_checksum, their_forms = read(data)
    found = []
    if checksum != their_checksum:
        ours, theirs = ("a checksum" if on else "no checksum" for on in (checksum, their_checksum))
        found.append(Difference(None, "", ours, theirs))
    for id in sorted({*forms, *their_forms}):
        headings = [
            side[id].partition("\n")[0] if id in side else None for side in (forms, their_forms)
        ]
        if headings[0] != headings[1]:
            found.append(Difference(id, "", headings[0], headings[1]))
        if all(headings):
            found += [
                Difference(id, *sides) for sides in field_differences(forms[id], their_forms[id])
            ]
    return found
