"""Follow the perturbed leader."""

from typing import Annotated

import numpy as np

import cachebench as cb

from ..arrays import Mask
from ..candidates import Candidates


@cb.register("ftpl")
class FollowThePerturbedLeader(cb.Policy):
    """Holds the files with the most requests per size, after Gaussian noise, and prefetches them.

    Bhattacharjee, Banerjee and Sinha, "Fundamental limits on the regret of online network-caching",
    SIGMETRICS 2020. The noise is drawn once and grows as the root of the requests so far, which
    keeps changes rare: Mukhopadhyay and Sinha, "Online caching with optimal switching regret",
    ISIT 2021.

    Args:
        noise: Scales the noise. At 0 it holds the most requested files.
    """

    def __init__(self, setup: cb.Setup, noise: Annotated[float, cb.Between(0)] = 1.0) -> None:
        self.setup, files = setup, len(setup.sizes)
        places = np.clip(setup.steady_room / setup.sizes.mean(), 1, files)
        scale = noise * (4 * np.pi * np.log(max(files, 2))) ** -0.25 / np.sqrt(places)
        self.counts, self.noise = np.zeros(files), scale * setup.rng.standard_normal(files)
        self.candidates = Candidates(setup)

    def decide(self, slot: cb.Slot) -> Mask:
        self.counts += slot.requested
        perturbed, setup = self.counts + np.sqrt(self.counts.sum()) * self.noise, self.setup
        wanted = (perturbed > 0) & self.candidates.at(slot)
        return setup.fit(wanted, perturbed / setup.sizes, slot, room=setup.steady_room)
