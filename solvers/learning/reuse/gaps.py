"""A life table of the gaps between requests, for every file, held or not."""

import numpy as np

from .ages import BANDS, EDGES, band_of
from .classes import MOST_CLASSES

# Evidence on an age fades only once this many such ages, and this many requests, have passed.
MEMORY_IN_AGES, MEMORY_IN_REQUESTS = 8.0, 20_000.0


class Gaps:
    """By class and band of age: the `hits`, and the `exposure`, in whole bands spent waiting.

    A gap that is still open counts as exposed up to its age.
    """

    compiled = True

    def __init__(self, files: int) -> None:
        self.opened, self.class_of = np.zeros(files), np.zeros(files, dtype=np.int16)
        self.seen, self.files_seen = np.zeros(files, dtype=np.int32), 0
        self.hits, self.exposure = np.zeros((2, MOST_CLASSES, BANDS))
        # Since the last tally, by the band reached: gaps that closed, the net number of gaps
        # that stop there, and the shares of it that those have spent.
        self.closed, self.stopped, self.spent = np.zeros((3, MOST_CLASSES, BANDS))
        # The last two again, for the gaps that are open at a tally.
        self.waiting, self.waited = np.zeros((2, MOST_CLASSES, BANDS))
        self.kept, self.tallied_at, self.requests = np.zeros(BANDS), 0.0, 0

    def note(self, file: int, new_class: int, now: float) -> None:
        """Close the file's gap, and open the next."""
        old_class = self.class_of[file]
        if old_class:
            # A gap that ends on an edge belongs to the band below.
            band, share = band_of(now - self.opened[file] - 1e-6)
            self.closed[old_class, band] += 1
            self.stopped[old_class, band] += 1
            self.spent[old_class, band] += share
        else:
            self.seen[self.files_seen] = file
            self.files_seen += 1
        self.opened[file], self.class_of[file] = now, new_class
        self.requests += 1

    def tally(self, now: float, classes: int) -> None:
        """Fade the table, and add what has happened since the last tally."""
        for band in range(BANDS):
            ages = (now - self.tallied_at) / EDGES[band + 1]
            self.kept[band] = np.exp(
                -min(ages / MEMORY_IN_AGES, self.requests / MEMORY_IN_REQUESTS)
            )
        self.tallied_at, self.requests = now, 0
        for i in range(self.files_seen):
            file = self.seen[i]
            band, share = band_of(now - self.opened[file])
            self.waiting[self.class_of[file], band] += 1
            self.waited[self.class_of[file], band] += share
        for c in range(classes):
            passed = 0.0
            for band in range(BANDS - 1, -1, -1):
                waiting, waited = self.waiting[c, band], self.waited[c, band]
                exposure = max(0.0, passed + self.spent[c, band] + waited)
                passed += self.stopped[c, band] + waiting
                self.exposure[c, band] = self.kept[band] * self.exposure[c, band] + exposure
                self.hits[c, band] = self.kept[band] * self.hits[c, band] + self.closed[c, band]
                # What the open gaps have spent is now in the table, and must not enter it again.
                self.stopped[c, band], self.spent[c, band] = -waiting, -waited
                self.closed[c, band] = self.waiting[c, band] = self.waited[c, band] = 0.0
