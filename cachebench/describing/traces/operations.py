"""What a key's reads, writes and deletes say about each other: fills, times to live and versions.

Every function here takes rows that are in order of time, and changes them in place.
"""

from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats, Ints, Mask
from ...compiling import kernel
from ...plugins.protocols import Batch
from .rows import Rows

READ, WRITE, DELETE = Batch.READ, Batch.WRITE, Batch.DELETE
FILL, SIZE_ONLY = Batch.FILL, Batch.SIZE_ONLY
FILL_SECONDS = 10


class _Events(NamedTuple):
    """The columns as a kernel takes them. One that the trace lacks is empty."""

    file: Any
    operation: Any
    hit: Any
    time: Floats
    size: Floats
    ttl: Floats


def find_fills(rows: Rows, files: int, window: float) -> None:
    """Mark each write that only stores what a read had just missed, and let it complete that read.

    A write is such a fill if it is its key's next event after a miss, at most `window` ticks of
    the trace's clock later. The read takes the fill's size and time to live. So do the misses just
    before it, as when several clients ask at once, since a policy stores its copy at the first.
    """
    if rows.hit is None:
        if not (rows.operation == FILL).any():
            return
        rows.hit = np.ones(len(rows), dtype=np.int8)
    time = None if rows.time is None else (rows.time - rows.time[0]).astype(np.float64, copy=False)
    optional = (np.zeros(0) if c is None else c for c in (time, rows.size, rows.ttl))
    events = _Events(rows.file, rows.operation, rows.hit, *optional)
    _find_fills(events, window, np.full(files, -1, dtype=np.int64), np.zeros(files, dtype=np.bool_))


@kernel()
def _find_fills(events: _Events, window: float, last_read: Ints, filled: Mask) -> None:
    file, operation, hit, time, size, ttl = events
    earlier = np.empty(len(file), dtype=np.int32)
    for i in range(len(file)):
        f = file[i]
        if operation[i] == READ:
            earlier[i] = -1 if filled[f] else last_read[f]
            last_read[f], filled[f] = i, False
            continue
        read, fills = last_read[f], False
        if read >= 0 and operation[i] == FILL:
            fills = True
        elif read >= 0 and operation[i] != DELETE and hit[read] == 0 and not filled[f]:
            fills = len(time) == 0 or abs(time[i] - time[read]) <= window
        if not fills:
            last_read[f] = -1
            if operation[i] == FILL:
                operation[i] = WRITE
            continue
        operation[i], hit[read], filled[f] = FILL, 0, True
        while True:
            if len(size) and size[i] > 0:
                size[read] = size[i]
            if len(ttl) and not np.isnan(ttl[i]):
                ttl[read] = ttl[i]
            read = earlier[read]
            if read < 0 or hit[read] != 0 or (len(time) and abs(time[i] - time[read]) > window):
                break
        earlier[last_read[f]] = -1


def carry_forward(file: Any, values: Floats, stated: Mask, start: Floats) -> None:
    """Give each row that states no value its file's latest one, or else the one in `start`."""
    _carry_forward(file, values, stated, start.copy())


@kernel()
def _carry_forward(file: Any, values: Floats, stated: Mask, latest: Floats) -> None:
    for i in range(len(file)):
        if stated[i]:
            latest[file[i]] = values[i]
        else:
            values[i] = latest[file[i]]


def split_versions(rows: Rows, files: int) -> tuple[Ints, Floats]:
    """Make a new file of each change in size, and delete the old file just before it.

    Every row must have a size. The first versions keep their numbers, and the later ones follow
    in order of time.

    Returns:
        For each later version, the number of its first version, and its size.
    """
    before = np.full(len(rows), -1, dtype=np.int32)
    key = rows.file.copy()
    _number_versions(rows.file, rows.size, rows.operation, before, files)
    changes = np.flatnonzero(before >= 0)
    keys, sizes, rows.size = key[changes].astype(np.int64), rows.size[changes], None
    if len(changes):
        rows.take(np.repeat(np.arange(len(rows)), 1 + (before >= 0)))
        deletes = changes + np.arange(len(changes))
        rows.file[deletes], rows.operation[deletes] = before[changes], DELETE
    return keys, sizes


@kernel()
def _number_versions(file: Any, size: Floats, operation: Any, before: Any, files: int) -> None:
    current, current_size, count = np.arange(files), np.full(files, -1.0), files
    for i in range(len(file)):
        f = file[i]
        if operation[i] != DELETE:
            if current_size[f] >= 0 and current_size[f] != size[i]:
                before[i], current[f] = current[f], count
                count += 1
            current_size[f] = size[i]
        file[i] = current[f]
