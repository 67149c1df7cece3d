"""Serves the arena of ../netcode to a browser, over a WebSocket on loopback."""

import argparse
import asyncio
import json
import mimetypes
import subprocess
import sys
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from http import HTTPStatus
from pathlib import Path

import numpy as np
from websockets.asyncio.server import ServerConnection, serve
from websockets.exceptions import ConnectionClosed
from websockets.http11 import Request, Response

import qpack

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parent / "netcode"))

from game import ARENA, RATE, REGISTRY, Controls, Game, hunt  # noqa: E402
from link import HOST, ticks  # noqa: E402

SEND_EVERY = 3  # ticks. The browser blends between the sends.
MOST_QUEUED = 8  # datagrams, beyond which a slow browser skips ticks
LONGEST_RUN = 7 * 86400  # seconds


@dataclass
class Client:
    sender: qpack.WorldSender
    queue: asyncio.Queue[bytes | str]
    json_bytes: int = 0


def as_json(game: Game, visible: dict[str, list[bool]], me: int) -> str:
    """What the same tick would be as compact JSON, rounded to the same precision."""
    shots = [pair for pair, seen in zip(game.shots.items(), visible["shot"], strict=True) if seen]
    state = {
        "player": {
            id: [p.name, p.position.round(2).tolist(), round(p.aim, 2), p.health]
            for id, p in game.players.items()
        },
        "shot": {id: shot.position.round(2).tolist() for id, shot in shots},
        "loadout": {me: game.players[me].ammo},
    }
    return json.dumps(state, separators=(",", ":"))


class Server:
    def __init__(self, files: dict[str, Path], bots: int) -> None:
        self.files, self.game = files, Game()
        self.bots = [self.game.join(f"bot {number}") for number in range(bots)]
        self.clients: dict[int, Client] = {}

    def answer(self, connection: ServerConnection, request: Request) -> Response | None:
        """Serve the page's files. Only the page itself may open the socket."""
        path = request.path.partition("?")[0]
        if path == "/play" and request.headers.get("Origin") == f"http://{request.headers['Host']}":
            return None
        if path not in self.files:
            return connection.respond(HTTPStatus.NOT_FOUND, "not found\n")
        response = connection.respond(HTTPStatus.OK, self.files[path].read_text("utf-8"))
        del response.headers["Content-Type"]
        kind = mimetypes.guess_type(self.files[path])[0]
        response.headers["Content-Type"] = f"{kind}; charset=utf-8"
        return response

    async def play(self, socket: ServerConnection) -> None:
        """The browser sends its manifest, and then a packet of input each frame."""
        id, writer = self.game.join(""), None
        try:
            if differences := REGISTRY.compare(await socket.recv(decode=False)):
                await socket.close(1008, str(differences[0])[:100])
                return
            client = Client(qpack.WorldSender(ARENA, reliable=True), asyncio.Queue())
            self.clients[id], writer = client, asyncio.create_task(forward(client.queue, socket))
            while True:
                values = REGISTRY.decode(await socket.recv(decode=False)).values
                player = self.game.players[id]
                player.name = values["name"].rstrip("\0")  # which a world cannot carry
                player.controls = Controls(values["move"], values["aim"], values["fire"])
        except (ConnectionClosed, qpack.DecodeError) as error:
            print(f"player {id} left: {error}", file=sys.stderr)
        finally:
            if writer:
                writer.cancel()
            self.clients.pop(id, None)
            del self.game.players[id]

    def step(self, tick: int) -> None:
        players = self.game.players
        for bot in self.bots:
            others = np.array([player.position for id, player in players.items() if id != bot])
            players[bot].controls = hunt(players[bot].position, others)
        self.game.step(tick)
        snapshot = self.game.snapshot(tick)
        for id, client in self.clients.items():
            visible = self.game.visible_to(id)
            if tick % SEND_EVERY or client.queue.qsize() > MOST_QUEUED:
                client.sender.skip(snapshot, visible=visible)
                continue
            for datagram in client.sender.encode(snapshot, visible=visible):
                client.queue.put_nowait(datagram)
            client.json_bytes += len(as_json(self.game, visible, id))
            if tick % RATE == 0:  # as text, only so that the page can show the comparison
                client.queue.put_nowait(str(client.json_bytes))


async def forward(queue: asyncio.Queue[bytes | str], socket: ServerConnection) -> None:
    with suppress(ConnectionClosed):
        while True:
            await socket.send(await queue.get())


async def main(folder: Path) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=8765)
    parser.add_argument("--bots", type=int, default=15)
    options = parser.parse_args()
    export = ["schema", "export-js", HERE.parent / "netcode/arena.toml", "--prefix", "game"]
    subprocess.check_output([sys.executable, "-m", "qpack", *export, "-o", folder])
    files = {f"/generated/{path.name}": path for path in folder.glob("*.js")}
    server = Server(
        files | {"/": HERE / "index.html", "/client.js": HERE / "client.js"}, options.bots
    )
    async with serve(
        server.play, HOST, options.port, process_request=server.answer, compression=None
    ) as listener:
        print(f"Open http://{HOST}:{listener.sockets[0].getsockname()[1]}/", flush=True)
        async for tick in ticks(RATE, LONGEST_RUN):
            server.step(tick)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name, suppress(KeyboardInterrupt):
        asyncio.run(main(Path(name)))
