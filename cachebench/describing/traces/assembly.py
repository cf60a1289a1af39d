"""From a reader's batches to sizes and requests, the same way for every format."""

import math
from collections import Counter
from collections.abc import Callable, Generator, Iterable
from typing import Any

import numpy as np
import pyarrow as pa

from ...arrays import Floats, Ints, Lines, Mask
from ...errors import InputError
from ...plugins.protocols import Batch
from ...problem.requests import Requests
from ...problem.timeline import Timeline
from ...reading.ceilings import EXACT_INTEGERS, SHRINK, require_shape
from ...reading.ids import as_ids, in_sample
from ...reading.notes import Notes
from ...reading.numbering import Numbering
from ...reading.numbers import Numbers
from ...reading.times import SteadyRate, Times
from ..description import TraceKeys
from ..trace import Trace
from .first_sizes import FirstSizes
from .room import LESS, expected_ahead, require_room
from .slotting import DEFAULT_SLOTS, Ticks, by_count, by_time


class Assembly:
    """Cuts apply in the order: `start` and `end`, `first`, `sample`, `top`."""

    def __init__(self, name: str, unit: str, keys: TraceKeys, notes: Notes) -> None:
        self.name, self.place, self.keys, self.notes = name, f"{name}, {unit}", keys, notes
        self.clock = Times(self.place, keys.time_unit, keys.time_format, keys.decimal)
        if keys.requests_per_second:
            self.clock = SteadyRate(self.place, keys.requests_per_second)
        self.size_reader = Numbers(self.place, "size", keys.decimal)
        self.numbering = Numbering()
        self.files: list[Any] = []
        self.first = FirstSizes()
        self.times: list[Any] = []
        self.lines: list[Lines] = []
        self.dropped: Counter[str] = Counter()
        self.offered = self.seen = self.kept = 0

    def assemble(self, batches: Iterable[Batch], share_read: Callable[[], float] = float) -> Trace:
        try:
            for batch in batches:
                self.dropped.update(batch.skipped or {})
                if len(batch.lines):
                    self._take(batch, share_read())
                if self.seen == self.keys.first:
                    break
        finally:
            if isinstance(batches, Generator):
                batches.close()  # A reader may have a last warning.
        return self._trace()

    def _trace(self) -> Trace:
        self.clock.require_settled()
        self._require_some(self.kept)
        files, ids = _joined(self.files), self.numbering.ids
        if len(files) == len(ids) > 2:
            self.notes.warnings.append(
                f"{self.name}: no file is requested twice, so no cache can help; if the id only "
                "counts the rows, name the right one in `columns`"
            )
        sizes, wanted = self._sizes(files, len(ids))
        wanted &= np.bincount(files, minlength=len(ids)) > 0
        if self.keys.top is not None:
            counts = np.bincount(files, minlength=len(ids)) * wanted
            rare = np.argsort(-counts, kind="stable")[self.keys.top :]
            self.dropped["requests outside `top`"] += int(counts[rare].sum())
            wanted[rare] = False
        kept = None if wanted.all() else np.flatnonzero(wanted[files])
        if kept is not None:
            self._require_some(len(kept))
            files = (np.cumsum(wanted) - 1)[files[kept]]
            sizes, ids = sizes[wanted], ids.filter(pa.array(wanted))
        ticks, seconds, start = self._ticks(len(files), kept)
        self.notes.facts["requests read"] = len(files)
        requests = (_timeline if self.keys.per_request else self._slotted)(ticks, files, len(sizes))
        self.notes.facts |= {f"dropped: {why}": n for why, n in self.dropped.items() if n}
        return Trace(sizes, requests, ids, seconds, start, sized=bool(len(self.first.sizes)))

    def _slotted(self, ticks: Ticks, files: Ints, count: int) -> Requests:
        slots = ticks.slot_count
        require_shape(slots, count, f"per_request, {SHRINK}")
        requests = Requests.from_pairs(ticks.slots(), files, slots, count)
        merged = self.notes.facts["repeats merged within a slot"] = len(files) - len(requests)
        if 100 * merged > len(files):
            share = 100 * merged / len(files)
            self.notes.warnings.append(
                f"{self.name}: slots merged {share:.{0 if 10 <= share <= 99 else 1}f}% of the "
                "requests, which are free since a file counts once a slot; count every one with "
                "--per-request, or per_request = true"
            )
        return requests

    def _take(self, batch: Batch, share_read: float) -> None:
        keys, lines = self.keys, batch.lines
        ranged = keys.start is not None or keys.end is not None
        if batch.time is None and (ranged or keys.slot_seconds) and not keys.requests_per_second:
            raise InputError(
                f"{self.name} has no times, which slot_seconds, start and end need; use "
                "slot_requests, name the time in `columns`, or set requests_per_second"
            )
        if batch.time is not None and keys.requests_per_second:
            raise InputError(f"{self.name} has its own times; remove requests_per_second")
        room = len(lines) if keys.first is None else keys.first - self.seen
        # What lies past `first` is not looked at, so it cannot be refused.
        part = slice(None if ranged else room)
        lines, times, sizes = lines[part], None, None
        ids = as_ids(batch.id[part], lines, self.place)
        if batch.time is not None and (ranged or not keys.slot_requests):
            times = self.clock.read(batch.time[part], lines, batch.time_unit)
        elif keys.requests_per_second:
            times = np.arange(self.offered, self.offered + len(lines), dtype=np.int64)
        self.offered += len(lines)
        if batch.size is not None:
            sizes = self.size_reader.read(batch.size[part], lines)
            if not 0 <= sizes.min() <= sizes.max() < EXACT_INTEGERS:
                i = int(((sizes < 0) | (sizes >= EXACT_INTEGERS)).argmax())
                self.size_reader.refuse(lines[i], sizes[i].item(), "give a size from 0 to 2^53")
        rows = self._cut(ids, times if ranged else None, room)
        asked = None if batch.operation is None else batch.operation[part] != Batch.SIZE_ONLY
        if rows is not None:
            ids, lines = ids.take(rows), np.asarray(lines)[rows]
            times, sizes, asked = (None if a is None else a[rows] for a in (times, sizes, asked))
        self.kept += len(lines)
        ahead = 0 if ranged else max(batch.ahead, expected_ahead(keys, self.seen, share_read))
        require_room(self.name, keys, self.seen, self.kept, ahead)
        if len(lines):
            self._keep(self.numbering.files_of(ids), lines, times, sizes, asked)

    def _keep(self, files: Ints, lines: Lines, times: Any, sizes: Any, asked: Any) -> None:
        require_shape(1, self.numbering.count, LESS)
        if sizes is not None:
            self.first.note(files, sizes, self.numbering.count)
        if asked is not None:
            self.kept -= int((~asked).sum())
            files, lines = files[asked], np.asarray(lines)[asked]
            times = None if times is None else times[asked]
        self.files.append(files.astype(np.int32) if self.keys.per_request else files)
        self.lines.append(lines)
        self.times += [] if times is None else [times]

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

    def _require_some(self, count: int) -> None:
        if not count:
            reasons = "; ".join(f"{n:,} {why}" for why, n in self.dropped.items() if n)
            why = f"all were dropped ({reasons})" if reasons else "it is empty, or a header alone"
            raise InputError(f"{self.name} holds no requests: {why}")

    def _sizes(self, files: Ints, count: int) -> tuple[Floats, Mask]:
        if not len(self.first.sizes):
            return np.ones(count), np.ones(count, dtype=np.bool_)
        sizes, varied = self.first.sizes[:count], self.first.varied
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

    def _ticks(self, count: int, kept: Ints | None) -> tuple[Ticks, float | None, float | None]:
        """With the slots' length, and the date of the earliest time."""
        keys, clock = self.keys, self.clock
        if keys.slot_requests or not self.times:
            step = keys.slot_requests or -(-count // DEFAULT_SLOTS)
            if not keys.slot_requests:
                self.notes.choices.append(f"slot_requests = {step}")
            # Slots of so many requests last equally long only if none was left out between them.
            steady = keys.requests_per_second if kept is None and keys.sample is None else None
            return by_count(count, step), step / steady if steady else None, None
        times = _joined(self.times)
        times = times if kept is None else times[kept]

        def place(i: int) -> str:
            return f"{self.place} {np.concatenate(self.lines)[i if kept is None else kept[i]]}"

        start = clock.since_1970(times.min().item())
        ticks, seconds = by_time(times, clock, keys.slot_seconds, place)
        if keys.slot_seconds is None:
            self.notes.choices.append(f"slot_seconds = {seconds:g}")
        if clock.assumed:
            self.notes.choices.append('time_unit = "s"')
        self.notes.facts |= {"time unit": clock.unit} if clock.unit else {}
        return ticks, seconds, start


def _timeline(ticks: Ticks, files: Ints, count: int) -> Timeline:
    slots = ticks.slot_count
    ticks.put_in_order(files)
    return Timeline(files, ticks.positions(), slots, count)


def _joined(pieces: list[Any]) -> Any:
    """Empties the list as it copies, so that memory never holds the whole twice."""
    end = sum(map(len, pieces))
    whole = np.empty(end, np.result_type(*{piece.dtype for piece in pieces}))
    while pieces:
        piece = pieces.pop()
        whole[end - len(piece) : end] = piece
        end -= len(piece)
    return whole
