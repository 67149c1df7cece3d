"""Timing and reporting that the benchmarks share."""

import ctypes
import ctypes.util
import os
import platform
import time
import timeit
from collections.abc import Callable
from pathlib import Path


def race(
    entrants: dict[str, Callable[[], object]], items: int, rounds: int = 9
) -> dict[str, float]:
    """Return each entrant's best time in ns per item. They take turns, so noise hits all alike."""
    best = dict.fromkeys(entrants, float("inf"))
    for _ in range(rounds):
        for name, run in entrants.items():
            start = time.perf_counter()
            run()
            best[name] = min(best[name], (time.perf_counter() - start) * 1e9 / items)
    return best


def race_statements(statements: dict[str, str], names: dict[str, object]) -> dict[str, float]:
    """Time statements that are too short for a function call around them to be ignored."""
    repeats = 20_000
    timers = {name: timeit.Timer(text, globals=names) for name, text in statements.items()}
    return race({n: lambda t=t: t.timeit(repeats) for n, t in timers.items()}, repeats, rounds=25)


def heading(text: str) -> None:
    print(f"\n{text}\n{'-' * len(text)}")


def show(times: dict[str, float], unit: str = "ns") -> None:
    for name, value in times.items():
        print(f"  {name:<52}{value:>12,.2f} {unit}")


def target(claim: str, value: float, most: float) -> None:
    verdict = "met" if value <= most else "MISSED"
    print(f"  {claim:<52}{value:>12,.3f}    target {most:g}: {verdict}")


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return f"{models[0] if models else platform.machine()}, Python {platform.python_version()}"


def meshoptimizer() -> ctypes.CDLL | None:
    found = ctypes.util.find_library("meshoptimizer")
    if not found:
        print("  meshoptimizer is left out: install libmeshoptimizer-dev")
    return ctypes.CDLL(found) if found else None


def corpus() -> Path | None:
    folder = os.environ.get("QPACK_CORPUS")
    if not folder:
        print("  skipped: set QPACK_CORPUS to the folder of real recordings")
    return Path(folder) if folder else None
