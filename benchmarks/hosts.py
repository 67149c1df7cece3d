"""The exported clients: their sizes, and their speed beside a plain loop, Colyseus and three.js."""

import gzip
import json
import shutil
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import qpack
from benchmarks import data
from benchmarks.harness import BUILD, heading, show, target
from benchmarks.snapshots import CUBE, read_recording
from benchmarks.worlds import WORLD
from qpack.export.c.files import c_player_files
from qpack.export.catalog import Catalog
from qpack.export.js.files import js_files, js_player_files
from qpack.packets.schema import read_schema_file
from qpack.packets.toml import WorldTable
from tests.hosts.builds import cortex_m4_bytes, write_files

HERE = Path(__file__).parent
CLIP, FRAMES = "bvh/cmu_01_01_jumps.bvh", 1024  # one chunk


def sizes(folder: Path) -> None:
    heading("Sizes, kB")
    arena = Catalog(*read_schema_file(BUILD.parent / "examples/netcode/arena.toml"))
    for name, files in (("the arena", js_files("arena", arena)), ("the player", js_player_files())):
        scripts = [text for title, text in files.items() if title.endswith(".js")]
        size = sum(len(gzip.compress(text.encode(), 9)) for text in scripts)
        target(f"JavaScript for {name}, each file gzipped", size / 1000, 50)
    if shutil.which("arm-none-eabi-gcc"):
        found = cortex_m4_bytes(folder)
        show({f"Cortex-M4 code and data, {name}": size / 1000 for name, size in found.items()}, "")


def in_c(folder: Path) -> None:
    heading("A pose in a decoded chunk, in C")
    write_files(folder, c_player_files())
    sources = [HERE / "player_loop.c", "qpack_player.c"]
    subprocess.run(["cc", "-O2", "-fno-math-errno", "-I.", *sources, "-lm"], cwd=folder, check=True)
    printed = subprocess.check_output(folder / "a.out", input=(folder / "clip.qpk").read_bytes())
    ours, plain, memory, _ = map(float, printed.split())
    show({"qpack_player_sample": ours, "a normalised lerp of raw float32 keys": plain})
    target("qpack / the plain loop", ours / plain, 1.5)
    show({"the player's memory": memory / 1000}, "kB")


def under_node(folder: Path) -> None:
    heading("Under Node")
    if not (BUILD.parent / "node_modules/@colyseus").exists():
        print("  skipped: run `make node_modules`")
        return
    catalog = Catalog([(CUBE, None)], True, [WorldTable(WORLD.name, [CUBE], [])])
    write_files(folder / "netcode", js_files("cubes", catalog))
    write_files(folder / "player", js_player_files())
    sender, codec = qpack.WorldSender(WORLD, reliable=True), qpack.RotationCodec("cube:26")
    datagrams, codes = [], []
    for tick, columns in enumerate(read_recording()[1]):
        snapshot = WORLD.snapshot(tick, {"cube": (np.arange(len(columns["position"])), columns)})
        datagrams.append(b"".join(sender.encode(snapshot)).hex())
        steps = np.trunc(columns["position"] * 512 + np.copysign(0.5, columns["position"]))
        codes.append(np.c_[steps, codec.encode(columns["rotation"])].astype(int).tolist())
    (folder / "given.json").write_text(json.dumps({"datagrams": datagrams, "codes": codes}))
    times = json.loads(subprocess.check_output(["node", HERE / "hosts.js", folder]))
    receiving, sampling = times["receiving"], times["sampling"]
    names = {
        "receiving a tick of the cubes": receiving["receive"],
        "the same, and state() of all 901 as floats": receiving["state"],
        "@colyseus/schema decoding a tick of codes": receiving["peer"],
        "sampling a pose": sampling["ours"],
        "three.js's AnimationMixer": sampling["peer"],
    }
    show(names, "µs")
    target("receiving / Colyseus", receiving["receive"] / receiving["peer"], 1)
    target("sampling / three.js", sampling["ours"] / sampling["peer"], 0.5)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        sizes(folder := Path(name))
        for source in data.find(CLIP, data.RECORDING)[:1]:
            [clip] = qpack.load(source)
            tracks = [
                replace(t, times=t.times[:FRAMES], values=t.values[:FRAMES]) for t in clip.tracks
            ]
            qpack.save(folder / "clip.qpk", replace(clip, tracks=tracks))
            in_c(folder)
            under_node(folder)


if __name__ == "__main__":
    main()
