"""Smooths a life table into each class's hazard of a request, by band of age."""

import numpy as np

import cachebench as cb

from ...arrays import Floats
from .ages import BANDS, EDGES, WIDTHS
from .classes import FEATURES, LEVELS, MOST_CLASSES, Classes
from .gaps import Gaps

# With no evidence the hazard is 0.3 / age, so a file is kept for about 0.3 of its break-even time.
PRIOR = 0.3 * WIDTHS / np.maximum(EDGES[:-1], WIDTHS)
# The hits that it takes to move a factor half way: of all files, of a feature, and of one class.
POOLED_WEIGHT, FEATURE_WEIGHT, CLASS_WEIGHT = 2.0, 8.0, 16.0
# How much evidence counts one band away. The pooled hazard has enough of its own.
SPILL = 0.6
# Files come back in crowds, so that one stretch of trace says little of ages as long as itself.
# The prior keeps half its say on an age until the trace is this many times as long.
TRUSTED_AFTER = 2.0
MOST_LEVELS = max(LEVELS)


class Hazards:
    """A `rate`, in hits a band, is the prior x a factor for each feature x one for the class.

    Each factor in turn is the ratio of the hits seen to those that the earlier factors expect.
    """

    compiled = True

    def __init__(self, gaps: Gaps, classes: Classes) -> None:
        self.gaps, self.classes = gaps, classes
        self.rate = np.zeros((MOST_CLASSES, BANDS))
        self.factors = np.ones((FEATURES, MOST_LEVELS, BANDS))
        self.hits, self.expected = np.zeros((2, MOST_LEVELS, BANDS))
        self.own = np.zeros(BANDS)

    def fit(self) -> None:
        for c in range(self.classes.count):
            for band in range(BANDS):
                self.rate[c, band] = PRIOR[band]
        for feature in range(FEATURES):
            self.fit_feature(feature)
        for c in range(self.classes.count):
            for band in range(BANDS):
                self.hits[0, band] = self.gaps.hits[c, band]
                self.expected[0, band] = self.gaps.exposure[c, band] * self.rate[c, band]
            shrunk_ratio(self.own, self.hits[0], self.expected[0], CLASS_WEIGHT, SPILL)
            for band in range(BANDS):
                doubt = 1 / (1 + (self.gaps.tallied_at / (TRUSTED_AFTER * EDGES[band + 1])) ** 4)
                self.rate[c, band] *= (1 - doubt) * self.own[band]
                self.rate[c, band] += doubt * PRIOR[band]

    def fit_feature(self, feature: int) -> None:
        hits, expected, factors, rate = self.hits, self.expected, self.factors[feature], self.rate
        levels, gaps = self.classes.levels, self.gaps
        hits.fill(0.0)
        expected.fill(0.0)
        for c in range(self.classes.count):
            level = levels[c, feature]
            for band in range(BANDS):
                hits[level, band] += gaps.hits[c, band]
                expected[level, band] += gaps.exposure[c, band] * rate[c, band]
        weight, spill = (FEATURE_WEIGHT, SPILL) if feature else (POOLED_WEIGHT, 0.0)
        for level in range(LEVELS[feature]):
            shrunk_ratio(factors[level], hits[level], expected[level], weight, spill)
        for c in range(self.classes.count):
            level = levels[c, feature]
            for band in range(BANDS):
                rate[c, band] *= factors[level, band]

    def guess(self, c: int) -> None:
        """The rates of a class that is new since the last fit, from its features alone."""
        for band in range(BANDS):
            self.rate[c, band] = PRIOR[band]
            for feature in range(FEATURES):
                self.rate[c, band] *= self.factors[feature, self.classes.levels[c, feature], band]


@cb.kernel()
def shrunk_ratio(out: Floats, hits: Floats, expected: Floats, weight: float, spill: float) -> None:
    """hits / expected, pooled with nearby bands and drawn toward 1. It overwrites both inputs."""
    for band in range(1, BANDS):
        hits[band] += spill * hits[band - 1]
        expected[band] += spill * expected[band - 1]
    hits_above = expected_above = 0.0
    for band in range(BANDS - 1, -1, -1):
        out[band] = (hits[band] + hits_above + weight) / (expected[band] + expected_above + weight)
        if band:
            hits_above = spill * (hits_above + hits[band] - spill * hits[band - 1])
            expected_above = spill * (expected_above + expected[band] - spill * expected[band - 1])
