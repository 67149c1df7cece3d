"""The exported JavaScript, under Node."""

import gzip
import json
import math
import re

import numpy as np
import pytest

import qpack
from qpack.export.catalog import Catalog
from qpack.export.js import build
from qpack.export.js.bundle import RUNTIME
from qpack.export.js.files import js_files, js_player_files, world_name
from qpack.export.names import word
from qpack.packets.layout import dtype_of
from qpack.packets.schema import read_schema_file
from qpack.rotations import formats
from tests.clips import packed, walker, wander
from tests.export import playing
from tests.export.cases import everything
from tests.hosts.builds import ARENA, write_files
from tests.hosts.support import HOSTILE, MARKS, arena_match, hostile_catalog, run
from tests.javascript import played
from tests.support import ENGINES, FAMILIES, ROOT, awkward, need, uniform, vectors

pytestmark = MARKS


def shape_of(field):
    shape = {"type": type(field).__name__, "width": math.prod(dtype_of(field).shape)}
    match field:
        case qpack.Schema():
            shape["fields"] = [(name, shape_of(own)) for name, own in field.fields.items()]
        case qpack.Array() | qpack.Optional():
            shape |= {"item": shape_of(field.item), "length": getattr(field, "length", None)}
        case qpack.Enum():
            shape["names"] = field.names
        case qpack.Int():
            shape["signed"] = field.min < 0
        case qpack.Rotation():
            shape |= {"format": field.codec.name, "scalarFirst": int(field.codec.scalar_first)}
    return shape


@pytest.fixture
def arena(tmp_path):
    write_files(tmp_path, js_files("game", Catalog(*read_schema_file(ARENA))) | js_player_files())
    return tmp_path


def evaluated(folder, body, given=None):
    """Runs the body of a function, which has `game`, `player`, `given`, `fails` and `bytes`."""
    script = f"""import fs from "node:fs";
        import * as game from "./game.js";
        import * as player from "./qpack-player.js";
        const given = JSON.parse(fs.readFileSync(0, "utf8"));
        const bytes = (hex) => Buffer.from(hex, "hex");
        const fails = (f) => {{ try {{ f(); }} catch (error) {{ return String(error); }} }};
        console.log(JSON.stringify(await (async () => {{ {body} }})()));"""
    (folder / "script.js").write_text(script)
    return json.loads(run("node", "--expose-gc", "script.js", cwd=folder, input=json.dumps(given)))


def test_javascript_agrees_with_python(tmp_path):
    program = everything()
    for unit in program.units:
        write_files(tmp_path, js_files(unit.prefix, unit.catalog()))

    def named(unit, thing):
        is_world = isinstance(thing, qpack.World)
        name = world_name(unit.catalog(), thing) if is_world else word(thing.name)
        return {"unit": program.units.index(unit), "name": name}

    plan = {
        "units": [unit.prefix for unit in program.units],
        "schemas": [named(unit, own) | {"shape": shape_of(own)} for unit, own in program.schemas],
        "worlds": [
            named(unit, own) | {"kinds": [(k, shape_of(s)) for k, s in own.kinds.items()]}
            for unit, own in program.worlds
        ],
    }
    write_files(tmp_path, js_player_files() | {"plan.json": json.dumps(plan)})

    def answer(requests):
        return run(
            "node", "tests/hosts/driver.js", tmp_path, input="\n".join(requests)
        ).splitlines()

    assert program.differences(answer, without="sTA") == []
    playing.check(answer)
    declarations = [path.name for path in tmp_path.glob("*.d.ts")]
    run(ROOT / "node_modules/.bin/tsc", "--strict", "--noEmit", *declarations, cwd=tmp_path)


