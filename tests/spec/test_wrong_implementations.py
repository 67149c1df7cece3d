"""The vectors tell a right implementation from one with a single, plausible mistake."""

import importlib
import shutil

import pytest

from tests.spec.library import from_json, schema_of
from tests.spec.test_packets import FORMS
from tests.spec.test_rotations import same_bits
from tests.support import ROOT, vectors

MISTAKES = {
    "none": ("bits.py", "import", "import"),
    "cube rounds halves to even": ("rotations.py", "floor(s[j] / 2 + 0.5)", "round(s[j] / 2)"),
    "cube takes the odd point on a tie": ("rotations.py", "> 1.5:", ">= 1.5:"),
    "the grid truncates toward zero": ("grid.py", "floor(p * H)", "int(p * H)"),
    "torus rounds halves to even": ("torus.py", "floor(u[n] + 0.5)", "round(u[n])"),
    "unity-ngo rounds halves up": (
        "engines.py",
        "round(f(abs(v) * E))",
        "floor(f(abs(v) * E) + 0.5)",
    ),
    "a float rounds halves to even": (
        "records.py",
        "floor(abs(x / step) + 0.5)",
        "round(abs(x / step))",
    ),
    "a float multiplies by 1 / step": ("records.py", "abs(x / step)", "abs(x * (1 / step))"),
    "the last of the largest wins": (
        "grid.py",
        "sizes.index(max(sizes))",
        "3 - sizes[::-1].index(max(sizes))",
    ),
    "an engine's last of the largest wins": (
        "engines.py",
        "max(range(4),",
        "max(range(3, -1, -1),",
    ),
    "fields fill from the top": ("bits.py", "reversed(self._fields)", "self._fields"),
    "bytes are big-endian": (
        "bits.py",
        "(padding + run).tobytes()[::-1]",
        "(padding + run).tobytes()",
    ),
}


def wrong_answers(rotations, records, schemas):
    for case in (case for case in vectors("rotations") if "refused" not in case):
        if "rotations" in case:
            yield rotations.pack(case["format"], case["rotations"]).hex() != case["bytes"]
        else:
            yield f"{rotations.encode(case['format'], case['rotation']):x}" != case["code"]
            yield not same_bits(
                rotations.decode(case["format"], int(case["code"], 16)), case["decoded"]
            )
    for case in (case for case in vectors("packets") if {"values", "record"} <= set(case)):
        values = from_json(schema_of(form := FORMS[case["schema"]]), case["values"])
        yield records.encode(schemas.parse(form), values).hex() != case["record"]


@pytest.mark.parametrize("mistake", MISTAKES)
def test_the_vectors_catch(mistake, tmp_path, monkeypatch):
    name, (file, right, wrong) = f"spec{list(MISTAKES).index(mistake)}", MISTAKES[mistake]
    shutil.copytree(
        ROOT / "spec", tmp_path / name, ignore=shutil.ignore_patterns("vectors", "*.pyc")
    )
    source = tmp_path / name / "reference" / file
    assert right in source.read_text()
    source.write_text(source.read_text().replace(right, wrong))
    monkeypatch.syspath_prepend(tmp_path)
    modules = (
        importlib.import_module(f"{name}.reference.{m}")
        for m in ("rotations", "records", "schemas")
    )
    assert any(wrong_answers(*modules)) == (mistake != "none")
