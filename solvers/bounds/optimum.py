"""The default bound: a proof where that is quick, and otherwise a bracket."""

from pathlib import Path

import numpy as np

import cachebench as cb

from .decomposition.lagrangian import Gap, decomposition
from .milp.branching import Branching, binaries, by_gap, gap_form
from .milp.exporting import export_model
from .milp.fixing import verdicts
from .milp.solver import NEEDS_NO_START
from .search import Search

NODES = 300
# The most free binaries at which the MILP is still quick. With equal sizes the gap form is a flow.
SMALL, SMALL_BY_GAP, SMALL_FLOW = 1500, 600, 60_000
# Slotted, and per request: there each gap also takes a row, fixed or not.
WORTH_FIXING = 100_000, 5_000
FOR_A_GIVEN_GAP = 20
# Where only a few files fit, the LP's own gap is wide, and only the MILP can close it.
WIDE, FOR_A_WIDE_BRACKET = 0.05, 4


@cb.register("optimum")
class Optimum(cb.OfflineSolver):
    """Combines dp, the decomposition and the MILP: proven where that is quick, else a bracket."""

    per_request = True

    def __init__(self, gap: Gap = None) -> None:
        self.gap = gap

    def solve(self, instance: cb.Instance, deadline: cb.Deadline) -> cb.Solution:
        search = Search(instance, deadline, self.gap)
        search.ignore_limits()
        if search.finished:
            return search.solution()
        count, effort = binaries(search), 1 if self.gap is None else FOR_A_GIVEN_GAP
        branching = Branching(search, NODES * effort)
        if count <= NEEDS_NO_START:
            Branching(search, 10 * NODES * effort).tighten()
            if search.finished:
                decomposition(search).price_overshoots()
                return search.solution()
        rounds = decomposition(search)
        rounds.tighten()
        tried = count <= NEEDS_NO_START
        if not tried and not search.finished and _free(search) <= _small(search):
            branching.tighten()
            tried = True
        rounds.insist()
        if instance.per_request and search.upper - search.lower > WIDE * search.magnitude:
            effort = max(effort, FOR_A_WIDE_BRACKET)
        if not tried and not search.finished and _free(search) <= effort * _small(search):
            branching.tighten()
        return search.solution()

    def export(self, instance: cb.Instance, path: Path) -> None:
        export_model(instance, path)


def _free(search: Search) -> int:
    """The binaries that reduced costs leave open."""
    count = binaries(search)
    if search.plan is None or count > WORTH_FIXING[search.instance.per_request]:
        return count
    return int((verdicts(gap_form(search), search) == 0).sum())


def _small(search: Search) -> int:
    if by_gap(search) is None:
        # A deeply discounted slot adds next to nothing to the search.
        weights = search.instance.weights
        return int(SMALL * min(10, len(weights) / (weights > 1e-6).sum()))
    if search.instance.per_request:
        return SMALL_BY_GAP
    only_capacity = [budget.name for budget in search.instance.budgets] == ["capacity"]
    return SMALL_FLOW if only_capacity and not np.ptp(search.instance.sizes) else SMALL_BY_GAP