def test_every_name_of_a_format_means_what_it_does_in_python(arena):
    names = {case["format"] for case in vectors("rotations")} | set(ENGINES)
    for family in [*FAMILIES, "torus", "spz"]:
        widths = [*range(8, 66), "2,2,5", "32,16,16", "1,9,9", "33,9,9", "9,9", "032", ""]
        options = ["", "+sign", "+zero", "+zero+sign", "+sign+sign", "+"]
        names |= {f"{family}:{width}{option}" for width in widths for option in options}
    rotations, expected = uniform(9), {}
    for name in sorted(names):
        try:
            codec = qpack.RotationCodec(formats.parse(name).name)
            data = codec.pack(rotations)
            expected[name] = [data.hex(), codec.unpack(data, 9).ravel().tolist()]
        except qpack.SchemaError:
            expected[name] = None
    body = """return Object.fromEntries(given.names.map((name) => {
        if (fails(() => new game.RotationCodec(name))) return [name, null];
        const codec = new game.RotationCodec(name), data = codec.pack(given.rotations);
        return [name, [Buffer.from(data).toString("hex"), [...codec.unpack(data, 9)]]]; }));"""
    given = {"names": list(expected), "rotations": rotations.ravel().tolist()}
    assert evaluated(arena, body, given) == expected


def test_packed_arrays_and_manifests_are_refused_as_the_vectors_say(arena):
    arrays = [case for case in vectors("rotations") if "count" in case and "refused" in case]
    manifests = [c for name in ("packets", "worlds") for c in vectors(name) if "manifest" in c]
    body = """return [
        ...given[0].map((c) => fails(
            () => new game.RotationCodec(c.format).unpack(bytes(c.bytes), c.count))),
        ...given[1].map((c) => fails(() => game.compare(bytes(c.manifest))))];"""
    errors = evaluated(arena, body, [arrays, manifests])
    for case, error in zip(arrays + manifests, errors, strict=True):
        assert error.startswith("DecodeError") if "refused" in case else error is None, case


@pytest.mark.parametrize("name", ["cube:13", "cube:32", "cube:61+sign"])
def test_cubes_go_in_pairs_with_pythons_bits_and_errors(arena, name):
    codec, rotations = qpack.RotationCodec(name), awkward(20)[:-1]
    body = """const codec = new game.RotationCodec(given[0]);
        const count = given[1].length / 4, data = codec.pack(given[1]);
        const bad = [2, 3].map((at) => fails(() => codec.pack(given[1].with(4 * at, NaN))));
        const damaged = data.slice().fill(255, codec.bits, 2 * codec.bits);
        const refused = fails(() => codec.unpack(damaged, count));
        return [Buffer.from(data).toString("hex"), [...codec.unpack(data, count)], bad, refused];"""
    data, decoded, bad, refused = evaluated(arena, body, [name, rotations.ravel().tolist()])
    assert bytes.fromhex(data) == codec.pack(rotations)
    assert decoded == codec.decode(codec.encode(rotations)).ravel().tolist()
    assert [error.split()[2] for error in bad] == ["2", "3"]
    assert "at index 8 " in refused


def test_a_wrong_option_or_argument_is_named(arena):
    body = """return [
        fails(() => new game.arena.Receiver({ max_entities: 1 })),
        fails(() => new game.arena.Receiver(true)),
        fails(() => new game.RenderClock(60, 3)),
        await player.animationClips({}, {}, {}).catch(String)];"""
    *options, model = evaluated(arena, body)
    assert all(error.startswith("EncodeError: the options must be") for error in options)
    assert "GLTFLoader" in model


