"""`python -m benchmarks.fetch` leaves a file that is right, or none. Here it reads a folder."""

import hashlib
from types import SimpleNamespace

import numpy as np
import pytest

pytest.importorskip("benchmarks", reason="this copy of the tree has no benchmarks")

from benchmarks import data, fetch

CONTENT = b"HIERARCHY\r\nROOT Hips\n"
CLIP = data.PublicFile(
    name="bvh/walk.bvh",
    repository="someone/motions",
    commit="0" * 40,
    path="takes/walk 1.bvh",
    sha256=hashlib.sha256(CONTENT).hexdigest(),
    credit="Someone; CC0",
)
RECORDING = {"position": np.zeros((2, 1, 3), "f4"), "rotation": np.zeros((2, 1, 4), "f4")}


@pytest.fixture
def site(tmp_path, monkeypatch, capsys):
    """A source with one clip, a tiny simulation, and the command that reads both."""
    source, folder = tmp_path / "source", tmp_path / "data"
    original = source / CLIP.repository / CLIP.commit / CLIP.path
    original.parent.mkdir(parents=True)
    original.write_bytes(CONTENT)
    monkeypatch.setattr(fetch, "GITHUB", source.as_uri())
    monkeypatch.setattr(fetch, "simulate", lambda: RECORDING)
    monkeypatch.setattr(data, "CLIPS", (CLIP,))
    monkeypatch.setattr(data, "MODELS", ())
    monkeypatch.setattr(data, "RECORDING_SHA256", hashlib.sha256(bytes(2 * 7 * 4)).hexdigest())

    def run():
        status = fetch.main(["--source", source.as_uri(), "--folder", str(folder)])
        out, err = capsys.readouterr()
        files = {p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file()}
        return SimpleNamespace(status=status, out=out, err=err, files=files)

    return SimpleNamespace(run=run, original=original, folder=folder)


def test_one_command_gets_everything_and_gives_credit(site):
    result = site.run()
    assert (result.status, result.files) == (0, {CLIP.name, data.RECORDING})
    assert (site.folder / CLIP.name).read_bytes() == CONTENT
    assert CLIP.credit in result.out
    assert "made; it matches" in result.out


def test_right_files_are_kept(site, monkeypatch):
    site.run()
    site.original.unlink()
    monkeypatch.delattr(fetch, "simulate")
    result = site.run()
    assert (result.status, result.out.count(": kept")) == (0, 2)


@pytest.mark.parametrize("length", [0, 10])
def test_damaged_files_are_replaced(site, length):
    for name in site.run().files:
        path = site.folder / name
        path.write_bytes(path.read_bytes()[:length])
    assert "made; it matches" in site.run().out
    assert (site.folder / CLIP.name).read_bytes() == CONTENT


def test_a_wrong_checksum_is_an_error_and_leaves_no_file(site):
    site.original.write_bytes(CONTENT[:-1])
    result = site.run()
    assert (result.status, result.files) == (1, {data.RECORDING})
    assert CLIP.name in result.err
    assert f"not {CLIP.sha256}" in result.err


def test_a_failed_download_is_an_error_and_leaves_no_file(site):
    site.original.unlink()
    result = site.run()
    assert (result.status, result.files) == (1, {data.RECORDING})
    assert f"{CLIP.name}: could not download" in result.err


def test_another_recording_is_said_to_differ(site, monkeypatch):
    other = RECORDING | {"rotation": np.ones((2, 1, 4), "f4")}
    monkeypatch.setattr(fetch, "simulate", lambda: other)
    result = site.run()
    assert result.status == 0
    assert "DIFFERS" in result.out


def test_benchmarks_read_the_fetched_folder_unless_told_of_another(site, monkeypatch, tmp_path):
    site.run()
    monkeypatch.setattr(data, "FOLDER", site.folder)
    monkeypatch.delenv("QPACK_CORPUS", raising=False)
    assert data.find(CLIP.name) == [site.folder / CLIP.name]
    monkeypatch.setenv("QPACK_CORPUS", str(tmp_path))
    assert data.find(CLIP.name) == []


def test_the_listed_checksums_are_those_of_the_corpus(corpus):
    assert [c.name for c in data.CLIPS if not data.has_checksum(corpus / c.name, c.sha256)] == []
    assert fetch.is_documented_recording(corpus / data.RECORDING)
