"""Files of version 2 that each have one fault, with the reason for refusing them."""

from dataclasses import replace
from math import inf, nan
from typing import Any

from ..reference import rotations
from . import stream_cases
from .stream_2_writer import (
    DEFAULT,
    REST,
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
    framed,
    given,
    header,
    index,
    integers,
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
from .stream_cases import NO, YES, Faults, Symbols, bits, block, number
from .subjects import run

# One row at its rest value
STILL = Chunk(entropy_coded(NO + NO))


def with_header(*skeletons: bytes, **changes: Any) -> bytes:
    return file(header(*skeletons, **changes))


def with_skeleton(count: int = 1, **changes: Any) -> bytes:
    return with_header(skeleton(count, **changes))


def with_rest(*first: Any) -> bytes:
    return with_skeleton(rest=reals(*first, *[DEFAULT] * (10 - len(first))))


def with_chunk(**changes: Any) -> bytes:
    return file(header(), replace(STILL, **changes))


def with_index(**changes: Any) -> bytes:
    return file(header(), STILL, **changes)


def with_rows(symbols: Symbols, *sorts: int, count: int = 4) -> bytes:
    return file(header(sorts=list(sorts)), Chunk(entropy_coded(symbols), count))


def with_row(symbols: Symbols, sort: int = 0, count: int = 4) -> bytes:
    return with_rows(NO + symbols, sort, count=count)


def block_faults() -> Faults:
    data, body = with_chunk(), with_chunk()[: -24 - len(index([STILL]))]
    yield "the signature or version is wrong", data[:7] + b"\3" + data[8:]
    yield "the CRC of a payload is wrong", data[:-1] + bytes([data[-1] ^ 1])
    yield "the blocks are not header, chunks, index", body
    yield "the index's own offset is wrong", body + block(b"I", index([STILL]) + bytes(8))


def list_faults() -> Faults:
    yield "a varint ends with a needless 0", with_chunk(stored_group=b"\x80\0")
    yield "a varint is 2^64 or more", with_chunk(times=listed(2, 2**64, 1, 0))
    yield "a run of lists needs more bits", with_header(skeleton()[:-1])
    yield "bytes are left over", with_header(skeleton() + b"\0")
    yield "bytes are left over", framed(header(), [], index([]) + b"\0")
    padding, one = "the padding is not zero", ((1, 1),)
    yield padding, with_header(tail=one)
    yield padding, with_skeleton(tail=one)
    yield padding, with_index(tail=one)
    yield padding, with_chunk(times=listed(2, 0, 1, 1) + run(*integers([0, 0, 0]), *one))
    # The index's other lists have 16 items.
    many = start(2**23 - 15) + new(0) + copy(1, 2**23 - 16)
    yield "a run has more than 2^23 items", with_index(shares=many)
    yield "a list's k is above 63", with_index(shares=(*start(1, k=64), *wide(1, 1), (0, 64)))
    yield "new items pass a list's count", with_index(shares=start(1) + new(0, 0))
    yield "copies pass a list's count", with_index(shares=start(2) + new(0) + copy(1, 2))
    absent = "a copy is of an item that does not exist"
    yield absent, with_index(shares=start(2) + new(0) + copy(2, 1))
    yield absent, with_index(shares=start(2) + new(0) + copy(2**64, 1))
    absent = "a magnitude is of an item that does not exist"
    yield absent, with_rest(1.0, given(0) + wide(5, 1))
    yield "a decimal has more than 22 places", with_rest(decimal(1, 23))
    yield "a decimal's digits have more than 53 bits", with_rest(decimal(2**53))
    for item in (inf, (*given(2), (0x7FC00000, 31))):
        yield "a real is not finite", with_index(errors=reals(item, *[DEFAULT] * 9))
    negative = integers([2, -1]) + integers(b"a")
    yield "a size of texts is negative", with_header(clips=2, names=negative)
    yield "the sizes of texts do not add up", with_header(names=integers([1]) + integers(b"ab"))
    for byte in (-1, 256 + 97):
        wrong = integers([1]) + integers([byte])
        yield "a text's byte is not from 0 to 255", with_header(names=wrong)
    yield "a text is not UTF-8", with_header(clips=2, names=texts(b"\xc3", b"\xa9"))
    yield "a text is not UTF-8", with_skeleton(names=texts(b"\xed\xa0\x80"))


def header_faults() -> Faults:
    name = b"cube:32"
    repeated = start(257 * 7) + new(*name) + copy(7, 256 * 7)
    yield "there are more than 256 formats", with_header(formats=integers([7] * 257) + repeated)
    yield "'ball:32': unknown family", with_header(formats=texts("ball:32"), codings=[2])
    yield "'ball:32': unknown family", with_header(formats=texts("ball:32"))
    size = len(skeleton())
    yield "a size of skeletons is negative", with_header(clips=2, skeleton_sizes=[size + 1, -1])
    yield "the sizes of skeletons do not add up", file(header() + b"\0")
    yield "the sizes of skeletons do not add up", with_header(skeleton_sizes=[size + 1])
    yield "a size of rigs is negative", with_header(clips=2, rig_sizes=[2, -1])
    yield "the sizes of rigs do not add up", with_header(rig_sizes=[0])
    yield "not as many sorts as joints", with_header(joints=[0, 0])
    nothing = {"skeleton_sizes": [], "rig_sizes": [], "sorts": []}
    yield "not 1 to 65,536 clips", file(header(b"", clips=0, **nothing))
    yield "not 1 to 65,536 clips", with_header(clips=65537)
    for column in ("units", "codings", "skeleton_numbers", "rigs", "groups"):
        yield "not one integer a clip", with_header(**{column: [0, 0]})
    for unit in (-1, 4):
        yield "a unit is unknown", with_header(units=[unit])
    for coding in (-1, 3):
        yield "a coding is unknown", with_header(formats=texts(name), codings=[coding])
    for i in (-1, 1):
        yield "a skeleton does not exist", with_header(skeleton_numbers=[i])
        yield "a rig does not exist", with_header(rigs=[i])
    yield "there are more skeletons than clips", with_header(skeleton(), skeleton())
    yield "there are more rigs than clips", with_header(rig_sizes=[1, 0])
    long = {"joints": [0] + [1] * 64, "sorts": [0] * 65}
    too_many = with_header(skeleton(65), clips=2**22 // 65 + 1, **long)
    yield "the clips' rigs have more than 2^22 tracks", too_many


def track_faults() -> Faults:
    count = "a count of groups is not from 0 to the rig's size"
    yield count, with_header(groups=[-1])
    yield count, with_header(groups=[2], labels=[1])
    yield "the sizes of labels do not add up", with_header(labels=[1])
    yield "the sizes of labels do not add up", with_header(sorts=[0, 1], groups=[1], labels=[1])
    for groups, labels in ((2, [2, 1]), (2, [1, 1]), (1, [1, 2]), (1, [0, 0]), (1, [1, -1])):
        wrong = with_header(sorts=[0, 1], groups=[groups], labels=labels)
        yield "labels do not count the groups in order", wrong
    rows = "a track that is not of weights has several rows"
    for reason, sort in (("a sort is negative", -1), (rows, 9)):
        yield reason, with_header(sorts=[sort])
        yield reason, with_header(sorts=[0, sort], groups=[1], labels=[1, 0])
    for joint in (-1, 1):
        yield "a track's joint does not exist", with_header(joints=[joint])
    yield "a joint has two tracks of one kind", with_header(sorts=[3, 15])
    yield "a joint has two tracks of one kind", with_header(sorts=[0, 4], groups=[2], labels=[1, 2])
    yield "a clip has more than 2^18 rows", with_header(sorts=[0, 3 + 8 * (2**18 - 1)])
    yield "a clip whose coding is 1 has weights", with_header(sorts=[3], codings=[1])


def overflow_faults() -> Faults:
    """Sums and products that would be right modulo 2^64."""
    one = [2**63 - 1, 2**63 - 1, 3]
    names = integers(one) + integers(b"a")
    yield "the sizes of texts do not add up", with_header(clips=3, names=names)
    yield (
        "the sizes of rigs do not add up",
        with_header(clips=3, rig_sizes=one, rigs=[2] * 3, sorts=[0]),
    )
    sizes = [len(skeleton()), *one[:2], 2]
    yield "the sizes of skeletons do not add up", with_header(clips=4, skeleton_sizes=sizes)
    ends = with_skeleton(end_counts=[(2**64 + 2) // 3], ends=reals(DEFAULT, DEFAULT))
    yield "the sizes of End Sites do not add up", ends
    far = with_header(joints=[*one[:2], 2], sorts=[0] * 3, groups=[1], labels=[0, 0, 1])
    yield "a track's joint does not exist", far
    many = with_header(skeleton(16), joints=[0] + [1] * 15, sorts=[2**63 - 5] * 16)
    yield "a clip has more than 2^18 rows", many


def skeleton_faults() -> Faults:
    for column in ("up", "channels", "end_counts"):
        yield "not one integer a joint", with_skeleton(**{column: [0, 0]})
    yield "not ten rest numbers a joint", with_skeleton(rest=reals(*[DEFAULT] * 11))
    yield "a parent does not exist", with_skeleton(up=[1])
    yield "parents do not lead to a root", with_skeleton(2, up=[-1, 1])
    for channels in (-1, 1111111111):
        yield "channels is not from 0 to 10^9 - 1", with_skeleton(channels=[channels])
    yield "a digit of channels is 0", with_skeleton(channels=[102])
    yield "a size of End Sites is negative", with_skeleton(2, end_counts=[1, -1])
    yield "the sizes of End Sites do not add up", with_skeleton(end_counts=[1], ends=reals(1.0))
    far = "a skeleton's number is beyond 1e100"
    yield far, with_rest(-2e100)
    yield far, with_skeleton(end_counts=[1], ends=reals(DEFAULT, DEFAULT, 2e100))
    yield "a rest rotation is zero", with_rest(*[DEFAULT] * 6, -0.0)


def chunk_faults() -> Faults:
    yield "a chunk's group does not exist", with_chunk(group=1)
    yield "a chunk's group does not exist", file(header(sorts=[]), Chunk(entropy_coded(NO)))
    yield "count is not from 1 to 65,536", with_chunk(count=0, span=(0, 0))
    yield "count is not from 1 to 65,536", with_chunk(count=65537)
    yield "a chunk has more than 2^20 values", with_rows(NO * 18, 3 + 8 * 16, count=61681)
    order = "a chunk does not start where its group's last one ended"
    yield order, with_chunk(first=1)
    yield order, file(header(), STILL, replace(STILL, first=3))
    yield "a chunk is cut short", with_chunk(times=regular(0, 1.0)[:-1], values=b"")
    yield "the form of the times is unknown", with_chunk(times=listed(16, 0, 1, 0))
    yield "a rate is 0", with_chunk(times=listed(15, 0, 0, 1, 0), span=(0.0, 3.0))
    for gaps in ([0, 0], [0, 0, 0, 0]):
        yield "there are not count - 1 gaps", with_chunk(times=listed(2, 0, 1, 1, gaps=gaps))
    yield "a time is not finite", with_chunk(times=regular(0, nan), count=1, span=(0.0, 0.0))
    yield "times decrease", with_chunk(times=listed(2, 0, 1, 1, gaps=[2, -2, 0]))
    early = replace(STILL, first=4, times=listed(2, 2, 1, 0), span=(2, 5))
    yield "times decrease", file(header(), STILL, early)
    real = replace(STILL, first=4, times=regular(0, 1.0), span=(4.0, 7.0))
    yield "a group's times are both integers and reals", file(header(), STILL, real)


def index_faults() -> Faults:
    differs = "the index does not match the chunks in "
    yield differs + "groups", framed(header(), [STILL.payload()], index([]))
    yield differs + "groups", file(header(clips=2), STILL, groups=[1])
    yield differs + "counts", with_index(counts=[3])
    yield differs + "counts", with_index(counts=[4, 4])
    yield differs + "sizes", with_index(sizes=[len(STILL.payload()) - 1])
    yield differs + "whole", with_index(whole=[2])
    yield differs + "whole", with_chunk(span=(0.0, 3.0))
    yield differs + "integers", with_chunk(span=(0, 4))
    yield differs + "reals", with_chunk(times=regular(0, 1.0), span=(0.0, 3.5))
    yield differs + "reals", with_index(reals=reals(DEFAULT, DEFAULT))
    yield "errors does not have ten numbers", with_index(errors=reals(*[DEFAULT] * 9))
    yield "an error is out of range", with_index(errors=reals(*[DEFAULT] * 9, -0.5))
    for share in (-1, 101):
        yield "a share is not from 0 to 100", with_index(shares=[share])


def fixed_faults() -> Faults:
    codes = rotations.pack("cube:13", [(0.0, 0.0, 0.0, 1.0)] * 4)

    def fixed(values: bytes) -> bytes:
        return file(header(formats=texts("cube:13"), codings=[2], sorts=[3, 0]), Chunk(values))

    yield "a chunk is cut short", fixed(codes + cells(2, bytes(1)))
    yield "bytes follow the last row", fixed(codes + cells(2, bytes(4)))
    padded = codes[:-1] + bytes([codes[-1] | 0x80])
    yield "the padding is not zero", fixed(padded + cells(2, bytes(2)))
    far = cells(2, bytes(2), origin=(0.0, 2e101, 0.0))
    yield "x, y, z or step is out of range", fixed(codes + far)
    yield "width is not from 0 to 48", fixed(codes + cells(49, bytes(49)))


def entropy_faults() -> Faults:
    state, other = STILL.values[:8], STILL.values[8:]
    # After one refill, a state of 2 reads as a still row and ends at 2^31.
    low = (2).to_bytes(8, "little")
    yield "the first state is out of range", with_chunk(values=low + other + bytes(4))
    # After the one step, `other` has only two bits of 0 to give.
    line = entropy_coded(NO + row(1) + path() + channel() + cuts(0) + marks() + NO)
    low_other = Chunk(line[:8] + low + line[16:] + bytes(4), count=1)
    yield "the first state is out of range", file(header(sorts=[3]), low_other)
    yield "the entropy decoder needs more bytes", with_chunk(values=state)
    yield "the entropy decoder leaves bytes unread", with_chunk(values=STILL.values + bytes(4))
    yield "the last state is not 2^31", with_chunk(values=entropy_coded(NO * 2, state=2**31 + 1))
    last = entropy_coded(NO * 2, other=2**31 + 1)
    yield "the last other state is not 2^31", with_chunk(values=last)
    mode_3 = Chunk(stream_cases.entropy_coded(bits(2, 0) + bits(2, 3)))
    yield "a centre has mode 3", file(header(sorts=[1], codings=[1]), mode_3)


def row_faults() -> Faults:
    def jump(i: int) -> Symbols:
        return YES + number(4, 20, i)

    yield "a row does not exist", with_rows(YES + jump(1) + NO, 0)
    yield "a row does not exist", with_rows(YES + jump(1) + NO + NO + NO, 0, 1)
    yield "a row is decoded twice", with_rows(YES + NO + NO + jump(0) + NO, 0, 1)
    yield "a row is decoded twice", with_rows(YES + jump(1) + NO + jump(0) + NO * 3, 0, 1, 2)
    for centre in (doubles(2e101), singles(nan)):
        yield "a real is out of range", with_row(row(centre=centre) + NO, 3)
    for w in (1.000001, 0.999999):
        wrong = row(centre=doubles(0, 0, 0, w)) + NO
        yield "a rotation does not have unit length", with_row(wrong)
    flat = row(2) + path() + channel() * 2 + cuts(0, 0) + marks() + NO
    yield "a weight has more than one dimension", with_row(flat, 3, count=1)
    for reason, frames, pins in (
        ("marks pass their end", exact(marks((2, 3))), []),
        ("marks pass their end", exact(pinned=marks((0, 1), (4, 1))), REST * 2),
        ("frame 0 is held", exact(marks((0, 1))), []),
        ("a pinned frame is held", exact(marks((1, 2)), marks((2, 1))), REST),
        ("frame 0 is closing", exact(marks((1, 3)), closes=1), []),
        ("a closing frame is pinned", exact(marks((3, 1)), marks((2, 1)), closes=1), REST),
    ):
        yield reason, with_row(row(frames=frames) + pins + NO)
    yield "marks pass their end", with_row(row() + YES + marks() + marks((4, 1)), 3)


def path_faults() -> Faults:
    keyless = row(1, frames=exact(marks((1, 3)), marks((0, 1)))) + path() + channel()
    yield "a path has no key", with_row(keyless + marks() + REST + NO, 3)
    one_key, steps = row(1, frames=exact(marks((1, 3)))), channel() + cuts(0)
    yield "a cut is after the last key", with_row(one_key + path(1) + steps + marks() + NO, 3)
    line = one_key + path() + steps
    yield "marks pass their end", with_row(line + marks((1, 1)) + patch(1, 0) + NO, 3)
    yield "a patch's level is above 47", with_row(line + marks((0, 1)) + patch(48, 0) + NO, 3)
    distant = one_key + NO + path(reach=2.0**28) + steps + marks((0, 1)) + patch(1, 3) + NO
    yield "a rotation's point is beyond 1e8", with_row(distant)


def faults() -> Faults:
    for some in (
        *(block_faults, list_faults, header_faults, track_faults, skeleton_faults, chunk_faults),
        *(index_faults, fixed_faults, entropy_faults, row_faults, path_faults, overflow_faults),
    ):
        yield from some()
