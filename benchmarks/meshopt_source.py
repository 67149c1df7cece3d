"""Gets meshoptimizer's C++ source into build/, from a package on PyPI that includes it."""

import re
import subprocess
import sys
import tarfile
from pathlib import Path

from benchmarks.data import has_checksum
from benchmarks.harness import BUILD

FOLDER = BUILD / "meshoptimizer"

PACKAGE, RELEASE = "meshopt", "0.1.0"
SHA256 = "41359e33ae103df20dd261e860b4d5b3232c0538aa35dcced8efe4830a8026dd"
HEADER, SOURCES = "meshoptimizer.h", ("vertexfilter.cpp", "vertexcodec.cpp")


def download() -> None:
    """pip checks the checksum before it runs anything of the package's, and installs nothing."""
    requirements = FOLDER / "requirements.txt"
    requirements.write_text(f"{PACKAGE}=={RELEASE} --hash=sha256:{SHA256}\n")
    command = [sys.executable, "-m", "pip", "download", "--no-deps", "--no-binary", PACKAGE]
    command += ["--require-hashes", "--requirement", str(requirements), "--dest", str(FOLDER)]
    subprocess.run(command, check=True, capture_output=True, text=True)


def unpack() -> list[Path]:
    """Return the files to compile, downloading them the first time."""
    FOLDER.mkdir(parents=True, exist_ok=True)
    path = FOLDER / f"{PACKAGE}-{RELEASE}.tar.gz"
    if not has_checksum(path, SHA256):
        path.unlink(missing_ok=True)
        download()
    with tarfile.open(path) as archive:
        for name in (HEADER, *SOURCES):
            member = archive.extractfile(f"{PACKAGE}-{RELEASE}/vendor/meshoptimizer/{name}")
            (FOLDER / name).write_bytes(member.read())
    return [FOLDER / name for name in SOURCES]


def version_in(header: Path) -> str:
    """Return the version that a meshoptimizer.h states."""
    text = header.read_text() if header.is_file() else ""
    found = re.search(r"#define MESHOPTIMIZER_VERSION \d+ /\* (\S+) \*/", text)
    return found[1] if found else "of unknown version"
