"""Runs the blocks of the manual's pages, as a reader would."""

import os
import re
import subprocess
import sys
from typing import NamedTuple

from tests.support import ROOT

PROGRAMS = {"c": "main.c", "js": "main.js", "csharp": "Main.cs"}


class Block(NamedTuple):
    language: str
    file: str  # the name that the reader is to save it under, if any
    text: str


def blocks(page):
    pattern = r'^```(\w*)(?: title="(.*?)")?\n(.*?)^```'
    return [Block(*found) for found in re.findall(pattern, page.read_text("utf-8"), re.M | re.S)]


def follow(page, folder):
    """Saves a page's files, and runs its Python and then its commands.

    Each line of a text block must be among those that the commands print.
    """
    code = dict.fromkeys(["python", "sh", "text", *PROGRAMS], "")
    for language, file, text in blocks(page):
        if file:
            (folder / file).write_text(text, "utf-8")
        else:
            code[language] += text
    for language, name in PROGRAMS.items():
        (folder / name).write_text(code[language], "utf-8")
    (folder / "package.json").write_text('{"type": "module"}')
    (folder / "examples").symlink_to(ROOT / "examples")
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])

    def output(*command):
        environment = os.environ | {"PATH": path}
        run = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert run.returncode == 0, run.stdout + run.stderr
        return run.stdout.splitlines()

    if code["python"]:
        assert output(sys.executable, "-c", code["python"] + "print('done')")[-1] == "done"
    if page.name == "README.md":  # its commands build and test, so CI itself runs them
        commands = [line.partition("#")[0].strip() for line in code["sh"].splitlines()]
        assert [c for c in commands if c not in (ROOT / ".ci/run").read_text()] == []
    else:
        printed = output("sh", "-ec", code["sh"])
        assert [line for line in code["text"].splitlines() if line not in printed] == []
