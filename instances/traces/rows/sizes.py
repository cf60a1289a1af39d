"""A column of sizes, in which 0 stands for a size that the row does not show."""

from typing import Any

import numpy as np

import cachebench as cb

from ...arrays import Mask
from .operations import AMEND, READ, Chosen


def sizes(
    source: "cb.Source", column: Any, lines: Any, optional: Mask | bool = False, what: str = "size"
) -> Any:
    """As numbers. A dash or -1 is no size, and so is a blank cell in the `optional` rows."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if isinstance(column, pa.Array) and (column.null_count or column.type == pa.string()):
        try:
            column = column.cast(pa.string()).fill_null("")
        except pa.ArrowException:
            return source.numbers(column, lines, what)
        blank = np.asarray(pc.equal(column, "")) & optional
        column = pc.if_else(blank | np.asarray(pc.equal(column, "-")), "0", column)
    numbers = source.numbers(column, lines, what)
    return np.where(numbers == -1, 0, numbers)


def key_and_value(source: "cb.Source", key: Any, value: Any, chosen: Chosen) -> Any:
    """Their sizes' sum. A get that missed has no value, and tells nothing of the size."""
    key, value = (
        0.0
        if column is None
        else sizes(source, column, chosen.lines, chosen.meant != READ, what).astype(np.float64)
        for column, what in ((key, "key size"), (value, "value size"))
    )
    # A negative part is passed on as it is, to be refused.
    least = np.minimum(key, value)
    return np.where(
        least < 0, least, np.where((value > 0) & (chosen.meant != AMEND), key + value, 0)
    )
