"""A bracket at any size: price the limits, climb the dual, and recover a plan."""

from typing import Annotated

import numpy as np

import cachebench as cb

from ..plans.beam import beam_plan
from ..plans.rerouting import reroute
from ..plans.rounding import rounded_plan
from ..search import Search
from .ascent import Ascent

Gap = Annotated[float, cb.Between(0, 1)] | None

# Defaults stop on work, counted in cells visited, so that they repeat exactly.
ASCENT_WORK = 2e9
BEAM_WORK = 4e7
REROUTING_WORK = 1e9
NARROW_ENOUGH = 5e-5


@cb.register("lagrangian")
class Lagrangian(cb.OfflineSolver):
    """Prices the limits and solves each file alone: a bound and a plan at any size."""

    def __init__(self, gap: Gap = None) -> None:
        self.gap = gap

    def solve(self, instance: cb.Instance, deadline: cb.Deadline) -> cb.Solution:
        search = Search(instance, deadline, self.gap)
        decomposition = Decomposition(search)
        decomposition.tighten()
        decomposition.insist()
        return search.solution()


class Decomposition:
    def __init__(self, search: Search) -> None:
        self.search, instance = search, search.instance
        self.cells = instance.slots * instance.files
        self.unit = typical_price(instance)
        search.ignore_limits()
        respond = search.relaxation.respond
        self.ascent = Ascent(respond, instance.budgets, instance.weights, self.unit)

    def tighten(self) -> None:
        """The default work: a quick bracket, and then a careful one unless that is narrow."""
        search = self.search
        if not search.finished:
            self._round(0)
        narrow = search.gap is None and search.within(NARROW_ENOUGH, search.lower)
        if not search.finished and not narrow:
            self._round(1)

    def insist(self) -> None:
        """More work, only for a gap that was asked for."""
        for effort in (4, 16):
            if self.search.gap is not None and not self.search.finished:
                self._round(effort)

    def price_overshoots(self) -> None:
        """A MILP's proof needs no multipliers, but the charge for an overshoot needs the best."""
        search = self.search
        if search.plan and any(budget.weights is not None for budget in search.instance.budgets):
            self._climb(0)
            self._climb(1)

    def _round(self, effort: int) -> None:
        self._climb(effort)
        if not self.search.within(self.search.gap or 0.0, self.search.lower):
            self._recover(effort)

    def _climb(self, effort: int) -> None:
        search, ascent = self.search, self.ascent
        # Half the time is kept for the plan.
        climbing = cb.Deadline(search.deadline.remaining / 2)

        def stop() -> bool:
            search.cut_short |= not climbing.remaining
            return not climbing.remaining or search.within(search.gap or 0.0, ascent.value)

        affordable = ASCENT_WORK / search.relaxation.work
        if effort:
            ascent.refine(effort * int(np.clip(affordable, 30, 800)), stop, 1e-8 / effort**2)
        else:
            ascent.approach(int(np.clip(affordable, 60, 150)), stop)
        search.offer_multipliers(ascent.multipliers, "lagrangian")

    def _recover(self, effort: int) -> None:
        search = self.search
        penalties, deadline = search.penalties, search.deadline
        plans = [rounded_plan(search.gaps, penalties)] if search.gaps else []
        width = int(np.clip(BEAM_WORK / self.cells, 0, 128) * effort)
        if "capacity" in search.multipliers and (width or not plans):
            if deadline.remaining or not plans:
                penalty = search.multipliers["capacity"]
                plans.append(beam_plan(search.cells, penalties, penalty, max(width, 1), deadline))
        elif not plans:
            plans.append(search.cells.plan(penalties))
        scores = [search.offer_plan(plan) for plan in plans]
        best = min(range(len(plans)), key=lambda i: (not scores[i].feasible, scores[i].cost))
        needed = not scores[best].feasible and (effort or self.cells <= REROUTING_WORK / 100)
        if (needed or width) and self.cells <= REROUTING_WORK and not search.finished:
            sweeps = int(np.clip(REROUTING_WORK / self.cells, 30, 200))
            prices = search.multipliers
            search.offer_plan(
                reroute(search.cells, plans[best], prices, self.unit, sweeps, deadline)
            )
        search.cut_short |= not deadline.remaining


def typical_price(instance: cb.Instance) -> float:
    """What caching a unit of size can save or earn, roughly."""
    slot, file = instance.requests.slot, instance.requests.file
    fetch = instance.fetch_price.at(slot, file).sum() / (instance.sizes[file].sum() or 1.0)
    storage = np.abs(instance.storage_price.extremes()).mean() / instance.sizes.mean()
    return float(fetch or storage or 1 / instance.sizes.mean())
