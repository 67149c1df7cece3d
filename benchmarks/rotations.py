"""Rotation formats against meshoptimizer, numpy, struct and a plain copy."""

import ctypes
import struct
import tracemalloc
from functools import partial

import numpy as np
from numpy.typing import NDArray

import qpack
from benchmarks.harness import heading, machine, meshoptimizer, race, race_statements, show, target
from qpack import _native

COUNT = 4_000_000
CHUNK = 16_384  # the peers that need temporary arrays work in pieces that fit the cache
OTHERS = np.array([[1, 2, 3], [2, 3, 0], [3, 0, 1], [0, 1, 2]])
SHIFTS = np.array([0, 10, 20], np.uint32)


def random_rotations(count: int) -> NDArray[np.float32]:
    q = np.random.default_rng(1).standard_normal((count, 4), np.float32)
    q /= np.sqrt(np.einsum("ij,ij->i", q, q))[:, None]
    return q


def numpy_encode(rotations: NDArray[np.float32], codes: NDArray[np.uint32]) -> None:
    rows = 4 * np.arange(CHUNK)
    for start in range(0, len(rotations), CHUNK):
        q = rotations[start : start + CHUNK]
        largest, at = np.abs(q).argmax(axis=1), rows[: len(q)]
        scale = np.copysign(np.float32(511.5 * 2**0.5), q.take(at + largest))
        rest = q.take(at[:, None] + OTHERS.take(largest, axis=0))
        cells = (rest * scale[:, None] + 512).astype(np.uint32)
        fields = cells[:, 0] | cells[:, 1] << 10 | cells[:, 2] << 20
        codes[start : start + CHUNK] = fields | largest.astype(np.uint32) << 30


def numpy_decode(codes: NDArray[np.uint32], rotations: NDArray[np.float32]) -> None:
    rows = 4 * np.arange(CHUNK)
    for start in range(0, len(codes), CHUNK):
        code, q = codes[start : start + CHUNK], rotations[start : start + CHUNK].reshape(-1)
        cells = (code[:, None] >> SHIFTS & 1023).astype(np.float32)
        rest = (cells - 511.5) * np.float32(1 / (511.5 * 2**0.5))
        largest, at = code >> 30, rows[: len(code)]
        q[at[:, None] + OTHERS.take(largest, axis=0)] = rest
        q[at + largest] = np.sqrt(1 - np.einsum("ij,ij->i", rest, rest))


def against_peers(q: NDArray[np.float32]) -> None:
    heading(f"cube:32 on {COUNT:,} float32 rotations, ns each")
    codec, out = qpack.RotationCodec(), np.empty_like(q)
    codes, plain = codec.encode(q), np.empty(COUNT, np.uint32)
    entrants = {
        "np.copyto": partial(np.copyto, out, q),
        "qpack encode": partial(codec.encode, q, out=codes),
        "qpack decode": partial(codec.decode, codes, out=out),
        "numpy smallest three encode": partial(numpy_encode, q, plain),
        "numpy smallest three decode": partial(numpy_decode, plain, out),
    }
    if library := meshoptimizer():
        size, filtered = ctypes.c_size_t, np.empty((COUNT, 4), np.int16)
        scratch = np.empty((CHUNK, 4), np.int16)
        address = scratch.ctypes.data_as(ctypes.c_void_p)

        def encode() -> None:
            to, source = (a.ctypes.data_as(ctypes.c_void_p) for a in (filtered, q))
            library.meshopt_encodeFilterQuat(to, size(COUNT), size(8), 12, source)

        def decode() -> None:  # its filter works in place, on int16
            for start in range(0, COUNT, CHUNK):
                part = scratch[: COUNT - start]
                part[:] = filtered[start : start + CHUNK]
                library.meshopt_decodeFilterQuat(address, size(len(part)), size(8))
                np.multiply(part, np.float32(1 / 32767), out=out[start : start + CHUNK])

        entrants |= {"meshoptimizer encode": encode, "meshoptimizer decode to float32": decode}
    t = race(entrants, COUNT)
    show(t)
    target("encode / copy", t["qpack encode"] / t["np.copyto"], 3.5)
    target("decode / copy", t["qpack decode"] / t["np.copyto"], 2)
    if library:
        target("encode / meshoptimizer", t["qpack encode"] / t["meshoptimizer encode"], 0.25)
        ratio = t["qpack decode"] / t["meshoptimizer decode to float32"]
        target("decode / meshoptimizer", ratio, 1)


