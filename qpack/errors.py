"""The exceptions that qpack raises, and helpers for their messages."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager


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


@contextmanager
def located(place: object) -> Iterator[None]:
    """Start the message of any qpack error from inside with ``place``, such as a file's name."""
    try:
        yield
    except QpackError as error:
        error.args = (f"{place}: {error}",)
        raise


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
