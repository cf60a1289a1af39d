"""Each file's odds of a request, from its own frequencies and a prior pooled over all files."""

import numpy as np

import cachebench as cb

from ...arrays import Floats, Mask

RATES = (0.3, 0.1, 0.03, 0.01)
MEMORY = 0.99
TRUST_IN_COUNTS = 1000.0
SURPRISE = 12.0


class Frequencies:
    """The base is each file's posterior mean since the last change, under a Beta prior that is
    fitted to all files by moments. A pooled regression on moving averages corrects it for drift.
    """

    def __init__(self, files: int) -> None:
        self.counts, self.slots = np.zeros(files), 0.0
        self.strength = 2.0
        self.base: Floats = np.zeros(files)
        self.odds: Floats = np.zeros(files)
        self.averages = np.zeros((len(RATES), files))
        self.gram, self.moment = np.zeros((len(RATES),) * 2), np.zeros(len(RATES))
        self.evidence, self.recent, self.recent_slots = 0.0, np.zeros(files), 0
        self.rates = np.array(RATES)

    def update(self, requested: Mask) -> None:
        seen = requested.astype(np.float64)
        if self.slots:
            _accumulate(self.gram, self.moment, self.averages, self.base, seen)
        changed = self._changed(seen)
        if changed:
            self.counts, self.slots = self.recent.copy(), self.recent_slots
            self.evidence, self.recent[:], self.recent_slots = 0.0, 0, 0
        else:
            self.counts += seen
            self.slots += 1
        self._shrink()
        if changed or self.slots == 1:
            self.averages[:] = self.base
        else:
            # A young average is the posterior mean, so that it starts with the prior's pull.
            rates = np.maximum(self.rates, 1 / (self.slots + self.strength))
            self.averages += rates[:, None] * (seen - self.averages)
        ridge = TRUST_IN_COUNTS * (np.trace(self.gram) / len(self.base) / 100 / len(RATES) + 1e-9)
        weights = np.linalg.solve(self.gram + ridge * np.eye(len(RATES)), self.moment)
        self.odds[:] = np.clip(
            self.base + weights @ self.averages - weights.sum() * self.base, 0, 1
        )

    def _changed(self, seen: Floats) -> bool:
        """Page's test of "every file's popularity was drawn anew" against the current odds."""
        if self.slots < 5:
            return False
        mean, files = self.base.mean(), len(seen)
        fresh = (self.recent + self.strength * mean) / (self.recent_slots + self.strength)
        ratio = log_score(fresh, seen, 0.1 / files) - log_score(self.odds, seen, 0.1 / files)
        self.evidence = max(0.0, self.evidence + ratio)
        if self.evidence > 0:
            self.recent += seen
            self.recent_slots += 1
        elif self.recent_slots:
            self.recent[:], self.recent_slots = 0, 0
        return self.evidence > SURPRISE

    def _shrink(self) -> None:
        n, share = self.slots, self.counts / self.slots
        mean = (self.counts.sum() + 0.5) / (n * len(share) + 1)
        if n >= 4:
            noise = mean * (1 - mean)
            spread = (n * share.var() - noise) / (n - 1)
            self.strength = float(np.clip(noise / max(spread, 1e-3 * noise) - 1, 0.2, 30))
        self.base = (self.counts + self.strength * mean) / (n + self.strength)


@cb.kernel()
def log_score(odds: Floats, seen: Floats, floor: float) -> float:
    total, product = 0.0, 1.0
    for f in range(len(odds)):
        likelihood = odds[f] if seen[f] else 1 - odds[f]
        product *= max(likelihood, floor)
        if product < 1e-200:
            total, product = total + np.log(product), 1.0
    return float(total + np.log(product))


@cb.kernel()
def _accumulate(gram: Floats, moment: Floats, averages: Floats, base: Floats, seen: Floats) -> None:
    for i in range(len(moment)):
        total = 0.0
        for f in range(len(base)):
            total += (averages[i, f] - base[f]) * (seen[f] - base[f])
        moment[i] = MEMORY * moment[i] + total
        for j in range(i + 1):
            total = 0.0
            for f in range(len(base)):
                total += (averages[i, f] - base[f]) * (averages[j, f] - base[f])
            gram[i, j] = gram[j, i] = MEMORY * gram[i, j] + total
