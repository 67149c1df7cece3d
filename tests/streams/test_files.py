"""Writing never loses bytes or a file's mode, and a reader may be shared between processes."""

import io
import multiprocessing
import os
import pickle
import stat
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

import qpack
from qpack import DecodeError, StreamReader, StreamWriter
from qpack.common import pipes
from qpack.streams.seeking import CATCH_UP
from tests.clips import packed, unpacked, walker
from tests.support import degrees_apart, uniform

STILL = [(0, 0, 0, 1)]


def record(path):
    with StreamWriter(path, rate=60) as writer:
        writer.write(STILL)


WRITERS = {
    "save": lambda path: qpack.save(path, STILL),
    "StreamWriter": record,
    "Registry.save": qpack.Registry().save,
}


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o666, 0o755])
@pytest.mark.parametrize("name", WRITERS)
def test_a_file_and_its_draft_keep_the_mode(name, mode, tmp_path, monkeypatch):
    (path := tmp_path / "a.qpk").write_bytes(b"earlier")
    path.chmod(mode)
    seen = []
    monkeypatch.setattr(os, "fsync", lambda _: seen.extend(map(mode_of, tmp_path.iterdir())))
    WRITERS[name](path)
    assert (seen, mode_of(path), path.read_bytes() != b"earlier") == ([mode, mode], mode, True)


@pytest.mark.parametrize("name", WRITERS)
def test_a_read_only_file_is_refused(name, tmp_path):
    (path := tmp_path / "a.qpk").write_bytes(b"earlier")
    path.chmod(0o444)
    with pytest.raises(PermissionError, match=r"read-only.*a\.qpk"):
        WRITERS[name](path)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (b"earlier", [path])


@pytest.mark.parametrize("buffering", [0, -1])
def test_a_pipe_that_does_not_block_gets_every_byte_or_an_error(buffering, monkeypatch):
    def through_pipe(read):
        out, into = os.pipe()
        os.set_blocking(into, False)
        with open(out, "rb") as source, open(into, "wb", buffering=buffering) as pipe:
            (reader := threading.Thread(target=read, args=[source])).start()
            try:
                return qpack.save(pipe, uniform(30_000))
            except BlockingIOError:
                source.read1(2**20)  # so that closing can flush
                raise
            finally:
                pipe.close()
                reader.join()

    arrived = []
    summary = through_pipe(lambda source: (time.sleep(0.3), arrived.append(source.read())))
    assert summary.bytes == len(arrived[0]) > 2**16
    monkeypatch.setattr(pipes, "PATIENCE", 0.05)
    with pytest.raises(BlockingIOError, match="took nothing"):
        through_pipe(lambda _: None)


@pytest.mark.parametrize("answers", [[1, 0, 7], [None]])
def test_a_file_object_may_take_a_part_or_not_say_how_much(answers):
    class Sink:
        data, calls = b"", 0

        def write(self, data):
            self.calls += 1
            count = answers[self.calls % len(answers)]
            self.data += data[:count]
            return count and min(count, len(data))

        def flush(self):
            pass

    qpack.save(sink := Sink(), STILL)
    assert sink.data == packed(STILL)


@pytest.mark.skipif(not os.path.exists("/dev/stdout"), reason="there is no /dev/stdout")
@pytest.mark.parametrize("name", ["-", "/dev/stdout", "/dev/fd/1", "link"])
def test_standard_output_by_any_name_gets_only_the_data_after_what_it_held(name, tmp_path):
    qpack.save(tmp_path / "in.npz", walker(5))
    (tmp_path / "link").symlink_to("/dev/stdout")
    (log := tmp_path / "log").write_bytes(b"earlier")
    with log.open("ab") as appended:
        command = [sys.executable, "-m", "qpack", "pack", "in.npz", "-o", name]
        run = subprocess.run(command, cwd=tmp_path, stdout=appended, stderr=subprocess.PIPE)
    assert (run.returncode, b"peak error" in run.stderr) == (0, True)
    assert log.read_bytes() == b"earlier" + packed(qpack.load(tmp_path / "in.npz"))


