"""Captures that are compressed."""

import gzip
import zlib
from io import BytesIO

from qpack.errors import DecodeError

GZIP = b"\x1f\x8b\x08"  # with the byte that names deflate, its only method
#: A capture may unpack to this many bytes, or to this many times its file if that is more.
_MOST_BYTES, _MOST_RATIO = 256 << 20, 128


def gunzip(data: bytes) -> tuple[bytes, bool]:
    """Return the contents of all the members, and whether the file is cut short.

    A cut leaves what came before it sound. Other damage may not, so it is an error.
    """
    limit = max(_MOST_BYTES, _MOST_RATIO * len(data))
    size, is_cut = 0, False
    # Measured first, so that refusing a bomb takes no memory.
    try:
        with gzip.open(BytesIO(data)) as stream:
            # Unlike read, read1 hands over every byte before it complains of a cut.
            for chunk in iter(lambda: stream.read1(1 << 16), b""):
                size += len(chunk)
                if size > limit:
                    raise DecodeError(
                        f"it unpacks to more than the limit of {limit:,} bytes; "
                        "if you trust it, unpack it first"
                    )
    except EOFError:
        is_cut = True
    except (gzip.BadGzipFile, zlib.error) as error:
        raise DecodeError(f"the gzip data is damaged: {error}") from None
    with gzip.open(BytesIO(data)) as stream:
        return stream.read(size), is_cut
