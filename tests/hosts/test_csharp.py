"""The exported C#, under Mono."""

from base64 import b64encode

from qpack.export.csharp.fields import identifier
from qpack.export.csharp.files import csharp_files, csharp_player_files
from tests.clips import packed, walker
from tests.export import playing
from tests.export.cases import everything
from tests.hosts.builds import ARENA, write_files
from tests.hosts.support import MARKS, arena_match, hostile_catalog, run
from tests.support import ROOT

pytestmark = MARKS


def compiled(folder, *sources):
    """Unity accepts C# 9, and this holds the export to C# 6."""
    own = sorted(folder.glob("*.cs"))
    options = ["-langversion:6", "-warn:4", "-warnaserror", "-nowarn:649", "-out:main.exe"]
    run("mcs", *options, *own, *(ROOT / "tests/hosts" / name for name in sources), cwd=folder)


def build_libraries(folder):
    run("cmake", "-B", "build", f"-DCMAKE_LIBRARY_OUTPUT_DIRECTORY={folder}", cwd=folder)
    run("cmake", "--build", "build", cwd=folder)


def test_csharp_agrees_with_python(tmp_path):
    program = everything()
    for unit in program.units:
        write_files(tmp_path, csharp_files(unit.prefix, unit.catalog()))
    schemas = (f"Of({u.prefix.upper()}.Schemas.{identifier(s.name)})" for u, s in program.schemas)
    worlds = (f"typeof({u.prefix.upper()}.{identifier(w.name)}Receiver)" for u, w in program.worlds)
    plan = f"""static partial class Driver {{
        static Request[] Schemas = {{ {", ".join(schemas)} }};
        static System.Type[] Worlds = {{ {", ".join(worlds)} }}; }}"""
    write_files(tmp_path, csharp_player_files() | {"Plan.cs": plan})
    build_libraries(tmp_path)
    compiled(tmp_path, "Driver.cs")

    def answer(requests):
        return run("mono", "main.exe", cwd=tmp_path, input="\n".join(requests)).splitlines()

    assert program.differences(answer, without="rcsTA") == []
    playing.check(answer)


def test_a_tick_makes_no_garbage(cli, tmp_path):
    assert cli("schema", "export-csharp", ARENA, "-o", tmp_path).status == 0
    assert cli("export-player", "csharp", "-o", tmp_path).status == 0
    (tmp_path / "match.txt").write_bytes(b"\n".join(map(b64encode, arena_match(300)[0])))
    (tmp_path / "clip.qpk").write_bytes(packed(walker(600), chunk_frames=50))
    build_libraries(tmp_path)
    compiled(tmp_path, "Garbage.cs")
    garbage, players, before = map(int, run("mono", "main.exe", cwd=tmp_path).split())
    assert garbage == 0 < before
    assert players > 1000


def test_names_reach_csharp_only_as_identifiers_or_text(tmp_path):
    main = "class Program { static void Main() {} }"
    write_files(tmp_path, csharp_files("system", hostile_catalog()) | {"Main.cs": main})
    compiled(tmp_path)
    assert (tmp_path / "System_.Schemas.cs").read_text("utf-8").isascii()
