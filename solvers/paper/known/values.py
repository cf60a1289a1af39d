"""Three ways to the stationary value functions V0 and V1, from a known law."""

from collections.abc import Callable

import numpy as np

import cachebench as cb

from ...arrays import Floats
from ...bellman import Law, slot_costs

Values = tuple[Floats, Floats]
PRECISION = 1e-13
MOST_SWEEPS = 100_000


def by_iteration(law: Law, gamma: float) -> Values:
    """Algorithm 1."""
    absent, present = _iterate(*law, float(gamma))
    return absent, present


@cb.kernel()
def _iterate(popularity: Floats, storage: Floats, fetch: Floats, gamma: float) -> Floats:
    values = np.empty((2, len(popularity)))
    for f in range(len(popularity)):
        p, mean_fetch, least_fetch = popularity[f], 0.0, np.inf
        for j in range(len(fetch)):
            mean_fetch += fetch[j, f] / len(fetch)
            least_fetch = min(least_fetch, fetch[j, f])
        absent = difference = rise = 0.0
        for _ in range(MOST_SWEEPS):
            keep = prefetch = 0.0
            for k in range(len(storage)):
                gain = gamma * difference - storage[k, f]
                keep += max(0.0, gain) / len(storage)
                for j in range(len(fetch) if gain > least_fetch else 0):
                    prefetch += max(0.0, gain - fetch[j, f])
            prefetch /= len(storage) * len(fetch)
            rise = p * (mean_fetch - keep) - (1 - p) * prefetch - (1 - gamma) * absent
            before, difference = difference, p * mean_fetch + (1 - p) * (keep - prefetch)
            absent += rise
            if abs(difference - before) <= PRECISION * (mean_fetch + keep):
                break
        # Both values now rise alike, by a geometric series.
        values[0, f] = absent + gamma / (1 - gamma) * rise
        values[1, f] = values[0, f] - difference
    return values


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
