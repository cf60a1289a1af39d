"""Keep the files of highest priority that fit."""

import numpy as np

from ..arrays import Floats, Ints, Mask
from ..compiling import kernel


@kernel()
def pack(keep: Mask, priority: Floats, sizes: Floats, room: float) -> bool:
    """Thin `keep` in place. False if a wanted file's priority is NaN.

    The result is that of going through the files by falling priority, ties to the lower index,
    and skipping each that does not fit. Partitioning finds it without a full sort.
    """
    files = np.empty(len(keep), dtype=np.int64)
    count, total, invalid = 0, 0.0, False
    for f in range(len(keep)):
        files[count] = f
        count += keep[f]
        total += keep[f] * sizes[f]
        invalid |= keep[f] & (priority[f] != priority[f])
    if invalid or total <= room:
        return not invalid
    keep[:] = False
    ends = np.empty(count + 1, dtype=np.int64)
    ends[0], depth, low = count, 1, 0
    while depth:
        end = ends[depth - 1]
        # Files too large for what is left can never fit later.
        high, total = low, 0.0
        for i in range(low, end):
            f = files[i]
            fits = sizes[f] <= room
            files[high] = f
            high += fits
            total += fits * sizes[f]
        if total <= room or high - low == 1:
            for i in range(low, high):
                keep[files[i]] = True
            room -= total
            low, depth = end, depth - 1
            continue
        for i in range(high - low):
            files[end - 1 - i] = files[high - 1 - i]
        low = end - (high - low)
        ends[depth] = _split(files, low, end, priority)
        depth += 1
    return True


@kernel()
def _split(files: Ints, low: int, end: int, priority: Floats) -> int:
    """Move the better files to the front, leaving neither side empty, and return the boundary."""
    count = end - low
    # The worse of two files is never the best. Scattered picks defeat patterned priorities.
    first = (count * 7 + low * 31 + files[low] * 2654435761) % count
    a, b = files[low + first], files[low + (first + count // 2) % count]
    pivot = b if priority[a] > priority[b] or (priority[a] == priority[b] and a < b) else a
    level, boundary = priority[pivot], low
    for i in range(low, end):
        f = files[i]
        better = (priority[f] > level) | ((priority[f] == level) & (f < pivot))
        files[i] = files[boundary]
        files[boundary] = f
        boundary += better
    return boundary
