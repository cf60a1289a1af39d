"""Ids are text. Plain whole numbers stand for their digits, because they are quicker."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...arrays import Lines, Mask
from ...compiling import kernel
from ...compiling.calling import call
from ...errors import InputError

ROUNDED_BY_SPREADSHEET = r"^\d([.,]\d+)?E\+\d+$"
A_LIST = 'the id is a list; if those are the blocks of a prompt, set format = "prompts"'


def whole_numbers(text: Any) -> NDArray[np.uint64] | None:
    """Arrow text as numbers, or None if that would lose something, as with 007."""
    numbers = np.empty(len(text), dtype=np.uint64)
    whole = not len(text) or call(_parse_whole, *buffers(text), numbers, steps=len(text))
    return numbers if whole else None


def compact(text: Any, trim: bool = True) -> Any:
    """Arrow text as uint64 if that loses nothing, and otherwise as text."""
    if (numbers := whole_numbers(text)) is not None:
        return numbers
    if not trim:
        return text
    data = buffers(text)[1]
    bare = data.size and data.min() > ord(" ") and data.max() < 128
    return text if bare else pc.utf8_trim_whitespace(text)


def as_ids(values: Any, lines: Lines, place: str) -> Any:
    """A reader's ids, as uint64 or as Arrow text."""
    if isinstance(values, np.ndarray) and values.dtype.kind == "u":
        return values.astype(np.uint64, copy=False)
    ids = values if isinstance(values, pa.Array) else pa.array(values, from_pandas=True)
    ids = ids.dictionary_decode() if pa.types.is_dictionary(ids.type) else ids

    def refuse(bad: Any, complaint: str) -> None:
        if (i := pc.index(bad, True).as_py()) >= 0:
            raise InputError(f"{place} {lines[i]}: the id {complaint.format(ids[i].as_py())}")

    if ids.null_count or pa.types.is_floating(ids.type):
        refuse(ids.is_null(nan_is_null=True), "is missing; give every request one")
    if pa.types.is_floating(ids.type):
        exact = 2.0 ** (np.finfo(ids.type.to_pandas_dtype()).nmant + 1)
        large = pc.greater_equal(pc.abs(ids), exact)
        refuse(large, "{} is a float that has lost digits; keep ids as text or integers")
    if pa.types.is_list(ids.type) or pa.types.is_large_list(ids.type):
        raise InputError(f"{place} {lines[0]}: {A_LIST}")
    try:
        ids = compact(ids.cast(pa.string()), trim=False)
    except pa.ArrowException:
        raise InputError(f"{place} {lines[0]}: ids are {ids.type}; give text or integers") from None
    if isinstance(ids, pa.Array):
        ends, data = buffers(ids)
        if not np.diff(ends).all():
            refuse(pc.equal(ids, ""), "is missing; give every request one")
        if (data[ends[0] : ends[-1]] == ord("+")).any():
            rounded = pc.match_substring_regex(ids, ROUNDED_BY_SPREADSHEET)
            refuse(rounded, "{!r} was rounded by a spreadsheet; use the original file")
    return ids


def as_text(ids: Any) -> Any:
    return ids if isinstance(ids, pa.Array) else pa.array(ids).cast(pa.string())


def in_sample(ids: Any, share: float) -> Mask:
    """The same ids in every format and on every machine. A larger share holds a smaller one."""
    chosen: Mask = hashes(*buffers(as_text(ids))) >> np.uint64(11) < share * 2.0**53
    return chosen


def buffers(text: Any) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    _, offsets, data = text.buffers()
    ends = np.frombuffer(offsets, np.int32, len(text) + 1, 4 * text.offset)
    return ends, np.frombuffer(data or b"", np.uint8)


@kernel()
def _parse_whole(ends: NDArray[np.int32], data: NDArray[np.uint8], out: NDArray[np.uint64]) -> bool:
    for i in range(len(out)):
        start, length = ends[i], ends[i + 1] - ends[i]
        if length == 0 or length > 20 or (length > 1 and data[start] == 48):
            return False
        value = before = np.uint64(0)
        for j in range(length):
            digit = np.uint64(data[np.uint64(start + j)]) - np.uint64(48)
            if digit > np.uint64(9):
                return False
            before, value = value, value * np.uint64(10) + digit
        if length == 20 and value // np.uint64(10) != before:  # It passed 2^64.
            return False
        out[i] = value
    return True


@kernel()
def hashes(ends: NDArray[np.int32], data: NDArray[np.uint8]) -> NDArray[np.uint64]:
    """FNV-1a, finished as in SplitMix64 so that neighbouring ids scatter."""
    out = np.empty(len(ends) - 1, dtype=np.uint64)
    for i in range(len(out)):
        h = np.uint64(0xCBF29CE484222325)
        for j in range(ends[i], ends[i + 1]):
            h = (h ^ np.uint64(data[np.uint64(j)])) * np.uint64(0x100000001B3)
        h = (h ^ (h >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        h = (h ^ (h >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        out[i] = h ^ (h >> np.uint64(31))
    return out
