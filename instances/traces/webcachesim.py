"""webcachesim and LRB."""

from collections.abc import Iterator

import cachebench as cb

from .layout import fixed_columns, share_like


@cb.register("webcachesim")
class Webcachesim(cb.TraceReader):
    """`time id size`, separated by spaces. Later columns are ignored."""

    @classmethod
    def confidence(cls, source: "cb.Source") -> int:
        like = share_like(source, r"[\d.]+ \S+ \d+( \S+)*") > 0.5
        return 30 if like and cb.Table(source).delimiter == " " else 0

    def read(self, source: "cb.Source") -> Iterator[cb.Batch]:
        columns = fixed_columns(cb.Table(source), (0, 1, 2), (0, 2), "time, id, size")
        for (time, ids, size), lines in columns:
            yield cb.Batch(id=ids, time=time, size=size, lines=lines)
