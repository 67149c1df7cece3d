"""The sample files, the reference decoder and the library agree on .qpk."""

import io
import random
import re

import numpy as np
import pytest

import qpack
from qpack.streams import blocks
from qpack.streams.archive import Archive
from qpack.streams.skeleton import CHANNELS
from spec.reference import streams
from spec.reference.bits import Refused
from spec.vectors.stream_files import samples
from tests.clips import assert_close, packed, walker, wander
from tests.schemas import damaged
from tests.support import ROOT, vectors

FOLDER = ROOT / "spec/vectors/streams"


def library_decode(data):
    """What the library reads, in the reference's terms: with the signs as they are stored."""
    archive = Archive(io.BytesIO(data))
    archive.align_signs = lambda group, rotations: None
    clips = archive.read_clips()
    joints = [
        vars(j) | {"channels": "".join(str(CHANNELS.index(c)) for c in j.channels)}
        for j in clips[0].joints
    ]
    return {
        "joints": joints,
        "clips": [
            {"name": c.name, "unit": c.time_unit, "tracks": list(map(vars, c.tracks))}
            for c in clips
        ],
    }


def plain(value):
    """Nested lists and text, in which equal means bit for bit."""
    if isinstance(value, dict):
        return {key: plain(part) for key, part in value.items() if key != "coding"}
    if isinstance(value, list | tuple | np.ndarray):
        return list(map(plain, value.tolist() if isinstance(value, np.ndarray) else value))
    return repr(value)


def outcome(decode, data):
    try:
        return plain(decode(data))
    except (Refused, qpack.DecodeError):
        return None


def passes(decode, case):
    data = (FOLDER / case["file"]).read_bytes() if "file" in case else bytes.fromhex(case["bytes"])
    return outcome(decode, data) == (plain(case["decoded"]) if "decoded" in case else None)


@pytest.mark.parametrize("decode", [library_decode, streams.decode])
def test_the_vectors_pass(decode, path):
    assert [
        c.get("file") or c["refused"] for c in vectors("streams") if not passes(decode, c)
    ] == []


def test_the_sample_files_still_hold_the_clips_that_they_were_made_from():
    for name, clips, _ in samples():
        with open(FOLDER / f"{name}.qpk", "rb") as file:
            archive = Archive(file)
            assert_close(
                clips,
                archive.read_clips(),
                {kind: pair[0] + 1e-9 for kind, pair in archive.errors.items()},
            )


def test_the_worked_example_is_right():
    text = (ROOT / "spec/streams.md").read_text().partition("Worked example")[2]
    data = bytes.fromhex("".join(re.findall(r"^    ((?:\w\w ?)+)$", text, re.M)))
    for rotation in qpack.load(io.BytesIO(data))[0].rotations[:, 0].tolist():
        assert ", ".join(map(repr, rotation)) in text


@pytest.mark.parametrize("degrees", [1e-6, 1e-3, 0.1, 3])
def test_both_decoders_agree_on_new_files(degrees):
    for source in (walker(150), np.stack([wander(300, seed, 0.1**seed) for seed in range(4)], 1)):
        data = packed(source, max_error=degrees)
        assert plain(library_decode(data)) == plain(streams.decode(data))


@pytest.mark.parametrize("options", [{}, {"format": "cube:13"}])
def test_both_decoders_agree_on_damaged_chunks(options):
    rng, data = random.Random(0), packed(walker(4), **options)
    header, chunk, index = blocks.Source(io.BytesIO(data)).blocks(8, pytest.fail)
    for _ in range(400):
        payload = damaged(rng, chunk.payload).ljust(len(chunk.payload))[: len(chunk.payload)]
        bad = data[: header.end] + blocks.make_block(b"C", payload) + data[index.offset :]
        assert outcome(library_decode, bad) == outcome(streams.decode, bad)
