import re
import subprocess
import sys

import pytest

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


def test_the_server_and_the_client_end_with_the_same_world():
    with example_server() as (port, server_output):
        output = run("examples/netcode/client.py", "--port", port, "--loss", "0.2")
    assert "kbit/s" in output
    assert output.splitlines()[-1] == server_output[-1]


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in p.read_text()], ids=lambda p: p.name
)
def test_the_python_in_the_manual_runs(page, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    blocks = re.findall(r"^```python\n(.*?)^```", page.read_text(), re.M | re.S)
    assert run("-c", "\n".join([*blocks, "print('done')"]), cwd=tmp_path).endswith("done\n")


def test_the_matrix_study_ranks_the_methods():
    rows = [line.split() for line in run("examples/matrix_study.py", "--count=20000").splitlines()]
    reduced, unreduced = ({row[0]: float(row[i]) for row in rows[1:9]} for i in (1, 2))
    assert unreduced["day"] == unreduced["branch_free"] < reduced["day"] < 0.00005
    assert reduced["all_elements"] < reduced["standard"] < reduced["almost_branch_free"]
    assert reduced["small_angle"] > reduced["magnitudes_and_signs"] > 0.01
    assert float(rows[-1][1]) == pytest.approx(0.797, abs=0.01)
