"""The parameters of Algorithm 2. Its steps are in `consistent` and `printed`."""

import cachebench as cb

from ...arrays import Mask
from ...candidates import Candidates
from ...choosing import Gamma, default_gamma
from . import consistent, factors, printed
from .schedules import PRINTED, TUNED, Decay, Rate


@cb.register("q-learning")
class QLearning(cb.Policy):
    """ε-greedy Q-learning for each file alone. It learns without regard to the limits.

    Algorithm 2 of Sadeghi, Sheikholeslami, Marques and Giannakis, "Reinforcement learning for
    adaptive caching with dynamic storage pricing", 2019.

    Args:
        as_printed: Follow the printed rule, which counts each slot's cost twice. The default counts
            it once.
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
        epsilon: Rate = None,
        epsilon_decay: Decay = None,
        beta: Rate = None,
        beta_decay: Decay = None,
        gamma: Gamma = None,
    ) -> None:
        self.setup, self.candidates = setup, Candidates(setup)
        usual = PRINTED if as_printed else TUNED
        schedule = usual.with_epsilon(epsilon, epsilon_decay).with_beta(beta, beta_decay)
        form = printed.Algorithm2 if as_printed else consistent.Algorithm2
        self.steps = form(setup, schedule, float(default_gamma(setup, gamma)))

    def decide(self, slot: cb.Slot) -> Mask:
        if self.setup.per_request:
            factors.allow_only(self.steps.files, self.candidates.at(slot), self.setup)
        return self.steps.decide(slot)
