"""Finds the cheapest size or time to live, trying few values.

As either grows, the rent rises and the rest of the bill falls. So no value between two that were
tried is likely to cost less than the lower one's rent plus the higher one's rest. The search splits
the intervals where that estimate is least, which also finds a cliff that a loop in the trace makes.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

MOST_TRIED = 20
AT_A_TIME = 2
FIRST_STEP = 4
# Costs this close are equal, and an interval that can gain less than WORTHWHILE is not split.
TIE, WORTHWHILE = 1e-9, 1e-3


class Split(NamedTuple):
    """A bill, as the part that grows with the value and the part that falls."""

    rent: float
    rest: float

    @property
    def cost(self) -> float:
        return self.rent + self.rest


def rounded(value: float, up: bool = False) -> float:
    """To two significant digits, which is as finely as anybody sets a cache."""
    near = float(f"{value:.2g}")
    if up and near < value:
        return float(f"{near + 10.0 ** (math.floor(math.log10(near)) - 1):.2g}")
    return near


def first_cheapest(costs: Sequence[float]) -> int:
    """The place of the first of the least costs."""
    least = min(costs)
    return next(place for place, cost in enumerate(costs) if cost <= least + TIE * abs(least))


def cheapest_value(
    bills: Callable[[list[float]], Sequence[Split]], low: float, high: float
) -> float:
    """The cheapest value from about `low` to `high`, and the smallest of equals.

    `bills` prices several values at once. Unless `low` is below 1, all values are whole: between
    two ticks of a log's clock, or two bytes, only the rent would change.
    """
    if low >= 1:
        low, high = math.ceil(low), math.ceil(high)
    high = rounded(high, up=True)
    low = min(rounded(low, up=True), high)
    tried: dict[float, Split] = {}
    wanted = sorted({_candidate(high / FIRST_STEP**power, low) for power in range(3)})
    while wanted:
        tried.update(zip(wanted, bills(wanted), strict=True))
        wanted = _next_values(tried, low)[: min(AT_A_TIME, max(0, MOST_TRIED - len(tried)))]
    return _best(tried)


def _candidate(value: float, low: float) -> float:
    return max(low, rounded(round(value) if low >= 1 else value))


def _best(tried: Mapping[float, Split]) -> float:
    values = sorted(tried)
    return values[first_cheapest([tried[value].cost for value in values])]


def _next_values(tried: Mapping[float, Split], low: float) -> list[float]:
    """The middle of each interval that may hold a better value, the most promising first."""
    best, promising = _best(tried), []
    enough = tried[best].cost - WORTHWHILE * abs(tried[best].cost)
    for left, right in itertools.pairwise([0.0, *sorted(tried)]):
        middle = _candidate(math.sqrt(left * right) if left else right / FIRST_STEP, low)
        estimate = (tried[left].rent if left else 0.0) + tried[right].rest
        # Just below the best value there may be a smaller one that costs the same.
        if left < middle < right and (estimate < enough or right == best):
            promising.append((estimate, middle))
    return [middle for _, middle in sorted(promising)]
