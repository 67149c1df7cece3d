"""A UDP socket on loopback that loses and delays what it sends, and the game's ticks."""

import argparse
import asyncio
import random
from collections.abc import AsyncIterator
from typing import NamedTuple

HOST = "127.0.0.1"


class Message(NamedTuple):
    data: bytes
    address: tuple
    arrival: float


def now() -> float:
    return asyncio.get_running_loop().time()


class Link(asyncio.DatagramProtocol):
    def __init__(self, loss: float, delay: float) -> None:
        self.loss, self.delay = loss, delay / 1000
        self.inbox: list[Message] = []

    def connection_made(self, transport: asyncio.DatagramTransport) -> None:
        self.transport = transport

    def datagram_received(self, data: bytes, address: tuple) -> None:
        self.inbox.append(Message(data, address, now()))

    def send(self, data: bytes, address: tuple) -> None:
        if random.random() >= self.loss:  # uneven delays reorder datagrams too
            delay = self.delay * random.uniform(0.5, 1.5)
            asyncio.get_running_loop().call_later(delay, self.transport.sendto, data, address)

    def take(self) -> list[Message]:
        messages, self.inbox = self.inbox, []
        return messages


def parser(description: str) -> argparse.ArgumentParser:
    options = argparse.ArgumentParser(description=description)
    options.add_argument("--port", type=int, default=47800, help="for the server, 0 takes any")
    options.add_argument("--loss", type=float, default=0.05, help="the share of datagrams to drop")
    options.add_argument("--delay", type=float, default=40, help="milliseconds, one way")
    return options


async def open_link(options: argparse.Namespace, port: int) -> Link:
    link = Link(options.loss, options.delay)
    await asyncio.get_running_loop().create_datagram_endpoint(lambda: link, local_addr=(HOST, port))
    return link


async def ticks(rate: int, seconds: float) -> AsyncIterator[int]:
    """Count at a rate, for a limited time."""
    start = now()
    for tick in range(round(seconds * rate)):
        await asyncio.sleep(max(0.0, start + tick / rate - now()))
        yield tick
