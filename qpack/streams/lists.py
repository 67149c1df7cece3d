"""The pieces of a version 2 file: lists of integers, of reals and of texts, and varints."""

from array import array
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from qpack._native import core
from qpack.errors import DecodeError

#: The form of a list. That of a list of reals is what ``reals`` returns.
INTEGERS = None
Form = bytes | None
#: In one header, skeleton or index.
MOST_ITEMS = 2**23


def reals(*defaults: float) -> bytes:
    """Return the form of a list of reals, whose items have these defaults in turn."""
    return array("d", defaults).tobytes()


def write_lists(forms: tuple[Form, ...], lists: Sequence[Any]) -> bytes:
    """Code sequences or arrays of numbers, back to back, and pad them to a whole byte."""
    items = (
        np.asarray(numbers, np.int64 if form is INTEGERS else np.float64).tobytes()
        for form, numbers in zip(forms, lists, strict=True)
    )
    return core.write_lists(forms, tuple(items))


def read_lists(
    data: bytes, start: int, forms: tuple[Form, ...], most: int = MOST_ITEMS
) -> tuple[list[Any], int]:
    """Return each list as an ``array``, and the offset of what follows them.

    A ``memoryview`` would save a copy, but CPython can crash when it collects one in a cycle.
    """
    found = core.read_lists(data, start, forms, most)
    if found is None:
        raise DecodeError(f"its lists are malformed, or over the limit of {most:,} items")
    arrays = [
        array("q" if form is INTEGERS else "d", items)
        for form, items in zip(forms, found, strict=False)
    ]
    return arrays, found[-1]


def text_lists(texts: Iterable[str]) -> tuple[list[int], Any]:
    """Return the two lists that hold texts: their sizes, and their bytes."""
    encoded = [text.encode("utf-8", "backslashreplace") for text in texts]
    return list(map(len, encoded)), np.frombuffer(b"".join(encoded), np.uint8)


def ends_of(sizes: Sequence[int], total: int) -> list[int]:
    """Return where each of some pieces starts, and where the last ends, which must be ``total``."""
    ends = list(accumulate(sizes, initial=0))
    if ends[-1] != total or min(sizes, default=0) < 0:
        raise DecodeError("its lists do not fit each other")
    return ends


def read_texts(sizes: Sequence[int], items: Any) -> list[str]:
    """Undo ``text_lists``."""
    spans = pairwise(ends_of(sizes, len(items)))
    try:
        data = bytes(items.tolist())
        if data.isascii():
            text = data.decode()
            return [text[start:end] for start, end in spans]
        return [data[start:end].decode() for start, end in spans]
    except ValueError:
        raise DecodeError("a name is not UTF-8") from None


def write_varints(*numbers: int) -> bytes:
    """Code numbers from 0 to 2**64 - 1, seven bits to a byte."""
    data = bytearray()
    for number in numbers:
        while number > 127:
            data.append(number & 127 | 128)
            number >>= 7
        data.append(number)
    return bytes(data)


def read_varints(data: bytes, at: int, count: int) -> tuple[list[int], int]:
    """Return ``count`` numbers, and the offset of what follows them."""
    numbers, number, shift = [], 0, 0
    for end, byte in enumerate(data[at : at + 10 * count], at + 1):
        number |= (byte & 127) << shift
        shift += 7
        if byte > 127:
            continue
        if number >> 64 or (shift > 7 and not byte):
            break
        numbers.append(number)
        if len(numbers) == count:
            return numbers, end
        number = shift = 0
    raise DecodeError("a varint is malformed")