def every_format(q: NDArray[np.float32]) -> None:
    heading("Every format at 32 bits: ns to encode, ns to decode")
    out, entrants = np.empty_like(q), {}
    for family in _native.FAMILIES:
        codec = qpack.RotationCodec(f"{family}:32")
        codes = codec.encode(q)
        entrants[f"{family} encode"] = partial(codec.encode, q, out=codes)
        entrants[f"{family} decode"] = partial(codec.decode, codes, out=out)
    t = race(entrants, COUNT, rounds=5)
    for family in _native.FAMILIES:
        print(f"  {family:<40}{t[f'{family} encode']:>12.2f}{t[f'{family} decode']:>12.2f}")
    for way in ("encode", "decode"):
        slowest = max(t[f"{family} {way}"] for family in _native.FAMILIES)
        target(f"slowest {way} / cube", slowest / t[f"cube {way}"], 4)


def packing(q: NDArray[np.float32]) -> None:
    heading("cube:29 packed tightly, ns each; every call makes its own result")
    codec = qpack.RotationCodec("cube:29")
    codes, data = codec.encode(q), codec.pack(q)
    entrants = {
        "encode": partial(codec.encode, q),
        "pack": partial(codec.pack, q),
        "decode": partial(codec.decode, codes, dtype=np.float32),
        "unpack": partial(codec.unpack, data, COUNT, dtype=np.float32),
    }
    t = race(entrants, COUNT, rounds=15)
    show(t)
    target("pack / encode", t["pack"] / t["encode"], 1.3)
    target("unpack / decode", t["unpack"] / t["decode"], 1.3)


def one_value() -> None:
    heading("One tuple, ns a call")
    codec, floats, q = qpack.RotationCodec(), struct.Struct("4f"), (0.1, -0.7, 0.5, 0.5)
    names = {"codec": codec, "floats": floats, "q": q}
    names |= {"code": codec.encode(q), "data": floats.pack(*q)}
    statements = {
        "encode": "codec.encode(q)",
        "Struct.pack": "floats.pack(*q)",
        "decode": "codec.decode(code)",
        "Struct.unpack": "floats.unpack(data)",
    }
    t = race_statements(statements, names)
    show(t)
    target("encode / Struct.pack", t["encode"] / t["Struct.pack"], 1.5)
    target("decode / Struct.unpack", t["decode"] / t["Struct.unpack"], 1.5)


def scaling(q: NDArray[np.float32]) -> None:
    heading("Ten times as many")
    codec, many = qpack.RotationCodec(), np.tile(q, (10, 1))
    codes = codec.encode(many)
    for way, call, source, out in (
        ("encode", codec.encode, many, codes),
        ("decode", codec.decode, codes, many),
    ):
        few = partial(call, source[:COUNT], out=out[:COUNT])
        t = race({"few": few, "many": partial(call, source, out=out)}, 1, rounds=5)
        target(f"{way}: time for 40 million / 4 million", t["many"] / t["few"], 11)
    for layout, source in (("contiguous", many), ("reversed", many[::-1])):
        for count in (COUNT, 10 * COUNT):
            tracemalloc.start()
            codec.encode(source[:count], out=codes[:count])
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            show({f"extra memory, {count:,} {layout}": peak / 1024}, "KiB")


def main() -> None:
    print(f"{machine()}, {_native.PATH} path")
    q = random_rotations(COUNT)
    against_peers(q)
    every_format(q)
    packing(q)
    one_value()
    scaling(q)


if __name__ == "__main__":
    main()
