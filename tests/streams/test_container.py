import io
import os
import random
import struct
import threading
import tracemalloc
import warnings
import zlib
from contextlib import suppress

import numpy as np
import pytest

import qpack
from qpack import Clip, DecodeError, EncodeError, StreamReader, StreamWriter, Track
from qpack.streams import blocks
from qpack.streams.archive import Archive
from qpack.streams.lists import write_varints
from tests.clips import packed, unpacked, walker, wander
from tests.schemas import damaged
from tests.support import degrees_apart, uniform

CODINGS = [{}, {"format": "cube:29"}]
WALK = walker(100)


def blocks_of(data):
    return list(blocks.Source(io.BytesIO(data)).blocks(8, pytest.fail))


def same_frames(a, b):
    turns = degrees_apart(a.rotations, b.rotations).max() < 1e-9
    return (
        turns
        and np.allclose(a.translations, b.translations, atol=1e-12)
        and np.allclose(a.scales, b.scales, atol=1e-12)
    )


@pytest.mark.parametrize("options", CODINGS)
def test_every_way_of_reading_gives_the_same_frames(options):
    data = packed([walker(3, "other"), WALK], chunk_frames=16, **options)
    whole, reader = unpacked(data)[1], StreamReader(io.BytesIO(data), "walk")
    assert (reader.joints, reader.tracks) == (WALK.joints, [(t.joint, t.kind) for t in WALK.tracks])
    for number, frame in enumerate(reader):
        assert frame.time == WALK.times[number] == reader.frame(number - 100).time
        assert np.array_equal(frame.rotations, whole.rotations[number])
        assert same_frames(frame, reader.frame(number))
    for time in np.linspace(-0.1, 1.8, 150):
        assert same_frames(reader.sample(time), whole.sample(time))
    assert np.array_equal(
        np.concatenate([piece.rotations for piece in reader.chunks()]), whole.rotations
    )


def test_tracks_with_their_own_times_interpolate_step_and_hold():
    ns = 1_520_531_124_177_875_537
    tracks = [
        Track(1, "translation", [ns, ns + 4, ns + 4], [(0, 0, 0), (8, 0, 0), (1, 1, 1)]),
        Track(0, "translation", [ns + 1, ns + 3], [(0, 0, 0), (0, 2, 0)], "step"),
    ]
    reader = StreamReader(
        io.BytesIO(
            packed(Clip("c", WALK.joints, tracks, "ns"), chunk_frames=2, max_translation_error=1e-6)
        )
    )
    found = [reader.sample(ns + at).translations.round(4).tolist() for at in (-5, 1, 2, 4)]
    assert found == [
        [[0, 0, 0]] * 2,
        [[2, 0, 0], [0, 0, 0]],
        [[4, 0, 0], [0, 0, 0]],
        [[1, 1, 1], [0, 2, 0]],
    ]
    assert [frame.time - ns for frame in reader] == [0, 1, 3, 4]


def test_sampling_reads_only_the_chunks_that_it_needs():
    class Counting(io.BytesIO):
        total = 0

        def read(self, size):
            self.total += len(data := super().read(size))
            return data

    file = Counting(data := packed(uniform(40_000)))
    StreamReader(file).sample(333.33)
    assert file.total < len(data) / 15


@pytest.mark.parametrize("options", CODINGS)
def test_frames_flow_through_a_pipe_before_it_is_closed(options):
    q, (out, into), arrived = wander(50), os.pipe(), threading.Event()

    def send():
        with (
            open(into, "wb") as pipe,
            StreamWriter(
                pipe, ["a"], time_unit="ns", scales=["a"], chunk_frames=10, **options
            ) as writer,
        ):
            for number, rotation in enumerate(q):
                writer.write(rotation, scales=(1, 1, number), time=2**62 + number)
                assert number != 15 or arrived.wait(10)

    (thread := threading.Thread(target=send)).start()
    with open(out, "rb") as pipe:
        reader, frames = StreamReader(pipe), []
        for frame in reader:
            frames.append(frame)
            arrived.set()
        with pytest.raises(DecodeError, match="pipe"):
            reader.sample(0)
    thread.join()
    assert [(f.time - 2**62, round(f.scales[0, 2])) for f in frames] == [(n, n) for n in range(50)]
    assert degrees_apart(q, [f.rotations[0] for f in frames]).max() < 0.27


def test_a_bad_frame_is_refused_and_the_rest_is_kept():
    with StreamWriter(file := io.BytesIO(), 2) as writer:
        writer.write(uniform(6).reshape(3, 2, 4), time=[0, 1, 2.5])
        for rotations, options, cause in [
            (uniform(3), {"time": 3}, "do not fit 2"),
            (np.eye(2, 4) * [[1], [0]], {"time": 3}, "index 1 is zero"),
            (uniform(2), {"time": 2}, "goes back"),
            (uniform(2), {}, "a rate, or each frame a time"),
            (uniform(2), {"time": 2**60 + 1}, "time_unit='ns'"),
            (uniform(2), {"time": 3, "translations": (0, 0, 0)}, "do not fit 0"),
        ]:
            with pytest.raises(EncodeError, match=cause):
                writer.write(rotations, **options)
        writer.write(uniform(2), time=3)
    assert unpacked(file.getvalue())[0].times.tolist() == [0, 1, 2.5, 3]
    with pytest.raises(EncodeError, match="closed"):
        writer.write(uniform(2), time=4)


