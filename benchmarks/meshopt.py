"""Builds of meshoptimizer, and the calls that the benchmarks make to one."""

import ctypes
import ctypes.util
import shutil
import subprocess
from ctypes import c_int, c_size_t, c_void_p
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks import meshopt_source

FLAGS = ("-O3", "-march=native", "-DNDEBUG")
COMPILERS = ("g++", "clang++")  # their builds differ in speed, and either may be the faster
STRIDE = 8  # bytes of a filtered rotation: four int16

Floats, Filtered = NDArray[np.float32], NDArray[np.int16]


def address(array: np.ndarray) -> c_void_p:
    if not array.flags.c_contiguous:
        raise ValueError("meshoptimizer takes contiguous arrays")
    return c_void_p(array.ctypes.data)


class Meshoptimizer:
    """One build. Arrays have the shape (rotations, 4)."""

    def __init__(self, name: str, library: ctypes.CDLL) -> None:
        self.name, self._library = name, library
        self._to_floats = compiled("cc", Path(__file__).with_name("meshopt_floats.c"))

    def encode_filter(self, rotations: Floats, bits: int, out: Filtered) -> None:
        self._library.meshopt_encodeFilterQuat(
            address(out), c_size_t(len(out)), c_size_t(STRIDE), c_int(bits), address(rotations)
        )

    def decode_filter(self, filtered: Filtered, out: Floats) -> None:
        self._to_floats.decode_to_floats(
            self._library.meshopt_decodeFilterQuat,
            address(filtered),
            c_size_t(len(filtered)),
            address(out),
        )

    def encode_vertices(self, filtered: Filtered, version: int, level: int) -> bytes:
        """Run the vertex codec. Versions and levels came with meshoptimizer 0.23."""
        shape = c_size_t(len(filtered)), c_size_t(STRIDE)
        room = np.empty(self._library.meshopt_encodeVertexBufferBound(*shape), np.uint8)
        used = self._library.meshopt_encodeVertexBufferLevel(
            address(room), c_size_t(len(room)), address(filtered), *shape, level, version
        )
        return room[:used].tobytes()

    def decode_vertices(self, data: bytes, out: Filtered) -> None:
        status = self._library.meshopt_decodeVertexBuffer(
            address(out), c_size_t(len(out)), c_size_t(STRIDE), data, c_size_t(len(data))
        )
        if status != 0:
            raise RuntimeError("meshoptimizer refused its own bytes")


@cache
def compiled(compiler: str, *sources: Path) -> ctypes.CDLL:
    """Compile in every run, as a library left by an earlier one may be for another processor."""
    meshopt_source.FOLDER.mkdir(parents=True, exist_ok=True)
    library = meshopt_source.FOLDER / f"{sources[0].stem}-{compiler}.so"
    subprocess.run([compiler, *FLAGS, "-shared", "-fPIC", *sources, "-o", library], check=True)
    return ctypes.CDLL(str(library))


def native_builds() -> list[Meshoptimizer]:
    """Return a build for this processor from each compiler that is installed."""
    compilers = [compiler for compiler in COMPILERS if shutil.which(compiler)]
    if not compilers:
        print(f"  a native meshoptimizer is left out: install {' or '.join(COMPILERS)}")
        return []
    try:
        sources = meshopt_source.unpack()
    except subprocess.CalledProcessError as error:
        print(f"  a native meshoptimizer is left out, as pip could not get it:\n{error.stderr}")
        return []
    version = meshopt_source.version_in(meshopt_source.FOLDER / meshopt_source.HEADER)
    return [
        Meshoptimizer(f"meshoptimizer {version}, native {compiler}", compiled(compiler, *sources))
        for compiler in compilers
    ]


def system_builds() -> list[Meshoptimizer]:
    """Return the library that the system's package installed, if there is one."""
    found = ctypes.util.find_library("meshoptimizer")
    if not found:
        print("  the system's meshoptimizer is left out: install libmeshoptimizer-dev")
        return []
    version = meshopt_source.version_in(Path("/usr/include") / meshopt_source.HEADER)
    return [Meshoptimizer(f"meshoptimizer {version}, the system's", ctypes.CDLL(found))]
