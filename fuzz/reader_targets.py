"""Targets for the Python readers. Each gives its seeds and a function of bytes.

Whatever a reader accepts must then go through the writers too.
"""

import gzip
import io
import json
import struct
import tempfile
import zlib
from contextlib import suppress
from pathlib import Path

import dpkt
import numpy as np

import qpack
from fuzz.core_targets import resealed
from qpack.analysis.contents import survey
from qpack.export.c.files import c_files
from qpack.export.catalog import Catalog
from qpack.export.csharp.files import csharp_files
from qpack.export.js.files import js_files
from qpack.files import captures as capture_files
from qpack.files.gltf.binding import insert, strip
from qpack.files.gltf.skin import skin_reach
from qpack.files.hints import Hints, hints_of
from qpack.files.loading import read_file, reading
from qpack.files.saving import export_clips
from qpack.packets import toml as toml_files
from qpack.packets.registry import registry_of
from qpack.streams import blocks
from qpack.streams.skeleton import Skeleton
from tests.characters import character
from tests.clips import packed, walker
from tests.files import test_captures as sample
from tests.files.test_bvh import BVH
from tests.files.test_gltf import model
from tests.files.test_models import puppet
from tests.files.test_poses import PLAIN, ROWS
from tests.schemas import samples
from tests.support import ROOT, vectors

ARENA = ROOT / "examples/netcode/arena.toml"
SEPARATOR = b"\xa5\x5a\xa5"
HINTS = [
    Hints(),
    hints_of(order="wxyz"),
    hints_of(skip_gaps=True),
    hints_of(rotation="euler:ZYX:deg", time_unit="ms"),
    hints_of(by=2, time=1, rate=50),
]
FOLDER = tempfile.TemporaryDirectory()


def written(suffix, clip=None):
    export_clips(file := io.BytesIO(), suffix, [clip or walker(3)])
    return file.getvalue()


def rewrite(clips, choice):
    with suppress(qpack.EncodeError):
        if choice % 8 < 4:
            export_clips(io.BytesIO(), (".bvh", ".glb", ".csv", ".npz")[choice % 8], clips)
        elif choice % 8 == 4:
            qpack.save(io.BytesIO(), clips)
        elif choice % 8 == 5:
            qpack.save(io.BytesIO(), clips, max_distance="0.1%", chunk_frames=4)


def reader(suffix):
    def run(data):
        with reading("input"):
            hints = HINTS[len(data) % len(HINTS)]
            clips = read_file(Path(FOLDER.name, "input" + suffix), io.BytesIO(data), hints).clips
        rewrite(clips, zlib.crc32(data))

    return run


def framed(data):
    """Makes a .qpk file of a version and payloads. Version 1's header is not yet deflated."""
    version, (header, *rest) = 1 + sum(data[:1]) % 2, data[1:].split(SEPARATOR)
    header = zlib.compress(header, 9, -15) if version == 1 else header
    file = blocks.MAGIC + bytes([version]) + blocks.make_block(blocks.HEADER, header)
    file += b"".join(blocks.make_block(blocks.CHUNK, payload) for payload in rest[:-1])
    index = b"".join(rest[-1:])[:-8] + struct.pack("<Q", len(file))
    return file + blocks.make_block(blocks.INDEX, index)


def qpk():
    files = [packed(walker(3)), packed(walker(5), format="cube:13", chunk_frames=2)]
    files += [
        packed([character(seed, 6, own_times=True), walker(2)], max_distance="1%")
        for seed in (1, 4)
    ]
    files += [
        (ROOT / f"spec/vectors/streams/{name}.qpk").read_bytes() for name in ("times", "fine")
    ]
    seeds = []
    for file in files:
        header, *rest = (
            block.payload for block in blocks.Source(io.BytesIO(file)).blocks(8, print)
        )
        header = zlib.decompress(header, -15) if file[7] == 1 else header
        seeds += [bytes([file[7] - 1]) + SEPARATOR.join([header, *rest]), file]
    cases = (bytes.fromhex(case["bytes"]) for case in vectors("streams-2") if "bytes" in case)
    seeds += [case for case in cases if len(case) <= 4096]

    def run(data):
        if not data.startswith(blocks.MAGIC):
            data = framed(data)
        elif data.startswith(blocks.SIGNATURE) and len(data) % 8:  # the rest test the recovery
            data = resealed(data)
        rewrite(qpack.load(io.BytesIO(data), recover=True, max_bytes=2**22), zlib.crc32(data))
        with qpack.StreamReader(io.BytesIO(data), recover=len(data) % 2 == 0) as stream:
            stream.sample(0.01)
            stream.read(0, min(stream.clips[0].frames, 3))
        survey(io.BytesIO(data))
        qpack.merge(io.BytesIO(), [io.BytesIO(data)])

    return seeds, run


