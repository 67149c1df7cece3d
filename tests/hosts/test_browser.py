"""The viewer, the web demo and the guides, in Chromium. Screenshots go to build/screenshots."""

import json
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

import qpack
from tests.clips import walker
from tests.hosts.support import MARKS, run
from tests.manual import follow
from tests.support import ROOT, need

pytestmark = MARKS


def driven(script, address, name):
    need("chromium")
    picture = ROOT / f"build/screenshots/{name}.png"
    printed = run(
        "node", "tests/hosts/browser.js", shutil.which("chromium"), script, address, picture
    )
    found = json.loads(printed)
    assert found["errors"] == []
    return found


def viewed(cli, folder, name, *arguments):
    page = folder / "page.html"
    assert cli("view", *arguments, "-o", page).status == 0
    found = driven("viewer", page.as_uri(), name)
    assert (found["requests"], found["problem"]) == ([page.as_uri()], "")
    assert found["time"].startswith("0.50 /")
    assert found["paused"] == found["scrubbed"] != found["orbited"]
    assert 0 < found["speed"] < 0.13
    return found


def test_a_skeleton_plays_over_its_original_with_its_error(cli, corpus, tmp_path):
    source, packed = corpus / "bvh/cmu_05_11_dance.bvh", tmp_path / "dance.qpk"
    summary = qpack.save(packed, qpack.load(source), max_error=2)
    found = viewed(cli, tmp_path, "dance", packed, source)
    assert min(found["scrubbed"]["blue"], found["scrubbed"]["orange"]) > 1000
    angle, distance = map(float, re.findall(r"peak ([\d.]+)", found["chart"]))
    assert angle == pytest.approx(summary.peak_error["rotation"], rel=1e-3)
    assert 0.5 < distance / summary.peak_distance <= 1.001


def test_a_log_shows_its_trajectory(cli, corpus, tmp_path):
    found = viewed(cli, tmp_path, "log", corpus / "poses/tum_fr1_xyz_groundtruth.txt")
    assert (found["time"], found["chart"]) == ("0.50 / 30.09 s", None)


def test_clips_can_be_chosen_and_their_names_stay_text(cli, tmp_path):
    names = ["</script><script>throw 1</script>", "<img src=x onerror=alert(1)>"]
    clips = [
        replace(walker(frames), name=name) for frames, name in zip((200, 100), names, strict=True)
    ]
    qpack.save(path := tmp_path / "<b>DATA SCRIPT;.qpk", clips)
    found = viewed(cli, tmp_path, "names", path)
    assert (found["title"], found["clips"]) == (path.name, names)
    assert found["lastClip"].endswith(f"/ {clips[1].times[-1]:.2f} s")


def test_the_arena_is_drawn_smoothly_and_takes_input():
    command = [sys.executable, ROOT / "examples/web/server.py", "--port=0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            found = driven("arena", server.stdout.readline().split()[-1], "arena")
        finally:
            server.terminate()
    assert found["blue"] > 5 * found["orange"] > 0
    assert 0 < found["qpack"] < found["json"] / 4
    assert found["inWorker"] == {"ammo": 5}
    # A send moves a player by 0.3. Any other step was drawn between two sends.
    steps = np.abs(np.diff(np.array(found["path"])[:, 1]))
    assert np.count_nonzero(np.abs((steps + 0.15) % 0.3 - 0.15) > 0.02) >= 5


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def serving(folder, port, *arguments):
    with subprocess.Popen([sys.executable, *arguments], cwd=folder) as server:
        try:
            for _ in range(300):
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.1)
            yield
        finally:
            server.kill()


def page_of(folder, port, script, name):
    with serving(folder, port, "-m", "http.server", str(port), "--bind", "127.0.0.1"):
        return driven(script, f"http://127.0.0.1:{port}/", name)


def test_the_guide_to_a_game_ends_with_balls_that_a_click_adds_to(tmp_path):
    follow(ROOT / "docs/guide-game.md", tmp_path)
    web, game = free_port(), free_port()
    for file in (tmp_path / "server.py", tmp_path / "index.html"):
        file.write_text(
            re.sub(
                "8000|8765", lambda old: str(web if old[0] == "8000" else game), file.read_text()
            )
        )
    with serving(tmp_path, game, "server.py"):
        found = page_of(tmp_path, web, "balls", "guide-game")
    assert 0 < int(found["status"].split()[2]) < 31 * 33 / 8  # less than the bare records


def test_the_guide_to_a_character_ends_with_a_robot_that_moves(tmp_path):
    follow(ROOT / "docs/guide-character.md", tmp_path)
    (tmp_path / "node_modules").symlink_to(ROOT / "node_modules")
    found = page_of(tmp_path, free_port(), "robot", "guide-character")
    assert (found["clips"], found["moves"]) == (["walk", "jog"], True)
