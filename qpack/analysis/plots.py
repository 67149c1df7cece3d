"""Pictures of what ``measure`` and ``contents`` find. This is the only user of matplotlib."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, MaxNLocator, NullFormatter

from qpack._native import FAMILIES
from qpack.analysis.contents import Contents
from qpack.analysis.measure import peaks_by_angle, peaks_by_width
from qpack.analysis.profile import Profile
from qpack.common.arrays import AnyArray
from qpack.common.replacing import replacing
from qpack.common.text import printable
from qpack.rotations.bounds import least_error
from qpack.rotations.codec import RotationCodec, format_of
from qpack.streams.clip import KINDS

Peaks = dict[str, dict[int, float]]

_MOST_TRACKS = 60


def _style(family: str) -> dict[str, Any]:
    index = list(FAMILIES).index(family)
    return {
        "color": colormaps["tab20"](2 * index % 20 + index // 10),
        "linewidth": 2.2 if index < 2 else 1.1,
        "label": family,
    }


def _label(axes: Axes, title: str, x: str, y: str, log: bool = False) -> None:
    axes.set(title=title, xlabel=x, ylabel=y, yscale="log" if log else "linear")
    axes.grid(alpha=0.3)
    if log:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))
        axes.yaxis.set_minor_formatter(NullFormatter())


def draw_peaks(axes: Axes, peaks: Peaks, title: str) -> None:
    """Draw peak error against bits, above the line that no format can pass."""
    for family, found in peaks.items():
        axes.plot(
            *zip(*found.items(), strict=True),
            marker="x" if len(found) == 1 else ".",
            **_style(family),
        )
    widths = sorted({bits for found in peaks.values() for bits in found})
    axes.plot(widths, list(map(least_error, widths)), "k--", label="limit for any format")
    _label(axes, title, "bits", "peak error, degrees", log=True)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def _draw_gains(axes: Axes, peaks: Peaks) -> None:
    for family, found in peaks.items():
        widths = [bits for bits in found if bits - 1 in found and found[bits]]
        axes.plot(widths, [found[bits - 1] / found[bits] for bits in widths], **_style(family))
    axes.axhline(2 ** (1 / 3), color="k", linestyle="--")
    _label(axes, "Gain from each added bit", "bits", "peak error with one bit less ÷ with it")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def _draw_angles(axes: Axes, codecs: Sequence[RotationCodec]) -> None:
    for codec in codecs:
        axes.plot(*peaks_by_angle(codec), **_style(format_of(codec).family))
    _label(
        axes,
        "Error against the angle, on random turns",
        "rotation, degrees",
        "peak error, degrees",
        log=True,
    )


def _draw_axes(axes: Axes, codecs: Sequence[RotationCodec]) -> None:
    rows, end = np.arange(len(codecs)), 3 * float(np.median([codec.max_error for codec in codecs]))
    for offset, axis, shade in ((-0.2, (1, 0, 0), "0.2"), (0.2, (1, 1, 1), "0.65")):
        peaks = np.array([peaks_by_angle(codec, axis)[1].max() for codec in codecs])
        bars = axes.barh(rows + offset, peaks.clip(0, end), 0.4, label=f"about {axis}", color=shade)
        axes.bar_label(bars, [f"→ {peak:.3g}" if peak > end else "" for peak in peaks], fontsize=8)
    axes.set(title="Along an axis, and along the diagonal", xlabel="peak error, degrees")
    axes.set_yticks(rows, [codec.name for codec in codecs])
    axes.margins(x=0.25)
    axes.invert_yaxis()
    axes.legend(loc="upper right")


def formats_figure(
    codecs: Sequence[RotationCodec], rotations: AnyArray | None, source: str
) -> Figure:
    """Draw every family by width, on some rotations or at its worst; and these codecs by angle."""
    figure = Figure(figsize=(13, 9), layout="constrained")
    by_width, gains, by_angle, by_axis = figure.subplots(2, 2).flat
    middle = int(np.median([codec.bits for codec in codecs]))
    widths = range(middle - 12, middle + 9)
    peaks = {family: peaks_by_width(family, widths, rotations) for family in FAMILIES}
    draw_peaks(by_width, peaks, "")
    by_width.set_title(f"Peak error {printable(source)}", parse_math=False)
    exact = [family for family, found in peaks.items() if found and not any(found.values())]
    if exact:
        by_width.set_xlabel(f"bits. Not shown, because exact: {', '.join(exact)}")
    _draw_gains(gains, peaks)
    _draw_angles(by_angle, codecs)
    _draw_axes(by_axis, codecs)
    figure.legend(*by_width.get_legend_handles_labels(), loc="outside lower center", ncols=8)
    return figure


def _label_rows(axes: Axes, names: list[str], rows: int) -> None:
    labels = [printable(name)[-40:] for name in names]
    axes.set_yticks(range(len(names)), labels, fontsize=8, parse_math=False)
    axes.set_ylim(rows - 0.4, -0.6)


def _draw_distances(axes: Axes, found: Contents, rows: int) -> None:
    """Draw each joint's peak distance in the skeleton's order, or those of the farthest."""
    joints = found.joint_distances
    farthest = sorted(range(len(joints)), key=lambda at: -joints[at][1])[:_MOST_TRACKS]
    shown = [joints[at] for at in sorted(farthest)]
    axes.barh(range(len(shown)), [distance for _, distance in shown], color="0.45")
    if found.max_distance is not None:
        axes.axvline(found.max_distance, color="black", linestyle="--", label="bound on distance")
    _label_rows(axes, [name for name, _ in shown], rows)
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.set_xlabel("distance, in the file's units")
    some = f": the farthest {len(shown)}" if len(shown) < len(joints) else ""
    axes.set_title(f"Peak error by joint{some}")


def tracks_figure(found: Contents, name: str) -> Figure:
    """Draw the bytes of a file's largest tracks or clips, and how far each joint is off."""
    what = "clips" if len(found.clips) > 1 else "tracks"
    if what == "clips":
        rows = [(sum(t.bits for t in clip.tracks) / 8, clip.name, "clip") for clip in found.clips]
    else:
        rows = [(track.bits / 8, track.joint, track.kind) for track in found.clips[0].tracks]
    rows.sort(reverse=True)
    shown, rest = rows[:_MOST_TRACKS], rows[_MOST_TRACKS:]
    if rest:
        size = sum(row[0] for row in rest)
        shown.append((size, f"{len(rest):,} smaller {what}: {size:,.0f}", "other"))
    size = found.bytes - sum(row[0] for row in rows)
    shown.append((size, f"names, times and checksums: {size:,.0f}", "other"))

    height = max(len(shown), min(len(found.joint_distances), _MOST_TRACKS))
    panels = 2 if found.joint_distances else 1
    figure = Figure(figsize=(5 + 4 * panels, 1.4 + 0.19 * height), layout="constrained")
    axes, *beside = figure.subplots(1, panels, squeeze=False)[0]
    if beside:
        _draw_distances(beside[0], found, height)
    for color, kind in enumerate([*KINDS, "other", "clip"]):
        own = {place: row[0] for place, row in enumerate(shown) if row[2] == kind}
        if own:
            axes.barh(list(own), list(own.values()), label=kind, color=f"C{color}")
    if rest and rows[0][0]:  # or the sum of the others would dwarf every track
        axes.set_xlim(0, 1.05 * rows[0][0])
    _label_rows(axes, [row[1] for row in shown], height)
    axes.set_xlabel("bytes")
    axes.set_title(f"Where the {found.bytes:,} bytes of {printable(name)} go", parse_math=False)
    figure.legend(loc="outside lower center", ncols=6)
    return figure


