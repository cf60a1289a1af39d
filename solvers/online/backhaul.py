"""Misses cannot be refused, so a limit on a slot's traffic is kept by what is held before it."""

import numpy as np

import cachebench as cb

from ..arrays import Floats

# The odds of any overflow in a whole run, by a normal approximation.
RISK = 0.002


def keep_backhaul(
    setup: cb.Setup, t: int, density: Floats, popularity: Floats, penalty: float
) -> Floats:
    """Raise `density` to `penalty` for the cheapest files that make the next slot's misses fit."""
    link = setup.limits.backhaul
    if link is None or t + 1 == setup.slots:
        return density
    left_out = np.flatnonzero(density < penalty)
    with np.errstate(divide="ignore"):
        loss = (penalty - density[left_out]) / popularity[left_out]
    files = left_out[np.argsort(-loss, kind="stable")]
    sizes, p = setup.sizes[files], popularity[files]
    deviations = np.sqrt(2 * np.log(setup.slots / RISK) * np.cumsum(sizes**2 * p * (1 - p)))
    misses = np.minimum(np.cumsum(sizes * p) + deviations, np.cumsum(sizes * (p > 0)))
    raised = density.copy()
    raised[files[(misses > link[t + 1]) & (density[files] > -np.inf)]] = penalty
    return raised
