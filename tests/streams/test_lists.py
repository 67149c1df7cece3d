"""The lists of a version 2 file give back exactly what they were given."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qpack import DecodeError
from qpack.streams.lists import (
    INTEGERS,
    read_lists,
    read_varints,
    reals,
    write_lists,
    write_varints,
)
from tests.support import around

FORMS = INTEGERS, reals(0, 1)
integers = st.lists(st.integers(-(2**63), 2**63 - 1) | st.integers(-3, 3))
numbers = st.lists(
    st.floats(allow_nan=False, allow_infinity=False)
    | st.floats(allow_nan=False, allow_infinity=False, width=32)
    | st.builds(lambda n, places: n / 10**places, st.integers(-(2**53), 2**53), st.integers(0, 23))
)


@given(integers, numbers, st.integers(1, 4))
def test_lists_come_back_exactly(whole, others, repeats):
    lists = whole * repeats, others * repeats
    data = b"x" + write_lists(FORMS, lists)
    found, end = read_lists(data + b"after", 1, FORMS)
    assert ([own.tolist() for own in found], end) == (list(lists), len(data))
    with pytest.raises(DecodeError, match="malformed"):
        read_lists(data[:-1], 1, FORMS)


@pytest.mark.parametrize("count", around(63, 1024, 4096))
def test_what_repeats_costs_little_and_counts_toward_the_limit(count):
    items = np.resize([33333, 33334, 33333], count)
    data = write_lists((INTEGERS,), [items])
    assert len(data) < 20
    assert read_lists(data, 0, (INTEGERS,), count)[0][0].tolist() == items.tolist()
    with pytest.raises(DecodeError, match="limit"):
        read_lists(data, 0, (INTEGERS,), count - 1)


def test_varints_of_every_width():
    wanted = [n for bits in range(65) for n in (2**bits - 1, 2**bits % 2**64)]
    assert read_varints(data := write_varints(*wanted), 0, len(wanted)) == (wanted, len(data))
    for bad in (b"", b"\x80", b"\x80\x00", b"\xff" * 9 + b"\x02"):
        with pytest.raises(DecodeError, match="varint"):
            read_varints(bad, 0, 1)