def test_an_existing_file_is_kept_until_a_recording_is_finished(tmp_path):
    (path := tmp_path / "take.qpk").write_bytes(b"earlier")
    with suppress(KeyError), StreamWriter(path, rate=30) as writer:
        writer.write(uniform(5))
        raise KeyError
    assert path.read_bytes() == b"earlier"
    with StreamWriter(path, rate=30) as writer:
        writer.write(uniform(9))
    assert [
        len(qpack.load(tmp_path / name)[0].times) for name in ("take.qpk.part", "take.qpk")
    ] == [5, 9]


def test_memory_does_not_grow_with_length(tmp_path):
    def peak(chunks):
        tracemalloc.start()
        with StreamWriter(tmp_path / f"{chunks}.qpk", 8, rate=120) as writer:
            for _ in range(chunks):
                writer.write(q)
        with StreamReader(tmp_path / f"{chunks}.qpk") as reader:
            assert sum(len(piece.times) for piece in reader.chunks()) == 1024 * chunks
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    q = np.stack([wander(1024, seed) for seed in range(8)], axis=1)
    assert peak(40) < 1.05 * peak(4)


@pytest.mark.parametrize("options", CODINGS)
def test_after_any_truncation_every_whole_chunk_is_recovered(options):
    data = packed(walker(20), chunk_frames=5, **options)
    header, *chunks, _ = blocks_of(data)
    whole = unpacked(data)[0].rotations
    for size in range(len(data)):
        with pytest.raises(DecodeError, match=r"byte \d+|empty|not a .qpk"):
            unpacked(data[:size])
        if size >= header.end:
            with pytest.warns(UserWarning, match="cut short"):
                kept = unpacked(data[:size], recover=True)[0].rotations
            assert np.array_equal(kept, whole[: 5 * sum(chunk.end <= size for chunk in chunks)])


def test_a_damaged_byte_is_reported_at_its_block_and_costs_only_that_block():
    data = packed(walker(20), chunk_frames=5)
    whole, places = unpacked(data)[0], blocks_of(data)
    for at in range(8, len(data)):
        number, block = next((n, b) for n, b in enumerate(places) if at < b.end)
        bad = data[:at] + bytes([data[at] ^ 1 << at % 8]) + data[at + 1 :]
        with pytest.raises(DecodeError, match=f"byte {block.offset}:"):
            unpacked(bad)
        if number:
            with pytest.warns(UserWarning, match="what is whole has been kept"):
                kept = unpacked(bad, recover=True)[0]
            assert np.array_equal(
                kept.times, np.delete(whole.times, slice(5 * number - 5, 5 * number))
            )


def test_chunks_that_are_lost_swapped_or_followed_by_junk_are_noticed():
    data = packed(walker(20), chunk_frames=5)
    header, a, b, c, d, index = (data[block.offset : block.end] for block in blocks_of(data))
    for parts in (
        [a, c, d, index],
        [a, c, b, d, index],
        [a, b, c, index],
        [a, b, c, d, index, b"x"],
    ):
        with pytest.raises(DecodeError, match=r"byte \d+"):
            unpacked(b"".join([data[:8], header, *parts]))
    with pytest.raises(DecodeError, match="version 3; a newer qpack"):
        unpacked(data[:7] + b"\3" + data[8:])
    with pytest.warns(UserWarning, match="cut short"):
        assert StreamReader(io.BytesIO(data[: -len(index)]), recover=True).frame(-1).time == 19 / 60


@pytest.mark.parametrize("options", CODINGS)
def test_nonsense_behind_good_checksums_is_refused_or_decodes_to_sane_values(options):
    rng, parts = random.Random(0), blocks_of(packed(walker(30), times=None, **options))
    for _ in range(1500):
        payloads, target = [block.payload for block in parts], rng.choice([0, 1, 1, 1, 2])
        payloads[target] = damaged(rng, payloads[target])
        data = blocks.SIGNATURE + b"".join(map(blocks.make_block, [b"H", b"C", b"I"], payloads))
        with suppress(DecodeError), warnings.catch_warnings(action="ignore", category=UserWarning):
            for track in unpacked(data, recover=True)[0].tracks:
                assert np.isfinite(track.values).all()
                assert track.kind != "rotation" or np.allclose(
                    np.linalg.norm(track.values, axis=1), 1
                )
            StreamReader(io.BytesIO(data)).sample(0.2)


def test_a_small_file_cannot_ask_for_much_memory():
    data = packed(np.tile((0, 0, 0, 1), (2, 16, 1)))
    values = next(Archive(io.BytesIO(data)).chunks()).data
    start = data[: blocks_of(data)[0].end]

    def chunk(first, frames):
        times = struct.pack("<Bd", 0, 1)
        return blocks.make_block(b"C", write_varints(0, first, frames) + times + values)

    huge = b"\xf1QKC\xff\xff\xff\x03"
    tracemalloc.start()
    for bomb, cause in [
        (start + b"".join(chunk(n * 65536, 65536) for n in range(200)), "raise max_bytes"),
        (start + chunk(0, 2**40), "the limits are"),
        (start + huge + zlib.crc32(huge).to_bytes(4, "little"), "cut short"),
        (
            data[:7] + b"\1" + blocks.make_block(b"H", zlib.compress(bytes(2**24), 1, -15)),
            "more than the limit",
        ),
    ]:
        with pytest.raises(DecodeError, match=cause):
            unpacked(bomb)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6
    with pytest.raises(DecodeError, match="over 100 bytes"):
        unpacked(data, max_bytes=100)
