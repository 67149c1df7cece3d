"""Windows, archives of many clips, and files of version 1 brought up to date."""

import io
import json
from dataclasses import replace

import numpy as np
import pytest

import qpack
from qpack import Clip, ClipInfo, DecodeError, EncodeError, Joint, StreamReader, Track
from qpack.streams import blocks, catalog, header
from qpack.streams.archive import Archive
from tests.characters import character
from tests.clips import packed, unpacked, walker, wander
from tests.support import ROOT, around, degrees_apart

OLD_FILES = sorted((ROOT / "spec/vectors/streams").glob("*.qpk"))


def whole(clip):
    tracks = [
        (t.joint, t.kind, t.interpolation, t.times.dtype, t.times.tolist(), t.values.tolist())
        for t in clip.tracks
    ]
    return clip.joints, clip.time_unit, tracks


@pytest.mark.parametrize("dtype", [np.float64, "float32"])
def test_every_window_is_that_part_of_the_whole(dtype):
    data = packed([walker(3), character(4, 12)], chunk_frames=4)
    full, reader = unpacked(data)[1], StreamReader(io.BytesIO(data), clip=1)
    for start in range(13):
        for stop in range(start, 13):
            window = reader.read(start, stop, dtype=dtype)
            for part, track in zip(window.tracks, full.tracks, strict=True):
                assert part.values.dtype == dtype
                assert np.array_equal(part.values, track.values[start:stop].astype(dtype))
                assert np.array_equal(part.times, track.times[start:stop])
    assert whole(reader.read()) == whole(full)
    assert whole(reader.read(-5, -1)) == whole(reader.read(7, 11))
    assert whole(reader.read(clip="walk")) == whole(unpacked(data)[0])


@pytest.mark.parametrize("seed", range(6))
def test_tracks_with_their_own_times_are_sampled_at_those_of_the_longest(seed):
    data = packed(character(seed, own_times=True), chunk_frames=3)
    [full], reader = unpacked(data), StreamReader(io.BytesIO(data))
    times = max((track.times for track in full.tracks), key=len)
    assert reader.frames == len(times)
    for start, stop in ((0, 1), (2, 9), (len(times) - 2, len(times)), (4, 4)):
        for part, track in zip(reader.read(start, stop).tracks, full.tracks, strict=True):
            assert np.array_equal(part.times, times[start:stop])
            assert np.allclose(part.values, track.sample(part.times), atol=1e-6)
    for time in (-1, 0.31, 0.7, 9):
        found, expected = reader.sample(time), full.sample(time)
        assert np.allclose(found.scales, expected.scales)
        assert list(map(list, found.weights)) == list(
            map(pytest.approx, map(list, expected.weights))
        )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"start": 5, "stop": 11}, "from 5 up to 11; the clip has 10"),
        ({"start": 6, "stop": 5}, "from 6 up to 5"),
        ({"start": -11}, "from -11"),
        ({"start": 0.5}, "from 0.5"),
        ({"dtype": "int8"}, "float32 or float64"),
        ({"clip": "wlak"}, "did you mean 'walk'"),
    ],
)
def test_a_window_is_never_cut_short_in_silence(arguments, cause):
    with pytest.raises(EncodeError, match=cause):
        StreamReader(io.BytesIO(packed(walker(10)))).read(**arguments)


def test_a_window_over_a_lost_chunk_is_refused():
    data = packed(walker(20), chunk_frames=5)
    lost = list(blocks.Source(io.BytesIO(data)).blocks(8, pytest.fail))[2]
    reader = StreamReader(io.BytesIO(data[: lost.offset] + data[lost.end :]), recover=True)
    with pytest.warns(UserWarning, match="missing|index"):
        assert len(reader.read(0, 5).times) == len(reader.read(10, 15).times) == 5
    for start, stop in ((4, 6), (6, 8), (9, 11), (0, 20)):
        with pytest.raises(DecodeError, match="lost to damage"):
            reader.read(start, stop)


def test_a_reader_lists_the_clips_without_reading_a_chunk(monkeypatch):
    in_ms = Clip("ms", [Joint("a")], [Track(0, "scale", [500, 750, 3000], np.ones((3, 3)))], "ms")
    data = packed([walker(121), in_ms, Clip("none", [], [])], chunk_frames=50)
    monkeypatch.delattr(Archive, "_parse_chunk")
    expected = ClipInfo("walk", 121, 2.0), ClipInfo("ms", 3, 2.5), ClipInfo("none", 0, 0.0)
    assert StreamReader(io.BytesIO(data)).clips == expected


@pytest.mark.parametrize("count", around(catalog._RECENT_LAYOUTS, header._RECENT_RIGS))
def test_clips_with_their_own_skeletons_and_tracks_share_a_file(count):
    clips = []
    for n in range(count):
        joints = [Joint(f"j{j}", None, (n, j, 0)) for j in range(10)]
        tracks = [Track(j, "translation", [0], [(n, j, 1)]) for j in range(10) if (n + 1) >> j & 1]
        clips.append(Clip(str(n), joints, tracks))
    data = packed(clips)
    assert list(map(whole, unpacked(data))) == list(map(whole, clips))
    reader = StreamReader(io.BytesIO(data))
    assert [whole(reader.read(clip=n)) for n in (*range(count), 0)] == list(
        map(whole, clips + clips[:1])
    )
    with pytest.raises(EncodeError, match="same joints"):
        qpack.save("unwritten.glb", clips)


