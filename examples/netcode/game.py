"""What the server and the client share: the schema, the world, and a link that can be made
worse.
"""

import argparse
import asyncio
import random
from pathlib import Path

import numpy as np

import qpack

REGISTRY = qpack.Registry.load(Path(__file__).with_name("drone.toml"))
DRONE = REGISTRY.schema("drone")
RATE = 60
HOST = "127.0.0.1"

# qpack's bytes do not say what they are, so each message starts with one of these.
HELLO, WELCOME, SNAPSHOT, ACK, LAST, END, BYE = (bytes([letter]) for letter in b"HWSALEB")


def drones(ids: np.ndarray, ticks: np.ndarray | int) -> dict[str, np.ndarray]:
    """Return the true state of some drones. Each flies for one second in four, and rests
    between.
    """
    seconds, phase = np.asarray(ticks) / RATE + ids * 0.37, ids * 2.4
    flown = seconds // 4 + (1 - np.cos(np.pi * np.minimum(seconds % 4, 1))) / 2
    radius, around = 5 + ids % 40, phase + flown / 4
    position = np.stack(
        [radius * np.cos(around), radius * np.sin(around), 3 + np.sin(3 * flown)], 1
    )
    angles = np.stack([around, np.sin(flown) / 3, np.sin(2 * flown) / 4], 1)
    battery = 100 - flown.astype(int) % 100
    return {
        "position": position,
        "rotation": qpack.rotations.from_euler("ZYX", angles),
        "battery": battery,
    }


def ids_at(tick: int, count: int) -> np.ndarray:
    """Twice a second the oldest drone leaves and a new one comes."""
    return np.arange(count) + 2 * tick // RATE


def digest(ids: np.ndarray, records: bytes) -> str:
    """Sum up a world by FNV-1a, so that two programs can show that they hold the same one."""
    rows = np.hstack(
        [ids.astype("<u8")[:, None].view("u1"), np.frombuffer(records, "u1").reshape(len(ids), -1)]
    )
    value = 0xCBF29CE484222325
    for byte in rows.tobytes():
        value = (value ^ byte) * 0x100000001B3 % 2**64
    return f"{value:016x}"


class Link(asyncio.DatagramProtocol):
    """A UDP socket that loses and delays what it sends."""

    def __init__(self, loss: float, delay: float) -> None:
        self.loss, self.delay = loss, delay / 1000
        self.inbox: list[tuple[bytes, bytes, tuple]] = []

    def connection_made(self, transport: asyncio.DatagramTransport) -> None:
        self.transport = transport

    def datagram_received(self, data: bytes, address: tuple) -> None:
        self.inbox.append((data[:1], data[1:], address))

    def send(self, data: bytes, address: tuple) -> None:
        if random.random() >= self.loss:  # uneven delays reorder datagrams too
            asyncio.get_running_loop().call_later(
                self.delay * random.uniform(0.5, 1.5), self.transport.sendto, data, address
            )

    def take(self) -> list[tuple[bytes, bytes, tuple]]:
        messages, self.inbox = self.inbox, []
        return messages


def parser(description: str) -> argparse.ArgumentParser:
    options = argparse.ArgumentParser(description=description)
    options.add_argument(
        "--port", type=int, default=47800, help="on loopback; for the server, 0 takes any"
    )
    options.add_argument(
        "--loss", type=float, default=0.05, help="the share of sent datagrams to drop"
    )
    options.add_argument("--delay", type=float, default=40, help="milliseconds, one way")
    return options


async def open_link(options: argparse.Namespace, port: int) -> Link:
    link = Link(options.loss, options.delay)
    await asyncio.get_running_loop().create_datagram_endpoint(lambda: link, local_addr=(HOST, port))
    return link


async def ticks(seconds: float):
    """Count at the game's rate, for a limited time."""
    loop = asyncio.get_running_loop()
    start = loop.time()
    for tick in range(round(seconds * RATE)):
        await asyncio.sleep(max(0.0, start + tick / RATE - loop.time()))
        yield tick
