"""The exceptions that qpack raises, and helpers for their messages."""

from collections.abc import Iterable


class QpackError(Exception):
    """The root of every error that qpack raises."""


class SchemaError(QpackError, ValueError):
    """A definition is wrong: a format's name, a field, a schema."""


class EncodeError(QpackError, ValueError):
    """The caller passed a bad value: one that cannot be encoded, or an unsuitable ``out``."""


class DecodeError(QpackError, ValueError):
    """The bytes, codes or file that came in are bad."""


# Each of these is also the built-in exception that Python itself would raise for the mistake.


class WrongTypeError(EncodeError, TypeError, AttributeError):
    """An argument is of a type that cannot be used."""


class TooLargeError(EncodeError, OverflowError):
    """A number is too large to compute with."""


class located:  # a class, as a generator would cost more than reading a small block
    """Start the message of any qpack error from inside with ``place``, such as a file's name."""

    def __init__(self, place: object) -> None:
        self._place = place

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, QpackError):
            error.args = (f"{self._place}: {error}",)


def suggestion(word: object, known: Iterable[str]) -> str:
    """Return `` (did you mean 'x'?)`` for the nearest known word, or nothing if none is near."""
    from difflib import get_close_matches

    spellings = {name.lower(): name for name in known}
    near = get_close_matches(word[:100].lower(), spellings, n=1) if isinstance(word, str) else []
    return f" (did you mean {spellings[near[0]]!r}?)" if near else ""


def brief(value: object) -> str:
    """Show a value in a message: escaped, and cut short if it is long."""
    if isinstance(value, int) and value.bit_length() > 200:
        return f"an integer of {value.bit_length()} bits"
    try:
        text = repr(value)
    except (ValueError, RecursionError):  # it holds a huge integer, or is nested too deeply
        return f"a {type(value).__name__}"
    return text if len(text) <= 80 else text[:77] + "..."