@pytest.mark.parametrize("path", OLD_FILES, ids=lambda path: path.stem)
def test_a_file_of_version_1_is_upgraded_without_loss(cli, path, tmp_path):
    new = tmp_path / "new.qpk"
    assert cli("pack", path, "-o", new).status == 0
    before, after = (json.loads(cli("info", own, "--json").out) for own in (path, new))
    assert (before["version"], after["version"], after["max_error"]) == (1, 2, before["max_error"])
    assert list(map(whole, qpack.load(new))) == list(map(whole, qpack.load(path)))


def test_merging_keeps_every_value_and_claims_only_what_holds_of_all(tmp_path):
    (tmp_path / "a.qpk").write_bytes(packed(character(4), max_distance="1%"))
    fixed = packed([walker(9), walker(5, "short")], format="cube:40")
    sources = {"a": tmp_path / "a.qpk", "b": io.BytesIO(fixed), "c": OLD_FILES[0]}
    expected = qpack.load(sources["a"]) + unpacked(fixed) + qpack.load(OLD_FILES[0])
    summary = qpack.merge(tmp_path / "a.qpk", sources)
    found = qpack.load(tmp_path / "a.qpk")
    assert [clip.name for clip in found] == ["a", "b/walk", "b/short", "c"]
    assert list(map(whole, found)) == list(map(whole, expected))
    assert (summary.max_distance, "rotation" in summary.max_error) == (None, False)

    (tmp_path / "bad.qpk").write_bytes(fixed[:-30])
    with pytest.raises(DecodeError, match=r"bad\.qpk: byte \d+"):
        qpack.merge(tmp_path / "a.qpk", [OLD_FILES[0], tmp_path / "bad.qpk"])
    assert len(qpack.load(tmp_path / "a.qpk")) == 4


def test_a_folder_goes_into_one_archive_past_a_bad_file(cli, tmp_path):
    (folder := tmp_path / "takes" / "day 1").mkdir(parents=True)
    qpack.save(folder / "walk.npz", walker(20))
    qpack.save(folder.parent / "two.npz", [character(1), replace(character(1), name="again")])
    np.save(folder / "walk.npy", q := wander(7))
    for name in ("two.qpk", "recorded.qpk"):
        qpack.save(folder.parent / name, walker(3))
    (folder / "broken.bvh").write_text("HIERARCHY")
    result = cli("pack", folder.parent, "-o", archive := tmp_path / "all.qpk", "--chunk-frames", 8)
    assert (result.status, "1 of 5 files" in result.err, result.out.count("\n")) == (1, True, 1)
    with StreamReader(archive) as reader:
        names = ["day 1/walk.npy", "day 1/walk.npz", "recorded", "two/keyed", "two/again"]
        assert [clip.name for clip in reader.clips] == names
        assert degrees_apart(reader.read().rotations[:, 0], q).max() <= 0.1


def test_a_bad_file_does_not_cost_an_archive_the_clip_that_it_had(cli, tmp_path):
    (folder := tmp_path / "takes").mkdir()
    for name in ("a.npz", "b.npz"):
        qpack.save(folder / name, walker(5))
    archive = tmp_path / "all.qpk"
    assert cli("pack", folder, "-o", archive).status == 0
    whole = archive.read_bytes()
    (folder / "b.npz").write_bytes(b"")
    result = cli("pack", folder, "-o", archive)
    assert (result.status, result.out, archive.read_bytes()) == (1, "", whole)
    assert "all.qpk is left as it was" in result.err


def test_a_folders_other_files_are_counted(cli, tmp_path):
    qpack.save(tmp_path / "a.npz", walker(5))
    assert "passing over" not in cli("pack", tmp_path).err
    for name in ("b.log", "c.LOG", "d.csv.gz", ".hidden"):
        (tmp_path / name).touch()
    result = cli("pack", tmp_path)
    assert (result.status, "other kinds (.log: 2, .gz: 1)" in result.err) == (0, True)


def test_a_name_that_ends_in_a_slash_is_never_a_file(cli, tmp_path):
    qpack.save(source := tmp_path / "a.npz", walker(5))
    with pytest.raises(IsADirectoryError):
        qpack.save(f"{tmp_path}/out/", walker(5))
    assert cli("pack", source, "-o", f"{tmp_path}/out/").status == 0
    assert len(qpack.load(tmp_path / "out" / "a.qpk")) == 1
    assert cli("pack", source, "-o", f"{tmp_path}/out/a.qpk/").status == 2


def test_weights_are_written_as_a_frame_gives_them():
    with qpack.StreamWriter(file := io.BytesIO(), 2, rate=1, weights={0: 2, 1: 1}) as writer:
        writer.write(np.eye(2, 4), weights=([0, 1], [1]))
    frame = StreamReader(io.BytesIO(file.getvalue())).frame(0)
    assert list(map(list, frame.weights)) == [[0, 1], [1]]
