"""The prices of files that are not being requested, as far as requests have shown them."""

import numpy as np

import cachebench as cb

from ...storing import saving


class KnownPrices:
    """Prices a unit of size. A file keeps those of its last request, with one exception.

    As long as the files of each slot have all shown one rent, the latest rent is taken for all.
    """

    compiled = True

    def __init__(self, files: int) -> None:
        self.benefit, self.own_rent = np.zeros((2, files))
        self.latest_rent, self.slot, self.file = 0.0, -1, -1
        self.agreed = self.differed = False

    def note(self, request: cb.Request) -> None:
        benefit, rent = benefit_of_hit(request) / request.size, request.storage_price / request.size
        if self.slot < 0:  # The warm start has had no request, so it takes the first one's prices.
            self.benefit.fill(benefit)
            self.own_rent.fill(rent)
        elif self.slot == int(request.time) and self.file != request.file:
            self.agreed = True
            self.differed |= abs(rent - self.latest_rent) > 1e-9 * abs(rent)
        self.benefit[request.file], self.own_rent[request.file] = benefit, rent
        self.latest_rent, self.slot, self.file = rent, int(request.time), request.file

    def rent(self, file: int) -> float:
        return self.latest_rent if self.agreed and not self.differed else float(self.own_rent[file])


@cb.kernel(inline=True)
def benefit_of_hit(request: cb.Request) -> float:
    """A hit saves the fetch, and also the write that would store the file again."""
    return saving(request) + request.write_price
