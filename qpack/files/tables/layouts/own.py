"""The tables that qpack itself writes: a time, and then name.tx to name.sz for each joint."""

from qpack.files.description import Description, Part, Pose, Rotation
from qpack.files.tables.cells import split
from qpack.files.tables.head import Head
from qpack.files.tables.layouts import Recognised
from qpack.files.tables.writer import SUFFIXES, name_in


def _parts(names: list[str]) -> dict[str, dict[str, list[int]]]:
    """Return the columns of each joint's tracks, or nothing if any column is not one of ours."""
    joints: dict[str, dict[str, list[int]]] = {}
    at = 1
    while at < len(names):
        stem = names[at][:-2]
        kinds = (
            k for k, own in SUFFIXES.items() if names[at : at + len(own)] == [stem + s for s in own]
        )
        kind = next(kinds, None)
        if kind is None or stem[-1:] not in ("", ".") or kind in joints.get(stem, ()):
            return {}
        end = at + len(SUFFIXES[kind])
        joints.setdefault(stem, {})[kind] = list(range(at, end))
        at = end
    return joints if all("rotation" in kinds for kinds in joints.values()) else {}


def recognise(head: Head) -> Recognised:
    """Names come back exactly, whatever words are in them."""
    if not any(
        _parts(split(text, mark)) for _, text in head.lines[:20] if "qw" in text for mark in ",;\t"
    ):
        return None
    poses = []
    for stem, kinds in _parts(head.table.names or []).items():
        position, scale = (Part(kinds[k]) if k in kinds else None for k in ("translation", "scale"))
        poses.append(
            Pose(name_in(stem[:-1]) or "pose", Rotation(kinds["rotation"]), position, scale)
        )
    return (head.table, Description("table", poses)) if poses else None
