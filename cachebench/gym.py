"""Any instance as a Gymnasium environment. It needs the extra [gym]."""

from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Mask
from .describing.targets import Settings, TargetLike, announce, only_recipe
from .problem.billing.referee import Referee
from .problem.checks import LARGEST_VALUE
from .solving.policy import Policy, Setup, Slot

try:
    import gymnasium
except ImportError:
    raise ImportError("cachebench.gym needs Gymnasium; install the extra [gym]") from None

__all__ = ["AgentPolicy", "CachingEnv"]

Observation = dict[str, Any]
# Seeds that the environment draws for itself lie above any that results are published for.
FIRST_TRAINING_SEED = 2**24


class CachingEnv(gymnasium.Env[Observation, Any]):
    """An action is one bit a file, thinned by `Setup.fit` in index order where it does not fit.

    A reward is minus the slot's discounted cost. The last step's info holds the referee's `score`.
    `reset(seed=n)` plays the trajectory that `run` gives seed n.
    """

    def __init__(self, target: TargetLike, *, settings: Settings = None) -> None:
        self._recipe = only_recipe(target, settings)
        self.instance, notes = self._recipe.build(0)
        announce(self.instance.name, notes)
        files, spaces = self.instance.files, gymnasium.spaces
        self.action_space = spaces.MultiBinary(files)
        self.observation_space = spaces.Dict(
            t=spaces.Discrete(self.instance.slots + 1),
            requested=spaces.MultiBinary(files),
            cached=spaces.MultiBinary(files),
            sizes=spaces.Box(0, LARGEST_VALUE, (files,), np.float64),
            storage_price=spaces.Box(-LARGEST_VALUE, LARGEST_VALUE, (files,), np.float64),
            fetch_price=spaces.Box(0, LARGEST_VALUE, (files,), np.float64),
        )
        self._slot: Slot | None = None
        self._referee = Referee(self.instance)  # It refuses a per-request instance.

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        if self._recipe.random:
            drawn = int(self.np_random.integers(FIRST_TRAINING_SEED, 2**62))
            self.instance = self._recipe.build(drawn if seed is None else seed)[0]
        self._setup, self._referee = Setup(self.instance), Referee(self.instance)
        self._slot = Slot(0, *self._referee.reveal())
        return _observation(self._setup, self._slot), {}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if self._slot is None:
            raise gymnasium.error.ResetNeeded("no episode is under way; call reset")
        referee = self._referee
        reward = -referee.step(self._setup.fit(action, slot=self._slot))
        if referee.t < self.instance.slots:
            self._slot = Slot(referee.t, *referee.reveal())
            return _observation(self._setup, self._slot), reward, False, False, {}
        nothing, self._slot = np.zeros(self.instance.files), None
        end = Slot(referee.t, nothing > 0, referee.cached, nothing, nothing)
        return _observation(self._setup, end), reward, True, False, {"score": referee.score()}


class AgentPolicy(Policy):
    """Scores a trained agent as a policy: `act` gets and returns what `CachingEnv` does."""

    @abstractmethod
    def act(self, observation: Observation) -> ArrayLike: ...

    def decide(self, slot: Slot) -> Mask:
        return self.setup.fit(self.act(_observation(self.setup, slot)), slot=slot)


def _observation(setup: Setup, slot: Slot) -> Observation:
    return {
        "t": np.int64(slot.t),
        "requested": slot.requested.astype(np.int8),
        "cached": slot.cached.astype(np.int8),
        "sizes": setup.sizes.copy(),
        "storage_price": slot.storage_price.copy(),
        "fetch_price": slot.fetch_price.copy(),
    }
