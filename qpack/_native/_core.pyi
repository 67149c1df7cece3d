from collections.abc import Iterator, Sequence
from typing import Any, Protocol, Self, TypeAlias, TypedDict, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from typing_extensions import Buffer as _Buffer

class _HasQuat(Protocol):
    def as_quat(self) -> Any: ...

Buffer: TypeAlias = _Buffer | NDArray[Any]
Rotations: TypeAlias = ArrayLike | _HasQuat | Sequence[_HasQuat]

class Member(TypedDict):
    owner: str
    name: str
    owner_size: int
    offset: int
    kind: str
    item_size: int
    count: int
    columns: int

MEMBERS: list[Member]
FAMILIES: dict[str, int]
PATHS: dict[str, int]
KINDS: dict[str, int]
STORAGES: dict[str, int]
FORMS: dict[str, int]
SHAPES: dict[str, int]
OPERATIONS: dict[str, int]

#: The items of packets/report.py's Fault.
Fault: TypeAlias = tuple[str, int, int, tuple[int, ...]]

def packet_id(packet: Buffer, /) -> int | str: ...
def encode_chunk(
    *,
    tracks: NDArray[Any],
    rotations: NDArray[Any],
    vectors: NDArray[Any],
    goals: NDArray[Any],
    memories: bytearray,
    continues: bool,
    ahead: int,
    fast: bool,
    tight: bool,
    strict: bool,
    nodes: bytes,
    free_frames: bytes,
    path: int,
) -> bytes | int: ...
def own_method(cls: type, name: str, /) -> None: ...
def track_memory_size() -> int: ...
def decode_chunk(
    data: bytes,
    version: int,
    tracks: NDArray[Any],
    rotations: NDArray[Any],
    vectors: NDArray[Any],
    bits: NDArray[Any],
    path: int,
    /,
) -> bool: ...
def blend_pose(
    slots: bytes,
    start: tuple[NDArray[Any], NDArray[Any], int],
    end: tuple[NDArray[Any], NDArray[Any], int],
    fraction: float,
    pose: NDArray[Any],
    path: int,
    /,
) -> None: ...
def peak_distances(
    nodes: NDArray[Any],
    original: tuple[NDArray[Any], NDArray[Any]],
    decoded: tuple[NDArray[Any], NDArray[Any]],
    peaks: NDArray[Any],
    path: int,
    /,
) -> None: ...
def read_lists(
    data: bytes, start: int, forms: tuple[bytes | None, ...], most: int, /
) -> tuple[Any, ...] | None: ...
def write_lists(forms: tuple[bytes | None, ...], lists: tuple[bytes, ...], /) -> bytes: ...
def read_rows(text: str, width: int, /) -> bytes | None: ...
def make_continuous(rotations: NDArray[Any], /) -> None: ...
def convert(
    operation: int,
    arrays: tuple[NDArray[Any] | None, ...],
    count: int,
    path: int,
    scalar_first: bool,
    half_turn: float,
    axes: tuple[int, ...],
    extrinsic: bool,
    family: int,
) -> int: ...

class Codec:
    def __new__(cls, format: bytes, table: bytes, path: int, scalar_first: bool) -> Self: ...
    @overload
    def encode(self, rotation: Sequence[float], *, out: None = None) -> int: ...
    @overload
    def encode(self, rotation: Rotations, *, out: NDArray[Any] | None = None) -> Any: ...
    @overload
    def decode(
        self,
        code: int | np.integer[Any],
        *,
        dtype: None = None,
        out: None = None,
        exact: bool = True,
    ) -> tuple[float, float, float, float]: ...
    @overload
    def decode(
        self,
        code: ArrayLike,
        *,
        dtype: DTypeLike | None = None,
        out: NDArray[Any] | None = None,
        exact: bool = True,
    ) -> NDArray[np.floating[Any]]: ...

    # These take contiguous arrays, and return how many items they finished.
    def _encode_into(self, rotations: NDArray[Any], codes: NDArray[Any], /) -> int: ...
    def _decode_into(
        self, codes: NDArray[Any], rotations: NDArray[Any], packed: bool, exact: bool, /
    ) -> int: ...
    def _validate_into(self, codes: NDArray[Any], valid: NDArray[np.bool_], /) -> int: ...
    def _pack_blocks(self, blocks: Iterator[NDArray[Any]], count: int, /) -> bytes | int: ...

class Program:
    def __new__(
        cls,
        fields: bytes,
        bindings: tuple[Any, ...],
        most_bytes: int,
        path: int,
        frame: bytes | None,
        converts: bool = False,
    ) -> Self: ...
    def _check(self, data: Buffer, prefix: bool = False, /) -> int | Fault: ...
    def _encode_columns(
        self, leaves: bytes, arrays: tuple[NDArray[Any], ...], count: int, /
    ) -> bytes | tuple[int, int]: ...
    def _decode_columns(
        self,
        leaves: bytes,
        arrays: tuple[NDArray[Any], ...] | None,
        data: Buffer,
        valid: NDArray[np.bool_] = ...,
        /,
    ) -> int: ...
    def _spread(self, data: bytes, count: int, /) -> tuple[bytes, bytes] | tuple[int, Fault]: ...
    def _encode_rows(self, rows: NDArray[Any], /) -> bytes | tuple[int, Fault]: ...
    def _decode_rows(
        self, data: Buffer, rows: NDArray[Any] = ..., /
    ) -> tuple[int, int, Fault | None]: ...

class Encoder(Program):
    def encode(self, values: object) -> bytes: ...

class Decoder(Program):
    def decode(self, data: Buffer) -> Any: ...

class Router:
    def _route(
        self,
        encoders: dict[str, Any],
        decoders: dict[int, Any],
        packet_class: type,
        attributes: tuple[str, str],
        /,
    ) -> None: ...
    def encode(self, name: str, values: object, *, version: int | None = None) -> bytes: ...

class Link:
    def __new__(
        cls,
        programs: tuple[Program, ...],
        parts: tuple[bytes, ...],
        fingerprint: int,
        is_world: bool,
    ) -> Self: ...

class Sender:
    def __new__(cls, link: Link, mtu: int, reliable: bool = False) -> Self: ...
    def encode(self, tick: int, kinds: tuple[Any, ...], budget: int, /) -> list[bytes]: ...
    def receive_ack(self, ack: Buffer, /) -> str: ...
    def stats(self) -> dict[str, Any]: ...

class Receiver:
    def __new__(
        cls,
        link: Link,
        most_present: int,
        most_removed: int,
        reliable: bool = False,
        counts_costs: bool = False,
    ) -> Self: ...
    def receive(self, datagram: Buffer, /) -> str: ...
    def ack(self) -> bytes: ...
    def tick(self) -> int | None: ...
    def last_tick(self) -> int: ...
    def sample(self, kind: int, tick: int, fraction: float, /) -> dict[str, bytearray]: ...
    def changes(self, kind: int, start: int, end: int, /) -> bytearray: ...
    def updates(self, kind: int, /) -> list[dict[str, Any]]: ...
    def costs(self, kind: int, /) -> bytes: ...

class Clock:
    def __new__(cls, rate: float, margin: float) -> Self: ...
    def observe(self, tick: float, now: float, /) -> None: ...
    def time(self, now: float, /) -> float: ...
