"""What a table or an array is taken to hold, and on what grounds. A reader goes by it alone."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from qpack.files.forms import QUATERNION, Form
from qpack.files.sense import usual_step
from qpack.streams.clip import TICKS_PER_SECOND, Clip


class Basis(StrEnum):
    """Why a part of a file is read as it is."""

    given = "given"  # by an option
    stated = "stated"  # by the file
    recognised = "recognised"  # from a tool's layout, or from values that allow nothing else
    assumed = "assumed"


def warn_overruled(option: str, known: object, given: object) -> None:
    """An option that is meant for one file of a folder applies to the others too."""
    warnings.warn(f"{option} {given} overrules the file, which has {known}", stacklevel=2)


@dataclass
class Part:
    """Some columns of a table, or some arrays, by their numbers from 0."""

    columns: list[int]
    basis: Basis = Basis.stated
    #: For a warning, which names the option that settles it.
    assumption: str = ""

    def assume(self, text: str) -> None:
        """Note that this part is a guess."""
        self.basis, self.assumption = Basis.assumed, text

    def settle(self) -> None:
        """Note that an option has decided this part."""
        self.basis, self.assumption = Basis.given, ""

    def overrule(self, option: str, known: object, given: object) -> None:
        """Settle this part, with a warning if the file or its layout says otherwise."""
        if self.basis in (Basis.stated, Basis.recognised) and known != given:
            warn_overruled(option, known, given)
        self.settle()


@dataclass
class Rotation(Part):
    """A quaternion's columns are x, y, z, w, and a matrix's go row by row."""

    form: Form = QUATERNION
    #: Whether three angles are those about x, y and z, and not in the order of their sequence.
    by_axis: bool = False


@dataclass
class Time(Part):
    """One column, or whole seconds and their fraction. With none, frames are counted."""

    #: Of the last column. It is empty until it is known.
    unit: str = ""
    #: Frames a second, where frames are counted or the column holds their numbers.
    rate: float | None = None
    #: The frame number at time zero, or None for the first row's.
    origin: int | None = 0
    #: How many of ``unit`` one count is.
    tick: int = 1
    #: The counts at which a counter may start again.
    wraps: tuple[int, ...] = ()
    are_intervals: bool = False


@dataclass
class Pose:
    """One joint's parts."""

    name: str
    rotation: Rotation
    position: Part | None = None
    scale: Part | None = None
    parent: int | None = None

    def parts(self) -> dict[str, Part]:
        """Return those that it has, by their kinds of track."""
        parts = {"rotation": self.rotation, "translation": self.position, "scale": self.scale}
        return {kind: part for kind, part in parts.items() if part is not None}


@dataclass
class Description:
    """A known layout fills in what it knows, general rules the rest, and options overrule both."""

    layout: str
    poses: list[Pose] = field(default_factory=list)
    time: Time | None = None
    #: A column that says whose each row is.
    by: Part | None = None
    #: What an array's leading axes count. Its columns are empty.
    axes: Part | None = None
    skips_gaps: bool = False

    def parts(self) -> Iterator[Part]:
        """Yield every part."""
        yield from (part for pose in self.poses for part in pose.parts().values())
        yield from (part for part in (self.time, self.by, self.axes) if part is not None)

    def used(self) -> set[int]:
        """Return the columns that are read."""
        return {column for part in self.parts() for column in part.columns}

    def warn(self) -> None:
        """Say each assumption once."""
        for text in dict.fromkeys(part.assumption for part in self.parts() if part.assumption):
            warnings.warn(text, stacklevel=2)


def _plain(part: Part | None, titles: Sequence[str | int]) -> dict[str, Any] | None:
    if part is None:
        return None
    plain: dict[str, Any] = {"from": [titles[c] for c in part.columns], "basis": str(part.basis)}
    if isinstance(part, Rotation):
        plain["form"] = str(part.form)
    if isinstance(part, Time):
        plain |= {"unit": f"{part.tick}{part.unit}" if part.tick > 1 else part.unit or None}
        plain |= {"rate": part.rate}
    return plain


def summarise(
    description: Description, titles: Sequence[str | int], clips: list[Clip]
) -> dict[str, Any]:
    """Return a description, and what reading by it gave, as plain lists and text."""
    clip = clips[0]
    times = max((track.times for track in clip.tracks), key=len)
    start = min(track.times[0].item() for track in clip.tracks)
    ticks = max(track.times[-1].item() for track in clip.tracks) - start
    step, per_second = usual_step(times), TICKS_PER_SECOND[clip.time_unit]
    poses = [
        {"name": pose.name}
        | {"rotation": _plain(pose.rotation, titles), "position": _plain(pose.position, titles)}
        for pose in description.poses
    ]
    return {
        "layout": description.layout,
        "clips": len(clips),
        "joints": [joint.name for joint in clip.joints],
        "frames": len(times),
        "seconds": min(ticks, 1e308) / per_second,
        "rate": min(per_second / step, 1e308) if step else None,
        "time": _plain(description.time, titles),
        "by": _plain(description.by, titles),
        "poses": poses,
    }
