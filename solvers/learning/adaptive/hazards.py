"""Each file's odds of a request, from the time since its last one, pooled over files like it."""

from typing import NamedTuple

import numpy as np

import cachebench as cb

from ...arrays import Floats, Ints, Mask

SIZE_GROUPS, GAP_GROUPS = 4, 14
UNSEEN = SIZE_GROUPS + 2 * GAP_GROUPS
PRIOR_HITS = 1.0


class Histories(NamedTuple):
    """Each file's group, last slot with a request, number of requests, and group by size."""

    group: Ints
    last: Ints
    requests: Ints
    size_group: Ints


class Hazards:
    """A file's group is its size while it has one request, and then its last gap and its count.

    `odds` is the chance of a request in the next slot. `density` is the most hits a slot that
    holding the file for some while can yield, which also sees a request that is due later.
    """

    def __init__(self, sizes: Floats, slots: int) -> None:
        edges = np.unique(np.round(1.25 ** np.arange(np.log(slots + 2) / np.log(1.25) + 2)) - 1)
        self.edges = edges
        self.bucket = np.searchsorted(edges, np.arange(slots + 1), side="right") - 1
        quartiles = np.quantile(sizes, np.arange(1, SIZE_GROUPS) / SIZE_GROUPS, method="lower")
        last, requests = np.zeros((2, len(sizes)), dtype=np.int64)
        size_group = np.searchsorted(quartiles, sizes)
        self.files = Histories(np.full(len(sizes), UNSEEN), last, requests, size_group)
        self.tallies, self.tables = np.zeros((2, 2, UNSEEN + 1, len(edges) - 1))
        self.estimates = np.zeros((2, len(sizes)))
        self.odds, self.density = self.estimates
        self.due = 0

    def update(self, requested: Mask, t: int) -> None:
        _tally(self.tallies, self.files, self.bucket, requested, t)
        if t >= self.due:
            _estimate(self.tables, self.tallies, self.edges)
            self.due = t + 1 + t // 100
        _look_up(self.estimates, self.tables, self.files, self.bucket, t)


@cb.kernel()
def _tally(tallies: Floats, files: Histories, bucket: Ints, requested: Mask, t: int) -> None:
    group, last, count, size_group = files
    for f in range(len(group)):
        age = 0 if group[f] == UNSEEN else bucket[t - 1 - last[f]]
        tallies[0, group[f], age] += 1
        if requested[f]:
            tallies[1, group[f], age] += 1
            count[f] += 1
            group[f] = size_group[f]
            if count[f] > 1:
                octave = min(int(np.log2(t - last[f] + 0.5)), GAP_GROUPS - 1)
                group[f] = SIZE_GROUPS + 2 * octave + (count[f] > 3)
            last[f] = t


@cb.kernel()
def _estimate(tables: Floats, tallies: Floats, edges: Floats) -> None:
    exposure, hits, hazard, density = tallies[0], tallies[1], tables[0], tables[1]
    ages = len(edges) - 1
    for g in range(UNSEEN):
        # Where little has been seen, the odds are those of the age before, falling as 1 / age.
        expected = 0.5
        for a in range(ages):
            prior = min(0.5, expected)
            hazard[g, a] = (hits[g, a] + PRIOR_HITS) / (exposure[g, a] + PRIOR_HITS / prior)
            expected = hazard[g, a] * (edges[a] + 1) / (edges[a + 1] + 1)
        for a in range(ages):
            waiting, gained, held, best = 1.0, 0.0, 0.0, 0.0
            for b in range(a, ages):
                ending = waiting * -np.expm1((edges[b + 1] - edges[b]) * np.log1p(-hazard[g, b]))
                waiting, gained, held = (
                    waiting - ending,
                    gained + ending,
                    held + ending / hazard[g, b],
                )
                best = max(best, gained / held)
            density[g, a] = best
    hazard[UNSEEN, 0] = density[UNSEEN, 0] = hits[UNSEEN, 0] / (exposure[UNSEEN, 0] + 1)


@cb.kernel()
def _look_up(estimates: Floats, tables: Floats, files: Histories, bucket: Ints, t: int) -> None:
    odds, density, group, last = estimates[0], estimates[1], files.group, files.last
    for f in range(len(group)):
        age = 0 if group[f] == UNSEEN else bucket[t - last[f]]
        odds[f], density[f] = tables[0, group[f], age], tables[1, group[f], age]