def manifest():
    registry = qpack.Registry.load(ROOT / "examples/game.toml")
    seeds = [bytes.fromhex(case["manifest"]) for case in vectors("packets") if "manifest" in case]
    seeds.append(registry.manifest())
    registry.register_world(qpack.World("w", [registry.schema("player"), registry.schema("chat")]))
    return [*seeds, registry.manifest()], lambda data: list(map(str, registry.compare(data)))


def toml():
    def run(data):
        document = toml_files.parse(data.decode(errors="replace"), qpack.Schema)
        again = toml_files.parse(toml_files.dump(*document), qpack.Schema)
        assert again.schemas == document.schemas
        assert registry_of(again).worlds == registry_of(document).worlds
        for emit in (c_files, js_files, csharp_files):
            emit("game", Catalog(*document))

    seeds = [samples(seed, 0)[0].to_toml().encode() for seed in range(30)]
    examples = (path.read_bytes() for path in (ROOT / "examples/game.toml", ARENA))
    return [*examples, *(s for s in seeds if len(s) < 1500)], run


def bvh():
    return [BVH.encode(), BVH.encode("utf-16"), written(".bvh")], reader(".bvh")


def gltf():
    turns = [(0, 0, 0, 1), (0, 1, 0, 0)]
    sparse = model([(1, 2, 3), (4, 5, 6)], path="scale", interpolation="STEP")
    sparse["nodes"] = [
        {"children": [1], "scale": [1, 2, 3]},
        {"matrix": np.eye(4).ravel().tolist()},
    ]
    sparse["accessors"][1]["sparse"] = {
        "count": 1,
        "indices": {"bufferView": 0, "componentType": 5121},
        "values": {"bufferView": 1},
    }
    models = [
        model(turns),
        model(turns, dtype="int16"),
        model(turns * 3, interpolation="CUBICSPLINE"),
        sparse,
    ]
    models.append(puppet(folder := Path(FOLDER.name)))
    seeds = [written(".glb"), *(json.dumps(m, separators=(",", ":")).encode() for m in models)]

    def run(data):
        with suppress(qpack.QpackError):
            insert(io.BytesIO(), [walker(2)], data, folder)
        reader(".gltf")(data)
        strip(file := io.BytesIO(), data, folder, ["rotation", "weights"])
        clips = read_file(folder / "input.gltf", io.BytesIO(data), Hints()).clips
        if clips:
            skin_reach(data, folder, Skeleton(clips[0].joints), {0})
        insert(io.BytesIO(), clips, file.getvalue(), folder)

    return seeds, run


def table():
    dated = "# rate: 30 Hz\ntime;tx;ty;tz;qx;qy;qz;qw\n2020-01-02T03:04:05.5Z;1,5;2;3;0;0;0;1\n"
    stamped = "#timestamp [ns] q_w q_x q_y q_z\n1403636579758555392 1 0 0 0\n"
    return [
        written(".csv"),
        PLAIN.encode("utf-16"),
        *map(str.encode, (PLAIN, ROWS, dated, stamped)),
        *(path.read_bytes() for path in sorted((ROOT / "tests/data/tables").iterdir())),
    ], reader(".csv")


def arrays():
    np.save(file := io.BytesIO(), np.eye(4, dtype="f4"))
    cases = [path.read_bytes() for path in sorted((ROOT / "tests/data/animation").glob("*.np?"))]
    return [file.getvalue(), written(".npz"), *cases], reader(".npy")


def captures():
    frame = dpkt.ethernet.Ethernet(data=dpkt.ip.IP(p=17, data=dpkt.udp.UDP(data=b"abc", ulen=11)))
    seeds = [b"01 ff # one\n0x01, 0x02\n"]
    for kind in (dpkt.pcap, dpkt.pcapng):
        kind.Writer(file := io.BytesIO()).writepkt(bytes(frame), 0)
        seeds.append(file.getvalue())
    seeds += [sample.pcap(frame, link=link) for link, frame in sample.WRAPPED.values()]
    for split in (sample.fragments, sample.fragments_6):
        seeds.append(sample.pcap(*split(sample.udp(), size=8), link=101))
    seeds += [sample.mixed_pcapng(), gzip.compress(sample.mixed_pcapng(), mtime=0)]

    def run(data):
        if capture_files.kind_of(data) == "hex":
            list(capture_files.hex_packets(data))
        else:
            sample.read(data)  # asserts that every frame is accounted for

    return seeds, run
