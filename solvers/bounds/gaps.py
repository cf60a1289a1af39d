"""Where prefetching cannot pay, a plan only chooses which gaps between requests to hold."""

import numpy as np

import cachebench as cb

from ..arrays import Floats, Ints, Mask
from .penalties import Penalties, Response


def gaps_suffice(instance: cb.Instance) -> bool:
    """True if fetching earlier is never cheaper, storing never earns, and no slot forces it."""
    if instance.limits.backhaul is not None or instance.storage_price.extremes().min() < 0:
        return False
    fetch = instance.fetch_price
    return not fetch.by_cell.size and not (np.diff(fetch.by_slot, axis=0) > 0).any()


class Gaps:
    """Holding a gap keeps `file` from slot `start` to `stop` - 1, for a hit in slot `stop`.

    `base_cost` and `base_traffic` are those of holding nothing, and `saving` is what each gap
    takes off that cost. `bulk` is the largest sum that these are differences of. Work and memory
    follow the requests, not slots x files.
    """

    def __init__(self, instance: cb.Instance) -> None:
        self.instance = instance
        slot, file = instance.requests.slot, instance.requests.file
        previous = _previous_slots(slot, file, np.where(instance.initial, 0, -1))
        fetch = instance.weights[slot] * instance.fetch_price.at(slot, file)
        missed = previous != slot
        self.base_cost = float(fetch[missed].sum())
        self.base_traffic = np.bincount(slot, instance.sizes[file] * missed, instance.slots) + 0.0
        gap = missed & (previous >= 0) & instance.cacheable[file]
        self.file, self.start, self.stop = file[gap], previous[gap], slot[gap]
        self.size = instance.sizes[self.file]
        self.saving = fetch[gap] - self._storage_cost()
        self.bulk = self.base_cost + float(
            instance.weights @ instance.storage_price.extremes()[:, 1]
        )
        self.work = 8 * (len(self.file) + instance.slots)

    def _storage_cost(self) -> Floats:
        weights, price = self.instance.weights, self.instance.storage_price
        cost: Floats = self.over_gaps(weights * price.by_slot[:, 0]) * self.size
        cost += self.over_gaps(weights * price.by_slot[:, 1])
        cost += self.over_gaps(weights) * price.by_file[self.file]
        if price.by_cell.size:
            tail = _tail_sums(weights[:, None] * price.by_cell)
            cost += tail[self.start, self.file] - tail[self.stop, self.file]
        return cost

    def over_gaps(self, by_slot: Floats) -> Floats:
        tail = _tail_sums(by_slot)
        total: Floats = tail[self.start] - tail[self.stop]
        return total

    def gain(self, penalties: Penalties) -> Floats:
        """The saving of each gap, with the penalties counted."""
        per_size = penalties.fetch[self.stop] - self.over_gaps(penalties.storage)
        gain: Floats = self.saving + self.size * per_size
        return gain

    def respond(self, penalties: Penalties) -> Response:
        gained, changes, spared = _best_gaps(
            self.start,
            self.stop,
            self.size,
            self.saving,
            _tail_sums(penalties.storage),
            penalties.fetch,
        )
        cost = self.base_cost + float(np.sum(penalties.fetch * self.base_traffic)) - gained
        return Response(cost, np.cumsum(changes), self.base_traffic - spared)

    def plan(self, penalties: Penalties) -> cb.Plan:
        return self.plan_of(self.gain(penalties) > 0)

    def plan_of(self, chosen: Mask) -> cb.Plan:
        spans = self.file[chosen], self.start[chosen], self.stop[chosen]
        return cb.Plan.from_spans(*spans, self.instance.slots, self.instance.files)

    def held_by(self, plan: cb.Plan) -> Mask:
        """The gaps that this plan holds from end to end."""
        slots = self.instance.slots
        changes = np.sort(plan.changes.file * slots + plan.changes.slot)
        before, by_start, by_last = (
            np.searchsorted(changes, self.file * slots + slot, side="right")
            for slot in (-1, self.start, self.stop - 1)
        )
        held: Mask = ((by_start - before) % 2 == 1) & (by_last == by_start)
        return held


def _tail_sums(values: Floats) -> Floats:
    # From the end, so that a discounted tail is not lost under the early slots.
    return np.ascontiguousarray(np.cumsum(values[::-1], axis=0)[::-1])


@cb.kernel()
def _previous_slots(slot: Ints, file: Ints, last: Ints) -> Ints:
    previous = np.empty(len(slot), dtype=np.int64)
    for i in range(len(slot)):
        previous[i] = last[file[i]]
        last[file[i]] = slot[i]
    return previous


@cb.kernel()
def _best_gaps(
    start: Ints,
    stop: Ints,
    size: Floats,
    saving: Floats,
    storage_tail: Floats,
    fetch_penalty: Floats,
) -> tuple[float, Floats, Floats]:
    changes, spared = np.zeros(len(fetch_penalty)), np.zeros(len(fetch_penalty))
    gained, i = 0.0, 0
    for t in range(len(fetch_penalty)):
        # Gaps come in order of their ends, so each slot's sum stays in a register.
        ending, penalty = 0.0, fetch_penalty[t] + storage_tail[t]
        while i < len(stop) and stop[i] == t:
            gain = saving[i] + size[i] * (penalty - storage_tail[start[i]])
            taken = 1.0 * (gain > 0.0)
            gained += taken * gain
            ending += taken * size[i]
            changes[start[i]] += taken * size[i]
            i += 1
        changes[t] -= ending
        spared[t] = ending
    return gained, changes, spared
