"""Turns frames into packets, and accounts for every frame."""

from collections import deque
from collections.abc import Iterable, Iterator

from qpack.errors import DecodeError
from qpack.files.captures.containers import BadRecord, Frame
from qpack.files.captures.found import Found, Tally
from qpack.files.captures.fragments import Piece, Reassembler
from qpack.files.captures.layers import MALFORMED, TOO_SHORT, Datagram, Fragment, link_layer, unwrap


def packets_in(frames: Iterable[Frame], port: int | None, tally: Tally) -> Iterator[Found]:
    """Yield each UDP payload. Damage to the file is raised after all that came before it."""
    reassembler, damage = Reassembler(), None
    try:
        for frame in frames:
            tally.frames += 1
            lack = "cut by the snap length" if frame.snapped else None
            piece = Piece(link_layer(frame.link), frame.data, tally.frames, 1, frame.time, lack)
            yield from _settle(piece, reassembler, port, tally)
    except BadRecord as error:
        place = f"after frame {tally.frames}" if tally.frames else "before its first frame"
        damage = DecodeError(f"the capture is {error} {place}")
    for piece in reassembler.drain():
        yield from _settle(piece, reassembler, port, tally)
    if damage:
        raise damage


def _settle(
    first: Piece, reassembler: Reassembler, port: int | None, tally: Tally
) -> Iterator[Found]:
    """Count a piece's frames, unless they have to wait for other fragments."""
    pieces = deque([first])
    while pieces:
        piece = pieces.popleft()
        outcome = unwrap(piece.layer, piece.data, port, piece.addresses)
        if isinstance(outcome, Fragment):
            pieces.extend(reassembler.add(outcome, piece))
        elif isinstance(outcome, str):
            reason = (piece.lack or MALFORMED) if outcome == TOO_SHORT else outcome
            tally.passed_over[reason] += piece.frames
        elif port is not None and port not in outcome.ports:
            tally.passed_over["other port"] += piece.frames
        else:
            tally.in_packets += piece.frames
            yield _found(outcome, piece)


def _found(datagram: Datagram, piece: Piece) -> Found:
    payload, incomplete = bytes(datagram.payload), None
    if len(payload) < datagram.size:
        why = piece.lack or "its UDP length runs past the frame or the IP packet"
        incomplete = f"the capture holds {len(payload)} of its {datagram.size} bytes ({why})"
    return Found(f"frame {piece.number}", payload, incomplete, (datagram.addresses, datagram.ports))
