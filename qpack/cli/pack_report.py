"""What ``qpack pack`` prints of its results."""

from dataclasses import asdict

from qpack.cli import console
from qpack.cli.pack_jobs import Result
from qpack.streams.output import Summary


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
    ratio = result.animation_bytes / summary.bytes
    bits = 8 * summary.bytes / max(1, summary.samples)
    return (
        f"{result.target}: {summary.bytes:,} bytes, {ratio:.1f} times smaller, "
        f"{bits:.2f} bits a sample; peak error: {', '.join(peaks)}"
    )


def report(results: list[Result], as_json: bool) -> None:
    """Print warnings, and a line for each file that was written."""
    for result in results:
        for text in result.warnings:
            console.complain("warning", f"{result.source}: {text}")
        if result.summary and not as_json:
            console.say(_line(result, result.summary))
        if result.stripped and not as_json:
            console.say(f"{result.stripped}: the model without that animation")
    if as_json:
        console.show_json(list(map(asdict, results)))
