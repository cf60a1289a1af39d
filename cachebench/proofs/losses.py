"""Where regret comes from. For any plan and any multipliers, exactly:

    cost - Lagrangian bound = sum of losses + sum of multiplier x (limit - use)

A decision's loss is its priced cost plus the value of the state that it leads to, less the least
such sum on offer. With the values of an online bound, the two sides have the same mean.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Mask, frozen
from ..compiling import kernel
from ..errors import SolverError
from ..problem.instance import Instance
from ..problem.plan import Plan
from ..problem.prices import fill_row

DECISIONS = ("held_in_vain", "dropped_too_soon", "prefetched_in_vain", "missed_prefetch")
CAUSES = (*DECISIONS, "room_unused", "beyond_multipliers")


class Losses(NamedTuple):
    """The arrays have a column for each of `DECISIONS`. `bound` is the Lagrangian bound."""

    by_slot: Floats
    by_file: Floats
    room_unused: float
    bound: float


def losses(instance: Instance, multipliers: Mapping[str, Floats], plan: Plan) -> Losses:
    """By the clairvoyant values, in present value."""
    if instance.per_request:
        raise SolverError("the losses of a per-request plan cannot be counted")
    return _slotted(instance, multipliers, plan, np.zeros((0, 0)))


def online_regret(
    instance: Instance, multipliers: Mapping[str, Floats], worth: Floats, plan: Plan
) -> float:
    """Cost less the online bound, without the luck of the draws. `worth` is that bound's."""
    if np.shape(worth) != plan.shape:
        raise SolverError(f"the worth has shape {np.shape(worth)}; return shape {plan.shape}")
    found = _slotted(instance, multipliers, plan, np.ascontiguousarray(worth, dtype=np.float64))
    return float(found.by_slot.sum()) + found.room_unused


class _Files(NamedTuple):
    sizes: Floats
    initial: Mask
    cacheable: Mask


class _Cells(NamedTuple):
    """Those of slot t are `file[offsets[t]:offsets[t + 1]]`."""

    offsets: Ints
    file: Ints


class _Priced(NamedTuple):
    """In slot t a file pays weights[t] x its price + penalty[t] x its size."""

    parts: tuple[Floats, Floats, Floats]
    weights: Floats
    penalty: Floats


def _slotted(
    instance: Instance, multipliers: Mapping[str, Floats], plan: Plan, worth: Floats
) -> Losses:
    penalty = {"occupancy": np.zeros(instance.slots), "traffic": np.zeros(instance.slots)}
    priced = [(b, multipliers[b.name]) for b in instance.budgets if b.name in multipliers]
    for budget, prices in priced:
        penalty[budget.resource] += budget.by_slot(prices)
    rent = sum(float(np.sum(prices * budget.allowance)) for budget, prices in priced)
    by_slot, by_file, cheapest, penalties_paid = _walk_back(
        _Files(instance.sizes, instance.initial, instance.cacheable),
        _Cells(instance.requests.offsets, instance.requests.file),
        _Cells(plan.changes.offsets, plan.changes.file),
        _Priced(instance.storage_price.parts, instance.weights, penalty["occupancy"]),
        _Priced(instance.fetch_price.parts, instance.weights, penalty["traffic"]),
        frozen(worth.view()),
    )
    room_unused = rent - float(np.sum(penalties_paid * instance.sizes))
    bound = float(cheapest.sum()) - rent + instance.capacity_cost
    return Losses(by_slot, by_file, room_unused, bound)


@kernel()
def _walk_back(
    files: _Files,
    requests: _Cells,
    changes: _Cells,
    storage: _Priced,
    fetch: _Priced,
    given: Floats,
) -> tuple[Floats, Floats, Floats, Floats]:
    """The losses by slot and by file, and each file's least cost and penalties paid per size.

    The worth of ending slot t with a file is `given[t]`, or without a table the clairvoyant one.
    """
    sizes, slots, count = files.sizes, len(storage.weights), len(files.sizes)
    by_slot, by_file = np.zeros((slots, 4)), np.zeros((count, 4))
    worth, cheapest, paid = np.zeros(count), np.zeros(count), np.zeros(count)
    to_store, to_fetch, loss = np.empty(count), np.empty(count), np.empty(count)
    needed, held, before = (
        np.zeros(count, np.bool_), np.zeros(count, np.bool_), np.zeros(count, np.bool_)
    )  # fmt: skip
    barred = np.zeros(count)
    for f in changes.file:
        held[f] = before[f] = not held[f]
    for f in range(count):
        barred[f] = 0.0 if files.cacheable[f] else 1e300
    for t in range(slots - 1, -1, -1):
        changed = changes.file[changes.offsets[t] : changes.offsets[t + 1]]
        requested = requests.file[requests.offsets[t] : requests.offsets[t + 1]]
        for f in changed:
            before[f] = not before[f]
        for f in requested:
            needed[f] = True
        for f in range(0 if t else count):
            before[f] = files.initial[f]
        for f in range(given.shape[1]):
            worth[f] = given[t, f]
        fill_row(to_store, t, sizes, storage.parts)
        fill_row(to_fetch, t, sizes, fetch.parts)
        weight, per_stored, per_fetched = storage.weights[t], storage.penalty[t], fetch.penalty[t]
        for f in range(count):
            fetching = weight * to_fetch[f] + per_fetched * sizes[f]
            keeping = worth[f] - (weight * to_store[f] + per_stored * sizes[f]) - barred[f]
            gain = keeping if before[f] | needed[f] else keeping - fetching
            loss[f] = -gain if held[f] else gain
            fetched = (needed[f] | held[f]) & (not before[f])
            paid[f] += held[f] * per_stored + fetched * per_fetched
            # What the slot costs from either state, over the cost of ending it without the file.
            absent, present = min(fetching - keeping, needed[f] * fetching), min(-keeping, 0.0)
            cheapest[f] += absent
            worth[f] = absent - present
        for f in range(count):
            if loss[f] > 0:
                cause = 2 * (not (before[f] | needed[f])) + (not held[f])
                by_slot[t, cause] += loss[f]
                by_file[f, cause] += loss[f]
        for f in changed:
            held[f] = before[f]
        for f in requested:
            needed[f] = False
    for f in range(count):
        cheapest[f] -= files.initial[f] * worth[f]
    return by_slot, by_file, cheapest, paid
