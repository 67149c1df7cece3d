"""MkDocs hooks: brings in the pages that live outside docs/, and writes the API reference.

Pages link to each other by their places in the repository, so that they read well there too.
"""

import posixpath
import re
from pathlib import Path
from typing import Any

from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files

import qpack

ROOT = Path(__file__).resolve().parents[1]
LINK = re.compile(r"(!?)\[([^\]\[]*)\]\((?!https?:|#)([^)#\s]+)(#[^)]*)?\)")
OUTSIDE = [*ROOT.glob("*.md"), *ROOT.glob("spec/**/*.md")]


def place_of(path: Path) -> str | None:
    """Return where a file of the repository is in the site, if it is there."""
    if path.is_relative_to(ROOT / "docs"):
        return path.relative_to(ROOT / "docs").as_posix()
    if path in OUTSIDE:
        return path.relative_to(ROOT).as_posix().replace("README", "index").lower()
    return None


def api_reference() -> str:
    """Return a page on which mkdocstrings shows every public name, from its docstring."""
    lines = ["# API reference", "", "Every public name. `help()` shows the same text.", ""]
    for module in (qpack, qpack.rotations):
        names = [name for name in module.__all__ if callable(getattr(module, name))]
        lines += [f"::: {module.__name__}.{name}" for name in names]
    return "\n".join(lines)


def on_files(files: Files, config: Any) -> Files:
    for path in OUTSIDE:
        files.append(File.generated(config, str(place_of(path)), abs_src_path=str(path)))
    files.append(File.generated(config, "api.md", content=api_reference()))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    def relinked(link: re.Match[str]) -> str:
        mark, text, address, anchor = link.groups("")
        target = (Path(page.file.abs_src_path).parent / address).resolve()
        if not target.exists():
            raise PluginError(f"{page.file.src_uri} links to {address}, which does not exist")
        place = place_of(target)
        if place is None:  # source code, which the site does not hold
            name = target.relative_to(ROOT).as_posix()
            return f"`{name}`" if name.endswith(text.strip("`/")) else f"{text} (`{name}`)"
        relative = posixpath.relpath(place, posixpath.dirname(page.file.src_uri) or ".")
        return f"{mark}[{text}]({relative}{anchor})"

    return LINK.sub(relinked, markdown) if page.file.abs_src_path else markdown
