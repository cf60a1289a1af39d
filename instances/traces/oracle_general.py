"""libCacheSim's binary traces."""

from collections.abc import Iterator

import numpy as np

import cachebench as cb

from .rows.records import first_records, read_records

RECORD = np.dtype([("time", "<u4"), ("id", "<u8"), ("size", "<u4"), ("next", "<i8")])


@cb.register("oracle-general")
class OracleGeneral(cb.TraceReader):
    """Packed 24-byte records: time, id, size, and the next access, which is ignored."""

    place = "record"

    @classmethod
    def confidence(cls, source: "cb.Source") -> int:
        if source.is_text:
            return 0
        ahead = first_records(source, RECORD)["next"]
        plausible = (((ahead >= -1) & (ahead < 2**36)) | (ahead == 2**63 - 1)).all() and ahead.any()
        return 40 if plausible or "oraclegeneral" in source.path.name.lower() else 0

    def read(self, source: "cb.Source") -> Iterator[cb.Batch]:
        return (records.batch("s") for records in read_records(source, RECORD))
