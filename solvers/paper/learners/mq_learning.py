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
    """Q-learning on prices that the limits raise. `pricing` is auto, none, or as in c5+c7."""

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
