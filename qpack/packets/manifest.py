"""Manifests, which peers exchange to learn exactly how their registries differ."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import msgpack

from qpack.common.text import printable
from qpack.errors import DecodeError, SchemaError
from qpack.packets import limits
from qpack.packets.names import quoted

_FORMAT = 1
#: The first bytes of msgpack's maps and arrays.
_CONTAINER_STARTS = {bytes([first]) for first in (*range(0x80, 0xA0), *range(0xDC, 0xE0))}
_NAME = r'(?:[A-Za-z0-9_-]++|"[^"\n]*+")'
_LINE = re.compile(rf"({_NAME}(?:\.{_NAME}|\[\]|\?)*+): ([^\n]++)")


@dataclass(frozen=True)
class Difference:
    """One way in which a peer's registry differs from ours. ``str()`` puts it into a sentence.

    ``id`` and ``path`` name the schema and the field; in a world there is no id, and the path is
    such as ``arena.player.health``. ``ours`` and ``theirs`` say what each side has there, and are
    None for a side that lacks it.
    """

    #: The schema's id; None for a world, or for the registry's checksum setting.
    id: int | None
    #: A field's path. Empty if the difference is in the schema as a whole.
    path: str
    ours: str | None
    theirs: str | None

    def __str__(self) -> str:
        if self.id is None:
            place = f"world {self.path}" if self.path else "packets"
        else:
            place = f"id {self.id} {self.path}".rstrip()
        ours, theirs = (side or "nothing" for side in (self.ours, self.theirs))
        return printable(f"{place}: we have {ours}; they have {theirs}")


class Manifest(NamedTuple):
    """What a manifest says."""

    checksum: bool
    #: Canonical forms by id.
    forms: Mapping[int, str]
    #: The canonical forms of each world's kinds, by the world's name.
    worlds: Mapping[str, list[str]]


def write_manifest(manifest: Manifest) -> bytes:
    """Return a manifest's bytes."""
    content = {
        "qpack": _FORMAT,
        "checksum": manifest.checksum,
        "schemas": sorted(manifest.forms.items()),
    }
    if manifest.worlds:
        content["worlds"] = sorted(manifest.worlds.items())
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

    def world() -> tuple[Any, list[Any]]:
        if reader.read_array_header() != 2:
            raise ValueError("a world is not a name and its kinds")
        name, kinds = single_value(), reader.read_array_header()
        if not 1 <= kinds <= limits.KINDS:
            raise ValueError(f"a world has {kinds:,} kinds; the limit is {limits.KINDS}")
        return name, [single_value() for _ in range(kinds)]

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
        elif key == "worlds":
            count = reader.read_array_header()
            if count > limits.WORLDS:
                raise ValueError(f"it lists {count:,} worlds; the limit is {limits.WORLDS:,}")
            content[key] = [world() for _ in range(count)]
        elif key in ("qpack", "checksum"):
            content[key] = single_value()
        else:
            reader.skip()
    if reader.tell() != len(data):
        raise ValueError("bytes are left over")
    return content


def _checked_worlds(entries: list[tuple[Any, list[Any]]]) -> dict[str, list[str]]:
    if any(type(text) is not str for name, kinds in entries for text in (name, *kinds)):
        raise DecodeError("the manifest's list of worlds is malformed")
    worlds = dict(entries)
    if len(worlds) != len(entries):
        raise DecodeError("the manifest lists a world twice")
    if any(len(_by_kind(kinds)) != len(kinds) for kinds in worlds.values()):
        raise DecodeError("the manifest lists a world's kind twice")
    return worlds


def read(data: bytes) -> Manifest:
    """Return what a manifest says."""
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
    return Manifest(checksum, forms, _checked_worlds(content.get("worlds", [])))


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
    yield from _order_difference(mine, other)


def _order_difference(
    mine: Mapping[str, str], other: Mapping[str, str]
) -> Iterator[tuple[str, str, str]]:
    """Yield the first place at which the keys that both have are in different orders."""
    orders = [[path for path in a if path in b] for a, b in ((mine, other), (other, mine))]
    for first, second in zip(*orders, strict=True):
        if first != second:
            yield first, f"it before {second}", f"it after {second}"
            return


def _by_kind(forms: list[str]) -> dict[str, str]:
    """Return canonical forms by the names in their headings, as those are written."""
    return {split(form)[0].removeprefix("schema ").rpartition(" ")[0]: form for form in forms}


def world_differences(
    ours: list[str], theirs: list[str]
) -> Iterator[tuple[str, str | None, str | None]]:
    """Yield a path and both sides, for each way in which two worlds' kinds differ."""
    mine, other = _by_kind(ours), _by_kind(theirs)
    for kind in mine | other:
        headings = [split(side[kind])[0] if kind in side else None for side in (mine, other)]
        if headings[0] != headings[1]:
            yield kind, headings[0], headings[1]
        if all(headings):
            for path, *sides in field_differences(mine[kind], other[kind]):
                yield f"{kind}.{path}", sides[0], sides[1]
    yield from _order_difference(mine, other)


def compare_manifest(manifest: Manifest, data: bytes) -> list[Difference]:
    """Return every way in which a peer's manifest differs from our own."""
    checksum, forms, worlds = manifest
    their_checksum, their_forms, their_worlds = read(data)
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
    for name in sorted({*worlds, *their_worlds}):
        if name in worlds and name in their_worlds:
            differences = world_differences(worlds[name], their_worlds[name])
            found += [
                Difference(None, f"{quoted(name)}.{path}", *sides) for path, *sides in differences
            ]
        else:
            sides = ["the world" if name in side else None for side in (worlds, their_worlds)]
            found.append(Difference(None, quoted(name), *sides))
    return found
