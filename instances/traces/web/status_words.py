"""Finds the cache status in a line of a log, wherever the line has it."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

import cachebench as cb

from ..rows.cache_status import HITS, MISSES
from .cuts import Bytes, Places, closing_quote

SPACE, QUOTE, COMMA, UNDERSCORE, DOT, SLASH = b' ",_./'
BEFORE_A_WORD = tuple(b" \t=:[(|,")
# A quoted field longer than this is a referrer or a user agent, whatever words it holds.
LONGEST_QUOTED = 32
SLOTS, MODULUS = 1024, 2**55
Table = NDArray[np.int64]


def find_statuses(data: Bytes, spans: Places, any_case: bool) -> Any:
    """For each line: 1 for a hit, 0 for a miss, and -1 where it has no status.

    A row of `spans` has the start and end of two parts of a line in which to look. Without
    `any_case`, only the caches' own capitals count, since a user may be named "miss".
    """
    found = np.empty(len(spans), dtype=np.int8)
    _find_all(data, np.ascontiguousarray(spans, dtype=np.int32), _table(any_case), found)
    return found


@functools.cache
def _table(any_case: bool) -> Table:
    """An open hash table. An entry is twice a word's hash, plus 1 for a hit."""
    table = np.zeros(SLOTS, dtype=np.int64)
    for word in HITS + MISSES:
        spellings = {word, word.lower(), word.title()} if any_case else {word}
        for spelling in spellings | ({f"{word}_ABORTED"} if word.startswith("TCP") else set()):
            code = functools.reduce(lambda h, c: (h * 131 + c) % MODULUS, spelling.encode(), 0)
            slot = code % SLOTS
            while table[slot]:
                slot = (slot + 1) % SLOTS
            table[slot] = 2 * code + (word in HITS)
    return table


@cb.kernel()
def _find_all(data: Bytes, spans: Places, table: Table, found: NDArray[np.int8]) -> None:
    for row in range(len(spans)):
        found[row] = _find(data, spans[row, 2], spans[row, 3], table)
        if found[row] < 0:
            found[row] = _find(data, spans[row, 0], spans[row, 1], table)


@cb.kernel(inline=True)
def _find(data: Bytes, start: int, end: int, table: Table) -> int:
    at, found, opening, closing = start, -1, -1, -1
    while at < end:
        if data[at] == QUOTE and at > closing:
            opening, closing = at, closing_quote(data, at + 1, end)
            at = closing + 1 if closing - at > LONGEST_QUOTED else at + 1
        elif _is_letter(data[at]):
            before = data[at - 1] if at > start else np.uint8(SPACE)
            # Within quotes, only the first word or one in a list can be a status.
            opens = before in BEFORE_A_WORD if at > closing else at == opening + 1 or found >= 0
            code = 0
            while at < end and _is_letter(data[at]):
                code, at = (code * 131 + data[at]) & (MODULUS - 1), at + 1
            whole = data[at] != DOT and data[at] != SLASH and not 48 <= data[at] <= 57
            status = _look_up(table, code) if opens and whole else -1
            if found >= 0 and status < 0:
                return found
            found = status
            if found >= 0 and data[at] != COMMA:  # Of "MISS, HIT", the last counts.
                return found
        else:
            at += 1
    return found


@cb.kernel(inline=True)
def _is_letter(byte: int) -> bool:
    return bool(97 <= byte | 32 <= 122 or byte == UNDERSCORE)


@cb.kernel(inline=True)
def _look_up(table: Table, code: int) -> int:
    slot = code & (SLOTS - 1)
    while table[slot] and table[slot] >> 1 != code:
        slot = (slot + 1) & (SLOTS - 1)
    return table[slot] & 1 if table[slot] else -1
