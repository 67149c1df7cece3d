"""Imports and includes run one way, and no module reaches into another."""

import ast
import graphlib
import os
import re
from functools import cache
from pathlib import Path

import pytest

from tests.support import ROOT

#: Each may import only from earlier rows.
LAYERS = [
    {"errors"},
    {"common", "_native"},
    {"rotations"},
    {"packets"},
    {"snapshots", "streams"},
    {"files", "export"},
    {"analysis"},
    {"cli"},
    {"__main__"},
]
RANK = {name: rank for rank, row in enumerate(LAYERS) for name in row}
#: The other folders of core/ that each may include from.
ROOMS = {
    "base": set(),
    "lanes": {"base"},
    "rotations": {"base", "lanes"},
    "packets": {"base", "rotations"},
    "snapshots": {"base", "rotations", "packets"},
    "streams": {"base", "lanes", "rotations"},
    "playing": {"base", "lanes", "rotations", "packets", "streams"},
}


@cache
def sources(pattern):
    found = sorted(ROOT.glob(pattern))
    assert found
    return {path.relative_to(ROOT): path.read_text("utf-8") for path in found}


@cache
def trees():
    return {path: ast.parse(text) for path, text in sources("qpack/**/*.py").items()}


def imports(path):
    """The files of qpack that a file imports, anywhere in it."""
    found = set()
    for node in ast.walk(trees()[path]):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, path
            modules = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        for module in modules:
            parts = Path(*module.split("."))
            options = (p for at in (parts, parts.parent) for p in (f"{at}.py", at / "__init__.py"))
            found.add(next((Path(p) for p in options if Path(p) in trees()), None))
    return found - {None, path}


def includes(path, text):
    names = re.findall(r'^#include "(.+)"', text, re.M)
    return {Path(os.path.normpath(path.parent / name)) for name in names}


def layer(path):
    return path.parts[1].removesuffix(".py")


def test_python_imports_only_from_lower_layers():
    for path in trees():
        if layer(path) == "__init__":
            continue
        others = {layer(other) for other in imports(path)} - {layer(path)}
        if layer(path) == "cli":
            others.discard("__init__")  # for the version
        assert all(RANK[other] < RANK[layer(path)] for other in others), path


def test_c_includes_only_from_lower_rooms():
    for path, text in sources("qpack/core/**/*.[ch]").items():
        rooms = {other.parent.relative_to("qpack/core").name for other in includes(path, text)}
        assert rooms - {path.parent.name} <= ROOMS[path.parent.name], path


def test_no_files_need_each_other():
    needs = {path: imports(path) for path in trees()}
    needs |= {path: includes(path, text) for path, text in sources("qpack/**/*.[ch]").items()}
    assert set(graphlib.TopologicalSorter(needs).static_order()) == set(needs)


def test_no_module_uses_another_modules_private_names():
    # Named tuples' own methods, and those that the native base classes give their subclasses.
    native = re.findall(r"def (_[a-z]\w+)", (ROOT / "qpack/_native/_core.pyi").read_text())
    common = {"_asdict", "_replace", "_fields", "_native", "_core", *native}
    for path, tree in trees().items():
        own, used = set(common), set()
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef):
                own.add(node.name)
            elif isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name):
                own.add(node.target.id)
            elif isinstance(node, ast.ImportFrom) and node.module.startswith("qpack"):
                used.update(alias.name for alias in node.names)
            elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
                own.add(node.attr)
            elif isinstance(node, ast.Attribute) and ast.unparse(node.value) not in ("self", "cls"):
                used.add(node.attr)
        assert {name for name in used - own if re.match("_[^_]", name)} == set(), path


def test_every_file_opens_by_saying_what_it_is_for():
    assert [path for path, tree in trees().items() if not ast.get_docstring(tree)] == []
    assert [path for path, text in sources("qpack/**/*.[ch]").items() if text[:3] != "/* "] == []


@pytest.mark.parametrize(
    ("pattern", "forbidden"),
    [
        ("qpack/core/*/*.[ch]", r"Python\.h|<stdio\.h>|\b(malloc|calloc|realloc)\("),
        ("qpack/**/*.py", r"^\s*(import|from) (socket|asyncio|scipy)\b"),
        ("spec/reference/*.py", r"^\s*(import|from) (qpack|numpy)\b"),
    ],
)
def test_what_a_layer_must_not_use(pattern, forbidden):
    assert [
        path for path, text in sources(pattern).items() if re.search(forbidden, text, re.M)
    ] == []
