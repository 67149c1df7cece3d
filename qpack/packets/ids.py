"""Entities' ids: checked, and put into the rising order that the core needs."""

from collections.abc import KeysView
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qpack.common.arrays import AnyArray, as_array
from qpack.common.foreign import integer_array, is_column
from qpack.errors import EncodeError


class SortedIds(NamedTuple):
    """Ids as rising int64."""

    ids: AnyArray
    #: Where each was among the caller's, or None if they were in order.
    order: AnyArray | None
    #: The bytes of ``ids``.
    packed: bytes


def _sorted(given: AnyArray) -> SortedIds:
    ids, order = given.astype(np.int64), None
    if np.count_nonzero(ids[1:] <= ids[:-1]):
        order = np.argsort(ids)
        ids = ids[order]
        repeated = ids[1:][ids[1:] == ids[:-1]]
        if len(repeated):
            raise EncodeError(f"the id {repeated[0]} is given twice")
    if len(ids) and ids[0] < 0:
        culprit = given[0 if order is None else order[0]]
        raise EncodeError(f"ids must be from 0 to 2**63 - 1, not {culprit}")
    return SortedIds(ids, order, ids.tobytes())


class IdSorter:
    """Remembers the last ids that it sorted, since most ticks have those of the tick before."""

    def __init__(self) -> None:
        # One attribute, so that threads never see one call's ids with another's result.
        self._last: tuple[object, SortedIds] | None = None

    def sort(self, ids: ArrayLike) -> SortedIds:
        """Check and sort a caller's ids."""
        if isinstance(ids, KeysView):  # unlike a set's, their order is that of the values
            ids = list(ids)
        given = as_array(integer_array(ids) if is_column(ids) else ids, "ids", EncodeError)
        if given.dtype.kind == "O" and not given.ndim:
            raise EncodeError(f"ids must be a list or an array, not {type(ids).__name__}")
        if given.ndim != 1 or (given.dtype.kind not in "iu" and len(given)):
            raise EncodeError(
                f"ids must be one row of integers, not {given.dtype} of shape {given.shape}"
            )
        key, last = (given.dtype, given.tobytes()), self._last
        if last is None or last[0] != key:
            last = key, _sorted(given)
            self._last = last
        return last[1]
