"""Puts a price file's rows in order of time, and refuses what is not one series."""

import re
from typing import NoReturn

import numpy as np

import cachebench as cb

from .clocks import Calendar, arrange
from .dating import BY_ROW, Stamps
from .export import Export


def in_order(
    export: Export, readings: list[Stamps], timezone: str | None, by_time: bool
) -> Calendar:
    columns, source = readings[0].columns, export.table.source
    _require_dates(export, readings[0])
    header, calendars = " ".join(map(export.name, columns)), []
    for stamps in readings:
        if isinstance(found := arrange(stamps, export.priced, timezone, header), int):
            raise cb.InputError(
                f"{export.place(found)}: the clocks of {timezone} skip that time; check `timezone`"
            )
        calendars.append(found)
    calendars.sort(key=lambda calendar: int(calendar.uneven.sum()))
    calendar, other = _once_each(export, calendars[0], columns), calendars[-1]
    settled = len(calendars) == 1 or (other.uneven.any() and not calendars[0].uneven.any())
    if not settled and (by_time or not np.array_equal(calendars[0].rows, other.rows)):
        row = int((readings[0].clock != readings[1].clock).argmax())
        raise cb.InputError(
            f"{export.place(row)}: in {export.columns[columns[0]][row]!r} day and month could be "
            f'swapped; give a time_format such as "%d/%m/%Y %H:%M", or {BY_ROW}'
        )
    if (np.diff(calendar.rows) < 0).any():
        source.warn("its rows are not in order of time, and were put in order")
    return calendar


def date_of(export: Export, columns: list[int], row: int) -> str:
    return " ".join(export.columns[i][row] for i in columns)[:60]


def _require_dates(export: Export, stamps: Stamps) -> None:
    """Rows above and below the table, such as units and totals, have words or nothing for one."""
    first, last = np.flatnonzero(stamps.valid)[[0, -1]]
    for row in np.flatnonzero(~stamps.valid & export.priced):
        date = date_of(export, stamps.columns, row).strip()
        # pandas heads an unnamed series with 0.
        heading = row < first and (date or row == 0 or _is_wordy(export, row))
        if re.search(r"\d", date) or not (heading or row > last):
            raise cb.InputError(
                f"{export.place(row)}: the date is {repr(date) if date else 'missing'}; mend it, "
                f"give a time_format, or {BY_ROW}"
            )
        if row > last or export.names:
            export.table.source.warn(f"line {export.lines[row]} has no date, and is left out")


def _is_wordy(export: Export, row: int) -> bool:
    return not re.search(r"\d", export.columns[export.price][row])


def _once_each(export: Export, calendar: Calendar, dated: list[int]) -> Calendar:
    """Drops the rows that overlapping downloads hold twice."""
    again = np.flatnonzero(np.diff(calendar.time) == 0) + 1
    if not again.size:
        return calendar
    pairs = list(zip(calendar.rows[again - 1].tolist(), calendar.rows[again].tolist(), strict=True))
    differing = {
        i: sum(column[a] != column[b] for a, b in pairs)
        for i, column in enumerate(export.columns)
        if i not in dated
    }
    if any(differing.values()):
        _refuse_several(export, calendar, dated, [i for i, n in differing.items() if n])
    export.table.source.warn(
        f"left out {len(pairs):,} row(s) that repeat another, from line {export.lines[pairs[0][1]]}"
    )
    return calendar.take(np.delete(np.arange(len(calendar.rows)), again))


def _refuse_several(
    export: Export, calendar: Calendar, dated: list[int], differing: list[int]
) -> NoReturn:
    rows, times = calendar.rows.tolist(), calendar.time.tolist()
    cells = {i: [export.columns[i][row] for row in rows] for i in differing if i != export.price}
    chosen: list[int] = []
    apart = len(set(times))
    # A label has few values, and another price column many.
    for i in sorted(cells, key=lambda i: (_is_numeric(cells[i]), len(set(cells[i])))):
        if (now := len(set(zip(times, *(cells[j] for j in [*chosen, i]), strict=True)))) > apart:
            chosen, apart = [*chosen, i], now
    row = rows[int((np.diff(calendar.time) == 0).argmax()) + 1]
    start = f"{export.place(row)}: the date {date_of(export, dated, row)!r} comes again"
    if not chosen:
        raise cb.InputError(
            f"{start} with another price, and no column tells them apart for `where`; remove one, "
            f"name the columns of the date and the time in `dates`, or {BY_ROW}"
        )
    names = [export.name(i) or str(i) for i in chosen]
    keys = [name if re.fullmatch(r"[\w-]+", name, re.A) else f'"{name}"' for name in names]
    example = ", ".join(f'{key} = "{cells[i][0]}"' for key, i in zip(keys, chosen, strict=True))
    raise cb.InputError(
        f"{start}, as several series share the file, told apart by {' and '.join(names)}; choose "
        f"one, as with where = {{ {example} }}, or {BY_ROW}"
    )


def _is_numeric(cells: list[str]) -> bool:
    return any(re.fullmatch(r"-?\d+[.,]\d+", cell) for cell in cells[:200])
