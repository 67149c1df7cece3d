"""Says what share of the lines of core/ the fuzzers' inputs reach. `make fuzz-coverage` runs it.

It runs in a copy of the tree whose C was built by GCC with --coverage. Making the seeds runs the
encoders, so the counts are reset after that.
"""

import ctypes
import json
import subprocess
import sys
import warnings
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

import qpack
from fuzz import core_targets, reader_targets
from qpack._native import core


def replay(inputs: Path) -> None:
    names = sorted(folder.name for folder in inputs.iterdir())
    targets = {
        n: (getattr(core_targets, n, None) or getattr(reader_targets, n))()[1] for n in names
    }
    libraries = [ctypes.CDLL(core.__file__), ctypes.CDLL("./player.so")]
    for library in libraries:
        library.reset_counts()
    for name, target in targets.items():
        for path in (inputs / name).iterdir():
            with suppress(qpack.QpackError):
                target(path.read_bytes() or b"\0")
    for library in libraries:
        library.write_counts()


def lines_reached() -> dict[str, dict[int, bool]]:
    """Return whether each line of each file ran, in any object that it was compiled into."""
    command = ["gcov", "--json-format", "--stdout", *Path().glob("*.gcno")]
    reached: dict[str, dict[int, bool]] = defaultdict(dict)
    for report in subprocess.run(command, capture_output=True, check=True).stdout.splitlines():
        for file in json.loads(report)["files"]:
            _, is_core, name = Path(file["file"]).resolve().as_posix().partition("qpack/core/")
            for line in file["lines"] if is_core else []:
                number = line["line_number"]
                reached[name][number] = reached[name].get(number, False) or line["count"] > 0
    return reached


def main() -> None:
    warnings.simplefilter("ignore")
    replay(Path(sys.argv[1]))
    reached, folders = lines_reached(), defaultdict(list)
    for name, lines in sorted(reached.items()):
        folders[name.partition("/")[0] + "/"] += lines.values()
    for name, ran in [
        *((n, list(own.values())) for n, own in sorted(reached.items())),
        *folders.items(),
    ]:
        print(f"{name:<36}{sum(ran):>6} of {len(ran):>5} lines{sum(ran) / len(ran):>6.0%}")


if __name__ == "__main__":
    main()
