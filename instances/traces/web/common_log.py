"""Cuts the lines of a common or combined log into fields, quicker than a regular expression."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import cachebench as cb

from ...arrays import Ints

Bytes = NDArray[np.uint8]
Places = NDArray[np.int32]
SPACE, QUOTE, DASH, OPEN, BACKSLASH, CLOSE, ZERO, NINE = b' "-[\\]09'
PROTOCOL = tuple(b" HTTP/")
FIELDS = 5


def common_fields(lines: Any) -> tuple[Ints, list[Any]]:
    """The rows that are entries, and their time, method, URL, status and size as Arrow text.

    `lines` is Arrow text, in which each line keeps its line feed.
    """
    import pyarrow as pa

    _, offsets, data = lines.buffers()
    ends = np.frombuffer(offsets, np.int32, len(lines) + 1, 4 * lines.offset)
    cuts = np.zeros((len(lines), 2 * FIELDS), dtype=np.int32)
    rows = _cut_lines(np.frombuffer(data, np.uint8), ends, cuts)
    # Every other piece between two cuts is a field.
    count = 2 * FIELDS * len(rows)
    pieces = pa.StringArray.from_buffers(max(0, count - 1), pa.py_buffer(cuts), data)
    return rows, [pieces.take(np.arange(2 * i, count, 2 * FIELDS)) for i in range(FIELDS)]


@cb.kernel()
def _cut_lines(data: Bytes, ends: Places, cuts: Places) -> Ints:
    rows, count = np.empty(len(cuts), dtype=np.int64), 0
    for row in range(len(cuts)):
        if _cut(data, ends[row], ends[row + 1] - 1, cuts[count]):
            rows[count] = row
            count += 1
    return rows[:count]


@cb.kernel()
def _cut(data: Bytes, start: int, end: int, cut: Places) -> bool:
    """[time] "method url protocol" status size. The line feed at `end` stops every search."""
    opened = at = start
    while at < end and not (data[at] == CLOSE and data[_past_spaces(data, at + 1)] == QUOTE):
        opened = at if data[at] == OPEN else opened
        at += 1
    if at == end or data[opened] != OPEN:
        return False
    cut[0], cut[1] = opened + 1, at
    cut[2] = at = _past_spaces(data, at + 1) + 1
    # A request may lack its protocol, or be noise. A URL may hold spaces.
    first = last = end
    while at < end and data[at] != QUOTE:
        if data[at] == SPACE:
            first, last = min(first, at), at
        at += 2 if data[at] == BACKSLASH and data[at + 1] != SPACE else 1
    if at >= end:
        return False
    named = first < last and last + len(PROTOCOL) <= at
    for i in range(len(PROTOCOL) if named else 0):
        named &= data[last + i] == PROTOCOL[i]
    cut[3], cut[4], cut[5] = min(first, at), min(first + 1, at), last if named else at
    at += 1
    for field in (6, 8):
        cut[field] = _past_spaces(data, at)
        if cut[field] == at:
            return False
        cut[field + 1] = at = _past_number(data, cut[field])
    return bool(cut[7] > cut[6] and cut[9] > cut[8] and data[at] <= SPACE)


@cb.kernel()
def _past_spaces(data: Bytes, at: int) -> int:
    while data[at] == SPACE:
        at += 1
    return at


@cb.kernel()
def _past_number(data: Bytes, at: int) -> int:
    if data[at] == DASH:
        return at + 1
    while ZERO <= data[at] <= NINE:
        at += 1
    return at
