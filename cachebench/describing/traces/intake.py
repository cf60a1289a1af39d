"""Takes a reader's batches: checks them, applies the cuts, and numbers the ids."""

import bisect
import math
from collections import Counter
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from ...arrays import Floats, Lines, Mask
from ...errors import InputError
from ...machine.ceilings import EXACT_INTEGERS, require_shape
from ...plugins.protocols import Batch
from ...reading.values.ids import as_ids, compact, in_sample
from ...reading.values.numbering import Numbering
from ...reading.values.numbers import Numbers
from ...reading.values.times import MonthComesFirst, SteadyRate, Times
from ..description import TraceKeys
from .first_sizes import FirstSizes
from .room import LESS, expected_ahead, require_room
from .rows import BLANK, Pieces, Rows

UNKNOWN_SIZE = -1
OUTSIDE_SAMPLE = "requests outside `sample`"


@dataclass(eq=False)
class Part:
    """One file of a trace.

    Attributes:
        place: The start of a message about one of its rows, as in "access.log, line".
        start: How many rows were kept from the files before it.
        seen: Its requests so far, as `first` counts them.
    """

    name: str
    place: str
    clock: Times
    size_reader: Numbers
    start: int
    seen: int = 0
    lines: list[Lines] = field(default_factory=list)


class Intake:
    """The rows of every file of one trace, in the order in which they were read.

    The cuts apply in the order `start` and `end`, `first`, `sample`. With several files, the
    first requests are known only after the join, so each file gives up to `first` of them, and
    `sample` only marks its rows.

    Args:
        name: The trace, for messages.
        several: Whether more than one file will be read.
        month_first: Whether an earlier attempt found that dates have the month before the day.
    """

    def __init__(
        self, name: str, keys: TraceKeys, several: bool = False, month_first: bool = False
    ) -> None:
        self.name, self.keys, self.several = name, keys, several
        self.parts: list[Part] = []
        self.numbering, self.labels = Numbering(), Numbering()
        self.pieces, self.first_sizes = Pieces(), FirstSizes()
        self.dropped: Counter[str] = Counter()
        # The first batch with rows. Every later one must have the same kinds of column.
        self.timed = self.sized = self.prompts = False
        self.size_unit, self._model = "B", ""
        self._order = 1 if month_first else None
        self._offered = 0

    @property
    def keeps_sizes(self) -> bool:
        """Whether each row keeps its size, because sizes are judged in order of time."""
        return self.several or self.keys.versioned

    @property
    def clock(self) -> Times:
        return next(part.clock for part in self.parts if part.lines)

    def read(
        self,
        name: str,
        unit: str,
        batches: Iterable[Batch],
        share_read: Callable[[], float] = float,
    ) -> None:
        """Take one file. `unit` is what its `lines` count, such as "line" or "record"."""
        keys, place = self.keys, f"{name}, {unit}"
        clock = Times(place, keys.time_unit, keys.time_format, keys.decimal)
        if keys.requests_per_second:
            clock = SteadyRate(place, keys.requests_per_second)
        clock.order = self._order
        mark = self.parts[-1].size_reader.decimal if self.parts else keys.decimal
        part = Part(name, place, clock, Numbers(place, "size", mark), self.pieces.count)
        self.parts.append(part)
        try:
            for batch in batches:
                self.dropped.update(batch.skipped or {})
                if len(batch.lines) and not self._take(part, batch, share_read()):
                    break
        finally:
            if isinstance(batches, Generator):
                batches.close()  # A reader may have a last warning.
        if clock.order == 1 and self._order is None and len(self.parts) > 1:
            raise MonthComesFirst
        self._order = clock.order

    def rows(self) -> Rows:
        """All that was kept. It can be called once."""
        parts = [part for part in self.parts if part.lines]
        for part in self.parts:
            part.clock.order = self._order
            part.clock.require_settled()
        self.require_some(self.pieces.count)
        for part in parts:
            if part.clock.unit != self.clock.unit:
                raise InputError(
                    f"{parts[0].name} and {part.name} seem to count time in different units "
                    f"({self.clock.unit} and {part.clock.unit}); write all times in one way"
                )
        return self.pieces.joined()

    def require_some(self, count: int) -> None:
        if not count:
            reasons = "; ".join(f"{n:,} {why}" for why, n in self.dropped.items() if n)
            why = f"all were dropped ({reasons})" if reasons else "it is empty, or a header alone"
            raise InputError(f"{self.name} holds no requests: {why}")

    def locate(self, origin: int) -> tuple[Part, int]:
        """The file and the line of a row, by the order in which rows were read."""
        part = self.parts[bisect.bisect_right(self.parts, origin, key=lambda p: p.start) - 1]
        ends = np.cumsum([len(lines) for lines in part.lines])
        piece = int(np.searchsorted(ends, origin - part.start, side="right"))
        return part, int(part.lines[piece][origin - part.start - ends[piece]])

    def _take(self, part: Part, batch: Batch, share_read: float) -> bool:
        """Returns False once `first` is reached."""
        keys = self.keys
        self._check(part, batch)
        rows = self._plain_columns(batch)
        # What lies past `first` is not looked at, so it cannot be refused.
        stop = len(batch.lines) if keys.ranged else self._stop(part, rows)
        if not stop:
            return False
        rows = Rows(**{k: None if c is None else c[:stop] for k, c in vars(rows).items()})
        lines, whole = batch.lines[:stop], stop == len(batch.lines)
        ids = as_ids(batch.id[:stop], lines, part.place)
        rows.time = self._times(part, batch, rows)
        if batch.size is not None:
            rows.size = _sizes(part.size_reader, batch.size[:stop], lines)
            _mark_misses(rows, batch.zero_size_is_miss)
        if batch.label is not None:
            rows.label = self.labels.files_of(_label_ids(batch.label[:stop])).astype(np.int32)
        if keys.ranged:
            self._cut_by_time(part, rows)
            stop = self._stop(part, rows)
            whole = stop == len(rows)
            rows.keep(np.arange(len(rows)) < stop)
        part.seen += count_requests(rows)
        if keys.sample is not None:
            self._sample(rows, in_sample(ids, keys.sample))
        if rows.origin is not None:
            ids, lines = ids.take(rows.origin), np.asarray(lines)[rows.origin]
        ahead = 0 if keys.ranged else max(batch.ahead, expected_ahead(keys, part.seen, share_read))
        require_room(self.name, keys, part.seen, self.pieces.count + len(rows), ahead, self.several)
        if len(rows):
            self._keep(part, rows, ids, lines)
        # A prompt may go on in the next batch.
        return whole and (self.prompts or part.seen != keys.first)

    def _check(self, part: Part, batch: Batch) -> None:
        keys, timed, prompts = self.keys, batch.time is not None, batch.depth is not None
        if not timed and (keys.ranged or keys.slot_seconds) and not keys.requests_per_second:
            raise InputError(
                f"{part.name} has no times, which slot_seconds, start and end need; use "
                "slot_requests, name the time in `columns`, or set requests_per_second"
            )
        if timed and keys.requests_per_second:
            raise InputError(f"{part.name} has its own times; remove requests_per_second")
        for key in ("sample", "top", "slot_requests", "requests_per_second") if prompts else ():
            if getattr(keys, key) is not None:
                raise InputError(
                    f"{part.name} holds prompts, and `{key}` would part the blocks of a prompt; "
                    "remove it. `first`, `start`, `end` and slot_seconds keep prompts whole"
                )
        kinds = timed, batch.size is not None, prompts, batch.size_unit
        if not self._model:
            self._model, (self.timed, self.sized, self.prompts, self.size_unit) = part.name, kinds
        known = self.timed, self.sized, self.prompts, self.size_unit
        for what, here, there in zip(
            ("times", "sizes", "prompts", "tokens"), kinds, known, strict=True
        ):
            if here != there:
                other = "its earlier rows" if part.name == self._model else self._model
                raise InputError(
                    f"{part.place} {batch.lines[0]}: this and {other} cannot be one trace, as "
                    f"only one of them has {what}"
                )

    def _plain_columns(self, batch: Batch) -> Rows:
        """The columns that need no parsing. The file numbers are filled in last."""
        names = ["operation", "hit", "partial", "depth", "uncacheable"]
        given = {name: getattr(batch, name) for name in names + ["ttl"] * self.keys.counts_ttl}
        columns = {k: np.array(c, BLANK[k].dtype) for k, c in given.items() if c is not None}
        return Rows(np.broadcast_to(np.int32(0), len(batch.lines)), **columns)

    def _stop(self, part: Part, rows: Rows) -> int:
        first = self.keys.first
        return len(rows) if first is None else rows_within(rows, first - part.seen)

    def _times(self, part: Part, batch: Batch, rows: Rows) -> Any:
        keys, count = self.keys, len(rows)
        if keys.requests_per_second:
            ticks = self._offered - 1 + np.cumsum(is_request(rows), dtype=np.int64)
            self._offered = int(ticks[-1]) + 1
            return ticks
        unused = keys.slot_requests and not (keys.ranged or self.several or keys.writes)
        if batch.time is None or unused:
            return None
        return part.clock.read(batch.time[:count], batch.lines[:count], batch.time_unit)

    def _cut_by_time(self, part: Part, rows: Rows) -> None:
        keys, before = self.keys, count_requests(rows)
        start = -math.inf if keys.start is None else part.clock.moment(keys.start, "start")
        end = math.inf if keys.end is None else part.clock.moment(keys.end, "end")
        rows.keep((rows.time >= start) & (rows.time < end))
        self.dropped["requests outside `start` and `end`"] += before - count_requests(rows)

    def _sample(self, rows: Rows, chosen: Mask) -> None:
        rows.sampled = chosen if rows.origin is None else chosen[rows.origin]
        if not (self.several and self.keys.first):
            self.apply_sample(rows)

    def apply_sample(self, rows: Rows) -> None:
        """Drop the rows that `sample` has marked."""
        sampled, rows.sampled, before = rows.sampled, None, count_requests(rows)
        rows.keep(sampled)
        self.dropped[OUTSIDE_SAMPLE] += before - count_requests(rows)

    def _keep(self, part: Part, rows: Rows, ids: Any, lines: Lines) -> None:
        files = self.numbering.files_of(ids)
        require_shape(1, self.numbering.count, LESS)
        rows.file = files.astype(np.int32)
        if rows.size is not None and not self.keeps_sizes:
            self.first_sizes.note(rows, self.numbering.count)
            rows.size = None
        self.pieces.add(rows)
        part.lines.append(lines)


