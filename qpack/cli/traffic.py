"""What ``validate`` and ``inspect`` share: reading packets from a file, and judging them."""

import sys
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from qpack._native import core
from qpack.errors import DecodeError, SchemaError, located
from qpack.files import captures
from qpack.files.captures import Found, Tally
from qpack.packets import toml
from qpack.packets.decoder import Decoder
from qpack.packets.encoder import id_size
from qpack.packets.registry import Registry
from qpack.packets.report import Report


class Kind(StrEnum):
    """How a file holds its packets."""

    raw = "raw"
    hex = "hex"
    pcap = "pcap"


Schemas = Annotated[Path, typer.Argument(metavar="SCHEMAS", help="The TOML file of schemas.")]
KindOption = Annotated[
    Kind | None, typer.Option("--input", help="How the file holds its packets, if not as it looks.")
]
Port = Annotated[
    int | None, typer.Option(min=0, max=65535, help="In a capture, only UDP to or from this port.")
]
Bare = Annotated[
    str | None,
    typer.Option("--schema", metavar="NAME", help="Read bare records of this schema, not packets."),
]


class Judge:
    """Checks packets against a schema file, or bare records against one of its schemas."""

    def __init__(self, path: Path, bare: str | None) -> None:
        with located(path):
            document = toml.read(path)
            self.registry = Registry._of(*document)
            self.bare = Decoder(document.latest(bare)) if bare else None
            if not self.bare and not self.registry.schemas:
                raise SchemaError("no schema has an id; for bare records, pass --schema NAME")
        self._records = {id: Decoder(schema) for id, schema in self.registry.schemas.items()}

    def report(self, found: Found) -> Report:
        """Return the verdict on one packet."""
        if found.incomplete:
            return Report("incomplete-capture", found.incomplete, bit_offset=8 * len(found.data))
        return self.bare._report(found.data) if self.bare else self.registry.validate(found.data)

    def _next_size(self, rest: memoryview) -> int:
        """Return the size of the packet that starts here, or of all the rest if that is unknown."""
        decoder, head, tail = self.bare, 0, 0
        if not decoder and isinstance(id := core.packet_id(rest), int):
            decoder, head, tail = self._records.get(id), id_size(id), 4 * self.registry.checksum
        if decoder is None:
            return len(rest)
        size = (
            decoder.schema.max_bytes if decoder.schema.bits else decoder._check(rest[head:], True)
        )
        return (head + size + tail if isinstance(size, int) else 0) or len(rest)

    def _split(self, data: bytes) -> Iterator[Found]:
        at, view = 0, memoryview(data)
        while at < len(data):
            size = self._next_size(view[at:])
            yield Found(f"byte {at}", data[at : at + size])
            at += size

    def read(
        self, file: Path, kind: Kind | None, port: int | None, tally: Tally
    ) -> Iterator[Found]:
        """Yield the packets of a file, or of standard input for ``-``.

        If it is a capture, its frames are counted in ``tally``.
        """
        data = sys.stdin.buffer.read() if str(file) == "-" else file.read_bytes()
        chosen = kind or captures.kind_of(data)
        if port is not None and chosen != "pcap":
            raise typer.BadParameter("--port applies only to a capture")
        with located(file):
            if chosen == "pcap":
                yield from captures.udp_packets(data, port, tally)
            else:
                yield from captures.hex_packets(data) if chosen == "hex" else self._split(data)


def passed_over(tally: Tally) -> str:
    """Return such as "3 passed over (not UDP: 2, other port: 1)"."""
    reasons = ", ".join(f"{reason}: {count:,}" for reason, count in tally.passed_over.most_common())
    return f"{tally.passed_over.total():,} passed over" + (f" ({reasons})" if reasons else "")


def frames_line(tally: Tally) -> str:
    """Account for every frame of a capture."""
    frames = "1 frame" if tally.frames == 1 else f"{tally.frames:,} frames"
    return f"{frames}: {tally.in_packets:,} in packets, {passed_over(tally)}"


def not_found(problem: object, tally: Tally) -> DecodeError:
    """Return the error for a file that lacks the packets asked for, with what it held instead."""
    return DecodeError(f"{problem}; {frames_line(tally)}" if tally.frames else str(problem))


def as_json(report: Report) -> dict[str, object]:
    """Return a report for a script."""
    return {
        "cause": report.cause,
        "schema": report.schema and report.schema.name,
        "path": report.path,
        "bit_offset": report.bit_offset,
        "message": report.message,
    }
