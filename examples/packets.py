"""An old client talks to a new server: a handshake, a packet, and a damaged packet."""

from pathlib import Path

import qpack

server = qpack.Registry.load(Path(__file__).with_name("game.toml"))
client = qpack.Registry()
client.register(server.schema("player", version=1), id=1)

for difference in server.compare(client.manifest()):
    print("handshake:", difference)

state = {"id": 7, "position": (1.5, 0, -20), "rotation": (0, 0, 0, 1), "health": 90}
packet = client.encode("player", state | {"grounded": True})
print(f"{len(packet)} bytes:", packet.hex())
print("read as version 2:", server.decode(packet, version="latest").values)

print("damaged:", server.validate(packet[:5] + b"\xff" + packet[6:]))
