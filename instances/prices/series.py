"""Prices from a column of a table, as exchanges and spreadsheets export them."""

import re
from typing import Annotated, Any, Literal

import numpy as np

import cachebench as cb

from ..arrays import Floats, Ints

MISSING = ("", "-", "–", "n/e", "n/a")


@cb.register("series")
class Series(cb.PriceModel):
    """One row for each `slots_per_row` slots, in file order, from row `start`."""

    known_in_advance = False

    def __init__(
        self,
        series: str,
        column: str | Annotated[int, cb.Between(0)] | None = None,
        start: Annotated[int, cb.Between(0)] = 0,
        slots_per_row: Annotated[float, cb.Between(1e-6, 1e9)] = 1,
        repeat: bool = False,
        decimal: Literal[".", ","] | None = None,
        delimiter: str | None = None,
    ) -> None:
        self.path, self.column, self.start, self.repeat = series, column, start, repeat
        self.slots_per_row, self.decimal, self.delimiter = slots_per_row, decimal, delimiter

    def values(self, context: cb.PriceContext) -> Floats:
        source = context.open(self.path)
        table = self._table(source)
        texts, lines = self._cells(table)
        # The rows at each slot's two ends; rounding keeps 1/3 written as 0.333333333333 whole.
        edges = np.round(np.arange(context.slots + 1) / self.slots_per_row, 7)
        needed = int(np.ceil(edges[-1])) or 1
        if table.width == 1:
            texts, lines = _with_blanks(source, texts, lines, self.start + needed)
        available = max(0, len(texts) - self.start)
        if available < needed and not (self.repeat and available):
            raise cb.InputError(
                f"{source.name} has {available} row(s) of prices from row {self.start}, but "
                f"{context.slots} slots need {needed}; give a longer series, set repeat = true, "
                "or raise slots_per_row"
            )
        cb.require_memory(24 * needed, "the price series", "a larger slots_per_row")
        used = np.arange(self.start, self.start + min(needed, available))
        return _by_slot(np.resize(self._prices(table, texts, lines, used), needed), edges)

    def _table(self, source: "cb.Source") -> "cb.Table":
        table = cb.Table(source, self.delimiter)
        rows = [",".join(row.fields) for row in table.rows]
        # "12,50" on every line is one price, or two columns.
        split = [bool(re.fullmatch(r"[-+]?[\d.]+,\d+", row)) for row in rows]
        if self.delimiter or table.delimiter != "," or not any(split):
            # Spaces in a lone column are thousands marks or a unit, unless a column was chosen.
            lone = not self.delimiter and table.delimiter == " " and self.column is None
            return cb.Table(source, "none") if lone else table
        if any(
            len(row.fields) > 1 and not both for row, both in zip(table.rows, split, strict=True)
        ):
            return table
        if self.decimal == "," or (self.decimal is None and self.column in (None, rows[0])):
            return cb.Table(source, "none")
        if self.decimal is None and isinstance(self.column, int):
            raise cb.InputError(
                f"{source.name}: {rows[split.index(True)]!r} is one price or two columns; "
                'set decimal = "," for one, or delimiter = "," for two'
            )
        return table if self.decimal else cb.Table(source, "none")

    def _cells(self, table: "cb.Table") -> tuple[list[str], Ints]:
        name = table.source.name
        if not table.rows:
            raise cb.InputError(f"{name} is empty; give a row for each slot")
        header: Any
        if isinstance(self.column, str):
            header, position = table.column_named(self.column)
        else:
            position = self.column or 0
            if position >= table.width or (self.column is None and table.width > 1):
                raise cb.InputError(
                    f"{name} has {table.width} columns, and starts {table.rows[0].fields[:8]}; "
                    "set `column` to a header, or to a position from 0"
                )
            above = table.above_data([position])
            rows = [row for row in table.rows if above and row.line <= above.line]
            header = next((r for r in rows[::-1] if r.at(position).lower() not in MISSING), None)
        texts, lines = [], [np.zeros(0, dtype=np.int64)]
        for (column,), numbers in table.columns([position], header):
            texts += [str(value).replace("−", "-") for value in column.tolist()]
            lines.append(np.asarray(numbers, dtype=np.int64))
        return texts, np.concatenate(lines)

    def _prices(self, table: "cb.Table", texts: list[str], lines: Ints, used: Ints) -> Floats:
        present = np.array([text.lower() not in MISSING for text in texts])
        taken = np.maximum.accumulate(np.where(present, np.arange(len(texts)), -1))[used]
        if taken[0] < 0:
            raise cb.InputError(
                f"{table.source.name}, line {lines[used[0]]}: the price is missing, and there is "
                "none before it; fill it in, or begin later with `start`"
            )
        if (filled := lines[used[taken != used]]).size:
            more = f" and {len(filled) - 10} more" if len(filled) > 10 else ""
            table.source.warn(
                f"no price on line(s) {', '.join(map(str, filled[:10]))}{more}; "
                "each takes the previous price"
            )
        # Rows that are not used still help to tell the decimal mark.
        others = [i for i, text in enumerate(texts) if re.fullmatch(r"-?\d+[.,]\d\d?", text)][:1]
        rows = [*taken.tolist(), *others]
        prices = table.numbers([texts[i] for i in rows], lines[rows], "price", self.decimal)
        return np.asarray(prices[: len(used)], dtype=np.float64)


def _with_blanks(
    source: "cb.Source", texts: list[str], lines: Ints, due: int
) -> tuple[list[str], Ints]:
    """In one column an empty line is a blank price, unless it is plainly only spacing."""
    skipped = np.diff(lines) > 1
    if not skipped.any():
        return texts, lines
    if len(texts) == due or (skipped.all() and len(skipped) > 1):
        first = lines[skipped.argmax()] + 1
        source.warn(f"skipped the empty line {first} and any like it; write - for a missing price")
        return texts, lines
    given, every = dict(zip(lines.tolist(), texts, strict=True)), np.arange(lines[0], lines[-1] + 1)
    return [given.get(line, "") for line in every.tolist()], every


def _by_slot(rows: Floats, edges: Floats) -> Floats:
    """A slot that spans several rows takes their mean, weighed by the time in each."""
    first = np.minimum(edges[:-1].astype(np.int64), len(rows) - 1)
    area = np.interp(edges, np.arange(len(rows) + 1), np.concatenate([[0], np.cumsum(rows)]))
    within = edges[1:] <= first + 1
    return np.where(within, rows[first], np.diff(area) / np.where(within, 1, np.diff(edges)))