@pytest.mark.skipif(not os.path.exists("/dev/fd"), reason="there is no /dev/fd")
@pytest.mark.parametrize("name", WRITERS)
def test_an_open_descriptor_is_appended_to(name, tmp_path):
    WRITERS[name](tmp_path / "plain")
    (log := tmp_path / "log").write_bytes(b"earlier")
    with log.open("ab") as appended:
        WRITERS[name](f"/dev/fd/{appended.fileno()}")
    assert log.read_bytes() == b"earlier" + (tmp_path / "plain").read_bytes()


def test_packing_a_folder_skips_hidden_folders(cli, tmp_path):
    (root := tmp_path / ".mine").joinpath("shown", ".cache").mkdir(parents=True)
    for folder in (root / "shown", root / "shown/.cache"):
        qpack.save(folder / "a.npz", walker(2))
    assert cli("pack", root).status == 0
    assert list(root.rglob("*.qpk")) == [root / "shown/a.qpk"]


def times_of(reader, seed):
    return [reader.frame(int(i)).time - i for i in np.random.default_rng(seed).permutation(900)]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
def test_a_reader_survives_fork(tmp_path):
    qpack.save(tmp_path / "a.qpk", uniform(900), rate=1, chunk_frames=8)
    reader, context = StreamReader(tmp_path / "a.qpk"), multiprocessing.get_context("fork")
    workers = [
        context.Process(target=lambda seed=seed: os._exit(any(times_of(reader, seed))))
        for seed in range(3)
    ]
    for worker in workers:
        worker.start()
    assert not any(times_of(reader, 9))
    for worker in workers:
        worker.join()
    assert [worker.exitcode for worker in workers] == [0, 0, 0]


def test_a_reader_pickles_and_notices_another_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    qpack.save("a.qpk", [walker(3, "first"), walker(9, "second")])
    with StreamReader("a.qpk", "second") as reader:
        data, expected = pickle.dumps(reader), reader.frame(8).rotations
    monkeypatch.chdir("/")
    assert np.array_equal(pickle.loads(data).frame(8).rotations, expected)
    qpack.save(tmp_path / "a.qpk", [walker(3, "first"), walker(10, "second")])
    with pytest.raises(DecodeError, match="has changed"):
        pickle.loads(data)


SPIN = qpack.rotations.from_euler("Z", np.arange(240)[:, None] * 0.3)
CODINGS = [{}, {"format": "cube:32"}, {"format": "smallest-three:29"}]


@pytest.mark.parametrize("options", CODINGS)
@pytest.mark.parametrize("first", [0, CATCH_UP - 1, CATCH_UP, CATCH_UP + 1, 23])
def test_playing_either_way_from_any_chunk_never_flips_a_sign(options, first):
    data = packed(SPIN, rate=1, chunk_frames=10, **options)
    forward, backward = np.arange(10 * first, 240), np.arange(10 * first + 9, -1, -1)
    for frames in (forward, backward):
        by_frame, by_time = (StreamReader(io.BytesIO(data)) for _ in range(2))
        keys = np.array([by_frame.frame(i).rotations[0] for i in frames])
        between = np.array([by_time.sample(i + 0.5).rotations[0] for i in frames])
        assert all(((q[1:] * q[:-1]).sum(axis=1) > 0).all() for q in (keys, between))
        assert degrees_apart(keys, SPIN[frames]).max() < 0.6
        if first <= CATCH_UP:
            assert np.array_equal(keys, unpacked(data)[0].rotations[frames, 0])


def test_damage_in_an_earlier_chunk_does_not_stop_a_seek():
    data = bytearray(packed(SPIN, rate=1, chunk_frames=10))
    data[data.index(b"\xf1QKC") + 20] ^= 1
    assert StreamReader(io.BytesIO(data)).frame(25).time == 25


@pytest.mark.parametrize("command", [["info", "-"], ["unpack", "-", "-o", "out.npz"]])
def test_a_second_file_on_standard_input_is_not_lost_in_silence(command, tmp_path):
    command = [sys.executable, "-m", "qpack", *command]
    run = subprocess.run(command, cwd=tmp_path, input=packed(STILL) * 2, capture_output=True)
    assert (run.returncode, b"bytes follow the index" in run.stderr) == (1, True)
