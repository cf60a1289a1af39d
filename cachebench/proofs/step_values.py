"""Each file's two-state shortest path on a per-request instance, with the limits priced in.

A file decides at its own requests, and at the *checkpoints*: the only other steps at which coming
or going can pay. So the work is requests + checkpoints x files.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints, Mask, frozen
from ..compiling import kernel
from ..errors import InputError
from ..problem.instance import Instance
from ..problem.plan import Plan
from ..problem.requests import Requests
from ..problem.step_charges import Arrays, add_exactly
from ..reading.ceilings import require_memory, require_shape
from .penalties import Penalties

KEEP_IF_PRESENT, KEEP_IF_ABSENT = 1, 2
ABSENT, PRESENT = 0, 1


class Walk(NamedTuple):
    """`cost` is the files' least penalised cost, to within `rounding`."""

    cost: float
    rounding: float
    loss_by_slot: Floats
    loss_by_file: Floats


class _Priced(NamedTuple):
    """By slot, in present value: a price per size, a flat one, and the weight of a file's own."""

    holding: Floats
    fetching: Floats
    capacity: Floats
    checkpoint: Mask
    cacheable: Mask

    @classmethod
    def of(cls, instance: Instance, penalties: Penalties) -> "_Priced":
        def table(by_slot: Floats, penalty: Floats) -> Floats:
            rows = np.column_stack([by_slot, np.ones(instance.slots)]) * instance.weights[:, None]
            rows[:, 0] += penalty
            return np.vstack([rows, np.zeros(3)])  # The last closing step has no time after it.

        return cls(
            table(instance.storage_price.by_slot, penalties.occupancy),
            table(instance.fetch_price.by_slot, penalties.traffic),
            penalties.capacity,
            _checkpoints(instance),
            instance.cacheable,
        )


class _Audit(NamedTuple):
    """A plan's changes, what it holds at the end, and its losses. Empty arrays for no plan."""

    ends: Ints
    changed: Ints
    held: Mask
    by_slot: Floats
    by_file: Floats

    @classmethod
    def of(cls, instance: Instance, plan: Plan | None) -> "_Audit":
        if plan is None:
            none = frozen(np.zeros(0, dtype=np.int64))
            return cls(none, none, np.zeros(0, np.bool_), np.zeros((0, 4)), np.zeros((0, 4)))
        ends, changed = plan.changes.offsets, plan.changes.file
        held = np.bincount(changed, minlength=instance.files) % 2 == 1
        return cls(ends, changed, held, np.zeros((instance.slots, 4)), np.zeros((len(held), 4)))


