"""``qpack inspect``: take one packet apart."""

import os
from dataclasses import asdict
from itertools import islice
from pathlib import Path
from typing import Annotated

import typer

from qpack.cli import console, options, traffic
from qpack.cli.datagrams import show_datagram
from qpack.errors import DecodeError, brief
from qpack.files.captures import Found, Tally, parse_hex


def _shown(value: object) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(f'{part:.5f}' for part in value)})"
    if isinstance(value, float):
        return f"{value:.12g}"
    if value is None:
        return "?"
    return "" if value == "" else brief(value)


def inspect(
    schemas: traffic.Schemas,
    packet: Annotated[str, typer.Argument(help="The packet in hex, or a file as for validate.")],
    number: Annotated[int, typer.Option(min=1, help="Which packet of a file, from 1.")] = 1,
    kind: traffic.KindOption = None,
    port: traffic.Port = None,
    bare: traffic.Bare = None,
    as_json: options.Json = False,
    reliable: traffic.Reliable = False,
    skip: traffic.Skip = 0,
) -> None:
    """Show one packet field by field, or what a world's datagram says of each entity."""
    from qpack.packets import dissect

    judge = traffic.Judge(schemas, bare, reliable, skip)
    tally = Tally()
    data = None if os.path.exists(packet) else parse_hex(packet)
    if data:
        found: Found | None = judge.without_header(Found("", data))
    elif packet == "-" or os.path.exists(packet):
        packets = judge.read(Path(packet), kind, port, tally)
        for earlier in islice(packets, number - 1):
            if judge.registry.worlds:
                judge.judge(earlier)  # a datagram builds on those before it
        found = next(packets, None)
    else:
        raise DecodeError(f"{brief(packet)} is neither a file nor whole bytes in hexadecimal")
    if found is None:
        raise traffic.not_found(f"{packet}: there is no packet number {number}", tally)

    report, seen = judge.judge(found)
    if seen is not None:
        show_datagram(found, seen, as_json)
        raise typer.Exit(not report)
    if judge.bare:
        parts = dissect.dissect_record(judge.bare.schema, found.data)
    else:
        parts = dissect.dissect_packet(judge.registry, found.data)
    if as_json:
        rows = [
            asdict(p) | ({"value": p.value.hex()} if isinstance(p.value, bytes) else {})
            for p in parts
        ]
        result = {"valid": report.ok} | traffic.as_json(report) | {"fields": rows}
        if tally.frames:
            result |= {"place": found.place, "passed_over": tally.passed_over}
        console.show_json(result)
        raise typer.Exit(not report)

    def row(part: dissect.Piece) -> tuple[object, ...]:
        bits = part.bits if len(part.bits) <= 64 else f"...{part.bits[-32:]}"
        wrong = not report and (report.bit_offset or 0) - part.bit_offset in range(len(part.bits))
        code = "" if part.code is None else part.code
        return (
            part.path,
            _shown(part.value),
            "<- here" if wrong else "",
            part.bit_offset,
            len(part.bits),
            code,
            bits,
        )

    console.show_table(
        ("field", "value", "", "offset", "width", "code", "bits"), map(row, parts), left=3
    )
    if tally.frames:
        console.say(f"{found.place}, after {traffic.passed_over(tally)}")
    console.say("valid" if report else f"{report.cause}: {report}")
    raise typer.Exit(not report)
