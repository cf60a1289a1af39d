"""Cuts the lines of a common or combined log into fields, quicker than a regular expression."""

from typing import Any

import numpy as np

import cachebench as cb

from ...arrays import Ints
from .cuts import Bytes, Places, buffers, closing_quote, next_of, pieces

SPACE, QUOTE, DASH, OPEN, CLOSE, ZERO, NINE = b' "-[]09'
PROTOCOL = tuple(b" HTTP/")
FIELDS = 5


def common_fields(lines: Any) -> tuple[Ints, list[Any]]:
    """The rows that are entries, and their time, method, URL, status and size as Arrow text.

    `lines` is Arrow text, in which each line keeps its line feed.
    """
    rows, cuts = common_cuts(lines)
    return rows, pieces(lines, cuts)


def common_cuts(lines: Any) -> tuple[Ints, Places]:
    """The rows that are entries, and for each where its five fields start and end."""
    cuts = np.zeros((len(lines), 2 * FIELDS), dtype=np.int32)
    rows = _cut_lines(*buffers(lines), cuts)
    return rows, cuts[: len(rows)]


def method_and_url(requests: Any) -> list[Any]:
    """From Arrow text such as GET /a HTTP/1.1."""
    cuts = np.zeros((len(requests), 4), dtype=np.int32)
    _cut_requests(*buffers(requests), cuts)
    return pieces(requests, cuts)


@cb.kernel()
def _cut_lines(data: Bytes, ends: Places, cuts: Places) -> Ints:
    rows, count = np.empty(len(cuts), dtype=np.int64), 0
    for row in range(len(cuts)):
        if _cut(data, ends[row], ends[row + 1] - 1, cuts[count]):
            rows[count] = row
            count += 1
    return rows[:count]


@cb.kernel(inline=True)
def _cut(data: Bytes, start: int, end: int, cut: Places) -> bool:
    """[time] "method url protocol" status size. The line feed at `end` stops every search."""
    opened = at = next_of(data, start, end, OPEN, CLOSE)
    while at < end and not (data[at] == CLOSE and data[_past_spaces(data, at + 1)] == QUOTE):
        opened = at if data[at] == OPEN else opened
        at = next_of(data, at + 1, end, OPEN, CLOSE)
    if at == end or data[opened] != OPEN:
        return False
    cut[0], cut[1] = opened + 1, at
    request = _past_spaces(data, at + 1) + 1
    at = closing_quote(data, request, end)
    if at >= end:
        return False
    cut[2], cut[3], cut[4], cut[5] = _cut_request(data, request, at)
    at += 1
    for field in (6, 8):
        cut[field] = _past_spaces(data, at)
        if cut[field] == at:
            return False
        cut[field + 1] = at = _past_number(data, cut[field])
    return bool(cut[7] > cut[6] and cut[9] > cut[8] and data[at] <= SPACE)


@cb.kernel()
def _cut_requests(data: Bytes, ends: Places, cuts: Places) -> None:
    for row in range(len(cuts)):
        cut = _cut_request(data, ends[row], ends[row + 1])
        cuts[row, 0], cuts[row, 1], cuts[row, 2], cuts[row, 3] = cut


@cb.kernel(inline=True)
def _cut_request(data: Bytes, start: int, end: int) -> tuple[int, int, int, int]:
    """A request may lack its protocol, or be noise. A URL may hold spaces."""
    first, last = start, end - 1
    while first < end and data[first] != SPACE:
        first += 1
    while last > first and data[last] != SPACE:
        last -= 1
    named = first < last and last + len(PROTOCOL) <= end
    for i in range(len(PROTOCOL) if named else 0):
        named &= data[last + i] == PROTOCOL[i]
    return start, first, min(first + 1, end), last if named else end


@cb.kernel(inline=True)
def _past_spaces(data: Bytes, at: int) -> int:
    while data[at] == SPACE:
        at += 1
    return at


@cb.kernel(inline=True)
def _past_number(data: Bytes, at: int) -> int:
    if data[at] == DASH:
        return at + 1
    while ZERO <= data[at] <= NINE:
        at += 1
    return at
