"""Expected costs of one file in the paper's price model, computed rather than simulated."""

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats
from ...bellman import Law
from ..known.values import by_iteration

FACTORS = np.array([0.5, 0.75, 1, 1.25, 1.5])
GAMMA = 0.9


def law_of(popularity: ArrayLike, fetch: ArrayLike, storage: ArrayLike) -> Law:
    """One file for each setting of the three means."""
    p, fetch_mean, storage_mean = (
        np.array(values, dtype=np.float64).ravel()
        for values in np.broadcast_arrays(popularity, fetch, storage)
    )
    return Law(p, np.outer(FACTORS, storage_mean), np.outer(FACTORS, fetch_mean))


def optimal_cost(law: Law, gamma: float = GAMMA) -> Floats:
    return by_iteration(law, gamma)[0]


def caching_odds(law: Law) -> Floats:
    """The odds that the optimal policy keeps a file that is cached and requested."""
    absent, present = by_iteration(law, GAMMA)
    odds: Floats = (GAMMA * (absent - present) >= law.storage).mean(axis=0)
    return odds


def myopic_cost(law: Law, gamma: float) -> Floats:
    at_hand = np.array([[False, True], [True, True]])[..., None, None, None]
    return _cost(law, at_hand & (law.fetch[None] > law.storage[:, None]), gamma)


def greedy_cost(law: Law, worth: Floats) -> Floats:
    """Of the policy that caches where worth[requested, cached, file] covers the slot's price."""
    prefetch = np.array([[1.0, 0.0], [0.0, 0.0]])[..., None, None, None]
    price = law.storage[:, None] + prefetch * law.fetch[None]
    return _cost(law, worth[:, :, None, None] >= price, GAMMA)


def _cost(law: Law, keeps: ArrayLike, gamma: float) -> Floats:
    """The discounted cost from an empty cache; `keeps` is [requested, cached, ρ, λ, file]."""
    keep = np.asarray(keeps, dtype=np.bool_)
    requested, cached = np.indices((2, 2), dtype=np.int64)[..., None, None, None] > 0
    cost = keep * law.storage[:, None] + ((requested | keep) & ~cached) * law.fetch[None]
    odds = np.stack([1 - law.popularity, law.popularity])[:, None]
    (absent, present), (admit, stay) = (
        (odds * values.mean(axis=(2, 3))).sum(axis=0) for values in (cost, keep)
    )
    difference = (absent - present) / (1 - gamma * (stay - admit))
    total: Floats = (absent - gamma * admit * difference) / (1 - gamma)
    return total
