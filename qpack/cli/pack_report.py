"""What ``qpack pack`` prints of its results."""

from collections import Counter
from dataclasses import asdict
from typing import Any

from qpack.cli import console
from qpack.cli.pack_jobs import Result
from qpack.streams.output import Summary

_MOST_ALIKE = 5  # a warning about more files than this is said once
_MOST_NAMED = 8


def peak_errors(
    bounds: dict[str, float], peaks: dict[str, float], distance: tuple[float | None, float | None]
) -> list[tuple[str, str, str | None]]:
    """Return each measure's name, its peak and any bound, as text."""
    rows = [(kind, bounds.get(kind), peak) for kind, peak in peaks.items()]
    if distance[1] is not None:
        rows.append(("distance", distance[0], distance[1]))
    units = {"rotation": "°"}
    return [
        (name, f"{peak:.4g}{units.get(name, '')}", None if bound is None else f"{bound:.4g}")
        for name, bound, peak in rows
    ]


def _line(result: Result, summary: Summary) -> str:
    distance = summary.max_distance, summary.peak_distance
    peaks = [
        f"{name} {peak}" + (f" (bound {bound})" if bound else "")
        for name, peak, bound in peak_errors(summary.max_error, summary.peak_error, distance)
    ]
    ratio = max(1, result.animation_bytes) / summary.bytes
    change = f"{ratio:.1f} times smaller" if ratio >= 1 else f"{1 / ratio:.1f} times larger"
    bits = 8 * summary.bytes / max(1, summary.samples)
    return (
        f"{result.target}: {summary.bytes:,} bytes, {change}, "
        f"{bits:.2f} bits a sample; peak error: {', '.join(peaks) or 'unknown'}"
    )


def _some(names: list[Any]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(map(str, names[:_MOST_NAMED])) + more


def _source(part: dict[str, Any], detail: str = "") -> str:
    columns = part["from"]
    listed = f"{columns[0]} to {columns[-1]}" if len(columns) > 4 else ", ".join(map(str, columns))
    kind = "column " if columns and isinstance(columns[0], int) else ""
    return f"{kind}{listed or 'counted'}{detail} ({part['basis']})"


def _described(source: str, found: dict[str, Any]) -> list[str]:
    """Say in a few lines how a table or arrays were read."""
    joints, time, [pose, *others] = found["joints"], found["time"], found["poses"]
    sizes = [f"{found['clips']:,} clips"] if found["clips"] > 1 else []
    sizes += [f"{len(joints):,} joint{'s' * (len(joints) > 1)}", f"{found['frames']:,} frames"]
    sizes += [f"{found['seconds']:.6g} s"] + ([f"{found['rate']:.4g} Hz"] if found["rate"] else [])
    scale = f" at {time['rate']:g} Hz" if time["rate"] else f", in {time['unit']}"
    likewise = f", and likewise {len(others):,} more" if others else ""
    lines = [
        f"{source}: {found['layout']}; {', '.join(sizes)}",
        f"  joints: {_some(joints)}" + (f", by {_source(found['by'])}" if found["by"] else ""),
        f"  time: {_source(time, scale)}",
        f"  rotation: {_source(pose['rotation'], ', as ' + pose['rotation']['form'])}{likewise}",
    ]
    placed = [own["position"] for own in found["poses"] if own["position"]]
    more = f", and likewise {len(placed) - 1:,} more" if len(placed) > 1 else ""
    return [*lines, f"  position: {_source(placed[0]) + more if placed else 'none'}"]


def report(results: list[Result], as_json: bool) -> None:
    """Print warnings, and a line for each file that was written."""
    sharing = dict(Counter(text for result in results for text in set(result.warnings)))
    for result in results:
        for text in result.warnings:
            count = sharing.pop(text, None) if sharing.get(text, 0) > _MOST_ALIKE else 0
            if count or text in sharing:
                others = f" and {count - 1:,} more files" if count else ""
                console.complain("warning", f"{result.source}{others}: {text}")
        if result.summary and result.description and not as_json:
            for line in _described(result.source, result.description)[: 1 if results[1:] else None]:
                console.say(line)
        if result.summary and not as_json:
            console.say(_line(result, result.summary))
        if result.stripped and not as_json:
            console.say(f"{result.stripped}: the model without that animation")
    if as_json:
        console.show_json(list(map(asdict, results)))