def test_the_handshake_names_a_field_that_differs(arena, tmp_path):
    (other := tmp_path / "other.toml").write_text(ARENA.read_text().replace("max = 6 ", "max = 7 "))
    manifests = [qpack.Registry.load(path).manifest().hex() for path in (ARENA, other)]
    assert evaluated(arena, "return given.map((own) => game.compare(bytes(own)))", manifests) == [
        [],
        ['world "arena" loadout.ammo: we have int 0 6; they have int 0 7'],
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("number: 2 ** 32", "input.number must be a whole number from 0 to 4294967295, not 42"),
        ("number: 1.5", "input.number must be"),
        ("number: '1'", "input.number must be"),
        ("name: 'x'.repeat(17)", "input.name must be text of up to 16 bytes"),
        ("name: '\\ud800'", "input.name must be"),
        ("move: [0, 1.5]", "input.move.y must be a number from -1 to 1, not 1.5"),
        ("move: { x: 0, y: 0, z: 1 }", "input.move must be 2 numbers"),
        ("move: [0, null]", "input.move must be 2 numbers"),
        ("aim: NaN", "input.aim must be a finite number, not NaN"),
        ("fire: 'no'", "input.fire must be true or false"),
        ("fire: undefined", "input.fire is missing"),
        ("fier: true", 'input has no field "fier"'),
    ],
)
def test_an_error_names_the_field(arena, change, message):
    values = f"{{ number: 1, name: '', move: [0, 0], aim: 0, fire: true, ...{{ {change} }} }}"
    error = evaluated(arena, f"return fails(() => game.input.encodePacket({values}))")
    assert error.startswith(f"EncodeError: {message}")


def test_results_outlive_growth_and_memory_is_given_back(arena):
    datagrams, state = arena_match(30, reliable=True)
    body = """const all = [];
        const start = () => { const r = new game.arena.Receiver({ reliable: true });
            for (const datagram of given.datagrams) r.receive(bytes(datagram));
            return [r, new player.QpkFile(bytes(given.clip)).player()]; };
        const [receiver, playing] = start();
        const first = receiver.state().player.position;
        const pose = playing.sample(1), copy = [...pose.rotations];
        const sizes = [];
        for (let round = 0; round < 8; round++) {
            for (let i = 0; i < 200; i++) start();
            gc(); await new Promise((resolve) => setTimeout(resolve, 20));
            sizes.push(process.memoryUsage().external);
        }
        const isSame = playing.sample(1, pose).rotations.every((value, i) => value === copy[i]);
        receiver.close();
        return [[...first], isSame, sizes, fails(() => receiver.state())];"""
    given = {"datagrams": [d.hex() for d in datagrams], "clip": packed(walker(300)).hex()}
    positions, is_same, sizes, closed = evaluated(arena, body, given)
    assert positions == state["player"][1]["position"].ravel().tolist()
    assert (is_same, closed) == (True, "QpackError: the receiver is closed")
    assert sizes[-1] < 2 * sizes[1]


def test_the_clock_is_pythons(arena):
    arrivals = (np.arange(50) / 60 + np.random.default_rng(0).uniform(0, 0.01, 50)).tolist()
    clock = qpack.RenderClock(60, margin=2)
    times = [clock.observe(tick, now) or clock.time(now) for tick, now in enumerate(arrivals)]
    body = """const clock = new game.RenderClock(60, { margin: 2 });
        return given.map((now, tick) => (clock.observe(tick, now), clock.time(now)));"""
    assert evaluated(arena, body, arrivals) == times


def test_names_reach_javascript_only_as_identifiers_or_text(tmp_path):
    write_files(tmp_path, js_files("game", hostile_catalog()) | js_player_files())
    body = "return Object.entries(game.decodePacket(game.class.encodePacket({})).values)"
    assert evaluated(tmp_path, body) == [[name, name] for name in HOSTILE]
    assert "</" not in (tmp_path / "game.js").read_text()
    run(ROOT / "node_modules/.bin/tsc", "--strict", "--noEmit", "game.d.ts", cwd=tmp_path)


def test_a_typescript_program_is_checked_and_bundled(arena):
    (arena / "user.ts").write_text((ROOT / "tests/hosts/user.ts").read_text())
    tools = ROOT / "node_modules/.bin"
    run(tools / "tsc", "--strict", "--noEmit", "--module", "nodenext", "user.ts", cwd=arena)
    run(tools / "esbuild", "user.ts", "--bundle", "--minify", "--outfile=out.cjs", cwd=arena)
    assert run("node", "out.cjs", cwd=arena) == "Zoë 0 DecodeError\n"


