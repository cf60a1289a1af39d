"""What the text formats with fixed columns share."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

import cachebench as cb

from ...selection import Selection, Where, text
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
    where: Where | None = None,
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
    selection = Selection(where, table.source, names, table.width)
    for arrays, lines in table.columns([*wanted, *selection.positions], above):
        yield selection.cut(arrays, lines)
    selection.finish()


def operations_like(
    source: "cb.Source", column: Any, lines: Any, wanted: str, known: str
) -> tuple[Any, dict[str, int]]:
    """The rows with a wanted operation, and a count of the others. An unknown one is refused.

    `wanted` and `known` are patterns in lower case.
    """
    import pyarrow.compute as pc

    coded = pc.utf8_lower(text(column)).dictionary_encode()
    names, codes = coded.dictionary.to_pylist(), coded.indices.to_numpy()
    for code, name in enumerate(names):
        if not re.fullmatch(known, name):
            choice = known.replace("|", ", ") if "|" in known else f"names such as {wanted[:3]}"
            raise cb.InputError(
                f"{source.name}, line {lines[int(np.argmax(codes == code))]}: the operation is "
                f"{name[:40]!r}; this format has {choice}"
            )
    kept = np.array([bool(re.fullmatch(wanted, name)) for name in names], dtype=np.bool_)
    counts = zip(names, np.bincount(codes).tolist(), kept, strict=True)
    skipped = {f"{name} operations": count for name, count, keep in counts if not keep}
    return np.flatnonzero(kept[codes]), skipped


def key_and_value(table: "cb.Table", key: Any, value: Any, lines: Any) -> Any:
    """Their sizes' sum. A get that missed has no value, and tells nothing of the size."""
    key, value = (
        table.numbers(column, lines, f"{what} size").astype(np.float64)
        for column, what in ((key, "key"), (value, "value"))
    )
    # A negative part is passed on as it is, to be refused.
    least = np.minimum(key, value)
    return np.where(least < 0, least, np.where(value > 0, key + value, 0))
