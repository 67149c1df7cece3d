"""Serves drones over UDP on loopback, and stops by itself. Start this, and then client.py."""

import asyncio
import sys

import game
import qpack

PATIENCE = 20  # seconds, for a client to come and for the last one to catch up


class Server:
    def __init__(self, link: game.Link) -> None:
        self.link = link
        self.senders: dict[tuple, qpack.SnapshotSender] = {}

    def listen(self) -> None:
        for kind, body, address in self.link.take():
            try:
                if kind == game.HELLO:
                    self.link.send(game.WELCOME + game.REGISTRY.manifest(), address)
                    if not game.REGISTRY.compare(body) and address not in self.senders:
                        self.senders[address] = qpack.SnapshotSender(game.DRONE, mtu=1199)
                elif kind == game.ACK and address in self.senders:
                    self.senders[address].receive_ack(body)
                elif kind == game.BYE:
                    self.senders.pop(address, None)
            except qpack.DecodeError as error:
                print(f"from {address}: {error}", file=sys.stderr)

    def broadcast(self, world: qpack.Snapshot, tick: int, last: int) -> None:
        for address, sender in self.senders.items():
            if tick % 10 == 0:
                self.link.send(game.LAST + last.to_bytes(8, "little"), address)
            datagrams = sender.encode(world)
            for datagram in datagrams:
                self.link.send(game.SNAPSHOT + datagram, address)
            if tick > last and not datagrams:  # nothing to send means that the client has it all
                self.link.send(game.END, address)


async def main() -> int:
    parser = game.parser(__doc__)
    parser.add_argument("--seconds", type=float, default=8)
    parser.add_argument("--drones", type=int, default=400)
    options = parser.parse_args()
    server = Server(await game.open_link(options, options.port))
    print("listening on port", server.link.transport.get_extra_info("sockname")[1], flush=True)
    async for _ in game.ticks(PATIENCE):
        server.listen()
        if server.senders:
            break
    else:
        print("no client came", file=sys.stderr)
        return 1

    last = round(options.seconds * game.RATE)
    async for tick in game.ticks(options.seconds + PATIENCE):
        server.listen()
        if not server.senders:
            break
        ids = game.ids_at(min(tick, last), options.drones)
        columns = game.drones(ids, min(tick, last))
        server.broadcast(qpack.Snapshot(game.DRONE, tick, ids, columns), tick, last)
    print("world:", game.digest(ids, qpack.Encoder(game.DRONE).encode_many(columns)))
    return 0


if __name__ == "__main__":
    sys.exit(asyncio.run(main()))
