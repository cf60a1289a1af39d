"""How often the Q-learners explore, and how far they step."""

from typing import Annotated, NamedTuple

import cachebench as cb

Rate = Annotated[float, cb.Between(0, 1)] | None
Decay = Annotated[float, cb.Between(0)] | None


class Schedule(NamedTuple):
    """ε_t = epsilon / (1 + epsilon_decay t), and β_n = beta / (1 + beta_decay (n − 1))."""

    epsilon: float
    epsilon_decay: float
    beta: float
    beta_decay: float

    def epsilon_at(self, t: int) -> float:
        return self.epsilon / (1 + self.epsilon_decay * t)

    def with_epsilon(self, rate: Rate, decay: Decay) -> "Schedule":
        return Schedule(*_given(rate, decay, self[:2]), *self[2:])

    def with_beta(self, rate: Rate, decay: Decay) -> "Schedule":
        return Schedule(*self[:2], *_given(rate, decay, self[2:]))


PRINTED = Schedule(epsilon=0.01, epsilon_decay=0.0, beta=0.3, beta_decay=0.0)
TUNED = Schedule(epsilon=0.01, epsilon_decay=0.05, beta=0.5, beta_decay=0.02)
# When c7's price falls again, only exploration shows a learner that dropping a file pays again.
EXPLORING = TUNED._replace(epsilon=0.02, epsilon_decay=0.0)


def _given(rate: Rate, decay: Decay, usual: tuple[float, float]) -> tuple[float, float]:
    """A rate that is given stays constant, unless its decay is given too."""
    if rate is not None:
        return float(rate), float(decay or 0)
    return usual[0], usual[1] if decay is None else float(decay)
