"""Three ways to the stationary value functions V0 and V1, from a known law."""

from collections.abc import Callable

import numpy as np

from ..arrays import Floats
from ..bellman import Law, slot_costs

Values = tuple[Floats, Floats]
PRECISION = 1e-13
MOST_SWEEPS = 100_000


def by_iteration(law: Law, gamma: float) -> Values:
    """Algorithm 1. Once both values move alike, the rest of their common rise is summed at once."""
    absent, present = np.zeros((2, len(law.popularity)))
    tolerance = PRECISION * (law.fetch.max(axis=0) + np.abs(law.storage).max(axis=0))
    for _ in range(MOST_SWEEPS):
        if_absent, if_present = slot_costs(law, gamma * (absent - present))
        rise = gamma * absent + if_absent - absent
        settled = np.abs(if_absent - if_present - (absent - present)) <= tolerance + 1e-15 * np.abs(
            absent
        )
        absent, present = gamma * absent + if_absent, gamma * absent + if_present
        if settled.all():
            break
    rest = gamma / (1 - gamma) * rise
    return absent + rest, present + rest


def directly(law: Law, gamma: float) -> Values:
    """The two equations' difference is one monotone equation in Δ, from 0 to γ E[λ]."""
    low, high = np.zeros(len(law.popularity)), gamma * law.fetch.mean(axis=0)
    for _ in range(56):
        worth = (low + high) / 2
        if_absent, if_present = slot_costs(law, worth)
        below = gamma * (if_absent - if_present) > worth
        low, high = np.where(below, worth, low), np.where(below, high, worth)
    absent = if_absent / (1 - gamma)
    return absent, gamma * absent + if_present


def q_factors(law: Law, gamma: float) -> Floats:
    """The eight useful factors, indexed [requested, cached, action, file].

    The next action depends on the next prices, so it is chosen inside the expectation.
    """
    mean_cost = _immediate(law.storage.mean(axis=0), law.fetch.mean(axis=0))
    factors = mean_cost.copy()
    tolerance = PRECISION * np.abs(mean_cost).max(axis=(0, 1, 2))
    for _ in range(MOST_SWEEPS):
        step = mean_cost + gamma * _values(law, factors - mean_cost) - factors
        factors += step
        if (np.ptp(step, axis=(0, 1, 2)) <= tolerance + 1e-15 * np.abs(factors[0, 0, 0])).all():
            break
    rest: Floats = gamma / (1 - gamma) * step[0, 0, 0]
    return factors + rest


def by_q_factors(law: Law, gamma: float) -> Values:
    mean_cost = _immediate(law.storage.mean(axis=0), law.fetch.mean(axis=0))
    absent, present = _values(law, q_factors(law, gamma) - mean_cost)
    return absent, present


def _immediate(storage: Floats, fetch: Floats) -> Floats:
    requested, cached, action = np.indices((2, 2, 2))[..., None]
    cost: Floats = action * storage + ((requested | action) & (1 - cached)) * fetch
    return cost


def _values(law: Law, to_go: Floats) -> Floats:
    best = sum(
        (_immediate(storage, fetch) + to_go).min(axis=2)
        for storage in law.storage
        for fetch in law.fetch
    ) / np.float64(len(law.storage) * len(law.fetch))
    values: Floats = (1 - law.popularity) * best[0] + law.popularity * best[1]  # type: ignore[index]
    return values


METHODS: dict[str, Callable[[Law, float], Values]] = {
    "iteration": by_iteration,
    "direct": directly,
    "q-factors": by_q_factors,
}
