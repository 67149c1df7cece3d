"""The cases of packets.jsonl.

The cause and bit offset of each refusal are written out here, so that they check the reference
implementation and do not merely repeat it.
"""

import random
from collections.abc import Iterator
from math import inf, nan, nextafter, pi
from typing import Any

from ..reference import packets, records
from ..reference.records import RADIANS
from .manifest_cases import manifest_refusals, manifests
from .subjects import (
    CHAT,
    CHAT_VALUES,
    PING,
    PLAYER,
    PLAYER_VALUES,
    Case,
    Subject,
    Values,
    around,
    run,
)


def worked_examples() -> Iterator[Case]:
    yield from (subject.define() for subject in (PLAYER, CHAT, PING))
    yield PLAYER.record("worked example", PLAYER_VALUES)
    yield PLAYER.packet("worked example", PLAYER_VALUES, 1, True)
    yield CHAT.record("worked example", CHAT_VALUES)
    yield PING.record("no fields", {})


# Section 1.1: numbers


def integers() -> Iterator[Case]:
    s = Subject("bool", "v: bool")
    yield s.define()
    yield from s.each("bool", False, True)
    for label, low, high in [
        ("int-small", -3, 7),
        ("int-255", 0, 255),
        ("int-256", 0, 256),
        ("int-negative", -1000, -990),
        ("int-constant", 42, 42),
        ("int-signed", -(2**63), 2**63 - 1),
        ("int-unsigned", 0, 2**64 - 1),
        ("int-wide", -1, 2**63 - 1),
        ("int-top", 2**64 - 3, 2**64 - 1),
        ("int-bottom", -(2**63), -(2**63) + 2),
    ]:
        s = Subject(label, f"v: int {low} {high}")
        yield s.define()
        yield from s.each("ends and middle", *sorted({low, (low + high) // 2, high}))
        yield from s.none_of(low - 1, high + 1)
        bits = records.width(high - low)
        for code in sorted({high - low + 1, 2**bits - 1}):
            if high - low < code < 2**bits:
                yield s.bad_record(run((code, bits)), "out-of-range", 0)

    s = Subject("unaligned", "a: int 0 7", f"b: int 0 {2**64 - 1}", "c: float raw 64", "d: bool")
    yield s.define()
    yield s.record("bit order", {"a": 1, "b": 0x0123456789ABCDEF, "c": -pi, "d": True})
    yield s.record("nine-byte spans", {"a": 0, "b": 2**64 - 1, "c": 5e-324, "d": False})


def enums() -> Iterator[Case]:
    for count in (1, 2, 3, 4, 5):
        names = ["north", "east", "south", "west", "up"][:count]
        s = Subject(f"enum-{count}", "v: enum " + " ".join(names))
        yield s.define()
        yield from s.each("the order given", *names)
        yield from s.none_of("North")
        if count in (3, 5):
            yield s.bad_record(bytes([count]), "out-of-range", 0)


def rotation_fields() -> Iterator[Case]:
    for name, bits, bad_code in [
        ("cube:12", 12, 0x1FF),
        ("cube:64+sign", 64, 2**60 - 1),
        ("smallest-three:10,10,10", 32, 0),
        ("exp-map:7,12,9+sign+zero", 29, 0),
        ("euler-zyx:3,3,3+zero", 9, 0),
        ("torus:25+sign", 25, 1),
        ("mirror:32", 32, 0),
    ]:
        s = Subject(name, "a: int 0 7", f"q: rotation {name}", heading="schema turned 1")
        yield s.define()
        for q in ((0.0, 0.0, 0.0, 1.0), (1.0, -2.0, 3.0, -4.0)):
            yield s.record("unaligned rotation", {"a": 5, "q": q})
        for q in ((0.0, 0.0, 0.0, 0.0), (nan, 0.0, 0.0, 1.0)):
            yield s.bad_values({"a": 5, "q": q})
        yield s.bad_record(run((5, 3), (bad_code, bits)), "bad-rotation", 3)


def stepped_floats() -> Iterator[Case]:
    s = Subject("hundredths", "v: float 0 10 0.01")
    yield s.define()
    yield from s.each("ends", 0.0, -0.0, 10.0)
    yield from s.each("between steps", 0.004, 0.006, 3.14159, 9.996)
    yield from s.each("half step", *around(0.005), 0.015, 0.025, 0.145, 0.235, 1.005, 9.995)
    yield from s.each("a product, not the nearest decimal", 0.35, 0.57)
    yield from s.none_of(-5e-324, nextafter(10, inf), nan, inf, -inf)
    yield from (s.bad_record(run((code, 10)), "out-of-range", 0) for code in (1001, 1023))

    s = Subject("units", "v: float -4 4 1")
    yield s.define()
    for x in (0.5, -0.5, 1.5, -1.5, 2.5, -2.5):
        yield from s.each("half step", *around(x))
    yield from s.each("adding 0.5 no longer rounds up", 0.4999999999999999, -0.4999999999999999)
    yield from s.each("decodes to +0", -0.25, -0.0, -5e-324)

    for label, parameters in [
        ("ends-outward", "-0.26 0.37 0.1"),
        ("ends-inward", "-0.24 0.33 0.1"),
        ("ends-on-halves", "-2.5 4.5 1"),
        ("above-zero", "100.3 101.7 0.25"),
        ("below-zero", "-7.7 -1.1 0.3"),
        ("near-zero", "0.004 1 0.01"),
        ("float-constant", "1.25 1.25 0.5"),
        ("one-step", "0.1 0.2 1"),
        ("most-steps", f"-{2**48} {2**48} 1"),
        ("far-away", "1000000000 1000000001 0.00001"),
        ("long-reals", "-0.30000000000000004 0.7 0.0000001"),
        ("large-reals", f"-{10**23} {12345678901234568 * 10**6} {10**21}"),
        ("least-step", f"0 0.{'0' * 97}1 0.{'0' * 99}1"),
        ("most-step", f"-{10**102} 0 {10**100}"),
    ]:
        s = Subject(label, f"v: float {parameters}")
        low, high, step = (float(word) for word in parameters.split())
        yield s.define()
        yield from s.each("ends and between", *sorted({low, low + (high - low) * 0.37, high}))
        yield from s.none_of(nextafter(low, -inf), nextafter(high, inf))
        highest = records.steps(high, step) - records.steps(low, step)
        if records.width(highest + 1) == records.width(highest):
            yield s.bad_record(run((highest + 1, records.width(highest))), "out-of-range", 0)

    s = Subject("millimetres", "v: array 3 3", "v[]: float -500 500 0.004")
    yield s.define()
    rng = random.Random(s.label)
    for _ in range(30):
        yield from s.each("half step", around((rng.randrange(-125000, 125000) + 0.5) * 0.004))


def angles() -> Iterator[Case]:
    for bits in (1, 2, 8, 48):
        s = Subject(f"angle-{bits}", f"v: angle {bits}")
        step = RADIANS / 2**bits
        yield s.define()
        yield from s.each("within a turn", 0.0, -0.0, 1.0, -1.0, 4.0, -4.0)
        yield from s.each("a half turn decodes as negative", pi, -pi)
        yield from s.each("wrap", *around(RADIANS), -RADIANS, 7.0, -100.0)
        yield from s.each("exact remainder", 1e15, -1e22, 1.7976931348623157e308)
        for x in (step / 2, -step / 2, step * 2.5, -step * 2.5, pi - step / 2):
            yield from s.each("half step", x)
        yield from s.each("short of a half step", step * 0.4999999, -step * 0.4999999)
        yield from s.none_of(nan, inf, -inf)


def raw_floats() -> Iterator[Case]:
    for bits, fraction, emax in ((16, 10, 15), (32, 23, 127), (64, 52, 1023)):
        s = Subject(f"binary{bits}", f"v: float raw {bits}")
        ulp = 2.0**-fraction
        normal = 2.0 ** (1 - emax)
        tiny = normal * ulp
        largest = (2 - ulp) * 2.0**emax
        yield s.define()
        yield from s.each("ordinary", 0.0, -0.0, 1.0, -0.1, largest, -largest)
        yield from s.each("subnormal", tiny, -tiny, normal - tiny, normal)
        yield from s.none_of(nan, inf, -inf)
        if bits < 64:
            for x in (1 + ulp / 2, 1 + 3 * ulp / 2, -1 - ulp / 2, 2 - ulp / 2):
                yield from s.each("tie, rounded once", *around(x))
            for x in (tiny / 2, -tiny / 2, 1.5 * tiny, 2.5 * tiny, normal - tiny / 2):
                yield from s.each("subnormal tie", *around(x))
            overflow = (2 - ulp / 2) * 2.0**emax
            yield from s.each("short of infinity", nextafter(overflow, 0), nextafter(-overflow, 0))
            yield from s.none_of(overflow, -overflow, 1e300)
        infinity = (2 * emax + 1) << fraction
        for code in (infinity, infinity + 2 ** (bits - 1), infinity + 1, 2**bits - 1):
            yield s.bad_record(run((code, bits)), "out-of-range", 0)


# Section 1.2: text and containers


def text() -> Iterator[Case]:
    s = Subject("string", "v: string 8")
    yield s.define()
    yield from s.each("length in bytes", "", "a", "12345678", "éééé", "€😀!")
    yield from s.each("kept as it is", "\0a\0", "\ufeffa", "e\u0301", "\r\n")
    yield from s.each("edges of UTF-8", "\x7f\x80\u07ff\u0800", "\ud7ff\ue000", "\uffff\U0010ffff")
    yield from s.none_of("123456789", "éééé!")
    for bad, index in [
        *(("80", 0), ("61ff", 1), ("c080", 0), ("c1bf", 0), ("61e09fbf", 1), ("f08fbfbf", 0)),
        *(("c3a9eda080", 2), ("edbfbf", 0), ("f4908080", 0), ("f5808080", 0), ("6162c3", 2)),
        *(("61e282", 1), ("f09f98", 0), ("e28261", 0), ("f09f9861ff", 0), ("c3a9a9", 2)),
    ]:
        data = bytes.fromhex(bad)
        record = run((len(data), 4), *((byte, 8) for byte in data))
        yield s.bad_record(record, "bad-utf8", 4 + 8 * index)
    yield s.bad_record(run((9, 4), *[(0x61, 8)] * 9), "out-of-range", 0)
    yield s.bad_record(run((9, 4)), "out-of-range", 0)
    yield s.bad_record(run((2, 4), (0xFF, 8)), "wrong-length", 0)

    s = Subject("cut-character", "a: bool", "b: string 3", "c: int 0 255")
    yield s.define()
    yield s.bad_record(run((1, 1), (1, 2), (0xC3, 8), (0xA9, 8)), "bad-utf8", 3)

    for most, bits in ((1, 1), (255, 8), (256, 9), (100000, 17)):
        s = Subject(f"bytes-{most}", f"v: bytes {most}")
        yield s.define()
        yield from s.each("any bytes", b"", bytes.fromhex("ff00c08001")[:most])
        yield s.bad_record(run((1, bits)), "wrong-length", 0)
        if most == 1:
            yield from s.none_of(b"ab")
        if most == 256:
            yield from s.each("every byte", bytes(range(256)))
            yield s.bad_record(run((257, bits)), "out-of-range", 0)


def containers() -> Iterator[Case]:
    s = Subject("list", "v: array 0 5", "v[]: int 0 20")
    yield s.define()
    yield from s.each("count", [], [17], [1, 2, 3, 4, 20])
    yield from s.none_of([0] * 6, [1, 21])
    yield s.bad_record(run((6, 3), *[(0, 5)] * 6), "out-of-range", 0)
    yield s.bad_record(run((7, 3)), "out-of-range", 0)
    yield s.bad_record(run((2, 3), (1, 5), (21, 5)), "out-of-range", 8)
    yield s.bad_record(run((2, 3), (21, 5)), "wrong-length", 0)

    s = Subject("fixed", "v: array 3 3", "v[]: int 0 20")
    yield s.define()
    yield from s.each("no count", [1, 2, 20])
    yield from s.none_of([], [1, 2], [1, 2, 3, 4])
    # The code of a fixed array's count is 0, so only an item can run past the end.
    yield s.bad_record(run((1, 5)), "wrong-length", 5)
    yield s.bad_record(run((21, 5)), "out-of-range", 0)

    s = Subject("maybe", "a: int 0 3", "b: optional", "b?: int 0 1000")
    yield s.define()
    yield from (s.record("flag", {"a": 2, "b": b}) for b in (None, 0, 1000))
    yield s.bad_record(run((2, 2), (1, 1)), "wrong-length", 2)
    yield s.bad_record(run((2, 2), (1, 1), (1001, 10)), "out-of-range", 3)

    s = Subject(
        "vectors",
        *("a: vec2", "a.x: float 0 1 0.1", "a.y: float -8 8 0.5"),
        *("b: vec3", *(f"b.{axis}: float raw 16" for axis in "xyz")),
    )
    yield s.define()
    yield s.record("axes differ", {"a": (0.26, -7.75), "b": (1.0, -0.0, 0.1)})
    yield s.bad_values({"a": (2.0, 0.0), "b": (0.0, 0.0, 0.0)})
    yield s.bad_record(run((0, 4), (33, 6), (0, 48)), "out-of-range", 4)
    yield s.bad_record(run((0, 10), (0, 32), (0x7C00, 16)), "out-of-range", 42)
    yield s.bad_record(run((0, 10), (0, 16)), "wrong-length", 26)

    s = Subject(
        "no-bits",
        *("a: int -7 -7", "b: enum only", "c: float 2 2 1", "d: schema"),
        *("e: array 2 2", "e[]: int 9 9"),
    )
    yield s.define()
    yield s.record("an empty record", {"a": -7, "b": "only", "c": 2.0, "d": {}, "e": [9, 9]})
    yield s.bad_record(b"\0", "wrong-length", 0)

    s = Subject("free-items", "a: array 0 127", "a[]: enum x", "b: optional", "b?: int 3 3")
    yield s.define()
    yield s.record("items need no bits left", {"a": ["x"] * 20, "b": 3})
    yield s.record("no items", {"a": [], "b": None})

    s = Subject(
        "nested",
        *("a: schema", "a.b: bool", "a.c: schema", "a.c.d: int 0 4", "ab: array 0 2"),
        *("ab[]: optional", "ab[]?: array 0 2", "ab[]?[]: schema", "ab[]?[].name: string 3"),
        *("ab[]?[].heading: optional", "ab[]?[].heading?: angle 5", "z: bool"),
    )
    yield s.define()
    items = [{"name": "é", "heading": None}, {"name": "", "heading": -2.0}]
    for ab in ([], [None, []], [items, None]):
        yield s.record("no inner padding", {"a": {"b": True, "c": {"d": 3}}, "ab": ab, "z": True})

    s = Subject("deepest", *(f"v{'[]' * n}: array 0 1" for n in range(31)), f"v{'[]' * 31}: bool")
    yield s.define()
    value: Any = True
    for _ in range(31):
        value = [value]
    yield from s.each("32 containers", value)


# Section 2: records


def record_refusals() -> Iterator[Case]:
    data = records.encode(PLAYER.schema, PLAYER_VALUES)
    for size, offset in ((0, 0), (1, 0), (2, 16), (5, 34), (8, 52), (12, 70), (13, 102)):
        yield PLAYER.bad_record(data[:size], "wrong-length", offset)
    yield PLAYER.bad_record(data + b"\0", "wrong-length", 110)
    for bit in (0x40, 0x80):
        padded = data[:-1] + bytes([data[-1] | bit])
        yield PLAYER.bad_record(padded, "bad-padding", 110)
        yield PLAYER.bad_record(padded + b"\0", "wrong-length", 110)
    yield PLAYER.bad_record(run((0, 16), (250001, 18)), "out-of-range", 16)
    yield PLAYER.bad_record(run((0, 70), (2**29 - 1, 32), (127, 7), (7, 3)), "bad-rotation", 70)
    yield PING.bad_record(b"\0", "wrong-length", 0)
    yield CHAT.bad_record(b"", "wrong-length", 0)
    yield CHAT.bad_record(run((1, 1), (5, 3)), "wrong-length", 4)
    yield CHAT.bad_record(run((0, 1), (0, 5), (1, 2)), "wrong-length", 6)
    yield CHAT.bad_record(run((1, 1), (5, 3), (1, 5), (0xFF, 8), (255, 15)), "bad-utf8", 9)

    # An item has at least 3 + 1 + 2 + 2 * 2 + (1 + 2) = 13 bits.
    s = Subject(
        "fewest",
        *("a: int 0 1", "b: array 0 3", "b[]: schema", "b[].s: string 7"),
        *("b[].o: optional", "b[].o?: int 0 255", "b[].l: array 0 3", "b[].l[]: bool"),
        *("b[].f: array 2 2", "b[].f[]: int 0 2"),
        *("b[].v: vec2", "b[].v.x: float 0 1 1", "b[].v.y: float 0 2 1"),
    )
    yield s.define()
    item = {"s": "", "o": None, "l": [], "f": [1, 2], "v": (1.0, 2.0)}
    yield s.record("the fewest bits just fit", {"a": 1, "b": [item]})
    yield s.bad_record(run((1, 1), (3, 2), (0, 37)), "wrong-length", 1)
    yield s.bad_record(run((1, 1), (2, 2), (0, 21)), "wrong-length", 1)
    yield s.bad_record(run((1, 1), (1, 2), (0, 3), (1, 1), (0, 9)), "wrong-length", 15)
    yield s.bad_record(run((1, 1), (1, 2), (2, 3), (0, 10)), "wrong-length", 3)

    s = Subject("full-byte", "a: int 0 255", "b: optional", "b?: int 0 127")
    yield s.define()
    yield s.record("no padding", {"a": 1, "b": 127})
    yield s.bad_record(b"\1", "wrong-length", 8)
    yield s.bad_record(b"\1\xff\0", "wrong-length", 16)


# Section 3: the canonical form


def odd_names() -> Iterator[Case]:
    written = {
        "Az09_-": "Az09_-",
        "7": "7",
        "schema": "schema",
        "a b": '"a b"',
        "a.b": '"a.b"',
        "a[]": '"a[]"',
        "a?": '"a?"',
        "a: bool": '"a: bool"',
        '"\\': r'"\x22\x5c"',
        r"\x41": r'"\x5cx41"',
        "\0\n\x1f ": r'"\x00\x0a\x1f "',
        "~\x7f\x85\x9f\xa0": '"~\\x7f\\x85\\x9f\xa0"',
        "\xe9": '"\xe9"',
        "e\u0301": '"e\u0301"',
        "\u0663": '"\u0663"',
        "\u2028😀": '"\u2028😀"',
    }
    s = Subject(
        "odd-fields",
        *(f"{word}: bool" for word in written.values()),
        *('"p q": schema', '"p q"."r.s": array 1 1', '"p q"."r.s"[]: bool'),
        heading=r'schema "odd \x22one\x22" 4294967295',
    )
    yield s.define()
    values: Values = {name: index % 3 == 0 for index, name in enumerate(written)}
    yield s.packet("odd names", values | {"p q": {"r.s": [True]}}, 3, True)

    s = Subject("odd-enum", "v: enum " + " ".join(written.values()))
    yield s.define()
    yield from s.each("odd names", *written)

    yield Subject("longest-name", f"{'n' * 255}: bool", heading=f'schema "{"€" * 85}" 0').define()


# Section 4: packets


def packet_cases() -> Iterator[Case]:
    for id in (0, 127, 128, 300, 2**14 - 1, 2**14, 2**21 - 1, 2**21, 0x1234567, 2**28 - 1):
        yield CHAT.packet("id", CHAT_VALUES, id, True)
        yield CHAT.packet("id, no checksum", CHAT_VALUES, id, False)
    for checksum in (True, False):
        yield PING.packet("empty record", {}, 5, checksum)
        for cut in ("", "80", "ff80", "858080"):
            yield PING.bad_packet(5, checksum, bytes.fromhex(cut), "wrong-length", 0)
        for id_bytes in ("06", "8501", "8500", "858000", "85808000", "8580808000", "8580808010"):
            data = bytes.fromhex(id_bytes)
            data += packets.crc(PING.schema, data) if checksum else b""
            yield PING.bad_packet(5, checksum, data, "unknown-id", 0)
    yield PING.bad_packet(5, True, b"\6", "unknown-id", 0)
    data = packets.encode(300, PING.schema, {})
    for size in (2, 5):
        yield PING.bad_packet(300, True, data[:size], "wrong-length", 0)
    yield PING.bad_packet(300, False, data, "wrong-length", 16)

    s = Subject("mixed", "n: int 0 5", "q: rotation cube:12", "s: string 3")
    yield s.define()
    good = run((5, 3), (0xCAB, 12), (1, 2), (0x61, 8))
    for record, cause, offset in [
        (good[:1], "wrong-length", 3),
        (good[:3], "wrong-length", 15),
        (good + b"\0", "wrong-length", 25),
        (run((6, 3), (0xCAB, 12), (0, 2)), "out-of-range", 0),
        (run((6, 3)), "out-of-range", 0),
        (run((5, 3), (0x1FF, 12), (0, 2)), "bad-rotation", 3),
        (run((5, 3), (0xCAB, 12), (1, 2), (0xFF, 8)), "bad-utf8", 17),
        (run((5, 3), (0xCAB, 12), (0, 2), (1, 1)), "bad-padding", 17),
    ]:
        data = packets.write_id(300) + record
        yield s.bad_packet(300, False, data, cause, 16 + offset)
        yield s.bad_packet(300, True, data + packets.crc(s.schema, data), cause, 16 + offset)
        if cause == "wrong-length":
            yield s.bad_packet(300, True, data + bytes(4), cause, 16 + offset)
        else:
            yield s.bad_packet(300, True, data + bytes(4), "bad-checksum", 8 * len(data))

    data = packets.encode(1, PLAYER.schema, PLAYER_VALUES)
    for index in (1, 15, 18):
        damaged = data[:index] + bytes([data[index] ^ 1]) + data[index + 1 :]
        yield PLAYER.bad_packet(1, True, damaged, "bad-checksum", 120)
    yield PLAYER.bad_packet(2, True, b"\2" + data[1:], "bad-checksum", 120)
    s = Subject("ping-2", heading="schema ping 2")
    yield s.define()
    yield s.bad_packet(5, True, packets.encode(5, PING.schema, {}), "bad-checksum", 8)


# Section 5: manifests


def cases() -> Iterator[Case]:
    for group in (
        *(worked_examples, integers, enums, rotation_fields, stepped_floats, angles, raw_floats),
        *(text, containers, record_refusals, odd_names, packet_cases, manifests, manifest_refusals),
    ):
        yield from group()
