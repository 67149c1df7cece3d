import itertools
import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

ROOT = Path(__file__).parent.parent
GRID_FAMILIES = [
    "smallest-three",
    "drop-scalar",
    "half-angle",
    "half-angle-stretch",
    "cayley",
    "harmonic-mean",
    "exp-map",
    "euler-zyx",
    "euler-zxz",
]
FAMILIES = ["cube", *GRID_FAMILIES]  # those that go up to 64 bits
ENGINES = ["mirror", "unity-ngo", "crazyflie", "spz"]


def missing(what):
    """Skips a test that lacks something, but fails it in CI, which installs all that it needs."""
    (pytest.fail if os.environ.get("QPACK_CI") else pytest.skip)(what)


def need(*tools):
    for tool in tools:
        if not shutil.which(tool):
            missing(f"{tool} is not installed")


def around(*constants):
    """One below, at and one above each."""
    return [constant + step for constant in constants for step in (-1, 0, 1)]


def options_of(family):
    return ["", "+sign", "+zero", "+sign+zero"] if family in GRID_FAMILIES else ["", "+sign"]


def degrees_apart(a, b):
    """The 3D angle between quaternions, by scipy."""
    a, b = (np.asarray(q, float) for q in (a, b))
    a, b = (Rotation.from_quat(q / np.abs(q).max(axis=-1, keepdims=True)) for q in (a, b))
    return np.degrees((a.inv() * b).magnitude())


def uniform(count, seed=0):
    q = np.random.default_rng(seed).standard_normal((count, 4))
    return q / np.linalg.norm(q, axis=1, keepdims=True)


def awkward(count=200, seed=0):
    """Ties, signed zeros, half turns and gimbal lock, exactly and nearly, then random ones."""
    rng = np.random.default_rng(seed)
    exact = np.array([q for q in itertools.product([-1, -0.0, 0.0, 1], repeat=4) if any(q)])
    noise = rng.standard_normal((count, 4)) * 10.0 ** rng.integers(-17, 0, (count, 1))
    a, b = rng.standard_normal((2, 10))
    locked = [(a, b, -a, b), (a, b, a, -b), (a, b, 0 * a, 0 * a), (0 * a, 0 * a, a, b)]
    near = rng.choice(exact, count) + noise
    return np.concatenate([exact, near, *map(np.transpose, locked), uniform(count, seed)])


def vectors(name):
    lines = (ROOT / f"spec/vectors/{name}.jsonl").read_text().splitlines()
    assert lines
    return [json.loads(line) for line in lines]


def sessions():
    return [case for case in vectors("snapshots") if "session" in case]


@contextmanager
def example_server(name, *options):
    """Runs an example's server on loopback. Gives its port, and at the end its output."""
    script = ROOT / "examples" / name / "server.py"
    command = [sys.executable, script, "--port=0", "--seconds=2", "--loss=0.2", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().split()[-1], (output := [])
            output += server.communicate(timeout=40)[0].splitlines()
        finally:
            server.kill()
    assert server.returncode == 0


def slow_except(values, *quick):
    """Parameters of which only some run in `make test`, and the rest in `make test-slow`."""
    assert set(quick) <= set(values)
    return [v if v in quick else pytest.param(v, marks=pytest.mark.slow) for v in values]
