"""Joins server.py, and plays as a bot by what it draws. On a terminal, it shows the arena."""

import asyncio
import sys
from collections import Counter
from dataclasses import asdict

import qpack
from game import ARENA, RATE, REGISTRY, Controls, hunt, podium
from link import HOST, Message, now, open_link, parser, ticks
from screen import picture

PATIENCE = 5 * RATE  # frames of silence


class Client:
    def __init__(self) -> None:
        self.receiver, self.clock = qpack.WorldReceiver(ARENA), qpack.RenderClock(RATE)
        self.time, self.counts = -1.0, Counter()

    def take(self, message: Message) -> None:
        try:
            self.receiver.receive(message.data)
        except qpack.DecodeError as error:
            print("dropped:", error, file=sys.stderr)
        self.clock.observe(self.receiver.tick, message.arrival)
        self.counts["bytes"] += len(message.data)

    def frame(self) -> dict:
        """Return the world to draw. A game would start its sounds and effects from the changes."""
        time = self.clock.time(now())
        changes = self.receiver.changes(self.time, time)
        self.counts["shots"] += len(changes["shot"].spawned) + len(changes["shot"].fleeting)
        self.counts["respawns"] += len(changes["player"].jumped)
        self.time = time
        return self.receiver.sample(time)

    def summary(self, frames: int) -> str:
        counts = self.counts
        return (
            f"{counts['shots']} shots, {counts['respawns']} respawns, "
            f"{counts['bytes'] / frames * RATE / 125:.1f} kbit/s"
        )


def play(world: dict, me: int | None) -> Controls:
    ids, players = world["player"]
    if me not in ids:
        return Controls()
    return hunt(players["position"][ids == me][0], players["position"][ids != me])


async def main() -> int:
    arguments = parser(__doc__)
    arguments.add_argument("--name", default="guest")
    options = arguments.parse_args()
    link, server = await open_link(options, 0), (HOST, options.port)
    client, heard = Client(), 0
    async for frame in ticks(RATE, 3600):
        for message in link.take():
            if message.address == server:
                client.take(message)
                heard = frame
        if frame - heard > PATIENCE:
            break
        world = client.frame()
        me = next(iter(world["loadout"][0]), None)
        if sys.stdout.isatty():
            print("\x1b[H\x1b[J" + picture(world, me), client.summary(frame + 1), sep="\n")
        for result in world["result"][1]:
            names, scores = (
                result[key]["items"][: result[key]["length"]] for key in result.dtype.names
            )
            print(client.summary(frame + 1), podium(names.tolist(), scores.tolist()), sep="\n")
            return 0

        values = asdict(play(world, me)) | {"number": frame, "name": options.name}
        link.send(REGISTRY.encode("input", values), server)
        link.send(client.receiver.ack(), server)
    print("the server does not answer", file=sys.stderr)
    return 1


if __name__ == "__main__":
    sys.exit(asyncio.run(main()))
