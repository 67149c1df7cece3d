"""The vector paths of builds that this Python cannot load give the scalar path's bits."""

import os
import subprocess

import pytest

from qpack import _native
from qpack.export.core import torus_bands_source
from tests.support import ENGINES, FAMILIES, ROOT, need

pytestmark = pytest.mark.slow

CORE = ROOT / "qpack/core"
SOURCES = [*sorted(CORE.glob("rotations/*.c")), CORE / "lanes/paths.c"]
DRIVER = ROOT / "tests/core/paths_driver.c"
FORMATS = [
    *(f"{family}:{size}" for family in FAMILIES for size in ("20", "32+sign", "64")),
    *("cube:32", "smallest-three:32+zero", "torus:32", *ENGINES),
]
NODE_WASI = """
const wasi = new (require("wasi").WASI)({ version: "preview1", args: process.argv.slice(1) });
const code = new WebAssembly.Module(require("fs").readFileSync(process.argv[1]));
wasi.start(new WebAssembly.Instance(code, wasi.getImportObject()));
"""
#: Stands for the C library's headers, which come with Visual Studio.
WINDOWS_HEADER = """
#pragma once
#include <stddef.h>
#ifdef __cplusplus
extern "C" {
#endif
#define HUGE_VAL __builtin_huge_val()
#define sqrt __builtin_sqrt
#define fabs __builtin_fabs
void *memcpy(void *, const void *, size_t), *memset(void *, int, size_t);
int memcmp(const void *, const void *, size_t);
size_t strlen(const char *);
#ifdef __cplusplus
}
#endif
"""


def compiled(folder, command_for):
    """Compiles each source by its own command, and returns all that the driver links with."""
    for source in SOURCES:
        command = [*command_for(source.stem), "-c", source, "-o", folder / f"{source.stem}.o"]
        subprocess.run(command, check=True)
    (folder / "bands.c").write_text("#include <stdint.h>\n" + torus_bands_source())
    return [*folder.glob("*.o"), folder / "bands.c", DRIVER, "-lm", "-o", folder / "driver.exe"]


def output(folder, *runner, **environment):
    command = [*runner, folder / "driver.exe", *FORMATS]
    run = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
    assert run.returncode == 0, run.stderr
    return run.stdout.splitlines()


def level(stem):
    """The 128-bit loops are built as for a release. The others compile much sooner for size."""
    return "-O2" if "simd128" in stem else "-Os"


def test_neon_under_qemu(tmp_path):
    compiler = "aarch64-linux-gnu-gcc"
    need(compiler, "qemu-aarch64")
    files = compiled(tmp_path, lambda stem: [compiler, level(stem), "-ffp-contract=fast"])
    subprocess.run([compiler, "-O1", "-static", *files], check=True)
    assert output(tmp_path, "qemu-aarch64") == ["path 1"]


@pytest.mark.hosts
def test_webassembly_under_node(tmp_path):
    need("clang", "wasm-ld", "node")
    clang = ["clang", "--target=wasm32-wasi", "-msimd128", "-mnontrapping-fptoint"]
    files = compiled(tmp_path, lambda stem: [*clang, "-Os"])
    subprocess.run([*clang, "-Wl,-z,stack-size=1048576", *files], check=True)
    assert output(tmp_path, "node", "-e", NODE_WASI) == ["path 1"]


@pytest.mark.hosts
@pytest.mark.parametrize("like", ["clang-cl", "cl"])
def test_msvc_mode_under_wine(like, tmp_path):
    """For cl, Clang hides its own name, and the sources take the branches that are for MSVC."""
    linker = "x86_64-w64-mingw32-gcc"
    need("clang", linker, "wine")
    for name in ("math.h", "string.h"):
        (tmp_path / name).write_text(WINDOWS_HEADER if name == "math.h" else "#include <math.h>\n")

    def command_for(stem):
        command = ["clang", "--target=x86_64-pc-windows-msvc", "-Os", "-ffreestanding"]
        command += ["-mno-stack-arg-probe", "-fno-math-errno", "-Werror", "-isystem", tmp_path]
        if like == "cl":
            command += ["-U__clang__", "-DQPACK_CPP_LOOPS", "-mxsave"]
            if "avx" in stem:
                processor = "skylake-avx512" if "avx512" in stem else "haswell"
                command += ["-x", "c++", "-std=c++14", f"-march={processor}"]
        return command

    files = compiled(tmp_path, command_for)
    (tmp_path / "floats.c").write_text("int _fltused;\n")
    subprocess.run([linker, "-O1", tmp_path / "floats.c", *files], check=True)
    paths = ["avx2", "avx512"] if like == "cl" else ["simd128", "avx2", "avx512"]
    assert output(tmp_path, "wine", WINEDEBUG="-all", WINEPREFIX=str(tmp_path / "wine")) == [
        f"path {_native.PATHS[path]}" for path in paths if path in _native.PATHS
    ]
