"""Imports run one way."""

import re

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


def sources(pattern):
    found = sorted(ROOT.glob(pattern))
    assert found
    return [(path, path.read_text("utf-8")) for path in found]


def test_python_imports_only_from_lower_layers():
    for path, text in sources("qpack/**/*.py"):
        if (own := path.relative_to(ROOT).parts[1].removesuffix(".py")) == "__init__":
            continue
        assert not re.search(r"^\s*from \.", text, re.M), path
        assert own == "cli" or not re.search(r"^\s*import qpack$", text, re.M), path
        names = re.findall(r"^\s*(?:from|import) qpack\.(\w+)", text, re.M)
        names += (
            ", ".join(re.findall(r"^\s*from qpack import (.*)", text, re.M))
            .replace(",", "")
            .split()
        )
        assert [name for name in names if name != own and RANK[name] >= RANK[own]] == [], path


@pytest.mark.parametrize(
    ("pattern", "forbidden"),
    [
        ("qpack/core/*.[ch]", r'Python\.h|<stdio\.h>|"\.\./|\b(malloc|calloc|realloc)\('),
        ("qpack/**/*.py", r"^\s*(import|from) (socket|asyncio|scipy)\b"),
        ("spec/reference/*.py", r"^\s*(import|from) (qpack|numpy)\b"),
    ],
)
def test_what_a_layer_must_not_use(pattern, forbidden):
    assert [path for path, text in sources(pattern) if re.search(forbidden, text, re.M)] == []
