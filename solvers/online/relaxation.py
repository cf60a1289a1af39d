"""The Lagrangian relaxation of the weakly coupled dynamic program."""

import numpy as np
from numpy.typing import NDArray

import cachebench as cb

from ..arrays import Floats
from ..bellman import KEEP_GAIN, KEEP_ODDS, PREFETCH_GAIN, PREFETCH_ODDS, Law, expectations
from ..bounds.decomposition.ascent import Ascent
from ..bounds.penalties import Penalties, Response

MOST_CELLS = 30_000_000
WORK = 2e9
Outcomes = tuple[Floats, Floats]


class Relaxation:
    """`worth[t, f]` is in present value, under the penalties of the last `respond`."""

    def __init__(self, setup: cb.Setup) -> None:
        self.setup, law = setup, setup.distribution
        slots, files = setup.slots, len(setup.sizes)
        if slots * files > MOST_CELLS:
            raise cb.Skip(f"{slots * files:,} slots x files is past its limit of {MOST_CELLS:,}")
        self.weights = np.cumprod(np.append(1.0, np.full(slots - 1, setup.discount)))
        self.popularity = np.array(law.popularity)
        self.block = np.searchsorted(law.starts, np.arange(slots), side="right") - 1
        self.prices = [(p.by_slot, p.by_file) for p in (law.storage_price, law.fetch_price)]
        self.barred = np.where(setup.sizes <= setup.room, 0.0, np.inf)
        self.initial = setup.initial.astype(np.float64)
        self.worth = np.empty((slots, files))
        self._odds = np.empty((slots, 2, files), dtype=np.float32)

    def respond(self, penalties: Penalties) -> Response:
        setup = self.setup
        return Response(
            *_respond(
                setup.sizes, self.barred, self.initial, self.weights, self.popularity,
                self.block, self.prices[0], self.prices[1], penalties, self.worth, self._odds,
            )
        )  # fmt: skip

    def climb(self, deadline: cb.Deadline) -> Ascent:
        setup = self.setup
        law = Law.at(setup.distribution, 0)
        price = law.fetch.mean() + np.abs(law.storage).mean()
        ascent = Ascent(
            self.respond, setup.budgets, self.weights, (price or 1.0) / setup.sizes.mean()
        )
        work = self.worth.size * (8 + len(law.storage) * (1 + len(law.fetch)))
        ascent.approach(int(np.clip(WORK / work, 25, 150)), lambda: not deadline.remaining, 1e-5)
        ascent.refine(int(min(WORK / 20 / work, 300)), lambda: not deadline.remaining, 1e-6)
        return ascent

    def ceiling(self) -> float:
        """More than any policy can cost."""
        laws = (Law.at(self.setup.distribution, t) for t in self.setup.distribution.changes())
        dearest = max(law.fetch.max() + np.abs(law.storage).max() for law in laws)
        return float(1.001 * dearest * len(self.setup.sizes) * self.weights.sum())


@cb.kernel()
def _penalised(
    out: Floats, t: int, sizes: Floats, law: Outcomes, weight: float, penalty: float
) -> None:
    by_slot, by_file = law
    for k in range(len(out)):
        row = min(t, len(by_slot) - 1)
        per_size, flat = weight * by_slot[row, k, 0] + penalty, weight * by_slot[row, k, 1]
        outcome, own = out[k], by_file[k]
        for f in range(len(sizes)):
            outcome[f] = per_size * sizes[f] + flat + weight * own[f]


@cb.kernel()
def _respond(
    sizes: Floats, barred: Floats, initial: Floats, weights: Floats, popularity: Floats,
    block: NDArray[np.intp], storage_law: Outcomes, fetch_law: Outcomes, penalties: Penalties,
    worth: Floats, odds: NDArray[np.float32],
) -> tuple[float, Floats, Floats]:  # fmt: skip
    slots, files = worth.shape
    storage, fetch = np.empty(storage_law[1].shape), np.empty(fetch_law[1].shape)
    absent, ahead, mean_fetch = np.zeros(files), np.zeros(files), np.empty(files)
    for t in range(slots - 1, -1, -1):
        _penalised(storage, t, sizes, storage_law, weights[t], penalties.storage[t])
        _penalised(fetch, t, sizes, fetch_law, weights[t], penalties.fetch[t])
        for f in range(files):
            worth[t, f], mean_fetch[f] = ahead[f], 0.0
            ahead[f] -= barred[f]
        means, p = expectations(ahead, storage, fetch), popularity[block[t]]
        for j in range(len(fetch)):
            for f in range(files):
                mean_fetch[f] += fetch[j, f]
        for f in range(files):
            keep = means[KEEP_GAIN, f]
            cost = p[f] * (mean_fetch[f] / len(fetch) - keep) - (1 - p[f]) * means[PREFETCH_GAIN, f]
            absent[f] += cost
            ahead[f] = cost + keep
            odds[t, 0, f], odds[t, 1, f] = means[KEEP_ODDS, f], means[PREFETCH_ODDS, f]
    total, held = 0.0, initial.copy()
    for f in range(files):
        total += absent[f] - initial[f] * ahead[f]
    occupancy, traffic = np.zeros(slots), np.zeros(slots)
    for t in range(slots):
        p, stored, fetched = popularity[block[t]], 0.0, 0.0
        for f in range(files):
            keep, prefetch = odds[t, 0, f], (1 - p[f]) * odds[t, 1, f]
            fetched += sizes[f] * (1 - held[f]) * (p[f] + prefetch)
            held[f] = held[f] * keep + (1 - held[f]) * (p[f] * keep + prefetch)
            stored += sizes[f] * held[f]
        occupancy[t], traffic[t] = stored, fetched
    return total, occupancy, traffic
