import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from qpack import _native
from qpack.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def corpus():
    folder = os.environ.get("QPACK_CORPUS")
    if not folder:
        pytest.skip("QPACK_CORPUS does not name the folder of real recordings")
    return Path(folder)


@pytest.fixture(params=["scalar", "simd128", "avx2", "avx512"])
def path(request, monkeypatch):
    """Makes codecs that are created during the test run on each path in turn."""
    if request.param not in _native.PATHS:
        pytest.skip(f"this processor has no {request.param}")
    monkeypatch.setattr(_native, "PATH", request.param)
    return request.param


@pytest.fixture
def cli(monkeypatch, capsys):
    """Runs the qpack command. An exception that would show as a traceback fails the test."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["qpack", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=out, err=err)

    return run
