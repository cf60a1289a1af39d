"""Algorithms 2 and 3, as printed. A factor Q is the mean cost of its slot and of all later ones.

The paper's loop ends with the next slot's requests and prices, so a call starts with those steps.
"""

import numpy as np

import cachebench as cb

from ...arrays import Floats, Mask
from ...choosing import coarse, revealed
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
        # Update Q toward the last slot's cost + γ Q of the action that is now greedy.
        gains = _update_by_greedy_factor(files, self.gamma, self.schedule)
        # Choose the least wλ + aρ + γ Q, or with odds ε at random.
        epsilon, uniform = self.schedule.epsilon_at(slot.t), setup.rng.random(len(files))
        wanted = factors.epsilon_greedy(gains, NO_CLEARING, epsilon, uniform)
        # The paper has one file and no limits; here the choice must fit.
        action = setup.fit(wanted, gains, slot)
        # Incur its cost, and update the state.
        _incur(files, action, 0.0)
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
        # Update Q toward the last slot's augmented cost + γ min Q.
        gains = _update_by_least_factor(files, self.gamma, self.schedule)
        # Choose the least wλ + aρ + γ Q, or with odds ε at random.
        clearing = pricing.clear(gains)  # NO_CLEARING, unless the rule c4 is asked for.
        epsilon, uniform = self.schedule.epsilon_at(slot.t), setup.rng.random(len(files))
        wanted = factors.epsilon_greedy(gains, clearing, epsilon, uniform)
        # Incur the augmented cost of that choice.
        _incur(files, wanted, max(0.0, clearing))
        # Project onto C4, in ascending order of Q.
        action = setup.fit(wanted, _lowest_factor_first(files), slot)
        # Update the dual variables, and the state.
        pricing.update(slot.t, files, wanted, action)
        factors.take(files, action)
        return action


@cb.kernel()
def _update_by_greedy_factor(files: Files, gamma: float, schedule: Schedule) -> Floats:
    """Returns the gains under the new factors."""
    gains = np.empty(len(files))
    for f in range(len(files)):
        file = files[f]
        drop, keep = factors_now(file)
        greedy = keep if gain(file, gamma) >= 0 else drop
        update(file, file["incurred"] + gamma * greedy, schedule)
        gains[f] = gain(file, gamma)
    return gains


@cb.kernel()
def _update_by_least_factor(files: Files, gamma: float, schedule: Schedule) -> Floats:
    """Returns the gains under the new factors."""
    gains = np.empty(len(files))
    for f in range(len(files)):
        file = files[f]
        drop, keep = factors_now(file)
        update(file, file["incurred"] + gamma * min(drop, keep), schedule)
        gains[f] = gain(file, gamma)
    return gains


@cb.kernel()
def _incur(files: Files, action: Mask, clearing: float) -> None:
    for f in range(len(files)):
        file = files[f]
        keep, drop = file["keep_cost"] + clearing * file["size"], file["drop_cost"]
        file["incurred"] = keep if action[f] else drop


@cb.kernel()
def _lowest_factor_first(files: Files) -> Floats:
    priority = np.empty(len(files))
    for f in range(len(files)):
        file = files[f]
        priority[f] = -coarse(file["factors"][file["state"] + 1])
    return priority
