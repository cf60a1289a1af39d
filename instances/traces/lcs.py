"""libCacheSim's own format, whose header names one of eight layouts of records."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import cachebench as cb

from .rows.cache_status import MissesBySize
from .rows.operations import AMEND, Meanings, Operations
from .rows.records import Records, read_records

MAGIC = (0x123456789ABCDEF0).to_bytes(8, "little")
HEADER_BYTES = 8192
_START = [("time", "<u4"), ("id", "<u8")]
# The operation is the low byte of `kind`, and the tenant the other three.
_V3 = [*_START, ("size", "<i8"), ("kind", "<u4"), ("ttl", "<u4"), ("next", "<i8")]
VERSIONS = {
    1: np.dtype([*_START, ("size", "<u4"), ("next", "<i8")]),
    2: np.dtype([*_START, ("size", "<u4"), ("kind", "<u4"), ("next", "<i8")]),
    3: np.dtype(_V3),
} | {4 + n: np.dtype([*_V3, ("features", f"V{4 * 2**n}")]) for n in range(5)}
# By code. A converter that knows no operation writes 0, 15 or 255, and such a record is a read.
_NAMED = "read get gets set add cas replace append prepend delete incr decr read write update read"
OPERATIONS = [*_NAMED.split(), *(f"code {code}" for code in range(16, 255)), "read"]


@cb.register("lcs")
class Lcs(cb.TraceReader):
    """libCacheSim's own format, in versions 1 to 8. The tenant is the label.

    Args:
        meanings: What codes of operations that libCacheSim does not define mean, as "code 20".
    """

    place = "record"

    def __init__(self, meanings: Meanings | None = None) -> None:
        self.meanings = meanings

    @classmethod
    def confidence(cls, source: "cb.Source") -> int:
        return 100 if source.head.startswith(MAGIC) else 0

    def read(self, source: "cb.Source") -> Iterator[cb.Batch]:
        layout, promised = _header(source)
        count, operations = 0, Operations(source, "all", meanings=self.meanings)
        by_size = MissesBySize()
        for records in read_records(source, layout, HEADER_BYTES):
            count += len(records.values)
            if "kind" in (layout.names or ()):
                yield _with_operations(source, records, operations, by_size)
            else:
                yield records.batch("s")
        if count < promised:
            raise cb.InputError(
                f"{source.name} is cut short, with {count:,} of the {promised:,} records that "
                "its header counts; fetch the file again"
            )


def _header(source: "cb.Source") -> tuple[np.dtype[Any], int]:
    """The layout of the records, and their number."""
    head = source.head[:HEADER_BYTES]
    if not head.startswith(MAGIC):
        raise cb.InputError(f"{source.name} does not start as an lcs trace does; check `format`")
    if len(head) < HEADER_BYTES or not head.endswith(MAGIC):
        raise cb.InputError(f"{source.name}: its header is damaged or cut short; fetch it again")
    _, version, _, count = np.frombuffer(head, "<i8", 4).tolist()
    if version not in VERSIONS:
        raise cb.InputError(
            f"{source.name} is of lcs version {version}, and only 1 to {max(VERSIONS)} are known; "
            'describe its records with format = "binary", or convert it with libCacheSim'
        )
    return VERSIONS[version], count


def _with_operations(
    source: "cb.Source", records: Records, operations: Operations, by_size: MissesBySize
) -> cb.Batch:
    chosen = operations.choose_by_code(records.values["kind"] & 255, OPERATIONS, records.numbers)
    chosen.warn_of_writes(source)
    values = chosen.of(records.values)
    timed = source.writes and "ttl" in values.dtype.names
    size = values["size"].astype(np.int64)
    batch = chosen.batch(
        {},
        id=values["id"].copy(),
        time=values["time"].copy(),
        size=size,
        label=values["kind"] >> 8,
        ttl=chosen.times_to_live(source, values["ttl"].copy()) if timed else None,
        time_unit="s",
        ahead=records.ahead,
    )
    if not source.writes:
        return batch
    # Only a key-value trace has gets, and only there does a size of 0 show a miss.
    gets = np.isin(values["kind"] & 255, (OPERATIONS.index("get"), OPERATIONS.index("gets")))
    hit = by_size.hits(chosen, size) if gets.any() else None
    return replace(batch, size=np.where(chosen.meant == AMEND, 0, size), hit=hit)
