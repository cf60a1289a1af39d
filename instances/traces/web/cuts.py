"""Between Arrow text and the arrays of bytes that kernels cut into fields."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import cachebench as cb

Bytes = NDArray[np.uint8]
Places = NDArray[np.int32]
QUOTE, BACKSLASH = b'"\\'


def lines_of(block: bytes) -> Any:
    """Arrow text with no copy, so each line keeps its line feed."""
    import pyarrow as pa

    ends = np.flatnonzero(np.frombuffer(block, np.uint8) == 10) + 1
    offsets = pa.py_buffer(np.append(0, ends).astype(np.int32))
    return pa.StringArray.from_buffers(len(ends), offsets, pa.py_buffer(block))


def buffers(text: Any) -> tuple[Bytes, Places]:
    """The bytes, and where each entry starts and the last one ends.

    Both are read-only, so that a kernel is compiled for one type.
    """
    _, offsets, held = text.buffers()
    data = np.frombuffer(held or b"", np.uint8)
    ends = np.frombuffer(offsets, np.int32, len(text) + 1, 4 * text.offset)
    data.flags.writeable = ends.flags.writeable = False
    return data, ends


def pieces(text: Any, cuts: Places) -> list[Any]:
    """A column of Arrow text for each pair of columns in `cuts`, which must never fall."""
    import pyarrow as pa

    data, width = text.buffers()[2] or pa.py_buffer(b""), cuts.shape[1]
    flat = np.ascontiguousarray(cuts).ravel() if cuts.size else np.zeros(1, dtype=np.int32)
    # Every other piece between two cuts is a field.
    between = pa.StringArray.from_buffers(len(flat) - 1, pa.py_buffer(flat), data)
    return [between.take(np.arange(i, cuts.size, width)) for i in range(0, width, 2)]


@cb.kernel(inline=True)
def next_of(data: Bytes, at: int, end: int, one: int, other: int) -> int:
    """Where either byte comes next, or `end`. An unsigned index needs no test of its sign."""
    i, stop = np.uint64(at), np.uint64(end)
    while i < stop and data[i] != one and data[i] != other:
        i += np.uint64(1)
    return int(np.int64(i))


@cb.kernel(inline=True)
def closing_quote(data: Bytes, at: int, end: int) -> int:
    """The next quote that no backslash escapes, or a place from `end` on."""
    found = next_of(data, at, end, QUOTE, BACKSLASH)
    while found < end and data[found] == BACKSLASH:
        found = next_of(data, found + 2, end, QUOTE, BACKSLASH)
    return found
