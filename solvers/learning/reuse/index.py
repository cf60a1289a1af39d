"""What holding a file can yield: the most hits a unit of time that any stopping age gives."""

import numpy as np

import cachebench as cb

from ...arrays import Floats
from ...choosing import coarse
from ...storing import saving
from .ages import BANDS, EDGES, WIDTHS, band_of
from .classes import MOST_CLASSES, RequestClasses
from .hazards import Caution, HazardModel
from .life_table import LifeTable


class Index:
    """The Gittins index by class and age, learned on one clock.

    Attributes:
        ticks: How many ticks the clock counts in the caller's unit of time.
        running: Whether the policy needs this clock, and so shows it the requests.
    """

    compiled = True

    def __init__(self, classes: RequestClasses, files: int, caution: Caution) -> None:
        self.classes, self.ticks, self.now = classes, 1.0, 0.0
        self.running = self.has_writes = False
        table = self.table = LifeTable(files)
        self.reads = HazardModel(table, classes, False, caution)
        self.writes = HazardModel(table, classes, True, caution)
        self.yields, self.ranked = np.zeros((MOST_CLASSES, BANDS)), 0
        # For a copy that is kept from its request on: its chance of a hit, and its mean time held.
        self.hits, self.held = np.zeros((2, MOST_CLASSES, BANDS))
        self.stack = np.zeros((BANDS, 3))

    def note(self, request: cb.Request, new_class: int, time: float) -> None:
        self.now = time * self.ticks
        self.has_writes |= request.written
        self.table.note(request.file, new_class, self.now, request.written)

    def of(self, file: int) -> float:
        band, share = band_of(self.now - self.table.opened[file])
        c = self.table.class_of[file]
        here, later = self.yields[c, band], self.yields[c, band + 1]
        # Within a band, age breaks ties the way that the index is heading.
        return float(here + 1e-4 * share * (later - here)) * self.ticks

    def time_above(self, file: int, floor: float) -> float:
        """How long after its request the file's index first falls below `floor`."""
        yields, floor = self.yields[self.table.class_of[file]], coarse(floor / self.ticks)
        for band in range(len(yields)):
            if coarse(yields[band]) < floor:
                return float(EDGES[band]) / self.ticks
        return np.inf

    def payback(
        self, request: cb.Request, spared: float, rent: float, max_age: float, max_idle: float
    ) -> float:
        """The share of its write price that a copy stored now is expected to save, up to about 1.

        A copy that is hit is then still there, which is worth the share `spared` of a write, as far
        as it has life left. Only returns that the trace has shown count, since a write is paid for
        at once.
        """
        c, write, gain, best = self.table.class_of[request.file], request.write_price, 0.0, 0.0
        horizon = min(min(max_age, max_idle) * self.ticks, self.now)
        for band in range(self.hits.shape[1]):
            if EDGES[band] >= horizon or best > write:
                break
            benefit = saving(request) + spared * write * (1 - EDGES[band] / (max_age * self.ticks))
            net = self.hits[c, band] * benefit - self.held[c, band] * rent / self.ticks
            gain += net * min(1.0, (horizon - EDGES[band]) / WIDTHS[band])
            best = max(best, gain)
        return best / write


@cb.kernel()
def update(index: Index, refit: bool) -> None:
    """Rank the classes that are new, or with `refit` all of them from a fresh tally."""
    first, classes = 0 if refit else index.ranked, index.classes.count
    if refit:
        index.table.tally(index.now, classes, index.classes.blocks_a_prompt)
    for by in range(1 + int(index.has_writes)):
        model = index.writes if by else index.reads
        if refit:
            model.fit()
        else:
            for c in range(first, classes):
                model.guess(c)
    for c in range(first, classes):
        best_yields(index.yields[c], index.reads.rate[c], index.writes.rate[c], index.stack)
        reads, writes, waiting = index.reads.observed_rate[c], index.writes.observed_rate[c], 1.0
        for band in range(len(reads)):
            hits, held, survives = one_band(reads[band], writes[band], WIDTHS[band])
            index.hits[c, band], index.held[c, band] = waiting * hits, waiting * held
            waiting *= survives
    index.ranked = classes


@cb.kernel(inline=True)
def one_band(reads: float, writes: float, width: float) -> tuple[float, float, float]:
    """For a copy that enters a band: its chance of a hit, its time there, its chance to last."""
    x = reads + writes
    survives = 1 / (1 + x + x * x / 2)  # About exp(-x).
    share = (1 + x / 2) * survives
    return reads * share, width * share, survives


@cb.kernel()
def best_yields(out: Floats, reads: Floats, writes: Floats, stack: Floats) -> None:
    """From the oldest band down, each takes in the runs of later bands that raise its yield."""
    depth = 0
    for band in range(len(out) - 1, -1, -1):
        hits, held, waiting = one_band(reads[band], writes[band], WIDTHS[band])
        while depth and stack[depth - 1, 0] * held > hits * stack[depth - 1, 1]:
            depth -= 1
            hits += waiting * stack[depth, 0]
            held += waiting * stack[depth, 1]
            waiting *= stack[depth, 2]
        stack[depth, 0], stack[depth, 1], stack[depth, 2] = hits, held, waiting
        out[band], depth = hits / held, depth + 1
