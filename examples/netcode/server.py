"""Runs one match of a small arena game, with bots. Start this, and then client.py once or more."""

import asyncio
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import qpack
from game import ARENA, RATE, REGISTRY, Controls, Game, hunt, podium
from link import Link, open_link, parser, ticks
from replay import Recorder

PATIENCE = 20  # seconds, for the first client to come and for the last to hear the result
TIMEOUT = 2 * RATE  # ticks without a word from a client


@dataclass
class Client:
    id: int
    sender: qpack.WorldSender
    last_input: int = -1
    silence: int = 0


class Server:
    def __init__(self, link: Link, bots: int) -> None:
        self.link, self.game = link, Game()
        self.bots = [self.game.join(f"bot {number}") for number in range(bots)]
        self.clients: dict[tuple, Client] = {}

    def listen(self) -> None:
        for data, address, _ in self.link.take():
            try:
                if REGISTRY.validate(data):  # checksums tell a packet from an ack
                    self.take_input(REGISTRY.decode(data).values, address)
                elif address in self.clients:
                    self.clients[address].sender.receive_ack(data)
            except qpack.DecodeError as error:
                print(f"from {address}: {error}", file=sys.stderr)

    def take_input(self, values: dict, address: tuple) -> None:
        if address not in self.clients:
            self.clients[address] = Client(self.game.join(values["name"]), qpack.WorldSender(ARENA))
        client = self.clients[address]
        client.silence = 0
        if values["number"] > client.last_input:
            client.last_input = values["number"]
            controls = Controls(values["move"], values["aim"], values["fire"])
            self.game.players[client.id].controls = controls

    def drop_silent_clients(self) -> None:
        for address, client in list(self.clients.items()):
            client.silence += 1
            if client.silence > TIMEOUT:
                del self.clients[address], self.game.players[client.id]

    def steer_bots(self) -> None:
        players = self.game.players
        for bot in self.bots:
            others = np.array([player.position for id, player in players.items() if id != bot])
            players[bot].controls = hunt(players[bot].position, others)

    def broadcast(self, snapshot: qpack.WorldSnapshot) -> None:
        for address, client in self.clients.items():
            for datagram in client.sender.encode(snapshot, visible=self.game.visible_to(client.id)):
                self.link.send(datagram, address)

    def has_told_everyone(self) -> bool:
        links = [client.sender.stats for client in self.clients.values()]
        return not any(stats.waiting or stats.in_flight for stats in links)


async def main() -> int:
    arguments = parser(__doc__)
    arguments.add_argument("--seconds", type=float, default=15)
    arguments.add_argument("--bots", type=int, default=15)
    arguments.add_argument("--record", type=Path, help="write the match to a file, for replay.py")
    options = arguments.parse_args()
    server = Server(await open_link(options, options.port), options.bots)
    print("listening on port", server.link.transport.get_extra_info("sockname")[1], flush=True)
    async for _ in ticks(RATE, PATIENCE):
        server.listen()
        if server.clients:
            break
    else:
        print("no client came", file=sys.stderr)
        return 1

    game, last, recorder = server.game, round(options.seconds * RATE), Recorder()
    async for tick in ticks(RATE, options.seconds + PATIENCE):
        server.listen()
        server.drop_silent_clients()
        if tick < last:
            server.steer_bots()
            game.step(tick)
        elif tick == last:
            game.finish()
        snapshot = game.snapshot(tick)
        server.broadcast(snapshot)
        recorder.add(snapshot)
        if tick >= last and server.has_told_everyone():
            break
    if options.record:
        options.record.write_bytes(recorder.to_bytes())
    print(podium(**game.results[0]))
    return 0


if __name__ == "__main__":
    sys.exit(asyncio.run(main()))
