import os
import re
import subprocess
import sys
from typing import NamedTuple

import pytest

from tests.hosts.support import MARKS
from tests.support import ROOT, example_server

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def run(*arguments, cwd=ROOT):
    result = subprocess.run([sys.executable, *arguments], cwd=cwd, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_the_packets_example_upgrades_an_old_record():
    output = run("examples/packets.py")
    assert "'stance': 'standing'" in output
    assert "bad checksum" in output


def test_the_animation_example_samples_its_recording():
    assert "5.617]" in run("examples/animation.py")


@pytest.mark.slow
def test_the_dataset_example_packs_on_a_local_cluster_and_learns():
    output = run("examples/dataset.py")
    first, last = map(float, re.findall(r"loss (.*)", output))
    assert output.startswith("12 clips in")
    assert last < first / 10


def test_a_match_in_the_arena_is_played_and_replayed(tmp_path):
    replay = tmp_path / "match"
    with example_server("netcode", "--seconds=3", "--record", replay) as (port, server_output):
        output = run("examples/netcode/client.py", "--port", port, "--loss", "0.2")
    assert re.match(r"[1-9]\d* shots, [1-9]\d* respawns", output)
    assert output.splitlines()[-1] == server_output[-1]
    for seconds in ("0", "1.99", "2", "2.01", "9"):  # its segments meet at 2
        assert 1 < run("examples/netcode/replay.py", replay, seconds).count("O") <= 16


class Block(NamedTuple):
    language: str
    file: str  # the name that the reader is to save it under, if any
    text: str


def blocks(page):
    pattern = r'^```(\w*)(?: title="(.*?)")?\n(.*?)^```'
    return [Block(*found) for found in re.findall(pattern, page.read_text("utf-8"), re.M | re.S)]


def with_marks(page):
    needs_hosts = {"js", "csharp"} & {block.language for block in blocks(page)}
    return pytest.param(page, marks=MARKS if needs_hosts else [], id=page.name)


@pytest.mark.parametrize("page", list(map(with_marks, filter(blocks, PAGES))))
def test_every_block_of_the_manual_runs(page, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)
    code = {"python": "", "c": "", "js": "", "csharp": "", "sh": ""}
    for language, file, text in blocks(page):
        if file:
            (tmp_path / file).write_text(text, "utf-8")
        else:
            code[language] += text
    assert run("-c", code["python"] + "print('done')", cwd=tmp_path).endswith("done\n")
    if page.name == "README.md":  # its commands build and test, so CI itself runs them
        commands = [line.partition("#")[0].strip() for line in code["sh"].splitlines()]
        assert [c for c in commands if c not in (ROOT / ".ci/run").read_text()] == []
    else:
        for name, language in (("main.c", "c"), ("main.js", "js"), ("Main.cs", "csharp")):
            (tmp_path / name).write_text(code[language])
        (tmp_path / "package.json").write_text('{"type": "module"}')
        subprocess.run(["sh", "-ec", code["sh"]], cwd=tmp_path, check=True)


def test_every_link_of_the_manual_leads_somewhere():
    for page in [*PAGES, *(ROOT / "spec").rglob("*.md")]:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / (path or page.name)
            assert target.exists(), (page, path)
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M) if anchor else [""]
            assert anchor in [
                re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles
            ], (page, anchor)


def test_the_matrix_study_ranks_the_methods():
    rows = [line.split() for line in run("examples/matrix_study.py", "--count=20000").splitlines()]
    reduced, unreduced = ({row[0]: float(row[i]) for row in rows[1:9]} for i in (1, 2))
    assert unreduced["day"] == unreduced["branch_free"] < reduced["day"] < 0.00005
    assert reduced["all_elements"] < reduced["standard"] < reduced["almost_branch_free"]
    assert reduced["small_angle"] > reduced["magnitudes_and_signs"] > 0.01
    assert float(rows[-1][1]) == pytest.approx(0.797, abs=0.01)
