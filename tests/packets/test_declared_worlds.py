"""Worlds in registries: TOML, manifests and pickles."""

import pickle

import msgpack
import pytest

from qpack import Bool, DecodeError, Float, Registry, Schema, SchemaError, World
from tests.support import ROOT

A, B = Schema("a", {"x": Float(0, 9, 1)}), Schema("b", {"on": Bool()})
KINDS = '[[schema]]\nname = "a"\n[schema.fields]\nx = { type = "float", bits = 32 }\n'


def registry_with(*worlds):
    registry = Registry()
    registry.register(B, 1)
    for world in worlds:
        registry.register_world(world)
    return registry


def test_worlds_are_saved_loaded_and_pickled(tmp_path):
    odd = World('an "odd"\nname', [Schema("a b", {"x y": Float(0, 9, 1)}), B])
    registry = registry_with(World("w", [B, A], stepped=["a.x"]), odd)
    registry.save(tmp_path / "w.toml")
    for same in (Registry.load(tmp_path / "w.toml"), pickle.loads(pickle.dumps(registry))):
        assert (same.worlds, same.schemas) == (registry.worlds, {1: B})
        assert same.manifest() == registry.manifest()


def test_the_arena_example_declares_its_world():
    world = Registry.load(ROOT / "examples/netcode/arena.toml").world("arena")
    assert (list(world.kinds)[:2], world.stepped) == (["player", "shot"], ("player.health",))


def test_a_kind_keeps_its_version_when_a_newer_one_is_saved_beside_it(tmp_path):
    registry = registry_with(World("w", [A]))
    registry.register(Schema("a", {"x": Float(0, 99, 1)}, version=2), 2)
    registry.save(tmp_path / "w.toml")
    assert Registry.load(tmp_path / "w.toml").world("w").kinds["a"] == A


def test_a_manifest_has_worlds_only_if_the_registry_does():
    plain = msgpack.unpackb(registry_with().manifest(), strict_map_key=False)
    more = msgpack.unpackb(registry_with(World("w", [A])).manifest(), strict_map_key=False)
    assert more == plain | {"worlds": [["w", [A.canonical]]]}
    assert "worlds" not in plain


@pytest.mark.parametrize(
    ("theirs", "words"),
    [
        ([World("w", [A, B], stepped=["a.x"])], None),
        ([], "world w"),
        ([World("w", [B, A])], "world w"),
        ([World("w", [A])], "b"),
        ([World("w", [Schema("a", {"x": Float(0, 9, 0.5)}), B])], "a.x"),
        ([World("w", [A, B]), World("v", [A])], "world v"),
    ],
)
def test_compare_names_what_differs(theirs, words):
    differences = registry_with(World("w", [A, B])).compare(registry_with(*theirs).manifest())
    assert words in "\n".join(map(str, differences)) if words else not differences


@pytest.mark.parametrize(
    "worlds",
    [{}, [["w"]], [["w", []]], [[1, [A.canonical]]], [["w", [3]]], [["w", ["a"]]],
     [["w", [A.canonical] * 2]], [["w", [A.canonical]]] * 2],
)  # fmt: skip
def test_a_bad_list_of_worlds_is_refused(worlds):
    content = msgpack.unpackb(Registry().manifest(), strict_map_key=False) | {"worlds": worlds}
    with pytest.raises(DecodeError):
        Registry().compare(msgpack.packb(content))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('[[world]]\nname = "w"', "kinds"),
        ('[[world]]\nname = "w"\nkinds = "a"', "kinds"),
        ('[[world]]\nname = "w"\nkinds = ["c"]', "'c'"),
        ('[[world]]\nname = "w"\nkinds = ["a"]\nsteped = []', "stepped"),
        ('[[world]]\nname = "w"\nkinds = ["a"]\nstepped = ["x"]', "no field 'x'"),
        ('[[world]]\nname = "w"\nkinds = ["a"]\n' * 2, "defined twice"),
    ],
)
def test_a_bad_table_names_the_file_and_the_cause(tmp_path, table, message):
    (path := tmp_path / "w.toml").write_text(f"{KINDS}{table}\n")
    with pytest.raises(SchemaError, match=f"w.toml.*{message}"):
        Registry.load(path)
