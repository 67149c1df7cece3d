"""``qpack profile``: where the bytes of a world's datagrams go."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from qpack.analysis.profile import Profile, Profiler
from qpack.cli import console, options, traffic
from qpack.errors import DecodeError, SchemaError
from qpack.files.captures import Tally


def _rows(found: Profile) -> Iterator[tuple[str, ...]]:
    def row(kind: str, field: str, size: float, updates: str = "") -> tuple[str, ...]:
        return kind, field, f"{size:,.2f}", f"{size / found.bytes:.1%}", updates

    for kind, updates in found.updates.items():
        own = [share for share in found.shares if share.kind == kind]
        yield row(kind, "", sum(share.bytes for share in own), f"{updates:,.2f}")
        yield from (row("", share.field, share.bytes) for share in own)
    yield from (row(share.field, "", share.bytes) for share in found.shares if not share.kind)


def profile(
    schemas: traffic.Schemas,
    file: Annotated[
        Path,
        typer.Argument(help="A pcap or pcapng capture, or lines of hex; - for standard input."),
    ],
    kind: traffic.KindOption = None,
    port: traffic.Port = None,
    reliable: traffic.Reliable = False,
    skip: traffic.Skip = 0,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Show a world's bytes a tick, by kind and by field."""
    judge, tally = traffic.Judge(schemas, None, reliable, skip), Tally()
    if not judge.registry.worlds:
        raise SchemaError(f"{schemas}: there is no [[world]] table")
    profilers = {name: Profiler(world) for name, world in judge.registry.worlds.items()}
    invalid, first_problem, damage = 0, "", None
    try:
        for packet in judge.read(file, kind, port, tally):
            report, seen = judge.judge(packet)
            if seen is not None:
                profilers[seen.world.name].add(seen, len(packet.data))
            if not report:
                invalid += 1
                first_problem = first_problem or f"first at {packet.place}, {report}"
    except DecodeError as error:  # what was read before the damage still counts
        damage = error
    profiles = [found for found in map(Profiler.profile, profilers.values()) if found]
    if not profiles:
        problem = f"{file}: no datagram of a world could be read"
        raise traffic.not_found(damage or "; ".join(filter(None, [problem, first_problem])), tally)
    if invalid:
        console.complain(
            "warning", f"{invalid:,} packets are invalid, and left out; {first_problem}"
        )

    if plot:
        from qpack.analysis import plots

        plots.write(plots.profile_figure(profiles), plot)
    if as_json:
        console.show_json({"worlds": list(map(asdict, profiles)), "invalid": invalid})
    else:
        for found in profiles:
            console.say(
                f"{found.world}: {found.bytes:,.1f} bytes a tick for one client, and "
                f"{found.ack_bytes:,.1f} of acks; links: {found.links:,}, ticks: {found.ticks:,}"
            )
            headings = ("kind", "field", "bytes a tick", "share", "updates a tick")
            console.show_table(headings, _rows(found), left=2)
    if damage:
        raise damage
