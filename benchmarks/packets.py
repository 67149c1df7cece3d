"""The player record against msgspec, msgpack, struct and bitstruct."""

import struct
from dataclasses import dataclass
from functools import partial

import bitstruct.c
import msgpack
import msgspec
import numpy as np

import qpack
from benchmarks.harness import against_fastest, heading, race, race_statements, show, target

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


@dataclass(slots=True)
class SlottedPlayer:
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
    heading("One player record: bytes, and ns a call to encode and to decode")
    player = Player(4242, (12.5, -3.25, 100.0), (0.1, -0.7, 0.5, 0.5), 87, True)
    registry = qpack.Registry()
    registry.register(PLAYER, id=1)
    names = {
        "player": player,
        "slotted": SlottedPlayer(*msgspec.structs.astuple(player)),
        "slotted_decoder": qpack.Decoder(PLAYER, SlottedPlayer),
        "d": msgspec.structs.asdict(player),
        "row": msgspec.structs.astuple(player),
        "flat": (player.id, *player.position, *player.rotation, player.health, player.grounded),
        "codes": (4242, 128125, 124187, 150000, 1670539477, 87, True),
        "registry": registry,
        "encoder": qpack.Encoder(PLAYER),
        "decoder": qpack.Decoder(PLAYER),
        "player_decoder": qpack.Decoder(PLAYER, Player),
        "spec_encoder": msgspec.msgpack.Encoder(),
        "spec_decoder": msgspec.msgpack.Decoder(),
        "spec_player_decoder": msgspec.msgpack.Decoder(Player),
        "packer": msgpack.Packer(),
        "float32_packer": msgpack.Packer(use_single_float=True),
        "unpackb": msgpack.unpackb,
        "floats": struct.Struct("<H7fB?"),
        "bits": bitstruct.c.compile("u16u18u18u18u32u7b1"),
    }
    calls = {
        "qpack, dict": ("encoder.encode(d)", "decoder.decode({})"),
        "qpack, Struct": ("encoder.encode(player)", "player_decoder.decode({})"),
        "qpack, slotted dataclass": ("encoder.encode(slotted)", "slotted_decoder.decode({})"),
        "qpack, dict, framed": ("registry.encode('player', d)", "registry.decode({})"),
        "msgspec, dict": ("spec_encoder.encode(d)", "spec_decoder.decode({})"),
        "msgspec, Struct": ("spec_encoder.encode(player)", "spec_player_decoder.decode({})"),
        "msgpack, dict": ("packer.pack(d)", "unpackb({})"),
        "msgpack, tuple, float32": ("float32_packer.pack(row)", "unpackb({}, use_list=False)"),
        "struct, flat tuple": ("floats.pack(*flat)", "floats.unpack({})"),
        "bitstruct, quantised codes": ("bits.pack(*codes)", "bits.unpack({})"),
    }
    data = {name: eval(encode, dict(names)) for name, (encode, _) in calls.items()}
    encode = race_statements({name: call[0] for name, call in calls.items()}, names)
    decode = race_statements({n: call[1].format(data[n]) for n, call in calls.items()}, names)
    for name in calls:
        print(f"  {name:<32}{len(data[name]):>6}{encode[name]:>10.0f}{decode[name]:>10.0f}")
    for way, times in (("encode", encode), ("decode", decode)):
        target(f"{way}, framed / bare", times["qpack, dict, framed"] / times["qpack, dict"], 1.5)
        for form, peer in (
            ("dict", "msgpack"),
            ("Struct", "msgspec"),
            ("slotted dataclass", "msgspec"),
        ):
            peers = {name: time for name, time in times.items() if name.startswith(peer)}
            against_fastest(f"{way}, {form}", times[f"qpack, {form}"], peers, 1)


def many_records() -> None:
    heading("1,000 player records, ns each")
    encoder, decoder, arrays = qpack.Encoder(PLAYER), qpack.Decoder(PLAYER), columns(1000)
    data = encoder.encode_many(arrays)
    size, player_decoder = PLAYER.max_bytes, qpack.Decoder(PLAYER, Player)
    records = [data[at : at + size] for at in range(0, len(data), size)]
    dicts, structs = list(map(decoder.decode, records)), list(map(player_decoder.decode, records))
    spec = msgspec.msgpack.Encoder()
    # Columns spare qpack the objects that msgspec reads and makes, so it also runs on those.
    entrants = {
        "qpack encode, columns": partial(encoder.encode_many, arrays),
        "qpack encode, structured array": partial(encoder.encode_many, decoder.decode_many(data)),
        "qpack decode, structured array": partial(decoder.decode_many, data),
        "qpack encode, Structs": lambda: b"".join(map(encoder.encode, structs)),
        "qpack decode, Structs": lambda: list(map(player_decoder.decode, records)),
        "msgspec encode, dicts": partial(spec.encode, dicts),
        "msgspec decode, dicts": partial(msgspec.msgpack.Decoder().decode, spec.encode(dicts)),
        "msgspec encode, Structs": partial(spec.encode, structs),
        "msgspec decode, Structs": partial(
            msgspec.msgpack.Decoder(list[Player]).decode, spec.encode(structs)
        ),
    }
    t = {name: race({name: run}, 1000, rounds=300)[name] for name, run in entrants.items()}
    show(t)
    for way, form, most in (("encode", "columns", 0.333), ("decode", "structured array", 0.1)):
        peers = {f"msgspec, {peer}": t[f"msgspec {way}, {peer}"] for peer in ("dicts", "Structs")}
        against_fastest(f"{way}, {form}", t[f"qpack {way}, {form}"], peers, most)
        ratio = t[f"qpack {way}, Structs"] / t[f"msgspec {way}, Structs"]
        show({f"{way}, Structs / msgspec, Structs": ratio}, "times")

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
