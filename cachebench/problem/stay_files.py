"""A per-request plan as its stays: rows of a file's number, a first step and a last step."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Ints, Mask
from ..errors import InvalidPlan
from ..reading.head import Row
from ..reading.table import Table
from .plan import Plan

COLUMNS = ("file", "first_step", "last_step")


def stays_of(plan: Plan) -> Ints:
    file, start, stop = plan.spans()
    return np.column_stack([file, start, stop - 1])


def header_of_stays(table: Table) -> tuple[Row, list[int]] | None:
    for row in table.rows:
        names = ["_".join(field.casefold().split()) for field in row.fields]
        if set(COLUMNS) <= set(names):
            return row, [names.index(name) for name in COLUMNS]
    return None


def read_stays(table: Table, header: Row, places: list[int]) -> NDArray[Any]:
    batches = [
        np.column_stack([table.numbers(a, lines, n) for a, n in zip(arrays, COLUMNS, strict=True)])
        for arrays, lines in table.columns(places, header)
    ]
    return np.concatenate([np.zeros((0, 3)), *batches])


def plan_of_stays(stays: NDArray[Any], steps: int, files: int) -> Plan:
    def refuse(bad: Mask, fault: str) -> None:
        if bad.any():
            row = ", ".join(f"{value:.15g}" for value in stays[bad.argmax()].tolist())
            raise InvalidPlan(f"the stay ({row}) {fault}")

    file, first, last = stays.T
    refuse((stays != np.floor(stays)).any(axis=1), "is not three whole numbers")
    refuse((file < 0) | (file >= files), f"needs a file's number, from 0 to {files - 1}")
    refuse((first < 0) | (last >= steps), f"needs steps from 0 to {steps - 1}")
    refuse(first > last, "ends before it starts; give the file, the first step and the last")
    stays = stays[np.lexsort((first, file))].astype(np.int64)
    file, first, last = stays.T
    refuse((file[1:] == file[:-1]) & (first[1:] <= last[:-1]), "overlaps its next; join them")
    return Plan.from_spans(file, first, last + 1, steps, files)
