"""``qpack schema check`` and ``qpack schema diff``: is a change compatible?"""

from dataclasses import asdict, dataclass
from enum import StrEnum
from itertools import pairwise
from pathlib import Path
from typing import Annotated

import typer

from qpack.cli import console, options
from qpack.errors import located
from qpack.packets.evolution import obstacles
from qpack.packets.manifest import field_differences, world_differences
from qpack.packets.registry import registry_of
from qpack.packets.schema import Schema, read_schema_file
from qpack.packets.toml import Document


class Direction(StrEnum):
    """Backward: the new version reads old records. Forward: the old version reads new ones."""

    backward = "backward"
    forward = "forward"
    both = "both"
    none = "none"


Require = Annotated[
    Direction,
    typer.Option(
        help="Exit with 1 unless new reads old (backward), old reads new (forward), or both."
    ),
]


@dataclass
class Change:
    """One step in a schema's life, and what stops each direction."""

    title: str
    edits: list[str]
    backward: list[str]
    forward: list[str]

    def meets(self, required: Direction) -> bool:
        """Say whether nothing stops the required directions."""
        if self.backward and required in (Direction.backward, Direction.both):
            return False
        return not (self.forward and required in (Direction.forward, Direction.both))


def read_schemas(path: Path) -> Document[Schema]:
    """Read and check a schema file."""
    with located(path):
        document = read_schema_file(path)
        registry_of(document)  # it refuses conflicting ids
    return document


def _edit(path: str, was: str | None, now: str | None) -> str:
    if not now:
        return f"{path}: removed"
    return f"{path}: {was} -> {now}" if was else f"{path}: added, {now}"


def _change(old: Schema, new: Schema) -> Change:
    edits = [_edit(*difference) for difference in field_differences(old.canonical, new.canonical)]
    backward = [str(found) for found in obstacles(old, new)]
    forward = [str(found) for found in obstacles(new, old)]
    return Change(f"{old.name}, version {old.version} to {new.version}", edits, backward, forward)


def _id_changes(old: Document[Schema], new: Document[Schema]) -> list[Change]:
    """Packets are tied to an id and a fingerprint, so a file must keep both to read old ones."""
    kept, changes = {id: schema.fingerprint for schema, id in new.schemas}, []
    for schema, id in old.schemas:
        if id is not None and kept.get(id) != schema.fingerprint:
            reason = (
                f"its packets would be refused; keep {schema.name} version {schema.version} "
                f"as id {id}, and give any change a new version and id"
            )
            edit = "changed in place" if id in kept else "removed"
            changes.append(Change(f"id {id}", [edit], [reason], [reason] if id in kept else []))
    if old.checksum != new.checksum:
        reason = "all packets would be refused"
        changes.append(
            Change("checksum", [f"{old.checksum} -> {new.checksum}".lower()], [reason], [reason])
        )
    return changes


def _world_changes(old: Document[Schema], new: Document[Schema]) -> list[Change]:
    """Both ends of a link need the very same world, so any change to one stops both directions."""
    was, now = registry_of(old).worlds, registry_of(new).worlds
    changes = []
    for name in sorted(was.keys() | now.keys()):
        title = f"world {name}"
        if name not in now:
            changes.append(Change(title, ["removed"], ["the new file cannot read it"], []))
        elif name not in was:
            changes.append(Change(title, ["added"], [], ["the old file cannot read it"]))
        elif was[name].canonical != now[name].canonical:
            forms = ([kind.canonical for kind in side[name].kinds.values()] for side in (was, now))
            edits = [_edit(*difference) for difference in world_differences(*forms)]
            reason = "its datagrams would be refused; servers and clients must change together"
            changes.append(Change(title, edits, [reason], [reason]))
    return changes


def _show(change: Change) -> None:
    console.say(change.title)
    for edit in change.edits:
        console.say(f"  {edit}")
    for way, reasons in (("backward", change.backward), ("forward", change.forward)):
        console.say(f"  {'NOT ' if reasons else ''}{way} compatible")
        for reason in reasons:
            console.say(f"    {reason}")


def _conclude(changes: list[Change], required: Direction, extra: dict[str, object] | None) -> None:
    """Print the changes, as JSON beside ``extra`` if that is given, and exit."""
    passed = all(change.meets(required) for change in changes)
    if extra is None:
        for change in changes:
            _show(change)
    else:
        console.show_json(extra | {"compatible": passed, "changes": list(map(asdict, changes))})
    raise typer.Exit(not passed)


def check(
    file: Annotated[Path, typer.Argument(help="A TOML file of schemas.")],
    require: Require = Direction.backward,
    as_json: options.Json = False,
) -> None:
    """Check a schema file, and that each version is compatible with the one before."""
    document = read_schemas(file)
    schemas = sorted(document.schemas, key=lambda entry: (entry[0].name, entry[0].version))
    worlds = [
        {"name": world.name, "fingerprint": f"{world.fingerprint:016x}", "kinds": list(world.kinds)}
        for world in registry_of(document).worlds.values()
    ]
    headings = ("name", "fingerprint", "version", "id", "min_bits", "max_bits")
    rows = [
        (s.name, f"{s.fingerprint:016x}", s.version, id, s.min_bits, s.max_bits)
        for s, id in schemas
    ]
    if not as_json:
        console.show_table(
            headings, (["" if cell is None else cell for cell in row] for row in rows), left=2
        )
        for world in worlds:
            console.say(
                f"world {world['name']} {world['fingerprint']}: {', '.join(world['kinds'])}"
            )
    changes = [_change(a, b) for (a, _), (b, _) in pairwise(schemas) if a.name == b.name]
    listed = [dict(zip(headings, row, strict=True)) for row in rows]
    _conclude(changes, require, {"schemas": listed, "worlds": worlds} if as_json else None)


def diff(
    old: Annotated[Path, typer.Argument(help="The schema file as it was.")],
    new: Annotated[Path, typer.Argument(help="The schema file as it is now.")],
    require: Require = Direction.backward,
    as_json: options.Json = False,
) -> None:
    """Show what changed between two schema files, and whether the change is compatible."""
    before, after = read_schemas(old), read_schemas(new)
    was, now = ({schema.name for schema, _ in document.schemas} for document in (before, after))
    changes = [
        Change(name, ["removed"], ["the new file cannot read it"], []) for name in sorted(was - now)
    ]
    changes += [
        Change(name, ["added"], [], ["the old file cannot read it"]) for name in sorted(now - was)
    ]
    for name in sorted(was & now):
        if before.latest(name).canonical != after.latest(name).canonical:
            changes.append(_change(before.latest(name), after.latest(name)))
    changes += _id_changes(before, after) + _world_changes(before, after)
    if not changes and not as_json:
        console.say("no change to the meaning of any bits")
    _conclude(changes, require, {} if as_json else None)
