"""The peer of .qpk: meshoptimizer's quaternion filter and vertex codec, and then xz -9e.

Only rotations are counted: no names, no times and no table of tracks.
"""

import lzma
from dataclasses import dataclass

import numpy as np

import qpack
from benchmarks.harness import check_error, peak_error
from benchmarks.meshopt import Filtered, Floats, Meshoptimizer

WIDTHS = range(4, 17)  # the bits a component that the filter offers
SETTINGS = ((0, 0), (1, 0), (1, 1), (1, 2), (1, 3))  # every version and level of the vertex codec
DEFAULT_SETTING = (1, 2)
LEAST_DICTIONARY = 4096  # that xz takes


def xz(data: bytes) -> bytes:
    """Compress with a dictionary cut to fit, as setting up 64 MiB would take most of the time."""
    options = {
        "id": lzma.FILTER_LZMA2,
        "preset": 9 | lzma.PRESET_EXTREME,
        "dict_size": max(len(data), LEAST_DICTIONARY),
    }
    return lzma.compress(data, filters=[options])


@dataclass(frozen=True)
class Keys:
    """What the peer stores of one track."""

    bits: int
    rotations: Floats
    filtered: Filtered


def fewest_bits(library: Meshoptimizer, track: np.ndarray, degrees: float) -> Keys:
    """Keep only the first key if that meets the bound, and use the fewest bits that do."""
    for keys in (track[:1], track):
        rotations = np.ascontiguousarray(keys, np.float32)
        filtered, decoded = np.empty(keys.shape, np.int16), np.empty_like(rotations)
        for bits in WIDTHS:
            library.encode_filter(rotations, bits, filtered)
            library.decode_filter(filtered, decoded)
            if peak_error(track, decoded) <= degrees:
                return Keys(bits, rotations, filtered)
    raise RuntimeError(f"meshoptimizer cannot keep a track within {degrees} degrees")


def choose_keys(library: Meshoptimizer, clip: qpack.Clip, degrees: float) -> list[Keys]:
    return [fewest_bits(library, track.values, degrees) for track in clip.tracks]


def smallest_size(library: Meshoptimizer, clip: qpack.Clip, degrees: float) -> int:
    """Try every setting, with one stream for all moving tracks and with one for each."""
    tracks = [keys.filtered for keys in choose_keys(library, clip, degrees)]
    still = b"".join(track.tobytes() for track in tracks if len(track) == 1)
    moving = [track for track in tracks if len(track) > 1]
    sizes = []
    for streams in ([np.concatenate(moving)], moving):
        for setting in SETTINGS:
            payload = b"".join(library.encode_vertices(stream, *setting) for stream in streams)
            sizes.append(len(xz(payload + still)))
    return min(sizes)


class TimedClip:
    """One stream at the default setting. The search for each track's bits is not timed."""

    def __init__(
        self, library: Meshoptimizer, clip: qpack.Clip, degrees: float, with_xz: bool
    ) -> None:
        self._library, self._with_xz = library, with_xz
        tracks = choose_keys(library, clip, degrees)
        # Tracks of one width go together, so that few calls from Python are timed.
        self._by_width = {
            bits: np.concatenate([keys.rotations for keys in tracks if keys.bits == bits])
            for bits in sorted({keys.bits for keys in tracks})
        }
        rotations = np.concatenate(list(self._by_width.values()))
        self._filtered = np.empty(rotations.shape, np.int16)
        self.data = self.encode()
        self._filtered[:] = 0  # so that the check sees only what decoding wrote
        check_error(library.name, rotations, self.decode(), degrees)

    def encode(self) -> bytes:
        start = 0
        for bits, rotations in self._by_width.items():
            end = start + len(rotations)
            self._library.encode_filter(rotations, bits, self._filtered[start:end])
            start = end
        payload = self._library.encode_vertices(self._filtered, *DEFAULT_SETTING)
        return xz(payload) if self._with_xz else payload

    def decode(self) -> Floats:
        """Return the stored keys: a still track is not repeated for every frame."""
        payload = lzma.decompress(self.data) if self._with_xz else self.data
        rotations = np.empty(self._filtered.shape, np.float32)
        self._library.decode_vertices(payload, self._filtered)
        self._library.decode_filter(self._filtered, rotations)
        return rotations
