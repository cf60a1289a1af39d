"""Smooths a life table into each class's hazard: the rate at which its gaps end, by age."""

from typing import NamedTuple

import numpy as np

import cachebench as cb

from ...arrays import Floats
from .ages import BANDS, EDGES, WIDTHS
from .classes import ALL, COUNT, FEATURES, LEVELS, MOST_CLASSES, RequestClasses
from .life_table import LifeTable

# A hazard of 1 / age, in events a band. Before any evidence, the hazard is PRIOR times that.
INVERSE_AGE, PRIOR = WIDTHS / np.maximum(EDGES[:-1], WIDTHS), 0.3
# The events that it takes to move a factor half way: of all files, of a feature, and of one class.
POOLED_WEIGHT, FEATURE_WEIGHT, CLASS_WEIGHT = 2.0, 8.0, 16.0
# How much evidence counts one band away. The pooled hazard has enough of its own.
SPILL = 0.6
# The files of a loop come back together, and tell no more than one file would. So where all
# returns are in step, `Caution.trusted_after` rises to this.
TRUSTED_AFTER_IN_STEP = 3.0
# The fallback grows with a file's requests, up to this level of their count.
MOST_REPEATS = 4


class Caution(NamedTuple):
    """What to assume of the ages that the trace is too short to show.

    Attributes:
        trusted_after: An estimate counts half once the trace is so many times as long as the age.
        optimism: The rest is a fallback of this x the file's requests / age.
    """

    trusted_after: float
    optimism: float


class HazardModel:
    """A `rate`, in events a band, is the prior x a factor for each feature x one for the class.

    Each factor in turn is the ratio of the events seen to those that the earlier factors expect.
    At long ages a fallback takes over. `observed_rate` is the rate without it.
    """

    compiled = True

    def __init__(
        self, table: LifeTable, classes: RequestClasses, of_writes: bool, caution: Caution
    ) -> None:
        self.table, self.classes = table, classes
        self.trusted_after, self.optimism = caution
        self.endings = table.endings[int(of_writes)]
        self.rate, self.observed_rate = np.zeros((2, MOST_CLASSES, BANDS))
        self.factors = np.ones((FEATURES, LEVELS, BANDS))
        self.seen, self.expected = np.zeros((2, LEVELS, BANDS))
        self.own_factor, self.doubt = np.zeros((2, BANDS))

    def fit(self) -> None:
        classes, rate, seen, expected = self.classes, self.rate, self.seen[0], self.expected[0]
        bands, in_step = len(seen), classes.in_step() ** 2
        trusted_after = (1 - in_step) * self.trusted_after + in_step * TRUSTED_AFTER_IN_STEP
        for band in range(bands):
            lengths = self.table.tallied_at / (trusted_after * EDGES[band + 1])
            self.doubt[band] = 1 / (1 + min(lengths, 1e9) ** 4)
            for c in range(classes.count):
                rate[c, band] = PRIOR * INVERSE_AGE[band]
        for feature in range(len(classes.varies)):
            if classes.varies[feature]:
                self.fit_feature(feature)
        for c in range(classes.count):
            for band in range(bands):
                seen[band] = self.endings[c, band]
                expected[band] = self.table.exposure[c, band] * rate[c, band]
            weight = CLASS_WEIGHT * classes.blocks_a_prompt
            shrunk_ratio(self.own_factor, seen, expected, weight, SPILL)
            fallback = self.optimism * min(max(classes.levels[c, COUNT], 1), MOST_REPEATS)
            for band in range(bands):
                rate[c, band] *= (1 - self.doubt[band]) * self.own_factor[band]
                self.observed_rate[c, band] = rate[c, band]
                rate[c, band] += self.doubt[band] * fallback * INVERSE_AGE[band]

    def fit_feature(self, feature: int) -> None:
        seen, expected, factors, rate = self.seen, self.expected, self.factors[feature], self.rate
        levels, bands, highest = self.classes.levels, rate.shape[1], 0
        seen.fill(0.0)
        expected.fill(0.0)
        for c in range(self.classes.count):
            level = levels[c, feature]
            highest = max(highest, level)
            for band in range(bands):
                seen[level, band] += self.endings[c, band]
                expected[level, band] += self.table.exposure[c, band] * rate[c, band]
        weight, spill = (POOLED_WEIGHT, 0.0) if feature == ALL else (FEATURE_WEIGHT, SPILL)
        for level in range(highest + 1):
            shrunk_ratio(factors[level], seen[level], expected[level], weight, spill)
        for c in range(self.classes.count):
            level = levels[c, feature]
            for band in range(bands):
                rate[c, band] *= factors[level, band]

    def guess(self, c: int) -> None:
        """The rates of a class that is new since the last fit, from its features alone."""
        for band in range(self.rate.shape[1]):
            self.rate[c, band] = PRIOR * INVERSE_AGE[band]
            for feature in range(len(self.factors)):
                self.rate[c, band] *= self.factors[feature, self.classes.levels[c, feature], band]
            self.observed_rate[c, band] = (1 - self.doubt[band]) * self.rate[c, band]


@cb.kernel()
def shrunk_ratio(out: Floats, seen: Floats, expected: Floats, weight: float, spill: float) -> None:
    """seen / expected, pooled with nearby bands and drawn toward 1. It overwrites both inputs."""
    for band in range(1, len(out)):
        seen[band] += spill * seen[band - 1]
        expected[band] += spill * expected[band - 1]
    seen_above = expected_above = 0.0
    for band in range(len(out) - 1, -1, -1):
        out[band] = (seen[band] + seen_above + weight) / (expected[band] + expected_above + weight)
        if band:
            seen_above = spill * (seen_above + seen[band] - spill * seen[band - 1])
            expected_above = spill * (expected_above + expected[band] - spill * expected[band - 1])
