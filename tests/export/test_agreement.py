"""The exported C gives Python's bytes, floats and refusals, however it is compiled."""

import subprocess
from functools import cache

import pytest

import qpack
from qpack import _native
from tests.export.program import Program, bits_of, hexes
from tests.schemas import ROTATIONS, damaged, samples
from tests.spec.library import from_json, schema_of
from tests.support import need, sessions, slow_except, vectors

SANITIZERS = "-O1 -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
EVERYDAY = ["gcc -std=c99 -O0", "clang -O3 -march=native"]
OTHERS = [
    "gcc -O3 -march=native",
    "gcc -O2 -march=native -ffp-contract=fast",
    "clang -std=c99 -O0",
    # As a compiler with no GNU extensions. Clang then warns of what they would have hidden.
    "clang -O2 -march=native -fgnuc-version=0 -U__clang__ -w",
    f"clang {SANITIZERS}",
    "g++ -x c++ -std=c++11 -O2",
    "clang++ -x c++ -std=c++20 -O1",
    "aarch64-linux-gnu-gcc -O3 -static",
    "s390x-linux-gnu-gcc -O3 -static",
]


def names_collide(case):
    """These vectors' schemas have names that would be the same in C, so export refuses them."""
    return case.get("schema", "").startswith("odd-")


def renamed(schema, name):
    return qpack.Schema(name, schema.fields)


def add_rotation_vectors(program):
    indexes = {}
    for case in vectors("rotations"):
        if not {"rotation", "code"} & set(case):
            continue
        if (name := case["format"]) not in indexes:
            indexes[name] = program.add(
                qpack.Schema(f"r{len(indexes)}", {"q": qpack.Rotation(name)})
            )
        answer = "refused"
        if "refused" not in case:
            answer = "ok" + hexes([int(case["code"], 16), *map(bits_of, case["decoded"])])
        if "rotation" in case:
            program.ask("r", indexes[name], [bits_of(float(v)) for v in case["rotation"]], answer)
        else:
            program.ask("c", indexes[name], [int(case["code"], 16)], answer)
    assert {name.split(":")[0] for name in indexes} >= set(_native.FAMILIES)


def add_packet_vectors(program):
    """Python passes these vectors in tests/spec, so its answers are theirs."""
    indexes = {}
    for case in vectors("packets"):
        if names_collide(case):
            continue
        if "canonical" in case:
            schema = schema_of(case["canonical"])
            indexes[case["schema"]] = program.add(renamed(schema, f"v{len(indexes)}"))
        elif "record" in case:
            index = indexes[case["schema"]]
            program.decode(index, bytes.fromhex(case["record"]), False)
            if "values" in case:
                program.encode(index, from_json(program.schemas[index][0], case["values"]))


def add_sessions(program):
    indexes = {}
    for case in sessions():
        if (form := case["canonical"]) not in indexes:
            indexes[form] = program.add(schema_of(form))
        request, answer = [len(case["steps"])], ""
        for step in case["steps"]:
            request += [len(step["datagram"]) // 2, *bytes.fromhex(step["datagram"])]
            answer += f" {step['result']} ={step['ack']}"
            answer += "".join(f" {id} ={record}" for id, record in step["state"].items())
        program.ask("s", indexes[form], request, answer)


def add_random_schemas(program, seeds):
    for seed in seeds:
        schema, values, rng = samples(seed, 4, rotations=[*ROTATIONS, "mirror", "torus:33+sign"])
        index = program.add(schema)
        for value in values:
            program.encode(index, value)
            for framed, data in enumerate(
                [qpack.Encoder(schema).encode(value), program.registry.encode(schema.name, value)]
            ):
                for variant in [data, *(damaged(rng, data) for _ in range(5))]:
                    program.decode(index, variant, framed)


def add_edges(program):
    for size in range(1, 18):  # records that end at each place in a machine word
        index = program.add(qpack.Schema(f"b{size}", {"x": qpack.Array(qpack.Int(0, 254), size)}))
        for item in (254, 255):
            program.encode(index, {"x": [item] * size})
        for length in range(size + 2):
            program.decode(index, bytes(length), False)
    fields = {
        "f": qpack.Float(-1, 1, 0.01),
        "h": qpack.Float(bits=16),
        "a": qpack.Angle(9),
        "c": qpack.Float(0, 1, 0.1, clamp=True),
    }
    index = program.add(qpack.Schema("reals", fields))
    for name in fields:
        for real in (
            float("nan"),
            float("inf"),
            -1e300,
            1.004,
            1.006,
            65519.0,
            65520.0,
            -0.0,
            5e-324,
        ):
            program.encode(index, dict.fromkeys(fields, 0.0) | {name: real})


@cache
def everything():
    program = Program()
    for add in (add_rotation_vectors, add_packet_vectors, add_sessions, add_edges):
        add(program)
    add_random_schemas(program, range(30))
    return program


@pytest.mark.parametrize("command", slow_except(EVERYDAY + OTHERS, EVERYDAY[0]))
def test_c_agrees_with_python(command, tmp_path):
    runner = [f"qemu-{command.split('-')[0]}"] * ("linux-gnu" in command)
    need(command.split()[0], *runner)
    assert everything().disagreements(tmp_path, command.split(), runner)[:3] == []


def test_without_checksums_damage_reaches_the_fields(tmp_path):
    program = Program(checksum=False)
    add_random_schemas(program, range(30, 45))
    assert {"ok", "out-of-range", "wrong-length", "unknown-id"} <= {
        a.split()[0] for a in program.answers
    }
    assert program.disagreements(tmp_path, ["cc"])[:3] == []


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_fast_math_is_a_compile_error(compiler, tmp_path):
    need(compiler)
    Program().write(tmp_path)
    run = subprocess.run(
        [compiler, "-ffast-math", "-c", "qpack.c"], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode
    assert "needs IEEE arithmetic" in run.stderr


@pytest.mark.slow
def test_c_passes_the_vectors_of_framed_packets(tmp_path):
    """A header has one id for a schema and one checksum setting, so each framing is built alone."""
    forms = {
        case["schema"]: case["canonical"] for case in vectors("packets") if "canonical" in case
    }
    programs = {}
    for case in (case for case in vectors("packets") if "packet" in case):
        if names_collide(case):
            continue
        schema = schema_of(forms[case["schema"]])
        if (framing := (schema, case["id"], case["checksum"])) not in programs:
            programs[framing] = Program(case["checksum"])
            programs[framing].add(schema, case["id"])
        programs[framing].decode(0, bytes.fromhex(case["packet"]), True)
        if "values" in case:
            programs[framing].encode(0, from_json(schema, case["values"]))
    assert programs
    for program in programs.values():
        assert program.disagreements(tmp_path, ["cc"])[:3] == []
