"""Builds the two WebAssembly modules that the package ships. ``make wasm`` runs it.

It needs Clang, lld and wasi-libc. Each module ends with a digest of what it was built from.
"""

import hashlib
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from qpack.export.core import netcode_for_wasm, player_files
from qpack.export.js.bundle import RUNTIME

_CLANG = ["clang", "--target=wasm32-wasi"]
_COMPILE = [
    *("-Wall", "-Wno-unused-function", "-Werror", "-fno-math-errno", "-fvisibility=hidden"),
    *("-mnontrapping-fptoint", "-msign-ext", "-mbulk-memory"),
]
#: With no -O here, Clang does not run whichever wasm-opt it finds. Addresses stay below 2**31.
_LINK = [
    "-nostartfiles",
    "-Wl,--export=__wasm_call_ctors",  # or else every function gets a wrapper that calls it
    "-Wl,--no-entry,--export-dynamic,--strip-all,--compress-relocations",
    f"-Wl,--stack-first,-z,stack-size={2**18},--max-memory={2**31}",
]
#: By source. The others are compiled for size.
_LEVELS = {
    "receiver.c": ["-O2"],
    "cubes.c": ["-O2", "-msimd128"],
    "qpack_player.c": ["-Os"],
    "allocator.c": ["-Oz", "-fno-builtin"],
}
MODULES: dict[str, Callable[[], dict[str, str]]] = {
    "netcode": netcode_for_wasm,
    "player": partial(player_files, for_hosts=True),
}


def stamp(name: str) -> bytes:
    """Return the custom section that ends a module built from today's source."""
    recipe = repr((MODULES[name](), _COMPILE, _LEVELS, _LINK))
    content = b"\x06source" + hashlib.sha256(recipe.encode()).digest()[:16]
    return bytes([0, len(content)]) + content


def build(name: str) -> bytes:
    """Return a module's bytes."""
    files = MODULES[name]()
    with tempfile.TemporaryDirectory() as folder:
        for title, source in files.items():
            Path(folder, title).write_text(source, "utf-8")
        sources = [title for title in files if title.endswith(".c")]
        for title in sources:
            command = [*_CLANG, *_COMPILE, *_LEVELS.get(title, ["-Oz"]), "-c", title]
            subprocess.run([*command, "-o", f"{title}.o"], cwd=folder, check=True)
        objects = [f"{title}.o" for title in sources]
        subprocess.run([*_CLANG, *_LINK, *objects, "-o", "out"], cwd=folder, check=True)
        return Path(folder, "out").read_bytes() + stamp(name)


if __name__ == "__main__":
    for module in MODULES:
        (RUNTIME / f"{module}.wasm").write_bytes(build(module))
