"""3D rotations, and the state around them, in the fewest bits for a guaranteed error."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from qpack import _native as _native  # first, so that an unbuilt checkout says what to run
from qpack import rotations
from qpack.errors import DecodeError, EncodeError, QpackError, SchemaError
from qpack.rotations.codec import RotationCodec

if TYPE_CHECKING:
    from qpack.files.loading import load
    from qpack.files.merging import merge
    from qpack.files.saving import save
    from qpack.packets.containers import Array, Optional, Vec2, Vec3
    from qpack.packets.decoder import Decoder
    from qpack.packets.encoder import Encoder
    from qpack.packets.enums import Enum
    from qpack.packets.field import Field
    from qpack.packets.hooks import MsgpackHooks
    from qpack.packets.manifest import Difference
    from qpack.packets.registry import Packet, Registry
    from qpack.packets.report import Report
    from qpack.packets.scalars import Angle, Bool, Bytes, Float, Int, Rotation, String
    from qpack.packets.schema import Schema
    from qpack.packets.world import World, WorldSnapshot
    from qpack.snapshots.clock import RenderClock
    from qpack.snapshots.receiver import SnapshotReceiver
    from qpack.snapshots.sender import Snapshot, SnapshotSender
    from qpack.snapshots.world_receiver import Changes, WorldReceiver
    from qpack.snapshots.world_sender import LinkStats, WorldSender
    from qpack.streams.clip import Clip, Frame, Track
    from qpack.streams.output import Summary
    from qpack.streams.reader import ClipInfo, StreamReader
    from qpack.streams.skeleton import Joint
    from qpack.streams.writer import StreamWriter

__version__ = "0.2.0"

__all__ = [
    "Angle",
    "Array",
    "Bool",
    "Bytes",
    "Changes",
    "Clip",
    "ClipInfo",
    "DecodeError",
    "Decoder",
    "Difference",
    "EncodeError",
    "Encoder",
    "Enum",
    "Field",
    "Float",
    "Frame",
    "Int",
    "Joint",
    "LinkStats",
    "MsgpackHooks",
    "Optional",
    "Packet",
    "QpackError",
    "Registry",
    "RenderClock",
    "Report",
    "Rotation",
    "RotationCodec",
    "Schema",
    "SchemaError",
    "Snapshot",
    "SnapshotReceiver",
    "SnapshotSender",
    "StreamReader",
    "StreamWriter",
    "String",
    "Summary",
    "Track",
    "Vec2",
    "Vec3",
    "World",
    "WorldReceiver",
    "WorldSender",
    "WorldSnapshot",
    "load",
    "merge",
    "rotations",
    "save",
]

# These load on first use, so that a program pays only for the layers that it needs.
_LATER = {
    "files.loading": "load",
    "files.merging": "merge",
    "files.saving": "save",
    "packets.containers": "Array Optional Vec2 Vec3",
    "packets.decoder": "Decoder",
    "packets.encoder": "Encoder",
    "packets.enums": "Enum",
    "packets.field": "Field",
    "packets.hooks": "MsgpackHooks",
    "packets.manifest": "Difference",
    "packets.registry": "Packet Registry",
    "packets.report": "Report",
    "packets.scalars": "Angle Bool Bytes Float Int Rotation String",
    "packets.schema": "Schema",
    "packets.world": "World WorldSnapshot",
    "snapshots.clock": "RenderClock",
    "snapshots.receiver": "SnapshotReceiver",
    "snapshots.sender": "Snapshot SnapshotSender",
    "snapshots.world_receiver": "Changes WorldReceiver",
    "snapshots.world_sender": "LinkStats WorldSender",
    "streams.clip": "Clip Frame Track",
    "streams.output": "Summary",
    "streams.reader": "ClipInfo StreamReader",
    "streams.skeleton": "Joint",
    "streams.writer": "StreamWriter",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _LATER.items():
            if name in names.split():
                globals()[name] = getattr(_import_module(f"qpack.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'qpack' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
