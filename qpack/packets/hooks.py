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
    ``ext_type``, and records of the schemas in ``registry`` the one after it.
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
        """Wrap one ``rotation``, which msgpack would otherwise write as four floats.

        Anything but one quaternion raises ``EncodeError``.
        """
        data = self._codec.pack(rotation)
        if len(data) != (self._codec.bits + 7) // 8:
            raise EncodeError("a message takes rotations one at a time; use pack() for an array")
        return msgpack.ExtType(self._ext_type, data)

    def record(self, name: str, values: object, *, version: int | None = None) -> msgpack.ExtType:
        """Wrap what ``Registry.encode`` makes of ``name``, ``values`` and ``version``."""
        return msgpack.ExtType(
            self._ext_type + 1, self._registry.encode(name, values, version=version)
        )

    def default(self, value: object) -> msgpack.ExtType:
        """Wrap a ``value`` that is a ``Packet``, or another library's quaternion.

        Any other raises ``TypeError``, as msgpack expects.
        """
        if isinstance(value, Packet):
            return self.record(value.schema.name, value.values, version=value.schema.version)
        if is_quaternion(value):
            return self.rotation(value)
        raise TypeError(f"cannot serialize an object of type {type(value).__name__}")

    def ext_hook(self, code: int, data: bytes) -> Any:
        """Decode the ``data`` of extension type ``code``: a rotation as a tuple, a record as a
        ``Packet``. Other types pass through. Bad bytes raise ``DecodeError``.
        """
        if code == self._ext_type:
            return tuple(self._codec.unpack(data, 1)[0].tolist())
        if code == self._ext_type + 1:
            return self._registry.decode(data)
        if code < 0:
            raise DecodeError(f"msgpack reserves the extension type {code}")
        return msgpack.ExtType(code, data)
