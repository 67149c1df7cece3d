"""What the commands on traffic share: reading packets from a file, and judging them."""

import sys
from collections.abc import Iterator
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from qpack._native import core
from qpack.analysis.following import Follower, Seen
from qpack.errors import DecodeError, SchemaError, located
from qpack.files import captures
from qpack.files.captures import Found, Tally
from qpack.packets import limits
from qpack.packets.decoder import Decoder, record_size, report_on
from qpack.packets.framing import CHECKSUM_SIZE, id_size
from qpack.packets.registry import registry_of
from qpack.packets.report import Report
from qpack.packets.schema import read_schema_file

_NOT_OF_A_WORLD = (
    "it is of no world here: it is damaged, the sender's world differs, or it needs --skip or "
    "--reliable"
)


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
Reliable = Annotated[
    bool,
    typer.Option("--reliable", help="A world's datagrams are from a sender with reliable=True."),
]
Skip = Annotated[
    int,
    typer.Option(min=0, metavar="BYTES", help="Leave out a header of your own from each packet."),
]


class Judge:
    """Checks packets and worlds' datagrams against a schema file, or bare records of one schema."""

    def __init__(self, path: Path, bare: str | None, reliable: bool = False, skip: int = 0) -> None:
        with located(path):
            document = read_schema_file(path)
            self.registry = registry_of(document)
            self.bare = Decoder(document.latest(bare)) if bare else None
            if not self.bare and not self.registry.schemas and not self.registry.worlds:
                raise SchemaError("no schema has an id; for bare records, pass --schema NAME")
            if reliable and not self.registry.worlds:
                raise SchemaError("--reliable is for worlds, and there is no [[world]] table")
        self._skip = skip
        self._follower = Follower([] if bare else self.registry.worlds.values(), reliable)
        self._records = {id: Decoder(schema) for id, schema in self.registry.schemas.items()}

    def judge(self, found: Found) -> tuple[Report, Seen | None]:
        """Return the verdict on the next packet, and what it is if it belongs to a world."""
        if found.incomplete:
            return Report(
                "incomplete-capture", found.incomplete, bit_offset=8 * len(found.data)
            ), None
        if self.bare:
            return report_on(self.bare, found.data), None
        # Nothing marks a reliable link's datagrams, so a packet's own checksum is asked first.
        report = self.registry.validate(found.data)
        if report and self.registry.checksum:
            return report, None
        seen = self._follower.take(found.data, found.flow)
        if seen is not None and (seen.report or not report):
            return seen.report, seen
        if not report and self.registry.worlds and self._may_be_datagram(found, report):
            as_packet = f"; as a packet, {report}" if self.registry.schemas else ""
            return Report("bad-checksum", _NOT_OF_A_WORLD + as_packet), None
        return report, None

    def _may_be_datagram(self, found: Found, as_packet: Report) -> bool:
        """A datagram starts with its sequence number, which may happen to be a schema's id."""
        if len(found.data) <= CHECKSUM_SIZE and self.registry.schemas:
            return False
        if as_packet.schema is None or self._follower.has_link(found.flow):
            return True
        return len(found.data) > as_packet.schema.max_bytes + id_size(limits.ID) + CHECKSUM_SIZE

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
        if chosen == "raw" and self._skip:
            raise typer.BadParameter("--skip applies only to a capture, or to lines of hex")
        with located(file):
            if chosen == "raw":
                yield from self._split(data)
                return
            is_hex = chosen == "hex"
            for found in (
                captures.hex_packets(data) if is_hex else captures.udp_packets(data, port, tally)
            ):
                yield self.without_header(found)

    def without_header(self, found: Found) -> Found:
        """Return a packet without the bytes that ``--skip`` names."""
        return replace(found, data=found.data[self._skip :]) if self._skip else found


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
