"""Past each limit of docs/limits.md, refusal fits in little memory and time. And whatever stops a
write, the earlier file stays."""

import gzip
import io
import json
import signal
import subprocess
import sys
import zipfile
import zlib

import msgpack
import numpy as np
import pytest

import qpack
from qpack import Array, Bool, Bytes, Schema
from qpack.streams import blocks
from qpack.streams.codings import Bounded
from qpack.streams.layout import layouts_of
from qpack.streams.output import Output
from spec.vectors import stream_cases
from spec.vectors.stream_2_faults import with_skeleton
from tests.clips import packed, unpacked, walker
from tests.files import test_captures
from tests.support import ROOT

resource = pytest.importorskip("resource")


def nested(depth):
    return Bool() if not depth else Array(nested(depth - 1), 1)


def load(folder, name, data):
    (folder / name).write_bytes(data)
    return qpack.load(folder / name)


def many_empty_tracks():
    """Clips that share their skeleton and their tracks take next to nothing in a file."""
    joints = [qpack.Joint("")] * 4096
    tracks = [qpack.Track(j, "scale", [], np.empty((0, 3))) for j in range(len(joints))]
    [layout] = layouts_of([qpack.Clip("", joints, tracks)])
    Output(file := io.BytesIO(), [layout] * 1000, [Bounded(2)] * 1000).finish()
    return file.getvalue()


def with_header(header):
    return stream_cases.framed(zlib.compress(msgpack.packb(header), 9, -15))


def zip_bomb():
    with (
        zipfile.ZipFile(
            file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=9
        ) as archive,
        archive.open("rotations.npy", "w") as member,
    ):
        header = {"descr": "<f8", "fortran_order": False, "shape": (9 * 2**20, 4)}
        np.lib.format.write_array_header_1_0(member, header)
        for _ in range(9 * 32):
            member.write(bytes(2**20))
    return file.getvalue()


def endless_gltf():
    accessors = [
        {"componentType": 5126, "count": 10**10, "type": kind} for kind in ("SCALAR", "VEC4")
    ]
    channel = {"sampler": 0, "target": {"node": 0, "path": "rotation"}}
    animation = {"samplers": [{"input": 0, "output": 1}], "channels": [channel]}
    return json.dumps(
        {
            "asset": {"version": "2.0"},
            "nodes": [{}],
            "accessors": accessors,
            "animations": [animation],
        }
    ).encode()


def many_entities():
    schema, ids = Schema("s", {"x": Bool()}), np.arange(70_000)
    receiver = qpack.SnapshotReceiver(schema)
    for datagram in qpack.SnapshotSender(schema).encode(0, ids, {"x": ids > 5}):
        receiver.receive(datagram)


def crowded_world():
    receiver, ids = qpack.WorldReceiver(WORLD, max_entities=20_000), np.arange(20_001)
    for datagram in qpack.WorldSender(WORLD).encode(
        WORLD.snapshot(0, {"s": (ids, {"x": ids > 5})})
    ):
        receiver.receive(datagram)


def many_worlds():
    registry = qpack.Registry()
    for number in range(4097):
        registry.register_world(qpack.World(f"w{number}", [ONE]))


def long_text(size, mtu):
    world = qpack.World("w", [Schema("s", {"x": qpack.String(size)})])
    qpack.WorldSender(world, mtu=mtu).encode(world.snapshot(0, {"s": ([0], {"x": ["a" * size]})}))


def gzip_bomb():
    test_captures.read(
        gzip.compress(test_captures.mixed_pcapng()) + gzip.compress(bytes(2**20)) * 257
    )


ONE = Schema("s", {"x": Bool()})
WORLD = qpack.World("w", [ONE])
SPARSE = Schema("s", {"x": qpack.Optional(Bytes(2**23))})
WIDE = {f"f{i}": Bool() for i in range(4096)}
HUGE_BLOCK = b"\xf1QKH" + (2**26 + 1).to_bytes(4, "little")

