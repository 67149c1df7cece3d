"""Shows any moment of a match that server.py recorded.

A replay is a row of segments, and each is a reliable link of its own. So a seek decodes one segment
at most. The tick at a seam is in both, so that there is always something to move toward.
"""

import argparse
import bisect
from pathlib import Path

import msgpack

import qpack
from game import ARENA, RATE
from screen import picture

SEGMENT = 2 * RATE  # ticks


class Recorder:
    def __init__(self) -> None:
        self.sender: qpack.WorldSender | None = None
        #: Each segment's first tick, and its datagrams.
        self.segments: list[tuple[int, list[bytes]]] = []

    def add(self, snapshot: qpack.WorldSnapshot) -> None:
        if self.sender:
            self.segments[-1][1].extend(self.sender.encode(snapshot))
        if not self.sender or snapshot.tick >= self.segments[-1][0] + SEGMENT:
            self.sender = qpack.WorldSender(ARENA, reliable=True)
            self.segments.append((snapshot.tick, self.sender.encode(snapshot)))

    def to_bytes(self) -> bytes:
        return msgpack.packb(self.segments)


def world_at(segments: list, time: float) -> dict:
    """Return the world at a time in ticks. To play on, keep the receiver and go on feeding it."""
    place = bisect.bisect_right(segments, time, key=lambda segment: segment[0])
    receiver = qpack.WorldReceiver(ARENA, reliable=True)
    for datagram in segments[max(place - 1, 0)][1]:
        receiver.receive(datagram)
        if receiver.tick > time:
            break
    return receiver.sample(time)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("seconds", type=float)
    options = parser.parse_args()
    segments = msgpack.unpackb(options.file.read_bytes())
    print(picture(world_at(segments, options.seconds * RATE)))


if __name__ == "__main__":
    main()
