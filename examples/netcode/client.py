"""Joins server.py, and shows bandwidth and error beside what msgpack would have cost."""

import asyncio
import sys

import msgpack
import numpy as np

import game
import qpack

PATIENCE = 5 * game.RATE  # ticks of silence
RENDER_DELAY = 6.5  # ticks behind the newest, so that there is usually something to move toward


def report(receiver: qpack.SnapshotReceiver, received: int, last: int) -> None:
    ids, state = receiver.state()
    truth = game.drones(ids, np.minimum(receiver.ticks(), last))
    distance = np.linalg.norm(state["position"] - truth["position"], axis=1).max()
    angle = qpack.rotations.angle_between(state["rotation"], truth["rotation"], degrees=True).max()
    shown, smooth = receiver.sample(time := max(0, receiver.tick - RENDER_DELAY))
    drawn = np.linalg.norm(
        smooth["position"] - game.drones(shown, min(time, last))["position"], axis=1
    )
    whole = list(zip(ids.tolist(), *(truth[name].tolist() for name in truth), strict=True))
    print(
        f"{len(ids)} drones: {received / 125:.0f} kbit/s, "
        "where msgpack would take "
        f"{len(msgpack.packb(whole, use_single_float=True)) * game.RATE / 125:,.0f}. "
        f"Peak error {1000 * distance:.2f} mm, {angle:.3f} degrees; as drawn "
        f"{1000 * drawn.max(initial=0):.1f} mm.",
        flush=True,
    )


async def main() -> int:
    options = game.parser(__doc__).parse_args()
    link, server = await game.open_link(options, 0), (game.HOST, options.port)
    receiver, welcomed, heard, received = qpack.SnapshotReceiver(game.DRONE), False, 0, 0
    last = sys.maxsize  # the tick at which the drones stop
    async for tick in game.ticks(3600):
        for kind, body, _ in (message for message in link.take() if message[2] == server):
            heard = tick
            try:
                if kind == game.WELCOME and (differences := game.REGISTRY.compare(body)):
                    print("the server's schemas differ:", *differences, sep="\n  ", file=sys.stderr)
                    return 1
                welcomed |= kind == game.WELCOME
                if kind == game.SNAPSHOT:
                    receiver.receive(body)
                    received += 1 + len(body)
            except qpack.DecodeError as error:
                print("dropped:", error, file=sys.stderr)
            if kind == game.LAST:
                last = int.from_bytes(body, "little")
            if kind == game.END:
                link.transport.sendto(game.BYE, server)
                ids, state = receiver.state()
                print("world:", game.digest(ids, qpack.Encoder(game.DRONE).encode_many(state)))
                return 0
        if tick - heard > PATIENCE:
            break
        link.send(
            game.ACK + receiver.ack() if welcomed else game.HELLO + game.REGISTRY.manifest(), server
        )
        if tick % game.RATE == game.RATE - 1 and receiver.tick is not None:
            report(receiver, received, last)
            received = 0
    print("the server does not answer", file=sys.stderr)
    return 1


if __name__ == "__main__":
    sys.exit(asyncio.run(main()))