#: What the message must hold, and a function of a scratch folder that passes the limit.
PAST = [
    ("64", lambda _: qpack.RotationCodec("cube:999999999")),
    ("32", lambda _: Schema("s", {"x": nested(33)})),
    ("32", lambda _: Schema.from_toml("x = " + "[" * 10**6)),
    ("4,096", lambda _: Schema("s", WIDE | {"more": Bool()})),
    ("65,536", lambda _: Schema("s", dict.fromkeys(WIDE, Schema("t", WIDE)))),
    ("1,048,576", lambda _: Array(Bool(), 2**40)),
    ("16,777,215", lambda _: qpack.String(2**24)),
    ("16,777,216", lambda _: Schema("s", {"x": Array(Array(Bool(), 2**20), 2**20)})),
    ("65,536", lambda _: qpack.Enum(map(str, range(10**12)))),
    ("255", lambda _: Schema("s" * 10**7, {})),
    ("step", lambda _: qpack.Float(0, 1e300, 1e-300)),
    ("48", lambda _: qpack.Angle(49)),
    ("268,435,455", lambda _: qpack.Registry().register(ONE, 2**28)),
    ("4,294,967,295", lambda _: Schema("s", {}, version=2**32)),
    ("65,536", lambda _: qpack.Registry().compare(b"\x81\xa7schemas\xdd\xff\xff\xff\xff")),
    ("16,777,216", lambda _: qpack.Registry().compare(bytes(2**24 + 1))),
    ("16,777,216", lambda _: qpack.Registry.load("/dev/zero")),
    ("1024 times", lambda _: qpack.Decoder(SPARSE).decode_many(bytes(10**6))),
    ("bytes", lambda _: qpack.RotationCodec().unpack(b"", 10**15)),
    ("tick", lambda _: qpack.Snapshot(ONE, 2**63 - 1, [], {})),
    ("65,507", lambda _: qpack.SnapshotSender(ONE, mtu=10**12)),
    ("max_entities", lambda _: many_entities()),
    ("64", lambda _: qpack.World("w", [Schema(f"k{i}", {"x": Bool()}) for i in range(65)])),
    ("4,095", lambda _: many_worlds()),
    ("65,411", lambda _: long_text(2**16, mtu=65_507)),
    ("1,200", lambda _: long_text(1105, mtu=1200)),
    ("65,507", lambda _: qpack.WorldSender(WORLD, mtu=10**12)),
    ("16,777,216", lambda _: qpack.WorldReceiver(WORLD, max_entities=2**24 + 1)),
    ("tick", lambda _: WORLD.snapshot(2**63 - 1, {})),
    ("2**63", lambda _: WORLD.snapshot(0, {"s": ([2**63], {"x": [True]})})),
    ("max_entities", lambda _: crowded_world()),
    ("65,536", lambda _: packed([walker(1)] * 65_537)),
    ("65,536", lambda _: unpacked(with_skeleton(65_537))),
    ("16,384", lambda folder: load(folder, "a.csv", b"1" + b",0" * 16_384)),
    ("67,108,864", lambda folder: load(folder, "a.csv", b"1" * (2**26 + 1))),
    ("268,435,456", lambda _: gzip_bomb()),
    ("65,536", lambda _: qpack.StreamWriter(io.BytesIO(), 10**9)),
    ("65,536", lambda _: packed(walker(2), chunk_frames=10**9)),
    ("65,536", lambda _: unpacked(stream_cases.file(stream_cases.Chunk(count=2**40)))),
    ("65,536", lambda _: unpacked(with_header(stream_cases.HEADER | {"names": [""] * 10**6}))),
    ("8,388,608", lambda _: unpacked(with_header(bytes(4 * 10**7)))),
    (
        "block",
        lambda _: unpacked(
            blocks.SIGNATURE + HUGE_BLOCK + zlib.crc32(HUGE_BLOCK).to_bytes(4, "little")
        ),
    ),
    (
        "8,388,608",
        lambda _: unpacked(blocks.SIGNATURE + blocks.make_block(b"H", b"\xff" * 5 + bytes(9))),
    ),
    ("262,144", lambda _: qpack.StreamWriter(io.BytesIO(), weights={0: 2**18})),
    ("max_bytes", lambda _: unpacked(many_empty_tracks())),
    ("1e-06", lambda _: packed(walker(2), max_error=1e-9)),
    ("bound", lambda _: packed(walker(9), max_translation_error=1e-30)),
    ("1e+100", lambda _: qpack.Track(0, "scale", [0], [(1e101, 1, 1)])),
    ("max_bytes", lambda _: unpacked(packed(walker()), max_bytes=1000)),
    ("limit", lambda folder: load(folder, "a.npz", zip_bomb())),
    ("limit", lambda folder: load(folder, "a.gltf", endless_gltf())),
]


def try_each(folder):
    """Runs in a process of its own."""
    resource.setrlimit(resource.RLIMIT_AS, (2**29, 2**29))
    resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
    for index, (expected, action) in enumerate(PAST):
        try:
            action(folder)
            print(index, "is accepted")
        except qpack.QpackError as error:
            if expected not in str(error):
                print(index, repr(error))


def python(code, *arguments):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120)


@pytest.mark.slow
def test_every_limit_is_refused_within_half_a_gigabyte(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # each thread reserves address space
    run = python(
        "import sys, pathlib, tests.test_limits as t; t.try_each(pathlib.Path(sys.argv[1]))",
        tmp_path,
    )
    assert (run.returncode, run.stdout, run.stderr) == (0, "", "")


STOPS = {
    "a full disk": "resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))",
    "a kill": "os.fsync = lambda _: os.kill(os.getpid(), signal.SIGKILL)",
    "Ctrl-C": "os.fsync = lambda _: signal.default_int_handler(signal.SIGINT, None)",
}


@pytest.mark.parametrize("stop", STOPS)
@pytest.mark.parametrize(("command", "name"), [("pack", "old.qpk"), ("unpack", "old.glb")])
def test_an_interrupted_write_leaves_the_earlier_file(stop, command, name, tmp_path):
    qpack.save(source := tmp_path / "in.qpk", walker())
    (target := tmp_path / name).write_bytes(b"earlier")
    code = f"import os, resource, signal, qpack.cli\n{STOPS[stop]}\nqpack.cli.main()"
    run = python(code, command, source, "-o", target)
    assert target.read_bytes() == b"earlier"
    assert "Traceback" not in run.stderr
    assert run.returncode == {"a full disk": 1, "a kill": -signal.SIGKILL, "Ctrl-C": 130}[stop]
    assert stop == "a kill" or set(tmp_path.iterdir()) == {source, target}
    assert stop != "a full disk" or f"{name}: File too large" in run.stderr
