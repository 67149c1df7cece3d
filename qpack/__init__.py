"""3D rotations, and the state around them, in the fewest bits for a guaranteed error."""

from qpack import _native as _native  # first, so that an unbuilt checkout says what to run
from qpack.errors import DecodeError, EncodeError, QpackError, SchemaError
from qpack.rotations.codec import RotationCodec

__version__ = "0.1.0"

__all__ = ["DecodeError", "EncodeError", "QpackError", "RotationCodec", "SchemaError"]
