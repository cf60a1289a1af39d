"""What holding a file can yield: the most hits a unit of time that any stopping age gives."""

import numpy as np

import cachebench as cb

from ...arrays import Floats
from ...choosing import coarse
from .ages import BANDS, EDGES, WIDTHS, band_of
from .classes import MOST_CLASSES, Classes
from .gaps import Gaps
from .hazards import Hazards


class Index:
    """The Gittins index by class and age, learned on one clock with `ticks` to its unit of time."""

    compiled = True

    def __init__(self, classes: Classes, files: int, ticks: float) -> None:
        self.classes, self.ticks, self.now = classes, ticks, 0.0
        self.gaps = Gaps(files)
        self.hazards = Hazards(self.gaps, classes)
        self.table, self.ranked = np.zeros((MOST_CLASSES, BANDS)), 0
        self.stack = np.zeros((BANDS, 3))

    def note(self, file: int, new_class: int, time: float, refit: bool) -> None:
        self.now = time * self.ticks
        self.gaps.note(file, new_class, self.now)
        if refit or self.ranked < self.classes.count:
            _update(self, refit)

    def of(self, file: int) -> float:
        band, share = band_of(self.now - self.gaps.opened[file])
        c = self.gaps.class_of[file]
        here, later = self.table[c, band], self.table[c, band + 1]
        # Within a band, age breaks ties the way that the index is heading.
        return float(here + 1e-4 * share * (later - here)) * self.ticks

    def time_above(self, file: int, floor: float) -> float:
        """How long after its request the file's index first falls below `floor`."""
        c, floor = self.gaps.class_of[file], coarse(floor / self.ticks)
        for band in range(BANDS):
            if coarse(self.table[c, band]) < floor:
                return float(EDGES[band]) / self.ticks
        return np.inf


@cb.kernel()
def _update(index: Index, refit: bool) -> None:
    """Rare work, kept out of the loop's code."""
    if refit:
        index.gaps.tally(index.now, index.classes.count)
        index.hazards.fit()
    for c in range(0 if refit else index.ranked, index.classes.count):
        if not refit:
            index.hazards.guess(c)
        best_yields(index.table[c], index.hazards.rate[c], index.stack)
    index.ranked = index.classes.count


@cb.kernel()
def best_yields(out: Floats, rate: Floats, stack: Floats) -> None:
    """From the oldest band down, each takes in the runs of later bands that raise its yield."""
    depth = 0
    for band in range(BANDS - 1, -1, -1):
        x = rate[band]
        waiting = 1 / (1 + x + x * x / 2)  # About exp(-x).
        held = WIDTHS[band] * (1 + x / 2) * waiting
        hits = x * held / WIDTHS[band]
        while depth and stack[depth - 1, 0] * held > hits * stack[depth - 1, 1]:
            depth -= 1
            hits += waiting * stack[depth, 0]
            held += waiting * stack[depth, 1]
            waiting *= stack[depth, 2]
        stack[depth, 0], stack[depth, 1], stack[depth, 2] = hits, held, waiting
        out[band], depth = hits / held, depth + 1
