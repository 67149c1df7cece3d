"""What the tests of hosts share."""

import subprocess

import pytest

import qpack
from qpack.export.catalog import Catalog
from qpack.packets.toml import WorldTable
from tests.hosts.builds import ARENA
from tests.support import ROOT, need

MARKS = [pytest.mark.slow, pytest.mark.hosts]
#: Text that would break out of a literal, a comment or a script, and words that languages reserve.
HOSTILE = [
    *('"; throw 1; //', "*/ 1 /*", "</script><!--", "\\", "a\u2028b\nc", "${x}`", "😀é", "9lives"),
    *("class", "default", "__proto__", "constructor", "toString", "System", "Qpack", "Equals"),
    *("manifest", "Schemas", "Tick", "value"),
]


def run(*command, cwd=ROOT, input=None):
    need(command[0])
    result = subprocess.run(command, cwd=cwd, input=input, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout[-3000:] + result.stderr[-3000:]
    return result.stdout


def hostile_catalog():
    fields = {name: qpack.Enum(HOSTILE, default=name) for name in HOSTILE}
    schemas = [qpack.Schema(name, fields) for name in HOSTILE]
    world = WorldTable('</script>\n"world', schemas, [])
    return Catalog([(schema, id) for id, schema in enumerate(schemas)], True, [world])


def arena_match(ticks, reliable=False):
    """Datagrams in which players come and go, and the world's last state."""
    world = qpack.Registry.load(ARENA).world("arena")
    sender, receiver = (
        end(world, reliable=reliable) for end in (qpack.WorldSender, qpack.WorldReceiver)
    )
    datagrams = []
    for tick in range(ticks):
        ids = [id for id in range(6) if (tick // 10 + id) % 3]
        players = [
            {"name": f"é{id}", "position": (id, tick % 20), "aim": tick / 9, "health": 1}
            for id in ids
        ]
        for datagram in sender.encode(world.snapshot(tick, {"player": (ids, players)})):
            datagrams.append(datagram)
            receiver.receive(datagram)
        if not reliable:
            sender.receive_ack(receiver.ack())
    return datagrams, receiver.state()
