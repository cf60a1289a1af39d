"""One slot of a file's stochastic recursion, for all files at once.

With Δ the worth of ending the slot with the file, and U the cost to go without it:

    V1 = U - E[(Δ - ρ)⁺]
    V0 = U + p (E[λ] - E[(Δ - ρ)⁺]) - (1 - p) E[(Δ - ρ - λ)⁺]
"""

from typing import NamedTuple

import numpy as np

import cachebench as cb

from .arrays import Floats

KEEP_GAIN, PREFETCH_GAIN, KEEP_ODDS, PREFETCH_ODDS = range(4)


class Law(NamedTuple):
    """Each file's popularity, and its equally likely prices as (outcomes, files) arrays."""

    popularity: Floats
    storage: Floats
    fetch: Floats

    @classmethod
    def at(cls, distribution: cb.Distribution, t: int) -> "Law":
        prices = distribution.storage_price.at(t), distribution.fetch_price.at(t)
        return cls(distribution.popularity_at(t).copy(), *prices)


def slot_costs(law: Law, worth: Floats) -> tuple[Floats, Floats]:
    """V0 - U and V1 - U."""
    means = expectations(worth, law.storage, law.fetch)
    keep, p = means[KEEP_GAIN], law.popularity
    return p * (law.fetch.mean(axis=0) - keep) - (1 - p) * means[PREFETCH_GAIN], -keep


@cb.kernel()
def expectations(worth: Floats, storage: Floats, fetch: Floats) -> Floats:
    """The mean gain of keeping and of prefetching where they pay, and the odds that they do."""
    files = len(worth)
    means, gain = np.zeros((4, files)), np.empty(files)
    keep, prefetch, keep_odds, prefetch_odds = means[0], means[1], means[2], means[3]
    one, pair = 1 / len(storage), 1 / (len(storage) * len(fetch))
    for k in range(len(storage)):
        to_store = storage[k]
        for f in range(files):
            gain[f] = worth[f] - to_store[f]
            keep[f] += one * gain[f] if gain[f] >= 0 else 0.0
            keep_odds[f] += one if gain[f] >= 0 else 0.0
        for j in range(len(fetch)):
            to_fetch = fetch[j]
            for f in range(files):
                net = gain[f] - to_fetch[f]
                prefetch[f] += pair * net if net >= 0 else 0.0
                prefetch_odds[f] += pair if net >= 0 else 0.0
    return means
