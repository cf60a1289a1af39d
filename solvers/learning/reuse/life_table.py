"""A life table of the gaps between requests, for every file, held or not."""

import math

import numpy as np

from .ages import BANDS, EDGES, band_of
from .classes import MOST_CLASSES

# Evidence on an age fades only once this many such ages, and this many requests or
# prompts, have passed.
MEMORY_IN_AGES, MEMORY_IN_REQUESTS = 8.0, 20_000.0


class LifeTable:
    """How often gaps ended at each age, and how long they waited there.

    Attributes:
        endings: The gaps that a read ended, and those that a write ended, by class and band.
        exposure: The time spent waiting, in whole bands. An open gap counts up to its age.
        opened: By file, the time of its last request.
        class_of: By file, the class of that request.
    """

    compiled = True

    def __init__(self, files: int) -> None:
        self.opened, self.class_of = np.zeros(files), np.zeros(files, dtype=np.int16)
        self.seen, self.files_seen = np.zeros(files, dtype=np.int32), 0
        self.endings, self.new_endings = np.zeros((2, 2, MOST_CLASSES, BANDS))
        self.exposure = np.zeros((MOST_CLASSES, BANDS))
        # Since the last tally, by the band reached: the net number of gaps that stop there, and
        # the shares of it that those have spent.
        self.stopped, self.spent = np.zeros((2, MOST_CLASSES, BANDS))
        # The same two, for the gaps that are open at a tally.
        self.waiting, self.waited = np.zeros((2, MOST_CLASSES, BANDS))
        self.kept, self.tallied_at, self.requests = np.zeros(BANDS), 0.0, 0

    def note(self, file: int, new_class: int, now: float, written: bool) -> None:
        """End the file's gap, and open the next."""
        old_class = self.class_of[file]
        if old_class:
            # A gap that ends on an edge belongs to the band below.
            band, share = band_of(now - self.opened[file] - 1e-6)
            self.new_endings[int(written), old_class, band] += 1
            self.stopped[old_class, band] += 1
            self.spent[old_class, band] += share
        else:
            self.seen[self.files_seen] = file
            self.files_seen += 1
        self.opened[file], self.class_of[file] = now, new_class
        self.requests += 1

    def tally(self, now: float, classes: int, blocks_a_prompt: float) -> None:
        """Fade the table, and add what has happened since the last tally."""
        kept, endings, new_endings = self.kept, self.endings, self.new_endings
        prompts = self.requests / blocks_a_prompt
        for band in range(len(kept)):
            ages = (now - self.tallied_at) / EDGES[band + 1]
            kept[band] = math.exp(-min(ages / MEMORY_IN_AGES, prompts / MEMORY_IN_REQUESTS))
        self.tallied_at, self.requests = now, 0
        for i in range(self.files_seen):
            file = self.seen[i]
            band, share = band_of(now - self.opened[file])
            self.waiting[self.class_of[file], band] += 1
            self.waited[self.class_of[file], band] += share
        for c in range(classes):
            passed = 0.0
            for band in range(len(kept) - 1, -1, -1):
                waiting, waited = self.waiting[c, band], self.waited[c, band]
                exposure = max(0.0, passed + self.spent[c, band] + waited)
                passed += self.stopped[c, band] + waiting
                self.exposure[c, band] = kept[band] * self.exposure[c, band] + exposure
                for by in range(2):
                    ended, new_endings[by, c, band] = new_endings[by, c, band], 0.0
                    endings[by, c, band] = kept[band] * endings[by, c, band] + ended
                # What the open gaps have spent is now in the table, and must not enter it again.
                self.stopped[c, band], self.spent[c, band] = -waiting, -waited
                self.waiting[c, band] = self.waited[c, band] = 0.0