def is_request(rows: Rows) -> Mask:
    """False for a row that only completes another, by giving it a size or a time to live."""
    if rows.operation is None:
        return np.ones(len(rows), dtype=np.bool_)
    requests: Mask = rows.operation < Batch.FILL
    return requests


def count_requests(rows: Rows) -> int:
    return len(rows) if rows.operation is None else int(np.count_nonzero(is_request(rows)))


def rows_within(rows: Rows, requests: int) -> int:
    """How many rows hold the first so many requests, and the rest of a prompt that they begin."""
    beyond = np.flatnonzero(is_request(rows))[max(requests, 0) :]
    if rows.depth is not None:
        beyond = beyond[rows.depth[beyond] == 0]
    return int(beyond[0]) if len(beyond) else len(rows)


def _sizes(reader: Numbers, values: Any, lines: Lines) -> Floats:
    given = reader.read(values, lines)
    sizes = given.astype(np.float64)
    if not 0 <= given.min() <= given.max() < EXACT_INTEGERS:
        sizes[given == UNKNOWN_SIZE] = 0
        if (bad := (sizes < 0) | (given >= EXACT_INTEGERS)).any():
            fix = "give a size from 0 to 2^53, or -1 where it is unknown"
            reader.refuse(lines[bad.argmax()], given[bad.argmax()].item(), fix)
    return sizes


def _mark_misses(rows: Rows, zero_size_is_miss: bool) -> None:
    """In a key-value trace, a read that found nothing has no size."""
    if zero_size_is_miss:
        found = (rows.size > 0).astype(np.int8)
        rows.hit = found if rows.hit is None else np.where(rows.hit < 0, found, rows.hit)


def _label_ids(values: Any) -> Any:
    """Labels in the form that ids are numbered in. A missing label is the empty text."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "iu" and values.min() >= 0:
        return values.astype(np.uint64)
    labels = values if isinstance(values, pa.Array) else pa.array(values, from_pandas=True)
    return compact(labels.cast(pa.string()).fill_null(""))
