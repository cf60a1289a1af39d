"""Puts each request in a slot."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Ints
from ..errors import InputError
from ..reading.ceilings import require_shape
from ..reading.times import ASK_FOR_UNIT, YEAR, Times

DEFAULT_SLOTS = 1000
ROUND_SECONDS = (1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 10800, 21600, 43200, 86400)


def by_time(
    times: NDArray[Any], clock: Times, seconds: float | None, place: Callable[[int], str]
) -> tuple[Ints, float]:
    """Each request's slot, and the slot's length.

    `times` is used up, to spare a copy. `place` words where a request stands.
    """
    earliest, latest = times.min().item(), times.max().item()
    span = (latest - earliest) / clock.ticks
    far = min(YEAR, 1e5 * (seconds or 1))
    if span > far:
        _refuse_strays(times, far * clock.ticks, clock.ticks, place)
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
        times, step = np.rint(times * 10.0**digits).astype(np.int64), step * Fraction(10) ** digits
        earliest, latest = times.min().item(), times.max().item()
    if max((latest - earliest + 1) * step.denominator, step.numerator) >= 2**63:
        return ((times - float(earliest)) / float(step)).astype(np.int64), seconds
    slots = times
    slots -= earliest
    if step.denominator > 1:
        slots *= step.denominator
    slots //= step.numerator
    return slots, seconds


def _refuse_strays(
    times: NDArray[Any], far: float, ticks: int, place: Callable[[int], str]
) -> None:
    rim = min(max(1, len(times) // 100), (len(times) - 1) // 2)
    low, high = np.partition(times, [rim, -1 - rim])[[rim, -1 - rim]].tolist()
    distance = np.maximum(float(low) - times, times - float(high))
    if distance[stray := int(distance.argmax())] > max(far, 10 * (high - low)):
        raise InputError(
            f"{place(stray)}: its time is {distance[stray] / ticks / 86400:,.1f} days from the "
            "rest; mend that request, or cut it off with `start` or `end`"
        )
