"""Web servers' logs."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import cachebench as cb

from ..selection import Selection, Where
from .web.log_lines import Entries, layout_of

FIELDS = ("method", "status", "host", "url")
REQUESTS: Where = {"method": "GET", "status": [200, 206, 304]}


@cb.register("access-log")
class AccessLog(cb.TraceReader):
    """Apache's, nginx's, Squid's and W3C's logs. Requests are GETs answered 200, 206 or 304."""

    def __init__(self, where: Where | None = None) -> None:
        self.where = where or {}

    @classmethod
    def confidence(cls, source: "cb.Source") -> int:
        return 90 if source.is_text and layout_of(source.first_lines) else 0

    def read(self, source: "cb.Source") -> Iterator[cb.Batch]:
        import pyarrow.compute as pc

        if not (layout := layout_of(source.first_lines)):
            raise cb.InputError(
                f"{source.name} is no common, combined, Squid or W3C log; check `format`, or "
                "give a table's `columns`"
            )
        own = Selection(self.where, source, FIELDS)
        left = {k: v for k, v in REQUESTS.items() if FIELDS.index(k) not in own.positions}
        usual = Selection(left, source, FIELDS)
        unread, sized = [np.zeros(0, dtype=np.int64)], set()
        try:
            for block, first, count in source.blocks():
                lines, read = _lines(block), np.zeros(count, dtype=np.bool_)
                parts = list(layout.entries(lines, source))
                for entries in parts:
                    read[entries.rows] = True
                    sized.add(entries.size is not None)
                if len(sized) > 1:
                    raise cb.InputError(f"{source.name}: only a part of it logs sc-bytes; split it")
                rest = np.flatnonzero(~read)
                remarks = np.asarray(pc.match_substring_regex(lines.take(rest), r"^\s*(#|$)"))
                unread.append(first + rest[~remarks])
                for entries in parts:
                    yield _requests(source, entries, first, (usual, own))
            own.finish()
        finally:  # Also when `first` ends the reading.
            _warn(source, np.concatenate(unread), False in sized)


def _lines(block: bytes) -> Any:
    """Arrow text with no copy, so each line keeps its line feed."""
    import pyarrow as pa

    ends = np.flatnonzero(np.frombuffer(block, np.uint8) == 10) + 1
    offsets = pa.py_buffer(np.append(0, ends).astype(np.int32))
    return pa.StringArray.from_buffers(len(ends), offsets, pa.py_buffer(block))


def _requests(
    source: "cb.Source", entries: Entries, first: int, selections: tuple[Selection, ...]
) -> cb.Batch:
    import pyarrow.compute as pc

    count = len(entries.rows)
    kept = np.ones(count, dtype=np.bool_)
    for selection in selections:
        columns = [getattr(entries, FIELDS[i]) for i in selection.positions]
        if any(column is None for column in columns):
            raise cb.InputError(f"{source.name} does not log the host; remove it from `where`")
        kept &= selection.matches(columns, count)
    rows = np.flatnonzero(kept)
    url, size = entries.url.take(rows), entries.size
    if entries.host is not None:
        url = pc.binary_join_element_wise(pc.ascii_lower(entries.host.take(rows)), url, "")
    if size is not None:
        # The bytes of a 304 are its headers', and say nothing of the file.
        unknown = pc.or_(pc.equal(size, "-"), pc.equal(entries.status, "304"))
        size = pc.if_else(unknown, "0", size).take(rows)
    return cb.Batch(
        id=url,
        time=entries.time.take(rows),
        size=size,
        lines=(first + entries.rows[rows]).astype(np.uint32 if first < 2**31 else np.int64),
        skipped={"other methods and answers, or outside `where`": count - len(rows)},
    )


def _warn(source: "cb.Source", unread: Any, unsized: bool) -> None:
    if len(unread):
        source.warn(f"skipped {len(unread):,} line(s) that are no log entry, from line {unread[0]}")
    if unsized:
        source.warn("it does not log sc-bytes, so every size is 1")