def _checkpoints(instance: Instance) -> Mask:
    """Step 0, the ends of a slot in which storage earns, and the step before a dearer fetch."""
    assert instance.timeline is not None
    closing, checkpoint = instance.timeline.closing, np.zeros(instance.steps, dtype=np.bool_)
    earns = instance.storage_price.extremes()[:, 0] < 0
    rises = (np.diff(instance.fetch_price.by_slot, axis=0) > 0).any(axis=1)
    checkpoint[0] = checkpoint[closing[earns]] = True
    checkpoint[closing[:-1][earns[1:] | rises]] = checkpoint[closing[:-1][earns[1:]] + 1] = True
    fix = "longer slots: a negative storage price or a rising fetch price makes every file decide"
    require_shape(int(checkpoint.sum()) // 3, instance.files, fix)
    return checkpoint


def walk(instance: Instance, penalties: Penalties, plan: Plan | None = None) -> Walk:
    priced, audit = _Priced.of(instance, penalties), _Audit.of(instance, plan)
    cost, magnitude = _walk_back(Arrays.of(instance), priced, audit, np.zeros(0, dtype=np.uint8))
    # What holding everything would pay and earn, part by part: the sums that may cancel.
    usable, own = instance.cacheable, instance.storage_price.by_file[instance.cacheable]
    scale = np.array([instance.sizes[usable].sum(), len(own), np.abs(own).sum()])
    paid = float(np.abs(priced.holding).sum(axis=0) @ scale + priced.capacity.sum() * scale[0])
    parts = np.maximum(0, -instance.storage_price.by_slot) @ scale[:2] + np.maximum(0, -own).sum()
    magnitude += 2 * float(instance.weights @ parts) + penalties.budget_value
    rounding = (int(priced.checkpoint.sum()) + 64) * 2.0**-52 * magnitude
    rounding += (instance.steps * 2.0**-52) ** 2 * paid
    return Walk(cost, rounding, audit.by_slot, audit.by_file)


def cheapest_plan(instance: Instance, multipliers: Mapping[str, Floats]) -> Plan:
    """The plan of a per-request instance that attains `dual_bound`. It may break the limits."""
    if instance.timeline is None:
        raise InputError(f"{instance.name} is slotted; cheapest_plan is for per-request instances")
    given, priced = Arrays.of(instance), _Priced.of(instance, Penalties.of(instance, multipliers))
    count = int(priced.checkpoint.sum()) * instance.files
    count += int(np.sum(~priced.checkpoint[instance.timeline.step]))
    require_memory(count, "each file's choice wherever prefetching can pay")
    choices, ends = np.zeros(count, dtype=np.uint8), np.zeros(instance.steps + 1, dtype=np.int64)
    _walk_back(given, priced, _Audit.of(instance, None), choices)
    _follow(given, priced.checkpoint, choices, ends, np.zeros(0, dtype=np.int64))
    changed = np.empty(ends[-1], dtype=np.int64)
    _follow(given, priced.checkpoint, choices, ends, changed)
    return Plan(Requests(instance.steps, instance.files, frozen(ends), frozen(changed)))


@kernel()
def _walk_back(
    given: Arrays, priced: _Priced, audit: _Audit, choices: NDArray[np.uint8]
) -> tuple[float, float]:
    """The least cost, and the size of its terms. It notes the `choices`, if there is room.

    A file's row holds its cost to go from either state, and the sums as of its next decision.
    """
    offsets, file, time, sizes, initial, _, own_storage, _, own_fetch = given
    holding, fetching, capacity, checkpoint, cacheable = priced
    ends, changed, held, by_slot, by_file = audit
    files, slots, noted = len(sizes), len(offsets) - 1, len(choices)
    state, changed_at = np.zeros((files, 8)), np.full(len(held), -1)
    # Holding's three prices from here to the end, each with what rounding has taken from it.
    sized = sized_lost = flat = flat_lost = weight = weight_lost = 0.0
    cost = cost_lost = magnitude = 0.0
    later = float(slots)
    for t in range(slots - 1, -1, -1):
        for i in range(offsets[t + 1], offsets[t] - 1, -1):
            step, asked, now, u = i + t, -1, t + 1.0, t + 1
            if i < offsets[t + 1]:
                asked, now, u = file[i], time[i], t
            span, later = later - now, now
            penalty = capacity[step] if len(capacity) else 0.0
            sized, sized_lost = add_exactly(sized, sized_lost, holding[u, 0] * span + penalty)
            flat, flat_lost = add_exactly(flat, flat_lost, holding[u, 1] * span)
            weight, weight_lost = add_exactly(weight, weight_lost, holding[u, 2] * span)
            first, last = (ends[step], ends[step + 1]) if len(ends) else (0, 0)
            for j in range(first, last):
                changed_at[changed[j]] = step
            # A plan that is audited also decides wherever it changes.
            for n in range(files - 1 if checkpoint[step] else last - first, -1, -1):
                f = n if checkpoint[step] else changed[first + n - 1] if n else asked
                if f < 0 or (f == asked and n > 0 and not checkpoint[step]):
                    continue
                row = state[f]
                store = ((sized - row[2]) + (sized_lost - row[3])) * sizes[f]
                store += (flat - row[4]) + (flat_lost - row[5])
                store += ((weight - row[6]) + (weight_lost - row[7])) * own_storage[f]
                row[2], row[3], row[4], row[5] = sized, sized_lost, flat, flat_lost
                row[6], row[7] = weight, weight_lost
                fetch = fetching[t, 0] * sizes[f] + fetching[t, 1] + fetching[t, 2] * own_fetch[f]
                hold, drop = store + row[PRESENT] if cacheable[f] else np.inf, row[ABSENT]
                admit = hold if f == asked else hold + fetch
                if f == asked:  # The states now differ by one fetch, so the rest can be banked.
                    cost, cost_lost = add_exactly(cost, cost_lost, min(hold, drop))
                    magnitude += abs(min(hold, drop))
                    row[ABSENT], row[PRESENT] = fetch, 0.0
                else:
                    row[ABSENT], row[PRESENT] = min(admit, drop), min(hold, drop)
                if noted:
                    noted -= 1
                    choices[noted] = KEEP_IF_PRESENT * (hold < drop) + KEEP_IF_ABSENT * (
                        admit < drop
                    )
                if len(held):
                    before = held[f] != (changed_at[f] == step) if step else initial[f]
                    loss = (hold if before else admit) - drop
                    loss, cause = (loss, 0) if held[f] else (-loss, 1)
                    if loss > 0:
                        cause += 2 * (not before and f != asked)
                        by_slot[t, cause] += loss
                        by_file[f, cause] += loss
                    held[f] = before
    for f in range(files):
        start = state[f, PRESENT if initial[f] else ABSENT]
        cost, cost_lost = add_exactly(cost, cost_lost, start)
        magnitude += abs(start)
    return cost + cost_lost, magnitude


@kernel()
def _follow(
    given: Arrays, checkpoint: Mask, choices: NDArray[np.uint8], ends: Ints, changed: Ints
) -> None:
    """Act on the choices. It counts the changes into `ends`, and lists them if there is room."""
    offsets, held, read, count = given.offsets, given.initial.copy(), 0, 0
    for t in range(len(offsets) - 1):
        for i in range(offsets[t], offsets[t + 1] + 1):
            step, first = i + t, given.file[i] if i < offsets[t + 1] else 0
            stop = first + (i < offsets[t + 1])
            for f in range(len(held)) if checkpoint[step] else range(first, stop):
                keep = choices[read] & (KEEP_IF_PRESENT if held[f] else KEEP_IF_ABSENT) != 0
                if keep != (held[f] and step > 0):
                    if len(changed):
                        changed[count] = f
                    count += 1
                held[f], read = keep, read + 1
            ends[step + 1] = count
