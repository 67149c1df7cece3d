"""The player record against msgspec, msgpack, struct and bitstruct."""

import struct
from functools import partial

import bitstruct.c
import msgpack
import msgspec
import numpy as np

import qpack
from benchmarks.harness import heading, race, race_statements, show, target

PLAYER = qpack.Schema(
    "player",
    {
        "id": qpack.Int(0, 65535),
        "position": qpack.Vec3(-500, 500, step=0.004),
        "rotation": qpack.Rotation("cube:32"),
        "health": qpack.Int(0, 100),
        "grounded": qpack.Bool(),
    },
)


class Player(msgspec.Struct, array_like=True, gc=False):
    """msgspec at its fastest: no keys, and no garbage collection."""

    id: int
    position: tuple[float, float, float]
    rotation: tuple[float, float, float, float]
    health: int
    grounded: bool


def columns(count: int) -> dict[str, np.ndarray]:
    rng = np.random.default_rng(0)
    return {
        "id": rng.integers(0, 65536, count),
        "position": rng.uniform(-500, 500, (count, 3)),
        "rotation": rng.standard_normal((count, 4)),
        "health": rng.integers(0, 101, count),
        "grounded": rng.random(count) < 0.5,
    }


def one_record() -> None:
    heading("One player record, dict in and dict out, ns a call")
    d = {"id": 4242, "position": (12.5, -3.25, 100.0), "rotation": (0.1, -0.7, 0.5, 0.5)}
    d |= {"health": 87, "grounded": True}
    registry = qpack.Registry()
    registry.register(PLAYER, id=1)
    floats, bits = struct.Struct("<H7fB?"), bitstruct.c.compile("u16u18u18u18u32u7b1")
    names = {
        "d": d,
        "registry": registry,
        "encoder": qpack.Encoder(PLAYER),
        "decoder": qpack.Decoder(PLAYER),
        "spec_encoder": msgspec.msgpack.Encoder(),
        "spec_decoder": msgspec.msgpack.Decoder(),
        "packer": msgpack.Packer(),
        "msgpack": msgpack,
        "floats": floats,
        "bits": bits,
    }
    # struct and bitstruct give tuples, and bitstruct is handed codes that are already quantised.
    calls = {
        "qpack": ("encoder.encode(d)", "decoder.decode({})"),
        "qpack, framed": ("registry.encode('player', d)", "registry.decode({})"),
        "msgspec": ("spec_encoder.encode(d)", "spec_decoder.decode({})"),
        "msgpack": ("packer.pack(d)", "msgpack.unpackb({})"),
        "struct": (
            "floats.pack(d['id'], *d['position'], *d['rotation'], d['health'], d['grounded'])",
            "floats.unpack({})",
        ),
        "bitstruct": (
            "bits.pack(4242, 128125, 124187, 150000, 1670539477, 87, True)",
            "bits.unpack({})",
        ),
    }
    data = {name: eval(encode, dict(names)) for name, (encode, _) in calls.items()}
    encode = race_statements({name: call[0] for name, call in calls.items()}, names)
    decode = race_statements({n: call[1].format(data[n]) for n, call in calls.items()}, names)
    for name in calls:
        print(
            f"  {name:<20}{len(data[name]):>4} bytes"
            f"{encode[name]:>9.0f} to encode{decode[name]:>7.0f} to decode"
        )
    for peer in ("msgpack", "msgspec"):
        target(f"encode / {peer}", encode["qpack"] / encode[peer], 1)
        target(f"decode / {peer}", decode["qpack"] / decode[peer], 1)


def many_records() -> None:
    heading("1,000 player records, ns each")
    encoder, decoder, arrays = qpack.Encoder(PLAYER), qpack.Decoder(PLAYER), columns(1000)
    data = encoder.encode_many(arrays)
    dicts = [decoder.decode(data[at : at + 14]) for at in range(0, len(data), 14)]
    structs, spec = [Player(**values) for values in dicts], msgspec.msgpack.Encoder()
    entrants = {
        "qpack encode, columns": partial(encoder.encode_many, arrays),
        "qpack encode, structured array": partial(encoder.encode_many, decoder.decode_many(data)),
        "qpack decode": partial(decoder.decode_many, data),
        "msgspec encode, dicts": partial(spec.encode, dicts),
        "msgspec decode, dicts": partial(msgspec.msgpack.Decoder().decode, spec.encode(dicts)),
        "msgspec encode, Structs": partial(spec.encode, structs),
        "msgspec decode, Structs": partial(
            msgspec.msgpack.Decoder(list[Player]).decode, spec.encode(structs)
        ),
    }
    t = {name: race({name: run}, 1000, rounds=300)[name] for name, run in entrants.items()}
    show(t)
    for peer in ("dicts", "Structs"):
        target(
            f"encode / msgspec on {peer}",
            t["qpack encode, columns"] / t[f"msgspec encode, {peer}"],
            0.333,
        )
        target(f"decode / msgspec on {peer}", t["qpack decode"] / t[f"msgspec decode, {peer}"], 0.1)

    heading("More records, ns each")
    for count in (10_000, 100_000, 1_000_000):
        data = encoder.encode_many(arrays := columns(count))
        both = {
            f"encode {count:,}": partial(encoder.encode_many, arrays),
            f"decode {count:,}": partial(decoder.decode_many, data),
        }
        show(race(both, count))


def main() -> None:
    one_record()
    many_records()


if __name__ == "__main__":
    main()
