"""A trace's times: numbers in some unit, or dates."""

import datetime as dt
import re
from fractions import Fraction
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...arrays import Lines, Mask
from ...errors import InputError
from .dates import ORDERS, read_dates
from .numbers import Numbers

TICKS = {"s": 1, "ms": 10**3, "us": 10**6, "100ns": 10**7, "ns": 10**9}
YEAR = 365 * 86400
# Seconds since 1970 from 1989 to 2103. In no two units do these ranges overlap.
EPOCH = (6e8, 4.2e9)
WINDOWS = 11_644_473_600
ASK_FOR_UNIT = 'set time_unit to "s", "ms", "us", "100ns" or "ns"'
ASK_FOR_FORMAT = 'give a time_format such as "%d/%m/%Y %H:%M:%S"'
DATES = "date"


class MonthComesFirst(Exception):
    """Earlier batches were read with the day first, so the trace must be read again."""


class Times:
    """Reads the time column. `unit` is None while it cannot be told, and `assumed` if a guess."""

    def __init__(
        self, place: str, unit: str | None, layout: str | None, decimal: str | None
    ) -> None:
        self.unit, self.assumed, self.calendar = unit, False, False
        self._place, self._layout = place, layout
        self._numbers = Numbers(place, "time", decimal)
        self._dates: bool | None = None
        self._typical = 0.0
        self.order: int | None = None
        self._doubt: tuple[int, str] | None = None

    @property
    def ticks(self) -> int | Fraction:
        """How many make a second."""
        if self.unit is None:
            raise InputError(
                f"{self._place.rpartition(',')[0]}: the unit of times such as "
                f"{self._typical:.0f} cannot be told; {ASK_FOR_UNIT}"
            )
        return TICKS[self.unit]

    def read(self, values: Any, lines: Lines, stated_unit: str | None) -> NDArray[Any]:
        first = self._dates is None
        if isinstance(values, pa.Array) and pa.types.is_duration(values.type):
            self.unit, self._dates = values.type.unit, False
            return self._numbers.read(values.cast(pa.int64()), lines)
        if first:
            self._dates = self._layout is not None or self._are_dates(values, lines, stated_unit)
        if self._dates:
            self.unit, self.calendar = "us", True
            return self._read_dates(values, lines)
        times = self._numbers.read(values, lines)
        if first:
            self._tell_unit(
                float(np.median(times[:9999])), None if stated_unit == DATES else stated_unit
            )
            if self.assumed and _look_like_day_numbers(times):
                fix = 'if these are dates as days, save them as ISO; else set time_unit to "s"'
                self._numbers.refuse(lines[0], times[0].item(), fix)
        return times

    def since_1970(self, time: float) -> float | None:
        """In seconds, if the times are dates. Windows counts its 100 ns from 1601."""
        if not self.calendar:
            return None
        seconds = float(time / self.ticks)
        return seconds - WINDOWS if self.unit == "100ns" and seconds > WINDOWS else seconds

    def moment(self, value: float | str | dt.date, key: str) -> float:
        """`start` or `end` on the scale of the times read."""
        if isinstance(value, int | float):
            return value * TICKS["us"] if self._dates else value
        try:
            when = dt.datetime.fromisoformat(str(value))
        except ValueError:
            raise InputError(f"{key} is {value!r}; give a number or an ISO date") from None
        if not self.calendar or self.unit == "100ns":
            raise InputError(f"{key} is a date, but the trace's times are not; give a number")
        since = when.replace(tzinfo=when.tzinfo or dt.UTC) - dt.datetime.fromtimestamp(0, dt.UTC)
        return since // dt.timedelta(microseconds=1) * self.ticks // TICKS["us"]

    def _tell_unit(self, typical: float, stated: str | None) -> None:
        self._typical = typical
        epochs = [u for u in ("s", "ms", "us", "ns") if EPOCH[0] <= typical / TICKS[u] < EPOCH[1]]
        self.unit = self.unit or stated or next(iter(epochs), None)
        if self.unit is None and abs(typical) < EPOCH[0]:
            self.unit, self.assumed = "s", True
        self.calendar = self.unit is not None and typical / self.ticks >= EPOCH[0]

    def require_settled(self) -> None:
        """At the end: some date must have shown whether the day or the month comes first."""
        if self._doubt and self.order is None:
            fix = 'day and month could be swapped; set time_format to "day first" or "month first"'
            self._numbers.refuse(*self._doubt, fix)

    def _are_dates(self, values: Any, lines: Lines, stated_unit: str | None) -> bool:
        first = pa.array(values[:1000], from_pandas=True)
        if pa.types.is_timestamp(first.type) or pa.types.is_date(first.type):
            return True
        if pa.types.is_floating(first.type) or pa.types.is_nested(first.type):
            return False
        text = str(first[0].as_py())
        if re.search(
            r"\d[-/:T]\d|^\d{8} \d|^\d+\. ?\d\d?\. ?(\d\d|\d{4})\b|[^\W\d]{3}\W+\d|\d年", text
        ):
            return True
        if (
            self.unit
            or stated_unit not in (None, DATES)
            or not re.fullmatch(r"(19|20)(\d\d){3,6}", text)
        ):
            return False
        # Digits such as 20250130. With an hour they pass for seconds since 1970, too.
        if not read_dates(first.cast(pa.string()))[0].valid.all():
            return False
        if stated_unit != DATES and len(text) <= 10:
            layout = "%Y%m%d" + "%H" * (len(text) == 10)
            fix = f'for a date, set time_format to "{layout}"; else set time_unit to "s"'
            self._numbers.refuse(lines[0], text, fix)
        return True

    def _read_dates(self, values: Any, lines: Lines) -> NDArray[np.int64]:
        column = pa.array(values, from_pandas=True)
        if pa.types.is_timestamp(column.type) or pa.types.is_date(column.type):
            return self._numbers.read(
                column.cast(pa.timestamp("us"), safe=False).cast(pa.int64()), lines
            )
        column = column.cast(pa.string())
        if self._layout is None and (iso := _iso(column)) is not None:
            return iso
        both = read_dates(column, self._layout)
        if self.order is None:
            self._settle(both[0].valid, both[1].valid)
            if not self._doubt and (differ := both[0].clock != both[1].clock).any():
                self._doubt = lines[differ.argmax()], column[int(differ.argmax())].as_py()
        dates = both[self.order or 0]
        if not dates.valid.all():
            i = int(dates.valid.argmin())
            fix = f"give an ISO date, or {ASK_FOR_FORMAT.removeprefix('give ')}"
            if both[1 - (self.order or 0)].valid[i]:
                fix = f"other dates have the {ORDERS[self.order or 0]}, so write them all one way"
            self._numbers.refuse(lines[i], column[i].as_py(), fix)
        return dates.utc

    def _settle(self, day_first: Mask, month_first: Mask) -> None:
        if (telling := day_first != month_first).any():
            self.order = int(month_first[telling.argmax()])
            if self.order and self._doubt:
                raise MonthComesFirst


class SteadyRate(Times):
    """Made-up times for a trace that has none: a tick is a request."""

    def __init__(self, place: str, per_second: float) -> None:
        super().__init__(place, None, None, None)
        self._rate = Fraction(str(per_second))

    @property
    def ticks(self) -> Fraction:
        return self._rate

    def moment(self, value: float | str | dt.date, key: str) -> float:
        return float(Fraction(str(super().moment(value, key))) * self._rate)


def _look_like_day_numbers(times: NDArray[Any]) -> bool:
    """Days since 1900, from 1995 to 2050, with the time of day as a fraction."""
    return bool(35_000 < times.min() <= times.max() < 55_000 and (times % 1).any())


def _iso(text: Any) -> NDArray[np.int64] | None:
    """The quick way: None unless all are ISO dates, with a zone each or with none."""
    for zone in (None, "UTC") if not text.null_count else ():
        try:
            text[:1].cast(kind := pa.timestamp("us", zone))
            return np.asarray(text.cast(kind).cast(pa.int64()))
        except pa.ArrowInvalid:
            continue
    return None
