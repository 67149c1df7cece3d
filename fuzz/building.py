"""python -m fuzz.building OUTPUT COMPILER [FLAG...]: builds the player, inside play_file.c."""

import subprocess
import sys
import tempfile
from pathlib import Path

from qpack.export.core import PLAYER_SOURCES, torus_bands_source

ROOT = Path(__file__).resolve().parents[1]


def build_player(output: Path, compiler: list[str]) -> None:
    sources = [ROOT / "fuzz/play_file.c", *(ROOT / "qpack/core" / name for name in PLAYER_SOURCES)]
    with tempfile.TemporaryDirectory() as folder:
        bands = Path(folder, "bands.c")
        bands.write_text("#include <stdint.h>\n" + torus_bands_source())
        flags = ["-shared", "-fPIC", "-Wl,-Bsymbolic", "-DQPACK_EXPORTED"]
        subprocess.run([*compiler, *flags, *sources, bands, "-lm", "-o", output], check=True)


if __name__ == "__main__":
    build_player(Path(sys.argv[1]), sys.argv[2:])
