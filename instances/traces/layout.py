"""What the text formats with fixed columns share."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import cachebench as cb


def share_like(source: "cb.Source", pattern: str) -> float:
    """The share of the first rows whose fields, joined by single spaces, match the pattern."""
    if not source.is_text:
        return 0.0
    rows = [" ".join(row.fields) for row in cb.Table(source).rows]
    rows = [row for row in rows if re.match(r"[\d*]", row)] if len(rows) > 1 else rows
    return sum(bool(re.fullmatch(pattern, row)) for row in rows) / max(1, len(rows))


def fixed_columns(
    table: "cb.Table", wanted: Sequence[int], numeric: Sequence[int], layout: str
) -> Iterator[tuple[list[Any], Any]]:
    """Streams the columns, below any title or header. `layout` names every field."""
    above = table.above_data(numeric)
    if table.rows and table.rows[-1] != above and table.width < len(layout.split(", ")):
        raise cb.InputError(
            f"{table.source.name} has {table.width} field(s) a line; this format has {layout}. "
            "Check `format`"
        )
    if above:
        table.source.warn(f"the text down to line {above.line} is taken as a title or header")
    yield from table.columns(wanted, above)


def text(column: Any) -> Any:
    import pyarrow as pa

    return pa.array(column).cast(pa.string())


def operations_in(
    source: "cb.Source", column: Any, lines: Any, known: Sequence[str], wanted: Sequence[str]
) -> tuple[Any, dict[str, int]]:
    """The rows with a wanted operation, and a count of the others. An unknown one is refused."""
    import numpy as np
    import pyarrow.compute as pc

    coded = pc.utf8_lower(text(column)).dictionary_encode()
    names, codes = coded.dictionary.to_pylist(), coded.indices.to_numpy()
    for code, name in enumerate(names):
        if name not in known:
            raise cb.InputError(
                f"{source.name}, line {lines[int(np.argmax(codes == code))]}: the operation is "
                f"{name[:40]!r}; this format has {', '.join(known)}"
            )
    counts = zip(names, np.bincount(codes).tolist(), strict=True)
    skipped = {f"{name} operations": count for name, count in counts if name not in wanted}
    return np.flatnonzero(np.isin(names, wanted)[codes]), skipped
