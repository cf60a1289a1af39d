"""Algorithm 1, with a fixed surcharge on storage where the mean occupancy is limited (C5)."""

import itertools
from typing import Literal

import numpy as np

import cachebench as cb

from ...arrays import Floats
from ...bellman import KEEP_ODDS, PREFETCH_ODDS, Law, expectations
from ...choosing import Gamma
from .stationary import Stationary
from .values import METHODS


@cb.register("value-iteration")
class ValueIteration(Stationary):
    """The best stationary policy for each file alone, from the known distribution.

    Algorithm 1 of Sadeghi, Sheikholeslami, Marques and Giannakis, "Reinforcement learning for
    adaptive caching with dynamic storage pricing", 2019.

    Args:
        gamma: The discount of later slots. By default it is the instance's, or 0.9 where that is 1.
        method: `iteration` is the paper's loop. `direct` solves the same two equations by
            bisection, and `q-factors` iterates the Q-factors.
        pricing: `c5` adds a fixed price on storage that keeps the mean occupancy within the limit.
            `auto` does so only under a `mean_capacity`, and `none` never.
    """

    def __init__(
        self,
        setup: cb.Setup,
        gamma: Gamma = None,
        method: Literal["iteration", "direct", "q-factors"] = "iteration",
        pricing: Literal["auto", "none", "c5"] | None = "auto",
    ) -> None:
        super().__init__(setup, gamma)
        self.values = METHODS[method]
        budget = setup.limits.mean_capacity
        if pricing == "c5" and budget is None:
            budget = setup.limits.capacity
            if budget is None:
                raise cb.Skip("pricing=c5 needs a mean_capacity or a capacity")
        if budget is not None and pricing in ("auto", "c5"):
            self.penalty = self._dual_penalty(budget)

    def worth_under(self, law: Law) -> Floats:
        absent, present = self.values(law, self.gamma)
        return self.gamma * (absent - present)

    def _dual_penalty(self, budget: float) -> float:
        """The least μ at which the expected mean occupancy keeps the budget."""
        if self._mean_occupancy(0.0) <= budget:
            return 0.0
        laws = (self.law(t, 0.0) for t in self.changes)
        sizes = self.setup.sizes
        high = 2 * max(((w.fetch.max(axis=0) - w.storage.min(axis=0)) / sizes).max() for w in laws)
        low = 1e-9 * high
        for _ in range(22):
            middle = np.sqrt(low) * np.sqrt(high)
            low, high = (middle, high) if self._mean_occupancy(middle) > budget else (low, middle)
        return float(high)

    def _mean_occupancy(self, penalty: float) -> float:
        setup, total = self.setup, 0.0
        weights, held = setup.discount ** np.arange(setup.slots), 1.0 * setup.initial
        sizes = setup.sizes * (setup.sizes <= setup.room)
        for start, stop in itertools.pairwise([*sorted(self.changes), setup.slots]):
            law = self.law(start, penalty)
            odds = expectations(self.worth_under(law), law.storage, law.fetch)
            keep, p = odds[KEEP_ODDS], law.popularity
            admit = p * keep + (1 - p) * odds[PREFETCH_ODDS]
            for weight in weights[start:stop]:
                held = held * keep + (1 - held) * admit
                total += weight * (held @ sizes)
        return float(total / weights.sum())
