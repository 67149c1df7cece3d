"""`max_distance` holds through the whole hierarchy, as a plain model of it measures."""

import csv
import io
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import qpack
from qpack import Clip, EncodeError, Joint, StreamWriter, Track
from tests.characters import character, distances, recorded, size_of
from tests.clips import error_of, packed, unpacked, walker, wander
from tests.streams.test_exactness import check_exact_parts


def arm(frames, joints=6, scale=1.0):
    skeleton = [Joint("0", scale=(scale,) * 3)]
    skeleton += [Joint(str(j), j - 1, (0, 0.3 / scale, 0)) for j in range(1, joints)]
    times = np.arange(frames) / 60
    return Clip(
        "arm",
        skeleton,
        [Track(j, "rotation", times, wander(frames, j, 0.05)) for j in range(joints)],
    )


def check(clip, share, **options):
    summary = qpack.save(file := io.BytesIO(), clip, max_distance=f"{100 * share}%", **options)
    [back], bound = unpacked(file.getvalue()), share * size_of(clip)
    peak = distances(clip, back).max()
    assert peak <= bound
    assert summary.max_distance == pytest.approx(bound)
    assert summary.peak_distance == pytest.approx(peak, rel=1e-5, abs=1e-12)
    return back, summary


@pytest.mark.parametrize("seed", range(60))
def test_any_character_stays_within_the_distance_and_keeps_what_was_exact(seed):
    clip, share = character(seed, own_times=seed % 3 == 0), [1e-4, 1e-3, 1e-2, 1e-6][seed % 4]
    back, _ = check(clip, share, chunk_frames=[1024, 7][seed // 4 % 2], fast=seed % 5 == 0)
    check_exact_parts(clip, back)
    between = np.linspace(0, 1.3, 157)
    assert distances(clip, back, times=between).max() <= 2 * share * size_of(clip)


@pytest.mark.parametrize("seed", range(20))
def test_a_recording_stays_within_it_too(seed):
    source = character(seed, half_turns=False)
    clip, data = recorded(source, flush_at=(3, 4), chunk_frames=9, max_distance=0.001, shell=0.1)
    [back] = unpacked(data)
    assert distances(clip, back, shell=0.1).max() <= 0.001
    check_exact_parts(clip, back)


@pytest.mark.parametrize("degrees", [0.001, 0.05, 5])
def test_with_a_bound_on_angle_as_well_both_hold(degrees):
    back, summary = check(clip := arm(200), 1e-3, max_error=degrees)
    assert max(map(error_of, clip.tracks, back.tracks)) <= degrees == summary.max_error["rotation"]


def test_it_uses_the_bound_and_takes_fewer_bytes_than_a_local_one_that_is_as_good():
    _, summary = check(clip := arm(500), 1e-3)
    assert summary.peak_distance > 0.9 * summary.max_distance
    assert summary.max_error == {}
    for degrees in 0.1 * 0.9 ** np.arange(30):
        local = qpack.save(io.BytesIO(), clip, max_error=degrees)
        if local.peak_distance <= summary.max_distance:
            break
    assert summary.bytes < 0.85 * local.bytes


def test_a_rig_in_centimetres_under_a_scaled_root_is_coded_as_one_in_metres():
    (_, plain), (_, scaled) = check(arm(200), 1e-3), check(arm(200, scale=0.01), 1e-3)
    assert scaled.max_distance == pytest.approx(plain.max_distance)
    assert scaled.bytes == pytest.approx(plain.bytes, rel=0.03)


def test_a_local_bound_reports_the_distance_that_it_comes_to():
    for clip in (walker(), character(3, own_times=True)):
        summary = qpack.save(file := io.BytesIO(), clip, shell=0.2, chunk_frames=16)
        peak = distances(clip, unpacked(file.getvalue())[0], shell=0.2).max()
        assert (summary.max_distance, summary.peak_distance) == (None, pytest.approx(peak))
    assert qpack.save(io.BytesIO(), wander(9)).peak_distance is None


def test_memory_does_not_grow_with_length(tmp_path):
    def peak(chunks):
        tracemalloc.start()
        with StreamWriter(
            tmp_path / f"{chunks}.qpk", clip.joints, rate=60, max_distance="0.1%"
        ) as writer:
            for _ in range(chunks):
                writer.write(rotations)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    rotations = (clip := arm(1024)).rotations
    assert peak(20) < 1.05 * peak(3)


@pytest.mark.parametrize(
    ("clip", "options", "cause"),
    [
        (wander(5), {"max_distance": "1%"}, "no bones.*as lengths"),
        (wander(5), {"max_distance": 0.1}, "no bones"),
        (walker(5), {"max_distance": "1 mm"}, "such as '0.01%'"),
        (walker(5), {"max_distance": "-1%"}, "positive"),
        (walker(5), {"max_distance": 1, "format": "cube:32"}, "not both"),
        (walker(50), {"max_distance": 1e-17}, "clip 'walk'.*raise max_distance"),
    ],
)
def test_what_cannot_be_bounded_says_why(clip, options, cause):
    with pytest.raises(EncodeError, match=cause):
        packed(clip, **options)


def test_a_lone_body_is_bounded_at_a_shell_that_is_given():
    clip = replace(walker(), joints=[Joint("hips")], tracks=walker().tracks[:2])
    [back] = unpacked(packed(clip, max_distance=0.001, shell=0.5))
    assert 0.0005 < distances(clip, back, shell=0.5).max() <= 0.001


def test_real_clips_have_the_published_sizes_and_stay_within_the_bound(corpus):
    with open(corpus / "peers-distance.csv", newline="") as file:
        rows = [row for row in csv.DictReader(file) if int(row["frames"]) < 800]
    for row in rows:
        [clip] = qpack.load(corpus / "bvh" / row["file"])
        assert size_of(clip) == pytest.approx(float(row["size"]))
        assert check(clip, float(row["bound_fraction"]))[1].bytes < 0.62 * int(row["acl_bytes"])


SWORD = [Joint("hand"), Joint("sword", 0, (0, 0.1, 0)), Joint("tip", 1, (0, 1, 0))]
EVERY_MOMENT = np.linspace(0, 1, 1201)


def swung(joint, kind, values, interpolation="linear", own_times=False):
    """The hand and the sword turn a little, while one track changes their levers."""
    times, keys = np.linspace(0, 1, 13), np.linspace(0, 1, 5 if own_times else 13)
    tracks = [Track(j, "rotation", times, wander(13, j, 0.03)) for j in (0, 1)]
    vectors = np.resize(values, len(keys))[:, None] * np.ones(3)
    return Clip("swing", SWORD, [*tracks, Track(joint, kind, keys, vectors, interpolation)])


@pytest.mark.parametrize("chunk_frames", [1, 2, 3, 1024])
@pytest.mark.parametrize("own_times", [False, True])
@pytest.mark.parametrize("interpolation", ["linear", "step"])
@pytest.mark.parametrize(
    "change",
    [
        (1, "scale", [1, 0]),
        (1, "scale", [0, 0, 0, 1]),
        (1, "scale", [1, 1, 0.001]),
        (0, "scale", [1, 10, 1]),
        (2, "translation", [0, 0, 1]),
    ],
)
def test_a_part_is_in_its_place_while_it_grows_or_vanishes(
    change, interpolation, own_times, chunk_frames
):
    clip = swung(*change, interpolation, own_times)
    [back] = unpacked(packed(clip, max_distance=0.001, shell=0.05, chunk_frames=chunk_frames))
    assert distances(clip, back, 0.05).max() <= 0.001
    assert distances(clip, back, 0.05, EVERY_MOMENT).max() <= 0.002


@pytest.mark.parametrize("chunk_frames", [1, 2, 3])
@pytest.mark.parametrize("scales", [[1, 0], [0, 0, 0, 1], [1, 1, 0.001]])
def test_a_recording_allows_for_a_hidden_part_coming_back(scales, chunk_frames):
    source = swung(1, "scale", scales)
    clip, data = recorded(source, chunk_frames=chunk_frames, max_distance=0.001, shell=0.05)
    assert distances(clip, unpacked(data)[0], 0.05, EVERY_MOMENT).max() <= 0.002
