"""A text file's lines, a block at a time, so that a large one is never all in memory."""

import codecs
import re
from collections.abc import Iterator
from typing import BinaryIO

from qpack.common.text import decode_text, encoding_of, plain_text
from qpack.errors import DecodeError

BLOCK_BYTES = 2**20
_LONGEST_LINE = 2**26
_MOST_BREAKS = 100  # in one cell

#: A line's number from 1, and its text.
Line = tuple[int, str]


def _texts(file: BinaryIO) -> Iterator[str]:
    """Yield text that ends at the ends of lines, with ``\\n`` for those."""
    file.seek(0)
    data = file.read(BLOCK_BYTES)
    encoding = encoding_of(data)
    decoder = codecs.getincrementaldecoder(encoding or "latin-1")()
    held, start = "", 0
    while data:
        following = file.read(BLOCK_BYTES)
        try:
            held += decoder.decode(data, not following)
        except UnicodeError as error:
            at = start + getattr(error, "start", 0)
            raise DecodeError(
                f"byte {at} is not valid {getattr(error, 'encoding', encoding)}"
            ) from None
        # A last \r may be the first half of \r\n.
        end = (
            len(held) if not following else max(held.rfind("\n"), held.rstrip("\r").rfind("\r")) + 1
        )
        if len(held) > _LONGEST_LINE and not re.search("[\r\n]", held[: _LONGEST_LINE + 1]):
            raise DecodeError(f"a line is over the limit of {_LONGEST_LINE:,} bytes")
        text, held = held[:end], held[end:]
        if text:  # without a mark, each block is UTF-8 if it can be
            yield plain_text(text) if encoding else decode_text(text.encode("latin-1"))[0]
        data, start = following, start + len(data)


def is_unicode(file: BinaryIO) -> bool:
    """Say whether a file's encoding is known, and not a guess."""
    file.seek(0)
    if encoding_of(file.read(BLOCK_BYTES)):
        return True
    file.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        while data := file.read(BLOCK_BYTES):
            decoder.decode(data)
    except UnicodeError:
        return False
    return True


def blocks_of_lines(file: BinaryIO) -> Iterator[list[Line]]:
    """Yield the lines from the start of a file."""
    number = 1
    for text in _texts(file):
        lines = text.removesuffix("\n").split("\n")
        yield list(enumerate(lines, number))
        number += len(lines)


def joined_at_quotes(blocks: Iterator[list[Line]], separator: str) -> Iterator[list[Line]]:
    """Join the lines of a cell that holds line breaks between its quotes."""
    mark = re.escape(separator)
    opens = re.compile(rf'(?:^|{mark}) *"(?:[^"]|"")*$')
    closes = re.compile(rf'(?:[^"]|"")*" *(?:{mark}|$)')
    pending: list[Line] = []
    for block in blocks:
        if not pending and not any(text.count('"') % 2 for _, text in block if '"' in text):
            yield block
            continue
        lines: list[Line] = []
        for number, text in block:
            is_odd = text.count('"') % 2 == 1
            if pending and is_odd and closes.match(text):
                lines.append((pending[0][0], "\n".join([*(own for _, own in pending), text])))
                pending = []
            elif pending and not is_odd and len(pending) < _MOST_BREAKS:
                pending.append((number, text))
            else:  # a quote that never closes is only a character
                lines += pending
                pending = [(number, text)] if is_odd and opens.search(text) else []
                lines += [] if pending else [(number, text)]
        yield lines
    yield pending
