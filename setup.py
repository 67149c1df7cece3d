"""Builds the C core. Everything else is in pyproject.toml."""

import sys
from glob import glob

from setuptools import Extension, setup

# The sources choose their own instruction sets and forbid fused multiply-add themselves, so
# these flags only affect speed.
FLAGS = (
    []
    if sys.platform == "win32"
    else ["-O3", "-fno-math-errno", "-fno-trapping-math", "-fvisibility=hidden"]
)

setup(
    ext_modules=[
        Extension(
            "qpack._native._core",
            sources=sorted(glob("qpack/*/*.c")),
            depends=sorted(glob("qpack/*/*.h")),
            extra_compile_args=FLAGS,
        )
    ]
)
