"""Microsoft Research Cambridge block traces."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

import cachebench as cb

from .layout import fixed_columns, operations_in, share_like, text

LAYOUT = "timestamp, host, disk, type, offset, size, response time"


@cb.register("msr")
class Msr(cb.TraceReader):
    """Timestamp, host, disk, Read or Write, offset, size, response time."""

    def __init__(self, operations: Literal["all", "read", "write"] = "all") -> None:
        self.wanted = ("read", "write") if operations == "all" else (operations,)

    @classmethod
    def confidence(cls, source: "cb.Source") -> int:
        return 80 if share_like(source, r"(?i)\d\S* \S+ \d+ (read|write) \S+ \S+ \S+") > 0.5 else 0

    def read(self, source: "cb.Source") -> Iterator[cb.Batch]:
        import pyarrow.compute as pc

        table = cb.Table(source)
        for columns, lines in fixed_columns(table, range(6), (0, 4, 5), LAYOUT):
            rows, skipped = operations_in(source, columns[3], lines, ("read", "write"), self.wanted)
            time, host, disk, _, offset, size = (column.take(rows) for column in columns)
            lines = np.asarray(lines)[rows]
            where = (table.numbers(disk, lines, "disk"), table.numbers(offset, lines, "offset"))
            ids = pc.binary_join_element_wise(text(host), *map(text, where), ",")
            yield cb.Batch(
                id=ids, time=time, size=size, lines=lines, time_unit="100ns", skipped=skipped
            )
