"""The sample files, the reference decoder and the library agree on both versions of .qpk."""

import io
import json
import random
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import qpack
from qpack import Clip, Track
from qpack.streams.archive import Archive
from qpack.streams.skeleton import CHANNELS
from spec.reference import blocks, lists, streams
from spec.reference.bits import Refused
from spec.vectors import stream_2_files, stream_files
from spec.vectors.stream_2_faults import with_chunk, with_skeleton
from spec.vectors.stream_2_files import about_z, chain, exact
from spec.vectors.stream_cases import block
from tests.clips import assert_close, packed, unpacked, walker, wander
from tests.schemas import damaged
from tests.support import ROOT, vectors

FOLDER = ROOT / "spec/vectors"


def joints_of(clip):
    return [
        vars(j) | {"channels": "".join(str(CHANNELS.index(c)) for c in j.channels)}
        for j in clip.joints
    ]


def library_decode(data):
    """What the library reads, in the reference's terms: with the signs as they are stored."""
    archive = Archive(io.BytesIO(data))
    archive.align_signs = lambda group, rotations: None
    clips = archive.read_clips()
    found = [
        {"name": c.name, "unit": c.time_unit, "tracks": list(map(vars, c.tracks))} for c in clips
    ]
    if data[7] == 1:
        return {"joints": joints_of(clips[0]), "clips": found}
    return {"clips": [f | {"joints": joints_of(c)} for f, c in zip(found, clips, strict=True)]}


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


def failures(decode, name):
    """The cases of a vector file that do not pass."""
    for case in vectors(name):
        file = case.get("file")
        data = (FOLDER / name / file).read_bytes() if file else bytes.fromhex(case["bytes"])
        if outcome(decode, data) != (plain(case["decoded"]) if "decoded" in case else None):
            yield file or case.get("about") or case["refused"]


def assert_agreed(data):
    assert plain(library_decode(data)) == plain(streams.decode(data))


@pytest.mark.parametrize("name", ["streams", "streams-2"])
def test_the_library_passes_the_vectors(name, path):
    assert list(failures(library_decode, name)) == []


@pytest.mark.parametrize("name", ["streams", "streams-2"])
def test_the_reference_passes_the_vectors(name):
    assert list(failures(streams.decode, name)) == []


def test_both_decoders_refuse_too_many_joints():
    data = with_skeleton(65537)
    for decode in (library_decode, streams.decode):
        with pytest.raises((Refused, qpack.DecodeError), match="65,536 joints"):
            decode(data)


def test_the_library_compares_the_times_of_the_index_exactly():
    assert outcome(library_decode, with_chunk(span=(0, 3 + 2**61 - 1))) is None


def test_the_sample_files_still_hold_the_clips_that_they_were_made_from():
    for name, clips, _ in stream_files.samples():
        with open(FOLDER / f"streams/{name}.qpk", "rb") as file:
            archive = Archive(file)
            found = archive.read_clips()
            assert_close(clips, found, {k: v + 1e-9 for k, v in archive.errors.bounds.items()})


@pytest.mark.parametrize("name", ["bounded", "fine", "fixed", "predictions", "times"])
def test_a_merged_file_of_version_1_decodes_to_the_same(name):
    source = FOLDER / f"streams/{name}.qpk"
    qpack.merge(file := io.BytesIO(), [source])
    old = streams.decode(source.read_bytes())
    expected = {"clips": [clip | {"joints": old["joints"]} for clip in old["clips"]]}
    assert plain(streams.decode(file.getvalue())) == plain(expected)


def worked_example(page):
    text = (ROOT / "spec" / page).read_text().partition("Worked example")[2]
    return text, bytes.fromhex("".join(re.findall(r"^    ((?:\w\w ?)+)$", text, re.M)))


@pytest.mark.parametrize("page", ["streams.md", "streams-2.md"])
def test_the_worked_example_is_right(page):
    text, data = worked_example(page)
    rotations = unpacked(data)[0].rotations[:, 0].tolist()
    assert "\n".join("    " + ", ".join(map(repr, q)) for q in rotations) in text
    assert_agreed(data)


