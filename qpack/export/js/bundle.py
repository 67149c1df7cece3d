"""Joins the modules of ``runtime/`` into one file, with their WebAssembly inside it."""

import re
from pathlib import Path

RUNTIME = Path(__file__).with_name("runtime")
_IMPORT = re.compile(r"^import [^;]*;\n", re.M)
_COMMENT = re.compile(r"/\*\*.*?\*/ ?|^ *//[^\n]*", re.M | re.S)
#: A byte is the character whose low byte is 35 more. The commonest are then plain ASCII, and none
#: needs an escape or can end a script in a page. This compresses a fifth better than base64.
_CHARACTERS = [
    chr(b + 35) if b < 91 and chr(b + 35) not in "<\\" else chr(256 + (b + 35) % 256)
    for b in range(256)
]


def joined(*names: str | Path) -> str:
    """Return some files as one, without their imports of each other."""
    return "".join(_IMPORT.sub("", (RUNTIME / name).read_text("utf-8")) for name in names)


def _tight(line: str) -> str:
    """Drop the spaces around punctuation, unless the line may hold a string or a pattern."""
    return line if re.search("[\"'`/]", line) else re.sub(" ?([=,{}()<>?:&|*;]) ?", r"\1", line)


def bundle(wasm: str, *names: str | Path) -> str:
    """Return an ES module that needs no other. It has no comments or indentation."""
    module = "".join(_CHARACTERS[byte] for byte in (RUNTIME / f"{wasm}.wasm").read_bytes())
    lines = _COMMENT.sub("", joined("core.js", *names)).splitlines()
    return f'const wasm = "{module}";\n' + "".join(
        f"{_tight(line.strip())}\n" for line in lines if line.strip()
    )
