"""Regret in two parts: the price of not knowing the future, and what a policy could still win.

Like relative regret, each is a share of its own seed's bound, averaged over the seeds.
"""

import math

import pandas as pd

from ..knowledge import WITHOUT_FORESIGHT
from .statistics import UNKNOWN, Estimate, over_seeds
from .trials import Trials


class Foresight:
    """One instance's runs, set against its online bound. `best` is the solver nearest to it."""

    def __init__(self, trials: Trials) -> None:
        self.trials = trials
        # The online bound speaks only of policies that keep the limits and see no future.
        self.runs = {
            solver: runs.assign(excess=excess)
            for solver, runs in trials.scored.items()
            if trials.knows(solver) in WITHOUT_FORESIGHT and trials.sound(solver)
            if (excess := self._excess(runs)) is not None
        }
        self.best = min(self.runs, key=lambda name: self.runs[name]["excess"].mean(), default=None)

    def _excess(self, runs: pd.DataFrame) -> "pd.Series[float] | None":
        """By seed, an estimate of the expected cost less the online bound."""
        if runs["online_bound"].isna().any() or runs["lower_bound"].isna().any():
            return None
        if runs["online_regret"].notna().all():
            return runs["online_regret"]
        # Format 1 has only the cost, and the cost of one trajectory estimates no mean.
        return None if self.trials.fixed else runs["cost"] - runs["online_bound"]

    def _share(self, values: "pd.Series[float]", bound: "pd.Series[float]") -> Estimate:
        shares = values / bound.abs().replace(0, math.nan)
        # Seeds on one trajectory say nothing of how other draws would go.
        return over_seeds([shares.mean()] if self.trials.fixed else shares)

    def above_online(self, solver: str) -> Estimate:
        runs = self.runs.get(solver)
        return UNKNOWN if runs is None else self._share(runs["excess"], runs["online_bound"])

    def winnable(self, solver: str) -> Estimate:
        """What lies above the higher of the two bounds, as a share of the clairvoyant one."""
        if (runs := self.runs.get(solver)) is None:
            return UNKNOWN
        above = self._share(runs["excess"], runs["lower_bound"])
        regret = over_seeds(runs["relative_regret"])
        return regret if regret.mean < above.mean else above

    def price(self) -> Estimate:
        """The least that not knowing the future costs, as a share of the optimum."""
        if self.best is None:
            bounds = self.trials.bounds
            level = bounds["online_bound"] * (math.nan if self.trials.fixed else 1)
            return self._share(level - bounds["upper_bound"], bounds["lower_bound"])
        # A run's cost less its excess is the online bound plus the luck of that seed's draws. The
        # optimum has much the same luck as the best policy, so subtracting it removes most noise.
        best = self.runs[self.best]
        return self._share(best["cost"] - best["excess"] - best["upper_bound"], best["lower_bound"])
