"""What it is worth to hold a file for one more slot, given its odds and the prices to come."""

from typing import NamedTuple

import numpy as np

import cachebench as cb

from ...arrays import Floats

# Three equally likely prices this many deviations apart have the variance that was seen.
APART = 1.5**0.5


class Outlook(NamedTuple):
    """Each file's expected price, the noise as a share of it, and a penalty a unit of size."""

    expected: Floats
    spread: float
    penalty: float


class Horizon(NamedTuple):
    gamma: float
    slots_left: int


@cb.kernel()
def solve_worth(
    popularity: Floats, sizes: Floats, storage: Outlook, fetch: Outlook, horizon: Horizon
) -> Floats:
    """Solves Δ = γ (p E[λ] + (1 − p) E[min(λ, (Δ − ρ)⁺)]) by bisection, then a secant."""
    worth, (gamma, slots_left) = np.empty(len(sizes)), horizon
    for f in range(len(sizes)):
        p, to_store, to_fetch = popularity[f], storage.expected[f], max(0.0, fetch.expected[f])
        fetch_step = min(1.0, APART * fetch.spread) * to_fetch
        storage_step = APART * storage.spread * abs(to_store)
        to_store += storage.penalty * sizes[f]
        to_fetch += fetch.penalty * sizes[f]
        low, high = gamma * p * to_fetch, gamma * to_fetch
        if low > to_store - storage_step:
            below = above = 0.0
            for i in range(7):
                trial = low if i == 0 else high if i == 1 else (low + high) / 2
                kept = 0.0
                for k in range(-1, 2):
                    gain = max(0.0, trial - to_store - k * storage_step)
                    kept += min(gain, to_fetch - fetch_step) + min(gain, to_fetch)
                    kept += min(gain, to_fetch + fetch_step)
                surplus = gamma * (p * to_fetch + (1 - p) * kept / 9) - trial
                if i == 0 or (i > 1 and surplus > 0):
                    low, below = trial, surplus
                else:
                    high, above = trial, surplus
            if below > above:
                low += (high - low) * below / (below - above)
        worth[f] = min(low, slots_left * (p * to_fetch + max(0.0, -to_store)))
    return worth
