"""``qpack validate``: check many packets, and sum up by cause."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from qpack.cli import console, options, traffic
from qpack.errors import DecodeError
from qpack.files.captures import Tally
from qpack.packets.report import Report

_LISTED = 1000  # bad packets, in JSON


def validate(
    schemas: traffic.Schemas,
    file: Annotated[
        Path,
        typer.Argument(
            help="Raw packets, lines of hex, or a pcap or pcapng capture; - for standard input."
        ),
    ],
    kind: traffic.KindOption = None,
    port: traffic.Port = None,
    bare: traffic.Bare = None,
    as_json: options.Json = False,
) -> None:
    """Check packets against their schemas, and sum up by cause."""
    judge, damage = traffic.Judge(schemas, bare), None
    tally = Tally()
    counts: Counter[str | None] = Counter()
    bad: list[tuple[str, Report]] = []
    try:
        for found in judge.read(file, kind, port, tally):
            report = judge.report(found)
            counts[report.cause] += 1
            if not report and (len(bad) < _LISTED or counts[report.cause] == 1):
                bad.append((found.place, report))
    except DecodeError as error:  # what was read before the damage still counts
        damage = error
    total, valid = counts.total(), counts.pop(None, 0)
    if not total:
        raise traffic.not_found(damage or f"{file}: there are no packets in it", tally)

    if as_json:
        problems = [{"place": place} | traffic.as_json(report) for place, report in bad]
        result = {"packets": total, "valid": valid, "causes": counts, "problems": problems}
        if tally.frames:
            result["frames"] = tally.frames
            result["frames_in_packets"] = tally.in_packets
            result["passed_over"] = tally.passed_over
        console.show_json(result)
    else:
        console.say(f"{total:,} packets: {valid:,} valid, {total - valid:,} invalid")
        first = {report.cause: f"{place}, {report}" for place, report in reversed(bad)}
        for cause, count in counts.most_common():
            console.say(f"{count:>9,} {cause}; first at {first[cause]}")
        if tally.frames:
            console.say(traffic.frames_line(tally))
    if damage:
        raise damage
    raise typer.Exit(valid < total)
