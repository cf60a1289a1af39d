"""The ARC authors' block traces."""

from collections.abc import Iterator

import numpy as np

import cachebench as cb

from .layout import fixed_columns, share_like

BATCH = 2**20


@cb.register("arc")
class Arc(cb.TraceReader):
    """`first_block count ignored number`: `count` requests, for consecutive blocks."""

    @classmethod
    def confidence(cls, source: "cb.Source") -> int:
        if share_like(source, r"\d+ \d+ \d+ \d+") <= 0.5 or cb.Table(source).delimiter != " ":
            return 0
        # LRB also has four numbers a line, but starts with a clock and ends in no counter.
        rows = [r.fields for r in cb.Table(source).rows if "".join(r.fields).isdecimal()]
        first, last = (np.diff([float(row[i]) for row in rows]) for i in (0, -1))
        return 40 if (first < 0).any() and (last == 1).all() else 30

    def read(self, source: "cb.Source") -> Iterator[cb.Batch]:
        table = cb.Table(source)
        layout = "first block, count, ignored, number"
        for columns, lines in fixed_columns(table, (0, 1), (0, 1), layout):
            first, count = (
                _whole(table, column, lines, what)
                for column, what in zip(columns, ("first block", "count"), strict=True)
            )
            ends, lines = np.cumsum(count), np.asarray(lines)
            total = int(ends[-1]) if len(ends) else 0
            for start in range(0, total, BATCH):
                request = np.arange(start, min(start + BATCH, total))
                row = np.searchsorted(ends, request, side="right")
                ids = (first[row] + request - (ends[row] - count[row])).astype(np.uint64)
                yield cb.Batch(id=ids, lines=lines[row], ahead=total - start - len(ids))


def _whole(
    table: "cb.Table", column: object, lines: range, what: str
) -> np.typing.NDArray[np.int64]:
    values = table.numbers(column, lines, what)
    most = 2**40 if what == "count" else 2**62
    if (bad := np.flatnonzero((values < 0) | (values > most) | (values % 1 != 0))).size:
        raise cb.InputError(
            f"{table.source.name}, line {lines[bad[0]]}: the {what} is {values[bad[0]]}; "
            f"give a whole number from 0 to {most:,}"
        )
    return np.asarray(values, dtype=np.int64)
