"""The CPython binding of ``core/``, and the choice of vector path."""

import os

try:
    from qpack._native import _core as core
except ImportError as error:
    _checkout = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))
    raise ImportError(
        f"qpack's C core has not been built for this Python in {_checkout}. "
        "Run `make build` there and use .venv/bin/python, or run `pip install -e .` there. "
        "If you have run `pip install .`, start Python from another folder."
    ) from error

__all__ = ["FAMILIES", "PATH", "PATHS", "core", "path_number"]

FAMILIES, PATHS = core.FAMILIES, core.PATHS

#: The path that arrays run on: the widest available, unless QPACK_SIMD names another.
PATH = os.environ.get("QPACK_SIMD", "").strip().lower() or list(PATHS)[-1]
if PATH not in PATHS:
    raise ImportError(f"QPACK_SIMD is {PATH!r}, but this machine can run only: {', '.join(PATHS)}")


def path_number() -> int:
    """Return ``PATH`` as the core's ``qpack_path``."""
    return PATHS[PATH]
