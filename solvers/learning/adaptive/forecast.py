"""What a price is likely to be in the coming slots, from those seen so far."""

import numpy as np

from ...arrays import Floats
from .worth import Outlook

MEMORY = 0.02


class Forecast:
    """A price is a line in size, common to all files, plus the file's own part, plus noise.

    The line reverts to its mean as fast as it has so far. `spread` is the noise over the price.
    """

    def __init__(self, sizes: Floats) -> None:
        centred = sizes / sizes.mean() - 1
        norm = float(np.sqrt(centred @ centred))
        self.slope_axis = centred / norm if norm > 1e-9 else 0 * centred
        self.slots = 0
        self.line, self.mean_line = np.zeros(2), np.zeros(2)
        self.own = np.zeros(len(sizes))
        self.level_moments, self.own_moments, self.noise_moments = np.zeros((3, 2))
        self.expected, self.spread = np.zeros(len(sizes)), 0.0

    def outlook(self, penalty: float) -> Outlook:
        return Outlook(self.expected, self.spread, float(penalty))

    def update(self, price: Floats) -> None:
        self.slots += 1
        rate = max(MEMORY, 1 / self.slots)
        line = np.array([price.mean(), price @ self.slope_axis])
        residual = price - line[0] - line[1] * self.slope_axis
        if self.slots > 1:
            before, now = self.line[0] - self.mean_line[0], line[0] - self.mean_line[0]
            self.level_moments += MEMORY * (
                np.array([before * now, before**2]) - self.level_moments
            )
            products = np.array([self.own @ residual, self.own @ self.own])
            self.own_moments += 0.1 * (products - self.own_moments)
            error = price - self.expected
            self.noise_moments += 0.2 * (
                np.array([error @ error, price @ price]) - self.noise_moments
            )
        self.line = line
        self.mean_line += rate * (line - self.mean_line)
        self.own += rate * (residual - self.own)
        level, slope = self.mean_line + _share(self.level_moments, 1.0) * (line - self.mean_line)
        self.expected = level + slope * self.slope_axis + _share(self.own_moments, 0.5) * self.own
        self.spread = float(np.sqrt(_share(self.noise_moments, 0.0)))


def _share(moments: Floats, default: float) -> float:
    return min(1.0, max(0.0, float(moments[0] / moments[1]))) if moments[1] > 0 else default
