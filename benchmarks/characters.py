"""Keyed characters: .qpk against `gltfpack -cc` with gzip, at no greater a distance.

Both sides hold the nodes with their names, and the animations: of gltfpack's file, all else is cut
away. qpack's bounds are the peak errors that gltfpack's result has at the original's keys.
"""

import gzip
import io
import json
import shutil
import subprocess
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import qpack
from benchmarks import data
from benchmarks.harness import BUILD, heading, target
from qpack.files.gltf.document import Gltf
from qpack.files.gltf.model import Model
from qpack.files.gltf.writer import write_container
from tests.characters import distances, size_of

NODE = BUILD.parent
MESHOPT = "EXT_meshopt_compression"
LONE_SHELL = 1.0  # for a model whose nodes have no bones between them

DECOMPRESS = """
import fs from 'fs';
import { MeshoptDecoder } from 'three/examples/jsm/libs/meshopt_decoder.module.js';
await MeshoptDecoder.ready;
const [views, source] = [JSON.parse(process.argv[1]), fs.readFileSync(0)], parts = [];
for (const v of views) {
  const start = v.byteOffset ?? 0, packed = source.subarray(start, start + v.byteLength);
  const out = v.mode ? new Uint8Array(v.count * v.byteStride) : packed;
  if (v.mode) MeshoptDecoder.decodeGltfBuffer(out, v.count, v.byteStride, packed, v.mode, v.filter);
  parts.push(out);
}
process.stdout.write(Buffer.concat(parts));
"""


def glb(document: dict[str, Any], parts: list[bytes]) -> bytes:
    write_container(file := io.BytesIO(), document, [p + bytes(-len(p) % 4) for p in parts])
    return file.getvalue()


def run_gltfpack(path: Path, folder: Path) -> Gltf:
    """Nodes and animations get the names that qpack gives them, so that they can be matched."""
    model = Model(path.read_bytes(), path.parent)
    for what in ("node", "animation"):
        for number, item in enumerate(model.json[f"{what}s"]):
            item.setdefault("name", f"{what} {number}")
    with open(folder / "in.glb", "wb") as file:
        model.write(file)
    command = [NODE / "node_modules/.bin/gltfpack", "-cc", "-kn", "-i", "in.glb", "-o", "out.glb"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return Gltf((folder / "out.glb").read_bytes(), folder)


def animation_only(file: Gltf) -> tuple[bytes, bytes]:
    """Return the nodes and animations as a GLB file: still compressed, and decompressed."""
    samplers = [s for animation in file.json["animations"] for s in animation["samplers"]]
    used = sorted({sampler[key] for sampler in samplers for key in ("input", "output")})
    for sampler in samplers:
        sampler |= {key: used.index(sampler[key]) for key in ("input", "output")}
    accessors = [file.json["accessors"][number] for number in used]
    numbers = sorted({accessor["bufferView"] for accessor in accessors})
    for accessor in accessors:
        accessor["bufferView"] = numbers.index(accessor["bufferView"])
    views = [file.json["bufferViews"][number] for number in numbers]
    nodes = [{k: v for k, v in n.items() if k not in ("mesh", "skin")} for n in file.json["nodes"]]
    document = {"asset": {"version": "2.0"}, "nodes": nodes, "accessors": accessors}
    document |= {"animations": file.json["animations"], "bufferViews": views}

    packed = [view.get("extensions", {}).get(MESHOPT, view) for view in views]  # some are plain
    parts = [file.buffer(0)[own.get("byteOffset", 0) :][: own["byteLength"]] for own in packed]
    command = ["node", "--input-type=module", "-e", DECOMPRESS, json.dumps(packed)]
    plain = subprocess.check_output(command, input=file.buffer(0), cwd=NODE)
    ends = np.cumsum([0] + [view["byteLength"] for view in views]).tolist()
    plain_views = [
        {"buffer": 0, "byteOffset": start, "byteLength": view["byteLength"]}
        for start, view in zip(ends, views, strict=False)
    ]
    changes = {"bufferViews": plain_views, "buffers": [{"byteLength": len(plain)}]}
    return glb(document, parts), glb(document | changes, [plain])


def on_joints_of(clip: qpack.Clip, other: qpack.Clip) -> qpack.Clip:
    """gltfpack numbers nodes anew, and moves a mesh with its weights to a child."""
    places = {joint.name: index for index, joint in enumerate(clip.joints)}

    def place(index: int) -> int:
        joint = other.joints[index]
        return places[joint.name] if joint.name in places else place(joint.parent)

    return replace(clip, tracks=[replace(t, joint=place(t.joint)) for t in other.tracks])


def peaks(clips: list[qpack.Clip], others: list[qpack.Clip], shell: float) -> tuple[float, float]:
    """Return the peak distance, and the peak error of a weight."""
    distance = weight = 0.0
    for clip, other in zip(clips, others, strict=True):
        distance = max(distance, distances(clip, other, shell).max())
        for track in (track for track in clip.tracks if track.kind == "weights"):
            found = other.track(track.joint, "weights").sample(track.times)
            weight = max(weight, np.abs(found - track.values).max())
    return distance, weight


def compare(path: Path, folder: Path) -> None:
    clips = qpack.load(path)
    shell = 0.03 * size_of(clips[0]) or LONE_SHELL
    compressed, plain = animation_only(run_gltfpack(path, folder))
    (folder / "plain.glb").write_bytes(plain)
    by_name = {clip.name: clip for clip in qpack.load(folder / "plain.glb")}
    theirs = [
        on_joints_of(clip, by_name.get(clip.name, replace(clip, tracks=()))) for clip in clips
    ]
    distance, weight = peaks(clips, theirs, shell)

    bounds = {"max_distance": distance or None, "max_weight_error": weight or None}
    size = qpack.save(folder / "ours.qpk", clips, shell=shell, **bounds).bytes
    found = peaks(clips, qpack.load(folder / "ours.qpk"), shell)
    if found[0] > distance or found[1] > weight:
        raise RuntimeError(f"qpack is {found} off, and gltfpack only {distance, weight}")
    peer = len(gzip.compress(compressed, 9))
    target(f"{path.name}, within {distance or weight:.2g}: {size:,} / {peer:,}", size / peer, 1)


def main() -> None:
    heading("Keyed characters: bytes, against gltfpack -cc with gzip")
    paths = data.find(*(model.name for model in data.MODELS))
    if not paths:
        return
    with warnings.catch_warnings(action="ignore"), tempfile.TemporaryDirectory() as folder:
        bounds = {"max_translation_error": 1e-4, "max_scale_error": 1e-4}
        size = qpack.save(io.BytesIO(), qpack.load(paths[0]), **bounds).bytes
        target(f"{paths[0].name} at 0.1 degrees and 0.0001 units, kB", size / 1000, 125)
        if not shutil.which("node") or not (NODE / "node_modules/gltfpack").exists():
            print("  skipped: run `make node_modules`")
            return
        for path in sorted(paths[0].parent.rglob("*.gl*")):
            compare(path, Path(folder))


if __name__ == "__main__":
    main()
