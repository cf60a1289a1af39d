"""The size that an eviction policy fills up to."""

import cachebench as cb


def steady_room(setup: cb.Setup) -> float:
    """The largest constant occupancy that keeps every limit on storage."""
    long_run = [
        float(budget.amount[0] / budget.weights.sum()) * (1 + 1e-12)
        for budget in setup.budgets
        if budget.resource == "occupancy" and budget.weights is not None
    ]
    return min([setup.room, *long_run])
