"""Prints pip constraints that hold each dependency of qpack to the lowest version it declares."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in project["dependencies"] + extras["plot"] + extras["pcap"]:
    name, lowest = requirement.split(">=")
    print(f"{name}=={lowest}")
print("pyarrow<21")  # for the tests: later ones need numpy 2, and do not declare it
