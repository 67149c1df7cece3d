"""The cases of streams-2.jsonl. Reasons for refusal are checked as in stream_cases.py."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ..reference import streams
from . import stream_cases
from .stream_2_faults import (
    STILL,
    faults,
    with_chunk,
    with_header,
    with_index,
    with_row,
    with_rows,
    with_skeleton,
)
from .stream_2_writer import (
    DEFAULT,
    ONE,
    REST,
    ZERO,
    Chunk,
    cells,
    channel,
    copy,
    cuts,
    decimal,
    doubles,
    entropy_coded,
    exact,
    file,
    first_token,
    given,
    header,
    listed,
    marks,
    new,
    patch,
    path,
    reals,
    regular,
    row,
    singles,
    skeleton,
    start,
    texts,
    wide,
)
from .stream_cases import NO, YES, Case, bits, number, real_bits
from .subjects import refusal, run

FILES = ("archive.qpk", "distance.qpk", "exact.qpk", "fast.qpk", "fixed.qpk", "merged.qpk")

# Valid files, each with what it probes
Built = Iterator[tuple[str, bytes]]


def built_lists() -> Built:
    gaps = start(8, centre=5, k=2) + new(-4, 0, 3, k=2) + copy(2, 3) + new(k=2) + copy(6, 2)
    times = listed(2, 0, 0, 1) + run(*gaps)
    yield "copies that overlap, and two in a row", with_chunk(count=9, times=times, span=(0, 38))
    wrapping = start(1, centre=-(2**63), k=63) + new(-(2**63) + 4, k=63)
    yield "an item that wraps, and a k of 63", with_index(counts=wrapping)
    overflowing = start(1) + wide(1, 1) + wide(0, 2**64 + 8)
    yield "a wide number that passes 2^64", with_index(counts=overflowing)
    rest = reals(
        *(decimal(7), decimal(2**53 - 1, 22), decimal(0, negative=True)),
        *(DEFAULT, (*given(2, negative=True), (1, 31)), 5e-324, DEFAULT),
        *(given(0, negative=True) + wide(5, 0), given(0) + wide(5, 0), decimal(3)),
    )
    ends = reals(decimal(15), 1e100, given(0, negative=True) + wide(5, 0))
    yield "each form of reals, at its limits", with_skeleton(rest=rest, end_counts=[1], ends=ends)
    errors = reals(-1.0, 0.5, 0.25, DEFAULT, -0.0, 1e300, *[DEFAULT] * 4)
    yield "errors in odd pairs, and any count of shares", with_index(errors=errors, shares=[0, 100])


def built_headers() -> Built:
    yield "no joints and no tracks", with_header(skeleton(0), sorts=[])
    yield (
        "nine channels, and a 0 in a name",
        with_skeleton(channels=[123456789], names=texts("a\0")),
    )
    unnamed = {"rig_sizes": [1, 1], "joints": [0, 9], "sorts": [0, -1]}
    yield (
        "a bad skeleton and rig that no clip names",
        with_header(skeleton(), b"\xff", clips=2, **unnamed),
    )
    absent = {"joints": [5, -5, 0, 0], "sorts": [0, 0, 0, 3 + 8 * 2**18], "labels": [0, 1, 0, 0]}
    yield "left out tracks that no clip could have", with_header(groups=[1], codings=[1], **absent)
    two = header(sorts=[0, 1, 2], groups=[2], labels=[1, 2, 1])
    both = Chunk(entropy_coded(NO * 3), count=1)
    chunks = (replace(STILL, group=1), both, replace(STILL, group=1, first=4))
    yield "groups whose tracks and chunks interleave", file(two, *chunks)
    mixed = header(clips=3, formats=texts("cube:13", "spz"), codings=[0, 1, 3], sorts=[2])
    old = Chunk(stream_cases.entropy_coded(bits(2, 0) + bits(2, 0)), group=1)
    fixed = Chunk(cells(0, b""), group=2)
    yield "each coding in one file", file(mixed, STILL, old, fixed)
    weights = header(formats=texts("cube:13"), codings=[2], sorts=[3])
    yield "a fixed weight with y, z and spare bits", file(weights, Chunk(cells(2, b"\xe4\xff")))


def built_times() -> Built:
    last = 2**63 - 1
    times = listed(2, 2**63, 2**64 - 1, 2**63, gaps=[-1])
    yield "a start and a sum that wrap", with_chunk(count=2, times=times, span=(-last - 1, -1))
    yield "a gap that is negative", with_chunk(times=listed(2, 0, 2, 1, gaps=[-2, 0, -1]))
    yield (
        "one frame, with a list of no gaps",
        with_chunk(count=1, times=listed(2, 0, 7, 1, gaps=[])),
    )
    yield "an index that has 0 for -0", with_chunk(count=1, times=regular(1, -2.0), span=(0.0, 0.0))
    # The exact quotient is nearer to the binary32 number above 1.
    times = listed(15, 2**60, 2**60 + 2**36 + 1, 0, 0)
    yield "form 15 rounds n first", with_chunk(count=1, times=times, span=(1.0, 1.0))
    stored = [(3, 2**32 + 0x3F800000, 1.0), (4, real_bits(-0.1), -0.1)]
    stored += [(form, 123, 123 / 10 ** (form - 5)) for form in range(5, 15)]
    chunks = [
        replace(STILL, count=1, first=i, times=listed(form, n, 0, 0), span=(time, time))
        for i, (form, n, time) in enumerate(sorted(stored, key=lambda entry: entry[2]))
    ]
    yield "the forms from 3 to 14", file(header(), *chunks)


def built_rows() -> Built:
    pose = reals(1.5, -0.0, 2.5, 1e-200, -0.0, -3e-200, 7e-200, 2.0, 3.0, 4.0)
    posed = header(skeleton(rest=pose), sorts=[0, 1, 2, 3])
    yield "rest values, with a tiny rotation", file(posed, Chunk(entropy_coded(NO * 5), count=1))
    code = bits(2, 3) + YES + bits(6, 8) + bits(20, 12345)
    pins = REST + singles(0.6, 0, 0, 0.8) + doubles(-0.0, 0, 0.6, 0.8000006) + code + ZERO
    symbols = row(frames=exact(pinned=marks((0, 5)))) + pins + NO
    symbols += row(0, REST * 3, exact(pinned=marks((1, 1), (3, 1), a=7, b=7)))
    symbols += REST + singles(0.1) + doubles(-1e101) + ZERO + REST + ONE
    pinned = Chunk(entropy_coded(NO + symbols), count=5)
    yield "pins of each form", file(header(skeleton(rest=pose), sorts=[0, 1]), pinned)

    turns = [(-0.0, 0, 0, 1), (1, -0.0, 0, -1e-15), (-2e-15, 1, -0.0, 0), (-0.0, -1, 0, 0)]
    turns += [(-0.0, 0.6, 0, 0.8), (-0.0, -0.6, 0, -0.8)]
    symbols = row(frames=exact(pinned=marks((0, 6)))) + [s for q in turns for s in doubles(*q)]
    yield "signs at half turns, and -0", with_row(symbols + NO, count=6)
    yield "the same, negated", with_row(symbols + YES, count=6)

    snaps = YES + marks((0, 3)) + marks((2, 2)) + marks() + marks() + marks((1, 1)) + marks()
    scale = row(0, singles(0.5) * 3, exact(marks((1, 2))))
    yield "snaps that overlap, and that part a hold", with_row(scale + snaps, 2)
    first = row(0, singles(0.5), exact(marks((2, 1), (4, 1)), marks((0, 1)), closes=1)) + ONE + NO
    none = row(0, singles(0.25), exact(NO + marks(), marks((1, 1)))) + ONE + NO
    again = row(0, singles(0.75), exact(YES, marks((1, 1)))) + ZERO + NO
    about = "a loop to a pin, and holds repeated past a row that has none"
    yield about, with_rows(NO + first + none + again, 3 + 8 * 2, count=5)


def built_paths() -> Built:
    steps = path(2) + channel() + cuts(3) + first_token(2) + cuts(5) + marks()
    source = row(1, frames=exact(marks((1, 1)))) + steps + NO
    links = channel((1, 0, 32), (1, 1, 320))
    linked = row(1, frames=exact(NO + marks(), marks((0, 1)))) + path(1, 1) + links
    linked += cuts(0, 0, 0) + marks() + ONE + NO
    symbols = YES + YES + number(4, 20, 1) + source + YES + number(4, 20, 0) + linked
    yield "links by frame, between reordered rows with different keys", with_rows(symbols, 11)
    steps = NO + path(1, 1) + channel() * 3 + cuts(*[0, 2, 4] * 3)
    patches = marks((0, 1), (2, 1)) + patch(1, 0, 1, 3) + patch(47, 0, 2**47, 2**48 - 1)
    patched = row(3, REST * 3, exact(marks((1, 1)))) + steps + patches
    yield "patches of the least and greatest level", with_row(patched, 1)
    source = row(1) + path(1, 2) + channel() + cuts(3, 1) + first_token(2) + cuts(5) + marks() + NO
    linked = row(1, frames=exact(marks((2, 1)))) + path(1, 1) + channel((1, 1, 320))
    linked += cuts(0, 0, 0) + marks() + NO
    yield "a lag of one frame, over a hold", with_rows(NO + source + linked, 11)


def cases() -> Iterator[Case]:
    for name in FILES:
        data = (Path(__file__).with_name("streams-2") / name).read_bytes()
        yield {"file": name, "decoded": streams.decode(data)}
    for built in (built_lists, built_headers, built_times, built_rows, built_paths):
        for about, data in built():
            yield {"bytes": data.hex(), "about": about, "decoded": streams.decode(data)}
    for reason, data in faults():
        found = refusal(streams.decode, data)
        assert str(found) == reason, f"{found}, not {reason}"
        yield {"bytes": data.hex(), "refused": reason}
