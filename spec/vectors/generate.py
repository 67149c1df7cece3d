"""Writes any vector file that is missing. Existing ones are released, and never rewritten."""

import json
from pathlib import Path

from . import (
    packet_cases,
    rotation_cases,
    schema_cases,
    snapshot_cases,
    stream_2_cases,
    stream_cases,
    world_cases,
)

SOURCES = {
    "rotations": rotation_cases,
    "packets": packet_cases,
    "schemas": schema_cases,
    "snapshots": snapshot_cases,
    "streams": stream_cases,
    "streams-2": stream_2_cases,
    "worlds": world_cases,
}


def main() -> None:
    for name, source in SOURCES.items():
        path = Path(__file__).with_name(f"{name}.jsonl")
        if not path.exists():
            lines = [
                json.dumps(case, separators=(",", ":"), allow_nan=False) for case in source.cases()
            ]
            path.write_text("\n".join(lines) + "\n")
            print(f"{path.name}: {len(lines)} cases")


if __name__ == "__main__":
    main()
