"""The one place where cost is counted and limits are checked."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, Mask
from ..compiling import kernel
from ..errors import InvalidPlan
from .instance import Instance
from .limits import LONG_RUN
from .plan import Plan, as_decision
from .prices import fill_row

STORAGE, FETCH, OCCUPANCY, TRAFFIC, HELD, HITS, HIT_BYTES, REQUESTED_BYTES = range(8)


@dataclass(frozen=True, eq=False)
class Score:
    """The referee's verdict. Totals are discounted; the arrays by slot are not.

    `excess` has an entry for each limit of the instance: 0 where it is kept, and for a per-slot
    limit the excess of the worst slot. `use` and `budget` are the sides of each long-run limit.
    """

    cost: float
    storage_cost: float
    fetch_cost: float
    hit_ratio: float | None
    byte_hit_ratio: float | None
    caching_ratio: float
    excess: dict[str, float]
    use: dict[str, float]
    budget: dict[str, float]
    message: str
    storage_by_slot: Floats
    fetch_by_slot: Floats
    occupancy: Floats
    traffic: Floats

    @property
    def feasible(self) -> bool:
        return not any(self.excess.values())

    @property
    def status(self) -> str:
        if self.excess.get("capacity"):
            return "invalid"
        return "over_limit" if self.excess.get("backhaul") else "ok"


class Referee:
    """Takes one decision a slot, and keeps its own copy of the cache's contents."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.t = 0
        self.cached = instance.initial.copy()
        self._ledger = np.zeros((instance.slots, 8))
        self._prices = np.empty((2, instance.files))
        self._tables = (
            instance.sizes,
            instance.requests.offsets,
            instance.requests.file,
            *instance.storage_price.parts,
            *instance.fetch_price.parts,
        )

    def reveal(self) -> tuple[Mask, Mask, Floats, Floats]:
        """This slot's requests, contents and two prices, in arrays that lead nowhere else."""
        files = self.instance.files
        masks, prices = np.zeros((2, files), dtype=np.bool_), np.empty((2, files))
        _reveal(masks, prices, self.t, self.cached, *self._tables)
        masks.setflags(write=False)
        prices.setflags(write=False)
        return masks[0], masks[1], prices[0], prices[1]

    def step(self, decision: object) -> float:
        """Charge the slot, and return its discounted cost."""
        t = self.t
        if type(decision) is np.ndarray and decision.dtype == np.bool_:
            keep = decision.copy()
        else:
            keep = np.array(as_decision(decision, f"decision in slot {t}"))
        if keep.shape != self.cached.shape:
            raise InvalidPlan(
                f"the decision in slot {t} has shape {keep.shape}; "
                f"return one boolean a file, shape {self.cached.shape}"
            )
        cost = _charge(self._ledger, self._prices, t, self.cached, keep, *self._tables)
        self.cached, self.t = keep, t + 1
        return float(cost * self.instance.weights[t])

    def score(self) -> Score:
        instance, ledger = self.instance, self._ledger.T.copy()
        if self.t != instance.slots:
            raise InvalidPlan(f"only {self.t} of {instance.slots} slots were decided")
        storage = float(np.sum(ledger[STORAGE] * instance.weights))
        fetch = float(np.sum(ledger[FETCH] * instance.weights))
        excess, use, amounts, complaints = {}, {}, {}, []
        for budget in instance.budgets:
            used = budget.use(ledger[OCCUPANCY], ledger[TRAFFIC])
            over = np.flatnonzero(used > budget.allowance)
            excess[budget.name] = float((used - budget.amount)[over].max(initial=0.0))
            if budget.name in LONG_RUN:
                use[budget.name], amounts[budget.name] = float(used[0]), float(budget.amount[0])
            if over.size:
                where = "" if budget.name in LONG_RUN else f" in slot {over[0]}"
                complaints.append(
                    f"{budget.name} exceeded{where}: "
                    f"{used[over[0]]:.12g} against {budget.amount[over[0]]:.12g}"
                )
        requests, totals = len(instance.requests), ledger.sum(axis=1).tolist()
        return Score(
            cost=storage + fetch,
            storage_cost=storage,
            fetch_cost=fetch,
            hit_ratio=totals[HITS] / requests if requests else None,
            byte_hit_ratio=totals[HIT_BYTES] / totals[REQUESTED_BYTES] if requests else None,
            caching_ratio=totals[HELD] / (instance.slots * instance.files),
            excess=excess,
            use=use,
            budget=amounts,
            message="; ".join(complaints),
            storage_by_slot=ledger[STORAGE],
            fetch_by_slot=ledger[FETCH],
            occupancy=ledger[OCCUPANCY],
            traffic=ledger[TRAFFIC],
        )


