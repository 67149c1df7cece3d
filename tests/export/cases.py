"""What every host is asked: the specification's vectors, random schemas and random worlds."""

import random
from functools import cache

import qpack
from qpack import _native
from qpack.packets.names import quoted
from tests.export.program import Link, Program, as_held, bits_of, hexes
from tests.schemas import ROTATIONS, damaged, random_schema, random_value, samples
from tests.spec.library import from_json, schema_of
from tests.support import sessions, vectors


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
                program.encode(index, from_json(program.schemas[index][1], case["values"]))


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
                [
                    qpack.Encoder(schema).encode(value),
                    program.registry(index).encode(schema.name, value),
                ]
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


def add_framed_vectors(program):
    """An export has one id for a schema and one checksum setting, so each framing has its own."""
    cases = [case for case in vectors("packets") if not names_collide(case)]
    forms, indexes = (
        {case["schema"]: case["canonical"] for case in cases if "canonical" in case},
        {},
    )
    for case in (case for case in cases if "packet" in case):
        schema = schema_of(forms[case["schema"]])
        if (framing := (schema, case["id"], case["checksum"])) not in indexes:
            program.unit(case["checksum"])
            indexes[framing] = program.add(schema, case["id"])
        program.decode(indexes[framing], bytes.fromhex(case["packet"]), True)
        if "values" in case:
            program.encode(indexes[framing], from_json(schema, case["values"]))


def add_world_vectors(program):
    for case in (case for case in vectors("worlds") if "session" in case):
        world = qpack.World(case["world"], [schema_of(form) for form in case["kinds"]])
        link = Link(program, world, case["reliable"], mtu=65507)
        for step in case["steps"]:
            link.receive(bytes.fromhex(step["datagram"]))
            for time in [float("inf"), *(drawn["time"] for drawn in step.get("drawn", ()))]:
                link.sample(float(time))


def fit_to_send(rng, schema):
    """A value that a world can carry: its text does not end in U+0000."""
    while "\\x00'" in repr(value := as_held(schema, random_value(rng, schema))):
        pass
    return value


def add_random_world(program, seed):
    rng, kinds = random.Random(seed), []
    while len(kinds) < 3:
        schema = renamed(random_schema(rng), f"k{len(kinds)}")
        kinds += [schema] if 0 < schema.max_bytes < 200 else []
    stepped = [f"k0.{quoted(rng.choice(list(kinds[0].fields)))}"]
    link = Link(program, qpack.World("w", kinds, stepped=stepped), reliable=seed % 2 == 0, mtu=400)
    values, drawn = {kind.name: {} for kind in kinds}, -1.0
    for tick in range(3, 80, 2):
        for kind in kinds:
            own = values[kind.name]
            own.pop(rng.randrange(20), None)
            own |= {rng.randrange(8): fit_to_send(rng, kind) for _ in range(3)}
        entities = {
            name: {
                id: (own[id], rng.random() < 0.1, rng.random() < 0.95, rng.uniform(1, 3))
                for id in sorted(own)
            }
            for name, own in values.items()
        }
        for datagram in link.send(tick, entities, rng.choice([0, 300, 5000, 5000, 5000])):
            if not link.reliable and rng.random() < 0.2:
                link.receive(damaged(rng, datagram))
            else:
                link.receive(datagram)
        if not link.reliable and rng.random() < 0.7:
            link.acknowledge()
        link.changes(drawn, drawn := tick - rng.uniform(2, 4))
        link.sample(drawn)


@cache
def everything():
    program = Program()
    program.unit()
    for add in (add_rotation_vectors, add_packet_vectors, add_sessions, add_edges):
        add(program)
    add_random_schemas(program, range(30))
    program.unit(checksum=False)  # so that damage reaches the fields
    add_random_schemas(program, range(30, 45))
    add_framed_vectors(program)
    add_world_vectors(program)
    for seed in range(6):
        add_random_world(program, seed)
    causes = {answer.partition(" ")[0] for _, answer in program.rows}
    assert causes >= {"ok", "out-of-range", "wrong-length", "unknown-id", "ignored", "refused"}
    return program
