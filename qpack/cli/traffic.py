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
from qpack.packets.decoder import Decoder, record_size, report_on
from qpack.packets.framing import CHECKSUM_SIZE, id_size
from qpack.packets.registry import registry_of
from qpack.packets.report import Report
from qpack.packets.schema import read_schema_file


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
            document = read_schema_file(path)
            self.registry = registry_of(*document)
            self.bare = Decoder(document.latest(bare)) if bare else None
            if not self.bare and not self.registry.schemas:
                raise SchemaError("no schema has an id; for bare records, pass --schema NAME")
        self._records = {id: Decoder(schema) for id, schema in self.registry.schemas.items()}

    def report(self, found: Found) -> Report:
        """Return the verdict on one packet."""
        if found.incomplete:
            return Report("incomplete-capture", found.incomplete, bit_offset=8 * len(found.data))
        return report_on(self.bare, found.data) if self.bare else self.registry.validate(found.data)

    def _next_size(self, rest: memoryview) -> int:
        """Return the size of the packet that starts here, or of all the rest if that is unknown."""
        if self.bare:
            return record_size(self.bare, rest) or len(rest)
        id = core.packet_id(rest)
        if not isinstance(id, int) or id not in self._records:
            return len(rest)
        size = record_size(self._records[id], rest[id_size(id) :])
        if size is None:
            return len(rest)
        return id_size(id) + size + (CHECKSUM_SIZE if self.registry.checksum else 0)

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
