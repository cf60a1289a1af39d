"""The parameters of Algorithm 2. Its steps are in `consistent` and `printed`."""

import cachebench as cb

from ...arrays import Mask
from ...candidates import Candidates
from ...choosing import Gamma, default_gamma
from . import consistent, factors, printed
from .schedules import PRINTED, TUNED, Decay, Rate


@cb.register("q-learning")
class QLearning(cb.Policy):
    """ε-greedy Q-learning for each file alone. It does not price the limits."""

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
