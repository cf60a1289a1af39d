"""Stays that a plan may take or leave, each whatever it does with the others."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Mask, Multipliers
from .steps import Steps


class Stays(NamedTuple):
    """Stay g holds `file[g]` after the steps `start[g]` to `stop[g]` - 1, and saves `saving[g]`.

    `use` has a row for each long-run limit, and `left` is what an empty cache leaves of each.
    """

    file: Ints
    start: Ints
    stop: Ints
    size: Floats
    saving: Floats
    use: Floats
    left: Floats

    def only(self, chosen: Mask | Ints | slice) -> "Stays":
        file, start, stop, size, saving, use, left = self
        ends = file[chosen], start[chosen], stop[chosen]
        return Stays(*ends, size[chosen], saving[chosen], use[:, chosen], left)

    def worth(self, steps: Steps, multipliers: Multipliers) -> Floats:
        """The savings, with the long-run limits priced in."""
        prices = [multipliers[b.name][0] for b in steps.budgets if b.weights is not None]
        return self.saving - np.array(prices) @ self.use if prices else self.saving


def tail_sums(values: Floats) -> Floats:
    """With a last row of 0. From the end, so that a discounted tail is not lost."""
    tail = np.zeros((len(values) + 1, *values.shape[1:]))
    np.cumsum(values[::-1], axis=0, out=tail[-2::-1])
    return tail


def over(by_step: Floats, start: Ints, stop: Ints) -> Floats:
    tail = tail_sums(by_step)
    total: Floats = tail[start] - tail[stop]
    return total


def storage_cost(steps: Steps, file: Ints, start: Ints, stop: Ints) -> Floats:
    price, cost = steps.instance.storage_price, np.zeros(len(file))
    for column, factor in enumerate((price.sizes, np.ones(len(price.sizes)))):
        if price.by_slot[:, column].any():
            by_step = steps.storage_weights * price.by_slot[steps.storage_slot, column]
            cost += over(by_step, start, stop) * factor[file]
    if price.by_file.any():
        cost += over(steps.storage_weights, start, stop) * price.by_file[file]
    if price.by_cell.size:
        tail = tail_sums(steps.storage_weights[:, None] * price.by_cell)
        cost += tail[start, file] - tail[stop, file]
    return cost