def evaluate(instance: Instance, plan: object) -> Score:
    """The referee's score of a whole plan: a `Plan`, or a (slots, files) boolean array."""
    whole = Plan.of(plan)
    if whole.shape != (instance.slots, instance.files):
        raise InvalidPlan(
            f"the plan has shape {whole.shape}, but the instance needs (slots, files) = "
            f"{(instance.slots, instance.files)}; give a row a slot and a column a file"
        )
    referee = Referee(instance)
    for row in whole.rows():
        referee.step(row)
    return referee.score()


# The kernels take the price tables unpacked, because numba is slow to receive tuples.
@kernel()
def _reveal(
    masks: Mask, prices: Floats, t: int, cached: Mask,
    sizes: Floats, offsets: Ints, requested: Ints,
    storage_slot: Floats, storage_file: Floats, storage_cell: Floats,
    fetch_slot: Floats, fetch_file: Floats, fetch_cell: Floats,
) -> None:  # fmt: skip
    for i in range(offsets[t], offsets[t + 1]):
        masks[0, requested[i]] = True
    for f in range(len(sizes)):
        masks[1, f] = cached[f]
    fill_row(prices[0], t, sizes, (storage_slot, storage_file, storage_cell))
    fill_row(prices[1], t, sizes, (fetch_slot, fetch_file, fetch_cell))


@kernel()
def _charge(
    ledger: Floats, prices: Floats, t: int, cached: Mask, keep: Mask,
    sizes: Floats, offsets: Ints, requested: Ints,
    storage_slot: Floats, storage_file: Floats, storage_cell: Floats,
    fetch_slot: Floats, fetch_file: Floats, fetch_cell: Floats,
) -> float:  # fmt: skip
    storage_price, fetch_price = prices[0], prices[1]
    fill_row(storage_price, t, sizes, (storage_slot, storage_file, storage_cell))
    fill_row(fetch_price, t, sizes, (fetch_slot, fetch_file, fetch_cell))
    storage = fetch = occupancy = traffic = held = hits = hit_bytes = requested_bytes = 0.0
    # Multiplying by 0 or 1 is exact, and spares the branches that random requests would miss.
    for f in range(len(sizes)):
        kept, admitted = 1.0 * keep[f], 1.0 * (keep[f] & (not cached[f]))
        storage += kept * storage_price[f]
        occupancy += kept * sizes[f]
        held += kept
        fetch += admitted * fetch_price[f]
        traffic += admitted * sizes[f]
    for i in range(offsets[t], offsets[t + 1]):
        f = requested[i]
        hit, only_served = 1.0 * cached[f], 1.0 * (not (cached[f] | keep[f]))
        fetch += only_served * fetch_price[f]
        traffic += only_served * sizes[f]
        hits += hit
        hit_bytes += hit * sizes[f]
        requested_bytes += sizes[f]
    row = ledger[t]
    row[STORAGE], row[FETCH], row[OCCUPANCY], row[TRAFFIC] = storage, fetch, occupancy, traffic
    row[HELD], row[HITS] = held, hits
    row[HIT_BYTES], row[REQUESTED_BYTES] = hit_bytes, requested_bytes
    return storage + fetch
