"""What ``qpack pack`` prints of its results."""

from collections import Counter
from dataclasses import asdict

from qpack.cli import console
from qpack.cli.pack_jobs import Result
from qpack.streams.output import Summary

_MOST_ALIKE = 5  # a warning about more files than this is said once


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
        f"{bits:.2f} bits a sample; peak error: {', '.join(peaks)}"
    )


def report(results: list[Result], as_json: bool) -> None:
    """Print warnings, and a line for each file that was written."""
    sharing = dict(Counter(text for result in results for text in set(result.warnings)))
    for result in results:
        for text in result.warnings:
            count = sharing.pop(text, None) if sharing.get(text, 0) > _MOST_ALIKE else 0
            if count or text in sharing:
                others = f" and {count - 1:,} more files" if count else ""
                console.complain("warning", f"{result.source}{others}: {text}")
        if result.summary and not as_json:
            console.say(_line(result, result.summary))
        if result.stripped and not as_json:
            console.say(f"{result.stripped}: the model without that animation")
    if as_json:
        console.show_json(list(map(asdict, results)))
