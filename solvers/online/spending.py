"""Prices for the limits, learned from how the budgets are being spent."""

import numpy as np

import cachebench as cb

from ..arrays import Floats, Mask
from ..choosing import clearing_price

STEP = 0.05
TRAFFIC_STEP = 0.3
HEADROOM = 0.7


class Spending:
    """`crowding` is the rent expected for room in later slots. The two tolls apply now as well."""

    def __init__(self, setup: cb.Setup) -> None:
        self.setup = setup
        self.crowding = self.per_stored = self.per_fetched = 0.0
        self.long_run = [
            (budget.resource, budget.weights, np.cumsum(budget.weights[::-1])[::-1])
            for budget in setup.budgets
            if budget.weights is not None
        ]
        self.left = [float(b.amount[0]) for b in setup.budgets if b.weights is not None]

    def _pace(self, resource: str, t: int, at_once: bool = False) -> float:
        """The load that uses up the tightest budget evenly from slot t on, or all at once."""
        return min(
            (
                max(0.0, left) / float(weights[t] if at_once else rest[t])
                for left, (kind, weights, rest) in zip(self.left, self.long_run, strict=True)
                if kind == resource and weights[t] > 1e-12 * rest[0]
            ),
            default=np.inf,
        )

    def choose(self, slot: cb.Slot, density: Floats) -> Mask:
        """`density` is the gain per size before `per_stored`."""
        setup, sizes, t = self.setup, self.setup.sizes, slot.t
        step, toll = max(STEP, 1 / (t + 4)), 0.0
        if (pace := self._pace("occupancy", t)) < np.inf:
            even = max(0.0, clearing_price(density, sizes, pace))
            self.per_stored += (1.0 if t == 0 else step) * (even - self.per_stored)
            toll = (self.per_stored + even) / 2
        most = self._pace("occupancy", t, at_once=True)
        cut = clearing_price(density, sizes, most) if most < np.inf else -1.0
        keep = setup.fit((density >= toll) & (density > cut), density, slot)
        if setup.room < np.inf:
            rent = max(0.0, clearing_price(density, sizes, setup.room) - toll)
            self.crowding += step * (rent - self.crowding)
        self._spend(slot, keep)
        return keep

    def _spend(self, slot: cb.Slot, keep: Mask) -> None:
        sizes, t, link = self.setup.sizes, slot.t, self.setup.limits.backhaul
        pace = min(self._pace("traffic", t), np.inf if link is None else HEADROOM * link[t])
        if not self.long_run and link is None:
            return
        traffic = float(sizes @ ((slot.requested | keep) & ~slot.cached))
        if pace < np.inf:
            excess = (traffic - pace) / max(pace, traffic, sizes.mean())
            unit = (slot.fetch_price.sum() + np.abs(slot.storage_price).sum()) / sizes.sum()
            self.per_fetched = max(0.0, self.per_fetched + TRAFFIC_STEP * unit * excess)
        for i, (kind, weights, _) in enumerate(self.long_run):
            self.left[i] -= weights[t] * (traffic if kind == "traffic" else float(sizes @ keep))
