"""Meta's CacheLib traces. Their columns vary by year, so they go by name."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

import cachebench as cb

from ..selection import Selection, Where, plain
from .rows.expanding import MOST, BlockSize, by_block, joined, repeated, whole
from .rows.layout import key_and_value, operations_like

KV = ("key", "op", "size", "op_count", "key_size")
BLOCK = ("block_id", "op_name", "io_size", "io_offset")


class Gets(NamedTuple):
    table: "cb.Table"
    columns: dict[str, Any]
    lines: Any
    skipped: dict[str, int]

    def whole(self, name: str, most: int = 2**62) -> Any:
        return whole(self.table.source, self.columns[name], self.lines, name, most)

    def requests(self, ids: Any, size: Any) -> Iterator[cb.Batch]:
        """A row stands for `op_count` requests."""
        time = self.columns.get("op_time")
        batch = cb.Batch(id=ids, size=size, time=time, lines=self.lines, skipped=self.skipped)
        if "op_count" not in self.columns:
            return iter([batch])
        return (piece for piece, _ in repeated(batch, self.whole("op_count", MOST)))


@cb.register("meta-kv")
class MetaKv(cb.TraceReader):
    """CacheLib's key-value traces. GET and GET_LEASE are `op_count` requests each."""

    def __init__(self, where: Where | None = None) -> None:
        self.where = where

    @classmethod
    def confidence(cls, source: "cb.Source") -> int:
        return 90 if source.is_text and _header(cb.Table(source), KV) else 0

    def read(self, source: "cb.Source") -> Iterator[cb.Batch]:
        for gets in _gets(source, KV, "get|get_lease", self.where):
            sizes = (gets.columns["key_size"], gets.columns["size"])
            yield from gets.requests(
                gets.columns["key"], key_and_value(gets.table, *sizes, gets.lines)
            )


@cb.register("meta-block")
class MetaBlock(cb.TraceReader):
    """CacheLib's block traces. A get is `op_count` requests for its block and offset."""

    def __init__(self, where: Where | None = None, block_size: BlockSize | None = None) -> None:
        self.where, self.block_size = where, block_size

    @classmethod
    def confidence(cls, source: "cb.Source") -> int:
        header = source.is_text and _header(table := cb.Table(source), BLOCK)
        if not header:
            return 0
        # Other traces have these headers over operations that are only numbers.
        column = list(map(plain, header.fields)).index("opname")
        return 0 if table.rows[-1].at(column).isdigit() else 90

    def read(self, source: "cb.Source") -> Iterator[cb.Batch]:
        for gets in _gets(source, BLOCK, "get.*", self.where):
            block, offset, size = (
                gets.columns["block_id"],
                gets.whole("io_offset"),
                gets.whole("io_size", MOST),
            )
            if not self.block_size:
                yield from gets.requests(joined([block, offset]), size)
                continue
            # Each request's row stands in for its id, to find its block and offset by.
            for reads in gets.requests(np.arange(len(size)), size):
                on_device = cb.Batch(**vars(reads) | {"id": block.take(reads.id)})
                yield from by_block(on_device, offset[reads.id], reads.size, self.block_size)


def _header(table: "cb.Table", names: Sequence[str]) -> Any:
    wanted = set(map(plain, names))
    return next((row for row in table.rows[:30] if wanted <= set(map(plain, row.fields))), None)


def _gets(
    source: "cb.Source", needed: Sequence[str], pattern: str, where: Where | None
) -> Iterator[Gets]:
    """The second of `needed` is the operation, which must match the pattern."""
    table = cb.Table(source)
    if not (header := _header(table, needed)):
        raise cb.InputError(
            f"{source.name} has no header with {', '.join(needed)}; check `format`, or give a "
            "table's `columns`"
        )
    names = list(map(plain, header.fields))
    found = {
        n: names.index(plain(n)) for n in (*needed, "op_time", "op_count") if plain(n) in names
    }
    selection = Selection(where, source, header.fields, len(names))
    for arrays, every in table.columns([*found.values(), *selection.positions], header):
        columns, lines, outside = selection.cut(arrays, every)
        rows, skipped = operations_like(source, columns[1], lines, pattern, r"[a-z]\w*([.-]\w+)*")
        kept = {name: column.take(rows) for name, column in zip(found, columns, strict=True)}
        yield Gets(table, kept, np.asarray(lines)[rows], skipped | outside)
    selection.finish()
