"""What ``qpack inspect`` shows of a world's datagram or ack."""

from typing import Any

from qpack.analysis.following import Seen
from qpack.cli import console, traffic
from qpack.files.captures import Found
from qpack.packets.framing import CHECKSUM_SIZE


def _varints(data: bytes) -> list[int]:
    numbers, value, shift = [], 0, 0
    for byte in data:
        value |= (byte & 0x7F) << shift
        shift += 7
        if byte < 0x80:
            numbers.append(value)
            value, shift = 0, 0
    return numbers


def _applied_runs(ack: bytes) -> list[list[int]]:
    """Return the first and last sequence of each run that an ack says was applied, newest first."""
    last, *runs = _varints(ack[:-CHECKSUM_SIZE])
    applied = []
    for place, length in enumerate(runs):
        if place % 2 == 0:
            applied.append([last - length + 1, last])
        last -= length
    return applied


def _plain(value: Any, digits: int | None) -> Any:
    """Return a decoded value as JSON can hold it, with its reals rounded to ``digits``."""
    if isinstance(value, dict):
        return {key: _plain(part, digits) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(part, digits) for part in value]
    if isinstance(value, float) and digits:
        return float(f"{value:.{digits}g}")
    return value.hex() if isinstance(value, bytes) else getattr(value, "name", value)


def _row(update: dict[str, Any]) -> tuple[object, ...]:
    if update["values"] is None:
        return update["kind"], update["id"], "removed", ""
    form = f"from {update['age']} ticks before" if update["age"] else "whole"
    values = " ".join(f"{key}={value!r}" for key, value in _plain(update["values"], 6).items())
    return update["kind"], update["id"], f"{form}, jumped" if update["jumped"] else form, values


def show_datagram(found: Found, seen: Seen, as_json: bool) -> None:
    """Print what a datagram said of each entity, or which datagrams an ack names."""
    report, link = seen.report, seen.link
    result = {"valid": report.ok} | traffic.as_json(report)
    result |= {"place": found.place, "world": seen.world.name, "sort": seen.sort}
    lines = [f"{seen.sort} of the world {seen.world.name}, {len(found.data):,} bytes"]
    if seen.sort == "ack" and report.ok:
        runs = _applied_runs(found.data)
        result["applied"] = runs
        lines.append("applied: " + (", ".join(f"{a} to {b}" for a, b in runs) or "nothing"))
    elif report.ok:
        sequence = _varints(found.data[:8])[0]
        result |= {"sequence": sequence, "applied": link is not None}
        if link is None:
            lines.append(f"sequence {sequence}: a duplicate, or too late to be of use")
        else:
            result |= {"tick": link.receiver.last_tick(), "updates": _plain(link.updates(), None)}
            lines.append(f"sequence {sequence}, tick {link.receiver.last_tick()}")
    if as_json:
        console.show_json(result)
        return
    for line in lines:
        console.say(line)
    if link is not None:
        console.show_table(("kind", "id", "update", "values"), map(_row, link.updates()), left=4)
    console.say("valid" if report else f"{report.cause}: {report}")
