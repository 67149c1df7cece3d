"""Tells what a file holds, and opens a capture."""

from collections.abc import Iterator

from qpack.errors import DecodeError, QpackError
from qpack.files.captures.compression import GZIP, gunzip
from qpack.files.captures.found import Found, Tally
from qpack.files.captures.hex_lines import looks_like_hex

#: Times in microseconds, in nanoseconds, and the longer records of some routers; in both orders.
_PCAP = tuple(
    magic.to_bytes(4, order)
    for magic in (0xA1B2C3D4, 0xA1B23C4D, 0xA1B2CD34)
    for order in ("big", "little")
)
_PCAPNG = b"\x0a\x0d\x0d\x0a"
_UNPACK = "unpack it first"
_CONVERT = "convert it with `editcap -F pcapng`"
#: Files that would otherwise pass for raw packets: how each starts, its name and the remedy.
_NOT_READ = {
    b"\x28\xb5\x2f\xfd": ("zstd", _UNPACK),
    b"\x04\x22\x4d\x18": ("LZ4", _UNPACK),
    b"\xfd7zXZ\0": ("xz", _UNPACK),
    **{b"BZh%d1AY&SY" % level: ("bzip2", _UNPACK) for level in range(1, 10)},
    b"PK\3\4": ("zip", _UNPACK),
    b"7z\xbc\xaf\x27\x1c": ("7z", _UNPACK),
    b"snoop\0\0\0": ("snoop", _CONVERT),
    b"GMBU": ("Network Monitor", _CONVERT),
}
_IF_RAW = "(if these are raw packets, pass --input raw)"


def kind_of(data: bytes) -> str:
    """Tell a capture, lines of hex and raw bytes apart.

    A compressed file counts as a capture, so that ``udp_packets`` reads it or says why not.
    """
    if data.startswith((*_PCAP, _PCAPNG, GZIP, *_NOT_READ)):
        return "pcap"
    return "hex" if looks_like_hex(data) else "raw"


def _unpacked(data: bytes) -> tuple[bytes, bool]:
    """Return the pcap or pcapng file in ``data``, and whether gzip around it is cut short."""
    is_gzip = data.startswith(GZIP)
    contents, is_cut = gunzip(data) if is_gzip else (data, False)
    if contents.startswith((*_PCAP, _PCAPNG)):
        return contents, is_cut
    for start, (name, remedy) in _NOT_READ.items():
        if contents.startswith(start):
            raise DecodeError(f"qpack does not read {name} files: {remedy} {_IF_RAW}")
    if is_cut:
        raise DecodeError(f"the gzip data is cut short {_IF_RAW}")
    if is_gzip:
        raise DecodeError(f"gzip is read only around a pcap or pcapng capture: {_UNPACK} {_IF_RAW}")
    raise DecodeError("this is not a pcap or pcapng capture")


def udp_packets(
    data: bytes, port: int | None = None, tally: Tally | None = None
) -> Iterator[Found]:
    """Yield the UDP payloads of a pcap or pcapng capture: all, or those to or from ``port``.

    Frames are counted in ``tally`` as they are read.
    """
    data, is_cut = _unpacked(data)
    try:
        import dpkt  # noqa: F401
    except ImportError:
        raise QpackError("reading a capture needs dpkt: install qpack's pcap extra") from None
    from qpack.files.captures import containers, datagrams

    tally = tally or Tally()
    read_frames = containers.pcapng_frames if data.startswith(_PCAPNG) else containers.pcap_frames
    yield from datagrams.packets_in(read_frames(data), port, tally)
    if is_cut:  # between two frames, where the capture itself looks whole
        raise DecodeError(f"the gzip data is cut short after frame {tally.frames}")