def test_the_worked_example_of_version_2_has_the_lists_that_it_shows():
    text, data = worked_example("streams-2.md")
    header, skeleton, index = (lists.Run(data[start:]) for start in (20, 40, 126))

    def integers(run, count):
        return [run.integers() for _ in range(count)]

    for part in (
        [header.texts(), *integers(header, 4), header.texts(), *integers(header, 6)],
        [
            *(skeleton.texts(), *integers(skeleton, 3)),
            *(skeleton.reals([0.0] * 6 + [1.0] * 4), skeleton.reals([0.0])),
        ],
        [*integers(index, 5), index.reals([0.0]), index.reals([-1.0]), index.integers()],
    ):
        assert f"`{' '.join(map(json.dumps, part))}`" in text


@pytest.mark.parametrize("degrees", [1e-6, 1e-3, 0.1, 3])
def test_both_decoders_agree_on_new_files(degrees):
    for source in (walker(150), np.stack([wander(300, seed, 0.1**seed) for seed in range(4)], 1)):
        assert_agreed(packed(source, max_error=degrees))


def looped(clip, loops):
    """The clip several times over, at 30 frames a second."""
    times = np.arange(loops * len(clip.times)) / 30
    tracks = [
        Track(t.joint, t.kind, times, np.tile(t.values, (loops, 1)), t.interpolation)
        for t in clip.tracks
    ]
    return Clip(clip.name, clip.joints, tracks)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"fast": True},
        {"max_distance": "0.1%"},
        {"max_distance": "0.001%", "fast": True},
        {"max_error": 5, "max_weight_error": 0.1},
        {"max_weight_error": 1e-7},
        {"format": "smallest-three:32+sign"},
    ],
    ids=str,
)
@pytest.mark.parametrize("chunk_frames", [5, 24, 1024])
def test_both_decoders_agree_on_holds_loops_and_weights(options, chunk_frames):
    assert_agreed(packed([looped(exact(), 3), chain()], chunk_frames=chunk_frames, **options))


def test_both_decoders_agree_on_a_new_archive():
    assert_agreed(packed(stream_2_files.archive(), chunk_frames=3))


def test_the_library_gives_the_signs_of_decoding_and_they_are_continuous():
    data = packed(about_z(np.arange(40) * 50), chunk_frames=7)
    found = np.array(streams.decode(data)["clips"][0]["tracks"][0]["values"])
    assert plain(unpacked(data)[0].tracks[0].values) == plain(found)
    assert ((found[1:] * found[:-1]).sum(axis=1) > 0).all()


def with_damage(rng, data, letter):
    """The file with damage to one block of this type, behind good checksums."""
    found = blocks.read_blocks(data, data[7])
    target = rng.choice([b for b in found if b.type == letter])
    result = data[:8]
    for b in found:
        payload = b.payload[:-8] if b.type == b"I" else b.payload
        if b is target:
            size, payload = len(payload), damaged(rng, payload)
            # A chunk of another size would always be refused, for the index.
            payload = payload.ljust(size)[:size] if letter == b"C" else payload
        if b.type == b"I":
            payload += len(result).to_bytes(8, "little")
        result += block(b.type, payload)
    return result


def small_file(name):
    if name.endswith(".qpk"):
        return (FOLDER / "streams" / name).read_bytes()
    clip = exact()
    tracks = [replace(t, times=t.times[2:9], values=t.values[2:9]) for t in clip.tracks]
    short, some = (Clip(name, clip.joints, t) for t in (tracks, tracks[:3] + tracks[4:]))
    if name == "archive":
        return packed([*stream_2_files.archive()[1:6:2], short, some])
    if name == "distance":
        return packed(chain(8), max_distance="0.1%")
    return packed(short, **({"format": "cube:13"} if name == "fixed" else {}))


@pytest.mark.parametrize(
    ("name", "letter"),
    [
        *(("archive", letter) for letter in "HCI"),
        *((name, "C") for name in ("bounded", "distance", "fixed", "fine.qpk", "times.qpk")),
        ("fixed", "H"),
        ("distance", "I"),
    ],
)
def test_both_decoders_agree_on_damage(name, letter):
    rng, data = random.Random(0), small_file(name)
    for _ in range(150):
        bad = with_damage(rng, data, letter.encode())
        assert outcome(library_decode, bad) == outcome(streams.decode, bad), bad.hex()


def test_a_refusal_leaves_nothing_that_upsets_the_garbage_collector():
    code = """
import gc, io, qpack
from spec.vectors.stream_2_faults import STILL, file, header, skeleton
try:
    qpack.load(io.BytesIO(file(header(skeleton(channels=[102])), STILL)))
except qpack.DecodeError:
    print("refused")
gc.collect()
"""
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT) == b"refused\n"
