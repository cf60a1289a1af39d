"""A simulator's log of hits: .npy, one value a line, or a table with a column named `hit`."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Lines, Mask
from ..errors import InputError
from ..reading.archives import read_arrays
from ..reading.notes import quoted
from ..reading.source import Source
from ..reading.tables.head import Row
from ..reading.tables.table import Table
from .plan_files import truth

_HIT = re.compile(r"((is|was|cache)[ _.-]?)?hits?\??", re.IGNORECASE)


def read_hits(path: Path) -> Any:
    source = Source(path)
    if path.suffix.lower() == ".npy" or source.head.startswith(b"\x93NUMPY"):
        return read_arrays(path).get("")
    table = Table(source)
    if not table.rows:
        raise InputError(f"{path} is empty; give one 0 or 1 a request")
    column, header = _column(table)
    # A value may be the word of the header, so the table must not look for that again.
    header = header and Row(header.line, [f"{name} (header)" for name in header.fields])
    parts = [_flags(values, lines, path) for (values,), lines in table.columns([column], header)]
    return np.concatenate([np.zeros(0, dtype=np.bool_), *parts])


def _column(table: Table) -> tuple[int, Row | None]:
    """Where the hits are, and the last row above them."""
    name, rows = table.source.name, table.rows
    if table.width > 1:
        for row in rows[:-1]:
            named = [i for i, field in enumerate(row.fields) if _HIT.fullmatch(field)]
            if len(named) == 1 and not any(field[:1].isdigit() for field in row.fields):
                return named[0], row
    elif values := [i for i, row in enumerate(rows) if _flag(row.at(0)) is not None]:
        first = values[0]
        # `hit` and `miss` are values among such words, and a header above anything else.
        first += _word(rows[first].at(0)) is not None and _word(rows[-1].at(0)) is None
        header = rows[first - 1] if first else None
        if header and re.fullmatch(r"(?!.*hit).*miss.*", header.at(0), re.IGNORECASE):
            raise InputError(
                f"{name}, line {header.line}: the header {quoted(header.at(0))} says that 1 is a "
                "miss; write 1 for a hit and 0 for a miss"
            )
        return 0, header
    raise InputError(
        f"{name} shows no column of hits; write one 0 or 1 a line, or name the column `hit`"
    )


def _word(field: str) -> bool | None:
    return {"hit": True, "miss": False}.get(field.lower())


def _flag(field: str) -> bool | None:
    return truth(field) if _word(field) is None else _word(field)


def _flags(values: Any, lines: Lines, path: Path) -> Mask:
    if isinstance(values, np.ndarray):
        distinct, codes = np.unique(values, return_inverse=True)
        words = distinct.tolist()
    else:
        import pandas as pd

        codes, found = pd.factorize(values.to_pandas(), use_na_sentinel=False)
        words = found.tolist()
    flags = [_flag(str(word).strip()) for word in words]
    if (bad := np.flatnonzero(np.array([f is None for f in flags], dtype=np.bool_)[codes])).size:
        raise InputError(
            f"{path}, line {lines[bad[0]]} is {quoted(words[codes[bad[0]]])}; "
            "write 1 for a hit and 0 for a miss"
        )
    hits: Mask = np.array(flags, dtype=np.bool_)[codes]
    return hits
