"""Algorithms 2 and 3, counting each slot's cost once. A factor C is the cost of later slots only.

The printed rule adds this slot's cost to a factor that already holds its mean.
"""

import numpy as np

import cachebench as cb

from ...arrays import Floats, Mask
from ...choosing import revealed
from . import factors
from .factors import NO_CLEARING, NO_SURCHARGES, Files, factors_now, gain, update
from .pricing import Pricing
from .schedules import Schedule


class Algorithm2:
    def __init__(self, setup: cb.Setup, schedule: Schedule, gamma: float) -> None:
        self.setup, self.schedule, self.gamma = setup, schedule, gamma
        self.files = factors.initial(setup)

    def decide(self, slot: cb.Slot) -> Mask:
        files, setup = self.files, self.setup
        # The requests and prices θ are revealed.
        factors.observe(files, revealed(slot), NO_SURCHARGES)
        # Update C toward γ min (wλ + aρ + C).
        gains = _update_by_cost_to_go(files, 0.0, self.gamma, self.schedule)
        # Choose the least wλ + aρ + C, or with odds ε at random.
        epsilon, uniform = self.schedule.epsilon_at(slot.t), setup.rng.random(len(files))
        wanted = factors.epsilon_greedy(gains, NO_CLEARING, epsilon, uniform)
        # The paper has one file and no limits; here the choice must fit.
        action = setup.fit(wanted, gains, slot)
        # Update the state.
        factors.take(files, action)
        return action


class Algorithm3:
    def __init__(self, setup: cb.Setup, schedule: Schedule, gamma: float, pricing: Pricing) -> None:
        self.setup, self.schedule, self.gamma, self.pricing = setup, schedule, gamma, pricing
        self.files = factors.initial(setup)

    def decide(self, slot: cb.Slot) -> Mask:
        files, setup, pricing = self.files, self.setup, self.pricing
        # The requests and prices θ are revealed, and the multipliers raise the prices.
        factors.observe(files, revealed(slot), pricing.surcharges)
        # Update C toward γ min (augmented cost + C), in which c4's multiplier counts too.
        clearing = max(0.0, pricing.clear(gains_now(files))) if "c4" in pricing.rules else 0.0
        gains = _update_by_cost_to_go(files, clearing, self.gamma, self.schedule)
        # Choose the least augmented cost + C, or with odds ε at random. C moved, so c4 clears anew.
        epsilon, uniform = self.schedule.epsilon_at(slot.t), setup.rng.random(len(files))
        wanted = factors.epsilon_greedy(gains, pricing.clear(gains), epsilon, uniform)
        # Project onto C4, in descending order of gain per size.
        action = setup.fit(wanted, gains, slot)
        # Update the dual variables, and the state.
        pricing.update(slot.t, files, wanted, action)
        factors.take(files, action)
        return action


@cb.kernel()
def _update_by_cost_to_go(
    files: Files, clearing: float, gamma: float, schedule: Schedule
) -> Floats:
    """Returns the gains under the new factors."""
    gains = np.empty(len(files))
    for f in range(len(files)):
        file = files[f]
        drop, keep = factors_now(file)
        keep_cost = file["keep_cost"] + clearing * file["size"]
        update(file, gamma * min(file["drop_cost"] + drop, keep_cost + keep), schedule)
        gains[f] = gain(file, 1.0)
    return gains


@cb.kernel()
def gains_now(files: Files) -> Floats:
    gains = np.empty(len(files))
    for f in range(len(files)):
        file = files[f]
        gains[f] = gain(file, 1.0)
    return gains
