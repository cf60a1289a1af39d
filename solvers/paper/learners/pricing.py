"""The Lagrange multipliers of the paper's constraints, each a surcharge on a unit of size.

A rule is named after its constraint: c4 is the capacity, c5 the mean capacity, c6 stability, and
c7 the backhaul.
"""

from typing import Any

import numpy as np

import cachebench as cb

from ...arrays import Floats, Mask
from ...choosing import Surcharges, clearing_price_near
from .factors import NO_CLEARING, Files

RULES = ("c4", "c5", "c6", "c7")
# c6's surcharge is paid on admission and refunded on eviction. Only the discount between the two
# deters a learner, so it needs a longer step.
DEPOSIT_STEP = 20
# Traffic is noisier than occupancy, and a multiplier that bounces off 0 leaves budget unused.
TRAFFIC_STEP = 0.5


class Spelling:
    """Refuses a misspelt `pricing` before any run starts."""

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        rule = f"({'|'.join(RULES)})"
        return handler(source) | {"pattern": rf"^(auto|none|{rule}(\+{rule})*)$"}


def rules_for(limits: cb.Limits, pricing: str | None, as_printed: bool) -> set[str]:
    storage = limits.capacity is not None or limits.mean_capacity is not None
    traffic = limits.backhaul is not None or limits.mean_backhaul is not None
    if pricing == "auto":
        chosen = {
            "c4": limits.capacity is not None and not as_printed,
            # As printed, Algorithm 3 treats a capacity as a limit on the mean, and then drops
            # whatever still does not fit.
            "c5": storage if as_printed else limits.mean_capacity is not None,
            "c6": limits.stability,
            "c7": traffic,
        }
        return {rule for rule in RULES if chosen[rule]}
    rules = set((pricing or "none").split("+")) - {"none"}
    for rule, able, needs in (
        ("c4", limits.capacity is not None, "a capacity"),
        ("c5", storage, "a mean_capacity or a capacity"),
        ("c7", traffic, "a backhaul or a mean_backhaul"),
    ):
        if rule in rules and not able:
            raise cb.Skip(f"pricing={rule} needs {needs}")
    return rules


class Pricing:
    """The step is `zeta` x the mean price of a unit of size / the budget, so it has no units."""

    def __init__(self, setup: cb.Setup, rules: set[str], zeta: float) -> None:
        self.sizes, self.rules, self.zeta = setup.sizes, rules, zeta
        self.room, self.clearing = setup.room, NO_CLEARING
        limits, self.total = setup.limits, float(setup.sizes.sum())
        self.surcharges, self.unit = Surcharges(), 0.0
        budgets = [b for b in (limits.mean_capacity, limits.capacity) if b is not None]
        self.storage_budget = min(budgets[0], self.total) if budgets else self.total
        links = [b for b in (limits.mean_backhaul, limits.backhaul) if b is not None]
        self.links = np.min(links, axis=0) if links else np.zeros(1)
        mean_size = self.total / len(self.sizes)
        self.storage_scale = max(self.storage_budget, mean_size)
        self.traffic_scale = max(float(self.links.mean()), mean_size)

    def clear(self, gains: Floats) -> float:
        """c4's multiplier: the least at which the greedy choice fits, found anew in each slot."""
        if "c4" in self.rules:
            self.clearing = clearing_price_near(gains, self.sizes, self.room, self.clearing)
        return self.clearing

    def update(self, t: int, files: Files, wanted: Mask, taken: Mask) -> None:
        """A step of dual ascent for each of c5, c6 and c7."""
        if self.rules <= {"c4"}:
            return
        prices, occupancy, growth, traffic = _totals(files, wanted, taken)
        self.unit += (prices / self.total - self.unit) / (t + 1)
        step = self.zeta * self.unit
        stored, admitted, fetched = self.surcharges
        if "c5" in self.rules:
            stored += step * (occupancy - self.storage_budget) / self.storage_scale
        if "c6" in self.rules:
            admitted += DEPOSIT_STEP * step * growth / self.storage_scale
        if "c7" in self.rules:
            fetched += TRAFFIC_STEP * step * (traffic - float(self.links[t])) / self.traffic_scale
        self.surcharges = Surcharges(max(0.0, stored), max(0.0, admitted), max(0.0, fetched))


@cb.kernel()
def _totals(files: Files, wanted: Mask, taken: Mask) -> tuple[float, float, float, float]:
    """Of the prices, and of the sizes wanted (Σσa), added (Σσ(a − s)) and fetched (Σσw)."""
    prices = occupancy = growth = traffic = 0.0
    for f in range(len(files)):
        file = files[f]
        r, s, a = file["state"] >> 2, file["state"] >> 1 & 1, 1 * taken[f]
        prices += file["prices"]
        occupancy += file["size"] * wanted[f]
        growth += file["size"] * (a - s)
        traffic += file["size"] * ((r | a) & ~s)
    return prices, occupancy, growth, traffic
