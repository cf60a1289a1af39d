"""libCacheSim's binary traces."""

from collections.abc import Iterator

import numpy as np

import cachebench as cb

RECORD = np.dtype([("time", "<u4"), ("id", "<u8"), ("size", "<u4"), ("next", "<i8")])


@cb.register("oracle-general")
class OracleGeneral(cb.TraceReader):
    """Packed 24-byte records: time, id, size, and the next access, which is ignored."""

    place = "record"

    @classmethod
    def confidence(cls, source: "cb.Source") -> int:
        if source.is_text:
            return 0
        ahead = np.frombuffer(source.head, RECORD, len(source.head) // RECORD.itemsize)["next"]
        plausible = (((ahead >= -1) & (ahead < 2**36)) | (ahead == 2**63 - 1)).all() and ahead.any()
        return 40 if plausible or "oraclegeneral" in source.path.name.lower() else 0

    def read(self, source: "cb.Source") -> Iterator[cb.Batch]:
        if source.is_text and source.head.isascii():
            raise cb.InputError(f"{source.name} is text, not binary records; check `format`")
        total = 0 if source.compression else source.path.stat().st_size // RECORD.itemsize
        rest, done = b"", 0
        for chunk in source.chunks():
            data = rest + chunk
            records = np.frombuffer(data, RECORD, len(data) // RECORD.itemsize)
            rest, done = data[records.nbytes :], done + len(records)
            yield cb.Batch(
                id=records["id"].copy(),
                time=records["time"],
                size=records["size"],
                lines=range(done - len(records) + 1, done + 1),
                time_unit="s",
                ahead=max(0, total - done),
            )
        if rest:
            raise cb.InputError(
                f"{source.name}: record {done + 1} is cut short, at {len(rest)} of "
                f"{RECORD.itemsize} bytes; fetch the file again, or check `format`"
            )
