"""Puts a row whose quoted cells hold line breaks on one line, with empty lines after it."""

import re
from collections.abc import Iterator

import numpy as np

from .dialect import LINE_BREAK

Block = tuple[bytes, int, int]
MOST_LINES = 200
_CELL = rb'"(?:[^"]|"")*+"'
_OPENS = re.compile(rb'(?:[^"]|' + _CELL + rb')*+(?<![^,;\t| ])"')
_ROW = re.compile(rb'(?:[^"\n]|(?<![^,;\t| ])' + _CELL + rb"(?![^,;\t| ]))*+")


def folded_blocks(blocks: Iterator[Block]) -> Iterator[Block]:
    """A cell may reach into the next block, so its row waits for that."""
    held, first = b"", 0
    for block, line, count in blocks:
        waiting = held.count(b"\n")
        block, held = folded(held + block if held else block)
        first = line + count - held.count(b"\n")
        if block:
            yield block, line - waiting, first - line + waiting
    if held:
        yield folded(held, last=True)[0], first, held.count(b"\n")


def folded(block: bytes, last: bool = False) -> tuple[bytes, bytes]:
    """With the lines at its end whose quote is still open, unless it is the `last` block."""
    if b'"' not in block:
        return block, b""
    data = np.frombuffer(block, np.uint8)
    quotes = np.searchsorted(np.flatnonzero(data == 34), np.flatnonzero(data == 10))
    odd = np.flatnonzero(np.diff(quotes, prepend=0) % 2).tolist()
    lines, done = block.split(b"\n") if odd else [], -1
    for start, end in zip(odd, [*odd[1:], None][: len(odd)], strict=True):
        if start <= done or not _OPENS.match(lines[start]):
            continue
        if end is None and not last and len(lines) - start <= MOST_LINES:
            return b"".join(line + b"\n" for line in lines[:start]), b"\n".join(lines[start:])
        if end is not None and end - start <= MOST_LINES and _is_one_row(lines[start : end + 1]):
            row = LINE_BREAK.encode().join(lines[start : end + 1])
            lines[start : end + 1], done = [row, *[b""] * (end - start)], end
    return b"\n".join(lines) if odd else block, b""


def _is_one_row(lines: list[bytes]) -> bool:
    """Two stray quotes would swallow the rows between them, each with as many delimiters."""
    row = b"\n".join(lines)
    if not _ROW.fullmatch(row):
        return False
    outside = re.sub(_CELL, b"", row)
    mark = max(b",;\t|", key=outside.count)
    return not outside.count(mark) or any(line.count(mark) != outside.count(mark) for line in lines)
