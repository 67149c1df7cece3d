"""Get the public clips, and make the physics recording, that the benchmarks read."""

import argparse
import http.client
import sys
import urllib.parse
import urllib.request
import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks import data
from qpack.common.replacing import replacing

GITHUB = "https://raw.githubusercontent.com"
TIMEOUT_SECONDS = 60


class FetchError(Exception):
    """A file could not be had. Nothing was written in its place."""


def fetch(file: data.PublicFile, source: str, folder: Path) -> str:
    """Put a file in the folder unless it is there already, and say which it was."""
    path = folder / file.name
    if data.has_checksum(path, file.sha256):
        return "kept"
    url = f"{source.rstrip('/')}/{file.repository}/{file.commit}/{urllib.parse.quote(file.path)}"
    try:
        with urllib.request.urlopen(url, timeout=TIMEOUT_SECONDS) as response:
            content = response.read()
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise FetchError(f"could not download {url}: {error}") from None
    found = data.checksum(content)
    if found != file.sha256:
        raise FetchError(f"{url} has the SHA-256 {found}, not {file.sha256}")
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as out:
        out.write(content)
    return "downloaded"


def is_documented_recording(path: Path) -> bool:
    try:
        with open(path, "rb") as file, np.load(file) as recording:
            return data.checksum_of_arrays(recording) == data.RECORDING_SHA256
    except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile):
        return False


def simulate() -> dict[str, np.ndarray]:
    try:
        from benchmarks import cubes  # only this needs pybullet
    except ImportError as error:
        raise FetchError(f"{error}; pip install '.[bench]' brings it") from None
    return cubes.record()


def make_recording(folder: Path) -> str:
    """Make the recording unless it is there already, and say if it is the documented one."""
    path = folder / data.RECORDING
    if is_documented_recording(path):
        return "kept; it matches the recording of the documented figures"
    recording = simulate()
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as out:
        np.savez_compressed(out, **recording)
    if is_documented_recording(path):
        return "made; it matches the recording of the documented figures"
    return (
        "made; it DIFFERS from the recording of the documented figures, so sizes will too. "
        "Bullet's rounding depends on its build"
    )


def main(arguments: Sequence[str] | None = None) -> int:
    """Do all that can be done, and return the exit status."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fetch", description=__doc__)
    parser.add_argument(
        "--source", default=GITHUB, help="a mirror's URL, which has OWNER/REPOSITORY/COMMIT/PATH"
    )
    parser.add_argument(
        "--folder", type=Path, default=data.FOLDER, help="another folder, for QPACK_CORPUS to name"
    )
    options = parser.parse_args(arguments)

    status = 0
    for file in (*data.CLIPS, *data.MODELS):
        try:
            print(f"{file.name}: {fetch(file, options.source, options.folder)} ({file.credit})")
        except (FetchError, OSError) as error:
            print(f"error: {file.name}: {error}", file=sys.stderr)
            status = 1
    try:
        print(f"{data.RECORDING}: {make_recording(options.folder)}")
    except (FetchError, OSError) as error:
        print(f"error: {data.RECORDING}: {error}", file=sys.stderr)
        status = 1
    print(data.CMU_ACKNOWLEDGEMENT)
    return status


if __name__ == "__main__":
    sys.exit(main())
