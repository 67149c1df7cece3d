"""python -m fuzz TARGET SECONDS [INPUT...], in the tree that `make fuzz` builds with sanitizers.

A finding is any exception but qpack's own, a numeric warning, a sanitizer's report, ten seconds on
one input, or a gigabyte at once. Its input is saved in findings/. Name that file to replay it.
"""

import importlib
import pkgutil
import random
import re
import sys
import warnings
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["qpack"]):
    import qpack
    from fuzz import core_targets, reader_targets

    # What qpack imports only on first use would otherwise give the fuzzer no guidance.
    for module in pkgutil.walk_packages(qpack.files.__path__, "qpack.files."):
        importlib.import_module(module.name)


WORDS = b"""-1 0 1 2 3 255 65536 4294967296 9223372036854775808 -0.0 0.5 1e-320 1e38 1e100
    1e308 1e999 nan NaN inf true null [] {} [0] "" "x" """.split()


def mutate(data: bytes, most: int, seed: int) -> bytes:
    """Half the time, swap a whole token of text. Changing bytes seldom leaves JSON or TOML
    valid.
    """
    rng = random.Random(seed)
    tokens = list(re.finditer(rb'"[ -!#-~]*"|[\w.+-]+|\[[^][]*\]|\{[^{}]*\}', data))
    if not tokens or b"\0" in data or rng.random() < 0.5:
        return atheris.Mutate(data, most)
    old, new = rng.choice(tokens), rng.choice([rng.choice(WORDS), rng.choice(tokens)[0]])
    return (data[: old.start()] + new + data[old.end() :])[:most]


def main() -> None:
    name, seconds, *inputs = sys.argv[1:]
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", UserWarning)
    seeds, target = (getattr(core_targets, name, None) or getattr(reader_targets, name))()
    for folder in (corpus := Path("inputs", name), Path("findings")):
        folder.mkdir(parents=True, exist_ok=True)
    for index, seed in enumerate(seeds):
        (corpus / f"seed-{index}").write_bytes(seed)

    def run(data: bytes) -> None:
        with suppress(qpack.QpackError):
            target(data or b"\0")

    flags = [
        f"-max_total_time={seconds}",
        "-seed=1",
        "-max_len=4096",
        "-timeout=10",
        "-malloc_limit_mb=1024",
    ]
    flags += [
        "-detect_leaks=0",
        "-len_control=20",
        "-print_final_stats=1",
        "-print_funcs=0",
        f"-artifact_prefix=findings/{name}-",
    ]
    atheris.Setup([name, *flags, *(inputs or [str(corpus)])], run, custom_mutator=mutate)
    atheris.Fuzz()


main()
