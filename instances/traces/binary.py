"""Packed records of any layout."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import cachebench as cb

from .rows.records import read_records

KINDS = {"id": "iu", "time": "iuf", "size": "iuf"}
EXAMPLE = (
    'give ">u4" for bare ids, or pairs as in [["time", "<u4"], ["id", "<u8"], ["size", "<u4"]]'
)


@cb.register("binary")
class Binary(cb.TraceReader):
    """Packed records of a NumPy `dtype`: the id's, or [name, type] pairs with time, id and size."""

    place = "record"

    def __init__(self, dtype: str | list[tuple[str, str]]) -> None:
        self.layout = _layout([("id", dtype)] if isinstance(dtype, str) else dtype)

    def read(self, source: "cb.Source") -> Iterator[cb.Batch]:
        if ignored := [name for name in self.layout.names or () if name not in KINDS]:
            source.chose(f"to ignore the field(s) {' and '.join(ignored)}")
        return (records.batch() for records in read_records(source, self.layout))


def _layout(fields: list[tuple[str, str]]) -> np.dtype[Any]:
    try:
        with warnings.catch_warnings(action="ignore"):
            layout = np.dtype([(name.strip().lower(), kind) for name, kind in fields])
    except (TypeError, ValueError, SyntaxError) as error:
        raise cb.InputError(f"dtype cannot be read ({error}); {EXAMPLE}") from None
    names = layout.names or ()
    if "id" not in names or layout.hasobject:
        raise cb.InputError(f"dtype has no id, or is not plain data; {EXAMPLE}")
    for name in KINDS.keys() & names:
        if layout[name].kind not in KINDS[name]:
            wanted = "an integer" if name == "id" else "a number"
            raise cb.InputError(f"dtype makes the {name} {layout[name]}, not {wanted}; {EXAMPLE}")
    return layout
