"""What is left of each long-run budget on this trajectory."""

import numpy as np

import cachebench as cb

from ..arrays import Floats, Mask
from ..choosing import clearing_price


class RemainingBudgets:
    def __init__(self, setup: cb.Setup) -> None:
        self.sizes = setup.sizes
        self.budgets = [
            (budget.resource, budget.weights, np.cumsum(budget.weights[::-1])[::-1])
            for budget in setup.budgets
            if budget.weights is not None
        ]
        self.left = [float(b.amount[0]) for b in setup.budgets if b.weights is not None]

    def pace(self, resource: str, t: int, at_once: bool = False) -> float:
        """The load that uses up the tightest budget evenly from slot t on, or all at once."""
        return min(
            (
                max(0.0, left) / float(weights[t] if at_once else rest[t])
                for left, (kind, weights, rest) in zip(self.left, self.budgets, strict=True)
                if kind == resource and weights[t] > 1e-12 * rest[0]
            ),
            default=np.inf,
        )

    def affordable(self, density: Floats, t: int) -> Mask:
        """The files of most gain per size that the budgets on storage can still pay for."""
        most = self.pace("occupancy", t, at_once=True)
        return density > (clearing_price(density, self.sizes, most) if most < np.inf else -np.inf)

    def spend(self, slot: cb.Slot, keep: Mask) -> None:
        for i, (kind, weights, _) in enumerate(self.budgets):
            used = (slot.requested | keep) & ~slot.cached if kind == "traffic" else keep
            self.left[i] -= weights[slot.t] * float(self.sizes @ used)