def profile_figure(profiles: Sequence[Profile]) -> Figure:
    """Draw each world's bytes a tick: a bar for each field, in a colour for each kind."""
    largest = [sorted(p.shares, key=lambda share: -share.bytes)[:_MOST_TRACKS] for p in profiles]
    heights = [1.3 + 0.24 * len(shares) for shares in largest]
    figure = Figure(figsize=(9, sum(heights)), layout="constrained")
    panels = figure.subplots(len(profiles), squeeze=False, height_ratios=heights)[:, 0]
    for axes, profile, shares in zip(panels, profiles, largest, strict=True):
        colors = {kind: f"C{number}" for number, kind in enumerate(profile.updates)} | {"": "0.6"}
        bars = axes.barh(
            range(len(shares)), [s.bytes for s in shares], color=[colors[s.kind] for s in shares]
        )
        axes.bar_label(bars, fmt="%.2f", padding=3, fontsize=8)
        labels = [printable(f"{s.kind} {s.field}".strip())[-50:] for s in shares]
        axes.set_yticks(range(len(shares)), labels, fontsize=9, parse_math=False)
        axes.set(xlabel="bytes a tick, for one client", ylim=(len(shares) - 0.4, -0.6))
        axes.margins(x=0.1)
        title = f"Where the {profile.bytes:,.1f} bytes a tick of {printable(profile.world)} go"
        if len(shares) < len(profile.shares):
            title += f": the largest {len(shares)} of {len(profile.shares)} fields"
        axes.set_title(title, parse_math=False)
    return figure


def write(figure: Figure, path: Path) -> None:
    """Save a figure as PNG or SVG, by the path's ending."""
    with replacing(path) as file, warnings.catch_warnings(), rc_context({"svg.fonttype": "none"}):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=100)
