"""Timing, checking and reporting that the benchmarks share."""

import gc
import platform
import time
import timeit
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import qpack

BUILD = Path(__file__).resolve().parents[1] / "build"
LABEL = 62  # columns


@contextmanager
def without_garbage_collection() -> Iterator[None]:
    """Pause the collector, as timeit does. It would charge only peers that make many objects."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


@without_garbage_collection()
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


def peak_error(source: np.ndarray, decoded: np.ndarray) -> float:
    """Return the largest angle, in degrees, between rotations and what became of them."""
    pair = source.astype(np.float64), decoded.astype(np.float64)
    return float(qpack.rotations.angle_between(*pair, degrees=True).max())


def check_error(name: str, source: np.ndarray, decoded: np.ndarray, degrees: float) -> float:
    """Return the peak error, or refuse to time an entrant whose results are wrong."""
    error = peak_error(source, decoded)
    if error > degrees:
        raise RuntimeError(f"{name} is {error:.3g} degrees off, which is over {degrees:.3g}")
    return error


def heading(text: str) -> None:
    print(f"\n{text}\n{'-' * len(text)}")


def show(times: dict[str, float], unit: str = "ns") -> None:
    for name, value in times.items():
        print(f"  {name:<{LABEL}}{value:>12,.2f} {unit}")


def target(claim: str, value: float, most: float) -> None:
    verdict = "met" if value <= most else "MISSED"
    print(f"  {claim:<{LABEL}}{value:>12,.3f}    target {most:g}: {verdict}")


def against_fastest(claim: str, ours: float, peers: dict[str, float], most: float) -> None:
    """Judge a time against the fastest of a peer's forms, and name that form."""
    fastest = min(peers, key=peers.__getitem__)
    target(f"{claim} / {fastest}", ours / peers[fastest], most)


def quoted(claim: str, value: float, unit: str, source: str) -> None:
    """Show a figure that this run did not measure."""
    print(f"  {claim:<{LABEL}}{value:>12,.2f} {unit}, QUOTED and not measured in this run")
    print(f"    source: {source}")


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return f"{models[0] if models else platform.machine()}, Python {platform.python_version()}"
