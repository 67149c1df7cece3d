"""RotationCodec: one format's encoder and decoder."""

import math
import numbers
from functools import partial
from typing import TYPE_CHECKING, Any, Self, SupportsIndex, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from qpack import _native
from qpack._native.structs import struct_bytes
from qpack.common.arguments import as_flag
from qpack.common.arrays import FLOATS, AnyArray, as_bytes, place, spans
from qpack.errors import DecodeError, SchemaError, brief
from qpack.rotations import bounds, formats
from qpack.rotations.blocks import (
    UINT32,
    UINT64,
    Items,
    fill,
    float_block,
    float_dtypes,
    is_direct,
    output,
)
from qpack.rotations.inputs import as_codes, as_count, as_quaternions, not_a_rotation

if TYPE_CHECKING:
    from qpack._native._core import Buffer, Rotations


class RotationCodec(_native.core.Codec):
    """Turns quaternions into fixed-size codes and back, within a guaranteed error.

    ``name`` is a format such as ``"cube:32"`` or ``"exp-map:10,10,10+zero"``. Quaternions are
    x, y, z, w, or w, x, y, z with ``scalar_first=True``; the codes are the same either way.
    A codec is immutable, and safe to share between threads. A bad name raises ``SchemaError``.
    """

    # encode() and decode() are in C, and pass all but one plain value to _encode() and _decode().
    __slots__ = ("_format", "_scalar_first")
    _format: formats.Format
    _scalar_first: bool

    def __new__(cls, name: str = "cube:32", *, scalar_first: bool = False) -> Self:
        form, scalar_first = formats.parse(name), as_flag(scalar_first, "scalar_first")
        members = {
            "family": _native.FAMILIES[form.family],
            "bits": form.bits,
            "sign": form.sign,
            "zero": form.zero,
            "size": form.sizes,
        }
        self = super().__new__(
            cls,
            format=struct_bytes("qpack_format", [members]),
            table=form.table,
            path=_native.path_number(),
            scalar_first=scalar_first,
        )
        self._format = form
        self._scalar_first = scalar_first
        return self

    @classmethod
    def for_error(cls, degrees: float, *, family: str = "cube", scalar_first: bool = False) -> Self:
        """Return the codec of ``family`` with the fewest bits that guarantees ``degrees``.

        ``family`` may carry options, as in ``"cube+sign"``, and ``scalar_first`` is as for the
        constructor. If no width is fine enough, it raises ``SchemaError``.
        """
        if not isinstance(degrees, numbers.Real) or not degrees > 0:
            raise SchemaError(
                f"an error bound is a positive number of degrees, not {brief(degrees)}"
            )
        plus, options = "", ""
        if isinstance(family, str):
            family, plus, options = family.partition("+")
        formats.check_family(family)
        widths = formats.widths_of(family, "sign" in options)
        bits = widths[0]
        while bits in widths:
            error = bounds.least_error(bits)
            if error <= degrees:
                codec = cls(f"{family}:{bits}{plus}{options}", scalar_first=scalar_first)
                error = codec.max_error
                if error <= degrees:
                    return codec
            # A bit at best halves the error.
            bits += max(1, math.ceil(math.log2(error) - math.log2(degrees)))
        best = cls(f"{family}:{widths[-1]}{plus}{options}")
        raise SchemaError(
            f"no {family} format guarantees {degrees} degrees; "
            f"the finest, {best.name}, guarantees {best.max_error * 1.00001:.6g}"
        )

    @property
    def name(self) -> str:
        """The format's name."""
        return self._format.name

    @property
    def bits(self) -> int:
        """The whole width of a code."""
        return self._format.bits

    @property
    def max_error(self) -> float:
        """The degrees of 3D rotation between input and output that are never exceeded.

        This holds for float64 output. Rounding to float32 can add up to 0.000007 degrees, which is
        covered only where this figure is 0.007 degrees or more.
        """
        return bounds.max_error(self._format)

    @property
    def scalar_first(self) -> bool:
        """Whether quaternions are w, x, y, z."""
        return self._scalar_first

    def pack(self, rotations: "Rotations") -> bytes:
        """Return the codes of ``rotations`` (..., 4) back to back, padded to a byte with zeros.

        The count is not stored. Zero, NaN and infinity raise ``EncodeError``, which names the
        index.
        """
        source = as_quaternions(rotations, self._scalar_first)
        items = Items(source, 1)
        if is_direct(source, FLOATS):
            result = self._pack_blocks(iter([source]), items.count)
        else:
            blocks = (float_block(items[span]) for span in spans(items.count))
            result = self._pack_blocks(blocks, items.count)
        if isinstance(result, int):
            raise not_a_rotation(source, result)
        return result

    def unpack(
        self,
        data: "Buffer",
        count: SupportsIndex,
        *,
        dtype: DTypeLike | None = None,
        out: AnyArray | None = None,
        exact: bool = True,
    ) -> NDArray[np.floating[Any]]:
        """Decode ``data``, exactly the bytes that ``pack`` makes of ``count`` rotations.

        The result is (count, 4), and ``dtype``, ``out`` and ``exact`` are as for ``decode``. A
        wrong length, or a code that the format refuses, raises ``DecodeError``.
        """
        count, exact = as_count(count), as_flag(exact, "exact")
        packed = as_bytes(data)
        size, spare = (count * self.bits + 7) // 8, -count * self.bits % 8
        if len(packed) != size:
            raise DecodeError(
                f"too {'few' if len(packed) < size else 'many'} bytes: {brief(count)} codes of "
                f"{self.name} take {brief(size)}, but there are {len(packed)}"
            )
        if spare and packed[-1] >> (8 - spare):
            raise DecodeError(f"the padding from bit offset {count * self.bits} is not zero")

        def between(span: slice) -> AnyArray:
            return packed[span.start * self.bits // 8 : (span.stop * self.bits + 7) // 8]

        out = output(out, (count, 4), float_dtypes(dtype, exact), packed)
        if is_direct(out, FLOATS):
            done = self._decode_into(packed, out, True, exact)
        else:
            done = fill(out, 1, lambda s, block: self._decode_into(between(s), block, True, exact))
        if done < count:
            offset = done * self.bits
            word = int.from_bytes(between(slice(done, done + 1)).tobytes(), "little")
            code = (word >> offset % 8) % 2**self.bits
            raise self._refusal(code, f" at index {done} (bit offset {offset})")
        return out

    @overload
    def is_valid(self, codes: int | np.integer[Any]) -> bool: ...
    @overload
    def is_valid(self, codes: ArrayLike) -> NDArray[np.bool_]: ...
    def is_valid(self, codes: ArrayLike) -> bool | NDArray[np.bool_]:
        """Say whether a code decodes, or for an array of codes, which do."""
        source = as_codes(codes)
        items, valid = Items(source, 0), np.empty(source.shape, np.bool_)

        def write(span: slice, block: AnyArray) -> int:
            words, in_range = self._words(items[span])
            self._validate_into(words, block)
            block &= in_range
            return len(block)

        fill(valid, 0, write)
        return valid if valid.ndim else bool(valid)

    def _code_dtypes(self) -> tuple[DTypeLike, ...]:
        return (UINT32, UINT64) if self.bits <= 32 else (UINT64,)

    def _words(self, block: AnyArray) -> tuple[AnyArray, AnyArray | bool]:
        """Return codes as the core reads them, and which of them survived the conversion."""
        if block.dtype.kind == "u":
            keep = block.dtype in self._code_dtypes()
            return np.require(block, block.dtype if keep else UINT64, ["C", "A"]), True
        in_range = block >= 0
        if block.dtype == object:
            in_range &= block < 2**64
        return np.where(in_range, block, 0).astype(UINT64), in_range

    def _encode(self, rotation: object, *, out: AnyArray | None = None) -> int | AnyArray:
        source = as_quaternions(rotation, self._scalar_first)
        codes = output(out, source.shape[:-1], self._code_dtypes(), source)
        if is_direct(source, FLOATS) and is_direct(codes, (UINT32, UINT64)):
            done = self._encode_into(source, codes)
        else:
            items = Items(source, 1)
            done = fill(codes, 0, lambda s, block: self._encode_into(float_block(items[s]), block))
        if done < codes.size:
            raise not_a_rotation(source, done)
        return codes if codes.ndim or out is not None else int(codes)

    def _decode(
        self,
        code: object,
        *,
        dtype: DTypeLike | None = None,
        out: AnyArray | None = None,
        exact: bool = True,
    ) -> tuple[float, ...] | AnyArray:
        source, exact = as_codes(code), as_flag(exact, "exact")
        result = output(out, (*source.shape, 4), float_dtypes(dtype, exact), source)
        if is_direct(source, self._code_dtypes()) and is_direct(result, FLOATS):
            done = self._decode_into(source, result, False, exact)
        else:
            items = Items(source, 0)

            def write(span: slice, block: AnyArray) -> int:
                words, in_range = self._words(items[span])
                done = self._decode_into(words, block, False, exact)
                return done if np.all(in_range) else min(done, int(np.argmin(in_range)))

            done = fill(result, 1, write)
        if done < source.size:
            raise self._refusal(int(source.flat[done]), place(done, source.shape))
        plain = isinstance(code, numbers.Integral) and dtype is None and out is None
        return tuple(result.tolist()) if plain else result

    def _refusal(self, code: int, where: str) -> DecodeError:
        if 0 <= code < 2**self.bits:
            return DecodeError(f"code {code:#x}{where} stands for no rotation in {self.name}")
        return DecodeError(
            f"code {brief(code)}{where} is out of range: {self.name} has codes from 0 to "
            f"{2**self.bits - 1}"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), scalar_first=self._scalar_first), (self.name,)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, RotationCodec):
            return NotImplemented
        return (self._format, self._scalar_first) == (other._format, other._scalar_first)

    def __hash__(self) -> int:
        return hash((self._format, self._scalar_first))

    def __repr__(self) -> str:
        order = ", scalar_first=True" if self._scalar_first else ""
        return f"RotationCodec({self.name!r}{order})"


def format_of(codec: RotationCodec) -> formats.Format:
    """Return a codec's format, with its allocation of bits."""
    return codec._format
