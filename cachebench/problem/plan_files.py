"""Plans as files: a (slots, files) array in .npy, or a table of 0 and 1."""

import csv
import io
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..arrays import Mask
from ..errors import InputError, InvalidPlan
from ..reading.archives import read_arrays
from ..reading.dialect import sniff, split
from ..reading.notes import quoted
from ..reading.source import Source
from ..writing import write_whole
from .plan import Plan
from .plan_headers import file_numbers, files_named

_WORDS = {
    **dict.fromkeys(("1", "true", "wahr", "vrai", "verdadero"), True),
    **dict.fromkeys(("0", "false", "falsch", "faux", "falso"), False),
}


def save_plan(plan: Plan, path: str | os.PathLike[str]) -> None:
    buffer = io.BytesIO()
    if Path(path).suffix.lower() == ".csv":
        np.savetxt(buffer, plan.dense(), fmt="%d", delimiter=",")
    else:
        np.save(buffer, plan.dense())
    write_whole(Path(path), buffer.getvalue())


def read_plan(path: Path, slots: int, files: int, ids: Sequence[str] | None = None) -> Plan:
    """The shape that is due tells a header, or a column of slot numbers, from the data.

    A header of the files' `ids`, or of their numbers, may list them in any order.
    """
    source = Source(path)
    binary = path.suffix.lower() == ".npy" or source.head.startswith(b"\x93NUMPY")
    try:
        return Plan.of(read_arrays(path).get("") if binary else _table(source, slots, files, ids))
    except InvalidPlan as error:
        raise InputError(f"{path}: {error}") from None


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
    order = None
    if names := next((row[-files:] for row in headers[::-1] if len(row) >= files), None):
        order = files_named(names, ids, f"{source.name}: the header")
    return np.array(plan) if order is None else np.array(plan)[:, np.argsort(order)]


def _is_header(row: list[str], files: int, ids: Sequence[str] | None) -> bool:
    names = [field for field in row if truth(field) is None]
    if len(names) == len(row) or not row[0]:
        return True
    return bool(names) and bool(file_numbers(row[-files:]) or set(names) & set(ids or ()))


def truth(field: str) -> bool | None:
    if field.lower() in _WORDS:
        return _WORDS[field.lower()]
    try:
        return {0.0: False, 1.0: True}.get(float(field.replace(",", ".")))
    except ValueError:
        return None
