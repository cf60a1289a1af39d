"""Microsoft Research Cambridge block traces."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

import cachebench as cb

from ..selection import Where
from .rows.expanding import MOST, BlockSize, by_block, joined, whole
from .rows.layout import fixed_columns, operations_like, share_like

LAYOUT = "timestamp, host, disk, type, offset, size, response time"
OPERATIONS = "read|write"


@cb.register("msr")
class Msr(cb.TraceReader):
    """Timestamp, host, disk, Read or Write, offset, size, response time."""

    def __init__(
        self,
        operations: Literal["all", "read", "write"] = "all",
        where: Where | None = None,
        block_size: BlockSize | None = None,
    ) -> None:
        self.wanted = OPERATIONS if operations == "all" else operations
        self.where, self.block_size = where, block_size

    @classmethod
    def confidence(cls, source: "cb.Source") -> int:
        return 80 if share_like(source, r"(?i)\d\S* \S+ \d+ (read|write) \S+ \S+ \S+") > 0.5 else 0

    def read(self, source: "cb.Source") -> Iterator[cb.Batch]:
        table = cb.Table(source)
        for columns, lines, outside in fixed_columns(
            table, range(6), (0, 4, 5), LAYOUT, self.where
        ):
            rows, skipped = operations_like(source, columns[3], lines, self.wanted, OPERATIONS)
            time, host, disk, _, offset, size = (column.take(rows) for column in columns)
            lines, skipped = np.asarray(lines)[rows], skipped | outside
            device = [host, table.numbers(disk, lines, "disk")]
            reads = cb.Batch(id=None, time=time, lines=lines, time_unit="100ns", skipped=skipped)
            if self.block_size:
                start = whole(source, offset, lines, "offset")
                length = whole(source, size, lines, "size", MOST)
                yield from by_block(
                    replace(reads, id=joined(device)), start, length, self.block_size
                )
            else:
                ids = joined([*device, table.numbers(offset, lines, "offset")])
                yield replace(reads, id=ids, size=size)
