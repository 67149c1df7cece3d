"""Serves drones to client.c over UDP on loopback, and stops by itself. Start this one first."""

import argparse
import random
import select
import socket
import sys
import time
from pathlib import Path

import numpy as np

import qpack

REGISTRY = qpack.Registry.load(Path(__file__).with_name("drone.toml"))
DRONE = REGISTRY.schema("drone")
RATE = 60
PATIENCE = 20  # seconds, for the client to come and for it to catch up

# Each message starts with one of these, to say what it is.
HELLO, WELCOME, SNAPSHOT, ACK, END, BYE = (bytes([letter]) for letter in b"HWSAEB")


def drones(tick: int) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Return 400 drones, of which the oldest is replaced twice a second."""
    ids = np.arange(400) + 2 * tick // RATE
    seconds = tick / RATE + ids * 0.37
    flown = seconds // 4 + np.minimum(seconds % 4, 1)  # each flies for one second in four
    radius, around = 5 + ids % 40, ids * 2.4 + flown / 4
    position = [radius * np.cos(around), radius * np.sin(around), 3 + np.sin(3 * flown)]
    angles = [around, np.sin(flown) / 3, np.sin(2 * flown) / 4]
    return ids, {
        "position": np.stack(position, 1),
        "rotation": qpack.rotations.from_euler("ZYX", np.stack(angles, 1)),
        "battery": 100 - flown.astype(int) % 100,
    }


def digest(ids: np.ndarray, columns: dict[str, np.ndarray]) -> str:
    """Sum up a world by FNV-1a, so that two programs can show that they hold the same one."""
    records = np.frombuffer(qpack.Encoder(DRONE).encode_many(columns), "u1").reshape(len(ids), -1)
    value = 0xCBF29CE484222325
    for byte in np.hstack([ids.astype("<u8")[:, None].view("u1"), records]).tobytes():
        value = (value ^ byte) * 0x100000001B3 % 2**64
    return f"{value:016x}"


def serve(link: socket.socket, last: int, loss: float) -> None:
    sender = qpack.SnapshotSender(DRONE, mtu=1199)
    for tick in range(last + PATIENCE * RATE):
        replies = []
        while select.select([link], [], [], 0)[0]:
            message = link.recv(2048)
            if message[:1] == HELLO:
                replies.append(WELCOME + REGISTRY.manifest())
            elif message[:1] == ACK:
                sender.receive_ack(message[1:])
            elif message[:1] == BYE:
                return
        datagrams = sender.encode(tick, *drones(min(tick, last)))
        replies += [SNAPSHOT + datagram for datagram in datagrams]
        if tick > last and not datagrams:  # nothing to send means that the client has it all
            replies.append(END)
        for reply in replies:
            if random.random() >= loss:
                link.send(reply)
        time.sleep(1 / RATE)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=47800, help="0 takes any")
    parser.add_argument("--seconds", type=float, default=8)
    parser.add_argument("--loss", type=float, default=0.05, help="the share of datagrams to drop")
    options = parser.parse_args()
    last = round(options.seconds * RATE)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as link:
        link.bind(("127.0.0.1", options.port))
        print("listening on port", link.getsockname()[1], flush=True)
        if not select.select([link], [], [], PATIENCE)[0]:
            sys.exit("no client came")
        link.connect(link.recvfrom(2048)[1])
        try:
            serve(link, last, options.loss)
        except ConnectionError:
            print("the client has gone", file=sys.stderr)
    print("world:", digest(*drones(last)))


if __name__ == "__main__":
    main()
