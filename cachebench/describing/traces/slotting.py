"""Puts each request in a slot, or at its own time among the slots."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Ints
from ...errors import InputError
from ...machine.ceilings import require_shape
from ...reading.values.times import ASK_FOR_UNIT, YEAR, Times

DEFAULT_SLOTS = 1000
ROUND_SECONDS = (1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 10800, 21600, 43200, 86400)
PIECE = 2**16


class Ticks(NamedTuple):
    """Each request's time since the earliest. `slots` and `positions` overwrite it."""

    elapsed: NDArray[Any]
    per_slot: int

    @property
    def slot_count(self) -> int:
        return int(self.elapsed.max() // self.per_slot) + 1

    def slots(self) -> Ints:
        np.floor_divide(self.elapsed, self.per_slot, out=self.elapsed)
        return self.elapsed.astype(np.int64, copy=False)

    def positions(self) -> Floats:
        """In slots. Rounding never moves one out of the slot that whole numbers give."""
        positions = self.elapsed.view(np.float64)
        for start in range(0, len(positions), PIECE):
            piece = self.elapsed[start : start + PIECE]
            slot = (piece // self.per_slot).astype(np.float64)
            last = np.nextafter(slot + 1, 0)
            positions[start : start + PIECE] = np.clip(piece / self.per_slot, slot, last)
        return positions


def by_count(count: int, step: int) -> Ticks:
    require_shape(-(-count // step), 1)
    return Ticks(np.arange(count, dtype=np.int64), step)


def by_time(
    times: NDArray[Any], clock: Times, seconds: float | None, place: Callable[[int], str]
) -> tuple[Ticks, float]:
    """The ticks, which take the place of `times`, and the slot's length.

    `place` words where a request stands.
    """
    earliest, latest, ticks = times.min().item(), times.max().item(), float(clock.ticks)
    span = (latest - earliest) / ticks
    far = min(YEAR, 1e5 * (seconds or 1))
    if span > far:
        _refuse_strays(times, far * ticks, ticks, place)
    if clock.assumed and span > YEAR:
        raise InputError(
            f"{place(int(times.argmax()))}: as seconds, the times span {span / YEAR:,.1f} years, "
            f"so their unit cannot be told; {ASK_FOR_UNIT}"
        )
    if seconds is None:
        days = 86400 * (1 + span // (86400 * DEFAULT_SLOTS))
        seconds = next((s for s in ROUND_SECONDS if span < s * DEFAULT_SLOTS), days)
    require_shape(int(min(span / seconds, 1e30)) + 1, 1)
    step = Fraction(str(seconds)) * clock.ticks
    if times.dtype.kind == "f":
        # Whole ticks, or 0.3 - 0.1 would fall a hair short of its slot.
        digits = min(9, int(np.floor(np.log10(2**51 / max(abs(earliest), abs(latest), 1)))))
        times *= 10.0**digits
        times, step = np.rint(times, out=times).astype(np.int64), step * Fraction(10) ** digits
        earliest, latest = times.min().item(), times.max().item()
    if max((latest - earliest + 1) * step.denominator, step.numerator) >= 2**63:
        return Ticks((times - float(earliest)) / float(min(step, Fraction(1e300))), 1), seconds
    times -= earliest
    if step.denominator > 1:
        times *= step.denominator
    return Ticks(times, step.numerator), seconds


def _refuse_strays(
    times: NDArray[Any], far: float, ticks: float, place: Callable[[int], str]
) -> None:
    rim = min(max(1, len(times) // 100), (len(times) - 1) // 2)
    low, high = np.partition(times, [rim, -1 - rim])[[rim, -1 - rim]].tolist()
    ends = int(times.argmin()), int(times.argmax())
    distance, stray = max(
        (low - times[ends[0]].item(), ends[0]), (times[ends[1]].item() - high, ends[1])
    )
    if distance > max(far, 10 * (high - low)):
        raise InputError(
            f"{place(stray)}: its time is {distance / ticks / 86400:,.1f} days from the "
            "rest; mend that request, or cut it off with `start` or `end`"
        )
