"""How to code a file: the arguments that ``save``, ``StreamWriter`` and ``qpack pack`` share."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qpack.common.arguments import check_positive
from qpack.errors import EncodeError, WrongTypeError, brief
from qpack.rotations.codec import RotationCodec
from qpack.streams.codings import Bounded, Coding, Fixed
from qpack.streams.layout import MOST_FRAMES

DEFAULT_DEGREES, LEAST_DEGREES = 0.1, 1e-6
#: The argument that sets the bound of each kind of track.
BOUND_NAMES = ("max_error", "max_translation_error", "max_scale_error", "max_weight_error")


class Length(NamedTuple):
    """A length in a clip's own units, or a share of its skeleton's size."""

    number: float
    is_share: bool = False

    def of(self, size: float) -> float:
        """Return the length for a skeleton of this size."""
        return self.number * size if self.is_share else self.number


def as_length(value: float | str, name: str) -> Length:
    """Take a number, or text such as ``"0.05"`` or ``"0.01%"``."""
    if not isinstance(value, str):
        return Length(check_positive(value, name))
    text = value.strip()
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        raise EncodeError(
            f"{name} must be a length, or a share of the skeleton such as '0.01%', not "
            f"{brief(value)}"
        ) from None
    is_share = text.endswith("%")
    return Length(check_positive(number, name) / (100 if is_share else 1), is_share)


@dataclass(frozen=True)
class Settings:
    """How to code a file."""

    coding: Coding
    #: For each kind of track. None is a default that suits the track, or under a bound on distance
    #: whatever keeps that.
    bounds: tuple[float | None, ...]
    distance: Length | None
    shell: Length | None
    chunk_frames: int
    fast: bool
    #: Whether to measure distances through the skeleton where they are not bounded.
    measures: bool


def settings(
    *,
    max_error: float | None = None,
    format: str | None = None,
    max_translation_error: float | None = None,
    max_scale_error: float | None = None,
    max_weight_error: float | None = None,
    max_distance: float | str | None = None,
    shell: float | str | None = None,
    chunk_frames: int = 1024,
    fast: bool = False,
) -> Settings:
    """Check the arguments."""
    for name, value in (("max_error", max_error), ("max_distance", max_distance)):
        if value is not None and format is not None:
            raise EncodeError(f"give {name} or format, not both")
    given = (max_error, max_translation_error, max_scale_error, max_weight_error)
    bounds = [
        None if value is None else check_positive(value, name)
        for name, value in zip(BOUND_NAMES, given, strict=True)
    ]
    if bounds[0] is not None and bounds[0] < LEAST_DEGREES:
        raise EncodeError(f"max_error must be at least {LEAST_DEGREES} degrees, not {bounds[0]}")
    if not isinstance(chunk_frames, int) or not 1 <= chunk_frames <= MOST_FRAMES:
        raise EncodeError(f"chunk_frames must be an integer from 1 to {MOST_FRAMES:,}")
    if not isinstance(fast, bool | np.bool_):
        raise WrongTypeError(f"fast must be True or False, not {brief(fast)}")
    coding = Bounded(2) if format is None else Fixed(RotationCodec(format))
    if isinstance(coding, Fixed):
        bounds[0] = coding.codec.max_error
    elif max_error is None and max_distance is None:
        bounds[0] = DEFAULT_DEGREES
    return Settings(
        coding,
        tuple(bounds),
        None if max_distance is None else as_length(max_distance, "max_distance"),
        None if shell is None else as_length(shell, "shell"),
        chunk_frames,
        bool(fast),
        not fast,
    )
