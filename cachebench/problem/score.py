"""The referee's verdict, added up from its accounts of slots."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .instance import Instance
from .limits import LONG_RUN
from .plan import Plan

STORAGE, FETCH, OCCUPANCY, PEAK, TRAFFIC, HELD, HITS, HIT_BYTES, REQUESTED_BYTES = range(9)
ACCOUNT_COLUMNS = 9


@dataclass(frozen=True, eq=False)
class Score:
    """The referee's verdict. Totals are discounted; the arrays by slot are not.

    `excess` has an entry for each limit of the instance: 0 where it is kept, and for a per-slot
    limit the excess of the worst slot. `use` and `budget` are the sides of each long-run limit.
    Per request, `occupancy` is a slot's mean over time. `note` says how a policy was run, and
    `plan` is what was scored, where that was kept.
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
    capacity_cost: float = 0.0
    note: str = ""
    plan: Plan | None = None

    @property
    def feasible(self) -> bool:
        return not any(self.excess.values())

    @property
    def status(self) -> str:
        if self.excess.get("capacity"):
            return "invalid"
        return "over_limit" if self.excess.get("backhaul") else "ok"


def tally(instance: Instance, by_slot: Floats) -> Score:
    """`by_slot` has a row a slot, with the columns named above."""
    accounts = by_slot.T.copy()
    storage = float(np.sum(accounts[STORAGE] * instance.weights))
    fetch = float(np.sum(accounts[FETCH] * instance.weights))
    excess, use, amounts, complaints = {}, {}, {}, []
    for budget in instance.budgets:
        used = budget.use(
            accounts[OCCUPANCY if budget.name in LONG_RUN else PEAK], accounts[TRAFFIC]
        )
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
    requests, totals = len(instance.counted), accounts.sum(axis=1).tolist()
    return Score(
        cost=storage + fetch + instance.capacity_cost,
        storage_cost=storage,
        fetch_cost=fetch,
        capacity_cost=instance.capacity_cost,
        hit_ratio=totals[HITS] / requests if requests else None,
        byte_hit_ratio=totals[HIT_BYTES] / totals[REQUESTED_BYTES] if requests else None,
        caching_ratio=totals[HELD] / (instance.slots * instance.files),
        excess=excess,
        use=use,
        budget=amounts,
        message="; ".join(complaints),
        storage_by_slot=accounts[STORAGE],
        fetch_by_slot=accounts[FETCH],
        occupancy=accounts[OCCUPANCY],
        traffic=accounts[TRAFFIC],
    )
