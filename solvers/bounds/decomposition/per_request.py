"""The decomposition of a per-request instance, in work that follows its requests."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

import cachebench as cb

from ...arrays import Floats, Multipliers
from ..gaps import Gaps
from ..pieces import pieces
from ..plans.rounding import admitted, merit
from ..plans.sweep import KEPT, paging_optimum, swept
from ..search import Search
from ..stays import Stays
from .blocks import by_blocks
from .primal_dual import PrimalDual
from .rescaling import rescaled
from .rounds import Rounds

# Defaults stop on work, so that they repeat exactly.
RESCALING_WORK = 3e7
# The measured peak for each repeated request, with equal sizes and with others.
PAGING_BYTES, PEAK_BYTES = 130, 200


class RequestDecomposition(Rounds):
    def __init__(self, search: Search) -> None:
        super().__init__(search)
        _require_memory(search.instance)
        self.steps, self.names = search.steps, [budget.name for budget in search.instance.budgets]
        self.room = search.instance.budgets[0].allowance[0] if "capacity" in self.names else np.inf
        self.prices = self.smooth = Multipliers()
        self.shares: list[tuple[Stays, Floats]] = []

    @cached_property
    def gaps(self) -> Gaps:
        return self.search.gaps or Gaps(self.steps)

    @cached_property
    def unit(self) -> float:
        """What caching a unit of size can save or earn, roughly."""
        instance, traffic = self.search.instance, self.gaps.base_traffic.sum()
        storage = np.abs(instance.storage_price.extremes()).mean() / instance.sizes.mean()
        return float(self.gaps.base_cost / (traffic or 1) or storage or 1 / instance.sizes.mean())

    def _enough(self) -> bool:
        """With a capacity alone, the width that is left is mostly the LP's own."""
        alone = self.search.gaps is not None and len(self.names) == 1
        return alone or self.search.within(3e-3, self.search.lower) or self.steps.count > 10**6

    def _useful(self, stays: Stays) -> Stays:
        pays = stays.saving > 0
        return stays if "mean_backhaul" in self.names or pays.all() else stays.only(pays)

    def _climb(self, effort: int) -> None:
        search, stays, stop = self.search, self._useful(self.gaps.stays), self._stop_halfway()
        if search.gaps and self.names == ["capacity"] and _all_alike(stays):
            self._page(stays)
            return
        if not effort:
            self.prices = self.smooth = by_blocks(self.steps, stays, self.unit, stop)
        self.shares, effort = [], max(effort, 1)
        self._sharpen(stays, effort, stop)
        if search.gaps and len(self.names) == 1:
            return
        cells = self.steps.count + (0 if search.gaps else 10 * search.instance.files)
        evaluations = int(np.clip(RESCALING_WORK / cells, 5, 60)) * effort
        self.prices = rescaled(self.steps, search.multipliers, self.unit, evaluations, stop)
        search.offer_multipliers(self.prices, "lagrangian")
        self.smooth = self.prices | {k: self.smooth[k] for k in self.smooth if k == "capacity"}
        if search.gaps:
            self._sharpen(stays, effort, stop)
            return
        for noise in (0.02, 0.1):
            self._sharpen(self._useful(pieces(self.gaps, search.multipliers, noise)), effort, stop)

    def _page(self, stays: Stays) -> None:
        search, method = self.search, "belady with bypass"
        given_up, prices = paging_optimum(stays, self.room, self.steps.count)
        score = search.offer_plan(self._plan(stays.only(given_up == KEPT)))
        search.offer_multipliers(prices, method)
        # The multipliers also price what is left of the room below one file's size.
        if score.feasible and not search.instance.storage_price.extremes().any():
            search.offer_bound(score.cost, method)

    def _sharpen(self, stays: Stays, effort: int, stop: Callable[[], bool]) -> None:
        """Give each step its own multiplier, and each stay its share."""
        share = np.zeros(len(stays.file))
        if "capacity" in self.names and len(stays.file):
            worth = stays.worth(self.steps, self.prices)
            method = PrimalDual(stays, worth, self.room, self.prices["capacity"])
            method.converge(effort, stop)
            self.prices, share = self.prices | {"capacity": method.multipliers}, method.share
        self.search.offer_multipliers(self.prices, "lagrangian")
        self.shares.append((stays, share))

    def _recover(self, effort: int) -> None:
        search = self.search
        for stays, share in self.shares:
            # The smooth multipliers break ties better: the sharp ones make every open stay tie.
            rank = merit(self.steps, stays, self.smooth)
            self._offer(stays, rank + 2 * (share > 0.3))
            if share.any() and not search.finished:
                self._offer(stays, rank + 3 * share)
            if self.names == ["capacity"] and not search.finished:
                self._sweep(stays)
        for boost in (1.1, 2, 1e6) if "mean_backhaul" in self.names else ():
            if search.plan is None and search.lower < np.inf:
                price = boost * (self.smooth["mean_backhaul"] + self.unit / 1e3)
                stays, dearer = self.gaps.stays, self.smooth | {"mean_backhaul": price}
                self._offer(stays, merit(self.steps, stays, dearer))

    def _offer(self, stays: Stays, rank: Floats) -> None:
        order, room = np.argsort(-rank, kind="stable"), np.full(self.steps.count, self.room)
        self.search.offer_plan(self._plan(stays.only(admitted(stays, order, room))))

    def _sweep(self, stays: Stays) -> None:
        running = np.append(0, self.smooth["capacity"] + self.prices["capacity"]).cumsum() / 2
        key = stays.saving / stays.size - running[stays.stop]
        kept = swept(stays, key, self.room, self.steps.count) == KEPT
        self.search.offer_plan(self._plan(stays.only(kept)))

    def _plan(self, stays: Stays) -> cb.Plan:
        return self.steps.plan(stays.file, stays.start, stays.stop)


def _require_memory(instance: cb.Instance) -> None:
    each = PEAK_BYTES if np.ptp(instance.sizes) else PAGING_BYTES
    cb.require_memory(
        each * (len(instance.counted) - instance.files),
        f"the bracket of {instance.name}",
        "less of the trace (first, top, sample), or `run --no-bounds`",
    )


def _all_alike(stays: Stays) -> bool:
    return len(stays.file) > 0 and not np.ptp(stays.size) and not np.ptp(stays.saving)
