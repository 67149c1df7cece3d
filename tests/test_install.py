"""Installed into a new environment outside the checkout, qpack works as a whole."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.files.test_bvh import BVH
from tests.support import ROOT, missing

pytestmark = pytest.mark.slow


def run(*command, cwd=None):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    result = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def interpreter(version):
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    for path in (*pyenv.glob(f"versions/{version}.*/bin/python"), shutil.which(f"python{version}")):
        if path and subprocess.run([path, "-V"], capture_output=True).returncode == 0:
            return path
    missing(f"Python {version} is not installed")


def distribution(kind, python, folder):
    """Builds from a clone, so it tests what is committed."""
    if not (ROOT / ".git").exists():
        missing("this is not a git checkout")
    run("git", "clone", "-q", ROOT, folder / "clone")
    if kind == "wheel":
        run(python, "-m", "pip", "wheel", "--no-deps", "-w", folder / "dist", folder / "clone")
        if sys.platform == "linux":
            report = run(sys.executable, "-m", "auditwheel", "show", *(folder / "dist").iterdir())
            assert re.search(r'platform\s+tag:\s+"manylinux_2_(5|17)_', report), report
    else:
        run(sys.executable, "-m", "build", "--sdist", "-o", folder / "dist", folder / "clone")
    shutil.rmtree(folder / "clone")
    return next((folder / "dist").iterdir())


@pytest.mark.parametrize(("kind", "version"), [("sdist", "3.12"), ("wheel", "3.13")])
def test_it_packs_a_clip_exports_c_and_has_types(kind, version, tmp_path):
    run(interpreter(version), "-m", "venv", tmp_path / "env")
    python, qpack = tmp_path / "env/bin/python", tmp_path / "env/bin/qpack"
    run(python, "-m", "pip", "install", distribution(kind, python, tmp_path))

    if corpus := os.environ.get("QPACK_CORPUS"):
        shutil.copy(min(Path(corpus).glob("bvh/*.bvh")), tmp_path / "clip.bvh")
    else:
        (tmp_path / "clip.bvh").write_text(BVH)
    assert "peak error" in run(qpack, "pack", "clip.bvh", "-o", "clip.qpk", cwd=tmp_path)
    run(qpack, "unpack", "clip.qpk", "-o", "clip.glb", cwd=tmp_path)

    drones = ROOT / "examples/drones"
    run(
        qpack,
        "schema",
        "export-c",
        drones / "drone.toml",
        "-o",
        ".",
        "--prefix",
        "game",
        cwd=tmp_path,
    )
    run("cc", "-I.", drones / "client.c", "qpack.c", "-lm", cwd=tmp_path)
    for host in ("c", "js", "csharp"):  # each needs files of the package that are not Python
        run(qpack, "schema", f"export-{host}", drones / "drone.toml", "-o", host, cwd=tmp_path)
        run(qpack, "export-player", host, "-o", host, cwd=tmp_path)
    run(qpack, "view", "clip.qpk", "-o", "clip.html", cwd=tmp_path)

    shutil.copy(ROOT / "tests/typed_user.py", tmp_path)
    run(python, "typed_user.py", cwd=tmp_path)
    if kind == "wheel":
        check = ["--strict", "--python-executable", python, "--python-version", version]
        run(sys.executable, "-m", "mypy", *check, "typed_user.py", cwd=tmp_path)
