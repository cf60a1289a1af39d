"""The parameters of Algorithm 3. Its steps are in `consistent` and `printed`."""

from typing import Annotated

import cachebench as cb

from ...arrays import Mask
from ...candidates import Candidates
from ...choosing import Gamma, default_gamma
from . import consistent, factors, printed
from .pricing import Pricing, Spelling, rules_for
from .schedules import EXPLORING, PRINTED, TUNED, Decay, Rate


@cb.register("mq-learning")
class MQLearning(cb.Policy):
    """Q-learning for each file, with a surcharge on storage or traffic that enforces the limits.

    Algorithm 3 of Sadeghi, Sheikholeslami, Marques and Giannakis, "Reinforcement learning for
    adaptive caching with dynamic storage pricing", 2019.

    Args:
        as_printed: Follow the printed rule, which counts each slot's cost twice. The default counts
            it once.
        pricing: Which of the paper's constraints get a surcharge: `c4` for `capacity`, `c5` for
            `mean_capacity`, `c6` for `stability` and `c7` for the backhauls. Join several with `+`.
            `auto` chooses by the instance's limits, and `none` adds no surcharge.
        zeta: The step by which a surcharge follows the excess over its limit. It has no unit.
        epsilon: The chance of a random action. If given, it stays constant unless its decay is too.
        epsilon_decay: In slot t the chance is epsilon / (1 + epsilon_decay t).
        beta: The learning rate. If given, it stays constant unless its decay is too.
        beta_decay: At a factor's n-th visit the rate is beta / (1 + beta_decay (n - 1)).
        gamma: The discount of later slots. By default it is the instance's, or 0.9 where that is 1.
    """

    def __init__(
        self,
        setup: cb.Setup,
        as_printed: bool = False,
        pricing: Annotated[str, Spelling()] = "auto",
        zeta: Annotated[float, cb.Between(0)] = 0.03,
        epsilon: Rate = None,
        epsilon_decay: Decay = None,
        beta: Rate = None,
        beta_decay: Decay = None,
        gamma: Gamma = None,
    ) -> None:
        self.setup, self.candidates = setup, Candidates(setup)
        self.pricing = Pricing(setup, rules_for(setup.limits, pricing, as_printed), zeta)
        usual = PRINTED if as_printed else EXPLORING if "c7" in self.pricing.rules else TUNED
        schedule = usual.with_epsilon(epsilon, epsilon_decay).with_beta(beta, beta_decay)
        form = printed.Algorithm3 if as_printed else consistent.Algorithm3
        self.steps = form(setup, schedule, float(default_gamma(setup, gamma)), self.pricing)

    def decide(self, slot: cb.Slot) -> Mask:
        if self.setup.per_request:
            factors.allow_only(self.steps.files, self.candidates.at(slot), self.setup)
        return self.steps.decide(slot)
