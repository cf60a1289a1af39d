"""What the text formats with fixed columns share."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import cachebench as cb

from ...selection import Selection
from .headers import usual_columns


def share_like(source: "cb.Source", pattern: str) -> float:
    """The share of the first rows whose fields, joined by single spaces, match the pattern."""
    if not source.is_text:
        return 0.0
    rows = [" ".join(row.fields) for row in cb.Table(source).rows]
    rows = [row for row in rows if re.match(r"[\d*]", row)] if len(rows) > 1 else rows
    return sum(bool(re.fullmatch(pattern, row)) for row in rows) / max(1, len(rows))


def header_contradicts(table: "cb.Table", layout: str) -> bool:
    """Does a header put the time, the size or the id elsewhere than this layout has it?"""
    above = table.above_data([0])
    if not above or len(above.fields) != table.width:
        return False
    names = layout.replace("first block", "id").split(", ")
    for role, pattern in (("time", "time"), ("size", "size|bytes|len"), ("id", "^id$")):
        found = [i for i, name in enumerate(above.fields) if re.search(pattern, name, re.I)]
        found += usual_columns(above.fields, role)
        if found and (role not in names or names.index(role) not in found):
            return True
    return False


def fixed_columns(
    table: "cb.Table",
    wanted: Sequence[int],
    numeric: Sequence[int],
    layout: str,
    selection: Selection | None = None,
) -> Iterator[tuple[list[Any], Any, dict[str, int]]]:
    """Streams the columns below any title or header, and counts the rows outside `where`.

    `layout` names every field.
    """
    above, names = table.above_data(numeric), layout.split(", ")
    if table.rows and table.rows[-1] != above and table.width < len(names):
        raise cb.InputError(
            f"{table.source.name} has {table.width} field(s) a line; this format has {layout}. "
            "Check `format`"
        )
    if above:
        table.source.warn(f"the text down to line {above.line} is taken as a title or header")
    selection = selection or Selection(None, table.source, names)
    for arrays, lines in table.columns([*wanted, *selection.positions], above):
        yield selection.cut(arrays, lines)
    selection.finish()
