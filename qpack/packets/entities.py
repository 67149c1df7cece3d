"""The entities of one kind at one tick: their ids in order, and their records."""

from collections.abc import Iterator, Set
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qpack.common.arrays import AnyArray, as_array, first_true
from qpack.common.foreign import is_table
from qpack.errors import EncodeError, brief
from qpack.packets.decoder import Decoder, records_in
from qpack.packets.encoder import Encoder, encode_labelled, spread_records
from qpack.packets.field import structure_of
from qpack.packets.ids import IdSorter
from qpack.packets.schema import Schema


class Kind:
    """All that every snapshot, sender and receiver of one schema can share."""

    def __init__(self, schema: Schema) -> None:
        self.schema = schema
        self.encoder = Encoder(schema)
        self.decoder = Decoder(schema)
        self.id_sorter = IdSorter()
        self.record_size = schema.max_bytes
        self.varies = not structure_of(schema).is_flat


@lru_cache(maxsize=256)
def kind_of(schema: Schema) -> Kind:
    """Compile a schema once, however many clients there are."""
    return Kind(schema)


def check_tick(tick: Any) -> int:
    """Return an argument that is a tick."""
    if not isinstance(tick, int | np.integer) or not 0 <= tick < 2**63 - 1:
        raise EncodeError(f"a tick must be an integer from 0 to 2**63 - 2, not {brief(tick)}")
    return int(tick)


class Columns(NamedTuple):
    """The members of the core's ``qpack_entities``, in rising order of id."""

    ids: bytes
    records: bytes
    jumped: bytes | None = None
    weights: bytes | None = None
    visible: bytes | None = None


class Entities:
    """Quantises a caller's columns, and puts what else is given for each id into the same order."""

    __slots__ = ("_ids", "_order", "_sizes", "columns", "largest")

    def __init__(self, kind: Kind, ids: ArrayLike, columns: Any, jumped: Any = None) -> None:
        self._ids, self._order, packed_ids = kind.id_sorter.sort(ids)
        count, size = len(self._ids), kind.record_size
        is_empty = (
            not count and (isinstance(columns, dict) or is_table(columns)) and not len(columns)
        )
        data = b"" if is_empty else encode_labelled(kind.encoder, columns, self._label)
        found = records_in(kind.decoder, data) if kind.varies else len(data) // size
        if found != count:
            raise EncodeError(f"there are {count} ids for {found} records")

        #: The bytes of the largest record, and of each if they vary, in the caller's order.
        self.largest = size if count else 0
        self._sizes: AnyArray | None = None
        if kind.varies and count:
            data, self._sizes = spread_records(kind.encoder, data, count, self._label)
            self.largest = int(self._sizes.max())
        if self._order is not None:
            data = np.frombuffer(data, f"V{size}")[self._order].tobytes()
        self.columns = Columns(packed_ids, data, None if jumped is None else self._jumps(jumped))

    def _label(self, record: int) -> str:
        """Name a record of the caller's columns in an error."""
        if record >= len(self._ids):
            return f"record {record}"
        place = record if self._order is None else np.argmax(self._order == record)
        return f"id {self._ids[place]}, record {record}"

    def _in_order(self, column: AnyArray) -> AnyArray:
        return column if self._order is None else column[self._order]

    def _jumps(self, jumped: Any) -> bytes | None:
        listed = list(jumped) if isinstance(jumped, Set | Iterator) else jumped
        ids = as_array(listed, "ids that jumped", EncodeError)
        if ids.ndim != 1 or (len(ids) and ids.dtype.kind not in "iu"):
            raise EncodeError(f"jumped must list ids, not {brief(jumped)}")
        if not len(ids):
            return None
        ids = ids.astype(np.int64)
        strays = np.setdiff1d(ids, self._ids)
        if len(strays):
            raise EncodeError(f"the id {strays[0]} is in jumped, but not in the snapshot")
        flags = np.zeros(len(self._ids), np.bool_)
        flags[np.searchsorted(self._ids, ids)] = True
        return flags.tobytes()

    def weights(self, priority: ArrayLike) -> bytes:
        """Return a caller's priorities as the core takes them."""
        weights = as_array(priority, "priorities", EncodeError)
        if weights.shape == ():
            weights = np.full(self._ids.shape, weights)
        fits = weights.shape == self._ids.shape and weights.dtype.kind in "fiu"
        if not fits or not ((weights > 0) & (weights < np.inf)).all():
            raise EncodeError(
                f"priority must be a positive, finite number for each of the {len(self._ids)} ids"
            )
        # An entity adds up its priority while it waits, and the sum must stay finite.
        return np.minimum(self._in_order(weights).astype(np.float64), 1e280).tobytes()

    def mask(self, visible: ArrayLike) -> bytes:
        """Return a caller's mask as the core takes it. Integers are refused: they could be ids."""
        mask = as_array(visible, "mask's values", EncodeError)
        if mask.shape == () and mask.dtype.kind == "b":
            mask = np.full(self._ids.shape, mask)
        if mask.shape != self._ids.shape or (mask.dtype.kind != "b" and mask.size):
            found = f"{mask.dtype} of shape {mask.shape}" if mask.ndim else brief(visible)
            raise EncodeError(
                f"visible must be True or False for each of the {len(self._ids)} ids, not {found}"
            )
        return self._in_order(mask).tobytes()

    def over(self, size: int, visible: bytes | None) -> tuple[int, int] | None:
        """Return the id and size of a visible record of over ``size`` bytes, if there is one."""
        sizes = (
            np.full(len(self._ids), self.largest)
            if self._sizes is None
            else self._in_order(self._sizes)
        )
        too_large = sizes > size
        if visible is not None:
            too_large &= np.frombuffer(visible, np.bool_)
        place = first_true(too_large)
        return None if place is None else (int(self._ids[place]), int(sizes[place]))
