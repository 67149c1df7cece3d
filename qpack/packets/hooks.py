"""MsgpackHooks: rotations and records inside ordinary msgpack messages."""

from typing import Any

import msgpack

from qpack.common.arguments import check_whole
from qpack.common.components import is_quaternion
from qpack.errors import DecodeError, EncodeError, SchemaError
from qpack.packets.registry import Packet, Registry
from qpack.rotations.codec import RotationCodec


class MsgpackHooks:
    """Pass ``default`` to ``msgpack.packb``, and ``ext_hook`` to ``msgpack.unpackb``.

    Both sides must use the same ``codec``, which is not sent. Rotations take the extension type
    ``ext_type``, and records the one after it.
    """

    def __init__(
        self,
        registry: Registry | None = None,
        codec: RotationCodec | None = None,
        *,
        ext_type: int = 81,
    ) -> None:
        if not isinstance(registry, Registry | None) or not isinstance(codec, RotationCodec | None):
            raise SchemaError("MsgpackHooks takes a Registry and then a RotationCodec")
        self._registry, self._codec = registry or Registry(), codec or RotationCodec()
        self._ext_type = check_whole(ext_type, "ext_type", 0, 126)

    def rotation(self, rotation: Any) -> msgpack.ExtType:
        """Wrap a quaternion, which msgpack would otherwise write as four floats."""
        data = self._codec.pack(rotation)
        if len(data) != (self._codec.bits + 7) // 8:
            raise EncodeError("a message takes rotations one at a time; use pack() for an array")
        return msgpack.ExtType(self._ext_type, data)

    def record(self, name: str, values: object, *, version: int | None = None) -> msgpack.ExtType:
        """Wrap a record of one of the registry's schemas."""
        return msgpack.ExtType(
            self._ext_type + 1, self._registry.encode(name, values, version=version)
        )

    def default(self, value: object) -> msgpack.ExtType:
        """Wrap a ``Packet``, or another library's quaternion, wherever msgpack meets one."""
        if isinstance(value, Packet):
            return self.record(value.schema.name, value.values, version=value.schema.version)
        if is_quaternion(value):
            return self.rotation(value)
        raise TypeError(f"cannot serialize an object of type {type(value).__name__}")

    def ext_hook(self, code: int, data: bytes) -> Any:
        """Return a rotation as a tuple and a record as a ``Packet``. Other types pass through."""
        if code == self._ext_type:
            return tuple(self._codec.unpack(data, 1)[0].tolist())
        if code == self._ext_type + 1:
            return self._registry.decode(data)
        if code < 0:
            raise DecodeError(f"msgpack reserves the extension type {code}")
        return msgpack.ExtType(code, data)
