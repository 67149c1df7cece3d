"""Programs written for a release keep working, and what it made still opens.

Each folder here was made by that release, with record.py. 0.1.0 is the commit 5e3e38a.
"""

import ast
import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import qpack
from tests.releases import record
from tests.support import ROOT, example_server
from tests.test_surface import surface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/wire.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def test_the_first_release_is_kept():
    assert RELEASES[0].name == "0.1.0"


@each_release
def test_its_files_and_bytes_give_the_same_values(release):
    assert record.values(release) == json.loads((release / "values.json").read_text())


@each_release
def test_its_program_still_runs_and_writes_the_same_bytes(release, tmp_path):
    record.write_clips(tmp_path)
    assert record.wire() == json.loads((release / "wire.json").read_text())


@each_release
def test_its_files_upgrade_without_a_change_of_value(release, tmp_path):
    for path in release.glob("*.qpk"):
        qpack.merge(tmp_path / path.name, [path])
        before, after = (record.clip_values(own)[1:] for own in (path, tmp_path / path.name))
        assert record.plain(after) == record.plain(before)


@pytest.mark.slow
@each_release
def test_a_client_that_it_exported_talks_to_todays_server(release, tmp_path):
    shutil.copytree(release / "c", tmp_path, dirs_exist_ok=True)
    client = ROOT / "examples/drones/client.c"
    subprocess.run(
        ["cc", "-I.", client, "qpack.c", "-lm", "-o", "client"], cwd=tmp_path, check=True
    )
    with example_server("drones") as (port, served):
        run = subprocess.run(
            [tmp_path / "client", port], capture_output=True, text=True, timeout=40
        )
    assert (run.returncode, run.stderr) == (0, "")
    assert run.stdout.splitlines()[-1] in served


def parameters(text):
    """Returns those that may be positional, in order, and each one's default."""
    arguments = ast.parse(f"def f{re.sub('<[^>]*>', '...', text)}: pass").body[0].args
    ordered = [argument.arg for argument in arguments.posonlyargs + arguments.args]
    defaults = dict.fromkeys(ordered) | dict(
        zip(ordered[::-1], arguments.defaults[::-1], strict=False)
    )
    defaults |= zip((a.arg for a in arguments.kwonlyargs), arguments.kw_defaults, strict=True)
    return ordered, {name: value and ast.unparse(value) for name, value in defaults.items()}


def takes_the_same_calls(old, new):
    (old_order, old_defaults), (order, defaults) = parameters(old), parameters(new)
    added = defaults.keys() - old_defaults.keys()
    return (
        order[: len(old_order)] == old_order
        and all(
            name in defaults and was in (None, defaults[name]) for name, was in old_defaults.items()
        )
        and all(defaults[name] for name in added)
    )


def takes_the_same_words(old, new):
    """Options may be added, and what was required may become optional."""
    was, now = ({word.strip("[]"): word[0] == "[" for word in text.split()} for text in (old, new))
    return all(word in now and now[word] >= was[word] for word in was) and all(
        now[word] for word in now.keys() - was.keys()
    )


def lists_as_much(old, new):
    return set(re.split(", | and a ", old)) <= set(re.split(", | and a ", new))


#: For each form of line in surface.txt: its name and its content, and when a new one keeps it.
FORMS = {
    r"(C: .*)()": str.__eq__,
    r"(\$ qpack(?: schema)?(?: [a-z][\w-]*)?)(.*)": takes_the_same_words,
    r"(\S+ has |\S+ is a |formats: )(.*)": lists_as_much,
    r"([\w.]+)(\(.*\))": takes_the_same_calls,
    r"(.*)()": str.__eq__,
}


def split(line):
    form = next(form for form in FORMS if re.fullmatch(form, line))
    return *re.fullmatch(form, line).groups(), FORMS[form]


def broken(promised, offered):
    today = {name: content for name, content, _ in map(split, offered)}
    lines = zip(promised, map(split, promised), strict=True)
    return [
        line
        for line, (name, was, keeps) in lines
        if name not in today or not keeps(was, today[name])
    ]


@each_release
def test_todays_surface_offers_all_that_it_did(release):
    assert broken((release / "surface.txt").read_text().splitlines(), surface()) == []


@pytest.mark.parametrize(
    ("promised", "offered"),
    [
        ("qpack.f(a)", "qpack.g(a)"),
        ("qpack.f(a, b)", "qpack.f(b, a)"),
        ("qpack.f(a)", "qpack.f(a, b)"),
        ("qpack.f(a=1)", "qpack.f(*, a=1)"),
        ("qpack.f(*, a=1)", "qpack.f(*, a=2)"),
        ("qpack.A has x, y", "qpack.A has x, z"),
        ("qpack.E is a QpackError and a ValueError", "qpack.E is a QpackError"),
        ("$ qpack pack files [--rate]", "$ qpack pack files"),
        ("$ qpack pack files [--rate]", "$ qpack pack files --rate"),
        ("C: int qpack_f(int a)", "C: int qpack_f(long a)"),
    ],
)
def test_a_break_is_noticed(promised, offered):
    assert broken([promised], [offered]) == [promised]
