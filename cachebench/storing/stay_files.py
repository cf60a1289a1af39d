"""A per-request plan as its stays: rows of a file's number, a first step and a last step.

A fourth column gives the time, in slots, of a stay that ends between two steps.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Lines, Mask
from ..errors import InvalidPlan
from ..problem.plan import Plan
from ..reading.tables.head import Row
from ..reading.tables.table import Table

COLUMNS = ("file", "first_step", "last_step")
END = "end_time"
NO_END = ("", "None", "nan", "NaN", "NA")


def stays_of(plan: Plan) -> NDArray[Any]:
    """Three columns of integers, or four of floats if some stay ends between steps."""
    file, start, stop, end = plan.stays()
    return np.column_stack([file, start, stop - 1, *([end] if len(plan.expiries.step) else [])])


def as_text(stays: NDArray[Any]) -> str:
    """A CSV table. A stay that lasts until the step after its last has no end time."""
    lines = [",".join((*COLUMNS, END)[: stays.shape[1]])]
    for file, first, last, *end in stays.tolist():
        ends = ["" if np.isnan(time) else repr(time) for time in end]
        lines.append(",".join([f"{file:.0f},{first:.0f},{last:.0f}", *ends]))
    return "\n".join([*lines, ""])


def header_of_stays(table: Table) -> tuple[Row, list[int]] | None:
    for row in table.rows:
        names = ["_".join(field.casefold().split()) for field in row.fields]
        if set(COLUMNS) <= set(names):
            return row, [names.index(name) for name in (*COLUMNS, END) if name in names]
    return None


def read_stays(table: Table, header: Row, places: list[int]) -> NDArray[Any]:
    batches = [np.zeros((0, len(places)))]
    for arrays, lines in table.columns(places, header):
        columns = [table.numbers(a, lines, n) for a, n in zip(arrays, COLUMNS, strict=False)]
        batches.append(np.column_stack(columns + [_ends(table, a, lines) for a in arrays[3:]]))
    return np.concatenate(batches)


def _ends(table: Table, cells: Any, lines: Lines) -> Floats:
    given = np.flatnonzero([str(cell).strip() not in NO_END for cell in cells.to_pylist()])
    ends = np.full(len(cells), np.nan)
    if given.size:
        ends[given] = table.numbers(cells.take(given), np.asarray(lines)[given], END)
    return ends


def plan_of_stays(stays: NDArray[Any], steps: int, files: int) -> Plan:
    def refuse(bad: Mask, fault: str) -> None:
        if bad.any():
            row = ", ".join(f"{value:.15g}" for value in stays[bad.argmax()].tolist())
            raise InvalidPlan(f"the stay ({row}) {fault}")

    file, first, last = stays.T[:3]
    refuse((stays != np.floor(stays))[:, :3].any(axis=1), "is not three whole numbers")
    refuse((file < 0) | (file >= files), f"needs a file's number, from 0 to {files - 1}")
    refuse((first < 0) | (last >= steps), f"needs steps from 0 to {steps - 1}")
    refuse(first > last, "ends before it starts; give the file, the first step and the last")
    stays = stays[np.lexsort((first, file))]
    file, first, last = stays.T[:3].astype(np.int64)
    end = stays[:, 3] if stays.shape[1] > 3 else None
    refuse((file[1:] == file[:-1]) & (first[1:] <= last[:-1]), "overlaps its next; join them")
    return Plan.from_spans(file, first, last + 1, steps, files, end)
