"""From a reader's batches to sizes and requests, the same way for every format."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from ..arrays import Floats, Ints, Lines, Mask
from ..compiling import kernel
from ..errors import InputError
from ..plugins.protocols import Batch
from ..problem.requests import Requests
from ..reading.ceilings import EXACT_INTEGERS, MAX_REQUESTS, require_memory
from ..reading.ids import as_ids, in_sample
from ..reading.notes import Notes
from ..reading.numbering import Numbering
from ..reading.numbers import Numbers
from ..reading.times import Times
from .description import TraceKeys
from .slotting import DEFAULT_SLOTS, by_time

BYTES_A_REQUEST = 64
LESS = "less of the trace (first, sample, start, end)"


@dataclass(frozen=True, eq=False)
class Trace:
    sizes: Floats
    requests: Requests
    ids: Any = None
    slot_seconds: float | None = None
    start_time: float | None = None


class Assembly:
    """Cuts apply in the order: `start` and `end`, `first`, `sample`, `top`."""

    def __init__(self, name: str, unit: str, keys: TraceKeys, notes: Notes) -> None:
        self.name, self.place, self.keys, self.notes = name, f"{name}, {unit}", keys, notes
        self.clock = Times(self.place, keys.time_unit, keys.time_format, keys.decimal)
        self.size_reader = Numbers(self.place, "size", keys.decimal)
        self.numbering = Numbering()
        self.files: list[Ints] = []
        self.sizes, self.varied = np.zeros(0), np.zeros(0, dtype=np.bool_)
        self.times: list[Any] = []
        self.lines: list[Lines] = []
        self.dropped: Counter[str] = Counter()
        self.seen = self.kept = 0

    def assemble(self, batches: Iterable[Batch]) -> Trace:
        for batch in batches:
            self.dropped.update(batch.skipped or {})
            if len(batch.lines):
                self._take(batch)
            if self.seen == self.keys.first:
                break
        self._require_some(self.kept)
        files, ids = np.concatenate(self.files), self.numbering.ids
        self.files.clear()
        sizes, wanted = self._sizes(files, len(ids))
        if self.keys.top is not None:
            counts = np.bincount(files) * wanted
            rare = np.argsort(-counts, kind="stable")[self.keys.top :]
            self.dropped["requests outside `top`"] += int(counts[rare].sum())
            wanted[rare] = False
        kept = None if wanted.all() else np.flatnonzero(wanted[files])
        if kept is not None:
            self._require_some(len(kept))
            files = (np.cumsum(wanted) - 1)[files[kept]]
            sizes, ids = sizes[wanted], ids.filter(pa.array(wanted))
        slots, seconds, start = self._slots(len(files), kept)
        requests = Requests.from_pairs(slots, files, int(slots.max()) + 1, len(sizes))
        self.notes.facts["requests read"] = len(files)
        self.notes.facts["repeats merged within a slot"] = len(files) - len(requests)
        self.notes.facts |= {f"dropped: {why}": n for why, n in self.dropped.items() if n}
        return Trace(sizes, requests, ids, seconds, start)

    def _take(self, batch: Batch) -> None:
        keys, lines = self.keys, batch.lines
        ranged = keys.start is not None or keys.end is not None
        if batch.time is None and (ranged or keys.slot_seconds):
            raise InputError(
                f"{self.name} has no times, which slot_seconds, start and end need; "
                "use slot_requests, or name the time in `columns`"
            )
        room = len(lines) if keys.first is None else keys.first - self.seen
        # What lies past `first` is not looked at, so it cannot be refused.
        part = slice(None if ranged else room)
        lines, times, sizes = lines[part], None, None
        ids = as_ids(batch.id[part], lines, self.place)
        if batch.time is not None and (ranged or not keys.slot_requests):
            times = self.clock.read(batch.time[part], lines, batch.time_unit)
        if batch.size is not None:
            sizes = self.size_reader.read(batch.size[part], lines)
            if not 0 <= sizes.min() <= sizes.max() < EXACT_INTEGERS:
                i = int(((sizes < 0) | (sizes >= EXACT_INTEGERS)).argmax())
                self.size_reader.refuse(lines[i], sizes[i].item(), "give a size from 0 to 2^53")
        rows = self._cut(ids, times if ranged else None, room)
        if rows is not None:
            ids, lines = ids.take(rows), np.asarray(lines)[rows]
            times, sizes = (None if a is None else a[rows] for a in (times, sizes))
        self.kept += len(lines)
        self._require_room(0 if ranged else batch.ahead)
        if len(lines):
            self._keep(self.numbering.files_of(ids), lines, times, sizes)

    def _keep(self, files: Ints, lines: Lines, times: Any, sizes: Any) -> None:
        self.files.append(files)
        self.lines.append(lines)
        self.times += [] if times is None else [times]
        if sizes is not None:
            if (more := self.numbering.count - len(self.sizes)) > 0:
                room = (0, more + len(self.sizes))
                self.sizes, self.varied = np.pad(self.sizes, room), np.pad(self.varied, room)
            _first_sizes(files, sizes.astype(np.float64), self.sizes, self.varied)

    def _cut(self, ids: Any, times: Any, room: int) -> Ints | None:
        keys, rows = self.keys, None
        if times is not None:
            start = -math.inf if keys.start is None else self.clock.moment(keys.start, "start")
            end = math.inf if keys.end is None else self.clock.moment(keys.end, "end")
            rows = np.flatnonzero((times >= start) & (times < end))
            self.dropped["requests outside `start` and `end`"] += len(ids) - len(rows)
            rows = rows[:room]
        count = len(ids if rows is None else rows)
        self.seen += count
        if keys.sample is not None:
            chosen = in_sample(ids, keys.sample)
            rows = np.flatnonzero(chosen) if rows is None else rows[chosen[rows]]
            self.dropped["requests outside `sample`"] += count - len(rows)
        return rows

    def _require_room(self, ahead: int) -> None:
        coming = min(ahead, (self.keys.first or math.inf) - self.seen)
        total = self.kept + int(coming * (self.keys.sample or 1))
        if max(total, coming / 100) > MAX_REQUESTS:
            raise InputError(
                f"{self.name} holds at least {self.kept + coming:,} requests, past the limit of "
                f"{MAX_REQUESTS:,}; use {LESS}"
            )
        require_memory(total * BYTES_A_REQUEST - self.kept * 24, f"reading {self.name}", LESS)

    def _require_some(self, count: int) -> None:
        if not count:
            reasons = "; ".join(f"{n:,} {why}" for why, n in self.dropped.items() if n)
            why = f"all were dropped ({reasons})" if reasons else "it is empty, or a header alone"
            raise InputError(f"{self.name} holds no requests: {why}")

    def _sizes(self, files: Ints, count: int) -> tuple[Floats, Mask]:
        if not len(self.sizes):
            return np.ones(count), np.ones(count, dtype=np.bool_)
        sizes, varied = self.sizes[:count], self.varied
        if varied.any():
            self.notes.warnings.append(
                f"{self.name}: {varied.sum():,} file(s) come in more than one size; "
                "each keeps its first size above 0"
            )
        if not sizes.all():
            lost = self.dropped["requests for files of size 0"] = int((sizes == 0)[files].sum())
            self.notes.warnings.append(
                f"{self.name}: dropped {lost:,} request(s) for {(sizes == 0).sum():,} file(s) "
                "with no size above 0"
            )
        return sizes, sizes > 0

    def _slots(self, count: int, kept: Ints | None) -> tuple[Ints, float | None, float | None]:
        keys, clock = self.keys, self.clock
        if keys.slot_requests or not self.times:
            step = keys.slot_requests or -(-count // DEFAULT_SLOTS)
            if not keys.slot_requests:
                self.notes.choices.append(f"slot_requests = {step}")
            return np.arange(count, dtype=np.int64) // min(step, count), None, None
        times = np.concatenate(self.times)
        self.times.clear()
        times = times if kept is None else times[kept]

        def place(i: int) -> str:
            return f"{self.place} {np.concatenate(self.lines)[i if kept is None else kept[i]]}"

        start = times.min().item() / clock.ticks if clock.calendar else None
        slots, seconds = by_time(times, clock, keys.slot_seconds, place)
        if keys.slot_seconds is None:
            self.notes.choices.append(f"slot_seconds = {seconds:g}")
        if clock.assumed:
            self.notes.choices.append('time_unit = "s"')
        self.notes.facts["time unit"] = clock.unit
        return slots, seconds, start


@kernel()
def _first_sizes(files: Ints, given: Floats, sizes: Floats, varied: Mask) -> None:
    for i in range(len(files)):
        f = files[i]
        if sizes[f] == 0:
            sizes[f] = given[i]
        elif given[i] != sizes[f] and given[i] != 0:
            varied[f] = True
