"""CloudPhysics block traces, as VMware's vscsiStats records them."""

import dataclasses
from collections.abc import Iterator
from typing import Any, Literal

import numpy as np

import cachebench as cb

from .rows.expanding import BlockSize, by_block, whole
from .rows.operations import READ, SCSI, SKIP, WRITE, Operations
from .rows.records import first_records, read_records

SECTOR = 512
_READ = [("serial", "<u4"), ("size", "<u4"), ("segments", "<u4")]
_KIND = [("command", "<u2"), ("version", "<u2")]
_PLACE = [("id", "<u8"), ("time", "<u8")]
VERSIONS = {
    1: np.dtype(_READ + _KIND + _PLACE),
    2: np.dtype(_KIND + _READ + _PLACE + [("response", "<u8")]),
}
COMMANDS = [
    {READ: "read", WRITE: "write"}.get(SCSI.get(code, SKIP), "other") for code in range(256)
]


@cb.register("vscsi")
class Vscsi(cb.TraceReader):
    """CloudPhysics' binary records, in version 1 or 2. The id is the block.

    Args:
        operations: Which records count.
        block_size: Makes a record a request for each block of so many bytes that it touches.
    """

    place = "record"

    def __init__(
        self,
        operations: Literal["all", "read", "write"] = "all",
        block_size: BlockSize | None = None,
    ) -> None:
        self.operations, self.block_size = operations, block_size

    @classmethod
    def confidence(cls, source: "cb.Source") -> int:
        return 60 if not source.is_text and max(_shares(source).values()) > 0.9 else 0

    def read(self, source: "cb.Source") -> Iterator[cb.Batch]:
        shares = _shares(source)
        version = max(shares, key=shares.__getitem__)
        for records in read_records(source, VERSIONS[version]):
            sound = _is_of(version, records.values)
            end = len(sound) if sound.all() else int(sound.argmin())
            yield from self._requests(source, records.values[:end], records.numbers[:end])
            if end < len(sound):
                raise cb.InputError(
                    f"{source.name}, record {records.numbers[end]}: it is not of vscsi's version "
                    f"{version}; fetch the file again, or check `format`"
                )

    def _requests(self, source: "cb.Source", values: Any, lines: Any) -> Iterator[cb.Batch]:
        wanted = {"read": READ, "write": WRITE}.get(self.operations)
        operations = Operations(source, "all", only=wanted, otherwise=SKIP)
        chosen = operations.choose_by_code(values["command"], COMMANDS, lines)
        if wanted is None:
            chosen.warn_of_writes(source, 'or keep the reads with operations = "read"')
        values, lines = chosen.of(values), chosen.lines
        block, size = values["id"].copy(), values["size"].astype(np.int64)
        batch = chosen.batch({}, id=block, time=values["time"].copy(), size=size, time_unit="us")
        if not self.block_size:
            yield batch
            return
        offset = SECTOR * whole(source, block, lines, "block", 2**52)
        yield from by_block(dataclasses.replace(batch, id=None), offset, size, self.block_size)


def _is_of(version: int, records: Any) -> Any:
    return (records["version"] >> 8 == version) & (records["command"] < 256)


def _shares(source: "cb.Source") -> dict[int, float]:
    """How much of the file's start fits each version."""
    fits = {v: _is_of(v, first_records(source, layout)) for v, layout in VERSIONS.items()}
    return {version: fit.sum() / max(1, len(fit)) for version, fit in fits.items()}
