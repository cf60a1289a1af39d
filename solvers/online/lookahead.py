"""The policy that the online bound suggests."""

import numpy as np

import cachebench as cb

from ..arrays import Mask
from ..bounds.penalties import penalties_of
from ..choosing import gain_per_size
from .backhaul import keep_backhaul
from .budgets import RemainingBudgets
from .relaxation import Relaxation


@cb.register("lookahead")
class Lookahead(cb.Policy):
    """Acts on the value functions of the online bound, and fills the cache by gain per size.

    This is the project's own policy for a known distribution. It prices the limits by Lagrange
    multipliers, which leaves a small dynamic program for each file.
    """

    needs_distribution = True

    def __init__(self, setup: cb.Setup) -> None:
        self.setup, self.remaining, relaxation = setup, RemainingBudgets(setup), Relaxation(setup)
        ascent = relaxation.climb(cb.Deadline())
        relaxation.respond(ascent.penalties)
        weights = np.maximum(relaxation.weights, 1e-250)
        self.worth = relaxation.worth
        self.worth /= weights[:, None]
        # Room that this slot leaves unused is lost, so only the long-run limits charge for it.
        long_run = [budget for budget in setup.budgets if budget.weights is not None]
        self.penalties = np.array(penalties_of(long_run, ascent.multipliers, setup.slots)) / weights

    def decide(self, slot: cb.Slot) -> Mask:
        density = gain_per_size(self.setup, slot, self.worth[slot.t], *self.penalties[:, slot.t])
        if self.setup.limits.backhaul is not None:
            popularity = self.setup.distribution.popularity_at(slot.t + 1)
            density = keep_backhaul(self.setup, slot.t, density, popularity, 0.0)
        keep = self.setup.fit(
            (density >= 0) & self.remaining.affordable(density, slot.t), density, slot
        )
        self.remaining.spend(slot, keep)
        return keep
