"""The prices of files that are not being requested, as far as requests have shown them."""

import numpy as np

import cachebench as cb


class Prices:
    """Prices a unit of size. A file keeps those of its last request, with one exception.

    While the files of each slot have all shown one rent, every request shows the rent of all.
    """

    compiled = True

    def __init__(self, files: int) -> None:
        self.fetch, self.own_rent = np.zeros((2, files))
        self.latest_rent, self.slot, self.file = 0.0, -1, -1
        self.agreed = self.differed = False

    def note(self, request: cb.Request) -> None:
        fetch, rent = request.fetch_price / request.size, request.storage_price / request.size
        if self.slot < 0:  # The warm start has had no request, so it takes the first one's prices.
            self.fetch.fill(fetch)
            self.own_rent.fill(rent)
        elif self.slot == int(request.time) and self.file != request.file:
            self.agreed = True
            self.differed |= abs(rent - self.latest_rent) > 1e-9 * abs(rent)
        self.fetch[request.file], self.own_rent[request.file] = fetch, rent
        self.latest_rent, self.slot, self.file = rent, int(request.time), request.file

    def rent(self, file: int) -> float:
        return self.latest_rent if self.agreed and not self.differed else float(self.own_rent[file])
