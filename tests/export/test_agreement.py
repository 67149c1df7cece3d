"""The exported C gives Python's bytes, floats and refusals, however it is compiled."""

import subprocess

import pytest

from qpack.export.core import core_files, player_files
from tests.export import c_driver, playing
from tests.export.cases import everything
from tests.hosts.builds import write_files
from tests.support import need, slow_except

SANITIZERS = "-O1 -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
EVERYDAY = ["gcc -std=c99 -O0", "clang -O3 -march=native"]
OTHERS = [
    "gcc -O3 -march=native -ffp-contract=fast",
    "clang -std=c99 -O0",
    # As a compiler with no GNU extensions. Clang then warns of what they would have hidden.
    "clang -O2 -march=native -fgnuc-version=0 -U__clang__ -w",
    f"clang {SANITIZERS}",
    "g++ -x c++ -std=c++11 -O2",
    "clang++ -x c++ -std=c++20 -O1",
    "aarch64-linux-gnu-gcc -O3 -static",
    "s390x-linux-gnu-gcc -O3 -static",
]
WINDOWS = [
    pytest.param(f"x86_64-w64-mingw32-gcc {level}", marks=[pytest.mark.slow, pytest.mark.hosts])
    for level in ("-O0", "-O2")
]
BUILDS = [*slow_except(EVERYDAY + OTHERS, EVERYDAY[0]), *WINDOWS]
#: The player shares its arithmetic with the rest, so a few of Clang's builds are enough for it.
FOR_PLAYER = [command for command in OTHERS if "clang" not in command or SANITIZERS in command]
PLAYER_BUILDS = [*slow_except(EVERYDAY + FOR_PLAYER, EVERYDAY[0]), WINDOWS[1]]


def compiler_of(command):
    need(command.split()[0], *c_driver.runner_of(command.split()[0]))
    return command.split()


@pytest.mark.parametrize("command", BUILDS)
def test_c_agrees_with_python(command, tmp_path):
    assert c_driver.disagreements(everything(), tmp_path, compiler_of(command)) == []


@pytest.mark.parametrize("command", PLAYER_BUILDS)
def test_the_player_agrees_with_python(command, tmp_path):
    compiler, names = compiler_of(command), ["player_driver.c", "qpack_player.c"]
    write_files(tmp_path, player_files())
    playing.check(lambda requests: c_driver.answers(tmp_path, compiler, names, requests))


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_fast_math_is_a_compile_error(compiler, tmp_path):
    need(compiler)
    write_files(tmp_path, core_files())
    run = subprocess.run(
        [compiler, "-ffast-math", "-c", "qpack.c"], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode
    assert "needs IEEE arithmetic" in run.stderr
