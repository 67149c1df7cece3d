"""``qpack validate``: check many packets, and sum up by cause."""

from collections import Counter, defaultdict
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
    reliable: traffic.Reliable = False,
    skip: traffic.Skip = 0,
) -> None:
    """Check packets and worlds' datagrams against their schemas, and sum up by cause."""
    judge, damage = traffic.Judge(schemas, bare, reliable, skip), None
    tally = Tally()
    counts: Counter[str | None] = Counter()
    worlds: dict[str, Counter[str]] = defaultdict(lambda: Counter(datagrams=0, acks=0))
    bad: list[tuple[str, Report]] = []
    try:
        for found in judge.read(file, kind, port, tally):
            report, seen = judge.judge(found)
            if seen is not None:
                worlds[seen.world.name][f"{seen.sort}s"] += 1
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
        if worlds:
            result["worlds"] = worlds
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
        for name, sorts in worlds.items():
            console.say(
                f"of the world {name}: {sorts['datagrams']:,} datagrams, {sorts['acks']:,} acks"
            )
        if tally.frames:
            console.say(traffic.frames_line(tally))
    if damage:
        raise damage
    raise typer.Exit(valid < total)
