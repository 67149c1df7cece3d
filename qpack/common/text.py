"""Text as people save it: any Unicode encoding or a legacy code page, and any line ends."""

import codecs
import unicodedata

from qpack.errors import DecodeError

_MARKS = (  # UTF-32's little-endian mark starts with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def encoding_of(data: bytes) -> str | None:
    """Return the encoding that the start of a file shows, if it shows one."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]  # ASCII in UTF-16 has a zero in every other byte
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode_text(data: bytes) -> tuple[str, bool]:
    """Return the text with ``\\n`` line ends, and whether its encoding had to be guessed.

    The guess is Windows-1252. It reads ASCII rightly whatever the true code page, so it only
    matters to a caller that keeps names.
    """
    encoding, guessed = encoding_of(data), False
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise DecodeError(f"byte {error.start} is not valid {error.encoding}") from None
        text, guessed = data.decode("cp1252", "backslashreplace"), True
    return plain_text(text), guessed


def plain_text(text: str) -> str:
    """Return text with ``\\n`` line ends, and without marks or padding."""
    text = text.rstrip("\0\x1a")  # padding, and the end mark of DOS
    if "\0" in text:
        raise DecodeError("this is a binary file, not text")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")  # \r\r\n too
    return text.replace("\ufeff", "")


def printable(text: object) -> str:
    """Escape whatever a terminal would obey instead of showing. Spaces of any width stay."""
    return "".join(
        c if c.isprintable() or unicodedata.category(c) == "Zs" else repr(c)[1:-1]
        for c in str(text)
    )
