"""A column of dates, in any usual spelling."""

import re
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...arrays import Floats, Ints, Mask
from ...errors import InputError
from .spellings import spelled

MICROS = 10**6
ORDERS = ("day first", "month first")
_AROUND_CLOCK = (
    r"^(?P<day>[^:]*/\d{4}:|[^:]*[^\d:]|)(?P<hour>\d\d?):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?(?P<suffix>.*)$"
)


class Dates(NamedTuple):
    """One way to read a column. `clock` is what it shows, in microseconds since 1970.

    `utc_offset` is in seconds, and NaN where the text names no zone.
    """

    clock: Ints
    utc_offset: Floats
    valid: Mask

    @property
    def utc(self) -> Ints:
        """A date without a zone is in UTC."""
        return self.clock - np.nan_to_num(self.utc_offset).astype(np.int64) * MICROS


def read_dates(text: Any, layout: str | None = None) -> tuple[Dates, Dates]:
    """Arrow text, read in each of the two `ORDERS`. For most spellings the two are the same.

    `layout` is one of the orders, or a pattern for strptime.
    """
    coded = text.fill_null("").dictionary_encode()
    rows, distinct = coded.indices.to_numpy(), coded.dictionary
    if layout is None:
        both = _as_spelled(distinct)
    elif layout in ORDERS:
        both = [_as_spelled(distinct)[ORDERS.index(layout)]] * 2
    else:
        both = [_by_layout(distinct, layout)] * 2
    first, second = (Dates(*(part[rows] for part in dates)) for dates in both)
    return first, second


def _as_spelled(text: Any) -> list[Dates]:
    parts = pc.extract_regex(text, _AROUND_CLOCK)
    clocked = np.asarray(parts.is_valid())
    day, *fields, suffix = (part.fill_null("") for part in parts.flatten())
    fields[3] = pc.utf8_slice_codeunits(pc.utf8_rpad(fields[3], 6, "0"), 0, 6)
    hour, minute, second, fraction = (
        pc.utf8_lpad(field, 1, "0").cast(pa.int64()).to_numpy() for field in fields
    )
    # Few days are distinct, so Python reads those, and the clocks are left to arrays.
    days = pc.if_else(clocked, pc.binary_join_element_wise(day, suffix, "\0"), text)
    days = days.dictionary_encode()
    found = []
    for written in days.dictionary.to_pylist():
        before, mark, after = written.partition("\0")
        found.append(spelled(before[:80], after[:80], bool(mark)))
    *orders, offset, half = np.array(found).reshape(-1, 4)[days.indices.to_numpy()].T
    twelve = ~np.isnan(half)
    valid = (minute < 60) & (second <= 60) & ~(twelve & (hour > 12))
    hour = np.where(twelve, hour % 12 + np.nan_to_num(half).astype(np.int64), hour)
    within = (3600 * hour + 60 * minute + second) * MICROS + fraction
    valid &= within <= 86400 * MICROS
    return [
        Dates(
            np.rint(np.nan_to_num(start) * MICROS).astype(np.int64) + within,
            offset,
            valid & ~np.isnan(start),
        )
        for start in orders
    ]


def _by_layout(text: Any, layout: str) -> Dates:
    import pandas as pd

    column = text.to_pandas()
    try:
        dates = pd.to_datetime(column, format=layout, utc=True, errors="coerce")
    except (ValueError, TypeError, re.error) as error:
        raise InputError(f"time_format is {layout!r}: {error}") from None
    valid = (dates.notna() & ~column.isin(["now", "today"])).to_numpy()
    clock = np.where(valid, dates.dt.as_unit("us").astype("int64").to_numpy(), 0)
    return Dates(clock, np.full(len(clock), 0.0 if "%z" in layout.lower() else np.nan), valid)