def test_each_export_is_at_most_50_kb_gzipped(arena):
    for names in (["game.js", "qpack-runtime.js"], ["qpack-player.js"]):
        assert sum(len(gzip.compress((arena / name).read_bytes())) for name in names) <= 50_000


@pytest.mark.parametrize("name", build.MODULES)
def test_the_shipped_module_is_what_its_source_builds(name):
    need("clang", "wasm-ld")
    assert build.build(name) == (RUNTIME / f"{name}.wasm").read_bytes(), "run `make wasm`"


@pytest.mark.parametrize("model", ["Rogue.glb", "CesiumMan.glb", "AnimatedMorphCube.glb"])
def test_three_plays_a_stripped_model_as_it_does_the_original(cli, corpus, arena, model):
    source, stripped, packed = (
        corpus / "gltf" / model,
        arena / "static.glb",
        arena / "clips.qpk",
    )
    assert (
        cli("pack", source, "-o", packed, "--strip-to", stripped, "--max-error", 0.01).status == 0
    )
    original, found = played(source), played(stripped, arena / "qpack-player.js", packed)
    assert np.abs(found - original).max() < 1e-3 * np.abs(original).max()
    assert np.ptp(original, axis=0).max() > 0.1 * np.abs(original).max()


def rig(*names_and_parents):
    return [qpack.Joint(name, parent, (0, 1, 0)) for name, parent in names_and_parents]


def turning(joints, *moved):
    tracks = [qpack.Track(j, "rotation", np.arange(9) / 8, wander(9, j, 0.5)) for j in moved]
    return qpack.Clip("turn", joints, tracks)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (
            rig(("L", None), ("hand", 0), ("R", 0), ("hand", 2)),
            rig(("top", None), ("L", 0), ("R", 1), ("hand", 2), ("hand", 1), ("a", 3), ("b", 4)),
        ),
        (
            rig(("mixamorig:Hips", None), ("mixamorig:Spine", 0)),
            rig(("Armature", None), ("Hips", 0), ("Spine", 1), ("Head", 2)),
        ),
    ],
)
def test_three_binds_clips_as_into_does(arena, ours, theirs):
    model, clips = arena / "model.glb", arena / "clips.qpk"
    qpack.save(model, qpack.Clip("turn", theirs, [qpack.Track(0, "scale", [0], [(2, 2, 2)])]))
    qpack.save(clips, turning(ours, *range(len(ours))))
    qpack.save(arena / "both.glb", qpack.load(clips), into=model)
    expected = played(arena / "both.glb")
    assert np.ptp(expected, axis=0).max() > 0.1
    assert np.abs(played(model, arena / "qpack-player.js", clips) - expected).max() < 1e-4


@pytest.mark.parametrize("are_named", [True, False])
def test_three_also_plays_the_tracks_that_were_left_in_the_model(cli, arena, are_named):
    spin = turning(rig(("hips", None), ("leg", 0)), 0)
    stride = qpack.Track(0, "translation", [0, 2], [(0, 0, 0), (5, 0, 0)])
    source, stripped, clips = arena / "in.glb", arena / "static.glb", arena / "clips.qpk"
    qpack.save(source, [spin, qpack.Clip("walk", spin.joints, [*spin.tracks, stride])])
    if not are_named:
        source.write_bytes(re.sub(rb'"name"(?=:"(turn|walk)")', b'"note"', source.read_bytes()))
        assert [clip.name for clip in qpack.load(source)] == ["animation 0", "animation 1"]
    options = "-o", clips, "--strip-to", stripped, "--only", "rotation", "--max-error", 0.001
    assert cli("pack", source, *options).status == 0
    assert np.abs(played(stripped, arena / "qpack-player.js", clips) - played(source)).max() < 1e-3


def test_a_wide_array_is_not_taken_for_bytes(arena):
    error = evaluated(arena, "return fails(() => game.decodePacket(new Uint16Array([300])))")
    assert "must be a Uint8Array" in error
