"""Twitter's cache traces."""

from collections.abc import Iterator

import numpy as np

import cachebench as cb

from .layout import fixed_columns, operations_in, share_like

LAYOUT = "time, key, key size, value size, client, operation, TTL"
READS = ("get", "gets")
OPERATIONS = (*READS, "set", "add", "replace", "cas", "append", "prepend", "delete", "incr", "decr")


@cb.register("twitter")
class Twitter(cb.TraceReader):
    """Time, key, key size, value size, client, operation, TTL. `get` and `gets` are requests."""

    @classmethod
    def confidence(cls, source: "cb.Source") -> int:
        pattern = rf"(?i)\d+ .+ \d+ \d+ \S+ ({'|'.join(OPERATIONS)}) -?\d+"
        return 80 if share_like(source, pattern) > 0.5 else 0

    def read(self, source: "cb.Source") -> Iterator[cb.Batch]:
        # Some of the published keys hold commas.
        table = cb.Table(source, width=7, overflow=1)
        for columns, lines in fixed_columns(table, (0, 1, 2, 3, 5), (0, 2, 3), LAYOUT):
            rows, skipped = operations_in(source, columns.pop(), lines, OPERATIONS, READS)
            time, key, key_size, value_size = (column.take(rows) for column in columns)
            lines = np.asarray(lines)[rows]
            parts = np.array(
                [
                    table.numbers(key_size, lines, "key size"),
                    table.numbers(value_size, lines, "value size"),
                ],
                dtype=np.float64,
            )
            # A negative part is passed on as it is, to be refused.
            size = np.where(parts.min(axis=0) < 0, parts.min(axis=0), parts.sum(axis=0))
            yield cb.Batch(
                id=key, time=time, size=size, lines=lines, time_unit="s", skipped=skipped
            )
