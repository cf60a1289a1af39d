"""The lower bound that any multipliers prove. Written to be read: solvers have faster ones."""

import math
from collections.abc import Mapping

import numpy as np

from ..arrays import Floats, Ints, Mask, finite, refuse_any
from ..compiling import kernel
from ..errors import InputError, unknown
from ..problem.instance import Instance
from ..problem.prices import PriceTable, fill_row

Parts = tuple[Floats, Floats, Floats]


def dual_bound(instance: Instance, multipliers: Mapping[str, Floats]) -> float:
    """Each file's cheapest schedule with the limits priced in, less the price of the budgets.

    No plan within the limits costs less, whatever the multipliers. An allowance for rounding is
    taken off, so that this also holds in floating point.
    """
    budgets = {budget.name: budget for budget in instance.budgets}
    penalty = {"occupancy": np.zeros(instance.slots), "traffic": np.zeros(instance.slots)}
    rent = 0.0
    for name, given in multipliers.items():
        if name not in budgets:
            raise InputError(unknown("limit", name, budgets))
        budget, prices = budgets[name], finite(given, f"multipliers of {name}")
        if prices.shape != budget.allowance.shape:
            raise InputError(
                f"the multipliers of {name} have shape {prices.shape}; "
                f"give shape {budget.allowance.shape}"
            )
        refuse_any(prices < 0, prices, f"multipliers of {name}", "a multiplier is never negative")
        penalty[budget.resource] += budget.by_slot(prices)
        rent += float(np.sum(prices * budget.allowance))
    cost, magnitude = _cheapest_schedules(
        instance.sizes, instance.initial, instance.cacheable, instance.weights,
        instance.requests.offsets, instance.requests.file,
        instance.storage_price.parts, instance.fetch_price.parts,
        penalty["occupancy"], penalty["traffic"],
    )  # fmt: skip
    rounding = (instance.slots + 64) * 2.0**-52 * (float(magnitude.sum()) + rent)
    bound = float(cost.sum()) - rent - rounding
    return bound if math.isfinite(bound) else -math.inf


def proven_bound(instance: Instance, multipliers: Mapping[str, Floats]) -> float:
    """`dual_bound`, raised to 0 where nothing earns, and to an integer where every plan costs one.

    It is infinite, which proves that no plan exists, if it passes what any plan could cost.
    """
    bound = dual_bound(instance, multipliers)
    storage, fetch = instance.storage_price, instance.fetch_price
    ends = storage.extremes()
    if ends.min() >= 0:
        bound = max(bound, 0.0)
    dearest = np.maximum(ends[:, 1], 0) + fetch.extremes()[:, 1]
    ceiling = instance.files * float(np.sum(instance.weights * dearest))
    if bound > ceiling * (1 + 1e-9):
        return math.inf
    if instance.discount == 1 and _whole(storage) and _whole(fetch) and math.isfinite(bound):
        return float(math.ceil(bound))
    return bound


def _whole(table: PriceTable) -> bool:
    parts = [*table.parts, table.sizes] if table.by_slot[:, 0].any() else table.parts
    return all((part == np.floor(part)).all() for part in parts)


@kernel()
def _cheapest_schedules(
    sizes: Floats, initial: Mask, cacheable: Mask, weights: Floats, offsets: Ints, requested: Ints,
    storage_parts: Parts, fetch_parts: Parts, storage_penalty: Floats, fetch_penalty: Floats,
) -> tuple[Floats, Floats]:  # fmt: skip
    """Each file's least cost from its initial state, and the size of the terms summed for it."""
    files = len(sizes)
    absent, present, earnings = np.zeros(files), np.zeros(files), np.zeros(files)
    storage, fetch, needed = np.empty(files), np.empty(files), np.zeros(files)
    for t in range(len(weights) - 1, -1, -1):
        fill_row(storage, t, sizes, storage_parts)
        fill_row(fetch, t, sizes, fetch_parts)
        needed[:] = 0.0
        for i in range(offsets[t], offsets[t + 1]):
            needed[requested[i]] = 1.0
        weight, per_stored, per_fetched = weights[t], storage_penalty[t], fetch_penalty[t]
        for f in range(files):
            to_fetch = weight * fetch[f] + per_fetched * sizes[f]
            to_store = weight * storage[f] + per_stored * sizes[f] if cacheable[f] else np.inf
            hold, drop = to_store + present[f], absent[f]
            present[f] = min(hold, drop)
            absent[f] = min(to_fetch + hold, needed[f] * to_fetch + drop)
            earnings[f] += max(0.0, -weight * storage[f]) if cacheable[f] else 0.0
    for f in range(files):
        if initial[f]:
            absent[f] = present[f]
        earnings[f] = abs(absent[f]) + 2 * earnings[f]
    return absent, earnings
