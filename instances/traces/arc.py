"""The ARC authors' block traces."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import cachebench as cb

from .rows.expanding import MOST, repeated, whole
from .rows.layout import fixed_columns, header_contradicts, share_like

LAYOUT = "first block, count, ignored, number"


@cb.register("arc")
class Arc(cb.TraceReader):
    """`first_block count ignored number`: `count` requests, for consecutive blocks."""

    @classmethod
    def confidence(cls, source: "cb.Source") -> int:
        if share_like(source, r"\d+ \d+ \d+ \d+") <= 0.5:
            return 0
        if (table := cb.Table(source)).delimiter != " " or header_contradicts(table, LAYOUT):
            return 0
        # LRB also has four numbers a line, but starts with a clock and ends in no counter.
        rows = [r.fields for r in table.rows if "".join(r.fields).isdecimal()]
        first, last = (np.diff([float(row[i]) for row in rows]) for i in (0, -1))
        return 40 if (first < 0).any() and (last == 1).all() else 30

    def read(self, source: "cb.Source") -> Iterator[cb.Batch]:
        table = cb.Table(source)
        for (first, count), lines, _ in fixed_columns(table, (0, 1), (0, 1), LAYOUT):
            runs = cb.Batch(id=whole(source, first, lines, "first block"), lines=lines)
            for piece, nth in repeated(runs, whole(source, count, lines, "count", MOST)):
                yield replace(piece, id=(piece.id + nth).astype(np.uint64))
