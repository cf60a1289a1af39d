"""Any delimited table, or Parquet."""

import io
import re
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal

import cachebench as cb

from .headers import USUAL, find_usual, stated_unit, usual_columns

Role = Literal["time", "id", "size"]


@cb.register("csv")
class Delimited(cb.TraceReader):
    """A delimited table or Parquet. `columns` maps time, id and size to names or positions."""

    def __init__(
        self,
        columns: dict[Role, str | Annotated[int, cb.Between(0)]] | None = None,
        delimiter: str | None = None,
        header: bool | None = None,
    ) -> None:
        self.columns: dict[str, str | int] = {str(k): v for k, v in (columns or {}).items()}
        self.delimiter, self.header = delimiter, header

    @classmethod
    def confidence(cls, source: "cb.Source") -> int:
        if _is_parquet(source):
            return 100
        if not source.is_text:
            return 0
        table = cb.Table(source)
        return 50 if _usual_header(table) else 0

    def read(self, source: "cb.Source") -> Iterator[cb.Batch]:
        if _is_parquet(source):
            return self._read_parquet(source)
        return self._read_text(source)

    def _read_text(self, source: "cb.Source") -> Iterator[cb.Batch]:
        table = cb.Table(source, self.delimiter)
        named = {
            r: table.column_named(n) for r, n in self.columns.items() if isinstance(n, str) and n
        }
        header = max((row for row, _ in named.values()), default=None) or self._header(table)
        if any(row != header for row, _ in named.values()):
            raise cb.InputError(
                f"{source.name}: `columns` {self.columns} are not all in one header"
            )
        names = header.fields if header else []
        width = max(table.width, len(names))
        found = self._positions(source, names, width, {r: i for r, (_, i) in named.items()})
        unit = stated_unit(header.at(found["time"])) if header and "time" in found else None
        for arrays, lines in table.columns(list(found.values()), header):
            columns = dict(zip(found, arrays, strict=True))
            # Where there are sizes, a header among them is refused as no number.
            if header and "size" not in found and hasattr(columns["id"], "index"):
                again = columns["id"].index(header.at(found["id"])).as_py()
                if again >= 0 and len(names) > 1:
                    raise cb.InputError(
                        f"{source.name}, line {lines[again]}: the header again; remove it"
                    )
            yield cb.Batch(**columns, lines=lines, time_unit=unit)

    def _header(self, table: "cb.Table") -> Any:
        if self.header is False:
            return None
        if usual := _usual_header(table):
            return usual
        numeric = [i for role, i in self.columns.items() if role != "id" and isinstance(i, int)]
        digits = (
            [i for i, field in enumerate(table.rows[-1].fields) if field[:1].isdigit()]
            if table.rows
            else []
        )
        if numeric or digits:
            if above := table.above_data(numeric or digits):
                table.source.chose(f"the header is line {above.line}")
            return above or (table.rows[0] if self.header else None)
        if self.header is None and self.columns and table.rows:
            raise cb.InputError(
                f"{table.source.name}: is line {table.rows[0].line} a header? "
                "Set header = true or header = false"
            )
        return table.rows[0] if table.rows else None

    def _positions(
        self, source: "cb.Source", names: Sequence[str], width: int, found: dict[str, int]
    ) -> dict[str, int]:
        found = found | {r: i for r, i in self.columns.items() if isinstance(i, int)}
        for role, position in found.items():
            if position >= width:
                raise cb.InputError(
                    f"{source.name}: columns.{role} is {position}, but there are {width} "
                    "column(s); positions count from 0"
                )
        for role in [role for role in USUAL if role not in self.columns]:
            usual = find_usual(names, role, list(found.values()), source.name)
            if usual is not None:
                found[role] = usual
                source.chose(f'columns.{role} = "{names[usual]}"')
            elif role == "size" and width > len(found):
                source.warn("no size column was found, so every size is 1; name it in `columns`")
        if "id" not in found:
            raise cb.InputError(
                f"{source.name}: no id column was found among {list(names[:12]) or 'no header'}; "
                "give names or positions, as columns = { time = 0, id = 1, size = 2 }"
            )
        return found

    def _read_parquet(self, source: "cb.Source") -> Iterator[cb.Batch]:
        import pyarrow as pa
        import pyarrow.parquet

        try:
            whole = io.BytesIO(b"".join(source.chunks())) if source.compression else source.path
            file = pyarrow.parquet.ParquetFile(whole)
            names, done = file.schema_arrow.names, 0
            folded = [name.casefold() for name in names]
            named = {r: n.casefold() for r, n in self.columns.items() if isinstance(n, str) and n}
            for name in set(named.values()) - set(folded):
                raise cb.InputError(f"{source.name} has no column {name!r}; choose from {names}")
            given = {role: folded.index(name) for role, name in named.items()}
            found = self._positions(source, names, len(names), given)
            unit = stated_unit(names[found["time"]]) if "time" in found else None
            for batch in file.iter_batches(2**20, columns=[names[i] for i in set(found.values())]):
                batch.validate(full=True)
                lines, done = range(done + 1, done + len(batch) + 1), done + len(batch)
                arrays = {role: batch[names[i]] for role, i in found.items()}
                ahead = file.metadata.num_rows - done
                yield cb.Batch(**arrays, lines=lines, time_unit=unit, ahead=ahead)
        except (pa.ArrowException, OSError, UnicodeError, KeyError) as error:
            raise cb.InputError(
                f"{source.name}: the Parquet data is damaged or cut short ({error}); fetch it again"
            ) from None


def _is_parquet(source: "cb.Source") -> bool:
    return source.head.startswith(b"PAR1") and not source.is_text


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
