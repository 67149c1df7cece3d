import re
import subprocess
import sys

import pytest

from tests.hosts.support import MARKS
from tests.manual import blocks, follow
from tests.support import ROOT, example_server

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]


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


def with_marks(page):
    needs_hosts = {"js", "csharp"} & {block.language for block in blocks(page)}
    return pytest.param(page, marks=MARKS if needs_hosts else [], id=page.name)


@pytest.mark.parametrize("page", list(map(with_marks, filter(blocks, PAGES))))
def test_every_block_of_the_manual_runs(page, tmp_path):
    follow(page, tmp_path)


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
