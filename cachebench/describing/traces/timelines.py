"""The last steps for a trace that counts every request: from its rows to a `Timeline`."""

from collections.abc import Callable

import numpy as np

from ...arrays import Floats, Ints, Mask
from ...plugins.protocols import Batch
from ...problem.timeline import Timeline
from .operations import split_versions
from .rows import Rows
from .slotting import Ticks


def place_in_slots(rows: Rows, ticks: Ticks) -> None:
    """Sort the rows by their ticks, and give each its time in slots."""
    rows.time, rows.origin = ticks.elapsed, None
    rows.sort_by_time()
    if rows.time is not ticks.elapsed:  # The caller still holds that array, so reuse it.
        ticks.elapsed[:] = rows.time
    rows.time, rows.origin = ticks.positions(), None


def add_versions(rows: Rows, sizes: Floats) -> tuple[Floats, Ints]:
    """Give each change of size a file of its own.

    Returns:
        For each file, old or new, its size and the number of its first version.
    """
    # A write that stores nothing, as under "around", may have changed the first size already.
    stored = np.flatnonzero(rows.operation != Batch.DELETE)[::-1]
    sizes[rows.file[stored]] = rows.size[stored]
    first, later = split_versions(rows, len(sizes))
    return np.concatenate([sizes, later]), np.concatenate([np.arange(len(sizes)), first])


def timeline_of(
    rows: Rows,
    shape: tuple[int, int],
    slot_seconds: float | None,
    prefix_rule: bool,
    warn: Callable[[str], None],
) -> Timeline:
    """The timeline of so many slots and files, whose bill ends at the last request."""
    return Timeline(
        rows.file,
        rows.time,
        *shape,
        end=rows.time[-1],
        operation=rows.operation,
        ttl=None if slot_seconds is None else _ages(rows, slot_seconds),
        recorded=_recorded(rows, warn),
        label=rows.label,
        depth=rows.depth,
        prefix_rule=prefix_rule,
    )


def _ages(rows: Rows, slot_seconds: float) -> Floats | None:
    """The times to live in slots. An uncacheable file has none, so that its age of 0 holds."""
    if rows.ttl is None or np.isnan(rows.ttl).all():
        return None
    ages: Floats = rows.ttl / slot_seconds
    if rows.uncacheable is not None:
        ages[np.isin(rows.file, rows.file[rows.uncacheable])] = np.nan
    return ages


def _recorded(rows: Rows, warn: Callable[[str], None]) -> Mask | None:
    """Which rows hit in the real cache, if the trace says so for most of its reads."""
    if rows.hit is None:
        return None
    said = rows.hit if rows.operation is None else rows.hit[rows.reads]
    silent = np.count_nonzero(said < 0)
    if silent == len(said):
        return None
    start = f"{silent:,} of {len(said):,} reads do not say whether they hit"
    if 2 * silent > len(said):
        warn(f"{start}, so the real cache cannot be billed")
        return None
    if silent:
        warn(f"{start}; the real cache is billed a miss for each")
    hit: Mask = (rows.hit == 1) & rows.reads
    return hit
