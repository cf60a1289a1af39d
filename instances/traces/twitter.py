"""Twitter's cache traces."""

from collections.abc import Iterator

import numpy as np

import cachebench as cb

from ..selection import Where
from .rows.layout import fixed_columns, key_and_value, operations_like, share_like

LAYOUT = "time, key, key size, value size, client, operation, TTL"
READS = "get|gets"
OPERATIONS = f"{READS}|set|add|replace|cas|append|prepend|delete|incr|decr"


@cb.register("twitter")
class Twitter(cb.TraceReader):
    """Time, key, key size, value size, client, operation, TTL. `get` and `gets` are requests."""

    def __init__(self, where: Where | None = None) -> None:
        self.where = where

    @classmethod
    def confidence(cls, source: "cb.Source") -> int:
        pattern = rf"(?i)\d+ .+ \d+ \d+ \S+ ({OPERATIONS}) -?\d+"
        return 80 if share_like(source, pattern) > 0.5 else 0

    def read(self, source: "cb.Source") -> Iterator[cb.Batch]:
        # Some of the published keys hold commas.
        table = cb.Table(source, width=7, overflow=1)
        wanted = (0, 1, 2, 3, 5)
        for columns, lines, outside in fixed_columns(table, wanted, (0, 2, 3), LAYOUT, self.where):
            rows, skipped = operations_like(source, columns.pop(), lines, READS, OPERATIONS)
            time, key, key_size, value_size = (column.take(rows) for column in columns)
            lines = np.asarray(lines)[rows]
            size = key_and_value(table, key_size, value_size, lines)
            yield cb.Batch(
                id=key, time=time, size=size, lines=lines, time_unit="s", skipped=skipped | outside
            )
