"""Builds the C core. Everything else is in pyproject.toml."""

import hashlib
import os
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError

# The sources choose their own instruction sets and forbid fused multiply-add themselves, so these
# flags only affect speed and size. Debug information would be nine tenths of the extension.
if sys.platform == "win32":
    COMPILE_FLAGS = []
else:
    COMPILE_FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-fvisibility=hidden"]
LINK_FLAGS = ["-s"] if sys.platform == "linux" else []
#: MSVC has the vector paths only in C++: see core/lanes/operators.h.
MSVC_VECTORS = "/DQPACK_CPP_LOOPS"

OBJECTS = Path("build/objects")
#: All but the player's, which only exported programs run.
SOURCES = sorted([*Path("qpack/_native").glob("*.c"), *Path("qpack/core").glob("*/*.c")])


def with_includes(source: Path) -> set[Path]:
    """Return a file and all that it includes from this project, at any depth."""
    found, pending = set(), [source]
    while pending:
        path = Path(os.path.normpath(pending.pop()))
        if path not in found:
            found.add(path)
            names = re.findall(r'^#include "(.+)"', path.read_text("utf-8"), re.M)
            pending += [path.parent / name for name in names]
    return found


def as_cpp(source: Path) -> Path:
    """Return a C++ file that includes a source. setuptools chooses the language by the suffix."""
    wrapper = OBJECTS / f"{source.stem}.cpp"
    wrapper.write_text(f'#include "../../{source.as_posix()}"\n', "utf-8")
    return wrapper


class BuildCore(build_ext):
    """Compiles on every core, and only what has changed since the last build."""

    def object_for(self, source: Path, flags: list[str]) -> str:
        """Compile a source, unless the same text has been compiled in the same way before."""
        command = getattr(self.compiler, "compiler_so", self.compiler.compiler_type)
        recipe = command, flags, self.compiler.include_dirs, self.plat_name, sys.version
        digest = hashlib.sha256(repr((source.as_posix(), recipe)).encode())
        for path in sorted(with_includes(source)):
            digest.update(path.read_bytes())
        target = OBJECTS / (digest.hexdigest()[:32] + self.compiler.obj_extension)
        if not target.exists():
            sys.stderr.write(f"compiling {source}\n")
            processor = source.stem.partition("_")[2]
            if MSVC_VECTORS in flags and processor in ("avx2", "avx512"):
                source, flags = as_cpp(source), [*flags, f"/arch:{processor.upper()}"]
            [made] = self.compiler.compile([str(source)], self.build_temp, extra_postargs=flags)
            self.move_file(made, str(target))
        return str(target)

    def objects_for(self, extension: Extension, flags: list[str]) -> list[str]:
        # The array loops take far the longest, so they start first.
        sources = sorted(extension.sources, key=lambda source: "loops_" not in source)
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            return list(pool.map(lambda source: self.object_for(Path(source), flags), sources))

    def build_extension(self, extension: Extension) -> None:
        OBJECTS.mkdir(parents=True, exist_ok=True)
        objects = []
        if self.compiler.compiler_type == "msvc":
            if not self.compiler.initialized:  # which threads would race to do
                self.compiler.initialize()
            try:
                objects = self.objects_for(extension, [MSVC_VECTORS])
            except CompileError:
                sys.stderr.write("MSVC refused the vector paths, so qpack is built without them\n")
        self.compiler.link_shared_object(
            objects or self.objects_for(extension, extension.extra_compile_args),
            self.get_ext_fullpath(extension.name),
            libraries=self.get_libraries(extension),
            extra_postargs=extension.extra_link_args,
            export_symbols=self.get_export_symbols(extension),
            build_temp=self.build_temp,
        )

    def finalize_options(self) -> None:
        super().finalize_options()
        self.force = True  # always link: an object that is used again may be older than the last


setup(
    cmdclass={"build_ext": BuildCore},
    ext_modules=[
        Extension(
            "qpack._native._core",
            sources=[path.as_posix() for path in SOURCES if not path.match("core/playing/*")],
            extra_compile_args=COMPILE_FLAGS,
            extra_link_args=LINK_FLAGS,
        )
    ],
)
