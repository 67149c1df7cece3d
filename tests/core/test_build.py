import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig

import pytest

from tests.support import ROOT, need, slow_except

CORE = ROOT / "qpack/core/rotations"


def python(code, cwd=ROOT, flags=(), **environment):
    command = [sys.executable, *flags, "-c", code]
    return subprocess.run(
        command, cwd=cwd, env=os.environ | environment, capture_output=True, text=True
    )


def test_an_unbuilt_checkout_says_what_to_run(tmp_path):
    shutil.copytree(
        ROOT / "qpack", tmp_path / "qpack", ignore=shutil.ignore_patterns("*.so", "*.pyd")
    )
    assert "Run `make build`" in python("import qpack", tmp_path, ["-S"]).stderr


def test_the_environment_forces_a_path():
    show = "import qpack; print(qpack._native.PATH)"
    assert python(show, QPACK_SIMD="scalar").stdout == "scalar\n"
    assert "can run only: scalar" in python(show, QPACK_SIMD="mmx").stderr


def test_importing_loads_nothing_of_the_command_line():
    loaded = python("import qpack, sys; print(*sys.modules)").stdout.split()
    assert "numpy" in loaded
    assert not {"typer", "rich", "matplotlib", "bitstring"} & set(loaded)


@pytest.mark.slow
def test_the_whole_library_builds_and_agrees_without_gnu_extensions(tmp_path):
    need("clang")
    for folder in ("qpack", "spec", "tests"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("*.so"))
    flags = [
        "-fgnuc-version=0",
        "-U__clang__",
        "-w",
        "-shared",
        "-fPIC",
        "-I" + sysconfig.get_path("include"),
    ]
    subprocess.run(
        [
            "clang",
            *flags,
            *(c for c in tmp_path.glob("qpack/core/*/*.c") if c.parent.name != "playing"),
            *tmp_path.glob("qpack/_native/*.c"),
            "-o",
            tmp_path / "qpack/_native/_core.so",
        ],
        check=True,
    )
    assert python("import qpack; print(*qpack._native.PATHS)", tmp_path).stdout == "scalar\n"
    result = python(
        "import pytest; exit(pytest.main(['--import-mode=importlib', 'tests/spec']))", tmp_path
    )
    assert result.returncode == 0, result.stdout


def assembly(compiler, source, *flags):
    need(compiler)
    command = [compiler, "-S", "-o", "-", *flags, source]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize("source", slow_except(["rotation.c", "loops_avx2.c"], "rotation.c"))
def test_no_compiler_flag_fuses_a_multiply_and_an_add(compiler, source, tmp_path):
    flags = ["-O2", "-ffp-contract=fast"] + ["-mfma"] * (platform.machine() == "x86_64")
    fused = re.compile(r"\bv?fn?m(?:add|sub|la|ls)")
    (tmp_path / "fuses.c").write_text("double f(double a, double b) { return a * a + b; }")
    assert fused.search(assembly(compiler, tmp_path / "fuses.c", *flags).stdout)
    result = assembly(compiler, CORE / source, *flags)
    assert result.returncode == 0, result.stderr
    assert not fused.search(result.stdout)


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_fast_math_is_a_compile_error(compiler):
    assert "needs IEEE arithmetic" in assembly(compiler, CORE / "rotation.c", "-ffast-math").stderr
