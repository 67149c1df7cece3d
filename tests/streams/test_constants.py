"""Below, at and above each constant of the stream coder, what is written is read."""

import io

import numpy as np
import pytest

import qpack
from qpack import Clip, EncodeError, Joint, StreamReader, StreamWriter, Track
from spec.reference import streams as reference
from tests.clips import error_of, packed, unpacked, wander
from tests.support import around, degrees_apart, uniform

CODINGS = [{}, {"format": "cube:33"}]


def moving(tracks, kind="translation"):
    times = np.arange(len(tracks[0]))
    joints = [Joint(str(number)) for number in range(len(tracks))]
    return Clip("c", joints, [Track(j, kind, times, values) for j, values in enumerate(tracks)])


def check_vectors(tracks, bound, with_reference=True, **options):
    data = packed(clip := moving(tracks), max_translation_error=bound, **options)
    [back] = unpacked(data)
    assert max(map(error_of, clip.tracks, back.tracks)) <= bound
    if with_reference:
        expected = [track["values"] for track in reference.decode(data)["clips"][0]["tracks"]]
        assert np.array_equal([track.values for track in back.tracks], expected)
    return data


@pytest.mark.parametrize("options", CODINGS)
@pytest.mark.parametrize("frames", [1, 2, *around(7, 12, 16, 32)])
def test_frames_around_whole_chunks(frames, options):
    q = wander(frames, pace=0.3)
    with StreamWriter(file := io.BytesIO(), rate=1, chunk_frames=16, **options) as writer:
        writer.write(q[:3])
        writer.write(q[3:])
    for data in (file.getvalue(), packed(q, rate=1, chunk_frames=16, **options)):
        reader, whole = StreamReader(io.BytesIO(data)), unpacked(data)[0].rotations
        assert degrees_apart(q, whole[:, 0]).max() <= 0.11
        assert np.array_equal([frame.rotations for frame in reader], whole)
        assert np.array_equal([reader.frame(i).rotations for i in range(frames)], whole)
        assert np.allclose([reader.sample(i).rotations for i in range(frames)], whole, atol=1e-15)


@pytest.mark.parametrize("frames", around(2**16))
def test_the_longest_chunk_with_cuts_at_its_ends(frames):
    values = np.zeros((frames, 3))
    values[1:], values[-1] = 50, -50
    check_vectors([values], 0.01, False, chunk_frames=2**16)
    with pytest.raises(EncodeError, match="65,536"):
        packed(uniform(2), chunk_frames=2**16 + 1)


@pytest.mark.parametrize("tracks", around(128))
def test_the_most_samples_that_a_writer_puts_in_a_chunk(tracks):
    q = np.broadcast_to(uniform(tracks), (1024, tracks, 4))
    pieces = list(StreamReader(io.BytesIO(packed(q, format="cube:33"))).chunks())
    assert [len(piece.times) for piece in pieces] == ([1024] if tracks <= 128 else [512, 512])
    assert degrees_apart(pieces[-1].rotations[-1], q[0]).max() < 0.11


@pytest.mark.parametrize("distance", around(64, 67))
def test_a_track_links_to_another_only_within_the_window(distance):
    noise = np.random.default_rng(distance).normal(size=(distance + 1, 60, 1)) * [1, 0, 0]
    apart = len(check_vectors(noise, 1e-3, False))
    noise[-1] = noise[0]
    assert (len(check_vectors(noise, 1e-3)) < apart - 25) == (distance <= 64)


@pytest.mark.parametrize("options", CODINGS)
@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_steps_of_every_width_in_quiet_and_in_loud_stretches(dimensions, options):
    """This passes the escape, raw bits, their pieces of 15, and what a history can hold."""
    rng = np.random.default_rng(dimensions)
    for bits in range(37):
        shape = rng.uniform(-1, 1, (24, 3)) * (np.arange(3) < dimensions)
        shape[:8] /= 2.0**bits
        check_vectors([shape * 2.0**bits, shape * 2.0**bits + 1], 1, **options)


@pytest.mark.parametrize("jump", [*around(31, 62), *around(2**14, 2**15)])
def test_one_jump_at_the_escape_and_at_the_edge_of_a_history(jump):
    values = np.zeros((30, 3))
    values[15:, 0], values[16:, 0] = 2 * jump, 4 * jump  # two in a row are no cut
    check_vectors([values, values], 1)


@pytest.mark.parametrize("gap", around(2**8, 2**16, 2**32, 2**56, 2**62))
def test_gaps_between_times_of_every_width(gap):
    times = np.cumsum([-(2**62), 0, 1, gap, 0, 1])
    assert unpacked(packed(uniform(6), times=times))[0].times.tolist() == times.tolist()


@pytest.mark.parametrize("places", around(9))
@pytest.mark.parametrize("start", [0, *around(2**53)])
def test_decimal_times_at_the_most_places_and_digits(places, start):
    times = (start + np.array([1, 2, 5, 11])) / 10**places
    assert unpacked(packed(uniform(4), times=times))[0].times.tolist() == times.tolist()


@pytest.mark.parametrize("size", around(4096 - 12, 4096 - 3, 4096))
def test_recovery_finds_a_block_at_the_edge_of_its_window(size):
    data = packed(uniform(4), chunk_frames=2)
    at = data.rindex(b"\xf1QKC")
    with pytest.warns(UserWarning, match="damaged|index"):
        [clip] = unpacked(data[:at] + bytes(size) + data[at:], recover=True)
    assert len(clip.times) == 4


@pytest.mark.parametrize("joints", around(2**16))
def test_the_most_joints(joints):
    clip = Clip("c", [Joint("j")] * joints, [Track(joints - 1, "rotation", [0], uniform(1))])
    if joints > 2**16:
        with pytest.raises(EncodeError, match="65,536"):
            packed(clip)
    else:
        assert unpacked(packed(clip))[0].tracks[0].joint == joints - 1


@pytest.mark.parametrize("degrees", [1e-6, 1.0000001e-6, *around(90, 180)])
def test_the_finest_and_the_coarsest_bounds(degrees):
    summary = qpack.save(file := io.BytesIO(), q := uniform(50), max_error=degrees)
    peak = degrees_apart(q, unpacked(file.getvalue())[0].rotations[:, 0]).max()
    assert peak <= degrees == summary.max_error["rotation"]
