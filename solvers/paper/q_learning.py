"""Algorithm 2."""

from typing import Annotated

import cachebench as cb

from ..arrays import Mask
from ..choosing import Gamma, default_gamma
from .factors import COST_TO_GO, PRINTED_GREEDY, Factors, Schedule

Rate = Annotated[float, cb.Between(0, 1)] | None
Decay = Annotated[float, cb.Between(0)] | None

PRINTED = Schedule(epsilon=0.01, epsilon_decay=0.0, beta=0.3, beta_decay=0.0)
TUNED = Schedule(epsilon=0.01, epsilon_decay=0.05, beta=0.5, beta_decay=0.02)


def schedule(
    default: Schedule,
    epsilon: float | None,
    epsilon_decay: float | None,
    beta: float | None,
    beta_decay: float | None,
) -> Schedule:
    """A rate that is given stays constant, unless its decay is given too."""

    def pair(rate: float | None, decay: float | None, usual: tuple[float, ...]) -> list[float]:
        if rate is not None:
            return [rate, decay or 0.0]
        return [usual[0], usual[1] if decay is None else decay]

    return Schedule(
        *pair(epsilon, epsilon_decay, default[:2]), *pair(beta, beta_decay, default[2:])
    )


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
        self.setup = setup
        rates = schedule(PRINTED if as_printed else TUNED, epsilon, epsilon_decay, beta, beta_decay)
        target = PRINTED_GREEDY if as_printed else COST_TO_GO
        self.factors = Factors(setup, target, default_gamma(setup, gamma), rates)

    def decide(self, slot: cb.Slot) -> Mask:
        wanted = self.factors.choose(slot, (0.0, 0.0, 0.0), clears=False)
        keep = self.setup.fit(wanted, self.factors.density, slot)
        self.factors.remember(keep, keep)
        return keep
