"""A plan from the multipliers in the gap form: the best gaps first, while they fit."""

import numpy as np

import cachebench as cb

from ...arrays import Floats, Ints, Mask, Multipliers
from ..gaps import Gaps
from ..penalties import Penalties, per_slot_room
from ..stays import Stays, over
from ..steps import Steps
from .room_tree import least_room, room_tree, take_room

BISECTIONS = 5


def rounded_plan(gaps: Gaps, penalties: Penalties) -> cb.Plan:
    instance = gaps.steps.instance
    benefit = gaps.saving + gaps.size * penalties.fetch[gaps.stop]
    # A small penalty everywhere orders the gaps that no multiplier touches.
    floor = 1e-6 * (penalties.storage.max() or 1.0) * instance.weights
    burden = gaps.size * gaps.over_gaps(penalties.storage + floor)
    order = np.flatnonzero(benefit > 0)
    order = order[np.argsort(burden[order] / benefit[order])]
    room = per_slot_room(instance.budgets, "capacity", instance.slots)
    return gaps.plan_of(admitted(gaps.stays, order, room))


def merit(steps: Steps, stays: Stays, multipliers: Multipliers) -> Floats:
    """What a stay brings, as a share of that and what it takes together, from -1 to 1."""
    benefit, burden = np.maximum(stays.saving, 0), np.maximum(-stays.saving, 0)
    # A small price on everything orders the stays that no multiplier touches.
    floor = 1e-9 * np.abs(stays.saving).sum() / (stays.size.sum() or 1.0) or 1e-200
    by_step = multipliers.get("capacity", np.zeros(steps.count)) + floor / steps.count
    burden += stays.size * over(by_step, stays.start, stays.stop)
    long_run = [budget.name for budget in steps.budgets if budget.weights is not None]
    for name, use in zip(long_run, stays.use, strict=True):
        priced = (multipliers[name][0] + floor) * use
        benefit, burden = benefit + np.maximum(-priced, 0), burden + np.maximum(priced, 0)
    share: Floats = (benefit - burden) / (benefit + burden + 1e-300)
    return share


def admitted(stays: Stays, order: Ints, room: Floats) -> Mask:
    """Take the stays in this order, each if it fits the `room` by step and the long-run limits."""
    chosen = np.zeros(len(stays.file), dtype=np.bool_)
    if np.isfinite(room).all() and not len(stays.left):
        order = order[stays.saving[order] > 0]
        sure, room = _first_that_fit(stays, order, room)
        chosen[order[:sure]], order = True, order[sure:]
    chosen[order] = _admit(stays.only(order), room_tree(room), stays.left.copy())
    return chosen


def _first_that_fit(stays: Stays, order: Ints, room: Floats) -> tuple[int, Floats]:
    """How many surely fit, and the room they leave. Bisection is far faster than the tree."""
    place = np.full(len(stays.file), len(order))
    place[order] = np.arange(len(order))
    sure, most, spare = 0, len(order), room
    for _ in range(BISECTIONS):
        tried = (sure + most + 1) // 2
        after = room - occupancy(stays, place < tried, len(room))
        if after.min() >= 0:
            sure, spare = tried, after
        else:
            most = tried
    return sure, spare


def occupancy(stays: Stays, taken: Mask, steps: int) -> Floats:
    """The size that the stays which are taken hold after each step."""
    change = np.zeros(steps + 1)
    _add_changes(change, stays, taken)
    return np.cumsum(change, out=change)[:-1]


@cb.kernel()
def _add_changes(change: Floats, stays: Stays, taken: Mask) -> None:
    for g in range(len(taken)):
        change[stays.start[g]] += stays.size[g] * taken[g]
        change[stays.stop[g]] -= stays.size[g] * taken[g]


@cb.kernel()
def _admit(stays: Stays, tree: Floats, left: Floats) -> Mask:
    _, start, stop, size, saving, use, _ = stays
    leaves, chosen = len(tree) // 2, np.zeros(len(start), dtype=np.bool_)
    for g in range(len(start)):
        wanted, fits = saving[g] > 0, True
        for i in range(len(left)):
            wanted |= use[i, g] < 0 and left[i] < 0
            fits &= use[i, g] <= max(left[i], 0.0)
        low, high = leaves + start[g], leaves + stop[g] - 1
        if wanted and fits and (not leaves or least_room(tree, low, high) >= size[g]):
            chosen[g] = True
            for i in range(len(left)):
                left[i] -= use[i, g]
            if leaves:
                take_room(tree, low, high, size[g])
    return chosen
