"""Plans as files: a (slots, files) array in .npy, a table of 0 and 1, or a list of stays."""

import csv
import io
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Mask
from ..errors import InvalidPlan
from ..problem.instance import Instance
from ..problem.plan import Plan
from ..reading.archives import read_arrays
from ..reading.notes import quoted
from ..reading.source import Source
from ..reading.tables.dialect import sniff, split
from ..reading.tables.table import Table
from ..writing import write_whole
from .plan_headers import file_numbers, files_named
from .stay_files import COLUMNS, as_text, header_of_stays, plan_of_stays, read_stays, stays_of

_WORDS = {
    **dict.fromkeys(("1", "true", "wahr", "vrai", "verdadero"), True),
    **dict.fromkeys(("0", "false", "falsch", "faux", "falso"), False),
}


def save_plan(plan: Plan, path: str | os.PathLike[str], per_request: bool) -> None:
    buffer = io.BytesIO()
    array = stays_of(plan) if per_request else plan.dense()
    if Path(path).suffix.lower() != ".csv":
        np.save(buffer, array)
    elif per_request:
        buffer.write(as_text(array).encode())
    else:
        np.savetxt(buffer, array, fmt="%d", delimiter=",")
    write_whole(Path(path), buffer.getvalue())


def read_plan(path: Path, instance: Instance) -> Any:
    """What `plan_of` takes. The shape that is due tells a header, or an index, from the data.

    A header of the files' ids, or of their numbers, may list them in any order.
    """
    source = Source(path)
    if path.suffix.lower() == ".npy" or source.head.startswith(b"\x93NUMPY"):
        return read_arrays(path).get("")
    if instance.per_request and (header := header_of_stays(table := Table(source))):
        return read_stays(table, *header)
    ids = None if instance.ids is None else list(map(str, instance.ids.tolist()))
    try:
        return _table(source, instance.steps, instance.files, ids)
    except InvalidPlan as error:
        stays = f", or list stays under the header {','.join(COLUMNS)}" * instance.per_request
        raise InvalidPlan(f"{error}{stays}") from None


def plan_of(value: Any, instance: Instance) -> Plan:
    """On a per-request instance, three or four columns of numbers are stays, not a matrix."""
    numbers = isinstance(value, np.ndarray) and value.dtype.kind in "iuf"
    # A matrix for four files was a plan before stays had a fourth column, and it still is.
    matrix = numbers and value.shape == (instance.steps, 4) == (instance.steps, instance.files)
    timed = numbers and value.shape[1:] == (4,) and not (matrix and np.isin(value, (0, 1)).all())
    if instance.per_request and (timed or (numbers and value.shape[1:] == (3,))):
        return plan_of_stays(value, instance.steps, instance.files)
    return Plan.of(value)


def _table(source: Source, slots: int, files: int, ids: Sequence[str] | None) -> Mask:
    lines = source.text().split("\n")
    delimiter = sniff(lines[:200])
    try:
        rows = [(i + 1, row) for i, line in enumerate(lines) if (row := split(line, delimiter))]
    except csv.Error:
        raise InvalidPlan("a quote does not close; write only 0 and 1") from None
    headers = []
    while len(rows) > slots and _is_header(rows[0][1], files, ids):
        headers.append(rows.pop(0)[1])
    last = max((len(row) for _, row in rows), default=0) - 1
    if last >= files and all(
        re.match(r"[^\W\d]", row[last]) and truth(row[last]) is None
        for _, row in rows
        if row[last:]
    ):
        rows = [(line, row[:last]) for line, row in rows]  # A column of remarks.
        headers = [row[:last] for row in headers]
    index = [row[0] for _, row in rows]
    counted = any(index == [str(i + base) for i in range(len(rows))] for base in (0, 1))
    labelled = slots > 2 or any(len(row) == files + 1 for row in headers)
    if counted and labelled and all(len(row) == files + 1 for _, row in rows):
        rows = [(line, row[1:]) for line, row in rows]
    if not rows:
        raise InvalidPlan("it is empty; give a row a slot and a column a file")
    plan = []
    for line, row in rows:
        values = [truth(field) for field in row]
        if None in values:
            column = values.index(None)
            raise InvalidPlan(
                f"line {line}, column {column + 1} is {quoted(row[column])}; use 0 or 1"
            )
        if len(row) != files:
            raise InvalidPlan(
                f"line {line} has {len(row)} values; give one for each of {files} files"
            )
        plan.append(np.array(values, dtype=np.bool_))
    order, full = None, [row[-files:] for row in headers[::-1] if len(row) >= files]
    if names := max(full, key=lambda row: _names_files(row, ids), default=None):
        order = files_named(names, ids, f"{source.name}: the header")
    return np.array(plan) if order is None else np.array(plan)[:, np.argsort(order)]


def _is_header(row: list[str], files: int, ids: Sequence[str] | None) -> bool:
    names = [field for field in row if truth(field) is None]
    if len(names) == len(row) or not row[0]:
        return True
    return bool(names) and bool(file_numbers(row[-files:]) or set(names) & set(ids or ()))


def _names_files(row: list[str], ids: Sequence[str] | None) -> bool:
    """A title above the ids, or a row of units under them, does not."""
    known = set(map(str.casefold, ids or ()))
    return bool(file_numbers(row)) or not known.isdisjoint(map(str.casefold, row))


def truth(field: str) -> bool | None:
    if field.lower() in _WORDS:
        return _WORDS[field.lower()]
    try:
        return {0.0: False, 1.0: True}.get(float(field.replace(",", ".")))
    except ValueError:
        return None
