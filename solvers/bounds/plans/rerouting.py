"""Mends and improves a plan under any mix of limits, by giving one file at a time its best path."""

from typing import NamedTuple

import numpy as np

import cachebench as cb

from ...arrays import Floats, Ints, Mask, Multipliers, Parts
from ..cells import Cells, Grid
from ..penalties import LongRun, Penalties, penalties_of, per_slot_room


class Routes(NamedTuple):
    """`held` and `requested` are (files, slots). `load` and `room` are occupancy, then traffic."""

    held: Mask
    requested: Mask
    load: Floats
    room: Floats
    long_run: LongRun


def reroute(
    cells: Cells,
    plan: cb.Plan,
    multipliers: Multipliers,
    unit: float,
    sweeps: int,
    deadline: cb.Deadline,
) -> cb.Plan:
    """The result may still break a limit; the referee decides."""
    instance = cells.instance
    budgets, slots = instance.budgets, instance.slots
    score = cb.evaluate(instance, plan)
    routes = Routes(
        np.ascontiguousarray(plan.dense().T),
        np.ascontiguousarray(instance.requests.dense().T),
        np.stack([score.occupancy, score.traffic]),
        np.stack([per_slot_room(budgets, name, slots) for name in ("capacity", "backhaul")]),
        LongRun.of(budgets, slots),
    )
    rng = np.random.default_rng(0)
    prices = {name: values.copy() for name, values in multipliers.items()}
    per_size = unit * np.maximum(instance.weights, 1e-300)
    # An overfull slot grows dearer with every sweep, until enough files have left it.
    steps = {budget.name: 1e-4 if budget.weights is not None else 1e-2 for budget in budgets}
    for sweep in range(sweeps):
        over = {b.name: b.use(*routes.load) > b.allowance for b in budgets}
        if not any(rows.any() for rows in over.values()) or not deadline.remaining:
            break
        for budget in budgets:
            if over[budget.name].any():
                scale = per_size if budget.weights is None else unit
                prices[budget.name] += steps[budget.name] * scale * over[budget.name]
                steps[budget.name] *= 1.15 if budget.weights is None else 1.6
        crowding = 0.2 * 1.25**sweep * per_size
        order = rng.permutation(instance.files)
        _sweep(cells.grid, routes, penalties_of(budgets, prices, slots), crowding, order)
        if sweep % 8 == 7:  # Sums of sizes that are not integers drift.
            score = cb.evaluate(instance, routes.held.T)
            routes.load[:] = score.occupancy, score.traffic
    # Then spend what is left of the budgets, on the best uses first.
    long_run = [budget for budget in budgets if budget.weights is not None]
    for share in (1, 0.9999, 0.999, 0.99, 0.9, 0.5, 0) if long_run else (0, 0):
        if deadline.remaining:
            penalties = penalties_of(
                long_run, {k: share * v for k, v in multipliers.items()}, slots
            )
            _sweep(cells.grid, routes, penalties, np.zeros(0), rng.permutation(instance.files))
    return cb.Plan.of(np.ascontiguousarray(routes.held.T))


@cb.kernel()
def _column(out: Floats, f: int, size: float, weights: Floats, parts: Parts) -> None:
    by_slot, by_file, by_cell = parts
    for t in range(len(out)):
        cell = by_cell[t, f] if by_cell.size else 0.0
        out[t] = weights[t] * (by_slot[t, 0] * size + by_slot[t, 1] + by_file[f] + cell)


@cb.kernel()
def _usage(out: Floats, held: Mask, requested: Mask, present: bool, size: float) -> None:
    for t in range(len(held)):
        out[0, t] = size * held[t]
        out[1, t] = size * ((requested[t] | held[t]) & (not present))
        present = held[t]


@cb.kernel()
def _best_path(path: Mask, price: Floats, requested: Mask, present: bool, choice: Mask) -> None:
    absent_cost = present_cost = 0.0
    for t in range(len(path) - 1, -1, -1):
        hold, drop = price[0, t] + present_cost, absent_cost
        admit, leave = price[1, t] + hold, drop + (price[1, t] if requested[t] else 0.0)
        choice[0, t], choice[1, t] = admit < leave, hold < drop
        absent_cost, present_cost = min(admit, leave), min(hold, drop)
    for t in range(len(path)):
        present = path[t] = choice[1 if present else 0, t]


@cb.kernel()
def _sweep(grid: Grid, routes: Routes, penalties: Penalties, crowding: Floats, order: Ints) -> None:
    """Give each file in `order` its cheapest path.

    `crowding` is the price of overfilling each slot, and then only files that take part in
    breaking a limit move. If it is empty, a file moves only to save money within the limits.
    """
    load, room, limits = routes.load, routes.room, routes.long_run
    slots, mending = load.shape[1], crowding.size > 0
    old, new = np.empty((2, slots)), np.empty((2, slots))
    cost, price = np.empty((2, slots)), np.empty((2, slots))
    path, choice = np.empty(slots, dtype=np.bool_), np.empty((2, slots), dtype=np.bool_)
    left, change = limits.allowance.copy(), limits.allowance.copy()
    for i in range(len(left)):
        for t in range(slots):
            left[i] -= limits.weights[i, t] * load[1 * limits.on_traffic[i], t]
    for f in order:
        size, held, requested = grid.sizes[f], routes.held[f], routes.requested[f]
        _usage(old, held, requested, grid.initial[f], size)
        involved = not mending
        for i in range(len(left)):
            involved |= left[i] < 0
        for k in range(2):
            for t in range(slots):
                involved |= (old[k, t] > 0) & (load[k, t] > room[k, t])
        if not involved:
            continue
        _column(cost[0], f, size, grid.weights, grid.storage)
        _column(cost[1], f, size, grid.weights, grid.fetch)
        for k in range(2):
            penalty, barred = (
                (penalties.storage, grid.barred[f]) if k == 0 else (penalties.fetch, 0.0)
            )
            for t in range(slots):
                overflow = min(size, load[k, t] - old[k, t] + size - room[k, t])
                price[k, t] = cost[k, t] + penalty[t] * size + barred
                if overflow > 0:
                    price[k, t] += crowding[t] * overflow if mending else np.inf
        _best_path(path, price, requested, grid.initial[f], choice)
        _usage(new, path, requested, grid.initial[f], size)
        saving, safe = 0.0, True
        for k in range(2):
            for t in range(slots):
                new[k, t] -= old[k, t]
                saving -= new[k, t] * cost[k, t]
                safe &= (new[k, t] <= 0) | (load[k, t] + new[k, t] <= room[k, t])
        for i in range(len(left)):
            change[i] = 0.0
            for t in range(slots):
                change[i] += limits.weights[i, t] * new[1 * limits.on_traffic[i], t]
            safe &= change[i] <= max(left[i], 0.0)
        if mending or (safe and saving > 0):
            for i in range(len(left)):
                left[i] -= change[i]
            for t in range(slots):
                held[t] = path[t]
                load[0, t] += new[0, t]
                load[1, t] += new[1, t]
