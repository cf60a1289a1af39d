"""The limits' Lagrange multipliers, turned into prices on storing and fetching."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

import cachebench as cb

from ..arrays import Floats, Mask, Multipliers


class Penalties(NamedTuple):
    """What a unit of size pays in each slot, in present value, to be stored and to be fetched."""

    storage: Floats
    fetch: Floats


class Response(NamedTuple):
    """The files' cheapest schedules under some penalties: their cost, and what they use."""

    cost: float
    occupancy: Floats
    traffic: Floats


def penalties_of(budgets: Iterable[cb.Budget], multipliers: Multipliers, slots: int) -> Penalties:
    penalties = Penalties(np.zeros(slots), np.zeros(slots))
    for budget in budgets:
        if budget.name in multipliers:
            penalty = penalties.storage if budget.resource == "occupancy" else penalties.fetch
            penalty += budget.by_slot(multipliers[budget.name])
    return penalties


def budget_value(budgets: Iterable[cb.Budget], multipliers: Multipliers) -> float:
    """What the budgets are worth at these multipliers."""
    return sum(float(np.sum(multipliers[b.name] * b.allowance)) for b in budgets)


def per_slot_room(budgets: Iterable[cb.Budget], name: str, slots: int) -> Floats:
    """A per-slot limit's allowance, or infinity where the instance has no such limit."""
    return next((b.allowance.copy() for b in budgets if b.name == name), np.full(slots, np.inf))


class LongRun(NamedTuple):
    """The long-run limits for kernels: row i weighs traffic or occupancy, up to `allowance[i]`."""

    weights: Floats
    on_traffic: Mask
    allowance: Floats

    @classmethod
    def of(cls, budgets: Iterable[cb.Budget], slots: int) -> "LongRun":
        rows = [budget for budget in budgets if budget.weights is not None]
        return cls(
            np.array([row.weights for row in rows], dtype=np.float64).reshape(len(rows), slots),
            np.array([row.resource == "traffic" for row in rows], dtype=np.bool_),
            # Half the referee's tolerance is left for sums that round differently there.
            np.array([(row.amount[0] + row.allowance[0]) / 2 for row in rows], dtype=np.float64),
        )
