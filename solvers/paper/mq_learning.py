"""Algorithm 3."""

from typing import Annotated

import cachebench as cb

from ..arrays import Mask
from ..choosing import Gamma, default_gamma
from .factors import COST_TO_GO, PRINTED_MINIMUM, Factors
from .pricing import Pricing, Spelling, rules_for
from .q_learning import PRINTED, TUNED, Decay, Rate, schedule

# When c7's price falls again, only exploration shows a learner that dropping a file pays again.
EXPLORING = TUNED._replace(epsilon=0.02, epsilon_decay=0.0)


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
        self.setup, self.as_printed = setup, as_printed
        self.pricing = Pricing(setup, rules_for(setup.limits, pricing, as_printed), zeta)
        usual = EXPLORING if "c7" in self.pricing.rules else TUNED
        rates = schedule(PRINTED if as_printed else usual, epsilon, epsilon_decay, beta, beta_decay)
        target = PRINTED_MINIMUM if as_printed else COST_TO_GO
        self.factors = Factors(setup, target, default_gamma(setup, gamma), rates)

    def decide(self, slot: cb.Slot) -> Mask:
        factors, pricing = self.factors, self.pricing
        penalties = pricing.stored, pricing.admitted, pricing.fetched
        wanted = factors.choose(slot, penalties, clears="c4" in pricing.rules)
        rank = factors.ascending_rank() if self.as_printed else factors.density
        keep = self.setup.fit(wanted, rank, slot)
        factors.remember(keep, wanted)
        pricing.update(slot, wanted, keep)
        return keep
