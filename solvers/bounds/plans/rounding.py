"""A plan from the multipliers in the gap form: the best gaps first, while they fit."""

import math

import numpy as np

import cachebench as cb

from ...arrays import Floats, Ints, Mask
from ..gaps import Gaps
from ..penalties import LongRun, Penalties, per_slot_room


def rounded_plan(gaps: Gaps, penalties: Penalties) -> cb.Plan:
    instance = gaps.instance
    benefit = gaps.saving + gaps.size * penalties.fetch[gaps.stop]
    # A small penalty everywhere orders the gaps that no multiplier touches.
    floor = 1e-6 * (penalties.storage.max() or 1.0) * instance.weights
    burden = gaps.size * gaps.over_gaps(penalties.storage + floor)
    order = np.flatnonzero(benefit > 0)
    order = order[np.argsort(burden[order] / benefit[order])]
    limits = LongRun.of(instance.budgets, instance.slots)
    left, use = limits.allowance.copy(), np.empty((len(limits.allowance), len(order)))
    for i, row in enumerate(limits.weights):
        if limits.on_traffic[i]:
            left[i] -= np.sum(row * gaps.base_traffic)
        per_size = -row[gaps.stop] if limits.on_traffic[i] else gaps.over_gaps(row)
        use[i] = (per_size * gaps.size)[order]
    chosen = np.zeros(len(benefit), dtype=np.bool_)
    chosen[order] = _admit(
        gaps.start[order], gaps.stop[order], gaps.size[order], gaps.saving[order] > 0,
        per_slot_room(instance.budgets, "capacity", instance.slots), use, left,
    )  # fmt: skip
    return gaps.plan_of(chosen)


@cb.kernel()
def _admit(
    start: Ints, stop: Ints, size: Floats, pays: Mask, room: Floats, use: Floats, left: Floats
) -> Mask:
    """Slots are grouped in blocks, so that a long gap costs the root of the horizon to check."""
    block = int(math.sqrt(len(room))) + 1
    taken = np.zeros(len(room) // block + 1)
    least = np.full(len(taken), room[0])
    chosen = np.zeros(len(start), dtype=np.bool_)
    for g in range(len(start)):
        wanted, fits = pays[g], True
        for i in range(len(left)):
            wanted |= use[i, g] < 0 and left[i] < 0
            fits &= use[i, g] <= max(left[i], 0.0)
        blocks = range(start[g] // block, (stop[g] - 1) // block + 1)
        for b in blocks:
            low, high = max(start[g], b * block), min(stop[g], (b + 1) * block)
            if fits and least[b] - taken[b] < size[g]:
                for t in range(low, high):
                    if room[t] - taken[b] < size[g]:
                        fits = False
                        break
        if not (wanted and fits):
            continue
        chosen[g] = True
        for i in range(len(left)):
            left[i] -= use[i, g]
        for b in blocks:
            low, high = max(start[g], b * block), min(stop[g], (b + 1) * block)
            if high - low == block:
                taken[b] += size[g]
                continue
            for t in range(low, high):
                room[t] -= size[g]
                least[b] = min(least[b], room[t])
    return chosen
