"""Puts the player, the viewer and some clips into one HTML file."""

import json
import warnings
from base64 import b64encode
from pathlib import Path
from typing import Any, NamedTuple

from qpack.analysis.viewer.errors import errors_over_time, shared_joints
from qpack.errors import DecodeError, brief
from qpack.export.js.bundle import bundle
from qpack.streams.clip import Clip
from qpack.streams.skeleton import parents_first

_HERE = Path(__file__).parent
_SCRIPTS = ("figure.js", "stage.js", "chart.js", "controls.js")


class Shown(NamedTuple):
    """A file: its name and size, its clips, and those as a .qpk file of version 2."""

    name: str
    size: int
    clips: list[Clip]
    packed: bytes


def _moving(clip: Clip) -> list[int]:
    """Return the joints that have tracks, and all below them."""
    moving: set[int | None] = {track.joint for track in clip.tracks}
    order = parents_first(clip.joints)
    for joint in order:
        if clip.joints[joint].parent in moving:
            moving.add(joint)
    return [joint for joint in order if joint in moving]


def _partners(clips: list[Clip], originals: list[Clip]) -> list[int | None]:
    """Return each clip's original: in order if the names allow, and otherwise by name."""
    names, others = ([clip.name for clip in own] for own in (clips, originals))
    if names == others or (len(names) == len(others) and set(names).isdisjoint(others)):
        return list(range(len(names)))
    places = {name: number for number, name in enumerate(others)}
    return [places.get(name) for name in names]


def _comparison(clip: Clip, other: Clip, number: int) -> dict[str, Any]:
    """Return what the page shows of a clip beside its original, or nothing if they share none."""
    errors = errors_over_time(clip, other) if shared_joints(clip, other) else None
    if not errors:
        return {}
    if other.name != clip.name:
        warnings.warn(f"{brief(clip.name)} is compared with {brief(other.name)}", stacklevel=2)
    return {"original": {"number": number, "moving": _moving(other)}, "errors": errors}


def _compared(shown: Shown, original: Shown) -> list[dict[str, Any]]:
    found: list[dict[str, Any]] = []
    for clip, number in zip(shown.clips, _partners(shown.clips, original.clips), strict=True):
        found.append({} if number is None else _comparison(clip, original.clips[number], number))
    alone = [clip.name for clip, own in zip(shown.clips, found, strict=True) if not own]
    problem = f"{original.name} has no clip with the name, joints and times of {brief(alone)}"
    if len(alone) == len(found):
        raise DecodeError(problem)
    if alone:
        warnings.warn(problem, stacklevel=2)
    return found


def page(shown: Shown, original: Shown | None = None) -> str:
    """Return a page that needs no other file."""
    compared = _compared(shown, original) if original else [{}] * len(shown.clips)
    if any(track.kind == "weights" for clip in shown.clips for track in clip.tracks):
        warnings.warn("the page does not show morph weights", stacklevel=2)
    data = {
        "files": [
            {
                "name": own.name,
                "size": f"{own.size:,} bytes",
                "bytes": b64encode(own.packed).decode(),
            }
            for own in filter(None, (shown, original))
        ],
        "clips": [
            {"moving": _moving(clip)} | own for clip, own in zip(shown.clips, compared, strict=True)
        ],
    }
    script = bundle("player", "player.js", *(_HERE / name for name in _SCRIPTS))
    head, rest = (_HERE / "page.html").read_text("utf-8").split("DATA")
    middle, tail = rest.split("SCRIPT;")
    return head + json.dumps(data).replace("<", "\\u003c") + middle + script + tail
