"""Rotation formats against meshoptimizer, numpy, struct and a plain copy."""

import struct
import tracemalloc
from functools import partial

import numpy as np
from numpy.typing import NDArray

import qpack
from benchmarks import meshopt
from benchmarks.harness import (
    against_fastest,
    check_error,
    heading,
    machine,
    race,
    race_statements,
    show,
    target,
)
from qpack import _native

COUNT = 4_000_000
CACHED_COUNT = 16_384  # so few that arithmetic sets the pace, and not memory
CHUNK = 16_384  # numpy needs temporary arrays, so it works in pieces that fit the cache
MESHOPTIMIZER_BITS = 12  # for each component; its speed and its 8 bytes do not depend on this
WRONG_DEGREES = 0.3  # no entrant errs by this much: smallest three's bound is 0.277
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


def against_peers(
    q: NDArray[np.float32], libraries: list[meshopt.Meshoptimizer], rounds: int
) -> None:
    heading(f"{len(q):,} float32 rotations, cube:32: bytes, peak degrees, ns to encode, to decode")
    out = np.empty_like(q)
    codes, plain = np.empty(len(q), np.uint32), np.empty(len(q), np.uint32)
    copy = np.empty_like(q)
    # Each entrant has the array that it encodes to, its encoder, and its decoder to `out`.
    entrants = {
        "np.copyto": (copy, partial(np.copyto, copy, q), partial(np.copyto, out, copy)),
        "smallest three in numpy": (
            plain,
            partial(numpy_encode, q, plain),
            partial(numpy_decode, plain, out),
        ),
    }
    for path, codec in on_each_path("cube:32").items():
        encoder, decoder = (
            partial(codec.encode, q, out=codes),
            partial(codec.decode, codes, out=out),
        )
        entrants[path] = codes, encoder, decoder
        entrants[f"{path}, exact=False"] = codes, encoder, partial(decoder, exact=False)
    for library in libraries:
        filtered = np.empty(q.shape, np.int16)
        entrants[library.name] = (
            filtered,
            partial(library.encode_filter, q, MESHOPTIMIZER_BITS, filtered),
            partial(library.decode_filter, filtered, out),
        )

    errors = {}
    for name, (_, encoder, decoder) in entrants.items():
        out[:] = (0, 0, 0, 1)
        encoder()
        decoder()
        errors[name] = check_error(name, q, out, WRONG_DEGREES)

    encode = race({name: run for name, (_, run, _) in entrants.items()}, len(q), rounds)
    decode = race({name: run for name, (_, _, run) in entrants.items()}, len(q), rounds)
    for name, (encoded, _, _) in entrants.items():
        size = encoded.nbytes // len(q)
        print(
            f"  {name:<40}{size:>4}{errors[name]:>10.3f}{encode[name]:>10.2f}{decode[name]:>10.2f}"
        )
    if len(q) == COUNT:  # the targets are about keeping up with memory
        judge(encode, decode, [library.name for library in libraries])


def on_each_path(name: str) -> dict[str, qpack.RotationCodec]:
    codecs, chosen = {}, _native.PATH
    for path in _native.PATHS:
        _native.PATH = path
        codecs[path] = qpack.RotationCodec(name)
    _native.PATH = chosen
    return codecs


def judge(encode: dict[str, float], decode: dict[str, float], peers: list[str]) -> None:
    rough = {path: decode[f"{path}, exact=False"] for path in _native.PATHS}
    ways = {"encode": encode, "decode": decode, "decode, exact=False": decode | rough}
    for (way, times), most in zip(ways.items(), (1.5, 2, 1.3), strict=True):
        target(f"{way} / copy", times[_native.PATH] / times["np.copyto"], most)
        if "avx512" in times:
            target(f"{way}: avx2 / avx512", times["avx2"] / times["avx512"], 1.5)
        if "simd128" in times:
            target(f"{way}: simd128 / scalar", times["simd128"] / times["scalar"], 0.5)
        if "avx2" in times and peers and way != "decode":
            against_fastest(f"{way}: avx2", times["avx2"], {n: times[n] for n in peers}, 1)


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
    libraries = meshopt.native_builds() + meshopt.system_builds()
    against_peers(q, libraries, rounds=9)
    against_peers(q[:CACHED_COUNT], libraries, rounds=300)
    every_format(q)
    packing(q)
    one_value()
    scaling(q)


if __name__ == "__main__":
    main()
