"""A trace's times: numbers in some unit, or dates."""

import datetime as dt
import re
from fractions import Fraction
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..arrays import Lines
from ..errors import InputError
from .numbers import Numbers

TICKS = {"s": 1, "ms": 10**3, "us": 10**6, "100ns": 10**7, "ns": 10**9}
YEAR = 365 * 86400
# Seconds since 1970 from 1989 to 2103. In no two units do these ranges overlap.
EPOCH = (6e8, 4.2e9)
ASK_FOR_UNIT = 'set time_unit to "s", "ms", "us", "100ns" or "ns"'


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
            self._dates = self._layout is not None or _look_like_dates(values)
        if self._dates:
            self.unit, self.calendar = "us", True
            return self._read_dates(values, lines)
        times = self._numbers.read(values, lines)
        if first:
            self._tell_unit(float(np.median(times[:9999])), stated_unit)
            if self.assumed and _look_like_day_numbers(times):
                fix = 'if these are dates as days, save them as ISO; else set time_unit to "s"'
                self._numbers.refuse(lines[0], times[0].item(), fix)
        return times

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

    def _read_dates(self, values: Any, lines: Lines) -> NDArray[np.int64]:
        import pandas as pd

        column = pa.array(values, from_pandas=True)
        column = column if pa.types.is_temporal(column.type) else column.cast(pa.string())
        try:
            dates = pd.to_datetime(
                column.to_pandas(), format=self._layout or "ISO8601", utc=True, errors="coerce"
            )
        except (ValueError, TypeError, re.error) as error:
            raise InputError(f"time_format is {self._layout!r}: {error}") from None
        bad = dates.isna().to_numpy()
        if pa.types.is_string(column.type):
            bad = bad | column.to_pandas().isin(["now", "today"]).to_numpy()
        if bad.any():
            i = int(bad.argmax())
            fix = 'give an ISO date, or a time_format such as "%d.%m.%Y %H:%M:%S"'
            self._numbers.refuse(lines[i], column[i].as_py(), fix)
        ticks: NDArray[np.int64] = dates.dt.as_unit("us").astype("int64").to_numpy()
        return ticks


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


def _look_like_dates(values: Any) -> bool:
    first = pa.array(values[:1], from_pandas=True)
    if pa.types.is_timestamp(first.type) or pa.types.is_date(first.type):
        return True
    text = first[0].as_py()
    return isinstance(text, str) and bool(re.search(r"\d[-/:]\d|^\d\d?\.\d\d?\.\d{4}", text))
