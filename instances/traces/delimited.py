"""Any table: delimited text, a workbook, JSON lines or Parquet."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, Literal

import cachebench as cb

from ..selection import Column, Selection, Where, plain, position_of, text
from .rows.expanding import MOST, BlockSize, by_block, joined, whole
from .rows.headers import USUAL, stated_unit, usual_columns
from .tables.parquet import Parquet, is_parquet
from .tables.roles import Outline, Roles, find_roles, warn_of_operations

Role = Literal["time", "id", "size"]


@cb.register("csv")
class Delimited(cb.TraceReader):
    """Text, .xlsx, JSON lines or Parquet. `columns` gives the time, id and size."""

    def __init__(
        self,
        columns: dict[Role, Column | list[Column]] | None = None,
        delimiter: str | None = None,
        header: bool | None = None,
        where: Where | None = None,
        block_size: BlockSize | None = None,
        offset_unit: Annotated[int, cb.Between(1, 2**20)] | None = None,
    ) -> None:
        self.columns: dict[str, list[Column]] = {
            role: [c for c in (given if isinstance(given, list) else [given]) if c != ""]
            for role, given in (columns or {}).items()
        }
        if len(self.columns.get("size", ())) > 1:
            raise cb.InputError("columns.size names several columns; give one")
        if offset_unit and not block_size:
            raise cb.InputError("offset_unit is only for block_size; give that too, or remove it")
        self.delimiter, self.header, self.where = delimiter, header, where
        self.block_size, self.offset_unit = block_size, offset_unit

    @classmethod
    def confidence(cls, source: "cb.Source") -> int:
        if is_parquet(source):
            return 100
        if not source.is_text:
            return 0
        table = cb.Table(source)
        return 50 if table.delimiter == "json" or _usual_header(table) else 0

    def read(self, source: "cb.Source") -> Iterator[cb.Batch]:
        if is_parquet(source):
            file = Parquet(source)
            outline, stream, length = file.outline, file.columns, file.length
            given = self._given(lambda name: position_of(name, file.names, 0, source.name))
        else:
            table = cb.Table(source, self.delimiter)
            header = self._header(table)
            names = header.fields if header else []
            sample = [row.fields for row in table.rows if not header or row.line > header.line]
            outline, length = Outline(source, names, max(table.width, len(names)), sample), 0
            given = self._given(lambda name: table.column_named(name)[1])

            def stream(wanted: Any) -> Any:
                return table.columns(wanted, header)

        roles = find_roles(outline, given)
        selection = Selection(self.where, source, outline.names, outline.width)
        wanted = [i for positions in roles.values() for i in positions]
        if self.where != {}:
            warn_of_operations(outline, wanted + selection.positions)
        for arrays, every in stream(wanted + selection.positions):
            kept, lines, skipped = selection.cut(arrays, every)
            ahead = length - every[-1] if length and len(every) and not self.where else 0
            rows = cb.Batch(id=None, lines=lines, skipped=skipped, ahead=ahead)
            yield from self._requests(outline, roles, dict(zip(wanted, kept, strict=True)), rows)
        selection.finish()

    def _given(self, position: Any) -> Roles:
        return {
            role: [position(c) if isinstance(c, str) else c for c in columns]
            for role, columns in self.columns.items()
        }

    def _requests(
        self, outline: Outline, roles: Roles, columns: dict[int, Any], rows: cb.Batch
    ) -> Iterator[cb.Batch]:
        import pyarrow as pa
        import pyarrow.compute as pc

        if times := [columns[i] for i in roles.get("time", ())]:
            time = pc.binary_join_element_wise(*map(text, times), " ") if times[1:] else times[0]
            rows = replace(rows, time=time, time_unit=stated_unit(outline.name(roles["time"][0])))
        size = columns[roles["size"][0]] if "size" in roles else None
        if isinstance(size, pa.Array) and pa.types.is_string(size.type):
            size = pc.if_else(pc.equal(size, "-"), "0", size)  # As web servers log no body.
        if not self.block_size:
            yield replace(rows, id=joined([columns[i] for i in roles["id"]]), size=size)
            return
        offset, unit = self._offset(outline, roles)
        device = [columns[i] for i in roles["id"] if i != offset]
        start = unit * whole(outline.source, columns[offset], rows.lines, "offset", 2**62 // unit)
        length = whole(outline.source, size, rows.lines, "size", MOST)
        reads = replace(rows, id=joined(device) if device else None)
        yield from by_block(reads, start, length, self.block_size)

    def _offset(self, outline: Outline, roles: Roles) -> tuple[int, int]:
        """Which of the id's columns is the offset, and how many bytes it counts in."""
        name = outline.source.name
        if "size" not in roles:
            raise cb.InputError(f"{name}: block_size needs each read's length; name columns.size")
        named = [
            i for i in roles["id"] if re.search("offset|lb[na]|sector", plain(outline.name(i)))
        ]
        offset = (named or roles["id"])[-1]
        header = plain(outline.name(offset))
        if (
            not self.offset_unit
            and re.search("lb[na]|sector|block", header)
            and "offset" not in header
        ):
            raise cb.InputError(
                f"{name}: {outline.name(offset)!r} may not count bytes, as block_size needs; set "
                "offset_unit = 512 for sectors, or 1 for bytes"
            )
        return offset, self.offset_unit or 1

    def _header(self, table: "cb.Table") -> Any:
        given = [(role, c) for role, columns in self.columns.items() for c in columns]
        named = [table.column_named(c)[0] for _, c in given if isinstance(c, str)]
        if any(row != named[0] for row in named):
            raise cb.InputError(
                f"{table.source.name}: `columns` {[c for _, c in given]} are not all in one header"
            )
        if named or table.delimiter == "json":
            return (named or table.rows)[0]
        if self.header is False:
            return None
        if usual := _usual_header(table):
            return usual
        numeric = [c for role, c in given if role != "id" and isinstance(c, int)]
        last = table.rows[-1].fields if table.rows else []
        if numeric := numeric or [i for i, field in enumerate(last) if field[:1].isdigit()]:
            if above := table.above_data(numeric):
                table.source.chose(f"the header is line {above.line}")
            return above or (table.rows[0] if self.header else None)
        if self.header is None and self.columns and table.rows:
            raise cb.InputError(
                f"{table.source.name}: is line {table.rows[0].line} a header? "
                "Set header = true or header = false"
            )
        return table.rows[0] if table.rows else None


def _usual_header(table: "cb.Table") -> Any:
    """The row above the numbers that names an id. Of several, the one with the most names."""
    rows = []
    for row in table.rows[:30]:
        if len(row.fields) >= table.width and all(re.match(r"\d", f) for f in row.fields[:1]):
            break
        if usual_columns(row.fields, "id") and len(row.fields) >= min(table.width, 2):
            rows.append(row)
    return max(
        rows, key=lambda row: sum(bool(usual_columns(row.fields, r)) for r in USUAL), default=None
    )
