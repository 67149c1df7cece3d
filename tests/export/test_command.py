"""qpack schema export-c, as its users meet it."""

import shutil
import subprocess

import pytest

import qpack
from qpack.export.c.header import Header
from qpack.export.catalog import Catalog
from qpack.export.core import core_files
from qpack.export.js import build
from qpack.export.js.bundle import RUNTIME
from tests.export.c_driver import WARNINGS
from tests.support import ROOT, example_server

AWKWARD = [
    *(
        "int",
        "class",
        "new",
        "errno",
        "NULL",
        "EOF",
        "size_t",
        "bool",
        "linux",
        "1st",
        "größe",
        "位置",
    ),
    *(
        "a b",
        "x*/ system(1); /*",
        'say "%s"\\',
        "tri??/",
        "__LINE__",
        "_",
        "uint8_t",
        "record",
        "game_s",
    ),
]


def compile_header(folder, schemas):
    files = core_files() | {"game.h": Header("game", Catalog(schemas, True)).text()}
    files["user.c"] = (
        '#include <errno.h>\n#include <stdio.h>\n#include "game.h"\n#include "game.h"\n'
    )
    for name, text in files.items():
        (folder / name).write_text(text)
    for command in (["cc", "-std=gnu11"], ["c++", "-x", "c++"]):
        subprocess.run([*command, *WARNINGS, "-fsyntax-only", "user.c"], cwd=folder, check=True)
    return files["game.h"]


def test_any_name_gives_valid_code_and_none_is_copied_in(tmp_path):
    fields = dict.fromkeys(AWKWARD, qpack.Int(0, 9)) | {"kind": qpack.Enum(AWKWARD)}
    schemas = [
        (qpack.Schema(name, fields), id)
        for id, name in enumerate(["s", *AWKWARD[:4], *AWKWARD[9:16]])
    ]
    text = compile_header(tmp_path, schemas)
    assert text.isascii()
    assert "system(" not in text


def test_versions_and_shared_schemas_each_get_one_type(tmp_path):
    old, new = (qpack.Schema("unit", {"hp": qpack.Int(0, v)}, version=v) for v in (1, 2))
    squad = qpack.Schema("squad", {"a": new, "b": qpack.Array(qpack.Optional(new), max_length=3)})
    text = compile_header(tmp_path, [(squad, 3), (old, 1), (new, None)])
    assert text.count("} game_unit;") == text.count("} game_unit_v1;") == 1
    assert "game_unit_encode_packet" not in text


@pytest.mark.parametrize(
    "schemas",
    [
        {"s": {"a b": qpack.Bool(), "a-b": qpack.Bool()}},
        {"s": {"a": qpack.Enum(["on", "ON"])}},
        {"s": {"a": qpack.Bool()}, "s encode": {"a": qpack.Bool()}},
        {"s": {"max": qpack.Enum(["size"])}},
    ],
)
def test_names_that_collide_in_c_are_refused(schemas):
    with pytest.raises(qpack.SchemaError, match="would both be"):
        Header(
            "game",
            Catalog([(qpack.Schema(name, own), None) for name, own in schemas.items()], True),
        )


def test_a_file_that_would_hide_a_standard_header_needs_a_prefix(cli, tmp_path):
    source = shutil.copy(ROOT / "examples/game.toml", tmp_path / "math.toml")
    result = cli("schema", "export-c", source, "-o", tmp_path / "out")
    assert (result.status, "--prefix" in result.err) == (1, True)
    assert not (tmp_path / "out").exists()


def test_the_c_client_ends_with_the_servers_world(cli, tmp_path):
    folder = ROOT / "examples/drones"
    assert (
        cli("schema", "export-c", folder / "drone.toml", "-o", tmp_path, "--prefix", "game").status
        == 0
    )
    build = ["cc", *WARNINGS, "-I.", folder / "client.c", "qpack.c", "-lm", "-o", "client"]
    subprocess.run(build, cwd=tmp_path, check=True)
    with example_server("drones") as (port, served):
        run = subprocess.run(
            [tmp_path / "client", port], capture_output=True, text=True, timeout=40
        )
    assert (run.returncode, run.stderr) == (0, "")
    assert run.stdout.splitlines()[-1].startswith("world: ")
    assert run.stdout.splitlines()[-1] in served


def test_the_core_calls_no_allocator(tmp_path):
    for name, text in core_files().items():
        (tmp_path / name).write_text(text)
    subprocess.run(["cc", "-c", "qpack.c"], cwd=tmp_path, check=True)
    needed = subprocess.run(
        ["nm", "-u", "qpack.o"], cwd=tmp_path, capture_output=True, text=True
    ).stdout
    assert "memcpy" in needed
    assert not any(word in needed for word in ("alloc", "free", "Py", "printf"))


def test_it_replaces_only_its_own_files(cli, tmp_path):
    command = ("schema", "export-c", ROOT / "examples/game.toml", "-o", tmp_path)
    assert cli(*command).status == cli(*command).status == 0
    (tmp_path / "game.h").write_text("// mine")
    assert "did not write" in cli(*command).err
    assert (tmp_path / "game.h").read_text() == "// mine"


@pytest.mark.parametrize("name", build.MODULES)
def test_the_shipped_webassembly_is_not_stale(name):
    assert (RUNTIME / f"{name}.wasm").read_bytes().endswith(build.stamp(name)), "run `make wasm`"


@pytest.mark.parametrize(("host", "own"), [("c", "CMakeLists.txt"), ("js", "package.json")])
def test_a_projects_own_build_file_is_left_as_it_is(cli, tmp_path, host, own):
    (tmp_path / own).write_text("mine")
    for _ in range(2):
        result = cli("export-player", host, "-o", tmp_path)
        assert (result.status, (tmp_path / own).read_text()) == (0, "mine")
        assert own in result.err


@pytest.mark.slow
@pytest.mark.parametrize("program", ["small_outbox.c", "short_of_room.c"])
def test_c_worlds_work_in_little_memory(cli, tmp_path, program):
    cli("schema", "export-c", ROOT / "examples/netcode/arena.toml", "--prefix=game", "-o", tmp_path)
    build = ["cc", "-I.", ROOT / "tests/export" / program, "qpack.c", "-lm", "-o", "game"]
    subprocess.run(build, cwd=tmp_path, check=True)
    assert subprocess.run([tmp_path / "game"]).returncode == 0
